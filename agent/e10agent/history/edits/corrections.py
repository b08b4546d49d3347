"""Plans and stores a user's correction. The command and the API both call this module."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import count
from uuid import uuid4

from e10agent.clock import now
from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.e10.events import entity_name
from e10agent.e10.states import ABBREVIATIONS
from e10agent.errors import BadEvent, UserError
from e10agent.history.edits import amending, posting, ranges, remapping, renames, resetting, undoing, voiding
from e10agent.history.edits.choosing import CHOOSING, each_chosen, with_one_name
from e10agent.history.edits.request import NoSuchTarget, NothingThere, Plan, Request
from e10agent.journal.compactions import Summarised
from e10agent.journal.correction import Correction
from e10agent.journal.exported_corrections import row_id
from e10agent.journal.gate import Outdated, check_against_summaries, open_gate
from e10agent.journal.locks import no_other_import
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading
from e10agent.mapping.mapper import UnmappedState
from e10agent.times import format_time

_TRIES = 4
_MOST_NAMED = 10
_COMMON = ("action", "note", "author", "dry_run")
_ENTITY = (*CHOOSING, "module")
_RANGE = ("period", "from", "to")
_POSTED = (
    *("state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "reject_count", "measurements", "end"),
)


def _void(request: Request) -> Plan:
    given = request.fields.keys()
    if given.isdisjoint(_RANGE):
        return voiding.void(request)
    if given & {"time", "state", "id"}:
        raise UserError("voiding a range removes every event in it, so leave out `time`, `state` and `id`")
    return ranges.void_range(request)


_ACTIONS: dict[str, tuple[Callable[[Request], Plan], tuple[str, ...]]] = {
    "post": (posting.post, (*_ENTITY, "time", *_POSTED)),
    "amend": (amending.amend, (*_ENTITY, "time", "cause", "reason", "state", "substate")),
    "void": (_void, (*_ENTITY, "time", "state", "id", "all", *_RANGE)),
    "reset-alarm": (resetting.reset_alarm, (*_ENTITY, "time")),
    "remap": (remapping.remap, (*_ENTITY, *_RANGE, "profile")),
    "rename": (renames.rename, ("tool", "module", "to_tool", "to_module")),
    "undo": (undoing.undo, ("number",)),
    "undo-import": (undoing.undo_import, ("number",)),
}
FIELDS_BY_ACTION = {action: (*_COMMON, *own) for action, (_, own) in _ACTIONS.items()}


def correct(fields: Mapping[str, object], config: Config, author: str, correction_id: str = "") -> Plan:
    """Plan a correction and store it. The returned plan has the correction with its number."""
    tries = count(1)
    while True:
        with reading(config.database) as connection:
            tail = Tail.at_end(connection)
            planned = plan(fields, config, tail, now(), correction_id)
        if planned.correction is None:
            return planned
        correction = replace(planned.correction, author=author)
        # A revision would make a running import outdated, so the two do not run together.
        alone = no_other_import(config.database) if correction.is_revision else nullcontext()
        try:
            with open_gate(config.database) as gate, alone, gate.transaction():
                return planned._replace(correction=gate.add_correction(correction, planned.rows, tail.seq))
        except Outdated:
            if next(tries) == _TRIES:
                raise


def plan(fields: Mapping[str, object], config: Config, tail: Tail, now: int, correction_id: str = "") -> Plan:
    """Plan a correction, and write nothing. This reads the whole history of each tool, so it can be slow."""
    fields = {name: value for name, value in fields.items() if value not in (None, (), [])}
    action = fields.get("action")
    if not isinstance(action, str) or action not in _ACTIONS:
        raise UserError(f"`action` must be one of {', '.join(_ACTIONS)}")
    planner, own = _ACTIONS[action]
    for name in fields.keys() - {*_COMMON, *own}:
        raise UserError(f"{action} takes no {name[:60]!r}; {nearest(name[:60], (*_COMMON, *own))}")
    try:
        of_one = with_one_name(fields, config, tail)
        request = Request(of_one or fields, config, tail, now)
        if not of_one and action == "rename":
            raise UserError("a rename needs the name of one tool, not a pattern or several tools")
        by_tool = action == "remap" or not fields.keys().isdisjoint(_RANGE)
        planned = planner(request) if of_one else _of_several(planner, each_chosen(request, by_tool=by_tool))
        if planned.correction is None:
            return planned
        check_against_summaries(planned.correction, tail.revisions, request.compactions)
    except UnmappedState as error:
        states = ", ".join(ABBREVIATIONS.values())
        raise UserError(f"state {error.value[:60]!r} is not an E10 state; write one of {states}") from None
    except BadEvent as error:
        raise UserError(str(error)) from None
    except Summarised as error:
        raise NoSuchTarget(error.text(format_time(error.compacted_before, config.timezone))) from None
    own_id = correction_id or f"correction-{uuid4()}"
    rows = [row._replace(id=row_id(own_id, place)) for place, row in enumerate(planned.rows)]
    return Plan(planned.message, replace(planned.correction, note=request.note, made=now, id=own_id), rows)


def _of_several(planner: Callable[[Request], Plan], requests: Sequence[Request]) -> Plan:
    """Combine the plans for several entities into one correction.

    An entity that has nothing to correct is left out. Any other error refuses the whole correction.
    """
    plans, left_out = [], {}
    for request in requests:
        try:
            plans.append(planner(request))
        except NothingThere as error:
            left_out[entity_name(request.text("tool"), request.text("module"))] = error
    if not plans:
        raise NothingThere(
            f"none of the {len(requests)} chosen tools and modules has anything to correct; "
            f"for example: {next(iter(left_out.values()))}"
        )
    message = "\n".join(one.message for one in plans)
    message += f"\nNothing to correct for {_some(list(left_out), ', ')}." * bool(left_out)
    if not (parts := [one.correction for one in plans if one.correction]):
        return Plan(message)
    whole = Correction(
        parts[0].action,
        [target for part in parts for target in part.targets],
        _some(list(dict.fromkeys(part.effect for part in parts)), "; "),
        changes=[change for part in parts for change in part.changes],
    )
    return Plan(message, whole, [row for one in plans for row in one.rows])


def _some(texts: list[str], separator: str) -> str:
    rest = len(texts) - _MOST_NAMED
    return separator.join(texts[:_MOST_NAMED]) + f"{separator}and {rest:,} more" * (rest > 0)
