"""`correct void` for a range of time, and what it shares with a remap."""

from collections.abc import Iterator
from dataclasses import replace

from e10agent.e10.events import UNCOUNTED, Event, Kind, entity_name
from e10agent.history.edits.request import NothingThere, Plan, Request
from e10agent.journal.compactions import Summarised
from e10agent.journal.correction import FOREVER, Action, Change, Correction, Target, is_voidable
from e10agent.mapping.mapper import tool_of
from e10agent.text import counted


def void_range(request: Request) -> Plan:
    change = change_of(request, Action.VOID_RANGE)
    count, first, last = 0, FOREVER, -FOREVER
    modules, changed = set(), set()
    # An open range ends just after its last event. Otherwise imports would take all later time for a gap.
    end = -FOREVER if change.end == FOREVER else change.end
    edges: list[tuple[int, int, Event]] = []
    for seq, event in events_of(request, change):
        if event.kind in (Kind.HOLD, Kind.RELEASE) and event.time < change.end:
            edges.append((event.time, seq, event))
        modules.add(event.module)
        if change.selects(event):
            end = max(end, event.time + 1)
        if change.selects(event) and is_voidable(event):
            count += event.kind not in UNCOUNTED
            first, last = min(first, event.time), max(last, event.time)
            if event.kind is Kind.RELEASE or (event.state and event.kind is not Kind.AMEND):
                changed.add(event.module)
    name = entity_name(change.tool, change.module or "")
    if not count:
        raise NothingThere(f"{name} has no event{request.during(change.start, change.end)}")
    effect = f"Voided {counted(count, 'event')} of {name}, from {request.when(first)} to {request.when(last)}"
    remark = "\nThe state is unknown from the start of the range until the next state that was not voided."
    spared = list(_ends_of_earlier_holds(edges, change.start))
    reaches = first if change.start == -FOREVER else change.start
    change = replace(change, end=end, spared=spared, unchanged_modules=sorted(modules - changed))
    return Plan(effect + remark * bool(changed), correction_of(change, effect, reaches))


def _ends_of_earlier_holds(edges: list[tuple[int, int, Event]], start: int) -> Iterator[int]:
    """Yield the releases in the range whose holds began before it. Without them, the holds would
    never end."""
    held = set()
    for time, seq, event in sorted(edges, key=lambda edge: edge[:2]):
        hold = event.module, event.mes, event.key
        if event.kind is Kind.HOLD and time < start:
            held.add(hold)
        elif event.kind is Kind.RELEASE and hold in held:
            held.remove(hold)
            if time >= start:
                yield seq


def change_of(request: Request, action: Action) -> Change:
    """Return the change for the requested range. With no `from`, it starts at the end of the summaries."""
    tool, module, (start, end) = tool_of(request.fields), request.name("module"), request.time_range()
    for summary in request.compactions.summaries(tool, module):
        if start < summary.time:
            if "from" in request.fields or end <= summary.time:
                raise Summarised(summary.key, summary.time)
            start = summary.time
    return Change(action, tool, module, start, end)


def correction_of(change: Change, effect: str, reaches: int) -> Correction:
    return Correction(
        change.action, [Target(change.tool, change.module, reaches, change.end)], effect, changes=[change]
    )


def events_of(request: Request, change: Change) -> Iterator[tuple[int, Event]]:
    """Yield all events of the change's entities. If there is no such entity, raise at the end."""
    tail, modules = request.tail, set()
    for seq, _, stored in tail.stored_rows(change.tool):
        if (event := tail.revisions.corrected(seq, stored)) and event.tool == change.tool:
            modules.add(event.module)
            if change.module in (None, event.module):
                yield seq, event
    request.check_entity(change.tool, change.module, modules)
