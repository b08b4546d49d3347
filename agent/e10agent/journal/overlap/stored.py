"""What the database has of one entity, in and around the range of time that a file covers.

`Stored` is given every stored row of the entity, but keeps only these:

- the rows inside the file's range
- the nearest row before it and after it, for each *aspect*: states, intervals, cycles, rejects or
  measurements
- the rows that have one of the file's ids
- the first and last time of each import, and of the live sources

From the last of these it works out which time is *confirmed*. Suppose that January and March were imported as
two files. The database has no row in February, but neither import says anything about February. So February
is not confirmed, and a third file may add it without a clash.

The counting rules are not repeated here. When a question needs the state at some time, the entity is
replayed.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache
from operator import attrgetter

import orjson

from e10agent.e10.events import Event, Kind, is_sent
from e10agent.e10.fleet import Fleet
from e10agent.e10.identity import voids_event
from e10agent.e10.ledger import Period
from e10agent.e10.states import UNKNOWN
from e10agent.e10.timeline import Span
from e10agent.journal.correction import FOREVER, Change
from e10agent.times import SECOND

# One thing that a row can be about. The flag is True for the MES's states, which are separate from the
# tool's.
Aspect = tuple[str, bool]
POINTS, INTERVALS = "points", "intervals"
CYCLES, REJECTS, SAMPLES = ("cycles", False), ("rejects", False), ("samples", False)
_OF_BOTH_SIDES = (Kind.COVERAGE, Kind.VOIDED)


# A row of the file, and whether it is new to the database.
FileRow = tuple[Event, bool]


@dataclass(slots=True, eq=False, frozen=True)
class StoredRow:
    seq: int
    # The import that stored the row. It is None for a live row.
    batch: int | None
    event: Event
    # The batch of the last import that repeated this row, or 0.
    repeater: int

    @property
    def batches(self) -> tuple[int | None, ...]:
        """The import that stored the row, and the last import that repeated it."""
        return (self.batch, self.repeater) if self.batch and self.repeater else (self.batch,)

    @property
    def time(self) -> int:
        return self.event.time


def aspects_of(event: Event) -> Iterator[Aspect]:
    if event.state and event.kind is not Kind.RELEASE:
        yield POINTS if event.end is None else INTERVALS, event.mes
    if event.cycles or event.cycle_count is not None:
        yield CYCLES
    if event.rejects or event.reject_count is not None:
        yield REJECTS
    if event.measurements:
        yield SAMPLES


def end_of(event: Event) -> int:
    """Return the event's end. An event of zero length lasts 1 µs here, so that it can overlap others."""
    return max(event.end or event.time, event.time + 1)


class Stored:
    """Pass every row of the entity to `add`, in arrival order, before asking any question."""

    def __init__(
        self,
        file_events: Sequence[Event],
        read_again: Callable[[], Iterable[Event]],
        voids: Sequence[Change],
        last_contacts: Mapping[str, int],
        *,
        compacted_before: int,
        imports_confirm: bool,
    ) -> None:
        """`file_events` are the file's events of the entity, and `voids` are the entity's voided ranges."""
        self.imports_confirm = imports_confirm
        sent = [event for event in file_events if is_sent(event)] or file_events
        self.first, self.end = min(event.time for event in sent), max(map(end_of, sent))
        self.compacted_before, self.earliest = compacted_before, FOREVER
        # The rows that the file has too, and the rows inside its range that a void of single events took.
        self.repeated: set[StoredRow] = set()
        self.voided: set[StoredRow] = set()
        self.by_id: dict[str, StoredRow] = {}
        self.losses: set[int] = set()
        # The last contact with the live source of the tool (False) and of the MES (True). Later time is
        # unknown.
        self.last_contact: dict[bool, int] = {}
        # How many rows of each batch are outside the file's range.
        self.outside: Counter[int | None] = Counter()
        self._ids = {event.id for event in file_events}
        self._read_again, self.voids, self._last_contacts = read_again, voids, last_contacts
        self._inside: dict[int, list[StoredRow]] = defaultdict(list)
        self._before: dict[Aspect, StoredRow] = {}
        self._after: dict[Aspect, StoredRow] = {}
        self._reaches: dict[tuple[Aspect, int | None], tuple[int, int]] = {}
        # For each void's `seq` and each aspect: the time of the first row that counts after the range begins.
        self._resumed: dict[tuple[int, Aspect], int] = defaultdict(lambda: FOREVER)
        self.rows, self.spans, self.confirmed = cache(self._rows), cache(self._spans), cache(self._confirmed)

    def not_repeating(self, rows: set[StoredRow]) -> "Stored":
        """Return a copy in which these are ordinary rows that the file lacks, and can clash with."""
        other = copy(self)
        other.repeated, other.voided = self.repeated - rows, self.voided - rows
        other.rows = cache(other._rows)
        return other

    def add(self, row: StoredRow, *, is_repeated: bool) -> None:
        event, time = row.event, row.event.time
        if is_repeated:
            self.repeated.add(row)
        self.earliest = min(self.earliest, time)
        if event.kind is Kind.SUMMARY:
            self._add_summary(event)
        elif event.kind is Kind.LOST:
            self.losses.add(time)
        elif event.kind is Kind.VOID:
            self.voided.update(earlier for earlier in self.at(time) if voids_event(event, earlier.event))
        if is_sent(event) or event.kind is Kind.STATE:
            self._resume_after_voids(row)
        if not is_sent(event):
            return
        if event.id and event.id in self._ids:
            self.by_id.setdefault(event.id, row)
        is_inside = time < self.end and end_of(event) > self.first
        if is_inside:
            self._inside[time].append(row)
        else:
            self.outside[row.batch] += 1
        # A live state is confirmed until the last contact with its source.
        reach = max(event.end or time, 0 if row.batch else self._last_contacts.get(event.source, 0))
        if event.source and not row.batch:
            self.last_contact[event.mes] = max(reach, self.last_contact.get(event.mes, 0))
        for aspect in aspects_of(event):
            for batch in row.batches:
                self._extend_reach(aspect, batch, time, reach)
            if time >= self.end and (aspect not in self._after or time < self._after[aspect].time):
                self._after[aspect] = row
            elif not is_inside and time < self.first and time >= self._before.get(aspect, row).time:
                self._before[aspect] = row

    def _resume_after_voids(self, row: StoredRow) -> None:
        for void in self.voids:
            # A live or posted event that arrived after the void counts, even if it is within the range.
            since = void.start if row.seq > void.seq and not row.batch else void.end
            for aspect in aspects_of(row.event):
                if since <= row.time < self._resumed[void.seq, aspect]:
                    self._resumed[void.seq, aspect] = row.time

    def _add_summary(self, summary: Event) -> None:
        """Note that the live source of a summarised state still confirms that state."""
        for mes, source in zip((False, True), orjson.loads(summary.note)["sources"], strict=True):
            if source:
                reach = max(summary.time, self._last_contacts.get(source, 0))
                self.last_contact[mes] = max(reach, self.last_contact.get(mes, 0))
                self._extend_reach((POINTS, mes), None, summary.time, reach)

    def _extend_reach(self, aspect: Aspect, batch: int | None, time: int, reach: int) -> None:
        first, last = self._reaches.get((aspect, batch), (time, reach))
        self._reaches[aspect, batch] = min(first, time), max(last, reach)

    def at(self, time: int) -> Sequence[StoredRow]:
        """Return the rows of an instant within the file's range, in arrival order, with the void ones."""
        return self._inside.get(time, ())

    def is_replaceable(self, row: StoredRow) -> bool:
        """Whether the row is in the file's range, allowing for rounding, or has one of the file's ids."""
        is_near = self.first - SECOND + 1 < end_of(row.event) and row.time < self.end + SECOND - 1
        return is_near or self.by_id.get(row.event.id) is row

    def inside(self) -> list[StoredRow]:
        return [row for time in sorted(self._inside) for row in self._inside[time] if row not in self.voided]

    def neighbours(self, aspect: Aspect) -> tuple[StoredRow | None, StoredRow | None]:
        """Return the nearest row before the file's range, and the nearest row after it."""
        return self._before.get(aspect), self._after.get(aspect)

    def reach(self, aspect: Aspect, batch: int | None) -> tuple[int, int]:
        """Return the first and the last time at which an import has a row of this aspect."""
        return self._reaches[aspect, batch]

    @property
    def has_states(self) -> bool:
        return any(name in (POINTS, INTERVALS) for (name, _), _ in self._reaches)

    def span_at(self, mes: bool, time: int) -> Span | None:
        """Return the stored state at `time` with its start and end, or None if it is unknown."""
        spans = self.spans(mes)
        index = bisect_right(spans, time, key=attrgetter("start")) - 1
        return spans[index] if index >= 0 and time < spans[index].end else None

    def known(self, mes: bool) -> list[tuple[int, int]]:
        """Return the ranges in which the state is both known and confirmed, in order."""
        confirmed = self.confirmed((POINTS, mes), (INTERVALS, mes))
        if not any(start < self.end and end > self.first for start, end in confirmed):
            return []
        unknown = complement(joined((span.start, span.end) for span in self.spans(mes)))
        return complement(joined([*unknown, *complement(confirmed)]))

    def _rows(self, aspect: Aspect) -> list[StoredRow]:
        """Return the rows in the file's range and the nearest on either side, sorted by time."""
        rows = [*self.neighbours(aspect), *(row for row in self.inside() if aspect in aspects_of(row.event))]
        return sorted(filter(None, rows), key=attrgetter("time"))

    def _spans(self, mes: bool) -> list[Span]:
        fleet = Fleet()
        fleet.extend(
            event for event in self._read_again() if event.mes == mes or event.kind in _OF_BOTH_SIDES
        )
        period = Period(self.first, FOREVER)
        spans = (span for timeline in fleet.timelines.values() for span in timeline.spans(period))
        return [span for span in spans if span.state is not UNKNOWN and span.start < span.end]

    def _confirmed(self, *aspects: Aspect) -> list[tuple[int, int]]:
        """Return the confirmed ranges: from the first to the last row of each import and of the live sources.

        Voided ranges are left out.
        """
        reaches: dict[int | None, list[int]] = defaultdict(list)
        for (aspect, batch), reach in self._reaches.items():
            if aspect in aspects and (self.imports_confirm or not batch):
                reaches[batch] += reach
        ranges, ends = [], {void.seq: self._end_of_void(void, aspects) for void in self.voids}
        if self.compacted_before and reaches:
            # The first import or source may have had earlier rows, which are now in the summary.
            min(reaches.values(), key=min).append(self.compacted_before)
        for batch, times in reaches.items():
            voided = [(void.start, ends[void.seq]) for void in self.voids if void.seq > (batch or 0)]
            ranges += complement(joined([(-FOREVER, min(times)), *voided, (max(times), FOREVER)]))
        return joined(ranges)

    def _end_of_void(self, void: Change, aspects: Sequence[Aspect]) -> int:
        """Return when the time after a voided range is confirmed again.

        For states, that is at the next state. The state from before the range says nothing about the time
        after it.
        """
        resumed = min(self._resumed[void.seq, aspect] for aspect in aspects)
        return resumed if any(name in (POINTS, INTERVALS) for name, _ in aspects) else min(resumed, void.end)


def joined(ranges: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    found: list[tuple[int, int]] = []
    for start, end in sorted(ranges):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def complement(ranges: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    edges = [-FOREVER, *(edge for one in ranges for edge in one), FOREVER]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


def meets(ranges: Sequence[tuple[int, int]], start: int, end: int) -> bool:
    index = bisect_right(ranges, (end - 1, FOREVER)) - 1
    return index >= 0 and ranges[index][1] > start
