"""Corrections that are events themselves: a post, an amendment, a void of one event, an alarm's reset."""

from collections.abc import Iterable, Iterator
from heapq import nsmallest
from typing import NamedTuple
from uuid import uuid4

from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind, entity_name
from e10agent.e10.failures import ONGOING
from e10agent.e10.instant_index import InstantIndex
from e10agent.e10.repeats import Ids
from e10agent.e10.timetable import UNWORKED_SHIFT
from e10agent.errors import UserError
from e10agent.history.alarms import alarms_of
from e10agent.history.edits.request import Correction, NoSuchTarget, Request
from e10agent.history.history import History
from e10agent.history.peer_alarms import Peers
from e10agent.history.repair_alarms import repair_alarms_of
from e10agent.journal.wording import described
from e10agent.sources.mapping import Mapper, tool_of
from e10agent.times import SECOND

_SENT = (Kind.STATE, Kind.HOLD, Kind.RELEASE)
_SUGGESTIONS = 4


class _Case:
    """A request, with what the journal has of its entity."""

    def __init__(self, request: Request, *, is_of_stored: bool = False) -> None:
        """A correction of something stored must give its time, which may be a mistyped one in the future."""
        config = request.config
        self.request, self.when, self.mapper = request, request.when, Mapper(config, Profile())
        self.key = tool, module = tool_of(request.fields), request.name("module") or ""
        self.name = entity_name(tool, module)
        if is_of_stored and "time" not in request.fields:
            raise UserError("give the time of what is to be corrected")
        self.time = request.time("time", request.now)
        self.end = request.time("end", 0) if "end" in request.fields else None
        if not is_of_stored and (latest := max(self.time, self.end or 0)) > request.now:
            raise UserError(f"{self.when(latest)} is in the future")
        stored: set[str] = set()
        self.history = History(config, _noting_modules(request.tail.tool_events(tool), stored))
        listed = config.tools.get(tool)
        request.check_entity(tool, module, {*stored, *(("", *listed.modules) if listed else ())})
        self.timeline = self.history.timeline(self.key)
        self.check_horizon(self.time)

    def check_horizon(self, time: int) -> None:
        if (horizon := self.timeline.horizon) and time < horizon:
            raise self.request.summarised(*self.key, horizon)

    def described(self, event: Event) -> str:
        return described(event, self.request.config.timezone)

    def listing(self, events: Iterable[Event]) -> str:
        return "".join(f"\n  {self.described(event)}" for event in events)

    def in_typed_second(self, time: int) -> bool:
        """Pages show whole seconds, while events keep microseconds."""
        return time - time % SECOND == self.time

    def event(self, time: int, kind: Kind) -> Event:
        # An id of its own, so that it is never taken for a repeat of something voided.
        return Event(*self.key, time, id=f"correction-{uuid4()}", kind=kind, note=self.request.note)


def _noting_modules(events: Iterable[Event], modules: set[str]) -> Iterator[Event]:
    for event in events:
        modules.add(event.module)
        yield event


def post(request: Request) -> Correction:
    case = _Case(request)
    said = case.mapper.event(request.fields, case.key[0], case.time)
    assert said, "only a profile can ignore a state"
    event = said._replace(id=case.event(case.time, Kind.STATE).id, note=request.note, origin="")
    events, effect = [event], f"Posted for {case.name}: {case.described(event)}"
    if case.end is not None:
        if event.state is None or case.end <= case.time:
            raise UserError("`end` needs a state, and an earlier `time` at which that state began")
        # A hold, so that whatever was in force beneath it goes on afterwards.
        release = case.event(case.end, Kind.RELEASE)._replace(key=event.id)
        events = [event._replace(kind=Kind.HOLD, key=event.id), release]
        effect += f", until {case.when(case.end)}"
    case.history.fleet.extend(events)
    (in_force, substate, _), timetable = case.timeline.status(case.time), case.timeline.timetable
    if timetable and event.state in timetable.idle and substate == UNWORKED_SHIFT:
        effect += "\nThat time is outside the tool's `worked_shifts`, so it counts as non_scheduled."
    elif event.state and in_force is not event.state:
        effect += (
            f"\nThe state at that time stays {in_force}, because an interval, an alarm or the MES says so. "
            f"Void that event{'' if case.end else ', or post this one again with an end'}."
        )
    return Correction(events, effect)


def reset_alarm(request: Request) -> Correction:
    case = _Case(request)
    history, key, group_of = case.history, case.key, request.config.group_of
    for tool in request.tail.tools() if group_of(key[0]) else ():
        if tool != key[0] and group_of(tool) == group_of(key[0]):
            history.fleet.extend(request.tail.tool_events(tool))
    alarms = alarms_of(history, key), repair_alarms_of(history, key), Peers(history).alarms_of(key)
    was_up = any(one.active(case.time) for one in alarms)
    effect = f"The alarm of {case.name} learns a new baseline from {case.when(case.time)}"
    return Correction([case.event(case.time, Kind.BASELINE)], effect + ", and is cleared" * was_up)


def amend(request: Request) -> Correction:
    case = _Case(request, is_of_stored=True)
    cause, reason = request.fields.get("cause"), request.text("reason")
    if not (cause or reason):
        raise UserError("give the failure's cause, its reason or both")
    index, failures = _failure_meant(case), case.timeline.failures
    onset = failures.times[index]
    case.check_horizon(onset)
    said = case.mapper.event({"state": "UDT", "cause": cause, "reason": reason}, case.key[0], onset)
    assert said, "only a profile can ignore a state"
    changes = [f"cause {said.cause} (was {failures.cause(index)})"] * bool(said.cause)
    former = f"was {failures.reasons[index]!r}" if failures.reasons[index] else "had none"
    changes += [f"reason {said.reason!r} ({former})"] * bool(said.reason)
    changed = " and the ".join(changes)
    return Correction(
        [case.event(onset, Kind.AMEND)._replace(cause=said.cause, reason=said.reason, key=changed)],
        f"The failure of {case.name} at {case.when(onset)} now has the {changed}",
    )


def _failure_meant(case: _Case) -> int:
    """The one that began at that time, or within that second; else the one that was under way."""
    failures = case.timeline.failures
    onsets, ends = failures.times, failures.ends

    def listing(indexes: Iterable[int]) -> str:
        ending = {index: "now" if ends[index] == ONGOING else case.when(ends[index]) for index in indexes}
        return "".join(
            f"\n  {case.when(onsets[i])} to {end}  {failures.reasons[i]}" for i, end in ending.items()
        )

    indexes = range(len(onsets))
    found = (
        [index for index in indexes if onsets[index] == case.time]
        or [index for index in indexes if case.in_typed_second(onsets[index])]
        or [index for index in indexes if onsets[index] < case.time < ends[index]]
    )
    if len(found) > 1:
        raise NoSuchTarget(
            f"{len(found)} failures began then; give a time within one alone:{listing(found[:20])}"
        )
    if not found:
        near = sorted(nsmallest(_SUGGESTIONS, indexes, key=lambda index: abs(onsets[index] - case.time)))
        others = f"; the nearest are:{listing(near)}" if near else ", nor at any other time"
        raise NoSuchTarget(f"{case.name} had no failure at {case.when(case.time)}{others}")
    return found[0]


def void(request: Request) -> Correction:
    case = _Case(request, is_of_stored=True)
    typed, wanted_id = request.text("state"), request.name("id") or ""
    wanted_state = case.mapper.state(typed)[0] if typed else None
    everything = request.flag("all")
    in_second, near = _events_near(case)
    at_time = [one for one in in_second if one.event.time == case.time] or in_second
    selector = Event(*case.key, case.time, wanted_state, key=wanted_id)
    fitting = [one for one in at_time if _takes(selector, one.event)]
    if not fitting:
        others = "; the nearest are:" * bool(near) + case.listing(near)
        raise NoSuchTarget(f"{case.name} has no such event at {case.when(case.time)}{others}")
    targets = [one.event for one in fitting if not one.is_void]
    if not targets:
        raise NoSuchTarget(f"that event is void already: {case.described(fitting[0].event)}")
    # Without an id, a void can't tell its event from others of the same instant and state.
    orders = [_order(target, request.note) for target in targets]
    taken = [
        one.event
        for one in at_time
        if not one.is_void and any(o.time == one.event.time and _takes(o, one.event) for o in orders)
    ]
    listing = case.listing(taken[:20])
    if len(taken) > 1 and not everything:
        raise NoSuchTarget(
            f"that would void {len(taken)} events; give the exact time, the state or the id of one, "
            f"or ask for all:{listing}"
        )
    return Correction([_order(event, request.note) for event in taken], f"Voided for {case.name}:{listing}")


class _Candidate(NamedTuple):
    event: Event
    is_void: bool


def _events_near(case: _Case) -> tuple[list[_Candidate], list[Event]]:
    """The events of that instant or second, and the nearest of all."""
    found: list[_Candidate] = []

    def sent() -> Iterator[Event]:
        for event in _without_repeats(case.request.tail.tool_events(*case.key)):
            if event.time == case.time or case.in_typed_second(event.time):
                if event.kind in _SENT:
                    found.append(_Candidate(event, False))
                elif event.kind is Kind.VOID:
                    for index, (earlier, _) in enumerate(found):
                        if earlier.time == event.time and _takes(event, earlier):
                            found[index] = _Candidate(earlier, True)
            if event.kind in _SENT:
                yield event

    near = nsmallest(_SUGGESTIONS, sent(), key=lambda event: abs(event.time - case.time))
    return found, sorted(near, key=lambda event: event.time)


def _without_repeats(events: Iterable[Event]) -> Iterator[Event]:
    """A repeat stands where its original does, whatever its own time."""
    seen: set[int] = set()
    ids = Ids(InstantIndex())
    for event in events:
        own_time = event.stamp or event.time
        content = hash(repr(event._replace(time=0, stamp=None, source="", origin="")))
        if event.id:
            said = content if event.end is None else 0
            is_repeat = ids.original(hash(event.id), said, event.time, own_time) is not None
        else:
            is_repeat = (identity := hash((own_time, content))) in seen
            seen.add(identity)
        if event.kind not in _SENT or not is_repeat:
            yield event


def _takes(order: Event, event: Event) -> bool:
    return order.state in (None, event.state) and order.key in ("", event.id)


def _order(target: Event, note: str) -> Event:
    order = Event(target.tool, target.module, target.time, target.state, kind=Kind.VOID, key=target.id)
    # With its event's origin, a remap changes both alike.
    return order._replace(measurements=target.measurements, note=note, origin=target.origin)
