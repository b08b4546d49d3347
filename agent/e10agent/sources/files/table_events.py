"""From a table's rows to events."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from itertools import islice

from e10agent.e10.events import Event
from e10agent.errors import BadEvent, UserError
from e10agent.sources.files.cells import Remembered, is_blank, keyword_cell, text_cell
from e10agent.sources.files.clock import LocalTimes
from e10agent.sources.files.context import PROGRESS_EVERY, ReadContext
from e10agent.sources.files.headers import header_key, zone_in
from e10agent.sources.files.intervals import Intervals, unfinished
from e10agent.sources.files.order import RepeatedHours, backwards, is_newest_first
from e10agent.sources.files.plausibility import Sampled, durations_look_back, implausibilities, twin_names
from e10agent.sources.files.records import CellReader, Cells
from e10agent.sources.files.tables import Table
from e10agent.sources.mapping import Mapper, UnmappedState, match_key, name_of
from e10agent.text import counted, text_of
from e10agent.times import RepeatedHour, from_datetime, to_datetime

_SAMPLED_ROWS = 1000
_FOOTER = re.compile(
    r"(?i)\(?\d+ (rows?|records?)\b|(report )?(generated|exported|printed|created)[ :]|page \d|end of "
)
_TOTALS = frozenset(("total", "totals", "grandtotal", "sum", "summe", "合计", "合計", "总计", "總計", "합계"))
# A key of `states` that no cell can hold, for the profile's `row_state`.
_ROW_STATE = "\1"


class RowReader:
    def __init__(self, table: Table, context: ReadContext, intervals: Intervals) -> None:
        self._table, self._context, self._intervals = table, context, intervals
        self._profile = profile = context.profile
        self._columns = columns = table.columns
        if profile.row_state:
            profile = profile.model_copy(update={"states": {_ROW_STATE: profile.row_state} | profile.states})
        self._mapper = Mapper(context.config, profile)
        self._ignored: deque[Event] = deque(maxlen=1)
        self._mapper.on_ignored = self._ignored.append
        filled = (cells for _, cells in table.rows() if not isinstance(cells, BadEvent) and any(cells))
        self._sample = list(islice(filled, _SAMPLED_ROWS))
        self._cells = CellReader(table, self._sample, context)
        self._has_ends = "end" in columns.fields or "duration" in columns.fields
        self._by_duration = columns.has("duration") and not columns.has("end")
        # In the native form, a row without an end is a change of state among intervals.
        is_native = columns.is_native("time") and not self._by_duration and not intervals.between
        self._only_intervals = not is_native and (columns.has("end") or columns.has("duration"))
        self._edges = {
            match_key(value): is_start
            for is_start, values in ((True, profile.pairs.start), (False, profile.pairs.end))
            for value in values
        } if profile.pairs else {}  # fmt: skip
        self._zones: dict[str, LocalTimes] = {}
        self._shared_zones = cache(LocalTimes)
        self._keys = Remembered(match_key)
        self._repeated: RepeatedHours[tuple[int, Cells]] = RepeatedHours()
        self._ends_to_place: list[tuple[int, Event, RepeatedHour]] = []
        self._without_end: list[tuple[int, Event]] = []

    def events(self) -> Iterator[Event]:
        table, context, width = self._table, self._context, len(self._columns.header)
        sample = list(self._sampled())
        self._raise_doubts(sample)
        turned, bottom = self._is_newest_first(sample), 0
        for count, (number, cells) in enumerate(backwards(table.rows()) if turned else table.rows()):
            if not count % PROGRESS_EVERY:
                bottom = max(bottom, number)
                context.progress(table.name, 1 - number / bottom if turned else table.share_read())
            if isinstance(cells, BadEvent):
                self._refuse(number, cells)
                continue
            try:
                if event := self._read(number, cells if len(cells) == width else _fitted(cells, width)):
                    yield event
            except BadEvent as error:
                if not self._is_decoration(number, cells):
                    self._refuse(number, error)
        yield from self._in_repeated_hours()
        yield from self._still_open()
        if twins := twin_names(self._zones):
            context.note(f"{table.name}: these count as different tools: {'; '.join(twins[:10])}")

    def _read(self, number: int, cells: Cells, time: int | None = None) -> Event | None:
        """The row's event, unless it has none or has to wait for the rest of the file."""
        record = self._cells.record(cells)
        tool = self._tool_of(record)
        if not self._context.selects(tool):
            return None
        local = self._zones.get(tool) or self._zone_of(tool)
        start = self._cells.start(cells, local.zone)
        if time is None:
            try:
                time = local.time_of(start)
            except RepeatedHour as both:
                self._repeated.hold((tool, str(record.get("module"))), both, (number, cells))
                return None
            if local.zone is not UTC:
                self._repeated.saw((tool, str(record.get("module"))), time)
        self._context.dates.checked(time)
        if self._edges and self._took_edge(number, cells, record, tool, time):
            return None
        event = self._event(record, tool, time)
        if not self._has_ends:
            return event or (self._ignored.pop() if self._context.keep_ignored else None)
        if event and event.state:
            return self._interval(number, cells, event, start, local)
        # Without its end, a remap would make it a state that holds.
        return event and event._replace(origin="")

    def _event(self, record: dict[str, object], tool: str, time: int) -> Event | None:
        if self._profile.row_state and is_blank(record.get("state")):
            record["state"] = _ROW_STATE
        return self._mapper.event(record, tool, time)

    def _tool_of(self, record: dict[str, object]) -> str:
        named = name_of(record.get("tool"), "tool") if "tool" in self._columns.fields else self._context.tool
        if not named:
            raise BadEvent("the row names no tool")
        return named

    def _zone_of(self, tool: str) -> LocalTimes:
        zone = zone_in(self._columns.title("time")) or self._context.config.zone_of(tool, self._profile)
        self._zones[tool] = self._shared_zones(zone)
        return self._zones[tool]

    def _interval(
        self, number: int, cells: Cells, event: Event, start: datetime, local: LocalTimes
    ) -> Event | None:
        if self._by_duration and (length := self._cells.duration(cells)) is not None:
            return self._intervals.closed(event, self._context.dates.checked(event.time + length))
        try:
            if moment := self._cells.end(cells, start, local.zone):
                return self._ending_at(event, local.time_of(moment))
        except RepeatedHour as both:
            self._ends_to_place.append((number, event, both))
            return None
        except BadEvent:
            if not self._cells.says_no_end(cells):
                raise
        if not self._only_intervals:
            return event
        self._without_end.append((number, event))
        return None

    def _ending_at(self, event: Event, end: int) -> Event:
        if end < event.time:
            start, stop = (to_datetime(time, self._zones[event.tool].zone) for time in (event.time, end))
            raise BadEvent(f"the row ends ({stop:%Y-%m-%d %X}) before it starts ({start:%Y-%m-%d %X})")
        return self._intervals.closed(event, self._context.dates.checked(end))

    def _took_edge(self, number: int, cells: Cells, record: dict[str, object], tool: str, time: int) -> bool:
        """False for a row that is neither a start nor an end, but a plain state."""
        edge, *key = (
            text_of(keyword_cell(cells[at]), self._columns.header[at]) for at in self._columns.pairing
        )
        is_start = self._edges.get(self._keys[edge])
        state = text_of(record.get("state"), "state")
        if is_start is None:
            if state:
                return False
            raise BadEvent(f"{edge[:60]!r} is neither a `start` nor an `end` of the profile's `pairs`")
        start = self._event(record, tool, time) if is_start else None
        if is_start and (start is None or start.state is None):
            return True
        if state and not is_start:
            with suppress(UnmappedState):
                if self._mapper.state(state)[0] is None:
                    return True
        entity = (tool, name_of(record.get("module"), "module"))
        self._intervals.add_edge(
            entity, "/".join(map(self._keys.__getitem__, key)), time, start, (self._table, number)
        )
        return True

    def _sampled(self) -> Iterator[Sampled]:
        for cells in self._sample:
            with suppress(BadEvent):
                cells = _fitted(cells, len(self._columns.header))
                record = self._cells.record(cells)
                tool = self._tool_of(record)
                zone = (self._zones.get(tool) or self._zone_of(tool)).zone
                start = self._cells.start(cells, zone)
                duration = self._cells.duration(cells) if self._by_duration else None
                if event := self._event(record, tool, from_datetime(start, zone)):
                    yield Sampled(event, start, duration)

    def _raise_doubts(self, sample: list[Sampled]) -> None:
        name, columns = self._table.name, self._columns
        if "duration" not in self._profile.fields and durations_look_back(sample):
            raise UserError(
                f"{name}: {columns.title('duration')!r} is the time since the row before, "
                "not until the next. If a row's state begins at its time, give a profile without it: "
                f"`fields: {{time: {columns.title('time')!r}}}`"
            )
        for doubt in implausibilities(
            sample, has_ends=columns.has("end") or self._by_duration or bool(self._edges)
        ):
            self._context.note(f"{name}: {doubt}")

    def _is_newest_first(self, sample: list[Sampled]) -> bool:
        if self._profile.row_order:
            return self._profile.row_order == "newest_first"
        if turned := is_newest_first([(row.event[:2], row.event.time) for row in sample]):
            name = self._table.name
            self._context.note(
                f"{name}: rows are newest first, so read from the bottom; `row_order` changes that"
            )
        return turned

    def _in_repeated_hours(self) -> Iterator[Event]:
        # Where one interval ends as the next begins, that start places the end.
        starts: defaultdict[tuple[str, str], set[int]] = defaultdict(set)
        for (number, cells), time in self._repeated.placed():
            try:
                time = time if isinstance(time, int) else self._place_start(time, cells)
                record = self._cells.record(cells)
                starts[self._tool_of(record), name_of(record.get("module"), "module")].add(time)
                if event := self._read(number, cells, time):
                    yield event
            except BadEvent as error:
                self._refuse(number, error)
        for number, event, both in self._ends_to_place:
            possible = {end for end in (both.earlier, both.later) if end >= event.time} or {both.later}
            if len(possible) > 1:
                possible &= starts[event.tool, event.module]
            try:
                yield self._ending_at(event, possible.pop() if len(possible) == 1 else self._by_setting(both))
            except BadEvent as error:
                self._refuse(number, error)

    def _place_start(self, both: RepeatedHour, cells: Cells) -> int:
        """An interval that seems to end before it starts began before the clocks went back."""
        zone = self._zones[self._tool_of(self._cells.record(cells))].zone
        start = self._cells.start(cells, zone)
        end = self._cells.end(cells, start, zone)
        return both.earlier if end and not end.tzinfo and end < start else self._by_setting(both)

    def _by_setting(self, both: RepeatedHour) -> int:
        if self._profile.repeated_hour is None:
            raise BadEvent(
                f"{str(both).partition(';')[0]}, and the rows around it don't tell which is meant; "
                "set --repeated-hour (`repeated_hour` in a profile) to earlier or later, or check `timezone`"
            )
        return both.earlier if self._profile.repeated_hour == "earlier" else both.later

    def _still_open(self) -> Iterator[Event]:
        """An entity's last interval may lack its end: a plain state, which the finished row later covers."""
        latest = dict(self._intervals.latest_start)
        for _, event in self._without_end:
            latest[event.tool, event.module] = max(event.time, latest.get((event.tool, event.module), 0))
        places = []
        for number, event in self._without_end:
            if event.time < latest[event.tool, event.module]:
                self._refuse(number, "the row has no end, though later rows of its tool follow")
            else:
                places.append(self._table.place(number))
                self._intervals.latest_start[event.tool, event.module] = event.time
                yield unfinished(event)
        if places:
            self._context.note(
                f"{counted(len(places), 'row')} with no end yet, first at {places[0]}: still going on"
            )

    def _is_decoration(self, number: int, cells: Cells) -> bool:
        """Of a row that failed: it is empty, a comment, the header again, units, a total or a footer."""
        texts = [text for cell in cells if (text := str(text_cell(cell)))]
        keys = [key for text in texts if (key := header_key(text))]
        if not keys or texts[0].startswith(("# ", "```")):
            return True
        if keys == [key for name in self._columns.header if (key := header_key(name))]:
            return True
        if self._is_row_of_units(cells):
            return True
        if len(texts) == 1 and _FOOTER.match(texts[0]):
            self._context.note(f"{self._table.place(number)}: left out {texts[0][:60]!r}")
            return True
        at = self._columns.fields["time"]
        if not _TOTALS.isdisjoint(keys) and (
            at >= len(cells) or header_key(str(cells[at])) in ("", *_TOTALS)
        ):
            self._context.note(f"{self._table.place(number)}: left out a row of totals")
            return True
        return False

    def _is_row_of_units(self, cells: Cells) -> bool:
        """Directly below the header, with no tool and not one digit."""
        at = self._columns.fields.get("tool", len(cells))
        has_tool = at < len(cells) and not is_blank(cells[at])
        has_digit = any(character.isdecimal() for cell in cells for character in str(cell))
        return cells == self._sample[0] and at < len(cells) and not has_tool and not has_digit

    def _refuse(self, number: int, error: BadEvent | str) -> None:
        self._context.problems.add(self._table.place(number), error)


def _fitted(cells: Cells, width: int) -> Cells:
    if any(str(cell).strip() for cell in cells[width:]):
        raise BadEvent(
            f"the row has {len(cells)} cells and the header {width}; is a separator in a text unquoted?"
        )
    return [*cells[:width], *[""] * (width - len(cells))]
