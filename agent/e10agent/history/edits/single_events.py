"""The corrections that add rows: a post, an amendment, a void of single events, and an alarm's reset."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import nsmallest
from typing import NamedTuple
from uuid import uuid4

from e10agent.config.profile import Profile
from e10agent.e10.amendments import Window
from e10agent.e10.events import Event, Kind, entity_name
from e10agent.e10.failures import ONGOING
from e10agent.e10.identity import identify
from e10agent.e10.ledger import Period
from e10agent.e10.repeats import Repeats
from e10agent.e10.states import UDT, UNKNOWN
from e10agent.e10.timetable import UNWORKED_SHIFT
from e10agent.errors import UserError
from e10agent.history.alarms import alarms_of
from e10agent.history.edits.request import NoSuchTarget, NothingThere, Plan, Request
from e10agent.history.history import History
from e10agent.history.peer_alarms import Peers
from e10agent.history.repair_alarms import repair_alarms_of
from e10agent.journal.correction import Action
from e10agent.journal.wording import content_of, described
from e10agent.mapping.mapper import Mapper, tool_of
from e10agent.times import SECOND, format_time

_SENT = (Kind.STATE, Kind.HOLD, Kind.RELEASE)
_SUGGESTIONS = 4


class _Case:
    """A request for one entity and one time, together with that entity's history."""

    def __init__(self, request: Request, *, is_of_stored: bool = False) -> None:
        """`is_of_stored` is for correcting a stored event. Its time is required, and may be in the future."""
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
        request.check_not_compacted(self.key, self.time)
        if self.time >= (retired := self.timeline.rules.retired):
            raise NothingThere(f"{tool} was retired at {self.when(retired)}, and nothing after that counts")

    def described(self, event: Event) -> str:
        return described(event, self.request.config.timezone)

    def listing(self, events: Iterable[Event]) -> str:
        return "".join(f"\n  {self.described(event)}" for event in events)

    def in_typed_second(self, time: int) -> bool:
        """Whether `time` is within the second that the user typed. Pages show only whole seconds."""
        return time - time % SECOND == self.time

    def said(self, fields: Mapping[str, object], time: int) -> Event:
        event = self.mapper.event(fields, self.key[0], time)
        assert event, "only a profile can ignore a state"
        return event._replace(module=self.key[1], note=self.request.note, origin="")


def _noting_modules(events: Iterable[Event], modules: set[str]) -> Iterator[Event]:
    for event in events:
        modules.add(event.module)
        yield event


def post(request: Request) -> Plan:
    case = _Case(request)
    event = case.said(request.fields, case.time)
    if event.is_bare_cause and case.end is None:
        return amend(request.with_fields(time=format_time(case.time)))
    rows, message = [event], f"Posted for {case.name}: {case.described(event)}"
    effect = f"Posted {content_of(event)} at {case.when(case.time)}"
    failures = case.timeline.amendments.spans(case.time, (case.end or case.time) + SECOND)
    if case.end is not None:
        if event.state is None or case.end <= case.time:
            raise UserError("`end` needs a state, and an earlier `time` at which that state began")
        # Pages show a failure's end in whole seconds. If the user typed that end, cover the fraction too.
        end = max([case.end, *(end for _, end in failures if end - end % SECOND == case.end)])
        # It is stored as a hold, so that the tool's own state applies again afterwards.
        hold = event._replace(kind=Kind.HOLD, key=f"correction-{uuid4()}")
        rows = [hold, Event(*case.key, end, kind=Kind.RELEASE, key=hold.key, note=hold.note)]
        message, effect = (f"{text}, until {case.when(case.end)}" for text in (message, effect))
    elif event.state not in (None, UDT) and any(case.in_typed_second(start) for start, _ in failures):
        message += "\nThe failure that began then still counts. To take it away, use `correct amend --state`."
    case.history.fleet.extend(rows)
    (in_force, substate, _), timetable = case.timeline.status(case.time), case.timeline.timetable
    if event.state is UDT and case.timeline.amendments.is_recast(case.time):
        raise NoSuchTarget(
            f"this downtime would be part of a failure of {case.name} that was amended to another state, so "
            "it would not count. Undo that amendment, and post each of the two intervals with its end"
        )
    if timetable and event.state in timetable.idle and substate == UNWORKED_SHIFT:
        message += "\nThat time is outside the tool's `worked_shifts`, so it counts as non_scheduled."
    elif event.state and in_force is not event.state:
        message += (
            f"\nThe state at that time stays {in_force}, because an interval, an alarm or the MES says so. "
            "Void that event, or post this one again with an end."
        )
    return Plan.of_rows(Action.POST, rows, effect, message)


def reset_alarm(request: Request) -> Plan:
    case = _Case(request)
    message = f"The alarm of {case.name} learns a new baseline from {case.when(case.time)}"
    # For several tools this check is skipped, since it reads every peer's history again for each tool.
    message += ", and is cleared" * (not request.is_of_several and _has_alarm(case))
    reset = Event(*case.key, case.time, kind=Kind.BASELINE, note=request.note)
    return Plan.of_rows(
        Action.RESET_ALARM, [reset], f"Reset the alarm's baseline at {case.when(case.time)}", message
    )


def _has_alarm(case: _Case) -> bool:
    history, key, tail, group_of = case.history, case.key, case.request.tail, case.request.config.group_of
    for tool in tail.tools() if group_of(key[0]) else ():
        if tool != key[0] and group_of(tool) == group_of(key[0]):
            history.fleet.extend(tail.tool_events(tool))
    alarms = alarms_of(history, key), repair_alarms_of(history, key), Peers(history).alarms_of(key)
    return any(one.active(case.time) for one in alarms)


def amend(request: Request) -> Plan:
    case = _Case(request, is_of_stored=True)
    given = {
        name: value
        for name in ("state", "substate", "cause", "reason")
        if (value := request.fields.get(name))
    }
    if not given.keys() - {"substate"}:
        raise UserError("give the failure's cause, its reason, or the state that it really was")
    spans = case.timeline.amendments.spans()
    index = _failure_meant(case, spans)
    window = Window.around(spans, index, request.now)
    # The window ends at the first unknown time, in which a separate failure may still be found.
    unknown = (one.start for one in case.timeline.spans(Period(*window[:2])) if one.state is UNKNOWN)
    window = window._replace(end=max(next(unknown, window.end), window.start + 1))
    request.check_not_compacted(case.key, window.start)
    said, failure = case.said({"state": UDT} | given, window.start), f"at {case.when(window.start)}"
    row = said._replace(kind=Kind.AMEND, end=window.end, slack=window.slack, neighbours=window.neighbours)
    if "state" in given:
        if said.state in (UDT, UNKNOWN) or said.cause:
            raise UserError(
                "`state` says that it was no failure. So give a state other than unscheduled downtime or "
                "unknown, and no cause"
            )
        really = f"was really {content_of(said)}"
        message = f"The failure of {case.name} {failure} {really}, and no longer counts as a failure"
        return Plan.of_rows(Action.AMEND, [row], f"The failure {failure} {really}", message)
    if "substate" in given:
        raise UserError("`substate` needs a `state`")
    failures, counted = case.timeline.failures, _counted_index(case, spans[index])
    if counted is None:
        raise NothingThere(
            f"the failure of {case.name} {failure} was amended to another state; undo that first"
        )
    changes = [f"cause {said.cause} (was {failures.cause(counted)})"] * bool(said.cause)
    former = f"was {failures.reasons[counted]!r}" if failures.reasons[counted] else "had none"
    changed = " and the ".join(changes + [f"reason {said.reason!r} ({former})"] * bool(said.reason))
    return Plan.of_rows(
        Action.AMEND,
        [row._replace(state=None, substate="")],
        f"Gave the failure {failure} the {changed}",
        f"The failure of {case.name} {failure} now has the {changed}",
    )


def _counted_index(case: _Case, span: tuple[int, int]) -> int | None:
    failures = case.timeline.failures
    return next(
        (n for n, one in enumerate(zip(failures.times, failures.ends, strict=True)) if one == span), None
    )


def _failure_meant(case: _Case, spans: Sequence[tuple[int, int]]) -> int:
    """Return the failure that began at the typed time, or in that second, or else was under way then."""

    def line(start: int, end: int) -> str:
        counted = _counted_index(case, (start, end))
        reason = "amended to another state" if counted is None else case.timeline.failures.reasons[counted]
        return f"\n  {case.when(start)} to {'now' if end == ONGOING else case.when(end)}  {reason}"

    found = (
        [index for index, (start, _) in enumerate(spans) if start == case.time]
        or [index for index, (start, _) in enumerate(spans) if case.in_typed_second(start)]
        or [index for index, (start, end) in enumerate(spans) if start < case.time < end]
    )
    if len(found) > 1:
        listing = "".join(line(*spans[index]) for index in found[:20])
        raise NoSuchTarget(f"{len(found)} failures began then; give a time within one alone:{listing}")
    if not found:
        near = sorted(nsmallest(_SUGGESTIONS, spans, key=lambda span: abs(span[0] - case.time)))
        others = (
            f"; the nearest are:{''.join(line(*span) for span in near)}"
            if near
            else ", nor at any other time"
        )
        raise NothingThere(f"{case.name} had no failure at {case.when(case.time)}{others}")
    return found[0]


def void(request: Request) -> Plan:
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
        raise NothingThere(f"{case.name} has no such event at {case.when(case.time)}{others}")
    targets = [one.event for one in fitting if not one.is_void]
    if not targets:
        raise NothingThere(f"that event is void already: {case.described(fitting[0].event)}")
    # Without an id, a void also takes the other events that have the same time and state.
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
    effect = "; ".join(
        f"Voided {content_of(event) or 'the events'} at {case.when(event.time)}" for event in taken[:10]
    )
    rows = [_order(event, request.note) for event in taken]
    return Plan.of_rows(Action.VOID, rows, effect, f"Voided for {case.name}:{listing}")


class _Candidate(NamedTuple):
    event: Event
    is_void: bool


def _events_near(case: _Case) -> tuple[list[_Candidate], list[Event]]:
    """Return the events in the typed instant or second, and the few nearest events to suggest."""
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
    """Leave out repeats. A repeat counts at the time of its original, so only the original can be voided."""
    seen, repeats = set[int](), Repeats()
    for event in events:
        is_repeat = False
        if event.kind in _SENT:
            _, identity, said = identify(event)
            is_repeat = repeats.place(event, identity, said)[1] if event.id else identity in seen
            seen.add(identity)
        if not is_repeat:
            yield event


def _takes(order: Event, event: Event) -> bool:
    return order.state in (None, event.state) and order.key in ("", event.id)


def _order(target: Event, note: str) -> Event:
    order = Event(target.tool, target.module, target.time, target.state, kind=Kind.VOID, key=target.id)
    # The void has the origin of its event, so that a remap changes both in the same way.
    return order._replace(measurements=target.measurements, note=note, origin=target.origin)
