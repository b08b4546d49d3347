"""From a raw record to an event, through a profile. Every source goes through here."""

import math
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal, InvalidOperation
from fnmatch import fnmatchcase
from functools import lru_cache, partial

from e10agent.config.conditions import comparison, value_of
from e10agent.config.model import Config
from e10agent.config.profile import IGNORE, Profile
from e10agent.e10.events import Event, Kind, Origin
from e10agent.e10.states import UNKNOWN, State, parse_cause, parse_state, parse_substate
from e10agent.errors import BadEvent
from e10agent.sources.signals.samples import OWN_STATE, as_sample
from e10agent.text import text_of
from e10agent.times import SECOND, RepeatedHour, from_datetime, parse_time

MAX_NAME_LENGTH = 200
MAX_REASON_LENGTH = 2000
MAX_MEASUREMENTS = 1000
MAX_COUNT = 10**15

YEAR_1990 = 631_152_000 * SECOND
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0", ""), False
)
# As E10 and MES screens word the states: `Productive Time`, `Stand-by`, `Unscheduled Down`.
_WORDED: dict[str, tuple[State, str]] = {
    state.replace("_", "").removesuffix("time") + ending: (state, "")
    for state in State
    for ending in ("", "time", "state", "timestate")
}
_RARE_FIELDS = frozenset(("cause", "starting_production", "rejects", "cycle_count", "measurements"))

Record = Mapping[str, object]
# The state is None where the profile ignores the value.
MappedState = tuple[State | None, str]


class UnmappedState(BadEvent):
    def __init__(self, value: str) -> None:
        super().__init__(f"state {value[:60]!r} is no E10 state, and the profile's `states` does not map it")
        self.value = value


class Mapper:
    """Reads records whose keys are already the native field names, and whose values are as they came."""

    def __init__(self, config: Config, profile: Profile, *, for_fixed_states: bool = False) -> None:
        """A state that the agent or a rule fixes is in E10's own words, and no `states` ever maps it."""
        if for_fixed_states:
            profile = profile.model_copy(update={"states": {}, "rules": ()})
        # Gets each record of nothing but an ignored state, as an event that a remap can give a meaning.
        self.on_ignored: Callable[[Event], None] = lambda event: None
        # Set by a source that can't ask again. A value that `states` lacks is then unknown, and is put here.
        self.unmapped: list[UnmappedState] | None = None
        self._keeps_origins = not for_fixed_states
        self._profile = profile
        self._usual = Event("", "", 0, mes=profile.role == "mes")[Event._fields.index("source") + 1 : -1]
        self._exact = {match_key(key): target for key, target in profile.states.items()}
        self._patterns = [(_matcher(key), target) for key, target in profile.states.items()]
        self._has_rules = bool(profile.rules)
        # Read once: these are asked for each event.
        self._layout, self._min_duration = profile.time_format, profile.min_duration
        self._zone_of = lru_cache(20_000)(partial(config.zone_of, profile=profile))
        self._known: dict[str, tuple[State | None, str, str]] = {"": (None, "", "")}

    def live_event(self, record: Record, arrival: int, source: str) -> Event | None:
        """As `event`. With no time of its own, or one that is still to come, it happens on arrival."""
        tool = tool_of(record)
        raw = record.get("time")
        try:
            time = arrival if raw is None or raw == "" else self.time(raw, tool)
        except RepeatedHour as both:
            time = min(both.earlier, both.later, key=lambda candidate: abs(candidate - arrival))
        if time < YEAR_1990:
            raise BadEvent(f"time {str(raw)[:60]!r} is before 1990; is the sender's clock set?")
        event = self.event(record, tool, min(time, arrival), source)
        return event._replace(stamp=time) if event and time > arrival else event

    def event(self, record: Record, tool: str, time: int, source: str = "") -> Event | None:
        """The record's event; None when its state is ignored and it carries nothing else."""
        get = record.get
        raw_state = "" if self._has_rules else text_of(get("state"), "state")
        state, substate, origin = self._known.get(raw_state) or self._learn(raw_state)
        if (raw := get("substate")) is not None and (given := parse_substate(name_of(raw, "substate"))):
            substate, origin = given, origin and Origin(raw_state, self._profile.name, given).text
        # The constructor would bind all of its defaults in Python, for each event.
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
        """By the profile's exact keys, then patterns and comparisons in order, then native spellings."""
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
        """The state, the substate and the origin."""
        is_kept = self._keeps_origins and len(text) <= MAX_NAME_LENGTH and text.isprintable()
        origin = Origin(text, self._profile.name).text if is_kept else ""
        try:
            found = *self.state(text), origin
        except UnmappedState as error:
            # With no `states`, it is a broken message, and no word of the tool's own.
            if self.unmapped is None or not self._profile.states:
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
    return _WORDED.get("".join(filter(str.isalnum, text.casefold())))


def match_key(text: str) -> str:
    """The form in which values are compared: numbers by value, text without case or padding."""
    key = text.strip().casefold()
    # Without exponents: `22e0` is an E58 code, not 22.
    if len(key) < 40 and key.isascii() and key.removeprefix("-").replace(".", "", 1).isdigit():
        return f"{Decimal(key).normalize():f}"
    return key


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
