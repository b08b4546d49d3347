"""Gives a row's event its end.

The end comes from the end column, or else from the duration. A table that has neither lists failures of no
length. If a row leaves both empty, the first of these rules that fits applies:

1. In a table of durations with `missing_end: no_stop`, the row is not a stop.
2. In the agent's own format, the row is a plain change of state.
3. A closed ticket is a stop of no length, unless the profile has `missing_end: no_stop`.
4. The latest row of its entity is still going on. That is known only in `finish`, so the row is kept until
then. 5. `missing_end` in the profile decides. Without that key, the row is bad.

For example, a tool has stops at 08:00 and at 14:00, and neither has an end. The stop at 14:00 is still going
on, and the row of 08:00 is bad. A row with only a date is never still going on.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from e10agent.e10.coverage import Lack
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.files.clock import LocalTimes
from e10agent.files.columns.layout import Layout
from e10agent.files.columns.tickets import is_closed
from e10agent.files.context import ReadContext
from e10agent.files.events.intervals import Intervals, between_of, unfinished
from e10agent.files.events.records import CellReader, Cells
from e10agent.files.spans import Remark
from e10agent.text import counted
from e10agent.times import DAY, RepeatedHour, to_datetime

_NAMED_ROWS = 5


class RowEnds:
    def __init__(self, layout: Layout, cells: CellReader, context: ReadContext, intervals: Intervals) -> None:
        self._table, self._profile = layout.table, layout.profile
        self._cells, self._context, self._intervals = cells, context, intervals
        columns = layout.table.columns
        self.between = between_of(layout.profile)
        self.by_duration = columns.has("duration") and not columns.has("end")
        # The rows are failures with a time, but no end or length.
        self._are_instants = layout.is_stop_list and not layout.has_lengths and self.between is not None
        self.are_given = layout.has_lengths or self._are_instants
        # In JSON, an end may first come in a late record.
        self.has_ends = self.are_given or "end" in columns.fields
        self._are_dated = layout.has_only_dates and (self.by_duration or self._are_instants)
        # In the agent's own format, a row without an end is a change of state among intervals.
        is_native = columns.is_native("time") and not self.by_duration and not self.between
        self._only_intervals = not is_native and self.are_given
        self._zero_is_no_stop = layout.profile.zero_length == "no_stop"
        # Rows whose end is in the hour that occurs twice when clocks go back.
        self.to_place: list[tuple[int, Event, RepeatedHour]] = []
        self._without_end: list[tuple[int, Event]] = []
        self._remarks: Counter[Remark] = Counter()
        self._remarked: defaultdict[Remark, list[int]] = defaultdict(list)
        self._lacks = context.periods.file.lacks

    def interval(
        self, number: int, cells: Cells, event: Event, start: datetime, local: LocalTimes
    ) -> Event | None:
        """Return the event with its end, or None if the row gives no event now."""
        if self._are_instants:
            self._lacks[event[:2]].add(Lack.LENGTHS)
            return self._with_length(number, event, 0, start, local)
        if self.by_duration:
            if (length := self._cells.duration(cells)) is not None:
                return self._with_length(
                    number, event, None if self._zero_is_no_stop and not length else length, start, local
                )
            if self._profile.missing_end == "no_stop":
                return self._with_length(number, event, None, start, local)
            if self._are_dated and self._profile.missing_end == "count":
                self._remark(Remark.NO_LENGTH, number)
                return self._with_length(number, event, 0, start, local)
        try:
            moment, remark = self._cells.end(cells, start, local.zone)
            if remark:
                self._remark(remark, number)
            if moment and remark is Remark.SWAPPED:
                return self.ending_at(event._replace(time=local.time_of(moment)), event.time, local)
            if moment:
                return self.ending_at(event, local.time_of(moment), local)
        except RepeatedHour as both:
            self.to_place.append((number, event, both))
            return None
        except BadEvent:
            if not self._cells.says_no_end(cells):
                raise
        if not self._only_intervals:
            return event
        if not self.by_duration and (length := self._length_instead_of_end(cells)):
            return self.ending_at(event, event.time + length, local)
        if self._profile.missing_end in (None, "count") and is_closed(
            self._cells.answer(cells, "ticket_status")
        ):
            self._remark(Remark.NO_LENGTH, number)
            return self._with_length(number, event, 0, start, local)
        self._without_end.append((number, event))
        return None

    def ending_at(self, event: Event, end: int, local: LocalTimes) -> Event:
        if end < event.time:
            start, stop = (to_datetime(time, local.zone) for time in (event.time, end))
            raise BadEvent(f"the row ends ({stop:%Y-%m-%d %X}) before it starts ({start:%Y-%m-%d %X})")
        return self._intervals.closed(event, self._context.dates.checked(end), self.between)

    def finish(self) -> Iterator[Event]:
        yield from self._still_open()
        self._intervals.end_table()
        name, note = self._table.name, self._context.note
        if self._are_instants:
            note(
                f"{name}: the rows have no end or length, so each row is a failure of no length. "
                "Rows of one tool with the same time count as one failure"
            )
        if self._are_dated:
            note(
                f"{name}: the rows have no time of day, so the stops of each day were put one "
                "after another from midnight. Counts, hours, MTBF and MTTR are not affected, but the times "
                "of day are invented"
            )
        for remark, count in self._remarks.items():
            places = ", ".join(map(self._table.place, sorted(self._remarked[remark])))
            note(f"{counted(count, 'row')} ({places}{', ...' * (count > _NAMED_ROWS)}): {remark.value}")

    def _with_length(
        self, number: int, event: Event, length: int | None, start: datetime, local: LocalTimes
    ) -> Event | None:
        """Return the event with this length. If `length` is None, the row is not a stop."""
        if length is None:
            self._remark(Remark.NO_STOP, number)
        if self._are_dated:
            self._lacks[event[:2]].add(Lack.TIMES_OF_DAY)
            day_end = event.time + DAY
            with suppress(BadEvent):
                day_end = local.time_of(start + timedelta(1))
            self._context.dates.checked(event.time + (length or 0))
            self._intervals.add_dated(event, length, self.between, day_end)
            return None
        if length is None:
            self._intervals.saw(event[:2], event.time, self.between)
            self._context.periods.file.times.add(event.time)
            return Event(*event[:3], self.between, mes=event.mes) if self.between else None
        return self.ending_at(event, event.time + length, local)

    def _length_instead_of_end(self, cells: Cells) -> int | None:
        """Return the duration of a row whose end is empty, unless the row says that it has not ended."""
        with suppress(BadEvent):
            return None if self._cells.says_no_end(cells) else self._cells.duration(cells)
        return None

    def _remark(self, remark: Remark, number: int) -> None:
        self._remarks[remark] += 1
        if self._remarks[remark] <= _NAMED_ROWS:
            self._remarked[remark].append(number)

    def _still_open(self) -> Iterator[Event]:
        """Yield the rows with no end. An entity's last row becomes a state that is still going on."""
        intervals, places = self._intervals, []
        latest = dict(intervals.latest_start)
        for _, event in self._without_end:
            latest[event.tool, event.module] = max(event.time, latest.get((event.tool, event.module), 0))
        for number, event in self._without_end:
            if event.time == latest[event.tool, event.module] and not self._are_dated:
                places.append(self._table.place(number))
                intervals.latest_start[event.tool, event.module] = event.time
                intervals.saw(event[:2], event.time, self.between)
                yield unfinished(event)
            elif self._profile.missing_end == "no_stop":
                self._remark(Remark.NO_STOP, number)
            elif self._profile.missing_end == "count":
                self._remark(Remark.NO_LENGTH, number)
                yield intervals.closed(event, event.time, self.between)
            else:
                self._context.problems.add(
                    self._table.place(number),
                    "the row has no "
                    f"{'length' if self._are_dated else 'end, though later rows of its tool follow'}. "
                    "Fill it in, or set `missing_end: count` in a profile to count it as a stop of no length",
                )
        if places:
            self._context.note(
                f"{counted(len(places), 'row')} with no end yet, first at {places[0]}: such a row is taken "
                "as still going on, and counts up to the end of the file's period"
            )
