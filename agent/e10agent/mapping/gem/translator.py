"""Turns a tool's event reports, alarms and answers into events. Links, logs and captures all use it.

An event report goes through these steps:

1. Its CEID selects a `Reading` in the profile. An event that the profile does not list is only counted.
2. The known report layouts give each value its VID, and the `Reading` makes a record of them.
3. The mapper makes an event of the record.
4. The clock dates the event. A report with no time is dated by its arrival, and is dropped if it is a resend.
5. The state is noted as the expected value, for checking the tool's later answers.

An alarm opens a *hold*, which is a state that lasts until the alarm is cleared.

The translator keeps the open holds and the expected values. The report layouts, the clock and the recent
messages are in `Memory`, which the source stores together with the events. These invariants hold:

- Events are returned in the order in which the core must take them, with the clock's corrections first.
- A message that raises `ClockInDoubt` can be translated again later.
- A state from before a gap never comes back when an alarm is cleared (see `gaps.py`).

Example: the profile has `fields: {time: 1, state: 2}` and `events: {100: {}}`, and report 7 holds variables 1
and 2. S6F11 brings `[5, 100, [[7, ["20260105080000", "UDT"]]]]`. The record is `{time: "20260105080000",
state: "UDT"}`, and the event is unscheduled downtime at 08:00. The tool's next answer for variable 2 is
expected to be UDT.
"""

import zlib
from collections import deque
from collections.abc import Collection, Iterable

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import EVENT_RULE, Event, Kind, Origin
from e10agent.e10.states import SDT, UDT, UNKNOWN
from e10agent.errors import BadEvent
from e10agent.mapping.gem.alarm_events import AlarmEvents
from e10agent.mapping.gem.alarms import ALARM_MESSAGES, Alarm, Holds, read_alarms
from e10agent.mapping.gem.answers import Answer
from e10agent.mapping.gem.clock.tool_clock import Arrival, ToolClock
from e10agent.mapping.gem.expected_values import UNMAPPED, ExpectedValues
from e10agent.mapping.gem.gaps import Gaps, tells_state
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.reports import REPORT_MESSAGES, annotated, event_parts, report_rows
from e10agent.mapping.gem.vocabulary import Reading, Values, Vocabulary, module_of
from e10agent.mapping.mapper import YEAR_1990, MappedState, Mapper
from e10agent.mapping.notices import Notices
from e10agent.mapping.resends import NO_NUMBER, Fingerprint, ResendFilter, checksum
from e10agent.mapping.signals.samples import POLLED
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, single
from e10agent.protocols.secs.message import Message
from e10agent.text import text_of
from e10agent.times import RepeatedHour

EVENT_MESSAGES = ALARM_MESSAGES | REPORT_MESSAGES

_CLOCK_STEP = "clock step"
_MAX_MODULES = 200
_COUNTS = frozenset(("cycles", "cycle_count", "rejects", "reject_count", "measurements"))


class ReportMissing(BadEvent):
    """An event came without the report that gives its state, its signals or its module."""

    def __init__(self, problem: str, rptid: str = "") -> None:
        """`rptid` is set if a report came with the wrong number of values."""
        super().__init__(problem)
        self.rptid = rptid


class Translator:
    def __init__(
        self, tool: str, config: Config, profile: Profile, memory: Memory, notices: Notices, source: str = ""
    ) -> None:
        self.vocabulary = Vocabulary(profile)
        self.tool, self._source, self._memory, self._notices = tool, source, memory, notices
        self._mapper = Mapper(config, profile)
        self._ignored: deque[Event] = deque(maxlen=1)
        self._mapper.on_ignored, self._profile_name = self._ignored.append, profile.name
        self._native = Mapper(config, profile, for_fixed_states=True)
        blank = Event(tool, "", 0, source=source, mes=profile.role == "mes")
        self.clock = ToolClock(memory, notices, is_in_profile=bool(self.vocabulary.clock_variable))
        self.holds = Holds(self.vocabulary, notices)
        self._alarm_events = AlarmEvents(blank, profile, self._native, self.holds)
        self.expected_values = ExpectedValues()
        self.gaps = Gaps(memory, self.clock, self.holds, blank)
        self._resends = ResendFilter(memory.recent, limit=16)
        self._resends.expect(memory.recent, renumbered=True)
        # How many times have been estimated, and how many holds have been opened or released by messages.
        self.estimates = 0
        self.alarm_changes = 0
        # What was wrong with the last message, if it could still be read in part.
        self.flaws: list[BadEvent] = []
        self._is_tolerant = False
        # The events whose state variable has had a value at least once.
        self._events_with_state: set[str] = set()

    def tolerate_flaws(self) -> None:
        """From now on, leave a bad value out and keep the rest of its event. A bad state becomes unknown."""
        self._is_tolerant = True

    def may_tell_state(self, message: Message) -> bool:
        """Whether a message that could not be translated may have been a change of state."""
        if message.kind in ALARM_MESSAGES:
            return self.vocabulary.has_alarms
        try:
            reading = self.vocabulary.events.get(id_key(event_parts(message.kind, message.item)[1]))
        except BadEvent:
            return any(reading.tells_state for reading in self.vocabulary.events.values())
        return bool(reading and reading.tells_state)

    def reconnected(self, seen: int | None) -> None:
        self._resends.expect(self._resends.recent, renumbered=True)
        self.clock.reconnected(seen)
        self.expected_values.forget()

    def translate(self, message: Message, arrival: Arrival) -> list[Event]:
        """Return the events in one of `EVENT_MESSAGES`. Raises `BadEvent` or `ClockInDoubt`."""
        kind, item = message.kind, message.item
        self.flaws.clear()
        if kind in ALARM_MESSAGES:
            events = []
            for alarm in read_alarms(kind, item):
                events += (changes := self._alarm_events.of_message(alarm))
                self.alarm_changes += len(changes)
            return self.after_corrections(self._at_estimate(events, arrival))
        return self.after_corrections(self._report(kind, item, arrival))

    def present(self, seen: int, ceiling: int) -> int:
        """Convert a time of the observer's to the tool's timeline."""
        return self.clock.timeline.present(seen, ceiling)

    def read_clock(self, value: object, seen: int, ceiling: int) -> int | None:
        """Take the value of the tool's clock variable. Return it as a time, if the clock is running."""
        try:
            own = self.own_time(value, Arrival(seen, ceiling))
        except BadEvent:
            return None
        return own if self.clock.read(own, seen, ceiling) else None

    def after_corrections(self, events: list[Event]) -> list[Event]:
        """Return `events`, preceded by the clock's corrections. All new events must pass through here."""
        modules = self._memory.modules
        corrections, skipped = self.clock.take_corrections()
        if corrections or skipped:
            contact_events = [
                self.gaps.event(module, time, kind, _CLOCK_STEP)
                for span in skipped
                for module in modules
                for time, kind in zip(span, (Kind.LOST, Kind.REGAINED), strict=True)
            ]
            events = corrections + contact_events + events
        for event in events:
            if event.module not in modules and len(modules) < _MAX_MODULES and tells_state(event):
                modules.append(event.module)
        return events + self.gaps.states_under_alarms(events) if self._memory.outdated else events

    def state_in(self, record: dict[str, object]) -> MappedState:
        try:
            text = text_of(record["state"], "state")
            return self._mapper.state(text) if text else (None, "")
        except BadEvent:
            return UNMAPPED

    def snapshot(
        self,
        readings: Iterable[Reading],
        alarms: Collection[Alarm] | None,
        answer: Answer,
        *,
        with_baseline: bool = False,
    ) -> tuple[list[Event], list[str]]:
        """Take an answer as the tool's current state. Return the events, and what could not be read.

        `alarms` are the alarms that are set, or None if the tool did not tell. Counters are included only
        `with_baseline`. Holds come first and releases last, so a tool that stayed down is never shown as up
        in between.
        """
        states, problems, records = [], [], []
        for reading in readings:
            record = reading.record(answer.values)
            if "state" not in record:
                problems.append(f"S1F3 gives no value for variable {reading.essential_variable}")
                continue
            if not with_baseline:
                record.pop("cycle_count", None)
                record.pop("reject_count", None)
            records.append((reading, record))
            try:
                if event := self._event(reading, record):
                    states.append(event if event.state in (SDT, UDT) else event._replace(reason=""))
            except BadEvent as error:
                problems.append(str(error))
        holds, releases = self._alarm_events.of_answer(alarms) if alarms is not None else ([], [])
        releases += [release for event in states for release in self._alarm_events.release_doubted(event)]
        events = self._at_present(holds + states + releases, answer)
        time = events[-1].time if events else self._memory.latest
        for reading, record in records:
            self._note_expected(reading, record, Event(self.tool, module_of(record), time))
        return self.after_corrections(events), problems

    def samples(self, answer: Answer) -> list[Event]:
        """Return samples of the signals in an answer. A tool gives an empty list for a variable it lacks."""
        answered = {vid: v for vid, v in answer.values.items() if isinstance(single(v), str | int | float)}
        records = (reading.record(answered) for reading in self.vocabulary.polls)
        samples = [self._mapper.event(one, self.tool, 0, self._source) for one in records if "signals" in one]
        events = [sample._replace(note=POLLED) for sample in samples if sample]
        events += [release for sample in events for release in self._alarm_events.release_doubted(sample)]
        return events and self.after_corrections(self._at_present(events, answer))

    def _at_present(self, events: list[Event], answer: Answer) -> list[Event]:
        own, seen, ceiling = answer.own, answer.seen, answer.ceiling
        if events and own is not None and own + self._memory.shift > self._memory.latest:
            time = self.clock.place_present(own, seen, ceiling)
            stamp = self.clock.timeline.stamp(own, time)
            return [event._replace(time=time, stamp=stamp if stamp > time else None) for event in events]
        return self._at_estimate(events, Arrival(seen, ceiling))

    def own_time(self, value: object, arrival: Arrival) -> int:
        """Parse a value of the tool's clock. In the repeated hour of autumn, take the nearer time."""
        try:
            time = self._mapper.time(value, self.tool)
        except RepeatedHour as both:
            near = (arrival.seen or 0) + (self._memory.offset or 0)
            if arrival.is_spooled or arrival.seen is None:
                near = self._memory.latest - self._memory.shift
            time = min(both.earlier, both.later, key=lambda candidate: abs(candidate - near))
        if time < YEAR_1990:
            raise BadEvent(f"time {str(value)[:60]!r} is before 1990; is the tool's clock set?")
        return time

    def _report(self, kind: tuple[int, int], item: Item, arrival: Arrival) -> list[Event]:
        dataid, ceid, reports = event_parts(kind, item)
        reading = self.vocabulary.events.get(key := id_key(ceid))
        if reading is None:
            self._notices.unmatched("event", key)
            return []
        self._memory.disabled.discard(key)
        values = self._values(kind, reports)
        if (vid := reading.essential_variable) and vid not in values:
            raise ReportMissing(f"event {key} came with no known report of its state variable {vid}")
        record = reading.record(values)
        if reading.signals and values.keys().isdisjoint(reading.variables):
            raise ReportMissing(f"event {key} came with no known report of its signals")
        if self._lacks_module(key, reading, values):
            raise ReportMissing(f"event {key} came without the report that names its module")
        event = (
            self._readable(key, reading, record, arrival)
            if self._is_tolerant
            else self._event(reading, record)
        )
        if event is None:
            return self._ignored_event(self._ignored.pop(), record, arrival)
        if "state" in reading.fixed:
            substate = event.substate if "substate" in record.keys() - reading.fixed.keys() else ""
            event = event._replace(origin=Origin(key, self._profile_name, substate, EVENT_RULE).text)
        doubts = []
        if "time" in record:
            own = self.own_time(record["time"], arrival)
            time, is_certain = self.clock.place(own, zlib.crc32(ascii(record).encode()), arrival)
            # The stamp lets the core recognise a repeat of an event whose time was shifted.
            stamp = self.clock.timeline.stamp(own, time)
            event = event._replace(time=time, stamp=None if time == stamp else stamp)
            if not is_certain:
                self.estimates += 1
                doubts = [self.gaps.event(event.module, time, Kind.LOST, _CLOCK_STEP)] if event.state else []
        else:
            time = self._estimate(arrival)
            if self._is_resent(checksum(dataid, ceid, values), code_of(dataid), arrival):
                return []
            event = event._replace(time=time)
            self.clock.note_estimated([event])
        if event.state:
            self._note_expected(reading, record, event)
        return [event, *self._alarm_events.release_doubted(event), *doubts]

    def _is_resent(self, content: int, data_id: int | None, arrival: Arrival) -> bool:
        """Whether a report with no time is sent again, because its acknowledgement was lost.

        A resend has the same system bytes. Or it comes before any new report on a new connection, and it
        either has a unique DATAID, or comes from a backlog and equals the last report.
        """
        resends = self._resends
        # Many tools send 0 or 1 as the DATAID of every report.
        data_id = data_id if data_id is not None and 1 < data_id < 2**63 else NO_NUMBER
        new = Fingerprint(content, data_id, NO_NUMBER if arrival.system is None else arrival.system)
        if resends.is_repeat(new):
            return True
        is_last = (
            arrival.is_backlog
            and [seen.content for seen in resends.expected()].count(content) == 1
            and resends.recent[-1].content == content
        )
        if (is_last or resends.has_unique_data_id(new)) and resends.take_expected(content):
            return True
        resends.expect(())
        resends.remember(new)
        return False

    def _lacks_module(self, ceid: str, reading: Reading, values: Values) -> bool:
        """Only the agent's own report must name the module. A host's report may leave it out."""
        if "module" not in reading.fields or ceid not in self._memory.linked:
            return False
        vid = reading.fields["module"][0]
        return vid not in values and any(vid in vids for vids in self._memory.reports.values())

    def _readable(
        self, ceid: str, reading: Reading, record: dict[str, object], arrival: Arrival
    ) -> Event | None:
        """Like `_event`, but leave out the fields that can't be read. A bad time is removed from `record`."""
        if "time" in record:
            try:
                self.own_time(record["time"], arrival)
            except BadEvent as flaw:
                self.flaws.append(flaw)
                del record["time"]
        fields = record | {"tool": self.tool, "time": None}
        mapper = self._native if "state" in reading.fixed else self._mapper
        if "state" in record:
            self._events_with_state.add(ceid)
        # A data variable may have no value in an event that only counts.
        elif (vid := reading.essential_variable) and (
            ceid in self._events_with_state or _COUNTS.isdisjoint(record)
        ):
            self.flaws.append(BadEvent(f"event {ceid} has no value for its state variable {vid}"))
            mapper, fields = self._native, fields | {"state": UNKNOWN.value, "substate": None}
        mapper.unmapped = self.flaws
        try:
            # The caller dates the event.
            return mapper.live_event(fields, YEAR_1990, self._source)
        finally:
            mapper.unmapped = None

    def _ignored_event(self, ignored: Event, record: dict[str, object], arrival: Arrival) -> list[Event]:
        """Date an event whose state the profile ignores, so that it is stored for a later remap.

        It does not affect the clock. It is dropped if its time is not certain.
        """
        time = None if arrival.is_backlog or arrival.is_spooled else arrival.seen
        if "time" in record:
            try:
                time = self.own_time(record["time"], arrival) + self._memory.shift
            except BadEvent:
                return []
        return [] if time is None else [ignored._replace(time=min(time, arrival.ceiling))]

    def _note_expected(self, reading: Reading, record: dict[str, object], event: Event) -> None:
        variable = reading.fields.get("state")
        value = self.state_in(record) if variable and "state" in record else (event.state, event.substate)
        if value[0]:
            self.expected_values.note(variable, event, value)

    def _values(self, kind: tuple[int, int], reports: Item) -> Values:
        values: dict[str, Item] = {}
        for key, content in report_rows(reports):
            if (named := annotated(kind, content)) is not None:
                values.update(named)
                continue
            vids = self._memory.reports.get(key) or self.vocabulary.host_reports.get(key)
            if vids:
                found = [content] if len(vids) == 1 and not isinstance(content, list) else as_list(content)
                if len(found) != len(vids):
                    raise ReportMissing(
                        f"report {key} has {len(found)} values for {len(vids)} variables", key
                    )
                values.update(zip(vids, found, strict=True))
        return values

    def _event(self, reading: Reading, record: dict[str, object]) -> Event | None:
        mapper = self._native if "state" in reading.fixed else self._mapper
        return mapper.event(record, self.tool, 0, self._source)

    def _estimate(self, arrival: Arrival) -> int:
        if arrival.seen is None:
            raise BadEvent("neither the message nor the log gives its date and time; see `log_time_format`")
        self.estimates += 1
        return self.clock.timeline.estimate(arrival.seen, arrival.ceiling)

    def _at_estimate(self, events: list[Event], arrival: Arrival) -> list[Event]:
        if events:
            time = self._estimate(arrival)
            events = [event._replace(time=time) for event in events]
            self.clock.note_estimated(events)
        return events
