"""Imports history into the journal.

An import has four steps:

- **Compare.** The events of each tool that the database knows are compared with the stored rows, one tool at
  a time. `overlap/` decides which are new, which are repeats and which contradict stored rows.
- **Stage.** The new events go to a temporary file, until it is certain that they are accepted and fit on the
  disk.
- **Write.** They are written in short transactions, with the import's batch. Readers ignore them for now.
- **Finish.** One last transaction records the import. From then on, all of its rows count.

So these invariants hold:

- An import is all or nothing. If it fails or is killed, its rows never count, and they are deleted then or by
  the next import.
- Importing the same file again changes nothing.
- A running daemon never waits for longer than one short transaction.

For example, a sheet of 100 rows is imported on Monday. On Tuesday it has 120 rows, so 20 are added and 100
are "already there". On Wednesday someone edits row 50. That import is refused, unless `--replace` is given.
Then the old row is withdrawn by a correction, and the new row is added.
"""

import sqlite3
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace as changed
from datetime import UTC, tzinfo
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.e10.coverage import FilePeriod
from e10agent.e10.events import UNCOUNTED, EntityKey, Event, Kind
from e10agent.errors import UserError
from e10agent.journal.compactions import Summarised
from e10agent.journal.correction import Action, Correction, Target
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.entities import within_limit
from e10agent.journal.exported_corrections import corrections_among
from e10agent.journal.gate import Gate, check_against_summaries, open_gate
from e10agent.journal.imports import ImportRecord, store_periods, store_repeated_rows
from e10agent.journal.index import index_a_block
from e10agent.journal.locks import no_other_import
from e10agent.journal.overlap.comparing import Comparer
from e10agent.journal.overlap.refusal import Refusal
from e10agent.journal.overlap.stored import StoredRow
from e10agent.journal.reading import Tail
from e10agent.journal.row_set import RowSet
from e10agent.journal.rows import Row
from e10agent.journal.staging import Staging
from e10agent.journal.temporary_events import TemporaryEvents
from e10agent.system.chunks import ChunkFile
from e10agent.text import counted

# The daemon waits for the write lock no longer than it takes to write this many rows.
_ROWS_A_TRANSACTION = 2048
_EARLIER = "earlier imported row"


class ImportResult(NamedTuple):
    added: int = 0
    already_there: int = 0
    # Rows that were left out, because retention has summarised their time.
    too_old: int = 0
    # Rows that were left out, because they only repeat a range that was voided.
    still_void: int = 0
    # Rows that `fill` left out, because their time is known already.
    in_known_time: int = 0
    # These three count rows of earlier imports: those that `replace` withdrew, those that it kept because
    # they are outside the input's range, and those that are missing from an input that has no new rows.
    replaced: int = 0
    beyond: int = 0
    lacking: int = 0
    # The import's number, or None if nothing changed.
    number: int | None = None


def import_events(
    path: Path,
    events: Iterable[Event],
    record: ImportRecord | None = None,
    *,
    periods: Sequence[FilePeriod] = (),
    replace: bool = False,
    fill: bool = False,
    config: Config | None = None,
) -> ImportResult:
    """Import events. Nothing is imported if `events` raises, or if they contradict the stored rows.

    `periods` are the periods of the files. They are read only after the last event, so the reader of the
    files may still be filling them in.
    """
    folder, zone = path.resolve().parent, config.timezone if config else UTC
    with open_gate(path, create=True) as gate, no_other_import(path):
        _drop_unfinished(gate)
        job = _Import(gate, record or ImportRecord(), replace, fill)
        try:
            with TemporaryFile(dir=folder) as staged:
                staging = Staging(ChunkFile(staged), gate.connection, folder)
                with TemporaryFile(dir=folder) as file:
                    to_store = job.events_to_store(
                        within_limit(events, job.tail, config) if config else events,
                        TemporaryEvents(ChunkFile(file)),
                    )
                    while some := list(islice(to_store, _ROWS_A_TRANSACTION)):
                        staging.add(some)
                result = job.store(staging, periods, zone)
        except OSError as error:
            raise UserError(f"{error.filename or path.parent}: {error.strerror}") from None
        finally:
            _drop_unfinished(gate)
        # The import is complete without the index. The daemon or the next import continues this work.
        with suppress(sqlite3.OperationalError):
            while index_a_block(gate.connection):
                pass
        return result


class _Import:
    def __init__(self, gate: Gate, record: ImportRecord, replace: bool, fill: bool) -> None:
        self._gate, self._record, self._replace, self._fill = gate, record, replace, fill
        self.tail = Tail.at_end(gate.connection)
        self._counts: Counter[str] = Counter()
        self._refusal = Refusal()
        self._replaced: list[int] = []
        self._moved: list[int] = []
        self._withdrawn_ranges: dict[EntityKey, Target] = {}
        self._repeated = array("q")
        # The records of an export's corrections, followed by the rows of those corrections.
        self._noted: list[Row] = []

    def events_to_store(self, events: Iterable[Event], temporary: TemporaryEvents) -> Iterator[Event]:
        """Yield the events to store. The events of a tool that is new to the database need no comparison."""
        connection, straight = self._gate.connection, 0
        known = {*self.tail.tools(), *(tool for one in self.tail.revisions.all for tool in one.tools)}
        for event in events:
            if event.kind is Kind.NOTE:
                self._noted.append(Row(-len(self._noted) - 1, None, event))
            elif event.tool in known:
                temporary.add(event)
            else:
                straight += event.kind not in UNCOUNTED
                yield event
        self._counts["added"] += straight
        query = "SELECT name, last_contact FROM sources WHERE name != '' AND last_contact IS NOT NULL"
        comparer = Comparer(Tail.at_end(connection), dict(connection.execute(query).fetchall()))
        for tool, own in temporary.by_tool():
            yield from self._of_tool(comparer, tool, own)

    def _of_tool(self, comparer: Comparer, tool: str, events: list[Event]) -> list[Event]:
        outcome = comparer.compare(tool, events, fill=self._fill and not self._replace)
        self._refusal.replaceable += len(outcome.superseded)
        if self._replace:
            self._counts["beyond"] += outcome.beyond
            rows: list[int] = []
            # Withdrawing one row can reveal a clash with a row of another import, so compare until none is
            # left.
            while True:
                rows += (row.seq for row in outcome.superseded)
                self._note_withdrawn(outcome.superseded)
                without = comparer.without(rows)
                if not (outcome := without.compare(tool, events, fill=False)).superseded:
                    break
            self._replaced += rows
            if self._fill:
                outcome = without.compare(tool, events, fill=True)
        self._moved += (row.seq for row in outcome.moved)
        self._note_withdrawn(outcome.moved)
        self._repeated.extend(outcome.repeated)
        self._counts.update(outcome.counts)
        self._refusal.add(outcome.clashes)
        return [] if self._refusal.contradicting else outcome.to_store

    def _note_withdrawn(self, rows: Sequence[StoredRow]) -> None:
        for event in (row.event for row in rows):
            _, _, start, end = self._withdrawn_ranges.get(event[:2], Target(*event[:3]))
            self._withdrawn_ranges[event[:2]] = Target(
                *event[:2], min(start, event.time), max(end or 0, event.time + 1)
            )

    def store(self, staging: Staging, periods: Sequence[FilePeriod], zone: tzinfo) -> ImportResult:
        gate, counts, refusal = self._gate, self._counts, self._refusal
        batches = gate.connection.execute("SELECT batch FROM imports ORDER BY batch").fetchall()
        if refusal.contradicting or (refusal.lacking and counts["added"]):
            raise UserError(refusal.text({batch: n for n, (batch,) in enumerate(batches, 1)}, zone))
        result = ImportResult(**counts, replaced=len(self._replaced), lacking=refusal.lacking)
        undos = list(self._undos(zone))
        self._record.cover([Event(one.tool, "", one.time) for undo in undos for one in undo.targets])
        if not (result.added or result.replaced or undos):
            # The same file with a stated `observed_to` adds no row, but still changes the time that is known.
            stored = self.tail.periods()
            if not (periods := [period for period in periods if not period.gap and period not in stored]):
                return result
            self._record.cover(
                [Event(*key, time) for one in periods for key in one.entities for time in one[:2]]
            )
        batch, number = self._store_rows(staging), len(batches) + 1
        record = changed(self._record, made=now(), added=result.added, already_there=result.already_there)
        corrections = [*undos, *self._exported_corrections(zone, {one.id for one in undos})]
        corrections += self._replacing(number, record)
        with gate.transaction():
            tools = record.tools.union(tool for tool, _ in self._withdrawn_ranges)
            gate.finish_import(batch, record.as_text(), corrections, tools, self.tail.seq)
            store_periods(gate.connection, batch, periods)
            store_repeated_rows(gate.connection, batch, RowSet.of(self._repeated))
        return result._replace(number=number)

    def _store_rows(self, staging: Staging) -> int:
        """Write the staged rows, and return their batch."""
        gate = self._gate
        with gate.transaction():
            batch = gate.begin_import()
        # These commits need no sync. The import's last commit is synced, which makes the earlier ones
        # durable.
        gate.connection.execute("PRAGMA synchronous = NORMAL")
        for events in staging.chunks():
            self._record.cover(events)
            with gate.transaction():
                first = gate.add_events(events, batch)
            noted = ((seq, event) for seq, event in enumerate(events, first) if event.note)
            self._noted += (Row(seq, batch, event) for seq, event in noted if event.kind is not Kind.SUMMARY)
        gate.connection.execute("PRAGMA synchronous = FULL")
        return batch

    def _undos(self, zone: tzinfo) -> Iterator[Correction]:
        """Yield the export's undos of corrections that are still in force in this database."""
        revisions, undoes = self.tail.revisions, {row.event.id: row.event.reason for row in self._noted}
        undos = {undoes[one.id]: one for one in corrections_among(self._noted, zone) if undoes[one.id]}
        for target in stored_corrections(self._gate.connection) if undos else ():
            if target.id in undos and target.rows and not revisions.undoing(target):
                undo = changed(
                    undos[target.id], action=Action.UNDO, undoes=target.number, withdrawn=target.rows
                )
                undo = changed(undo, targets=revisions.present_targets(target))
                # An undo within summarised time is skipped. Otherwise it would block every later export.
                with suppress(Summarised):
                    check_against_summaries(undo, revisions, self._gate.compactions)
                    yield undo

    def _exported_corrections(self, zone: tzinfo, done: set[str]) -> Iterator[Correction]:
        """Yield the export's corrections, without those that the database has already."""
        revisions = self.tail.revisions
        known = {
            (one.made, one.note, one.effect, target.tool)
            for one in (stored_corrections(self._gate.connection) if self._noted else ())
            if one.batch not in revisions.undone_imports
            for target in (*one.targets, *revisions.present_targets(one))
        }
        for one in corrections_among(self._noted, zone):
            is_new = any((one.made, one.note, one.effect, tool) not in known for tool in one.tools)
            if one.rows or (is_new and one.id not in done):
                yield one

    def _replacing(self, number: int, record: ImportRecord) -> Iterator[Correction]:
        done = {"removed": self._replaced, "reordered": self._moved}
        if changes := [f"{verb} {counted(len(rows), _EARLIER)}" for verb, rows in done.items() if rows]:
            said = (
                f"Import {number} {' and '.join(changes)}",
                ", ".join(record.files),
                record.author or "",
                record.made,
            )
            targets, rows = list(self._withdrawn_ranges.values()), RowSet.of(self._replaced + self._moved)
            yield Correction(Action.REPLACE, targets, *said, withdrawn=rows)


def _drop_unfinished(gate: Gate) -> None:
    connection = gate.connection
    for (batch,) in connection.execute("SELECT batch FROM imports WHERE arrived_after IS NULL").fetchall():
        (last,) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
        for first in range(batch, last + 1, _ROWS_A_TRANSACTION):
            with gate.transaction():
                gate.delete_rows(
                    "seq >= ? AND seq < ? AND batch = ?", first, first + _ROWS_A_TRANSACTION, batch
                )
        with gate.transaction():
            connection.execute("DELETE FROM imports WHERE batch = ?", (batch,))
