"""From a tool's event reports, alarms and status to events. A live link and a log share it."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.config.secs import AlarmRule
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.states import PRD, SDT, UDT
from e10agent.errors import BadEvent
from e10agent.sources.mapping import Mapper
from e10agent.sources.secs.gem.clock import ToolClock
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.resends import Resends
from e10agent.sources.secs.gem.vocabulary import Reading, Values, Vocabulary
from e10agent.sources.secs.items import Item, as_list, code_of, id_key, parts, single
from e10agent.times import SECOND, RepeatedHour

ALARM, FORMATTED_REPORT, REPORT, ANNOTATED_REPORT = (5, 1), (6, 9), (6, 11), (6, 13)
EVENT_MESSAGES = frozenset((ALARM, FORMATTED_REPORT, REPORT, ANNOTATED_REPORT))
MAX_ALARMS_SET = 10_000

_ALARM_IS_SET = 0x80
_HOLD_PREFIX = "alarm "
_YEAR_1990 = 631_152_000 * SECOND


class ReportMissing(BadEvent):
    """An event came without the variable that tells its state."""


class Arrival(NamedTuple):
    # When the message arrived or was logged; None if a log does not say.
    seen: int | None
    # No event is later than this.
    ceiling: int
    system: int | None = None
    # It was waiting for the connection, and may be old.
    is_backlog: bool = False
    is_spooled: bool = False


class Alarm(NamedTuple):
    alid: str
    is_set: bool
    category: int | None = None
    text: str = ""


def read_alarm(item: Item) -> Alarm:
    """The body of S5F1, or one row of S5F6."""
    alcd, alid, text = parts(item, 3, "the alarm")
    code = code_of(alcd)
    if code is None or not id_key(alid):
        raise BadEvent("the alarm has no ALCD or no ALID")
    return Alarm(id_key(alid), bool(code & _ALARM_IS_SET), code & 0x7F, str(single(text) or ""))


class Translator:
    def __init__(self, tool: str, config: Config, profile: Profile, memory: Memory, source: str = "") -> None:
        self.vocabulary = Vocabulary(profile)
        self._tool, self._source, self._memory = tool, source, memory
        self._mapper = Mapper(config, profile)
        # A state that the profile fixes is in E10's own words, which `states` must not map again.
        self._native = Mapper(config, profile.model_copy(update={"states": {}}))
        self._mes = profile.role == "mes"
        self.clock = ToolClock(
            memory, is_told=any("time" in r.fields for r in self.vocabulary.events.values())
        )
        self._resends = Resends(memory)
        # The module and key of each hold that is open, and of those that the tool could not confirm.
        self._holds: set[tuple[str, str]] = set()
        self._doubted: set[tuple[str, str]] = set()
        # Holds found by asking. The tool may have their alarms' messages switched off, and never clear them.
        self.unannounced: set[tuple[str, str]] = set()
        # How many events have had to take an estimated time.
        self.estimates = 0
        self.alarm_changes = 0

    def adopt(self, holds: Mapping[EntityKey, Iterable[str]]) -> None:
        """Take over the journal's open holds after a gap, in which their alarms may have cleared."""
        self._holds = {
            (module, key)
            for (_, module), keys in holds.items()
            for key in keys
            if key.startswith(_HOLD_PREFIX)
        }
        self._doubted = set(self._holds)

    def reconnected(self) -> None:
        self._resends.reconnected()
        self.clock.reconnected()

    def trust_holds(self) -> None:
        self._doubted.clear()

    def translate(self, kind: tuple[int, int], item: Item, arrival: Arrival) -> list[Event]:
        """The events in one of `EVENT_MESSAGES`; none if the profile does not list it."""
        if kind == ALARM:
            return self._alarm(read_alarm(item), arrival)
        if not isinstance(item, list):
            raise BadEvent("the event report is not a list")
        members = item[1:] if kind == FORMATTED_REPORT else item
        dataid, ceid, reports = parts([*members, []] if len(members) == 2 else members, 3, "the event report")
        reading = self.vocabulary.events.get(id_key(ceid))
        if reading is None:
            return []
        values = self._values(reports, is_annotated=kind == ANNOTATED_REPORT)
        if (vid := reading.essential_variable) and vid not in values:
            raise ReportMissing(f"event {id_key(ceid)} came with no known report of its state variable {vid}")
        record = reading.record(values)
        event = self._event(reading, record)
        if event is None:
            return []
        if "time" in record:
            events = self._at_own_time(event, self._own_time(record["time"], arrival), arrival)
        else:
            time = self._estimate(arrival)
            content, number = ascii((dataid, ceid, values)).encode(), code_of(dataid)
            if self._resends.is_resent(content, number, arrival.system, is_backlog=arrival.is_backlog):
                return []
            events = [event._replace(time=time)]
            self.clock.note_estimated(events)
        return events + self._settle_doubts(events[-1])

    def snapshot(
        self,
        values: Values,
        alarms: Iterable[Alarm] | None,
        arrival: Arrival,
        working: Collection[str],
        *,
        with_baseline: bool,
    ) -> tuple[list[Event], list[str]]:
        """The tool as it is now, and what could not be read. `alarms` are those set, if the tool told.

        `working` are the events that were set up. A state that none of them reports would last for ever.
        Holds come first and releases last, so that a tool that stayed down is never up in between.
        """
        states, problems, own = [], [], None
        reported = {self.vocabulary.events[ceid].essential_variable for ceid in working}
        for reading in self.vocabulary.snapshots:
            if reading.essential_variable not in reported:
                problems.append(f"no event that reports variable {reading.essential_variable} works")
                continue
            record = reading.record(values)
            if "state" not in record:
                problems.append(f"S1F3 gives no value for variable {reading.essential_variable}")
                continue
            if not with_baseline:
                record.pop("cycle_count", None)
            try:
                if event := self._event(reading, record):
                    states.append(event if event.state in (SDT, UDT) else event._replace(reason=""))
                if "time" in record:
                    own = self._own_time(record["time"], arrival)
            except BadEvent as error:
                problems.append(str(error))
        holds, releases = self._reconcile(alarms) if alarms is not None else ([], [])
        releases += [release for event in states for release in self._settle_doubts(event)]
        events = holds + states + releases
        # A time variable that has not moved is the stamp of the last change, not a running clock.
        if own is not None and own > self._memory.latest:
            time, mended = self.clock.place(own, arrival.seen, arrival.ceiling)
            stamp = own if own > time else None
            return mended + [event._replace(time=time, stamp=stamp) for event in events], problems
        return self._at_estimate(events, arrival), problems

    def release_unannounced(self, alarms: Iterable[Alarm], arrival: Arrival) -> list[Event]:
        """`alarms` are those that are still set."""
        keys = {_HOLD_PREFIX + alarm.alid for alarm in alarms}
        cleared = [hold for hold in sorted(self.unannounced) if hold[1] not in keys]
        return self._at_estimate([self._release(hold, 0) for hold in cleared], arrival)

    def _values(self, reports: Item, *, is_annotated: bool) -> Values:
        rows = as_list(reports)
        if len(rows) == 2 and not isinstance(rows[0], list):
            rows = [rows]
        values: dict[str, Item] = {}
        for row in rows:
            rptid, content = parts(row, 2, "a report")
            if is_annotated:
                pairs = (parts(pair, 2, "an annotated value") for pair in as_list(content))
                values.update((id_key(vid), value) for vid, value in pairs)
                continue
            key = id_key(rptid)
            vids = self._memory.reports.get(key) or self.vocabulary.host_reports.get(key)
            if vids:
                found = [content] if len(vids) == 1 and not isinstance(content, list) else as_list(content)
                if len(found) != len(vids):
                    raise ReportMissing(f"report {key} has {len(found)} values for {len(vids)} variables")
                values.update(zip(vids, found, strict=True))
        return values

    def _event(self, reading: Reading, record: dict[str, object]) -> Event | None:
        mapper = self._native if "state" in reading.fixed else self._mapper
        return mapper.event(record, self._tool, 0, self._source)

    def _own_time(self, value: object, arrival: Arrival) -> int:
        try:
            time = self._mapper.time(value, self._tool)
        except RepeatedHour as both:
            near = (arrival.seen or 0) + (self._memory.offset or 0)
            near = self._memory.latest if arrival.is_spooled or arrival.seen is None else near
            time = min(both.earlier, both.later, key=lambda candidate: abs(candidate - near))
        if time < _YEAR_1990:
            raise BadEvent(f"time {str(value)[:60]!r} is before 1990; is the tool's clock set?")
        return time

    def _at_own_time(self, event: Event, own: int, arrival: Arrival) -> list[Event]:
        time, mended = self.clock.place(own, None if arrival.is_spooled else arrival.seen, arrival.ceiling)
        # With its stamp, a moved event is still known when it is repeated.
        return [*mended, event._replace(time=time, stamp=None if time == own else own)]

    def _estimate(self, arrival: Arrival) -> int:
        if arrival.seen is None:
            raise BadEvent("neither the message nor the log gives its date and time; see `log_time_format`")
        self.estimates += 1
        return self.clock.estimate(arrival.seen, arrival.ceiling)

    def _at_estimate(self, events: list[Event], arrival: Arrival) -> list[Event]:
        if events:
            time = self._estimate(arrival)
            events = [event._replace(time=time) for event in events]
            self.clock.note_estimated(events)
        return events

    def _alarm(self, alarm: Alarm, arrival: Arrival) -> list[Event]:
        self.alarm_changes += 1
        rule = self.vocabulary.alarm_rule(alarm.alid, alarm.category)
        if alarm.is_set:
            return self._at_estimate([self._hold(alarm, rule)] if rule else [], arrival)
        # Some tools clear with a bare ALCD of 0, so the category may not find the rule again.
        key = _HOLD_PREFIX + alarm.alid
        holds = {hold for hold in self._holds if hold[1] == key} | ({(rule.module, key)} if rule else set())
        return self._at_estimate([self._release(hold, 0) for hold in sorted(holds)], arrival)

    def _hold(self, alarm: Alarm, rule: AlarmRule) -> Event:
        key = _HOLD_PREFIX + alarm.alid
        if len(self._holds) >= MAX_ALARMS_SET and (rule.module, key) not in self._holds:
            raise BadEvent(f"more than {MAX_ALARMS_SET:,} alarms are set at once")
        self._holds.add((rule.module, key))
        self._doubted.discard((rule.module, key))
        record = rule.model_dump() | {"reason": rule.reason or alarm.text or key}
        event = self._native.event(record, self._tool, 0, self._source)
        assert event, "an alarm rule that is not ignored has a state"
        return event._replace(kind=Kind.HOLD, key=key)

    def _release(self, hold: tuple[str, str], time: int) -> Event:
        self._holds.discard(hold)
        self._doubted.discard(hold)
        self.unannounced.discard(hold)
        module, key = hold
        return Event(self._tool, module, time, source=self._source, kind=Kind.RELEASE, key=key, mes=self._mes)

    def _reconcile(self, alarms: Iterable[Alarm]) -> tuple[list[Event], list[Event]]:
        cleared, holds = set(self._holds), []
        for alarm in alarms:
            rule = self.vocabulary.alarm_rule(alarm.alid, alarm.category)
            if rule and len(self._holds) < MAX_ALARMS_SET:
                holds.append(self._hold(alarm, rule))
                cleared.discard((rule.module, holds[-1].key))
            elif alarm.category is None:
                cleared = {hold for hold in cleared if hold[1] != _HOLD_PREFIX + alarm.alid}
        self._doubted.clear()
        self.unannounced = self._holds - cleared
        return holds, [self._release(hold, 0) for hold in sorted(cleared)]

    def _settle_doubts(self, event: Event) -> list[Event]:
        """A module that produces again has no down-making alarm left from before the gap."""
        if not self._doubted or event.state is not PRD:
            return []
        return [self._release(hold, event.time) for hold in sorted(self._doubted) if hold[0] == event.module]
