"""Maps a row's *content* to an event. The content is every cell that is read, except the tool and the times.

Most tables repeat a few contents many times, and mapping is slow. So each content is mapped once and cached.
For example, all rows with the state `Down` and the reason `Leak` share one `Content`. The event of each row
is its own tool and time, followed by the cached fields. Nothing in a `Content` may depend on the tool or the
time.
"""

from contextlib import suppress
from enum import Enum, auto
from operator import itemgetter

from e10agent.e10.events import ROW_RULE, Event, Origin
from e10agent.e10.states import SDT, UDT, parse_substate
from e10agent.errors import BadEvent
from e10agent.files.cells import Remembered, is_blank, keyword_cell
from e10agent.files.columns import hints
from e10agent.files.columns.layout import Layout
from e10agent.files.columns.tickets import is_withdrawn
from e10agent.files.context import ReadContext
from e10agent.files.events.records import CellReader, Cells
from e10agent.mapping.mapper import Mapper, UnmappedState, name_of
from e10agent.text import match_key, text_of

# A key of `states` that no cell can hold, for the profile's `row_state`.
_ROW_STATE = "\1"
_TOOL_AND_TIME_FIELDS = {"tool", "site", "time", "date", "year", "month", "day", "end", "end_date"}
_TOOL_AND_TIME_FIELDS |= {"duration", "duration_minutes"}
# A row with one of these fields is an event even if it has no signal.
_COUNTED = frozenset(("reason", "cycles", "cycle_count", "rejects", "reject_count", "measurements"))
_REMEMBERED, _LONGEST_REMEMBERED = 20_000, 300


class Edge(Enum):
    """The kind of a row, if the profile has `pairs`."""

    START = auto()
    END = auto()
    PLAIN_STATE = auto()
    IGNORED = auto()


class Content:
    """What a row says apart from its tool and times. Rows that say the same share one `Content`.

    `after_time` and `edge` are filled in when they are first needed.
    """

    __slots__ = ("after_time", "edge", "is_no_failure", "is_void", "module", "record")

    def __init__(self, record: dict[str, object]) -> None:
        self.module = name_of(record["module"], "module") if "module" in record else ""
        self.record = record
        # The row gives no event.
        self.is_void = False
        # The table has a column that ticks the failures, and this row has no tick.
        self.is_no_failure = False
        # The fields of the `Event` that come after `time`.
        self.after_time: tuple[object, ...] = ()
        self.edge: tuple[Edge, str] | None = None


class Contents:
    def __init__(self, layout: Layout, cells: CellReader, context: ReadContext) -> None:
        self._cells, self._columns = cells, layout.table.columns
        self._profile = profile = layout.profile
        if profile.row_state:
            profile = profile.model_copy(update={"states": {_ROW_STATE: profile.row_state} | profile.states})
        self.mapper = Mapper(context.config, profile)
        self._ignored: list[Event] = []
        self.mapper.on_ignored = self._ignored.append
        pairs, columns = profile.pairs, self._columns
        sides = ((Edge.START, pairs.start), (Edge.END, pairs.end)) if pairs else ()
        self._edges = {match_key(value): edge for edge, values in sides for value in values}
        content_columns = [at for name, at in columns.fields.items() if name not in _TOOL_AND_TIME_FIELDS]
        content_columns += (
            *columns.measurements.values(),
            *columns.pairing,
            *columns.signals.values(),
            *columns.tagging,
        )
        # One index is repeated, because `itemgetter` returns a tuple only for two or more.
        self._content_cells = (
            itemgetter(*content_columns, content_columns[0]) if content_columns else lambda cells: ()
        )
        self._stated = set(map(match_key, self._profile.states))
        # The statuses for which rows were left out.
        self.withdrawn: dict[str, None] = {}
        self._is_withdrawn = Remembered(is_withdrawn)
        self._says_no = Remembered(lambda mark: not mark or hints.NO.are_all_of(mark))
        self._known: dict[tuple[str, ...], Content] = {}

    def of(self, cells: Cells) -> Content:
        key = self._content_cells(cells)
        try:
            if known := self._known.get(key):
                return known
            # Only text cells are cached, because 1 and True would be the same key.
            is_kept = len(self._known) < _REMEMBERED and len("".join(key)) < _LONGEST_REMEMBERED
        except TypeError:
            is_kept = False
        content = self._content(cells)
        if is_kept:
            self._known[key] = content
        return content

    def _content(self, cells: Cells) -> Content:
        content = Content(record := self._cells.record(cells))
        if self._profile.rules:
            content.is_void = not record["signals"] and _COUNTED.isdisjoint(record)
        fields = self._columns.fields
        if (
            "ticket_status" in fields
            and self._is_withdrawn[status := self._cells.answer(cells, "ticket_status")]
        ):
            content.is_void, self.withdrawn[status] = True, None
        if "failure_mark" in fields:
            mark = self._cells.answer(cells, "failure_mark")
            is_stated = match_key(self._cells.answer(cells, "state")) in self._stated
            content.is_no_failure = not is_stated and self._says_no[mark]
        return content

    def event(self, content: Content, tool: str, time: int) -> Event:
        """Return the row's event. Its kind is `IGNORED` if the row has nothing but an ignored state."""
        if content.after_time:
            return tuple.__new__(Event, (tool, content.module, time) + content.after_time)  # noqa: RUF005
        record = content.record
        by_row_state = self._profile.row_state and is_blank(record.get("state"))
        stated = record | {"state": _ROW_STATE} if by_row_state else record
        event = self.mapper.event(stated, tool, time) or self._ignored.pop()
        if by_row_state:
            substate = parse_substate(name_of(record.get("substate"), "substate"))
            event = event._replace(origin=Origin("", self._profile.name, substate, ROW_RULE).text)
        if content.is_no_failure and event.state is UDT:
            # The origin is removed, because a remap would use it to make the event a failure again.
            event = event._replace(state=SDT, substate="", origin="")
        content.after_time = event[3:]
        return event

    def edge(self, content: Content, cells: Cells) -> tuple[Edge, str]:
        """Return the kind of the row, and the key that a start shares with its end."""
        if content.edge is None:
            header = self._columns.header
            word, *key = (text_of(keyword_cell(cells[at]), header[at]) for at in self._columns.pairing)
            content.edge = self._edge(content, word), "/".join(map(match_key, key))
        return content.edge

    def _edge(self, content: Content, word: str) -> Edge:
        edge, state = self._edges.get(match_key(word)), text_of(content.record.get("state"), "state")
        if edge is None:
            if state:
                return Edge.PLAIN_STATE
            raise BadEvent(
                f"{word[:60]!r} is neither a start nor an end. Add it to `start` or `end` under `pairs` in "
                "the profile"
            )
        if edge is Edge.START:
            return edge if self.event(content, "", 0).state else Edge.IGNORED
        with suppress(UnmappedState):
            if state and self.mapper.state(state)[0] is None:
                return Edge.IGNORED
        return edge
