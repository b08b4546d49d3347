"""`TOOL/MODULE`, wherever a user names a tool."""

from collections.abc import Container

from e10agent.config.hints import nearest
from e10agent.e10.events import EntityKey
from e10agent.errors import UserError
from e10agent.history.history import History


def tool_and_module(name: str, tools: Container[str]) -> tuple[str, str | None]:
    """A tool's own name may have a slash, so the longest of `tools` that fits is the one."""
    tool = name
    while tool and tool not in tools:
        tool = tool.rpartition("/")[0]
    return (tool, name[len(tool) + 1 :] or None) if tool else (name, None)


def entities_named(history: History, name: str | None, group: str | None = None) -> list[EntityKey]:
    """Those of a tool, of one module, of a group, or all."""
    if name is None:
        return history.select(None, group)
    tool, module = tool_and_module(name, {key[0] for key in history.entities()})
    keys = history.select(tool, group)
    if module is not None and (tool, module) not in keys:
        modules = [key[1] for key in keys if key[1]]
        hint = nearest(module, modules, "" if modules else "it has none")
        raise UserError(f"{tool} has no module {module!r}; {hint}")
    return keys if module is None else [(tool, module)]
