"""From a user's correction to the events that make it. The command and the API both come through here."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import nsmallest
from typing import NamedTuple
from uuid import uuid4

from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind, entity_name
from e10agent.e10.failures import ONGOING
from e10agent.e10.states import ABBREVIATIONS
from e10agent.errors import BadEvent, UserError
from e10agent.history.alarms import alarms_of
from e10agent.history.history import History
from e10agent.history.periods import time_given
from e10agent.journal.lookup import read_tool, read_tool_names
from e10agent.sources.mapping import MAX_REASON_LENGTH, Mapper, UnmappedState, name_of, tool_of
from e10agent.text import text_of
from e10agent.times import SECOND, format_time

_COMMON = ("action", "tool", "module", "time", "note")
_FIELDS = {
    "post": (
        *("state", "substate", "reason", "cause", "starting_production"),
        *("cycles", "cycle_count", "rejects", "measurements", "end"),
    ),
    "amend": ("cause", "reason"),
    "void": ("state", "id", "all"),
    "reset-alarm": (),
}
_SENT = (Kind.STATE, Kind.HOLD, Kind.RELEASE)
_SUGGESTIONS = 4


class NoSuchTarget(UserError):
    """The correction is well formed, but fits nothing in the journal, or fits several things."""


class Correction(NamedTuple):
    events: list[Event]
    # What it does, in words.
    effect: str


def correction(request: Mapping[str, object], config: Config, now: int) -> Correction:
    """Reads the tool's whole journal, so it may take a while. Nothing is written here."""
    request = {name: value for name, value in request.items() if value is not None}
    action = request.get("action")
    if not isinstance(action, str) or action not in _FIELDS:
        raise UserError(f"`action` must be one of {', '.join(_FIELDS)}")
    for name in request.keys() - {*_COMMON, *_FIELDS[action]}:
        raise UserError(
            f"{action} takes no {name[:60]!r}; {nearest(name[:60], (*_COMMON, *_FIELDS[action]))}"
        )
    try:
        case = _Case(request, config, now, needs_time=action in ("amend", "void"))
        return {"post": _post, "amend": _amend, "void": _void, "reset-alarm": _reset}[action](case)
    except UnmappedState as error:
        states = ", ".join(ABBREVIATIONS.values())
        raise UserError(f"state {error.value[:60]!r} is no E10 state; write one of {states}") from None
    except BadEvent as error:
        raise UserError(str(error)) from None


class _Case:
    """A request, with what the journal has of its entity."""

    def __init__(self, request: Mapping[str, object], config: Config, now: int, *, needs_time: bool) -> None:
        self.request, self.mapper = request, Mapper(config, Profile())
        self.key = tool, module = tool_of(request), name_of(request.get("module"), "module")
        self.name, self._zone = entity_name(tool, module), config.timezone
        self.note = text_of(request.get("note"), "note")
        if not 0 < len(self.note) <= MAX_REASON_LENGTH:
            raise UserError(
                f"a correction needs a note that says why, of at most {MAX_REASON_LENGTH} characters"
            )
        if needs_time and "time" not in request:
            raise UserError("give the time of what is to be corrected")
        self.time = self._past("time", now) if "time" in request else now
        self.end = self._past("end", now) if "end" in request else None
        self.history = History(config, read_tool(config.database, tool))
        self._check_entity(config)
        self.timeline = self.history.timeline(self.key)
        self.check_horizon(self.time)

    def _past(self, field: str, now: int) -> int:
        time = time_given(self.request[field], field, self._zone)
        if time > now:
            raise UserError(f"{self.when(time)} is in the future")
        return time

    def _check_entity(self, config: Config) -> None:
        (tool, module), listed = self.key, config.tools.get(self.key[0])
        modules = {*self.history.modules(tool), *(("", *listed.modules) if listed else ())}
        if not modules:
            tools = [*read_tool_names(config.database), *config.tools]
            raise NoSuchTarget(
                f"there is no tool {tool!r}; {nearest(tool, tools, '' if tools else 'nor any other')}"
            )
        if module not in modules:
            hint = nearest(module, sorted(modules - {""}), "" if modules - {""} else "it has none")
            lack = f"has no module {module!r}" if module else "reports only through modules, so name one"
            raise NoSuchTarget(f"{tool} {lack}; {hint}")

    def check_horizon(self, time: int) -> None:
        if time < (horizon := self.timeline.horizon or 0):
            raise NoSuchTarget(
                f"`retention` has summarised {self.name} before {self.when(horizon)}; that is final"
            )

    def when(self, time: int) -> str:
        return format_time(time, self._zone)

    def listing(self, events: Iterable[Event]) -> str:
        return "".join(f"\n  {_described(event, self.when)}" for event in events)

    def in_typed_second(self, time: int) -> bool:
        """Pages show whole seconds, while events keep microseconds."""
        return time - time % SECOND == self.time

    def event(self, time: int, kind: Kind) -> Event:
        # An id of its own, so that it is never taken for a repeat of something voided.
        return Event(*self.key, time, id=f"correction-{uuid4()}", kind=kind, note=self.note)


def _post(case: _Case) -> Correction:
    said = case.mapper.event(case.request, case.key[0], case.time)
    assert said, "only a profile can ignore a state"
    event = said._replace(id=case.event(case.time, Kind.STATE).id, note=case.note)
    events, effect = [event], f"Posted for {case.name}: {_described(event, case.when)}"
    if case.end is not None:
        if event.state is None or case.end <= case.time:
            raise UserError("`end` needs a state, and an earlier `time` at which that state began")
        # A hold, so that whatever was in force beneath it goes on afterwards.
        release = case.event(case.end, Kind.RELEASE)._replace(key=event.id)
        events = [event._replace(kind=Kind.HOLD, key=event.id), release]
        effect += f", until {case.when(case.end)}"
    case.history.fleet.extend(events)
    if event.state and (in_force := case.timeline.state_at(case.time)) is not event.state:
        effect += (
            f"\nThe state at that time stays {in_force}, because an interval, an alarm or the MES says so. "
            f"Void that event{'' if case.end else ', or post this one again with an end'}."
        )
    return Correction(events, effect)


def _reset(case: _Case) -> Correction:
    was_up = alarms_of(case.history, case.key).active(case.time)
    effect = f"The alarm of {case.name} learns a new baseline from {case.when(case.time)}"
    return Correction([case.event(case.time, Kind.BASELINE)], effect + ", and is cleared" * bool(was_up))


def _amend(case: _Case) -> Correction:
    cause, reason = case.request.get("cause"), text_of(case.request.get("reason"), "reason")
    if not (cause or reason):
        raise UserError("give the failure's cause, its reason or both")
    index, failures = _failure_meant(case), case.timeline.failures
    onset = failures.times[index]
    case.check_horizon(onset)
    said = case.mapper.event({"state": "UDT", "cause": cause, "reason": reason}, case.key[0], onset)
    assert said, "only a profile can ignore a state"
    changes = [f"cause {said.cause} (was {failures.causes[index]})"] * bool(said.cause)
    changes += [f"reason {said.reason!r} (was {failures.reasons[index]!r})"] * bool(said.reason)
    return Correction(
        [case.event(onset, Kind.AMEND)._replace(cause=said.cause, reason=said.reason)],
        f"The failure of {case.name} at {case.when(onset)} now has the {' and the '.join(changes)}",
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


def _void(case: _Case) -> Correction:
    typed, wanted_id = text_of(case.request.get("state"), "state"), name_of(case.request.get("id"), "id")
    wanted_state = case.mapper.state(typed)[0] if typed else None
    everything = case.request.get("all", False)
    if not isinstance(everything, bool):
        raise UserError("`all` must be true or false")
    in_second, near = _events_near(case)
    at_time = [one for one in in_second if one.event.time == case.time] or in_second
    selector = Event(*case.key, case.time, wanted_state, key=wanted_id)
    fitting = [one for one in at_time if _takes(selector, one.event)]
    if not fitting:
        others = "; the nearest are:" * bool(near) + case.listing(near)
        raise NoSuchTarget(f"{case.name} has no such event at {case.when(case.time)}{others}")
    targets = [one.event for one in fitting if not one.is_void]
    if not targets:
        raise NoSuchTarget(f"that event is void already: {_described(fitting[0].event, case.when)}")
    # Without an id, a void can't tell its event from others of the same instant and state.
    orders = [_order(target, case.note) for target in targets]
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
    return Correction([_order(event, case.note) for event in taken], f"Voided for {case.name}:{listing}")


class _Candidate(NamedTuple):
    event: Event
    is_void: bool


def _events_near(case: _Case) -> tuple[list[_Candidate], list[Event]]:
    """The events of that instant or second, and the nearest of all."""
    found: list[_Candidate] = []

    def sent() -> Iterator[Event]:
        for event in _without_repeats(read_tool(case.history.config.database, case.key[0]), case.key[1]):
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


def _without_repeats(events: Iterable[Event], module: str) -> Iterator[Event]:
    """A repeat stands where its original does, whatever its own time."""
    seen: set[int] = set()
    for event in events:
        if event.module == module:
            content = event._replace(time=event.stamp or event.time, stamp=None, source="")
            identity = hash(event.id or repr(content))
            if event.kind not in _SENT or identity not in seen:
                seen.add(identity)
                yield event


def _takes(order: Event, event: Event) -> bool:
    return order.state in (None, event.state) and order.key in ("", event.id)


def _order(target: Event, note: str) -> Event:
    order = Event(target.tool, target.module, target.time, target.state, kind=Kind.VOID, key=target.id)
    return order._replace(measurements=target.measurements, note=note)


def _described(event: Event, when: Callable[[int], str]) -> str:
    names = ("reason", "cause", "cycles", "cycle_count", "rejects", "measurements", "id")
    said = [f"{name} {getattr(event, name)}" for name in names if getattr(event, name) not in (None, "", 0)]
    state = "/".join(filter(None, (event.state, event.substate)))
    kind = "" if event.kind is Kind.STATE else f"{event.kind} {event.key}"
    return f"{when(event.time)}  {', '.join(filter(None, (state, kind, *said)))}"
