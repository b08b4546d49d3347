"""`correct void --time`: voids the events of one instant. `ranges.py` voids a range of time."""

from collections.abc import Iterator
from heapq import nsmallest
from typing import NamedTuple

from e10agent.e10.events import DATA_KINDS, Event, Kind
from e10agent.e10.identity import voids_event
from e10agent.e10.repeats import without_repeats
from e10agent.history.edits.entity_request import SUGGESTIONS, EntityRequest
from e10agent.history.edits.request import NoSuchTarget, NothingThere, Plan, Request
from e10agent.journal.correction import Action
from e10agent.journal.wording import content_of


def void(request: Request) -> Plan:
    entity = EntityRequest(request, targets_stored_event=True)
    typed, wanted_id = request.text("state"), request.name("id") or ""
    wanted_state = entity.mapper.state(typed)[0] if typed else None
    everything = request.flag("all")
    in_second, near = _events_near(entity)
    at_time = [one for one in in_second if one.event.time == entity.time] or in_second
    selector = Event(*entity.key, entity.time, wanted_state, key=wanted_id)
    fitting = [one for one in at_time if voids_event(selector, one.event)]
    if not fitting:
        others = "; the nearest are:" * bool(near) + entity.listing(near)
        raise NothingThere(f"{entity.name} has no such event at {entity.when(entity.time)}{others}")
    targets = [one.event for one in fitting if not one.is_void]
    if not targets:
        raise NothingThere(f"that event has already been voided: {entity.described(fitting[0].event)}")
    # Without an id, a void also takes the other events that have the same time and state.
    voids = [_void_of(target, request.note) for target in targets]
    taken = [
        one.event
        for one in at_time
        if not one.is_void and any(v.time == one.event.time and voids_event(v, one.event) for v in voids)
    ]
    listing = entity.listing(taken[:20])
    if len(taken) > 1 and not everything:
        raise NoSuchTarget(
            f"that would void {len(taken)} events. To void one, give its exact time, its state or its id. "
            f"To void them all, add --all:{listing}"
        )
    effect = "; ".join(
        f"Voided {content_of(event) or 'the events'} at {entity.when(event.time)}" for event in taken[:10]
    )
    rows = [_void_of(event, request.note) for event in taken]
    return Plan.of_rows(Action.VOID, rows, effect, f"Voided for {entity.name}:{listing}")


class _Candidate(NamedTuple):
    event: Event
    is_void: bool


def _events_near(entity: EntityRequest) -> tuple[list[_Candidate], list[Event]]:
    """Return the events in the typed instant or second, and the few nearest events to suggest."""
    found: list[_Candidate] = []

    def sent() -> Iterator[Event]:
        # A repeat counts at the time of its original, so only the original can be voided.
        for event in without_repeats(entity.request.tail.tool_events(*entity.key)):
            if event.time == entity.time or entity.in_typed_second(event.time):
                if event.kind in DATA_KINDS:
                    found.append(_Candidate(event, False))
                elif event.kind is Kind.VOID:
                    for index, (earlier, _) in enumerate(found):
                        if earlier.time == event.time and voids_event(event, earlier):
                            found[index] = _Candidate(earlier, True)
            if event.kind in DATA_KINDS:
                yield event

    near = nsmallest(SUGGESTIONS, sent(), key=lambda event: abs(event.time - entity.time))
    return found, sorted(near, key=lambda event: event.time)


def _void_of(target: Event, note: str) -> Event:
    void = Event(target.tool, target.module, target.time, target.state, kind=Kind.VOID, key=target.id)
    # The void has the origin of its event, so that a remap changes both in the same way.
    return void._replace(measurements=target.measurements, note=note, origin=target.origin)
