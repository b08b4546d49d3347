"""Turns a raw record into an event, through a profile. Every source uses this.

A *record* is a dict with the native field names (`tool`, `time`, `state` and so on) and the sender's own
values. The mapper checks each value, and maps the state. It tries the exact keys of the profile's `states`,
then its patterns in order, and then E10's own spellings.

For example, with `states: {Run: PRD, "Fault*": UDT, Door: ignore}`, these records of one tool give:

    {"state": "run"}                  an event with the state PRD
    {"state": "Fault 12"}             an event with the state UDT
    {"state": "Door", "cycles": 1}    an event with one cycle, and no state
    {"state": "Door"}                 no event; `on_ignored` gets it
    {"state": "Lunch"}                the error `UnmappedState`

- An event keeps the sender's value in `origin`, so `correct remap` can map it again later.
- A bad field raises `BadEvent`. A live source that can't ask for the message again sets `unmapped`. Then
  `live_event` leaves out the bad field and uses the rest, and a state that can't be read is unknown.
- If the profile has `rules` or a `min_duration`, one record is not enough to decide the state. The mapper
  then returns a *sample*, and `mapping/signals` finds the state.

The mapper caches the state values that it has mapped. For each entity it also remembers the qualities and
counter readings that it needs to read the next ones. It does not keep an entity's state.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from decimal import Decimal, InvalidOperation
from fnmatch import fnmatchcase
from functools import lru_cache, partial

from e10agent.config.conditions import comparison, value_of
from e10agent.config.model import Config
from e10agent.config.profile import IGNORE, Profile
from e10agent.e10.events import EntityKey, Event, Kind, Origin
from e10agent.e10.states import UNKNOWN, State, parse_cause, parse_state, parse_substate
from e10agent.errors import BadEvent
from e10agent.mapping.quality import Qualities
from e10agent.mapping.signals.samples import OWN_STATE, as_sample
from e10agent.mapping.signed_counters import SignedCounters
from e10agent.text import match_key, text_of
from e10agent.times import SECOND, RepeatedHour, from_datetime, parse_time

MAX_NAME_LENGTH = 200
MAX_REASON_LENGTH = 2000
MAX_MEASUREMENTS = 1000
MAX_COUNT = 10**15

YEAR_1990 = 631_152_000 * SECOND
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0", ""), False
)
# The states as E10 and MES screens spell them: `Productive Time`, `Stand-by`, `Unscheduled Down`.
_STATES_IN_WORDS: dict[str, tuple[State, str]] = {
    state.replace("_", "").removesuffix("time") + ending: (state, "")
    for state in State
    for ending in ("", "time", "state", "timestate")
}
_RARE_FIELDS = frozenset(
    ("cause", "starting_production", "rejects", "cycle_count", "reject_count", "measurements")
)
_COUNTED = frozenset(("cycles", "cycle_count", "rejects", "reject_count", "measurements", "cause"))
_WHO_AND_WHEN = frozenset(("tool", "module", "time", "id"))
_DETAILS_OF_A_STATE = frozenset(("substate", "reason", "cause", "starting_production"))
# This stands in for a state that can't be read. The word `unknown` would not do: a profile can map it.
_UNREADABLE = "\x01unreadable"

Record = Mapping[str, object]
# The state is None where the profile ignores the value.
MappedState = tuple[State | None, str]


class UnmappedState(BadEvent):
    def __init__(self, value: str) -> None:
        super().__init__(
            f"state {value[:60]!r} is not an E10 state, and the profile's `states` does not map it"
        )
        self.value = value


class Mapper:
    """Reads records whose keys are already the native field names, and whose values are as they came."""

    def __init__(self, config: Config, profile: Profile, *, for_fixed_states: bool = False) -> None:
        """With `for_fixed_states`, states are already in E10's words, and `states` does not map them."""
        if for_fixed_states:
            profile = profile.model_copy(update={"states": {}, "rules": ()})
        # This gets each record that has only an ignored state, as an event that a later remap can use.
        self.on_ignored: Callable[[Event], None] = lambda event: None
        # A source that can't ask for a message again sets this to a list. Errors are then added to it.
        self.unmapped: list[BadEvent] | None = None
        self._qualities = Qualities(profile.good_qualities)
        self._names_quality = "quality" in profile.fields
        self._counters = {name: SignedCounters() for name in ("cycle_count", "reject_count")}
        self._keeps_origins = not for_fixed_states
        self._profile = profile
        self._usual = Event("", "", 0, mes=profile.role == "mes")[Event._fields.index("source") + 1 : -1]
        self._exact = {match_key(key): target for key, target in profile.states.items()}
        self._patterns = [(_matcher(key), target) for key, target in profile.states.items()]
        self._has_rules = bool(profile.rules)
        # These are copied from the profile once, because every event needs them.
        self._layout, self._min_duration = profile.time_format, profile.min_duration
        self._zone_of = lru_cache(20_000)(partial(config.zone_of, profile=profile))
        self._known: dict[str, tuple[State | None, str, str]] = {
            "": (None, "", ""),
            _UNREADABLE: (UNKNOWN, "", ""),
        }

    def live_event(self, record: Record, arrival: int, source: str) -> Event | None:
        """Return a live record's event. If it has no time, or a future time, it is dated by its arrival.

        With `unmapped` set, a bad field is left out, and a state that can't be read is unknown. The method
        then raises only if the record names no entity, or if nothing is left of the record.
        """
        tool, time = tool_of(record), arrival
        if "quality" in record or "cycle_count" in record or "reject_count" in record:
            record = self._normalised(record, (tool, name_of(record.get("module"), "module")))
        try:
            time = self._live_time(record.get("time"), tool, arrival)
        except BadEvent as problem:
            if self.unmapped is None:
                raise
            self.unmapped.append(problem)
        listed = len(self.unmapped or ())
        try:
            event = self.event(record, tool, min(time, arrival), source)
        except BadEvent as problem:
            if self.unmapped is None:
                raise
            del self.unmapped[listed:]
            event = self._salvage(record, tool, min(time, arrival), source, problem)
        return event._replace(stamp=time) if event and time > arrival else event

    def _live_time(self, raw: object, tool: str, arrival: int) -> int:
        try:
            time = arrival if raw is None or raw == "" else self.time(raw, tool)
        except RepeatedHour as both:
            time = min(both.earlier, both.later, key=lambda candidate: abs(candidate - arrival))
        if time < YEAR_1990:
            raise BadEvent(f"time {str(raw)[:60]!r} is before 1990; is the sender's clock set?")
        return time

    def _by_quality(self, record: Record, tool: str) -> Record:
        """Apply the quality that the profile names. If it is not good, no value of the record is used."""
        profile, quality = self._profile, record.get("quality")
        if self._qualities.is_good(quality, (tool, name_of(record.get("module"), "module"))):
            return record
        if not ("state" in record or "state" in profile.fields or profile.states or self._has_rules):
            raise BadEvent(f"the sender gives its values the quality {str(quality)[:60]!r}")
        return self._with_unknown_state({k: v for k, v in record.items() if k in _WHO_AND_WHEN})

    def _normalised(self, record: Record, entity: EntityKey) -> Record:
        """Apply a `quality` that the profile does not name, and read a signed counter as unsigned."""
        has_state = not self._names_quality and ("state" in record or "signals" in record)
        if has_state and self._qualities.is_plainly_bad(record.get("quality"), entity):
            record = self._with_unknown_state(record)
        for name, counters in self._counters.items():
            if name in record:
                with suppress(ValueError, BadEvent):
                    record = {**record, name: counters.unsigned(entity, int(text_of(record[name], name)))}
        return record

    def _with_unknown_state(self, record: Record) -> Record:
        rest = {name: value for name, value in record.items() if name not in _DETAILS_OF_A_STATE}
        if self._has_rules:
            return rest | {"signals": dict.fromkeys(self._profile.signals)}
        return rest | {"state": _UNREADABLE}

    def _salvage(self, record: Record, tool: str, time: int, source: str, error: BadEvent) -> Event | None:
        """The event of a record without its bad fields. `error` is the first thing that was wrong."""
        assert self.unmapped is not None
        readable, problems = _readable_fields(record)
        if "state" in record and not self._has_rules:
            is_empty = readable.get("state") in (None, "") and _COUNTED.isdisjoint(readable)
            if is_empty or "state" not in readable:
                readable = dict(self._with_unknown_state(readable))
        try:
            event = self.event(readable, tool, time, source)
        except BadEvent:
            raise error from None
        self.unmapped += problems or [error]
        return event

    def event(self, record: Record, tool: str, time: int, source: str = "") -> Event | None:
        """Return the record's event, or None if its state is ignored and it has nothing else."""
        if self._names_quality:
            record = self._by_quality(record, tool)
        get = record.get
        raw_state = "" if self._has_rules else text_of(get("state"), "state")
        state, substate, origin = self._known.get(raw_state) or self._learn(raw_state)
        if (raw := get("substate")) is not None and (given := parse_substate(name_of(raw, "substate"))):
            substate, origin = given, origin and Origin(raw_state, self._profile.name, given).text
        # This is faster than the constructor, which binds all its defaults in Python for each event.
        event = tuple.__new__(
            Event,
            (
                tool,
                "" if (raw := get("module")) is None else name_of(raw, "module"),
                time,
                state,
                substate,
                "" if (raw := get("reason")) is None else text_of(raw, "reason")[:MAX_REASON_LENGTH],
                None if (raw := get("cycles")) is None else _count(raw, "cycles"),
                "" if (raw := get("id")) is None else name_of(raw, "id"),
                source,
                *self._usual,
                origin,
            ),
        )
        if not _RARE_FIELDS.isdisjoint(record):
            event = _with_rare_fields(event, record)
        if self._has_rules and ((signals := get("signals")) or event.reason):
            return as_sample(event, self._profile.name, signals if isinstance(signals, dict) else {})
        if self._min_duration and (state or event.reason):
            return as_sample(event, self._profile.name, {OWN_STATE: str(state)} if state else {})
        if state or event.says_something:
            return event
        if raw_state:
            self.on_ignored(event._replace(kind=Kind.IGNORED))
            return None
        raise BadEvent(f"the event has no {'signal' if self._has_rules else 'state'}, count or measurement")

    def time(self, value: object, tool: str) -> int:
        zone, layout = self._zone_of(tool), self._layout
        if layout is None or isinstance(value, datetime):
            return parse_time(value, zone)
        text = text_of(value, "time")
        try:
            moment = datetime.strptime(text, layout)
        except ValueError:
            raise BadEvent(f"time {text[:60]!r} does not fit the `time_format` {layout!r}") from None
        return from_datetime(moment, zone)

    def state(self, text: str) -> MappedState:
        """Map a state by the profile's exact keys, then its patterns in order, then the native spellings."""
        key = match_key(text)
        target = self._exact.get(key)
        if target is None:
            target = next((target for matches, target in self._patterns if matches(key)), None)
        found: MappedState | None
        if target is None:
            found = parse_state(text) or parse_state(key) or state_in_words(key)
        else:
            found = (None, "") if target.lower() == IGNORE else parse_state(target)
        if found is None:
            raise UnmappedState(text)
        return found

    def _learn(self, text: str) -> tuple[State | None, str, str]:
        """Map a state that is not cached yet. Return the state, the substate and the origin."""
        is_kept = self._keeps_origins and len(text) <= MAX_NAME_LENGTH and text.isprintable()
        origin = Origin(text, self._profile.name).text if is_kept else ""
        try:
            found = *self.state(text), origin
        except UnmappedState as error:
            if self.unmapped is None:
                raise
            self.unmapped.append(error)
            return UNKNOWN, "", origin
        if len(text) <= MAX_NAME_LENGTH and len(self._known) < 10_000:
            self._known[text] = found
        return found


def _matcher(key: str) -> Callable[[str], bool | None]:
    if condition := comparison(key):
        return lambda text: condition.holds(value_of(text))
    return partial(fnmatchcase, pat=key.strip().casefold())


def state_in_words(text: str) -> tuple[State, str] | None:
    return _STATES_IN_WORDS.get("".join(filter(str.isalnum, text.casefold())))


def tool_of(record: Record) -> str:
    if tool := name_of(record.get("tool"), "tool"):
        return tool
    raise BadEvent("the event names no tool")


def name_of(value: object, field: str) -> str:
    name = text_of(value, field)
    if len(name) > MAX_NAME_LENGTH:
        raise BadEvent(f"{field} is longer than {MAX_NAME_LENGTH} characters")
    return name


def _count(value: object, field: str) -> int | None:
    if type(value) is int and 0 <= value <= MAX_COUNT:
        return value
    text = text_of(value, field)
    if not text:
        return None
    try:
        number = Decimal(text)
        if 0 <= number <= MAX_COUNT and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise BadEvent(f"{field} {text[:60]!r} is not a whole number from 0 to 10^15")


def _readable_fields(record: Record) -> tuple[dict[str, object], list[BadEvent]]:
    """The record without the fields, measurements and signals that can't be read, and why they can't."""
    problems: list[BadEvent] = []
    blank = Event("", "", 0)

    def is_readable(field: str, value: object) -> bool:
        try:
            if field in _RARE_FIELDS:
                _with_rare_fields(blank, {field: value})
            elif field == "cycles":
                _count(value, field)
            elif field in ("substate", "id"):
                name_of(value, field)
            elif field in ("state", "reason", "a signal"):
                text_of(value, field)
        except BadEvent as problem:
            problems.append(problem)
            return False
        return True

    fields = dict(record)
    if isinstance(readings := record.get("measurements"), dict) and len(readings) <= MAX_MEASUREMENTS:
        fields["measurements"] = {k: v for k, v in readings.items() if is_readable("measurements", {k: v})}
    if isinstance(signals := record.get("signals"), dict):
        fields["signals"] = {k: v if is_readable("a signal", v) else None for k, v in signals.items()}
    return {k: v for k, v in fields.items() if is_readable(k, v)}, problems


def _with_rare_fields(event: Event, record: Record) -> Event:
    cause = text_of(record.get("cause"), "cause")
    flag = text_of(record.get("starting_production"), "starting_production")
    if flag.lower() not in _FLAGS:
        raise BadEvent(f"starting_production {flag[:60]!r} is neither true nor false")
    return event._replace(
        cause=parse_cause(cause) if cause else None,
        starting_production=_FLAGS[flag.lower()],
        rejects=_count(record.get("rejects"), "rejects") or 0,
        cycle_count=_count(record.get("cycle_count"), "cycle_count"),
        reject_count=_count(record.get("reject_count"), "reject_count"),
        measurements=_measurements(record.get("measurements")),
    )


def _measurements(value: object) -> dict[str, float] | None:
    """Readings that are missing or not finite are left out: a dead sensor must not cost a state change."""
    if value is None or value == "":
        return None
    if not isinstance(value, Mapping) or len(value) > MAX_MEASUREMENTS:
        raise BadEvent(f'measurements must be {{"name": number}}, with at most {MAX_MEASUREMENTS} names')
    readings = {}
    for name, raw in value.items():
        text = text_of(raw, f"measurement {name[:60]!r}")
        try:
            reading = float(text or "nan")
        except ValueError:
            raise BadEvent(f"measurement {name[:60]!r} is {text[:60]!r}, not a number") from None
        if math.isfinite(reading):
            readings[name_of(name, "a measurement's name")] = reading
    return readings or None
