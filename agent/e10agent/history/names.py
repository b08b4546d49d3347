"""The entities that a command's `--tool` and `--group` name."""

from e10agent.config.hints import nearest
from e10agent.e10.events import EntityKey, tool_and_module
from e10agent.errors import UserError
from e10agent.history.history import History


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
