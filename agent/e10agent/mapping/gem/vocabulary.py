"""A profile's events, alarms and variables, indexed by their IDs."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from e10agent.config.profile import Profile
from e10agent.config.secs import VARIABLE_FIELDS, AlarmRule, EventRule
from e10agent.protocols.secs.items import Item, single
from e10agent.text import match_key, text_of

# `state: 11+12` reads two variables, and gives a value such as `1+2`.
_JOINER = "+"
_SNAPSHOT_FIELDS = ("time", "module", "state", "substate", "reason", "cycle_count", "reject_count")

# The values of variables, by their IDs in the form that `Vocabulary.key` gives.
Values = Mapping[str, Item]


class Reading(NamedTuple):
    """How to make a record from the variables of one collection event, or from those of an answer."""

    fixed: dict[str, object]
    fields: dict[str, tuple[str, ...]]
    measurements: dict[str, str]
    signals: Mapping[str, str] = {}

    @property
    def variables(self) -> list[str]:
        vids = [vid for vids in self.fields.values() for vid in vids]
        return list(dict.fromkeys([*vids, *self.measurements.values(), *self.signals.values()]))

    @property
    def essential_variable(self) -> str | None:
        """The state variable, or the first of them. It is None if no variable gives the state."""
        return self.fields["state"][0] if "state" in self.fields else None

    @property
    def tells_state(self) -> bool:
        return "state" in self.fields or "state" in self.fixed or bool(self.signals)

    def record(self, values: Values) -> dict[str, object]:
        record = dict(self.fixed)
        for name, vids in self.fields.items():
            value = single(values.get(vids[0]))
            if value is not None and len(vids) > 1:
                found = (single(values.get(vid)) for vid in vids)
                value = _JOINER.join("" if part is None else match_key(str(part)) for part in found)
            if value is not None:
                record[name] = value
        if self.measurements:
            record["measurements"] = {name: _number(values.get(v)) for name, v in self.measurements.items()}
        if signals := {name: single(values[vid]) for name, vid in self.signals.items() if vid in values}:
            record["signals"] = signals
        return record


def module_of(record: Mapping[str, object]) -> str:
    return text_of(record.get("module"), "module")


def _number(item: Item) -> float | None:
    """Return None for a value that is not a number, so that a broken sensor does not spoil the event."""
    try:
        return float(str(single(item)))
    except ValueError:
        return None


class Vocabulary:
    def __init__(self, profile: Profile) -> None:
        self._spellings: dict[str, str] = {}
        self.events = {self.key(ceid): self._reading(profile, rule) for ceid, rule in profile.events.items()}
        self.alarms = {self.key(alid): rule for alid, rule in profile.alarms.items()}
        self._alarm_patterns = [(key, rule) for key, rule in self.alarms.items() if _is_pattern(key)]
        self._categories = profile.alarm_categories
        self.alarms_set = self.key(profile.alarms_set) if profile.alarms_set else None
        self.host_reports = {
            match_key(rptid): [match_key(vid) for vid in vids] for rptid, vids in profile.reports.items()
        }
        # A profile with signals and no events gets its signals only by polling.
        readings = list(self.events.values()) or [self._reading(profile, EventRule())] * bool(profile.signals)
        self.variables = {vid for reading in readings for vid in reading.variables}
        self.snapshots, self.polls = self._snapshots(), _polls(readings)
        self.clock_variable = next((r.fields["time"] for r in readings if "time" in r.fields), ())

    def spelling(self, key: str) -> str:
        """Return an ID as the profile writes it. That is how it is sent to the tool."""
        return self._spellings.get(key, key)

    @property
    def has_alarms(self) -> bool:
        return bool(self.alarms or self._categories)

    @property
    def has_categories(self) -> bool:
        return bool(self._categories)

    @property
    def modules_of_categories(self) -> set[str]:
        return {rule.module for rule in self._categories.values() if not rule.is_ignored}

    @property
    def has_unnamed_alarms(self) -> bool:
        """Whether the profile chooses alarms by pattern or category, so that the tool's list is needed."""
        rules = [*self._categories.values(), *(rule for _, rule in self._alarm_patterns)]
        return not all(rule.is_ignored for rule in rules)

    @property
    def named_alarms(self) -> list[str]:
        return [key for key, rule in self.alarms.items() if not (rule.is_ignored or _is_pattern(key))]

    def alarm_rule(self, alid: str, category: int | None) -> AlarmRule | None:
        rule = self.alarms.get(alid) or next(
            (rule for pattern, rule in self._alarm_patterns if fnmatchcase(alid, pattern)), None
        )
        return self._categories.get(category) if rule is None and category is not None else rule

    def key(self, spelling: str) -> str:
        """Return the form in which an ID is compared, and remember its spelling."""
        key = match_key(spelling)
        self._spellings[key] = spelling.strip()
        return key

    def _reading(self, profile: Profile, rule: EventRule) -> Reading:
        fixed = rule.fixed
        fields = {
            name: tuple(self.key(vid) for vid in vids.split(_JOINER))
            for name, vids in (profile.fields | rule.fields).items()
            if vids and name in VARIABLE_FIELDS and name not in fixed
        }
        measurements = profile.measurements if rule.measurements is None else rule.measurements
        signals = profile.signals if rule.signals is None else rule.signals
        keyed = ({name: self.key(vid) for name, vid in named.items()} for named in (measurements, signals))
        return Reading(fixed, fields, *keyed)

    def _snapshots(self) -> list[Reading]:
        """Return a reading for each state variable that can be asked for.

        A variable that several modules share is left out, because an answer does not say which one it means.
        """
        by_variable: dict[tuple[str, ...], dict[object, Reading]] = {}
        for reading in self.events.values():
            if "state" in reading.fields:
                module = reading.fixed.get("module", "")
                fields = {name: vids for name, vids in reading.fields.items() if name in _SNAPSHOT_FIELDS}
                entities = by_variable.setdefault(reading.fields["state"], {})
                entities.setdefault(module, Reading({"module": module}, fields, {}))
        return [next(iter(entities.values())) for entities in by_variable.values() if len(entities) == 1]


def _polls(readings: Sequence[Reading]) -> list[Reading]:
    """Return a reading for each module, with the signals that belong to no other module."""
    owners: dict[str, set[object]] = {}
    for reading in readings:
        for vid in reading.signals.values():
            owners.setdefault(vid, set()).add(
                None if "module" in reading.fields else module_of(reading.fixed)
            )
    signals: dict[str, dict[str, str]] = {}
    for reading in readings:
        module = module_of(reading.fixed)
        if own := {name: vid for name, vid in reading.signals.items() if owners[vid] == {module}}:
            signals.setdefault(module, {}).update(own)
    return [Reading({"module": module}, {}, {}, own) for module, own in signals.items()]


def _is_pattern(key: str) -> bool:
    return not set("*?[").isdisjoint(key)


def unusable(profile: Profile) -> str | None:
    """Return why this profile can't turn any SECS message into an event, or None if it can."""
    if profile.min_duration and not profile.rules:
        return "over SECS, `min_duration` needs `rules`, with the state's variable under `signals`"
    if profile.events or profile.alarms or profile.alarm_categories or profile.signals:
        return None
    return (
        "it needs a `profile` that lists `events` or `alarms`; "
        "`e10-agent probe HOST:PORT` drafts one from a tool, and `e10-agent inspect FILE` from a log"
    )
