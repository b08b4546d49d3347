"""One tool's rows in a file, against those in the database."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from itertools import starmap, zip_longest
from operator import eq
from typing import NamedTuple

from e10agent.e10.events import UNCOUNTED, Event, Kind, entity_name
from e10agent.e10.identity import copy_key
from e10agent.errors import UserError
from e10agent.journal.compactions import Compactions
from e10agent.journal.correction import FOREVER, Action, Change, Correction
from e10agent.journal.coverage import void_key
from e10agent.journal.imports import last_repeater
from e10agent.journal.overlap.clashes import Clashes
from e10agent.journal.overlap.filling import filled
from e10agent.journal.overlap.instants import reordered
from e10agent.journal.overlap.stored import POINTS, Stored, StoredRow, is_sent
from e10agent.journal.reading import Tail
from e10agent.journal.row_set import RowSet
from e10agent.journal.rows import events_at
from e10agent.times import format_time


class Clash(NamedTuple):
    # None where the file lacks a row of an import that it otherwise repeats.
    filed: Event | None
    stored: StoredRow


@dataclass
class Sifted:
    to_store: list[Event] = field(default_factory=list)
    # How many of the file's rows met each fate, by the names in `ImportResult`.
    counts: Counter[str] = field(default_factory=Counter)
    clashes: list[Clash] = field(default_factory=list)
    # What earlier imports said, and the file would take the place of.
    superseded: list[StoredRow] = field(default_factory=list)
    # Imported rows that are stored again, since the file has further rows among them within their instant.
    moved: list[StoredRow] = field(default_factory=list)
    # The `seq` of the stored rows that the file has too.
    repeated: list[int] = field(default_factory=list)
    # How many other rows the superseded imports have of the same entities, outside the file's stretch.
    beyond: int = 0


class Sifter:
    def __init__(self, tail: Tail, last_contacts: Mapping[str, int]) -> None:
        self._tail, self._last_contacts, self._replacing = tail, last_contacts, False
        self._voids, self._compactions = tail.revisions.voids, Compactions(tail.connection, tail.revisions)
        self._repeater = last_repeater(tail.connection, tail.revisions.undone_imports)
        self._derived = Counter(map(copy_key, tail.voided_ranges()))

    def without(self, rows: Iterable[int]) -> "Sifter":
        """For --replace. What is left of the imports says nothing of the file's stretch."""
        sifter, replacing = copy(self), Correction(Action.REPLACE, (), "", withdrawn=RowSet.of(rows))
        sifter._tail, sifter._replacing = self._tail.supposing(replacing), True
        return sifter

    def sift(self, tool: str, events: Sequence[Event], *, fill: bool) -> Sifted:
        if self._is_stored_exactly(tool, events):
            counts = Counter(already_there=sum(event.kind not in UNCOUNTED for event in events))
            return Sifted(counts=counts, repeated=list(self._tail.row_numbers(tool, None)))
        filed: dict[str, list[Event]] = defaultdict(list)
        for event in events:
            filed[event.module].append(event)
        stored = {module: self._stored(tool, module, own) for module, own in filed.items()}
        sifted = Sifted()
        unmatched, voided = self._read(tool, events, stored, sifted.repeated)
        for module, own in filed.items():
            marked = _marked(own, stored[module], unmatched, voided, sifted.counts)
            _judge(marked, stored[module], sifted, fill=fill)
        return sifted

    def _is_stored_exactly(self, tool: str, events: Sequence[Event]) -> bool:
        """The usual repeat, seen in half the time of a comparison. It stops at the first row that differs."""
        tail = self._tail
        if (
            self._replacing
            or tool in tail.revisions.changed_tools
            or len(seqs := tail.row_numbers(tool, None)) != len(events)
        ):
            return False
        return all(starmap(eq, zip_longest(events, events_at(tail.connection, seqs, left_out=()))))

    def _stored(self, tool: str, module: str, filed: Sequence[Event]) -> Stored:
        # A range that was voided before a module's first event says nothing of that module.
        begun = {event.key for event in self._tail.derived_events(tool, module)}
        voids = [
            void
            for void in self._voids
            if void.selects(Event(tool, module, void.start))
            and (void.start == -FOREVER or void_key(void) in begun)
        ]
        events = partial(self._live_events if self._replacing else self._tail.tool_events, tool, module)
        stored = Stored(filed, events, voids, self._last_contacts, imports_confirm=not self._replacing)
        stored.compacted_before = self._compactions.of((tool, module))
        return stored

    def _live_events(self, tool: str, module: str) -> Iterator[Event]:
        for seq, batch, raw in self._tail.stored_rows(tool):
            if (
                not batch
                and (event := self._tail.revisions.effective(seq, raw))
                and event[:2] == (tool, module)
            ):
                yield event

    def _read(
        self, tool: str, events: Sequence[Event], stored: Mapping[str, Stored], repeated: list[int]
    ) -> tuple[Counter[int], dict[int, Change]]:
        """Feeds `stored`. Gives how often each of the file's rows is stored, and the void that hides any.

        A row may rightly stand twice, as in PRD, UDT, PRD. It is known again as it was imported, and as a
        rename or a remap has left it.
        """
        revisions, wanted = self._tail.revisions, set(map(copy_key, events))
        # The row of an interval that had no end yet stands for the finished one.
        finished = {event[:4] for event in events if event.end is not None}
        found, voided = Counter(self._derived), {}
        for seq, batch, raw in self._tail.stored_rows(tool):
            event, as_stored = revisions.corrected(seq, raw), copy_key(raw)
            if event is None:
                for void in self._voids if as_stored in wanted else ():
                    if void.seq > seq and void.selects(
                        Event(*revisions.renamed(raw[:2], seq, void.seq), raw.time)
                    ):
                        voided[as_stored] = void
                continue
            known_as = as_stored if event is raw or as_stored in wanted else copy_key(event)
            if is_repeated := known_as in wanted:
                found[known_as] += 1
                repeated += [seq] if batch else []
            if event.tool == tool and event.module in stored:
                is_unfinished = event.end is None and not event.cycles and event[:4] in finished
                stored[event.module].add(
                    StoredRow(seq, batch, event, is_repeated or is_unfinished, self._repeater(seq))
                )
        return found, voided


def _marked(
    filed: Sequence[Event],
    stored: Stored,
    unmatched: Counter[int],
    voided: Mapping[int, Change],
    counts: Counter[str],
) -> list[tuple[Event, bool]]:
    """Each row that is not left out, with whether it is new."""
    marked, hidden = [], {}
    for event in filed:
        known_as = copy_key(event)
        if unmatched[known_as] > 0:
            unmatched[known_as] -= 1
            counts["already_there"] += event.kind not in UNCOUNTED
            marked.append((event, False))
        elif event.time < stored.compacted_before:
            counts["too_old"] += event.kind not in UNCOUNTED
        else:
            if event.kind is Kind.SUMMARY and (stored.compacted_before or stored.earliest < event.time):
                raise UserError(
                    f"the export has a summary of {entity_name(*event[:2])} up to {format_time(event.time)}, "
                    "and the database has its own history of that time; the two can't be joined"
                )
            if known_as in voided:
                hidden[len(marked)] = voided[known_as]
            marked.append((event, True))
    # Voided rows stay void, unless the file tells their stretch anew: then it is needed whole.
    news = [
        event for n, (event, is_new) in enumerate(marked) if is_new and n not in hidden and is_sent(event)
    ]
    retold = {
        number for number, void in {a.seq: a for a in hidden.values()}.items() if any(map(void.selects, news))
    }
    still_void = {n for n, void in hidden.items() if void.seq not in retold}
    counts["still_void"] += len(still_void)
    return [row for n, row in enumerate(marked) if n not in still_void]


def _judge(marked: list[tuple[Event, bool]], stored: Stored, sifted: Sifted, *, fill: bool) -> None:
    again: set[int] = set()
    for instant in [] if fill else list(reordered(marked, stored)):
        if instant.is_insertion:
            again.update(instant.filed)
            sifted.moved += instant.stored
            continue
        # In another order they are other rows.
        for old in instant.stored:
            old.is_repeated = old.is_void = False
        for index in instant.filed:
            sifted.counts["already_there"] -= not marked[index][1]
            marked[index] = marked[index][0], True
    new = [event for event, is_new in marked if is_new]
    clashes = Clashes(stored)
    found = [Clash(event, row) for event in new if is_sent(event) and (row := clashes.of(event))]
    superseded = _superseded(marked, stored, found)
    sifted.superseded += superseded
    sifted.beyond += sum(stored.outside[batch] for batch in {row.batch for row in superseded})
    if fill:
        kept = list(filled(stored, marked)) if new or not stored.imports_confirm else []
        sifted.to_store += (event for event, _ in kept)
        sifted.counts["added"] += sum(event.kind not in UNCOUNTED for event, _ in kept)
        sifted.counts["in_known_time"] += sum(event.kind not in UNCOUNTED for event in new) - sum(
            is_row and event.kind not in UNCOUNTED for event, is_row in kept
        )
        return
    named = {clash.stored for clash in found}
    lacking = (row for row in superseded if row not in named and row.event.kind is not Kind.RELEASE)
    sifted.clashes += [*found, *(Clash(None, row) for row in lacking)]
    sifted.counts["added"] += sum(event.kind not in UNCOUNTED for event in new)
    sifted.to_store += (event for index, (event, is_new) in enumerate(marked) if is_new or index in again)
    sifted.to_store += _ends_of_voids(marked, stored)


def _ends_of_voids(marked: list[tuple[Event, bool]], stored: Stored) -> Iterator[Event]:
    """A file with new states in a voided range, and a state before it, makes the range known again."""
    states = [(event, is_new) for event, is_new in marked if event.state and is_sent(event)]
    for void in stored.voids:
        news = [event for event, is_new in states if is_new and void.selects(event)]
        if news and any(event.time < void.start for event, _ in states):
            yield Event(*news[0][:2], void.start, kind=Kind.REGAINED, key=void_key(void), mes=news[0].mes)


def _superseded(marked: list[tuple[Event, bool]], stored: Stored, found: list[Clash]) -> list[StoredRow]:
    """The imported rows that clash, and those that the file lacks of the imports that it is a version of."""
    inside = stored.inside()
    repeated = {batch for row in inside if row.is_repeated for batch in row.batches}
    batches = (repeated | {batch for clash in found for batch in clash.stored.batches}) - {None}
    # `between_rows` puts one row far before the intervals, in every file.
    first = min((event.time for event, _ in marked if event.end is not None), default=stored.first)
    if sum(event.time < first for event, _ in marked) > 1:
        first = stored.first
    rows = [
        row
        for row in inside
        if batches.intersection(row.batches) and not row.is_repeated and row.time >= first
    ]
    if stored.imports_confirm:
        rows += (row for row in _moved_at_edges(marked, stored) if row.batch and row.batch in repeated)
    # Another file's such row says what this one does of the time between its intervals.
    betweens = {event.between for event, _ in marked if event.between}
    rows = [row for row in rows if row.event.end is not None or row.event.state not in betweens]
    rows += (clash.stored for clash in found if clash.stored.batch and stored.is_replaceable(clash.stored))
    return list(dict.fromkeys(rows))


def _moved_at_edges(marked: list[tuple[Event, bool]], stored: Stored) -> Iterator[StoredRow]:
    """A first or last row whose time was edited inwards leaves its old self outside the file's stretch."""
    ordered = sorted(marked, key=lambda row: row[0].time)
    for side, (event, is_new) in enumerate(ordered[:1] + ordered[-1:]):
        neighbour = stored.neighbours((POINTS, event.mes))[side]
        if (
            is_new
            and neighbour
            and neighbour.time == stored.reach((POINTS, event.mes), neighbour.batch)[side]
            and copy_key(neighbour.event._replace(time=event.time)) == copy_key(event)
        ):
            yield neighbour
