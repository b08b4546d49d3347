"""The entities that a report's flags choose. Here `--tool` can also name modules, as TOOL/MODULE."""

from collections.abc import Collection

from e10agent.config.choice import Choice, is_pattern, matching
from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, tool_and_module
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.journal.corrections import Recorded


def tools_chosen(choice: Choice, names: Collection[str], config: Config) -> list[str]:
    """Return the chosen tools, including those of which only some modules are chosen."""
    whole = choice._replace(tools=tuple(_parts(text, names)[0] for text in choice.tools))
    return whole.tools_among(names, config)


def entities_chosen(history: History, choice: Choice) -> list[EntityKey]:
    """Return the chosen entities, sorted by name. A tool comes with all its modules."""
    return entities_among(history.entities(), choice, history.config)


def entities_among(keys: list[EntityKey], choice: Choice, config: Config) -> list[EntityKey]:
    names = {tool for tool, _ in keys}
    tools = set(tools_chosen(choice, names, config))
    named = {key for text in choice.tools for key in _named(text, keys, names)} or keys
    if not (chosen := sorted(key for key in named if key[0] in tools)) and any(choice):
        raise UserError(
            f"no module matches all of {choice.as_flags()}; a module must match every kind of flag"
        )
    return chosen


def corrections_chosen(entries: list[Recorded], choice: Choice, config: Config) -> list[Recorded]:
    """Return the chosen corrections. It is no error to choose a tool that has none."""
    names = {one.tool for one in entries}
    tools = set(choice._replace(tools=()).tools_among({*names, *config.tools}, config))
    wanted = [_parts(text, names) for text in choice.tools]

    def is_named(one: Recorded, tool: str, module: str | None) -> bool:
        is_of_module = module is None or one.module is None or bool(matching(module, [one.module]))
        return is_of_module and one.tool in matching(tool, names)

    return [
        one
        for one in entries
        if one.tool in tools and (not wanted or any(is_named(one, *own) for own in wanted))
    ]


def _parts(text: str, names: Collection[str]) -> tuple[str, str | None]:
    """Split a text into its tool and its module. A tool's own name may have a slash."""
    if matching(text, names):
        return text, None
    tool, module = tool_and_module(text, names)
    before, _, after = text.rpartition("/")
    return (before, after or None) if tool not in names and is_pattern(before) else (tool, module)


def _named(text: str, keys: list[EntityKey], names: Collection[str]) -> list[EntityKey]:
    tool, module = _parts(text, names)
    tools = set(matching(tool, names))
    keys = [key for key in keys if key[0] in tools]
    if module is None:
        return keys
    modules = sorted({key[1] for key in keys} - {""})
    if not (wanted := matching(module, modules)):
        hint = nearest(module, modules, "" if modules else "it has none")
        raise UserError(f"{tool} has no module {module!r}; {hint}")
    return [key for key in keys if key[1] in wanted]
