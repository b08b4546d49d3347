"""Reads one tool's stored rows, to compare them with a file's rows of that tool.

It passes over the stored rows once. It counts the stored copies of each of the file's rows, and gives each
entity's rows to a `Stored`. `judging.py` and `outcome.py` do the rest.

A stored row is a copy if the file's row equals it either as it was stored, or as the corrections have changed
it. For example, a file of the tool A is imported, and A is then renamed to B. The same file adds nothing, and
neither does an export that has the same rows under the name B.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import partial
from itertools import starmap, zip_longest
from operator import eq

from e10agent.e10.events import Event
from e10agent.e10.identity import copy_key
from e10agent.journal.compactions import Compactions
from e10agent.journal.correction import FOREVER, Action, Change, Correction
from e10agent.journal.coverage import void_key
from e10agent.journal.imports import last_repeater
from e10agent.journal.overlap.judging import Copies, judge
from e10agent.journal.overlap.outcome import Outcome, number_counted
from e10agent.journal.overlap.stored import Stored, StoredRow
from e10agent.journal.reading import Tail
from e10agent.journal.row_set import RowSet
from e10agent.journal.rows import events_at


class Comparer:
    def __init__(self, tail: Tail, last_contacts: Mapping[str, int]) -> None:
        self._tail, self._last_contacts, self._replacing = tail, last_contacts, False
        self._voids, self._compactions = tail.revisions.voids, Compactions(tail.connection, tail.revisions)
        self._repeater = last_repeater(tail.connection, tail.revisions.undone_imports)
        # An export has the starts of voided ranges as events. In the database they are derived.
        self._derived = Counter(map(copy_key, tail.voided_ranges()))

    def without(self, rows: Iterable[int]) -> "Comparer":
        """Return a comparer for the database as it would be after `--replace` has withdrawn these rows.

        The imports then confirm no time, because the file replaces them throughout its range.
        """
        comparer, replacing = copy(self), Correction(Action.REPLACE, (), "", withdrawn=RowSet.of(rows))
        comparer._tail, comparer._replacing = self._tail.supposing(replacing), True
        return comparer

    def compare(self, tool: str, events: Sequence[Event], *, fill: bool) -> Outcome:
        if self._is_stored_exactly(tool, events):
            counts = Counter(already_there=number_counted(events))
            return Outcome(counts=counts, repeated=list(self._tail.row_numbers(tool, None)))
        by_module: dict[str, list[Event]] = defaultdict(list)
        for event in events:
            by_module[event.module].append(event)
        stored = {module: self._new_stored(tool, module, own) for module, own in by_module.items()}
        copies, repeated = self._read(tool, events, stored)
        outcome = Outcome(repeated=repeated)
        for module, own in by_module.items():
            outcome.add(judge(own, stored[module], copies, may_reorder=not fill), fill=fill)
        return outcome

    def _is_stored_exactly(self, tool: str, events: Sequence[Event]) -> bool:
        """Whether the file has exactly the tool's stored rows. This common case takes half the time."""
        tail = self._tail
        if (
            self._replacing
            or tool in tail.revisions.changed_tools
            or len(seqs := tail.row_numbers(tool, None)) != len(events)
        ):
            return False
        return all(starmap(eq, zip_longest(events, events_at(tail.connection, seqs, left_out=()))))

    def _new_stored(self, tool: str, module: str, file_events: Sequence[Event]) -> Stored:
        # A range that was voided before the module had any row does not apply to that module.
        begun = {event.key for event in self._tail.derived_events(tool, module)}
        voids = [
            void
            for void in self._voids
            if void.selects(Event(tool, module, void.start))
            and (void.start == -FOREVER or void_key(void) in begun)
        ]
        return Stored(
            file_events,
            partial(self._live_events if self._replacing else self._tail.tool_events, tool, module),
            voids,
            self._last_contacts,
            compacted_before=self._compactions.of((tool, module)),
            imports_confirm=not self._replacing,
        )

    def _live_events(self, tool: str, module: str) -> Iterator[Event]:
        for seq, batch, raw in self._tail.stored_rows(tool):
            if (
                not batch
                and (event := self._tail.revisions.effective(seq, raw))
                and event[:2] == (tool, module)
            ):
                yield event

    def _read(
        self, tool: str, events: Sequence[Event], stored: Mapping[str, Stored]
    ) -> tuple[Copies, list[int]]:
        """Give `stored` its rows. Return the copies of the file's rows, and the `seq` of the
        imported ones."""
        revisions, wanted = self._tail.revisions, set(map(copy_key, events))
        # An earlier file may have had one of these intervals while it had no end. That row is no clash.
        finished = {event[:4] for event in events if event.end is not None}
        counts, voids, repeated = Counter(self._derived), dict[int, Change](), list[int]()
        for seq, batch, raw in self._tail.stored_rows(tool):
            event, key = revisions.corrected(seq, raw), copy_key(raw)
            if event is None:
                for void in self._voids if key in wanted else ():
                    name_then = revisions.renamed(raw[:2], seq, void.seq)
                    if void.seq > seq and void.selects(Event(*name_then, raw.time)):
                        voids[key] = void
                continue
            if event is not raw and key not in wanted:
                key = copy_key(event)
            if is_copy := key in wanted:
                counts[key] += 1
                repeated += [seq] if batch else []
            if event.tool == tool and event.module in stored:
                is_unfinished = event.end is None and not event.cycles and event[:4] in finished
                row = StoredRow(seq, batch, event, self._repeater(seq))
                stored[event.module].add(row, is_repeated=is_copy or is_unfinished)
        return Copies(counts, voids), repeated
