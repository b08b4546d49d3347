"""Reads a table's rows and yields their events.

The first rows are tried before anything is yielded, so a table that cannot be read is refused with all its
doubts at once. Then the rows are read oldest first, from the bottom if the table is newest first. Each row
goes through three parts:

- `CellReader` (in `records`) reads the tool and the times, and cleans the other cells.
- `Contents` (in `row_contents`) maps the other cells to an event, through the profile.
- `RowEnds` (in `row_ends`) gives the event its end, if the rows are intervals.

Most events are yielded at once. A row is kept until the end of the table if other rows decide its meaning:
its local time occurred twice, or it has no end. Rows that may depend on other files go to `Intervals`. So
events are not in order of time. A bad row never stops the reading; it is added to `context.problems`.

For example, clocks go back from 03:00 to 02:00, and a tool has rows at 01:50, 02:40, 02:10 and 03:05. The
first and the last are yielded at once. At the end of the table, the step back shows that 02:40 was before the
change and 02:10 was after it, and these two are yielded.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC
from functools import cache

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.errors import BadEvent
from e10agent.files.ambiguities import Doubt, Doubts
from e10agent.files.clock import LocalTimes
from e10agent.files.columns.fill_down import filled_down
from e10agent.files.columns.headers import zone_in
from e10agent.files.columns.layout import Layout
from e10agent.files.columns.name_columns import known_state
from e10agent.files.columns.other_rows import any_of
from e10agent.files.context import PROGRESS_EVERY, ReadContext
from e10agent.files.events.decoration import is_decoration
from e10agent.files.events.intervals import EdgeRow, Intervals
from e10agent.files.events.order import RepeatedHours, backwards, is_newest_first
from e10agent.files.events.plausibility import (
    RepeatedTimes,
    Sampled,
    durations_look_back,
    implausibilities,
    similar_names,
)
from e10agent.files.events.records import CellReader, Cells
from e10agent.files.events.row_contents import Content, Contents, Edge
from e10agent.files.events.row_ends import RowEnds
from e10agent.text import listed
from e10agent.times import RepeatedHour, from_datetime

_IGNORED = Kind.IGNORED


class RowReader:
    def __init__(self, layout: Layout, context: ReadContext, intervals: Intervals) -> None:
        self._layout, self._context, self._intervals = layout, context, intervals
        self._table = layout.table
        self._profile, self._columns = layout.profile, layout.table.columns
        self._cells = CellReader(layout, context)
        self._contents = Contents(layout, self._cells, context)
        self._ends = RowEnds(layout, self._cells, context, intervals)
        self._has_ends, self._is_paired = self._ends.has_ends, layout.profile.pairs is not None
        self._times = context.periods.file.times
        context.periods.file.names_tools = self._columns.has("tool")
        self._zones: dict[str, LocalTimes] = {}
        self._shared_zones = cache(LocalTimes)
        self._repeated: RepeatedHours[tuple[int, Cells]] = RepeatedHours()

    def events(self) -> Iterator[Event]:
        table, context, width = self._table, self._context, len(self._columns.header)
        sample = self._checked_sample()
        self._layout.note_decisions()
        table.settled()
        for doubt in implausibilities(sample, self._layout, has_ends=self._ends.are_given or self._is_paired):
            context.note(f"{table.name}: {doubt}")
        repeated_times = RepeatedTimes()
        firsts = repeated_times.firsts
        is_reversed, bottom = self._is_newest_first(sample), 0
        rows = filled_down(table.rows(), indexes) if (indexes := self._columns.filled_down) else table.rows()
        for count, (number, cells) in enumerate(backwards(rows) if is_reversed else rows):
            if not count % PROGRESS_EVERY:
                bottom = max(bottom, number)
                context.progress(table.name, 1 - number / bottom if is_reversed else table.share_read())
            if isinstance(cells, BadEvent):
                self._refuse(number, cells)
                continue
            try:
                if event := self._read(number, cells if len(cells) == width else _padded(cells, width)):
                    is_first = firsts.setdefault(event[0], event[2]) == event[2]
                    if is_first and event.state and event.end is None:
                        repeated_times.saw(event, number)
                    yield event
            except BadEvent as error:
                if not is_decoration(self._layout.sample, number, cells, context.note):
                    self._refuse(number, error)
        yield from self._in_repeated_hours()
        yield from self._ends.finish()
        if withdrawn := any_of(self._contents.withdrawn):
            context.note(
                f"{table.name}: rows whose {self._columns.title('ticket_status')!r} is {withdrawn} are left "
                "out. To count them, set `fields: {ticket_status: off}`"
            )
        for doubt in repeated_times.doubts():
            context.note(f"{table.name}: {doubt}")
        if similar := similar_names(self._zones):
            context.note(
                f"{table.name}: these names are almost the same, but count as different tools: "
                f"{'; '.join(similar[:10])}"
            )

    def _read(self, number: int, cells: Cells, time: int | None = None) -> Event | None:
        """Return the row's event, or None if it has none or is kept for later."""
        tool, context = self._cells.tool(cells), self._context
        if context.tool and not context.selects(tool):
            self._count_towards_period(cells, tool)
            return None
        content = self._contents.of(cells)
        if content.is_void:
            return None
        local = self._zones.get(tool) or self._zone_of(tool)
        start = self._cells.start(cells, local.zone)
        if time is None:
            try:
                time = local.time_of(start)
            except RepeatedHour as both:
                self._repeated.hold((tool, content.module), both, (number, cells))
                return None
            if local.zone is not UTC:
                self._repeated.saw((tool, content.module), time)
        context.dates.checked(time)
        if self._is_paired and self._took_edge(number, cells, content, tool, time):
            return None
        event = self._contents.event(content, tool, time)
        if event.kind is _IGNORED:
            self._times.add(time)
            return event if self._context.keep_ignored and not self._has_ends else None
        if not self._has_ends:
            if self._is_paired:
                self._intervals.saw((tool, content.module), time, self._ends.between)
            return event
        if event.state:
            return self._ends.interval(number, cells, event, start, local)
        # The event has no end. If a remap gave it a state, that state would last until the next event.
        return event._replace(origin="")

    def _count_towards_period(self, cells: Cells, tool: str) -> None:
        """Count the times of a row that --tool leaves out, because the file's period covers all its tools."""
        with suppress(BadEvent):
            local = self._zones.get(tool) or self._zone_of(tool)
            start = self._cells.start(cells, local.zone)
            self._times.add(time := self._context.dates.checked(local.time_of(start)))
            if self._has_ends and (end := self._cells.end(cells, start, local.zone)[0]):
                self._times.add(max(time, self._context.dates.checked(local.time_of(end))))

    def _zone_of(self, tool: str) -> LocalTimes:
        zone = zone_in(self._columns.header[self._columns.when]) or self._context.config.zone_of(
            tool, self._profile
        )
        self._zones[tool] = self._shared_zones(zone)
        return self._zones[tool]

    def _took_edge(self, number: int, cells: Cells, content: Content, tool: str, time: int) -> bool:
        edge, key = content.edge or self._contents.edge(content, cells)
        if edge is Edge.START or edge is Edge.END:
            start = self._contents.event(content, tool, time) if edge is Edge.START else None
            self._intervals.add_edge((tool, content.module, key), EdgeRow(time, start, self._table, number))
            return True
        return edge is Edge.IGNORED

    def _checked_sample(self) -> list[Sampled]:
        """Return the first rows as events, or raise all doubts about the table together."""
        layout, columns = self._layout, self._columns
        doubts: list[Doubt] = []
        sample: list[Sampled] = []
        for cells in layout.sample.rows if layout.has_time else ():
            try:
                sample += self._sampled(_padded(cells, len(columns.header)))
            except BadEvent:
                continue
            except Doubt as doubt:
                doubts.append(doubt)
                break
        if "duration" not in self._profile.fields and durations_look_back(sample):
            look_back = Doubt(
                f"{columns.title('duration')!r} is the time since the row before, not until the next. "
                "If a row's state begins at its time, leave the duration out with this key in a profile: "
                f"`fields: {{time: {columns.header[columns.when]!r}}}`",
                {"fields": {"duration": "off"}},
                f"{columns.title('duration')!r} is the time since the row before, so it is not used",
            )
            doubts.append(look_back)
        if found := [*doubts, *layout.doubts]:
            state, mapper = layout.sample.at("state"), self._contents.mapper
            values = [one for one in (state.values if state else ()) if known_state(mapper, one) is False]
            if values and not columns.missing:
                named = listed([repr(value[:40]) for value in values], 11)
                found.append(
                    Doubt(f"these values are not E10 states: {named}. Map them under `states` in a profile")
                )
            raise Doubts(self._table.name, found)
        return sample

    def _sampled(self, cells: Cells) -> Iterator[Sampled]:
        tool, content = self._cells.tool(cells), self._contents.of(cells)
        if content.is_void and not self._profile.rules:
            return
        zone = (self._zones.get(tool) or self._zone_of(tool)).zone
        start = self._cells.start(cells, zone)
        duration = self._cells.duration(cells) if self._ends.by_duration else None
        event = self._contents.event(content, tool, from_datetime(start, zone))
        if event.kind is not _IGNORED:
            yield Sampled(event, start, duration)

    def _is_newest_first(self, sample: list[Sampled]) -> bool:
        if self._profile.row_order:
            return self._profile.row_order == "newest_first"
        if is_reversed := is_newest_first([(row.event[:2], row.event.time) for row in sample]):
            name = self._table.name
            self._context.note(
                f"{name}: the rows are newest first, so they are read from the bottom. If that is wrong, set "
                "`row_order`"
            )
        return is_reversed

    def _in_repeated_hours(self) -> Iterator[Event]:
        # If an interval ends when the next one begins, that start shows which of the two times the end is.
        starts: defaultdict[EntityKey, set[int]] = defaultdict(set)
        for (number, cells), time in self._repeated.placed():
            try:
                time = time if isinstance(time, int) else self._place_start(time, cells)
                starts[self._cells.tool(cells), self._contents.of(cells).module].add(time)
                if event := self._read(number, cells, time):
                    yield event
            except BadEvent as error:
                self._refuse(number, error)
        for number, event, both in self._ends.to_place:
            possible = {end for end in (both.earlier, both.later) if end >= event.time} or {both.later}
            if len(possible) > 1:
                possible &= starts[event.tool, event.module]
            try:
                yield self._ends.ending_at(
                    event,
                    possible.pop() if len(possible) == 1 else self._by_setting(both),
                    self._zones[event.tool],
                )
            except BadEvent as error:
                self._refuse(number, error)

    def _place_start(self, both: RepeatedHour, cells: Cells) -> int:
        """An interval that seems to end before it starts began before the clocks went back."""
        zone = self._zones[self._cells.tool(cells)].zone
        start = self._cells.start(cells, zone)
        end, _ = self._cells.end(cells, start, zone)
        return both.earlier if end and not end.tzinfo and end < start else self._by_setting(both)

    def _by_setting(self, both: RepeatedHour) -> int:
        if self._profile.repeated_hour is None:
            raise BadEvent(
                f"{str(both).partition(';')[0]}, and the rows around it do not show which time is meant. "
                "Set --repeated-hour (`repeated_hour` in a profile) to earlier or later, or check `timezone`"
            )
        return both.earlier if self._profile.repeated_hour == "earlier" else both.later

    def _refuse(self, number: int, error: BadEvent | str) -> None:
        self._context.problems.add(self._table.place(number), error)


def _padded(cells: Cells, width: int) -> Cells:
    if any(str(cell).strip() for cell in cells[width:]):
        raise BadEvent(
            f"the row has {len(cells)} cells and the header {width}. "
            "If a text contains the separator, put that text in quotes"
        )
    return [*cells[:width], *[""] * (width - len(cells))]
