"""Gives the history of a tool or module another name. If that name has a history too, the two are merged."""

from collections import defaultdict
from dataclasses import dataclass, field

from e10agent.e10.events import EntityKey, Kind, entity_name, is_sent
from e10agent.errors import UserError
from e10agent.history.edits.request import NoSuchTarget, Plan, Request
from e10agent.journal.correction import FOREVER, Action, Change, Correction, Target
from e10agent.journal.reading import Tail
from e10agent.mapping.mapper import tool_of
from e10agent.text import counted, printable


@dataclass
class _Extent:
    events: int = 0
    first: int = FOREVER
    compacted_before: int = 0
    # The times of the first and the last live event.
    first_live: int = FOREVER
    last_live: int = -FOREVER
    # The time of the event that has each id.
    ids: dict[str, int] = field(default_factory=dict)


def rename(request: Request) -> Plan:
    tool = _as_stored(tool_of(request.fields), request.tail.tools())
    new_tool, new_module = request.name("to_tool") or tool, request.name("to_module")
    extents, module = _extents(request.tail, {tool, new_tool}), request.name("module")
    module = module and _as_stored(module, [key[1] for key in extents if key[0] == tool])
    if module is None and new_module is not None:
        module = ""
    if tool == new_tool and new_module in (None, module):
        raise UserError(
            "give the new name in `to_tool`, `to_module` or both; it must differ from the old name"
        )
    request.check_entity(tool, module, {key[1] for key in extents if key[0] == tool})
    moves = {
        key: (new_tool, key[1] if new_module is None else new_module)
        for key in extents
        if key[0] == tool and module in (None, key[1])
    }
    merges = {old: new for old, new in moves.items() if new in extents}
    for pair in merges.items():
        _check_summaries(request, extents, *pair)
    old_name = entity_name(tool, module or "")
    new_name = entity_name(new_tool, (module if new_module is None else new_module) or "")
    events = counted(sum(extents[key].events for key in moves), "event")
    effect = f"Merged {old_name} into {new_name}" if merges else f"Renamed {old_name} to {new_name}"
    effect, first = f"{effect}, with {events}", min(request.now, *(extents[key].first for key in moves))
    change = Change(
        Action.RENAME,
        tool,
        module,
        new_tool=new_tool,
        new_module=new_module,
        superseded=[silent for pair in merges.items() if (silent := _superseded(extents, *pair))],
        clashing_ids=[
            name
            for old, new in merges.items()
            for name, time in extents[old].ids.items()
            if extents[new].ids.get(name, time) != time
        ],
    )
    remark = f"New events for {old_name} will keep that name, so change the name at their source too"
    if module is None and tool in request.config.tools:
        remark += ", and under `tools` in the config"
    old = Target(tool, module, first, FOREVER)
    targets = [old, *change.moved(old)]
    return Plan(f"{effect}\n{remark}.", Correction(Action.RENAME, targets, effect, changes=[change]))


def _as_stored(typed: str, names: list[str]) -> str:
    """Return the stored name. A name with control characters, such as NULs, can be typed as it is printed."""
    return typed if typed in names else next((name for name in names if printable(name) == typed), typed)


def _extents(tail: Tail, tools: set[str]) -> dict[EntityKey, _Extent]:
    extents: dict[EntityKey, _Extent] = defaultdict(_Extent)
    for tool in tools:
        for seq, batch, stored in tail.stored_rows(tool):
            if (event := tail.revisions.effective(seq, stored)) is None or event.tool != tool:
                continue
            extent = extents[event[:2]]
            if event.kind is Kind.SUMMARY:
                extent.compacted_before, extent.first = event.time, min(extent.first, event.time - 1)
            elif event.kind not in (Kind.LOST, Kind.REGAINED):
                extent.events, extent.first = extent.events + 1, min(extent.first, event.time)
                if event.id:
                    extent.ids.setdefault(event.id, event.time)
                if is_sent(event) and (event.source or batch is None):
                    extent.first_live = min(extent.first_live, event.time)
                    extent.last_live = max(extent.last_live, event.time)
    return {key: extent for key, extent in extents.items() if extent.first != FOREVER}


def _check_summaries(request: Request, extents: dict[EntityKey, _Extent], *pair: EntityKey) -> None:
    for one, other in (pair, pair[::-1]):
        if (time := extents[one].compacted_before) and (
            extents[other].compacted_before or extents[other].first < time
        ):
            raise NoSuchTarget(
                f"`retention` has summarised {entity_name(*one)} before {request.when(time)}, and "
                f"{entity_name(*other)} has its own history of that time; the two can't be merged"
            )


def _superseded(extents: dict[EntityKey, _Extent], *pair: EntityKey) -> tuple[str, str, int] | None:
    """Return the name that fell silent, and the time from which the tool reported under the other name.

    From that time on, the silent name's losses of contact were not real.
    """
    silent, speaking = sorted(pair, key=lambda key: extents[key].last_live)
    since = extents[speaking].first_live
    return None if since == FOREVER else (*silent, since)
