"""From a user's correction to what makes it. The command and the API both come through here."""

from collections.abc import Callable, Mapping

from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.e10.events import tool_and_module
from e10agent.e10.states import ABBREVIATIONS
from e10agent.errors import BadEvent, UserError
from e10agent.history.edits import renames, single_events, stretches, undoing
from e10agent.history.edits.request import Correction, Request
from e10agent.journal.reading import Tail
from e10agent.sources.mapping import UnmappedState
from e10agent.text import text_of

_COMMON = ("action", "note", "dry_run")
_ENTITY = ("tool", "module")
_STRETCH = ("period", "from", "to")
_POSTED = (
    *("state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "reject_count", "measurements", "end"),
)


def _void(request: Request) -> Correction:
    given = request.fields.keys()
    if given.isdisjoint(_STRETCH):
        return single_events.void(request)
    if given & {"time", "state", "id"}:
        raise UserError("a void of a range takes every event in it, and so no `time`, `state` or `id`")
    return stretches.void(request)


_ACTIONS: dict[str, tuple[Callable[[Request], Correction], tuple[str, ...]]] = {
    "post": (single_events.post, (*_ENTITY, "time", *_POSTED)),
    "amend": (single_events.amend, (*_ENTITY, "time", "cause", "reason")),
    "void": (_void, (*_ENTITY, "time", "state", "id", "all", *_STRETCH)),
    "reset-alarm": (single_events.reset_alarm, (*_ENTITY, "time")),
    "remap": (stretches.remap, (*_ENTITY, *_STRETCH, "profile")),
    "rename": (renames.rename, (*_ENTITY, "to_tool", "to_module")),
    "undo": (undoing.undo, ("number",)),
    "undo-import": (undoing.undo_import, ("number",)),
}
FIELDS_BY_ACTION = {action: (*_COMMON, *own) for action, (_, own) in _ACTIONS.items()}


def _with_modules_apart(fields: Mapping[str, object], config: Config, tail: Tail) -> Mapping[str, object]:
    """`TOOL/MODULE` as its two fields."""
    for tool_field, module_field in (_ENTITY, ("to_tool", "to_module")):
        if isinstance(name := fields.get(tool_field), str) and "/" in name:
            tool, module = tool_and_module(text_of(name, tool_field), {*tail.tools(), *config.tools})
            if module and fields.get(module_field, module) != module:
                raise UserError(f"`{tool_field}` names one module, and `{module_field}` another")
            fields = {**fields, tool_field: tool} | ({module_field: module} if module else {})
    return fields


def correction(fields: Mapping[str, object], config: Config, tail: Tail, now: int) -> Correction:
    """Reads the tool's whole journal, so it may take a while. Nothing is written here."""
    fields = {name: value for name, value in fields.items() if value is not None}
    action = fields.get("action")
    if not isinstance(action, str) or action not in _ACTIONS:
        raise UserError(f"`action` must be one of {', '.join(_ACTIONS)}")
    plan, own = _ACTIONS[action]
    for name in fields.keys() - {*_COMMON, *own}:
        raise UserError(f"{action} takes no {name[:60]!r}; {nearest(name[:60], (*_COMMON, *own))}")
    try:
        return plan(Request(_with_modules_apart(fields, config, tail), config, tail, now))
    except UnmappedState as error:
        states = ", ".join(ABBREVIATIONS.values())
        raise UserError(f"state {error.value[:60]!r} is no E10 state; write one of {states}") from None
    except BadEvent as error:
        raise UserError(str(error)) from None
