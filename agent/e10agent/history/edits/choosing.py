"""The entities that a correction chooses with `tool`, `module`, `group` and `label`."""

from collections.abc import Mapping
from itertools import groupby
from operator import itemgetter

from e10agent.config.choice import Choice
from e10agent.config.model import Config
from e10agent.e10.events import tool_and_module
from e10agent.errors import UserError
from e10agent.history.edits.request import NoSuchTarget, Request
from e10agent.history.names import entities_among, tools_chosen
from e10agent.journal.entities import entities_of
from e10agent.journal.reading import Tail
from e10agent.text import text_of

CHOOSING = ("tool", "group", "label")


def choice_of(fields: Mapping[str, object]) -> Choice:
    """Read the choice from a request's fields. Each field is a text, or a list of texts."""
    given = ((name, fields.get(name, [])) for name in CHOOSING)
    lists = ((name, value if isinstance(value, list | tuple) else [value]) for name, value in given)
    return Choice(*(tuple(text_of(value, name) for value in values) for name, values in lists))


def with_one_name(fields: Mapping[str, object], config: Config, tail: Tail) -> Mapping[str, object] | None:
    """If the fields name exactly one tool, return them with `tool` as one text. Otherwise return None.

    A name such as `TOOL/MODULE` is split into the two fields.
    """
    choice = choice_of(fields)
    names = {*tail.tools(), *config.tools}
    # If a tool has exactly this name, the text is not read as a pattern.
    is_name = len(choice.tools) == sum(map(len, choice)) == 1 and choice.tools[0] in names
    if any(choice) and not (choice.is_one_name or is_name):
        return None
    fields = {name: value for name, value in fields.items() if name not in CHOOSING} | dict(
        zip(["tool"], choice.tools, strict=False)
    )
    for tool_field, module_field in (("tool", "module"), ("to_tool", "to_module")):
        if isinstance(name := fields.get(tool_field), str) and "/" in name:
            tool, module = tool_and_module(text_of(name, tool_field), names)
            if module and fields.get(module_field, module) != module:
                raise UserError(f"`{tool_field}` names one module, and `{module_field}` another")
            fields = {**fields, tool_field: tool} | ({module_field: module} if module else {})
    return fields


def each_chosen(request: Request, *, by_tool: bool) -> list[Request]:
    """Return a request for each chosen entity. With `by_tool`, a tool with all its modules gets only one."""
    choice, config, module = choice_of(request.fields), request.config, request.name("module")
    tools = request.tail.tools()
    try:
        stored = {
            tool: sorted(entities_of(request.tail, tool)) for tool in tools_chosen(choice, tools, config)
        }
        # A cluster's non-scheduled time follows its platform, so a post includes it even if it has no events.
        for tool in stored if request.fields["action"] == "post" else ():
            if tool in config.tools and config.tools[tool].is_cluster:
                stored[tool] = sorted({(tool, ""), *stored[tool]})
        keys = [key for tool in tools for key in stored.get(tool, [(tool, "")])]
        keys = [key for key in entities_among(keys, choice, config) if module in (None, key[1])]
    except UserError as error:
        raise NoSuchTarget(str(error)) from None
    if not keys:
        raise NoSuchTarget(f"no tool that matches {choice.as_flags()} has the module {module!r}")
    requests = []
    for tool, own in ((tool, list(own)) for tool, own in groupby(keys, itemgetter(0))):
        is_whole = by_tool and module is None and own == stored[tool]
        requests += [request.narrowed(tool, None)] if is_whole else [request.narrowed(*key) for key in own]
    return requests
