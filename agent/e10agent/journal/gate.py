"""The one way into the journal: for the daemon, imports, corrections, retention and restores alike.

Each write is a transaction that first checks these invariants, so no other writer can come in between:

1. Nothing is dated before its entity's summary, under any of the entity's names.
2. What has gone into a summary is never changed or undone.
3. A write that was planned on the history is stored only if that part of the history is still the same.

For example, retention reads a tool and works out a summary up to 1 March. Meanwhile a user posts a failure
of February. If the post commits first, the summary is `Outdated`, and retention reads the tool again. If the
summary commits first, the post is refused as `Summarised`. Either way nothing is accepted and then dropped.
"""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

import orjson

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.errors import UserError
from e10agent.journal.compactions import Compactions, Summarised
from e10agent.journal.correction import Action, Correction
from e10agent.journal.correction_table import free_number, insert_correction, stored_corrections
from e10agent.journal.event_encoding import inserts
from e10agent.journal.locks import write_transaction
from e10agent.journal.revisions import Revisions
from e10agent.journal.row_set import RowSet
from e10agent.journal.schema import connect, explained

_ROWS_A_DELETE = 2**14
_IN_LIST = "IN (SELECT value FROM json_each(?))"
_EARLIEST_SINCE = f"""SELECT tool, module, min(time) FROM events
    WHERE seq > ? AND batch IS NULL AND tool {_IN_LIST} GROUP BY 1, 2"""
_IMPORTED_SINCE = f"""SELECT 1 FROM imports, json_each(record, '$.tools') AS tool
    WHERE arrived_after > ? AND tool.value {_IN_LIST}"""
_NOTE_SUMMARIES = """INSERT INTO summaries SELECT seq, tool, module, time, batch FROM events
    WHERE seq > ? AND detail LIKE '{"kind":"summary"%'"""


class Outdated(UserError):
    def __init__(self) -> None:
        super().__init__("an import, a correction or `retention` changed the history meanwhile; try again")


class Gate:
    """All but `transaction` and `refresh` must be called within a transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._generation = -1
        self.refresh()

    def refresh(self) -> None:
        """The journal's generation goes up with each write that can move a horizon."""
        ((generation,),) = self.connection.execute("SELECT generation FROM journal").fetchall()
        if generation != self._generation:
            self._revisions = Revisions(stored_corrections(self.connection, only_revisions=True))
            self.compactions = Compactions(self.connection, self._revisions)
            self._generation = generation

    @contextmanager
    def transaction(self, *, only_summaries: bool = False) -> Iterator[None]:
        """`summarise` needs no horizons, and to read them again for each tool would be slow."""
        with write_transaction(self.connection):
            if not only_summaries:
                self.refresh()
            yield

    def add_events(self, events: Sequence[Event], batch: int | None = None) -> int:
        """Gives the first one's `seq`. An import's rows have its `batch`, and do not count yet."""
        for event in filter(self.compactions.refuses, events if self.compactions.latest else ()):
            raise Summarised(event[:2], self.compactions.of(event[:2]))
        self._insert(events, batch)
        return self._last_seq() - len(events) + 1

    def add_correction(self, correction: Correction, rows: Sequence[Event], planned_at: int) -> Correction:
        """It was planned on the journal up to the `seq` `planned_at`. Gives it with its number."""
        self._check_unchanged(correction.tools, planned_at)
        # Rows that came since would be changed unseen. A rename may take them, unless they are too old.
        ends = {change.tool: change.end for change in correction.changes if not change.new_tool}
        if correction.changes:
            self._check_no_rows(
                correction.tools, planned_at, lambda key: ends.get(key[0], self.compactions.latest)
            )
        check_against_summaries(correction, self._revisions, self.compactions)
        first = self.add_events(rows)
        return self._record(replace(correction, rows=RowSet.of(range(first, first + len(rows)))))

    def summarise(self, summaries: Sequence[Event], seqs: Sequence[int], planned_at: int) -> None:
        """Put the summaries of one tool in the place of these rows."""
        compactions = {summary[:2]: summary.time for summary in summaries}
        self._check_unchanged({summaries[0].tool}, planned_at, of_summaries=False)
        self._check_no_rows({summaries[0].tool}, planned_at, lambda key: compactions.get(key, 0))
        for first in range(0, len(seqs), _ROWS_A_DELETE):
            self.delete_rows(f"seq {_IN_LIST}", _as_list(seqs[first : first + _ROWS_A_DELETE]))
        self._insert(summaries)

    def begin_import(self) -> int:
        """Gives its batch."""
        self.connection.execute("INSERT INTO imports (batch) VALUES (?)", (batch := self._take_seq(),))
        return batch

    def finish_import(
        self, batch: int, record: str, corrections: Iterable[Correction], tools: set[str], planned_at: int
    ) -> None:
        """Make all of its rows count at once."""
        self._check_unchanged(tools, planned_at, of_rows=False)
        query = "SELECT tool, module, time FROM summaries WHERE batch = ?"
        compactions = {
            (tool, module): time for tool, module, time in self.connection.execute(query, (batch,))
        }
        self._check_no_rows(
            {tool for tool, _ in compactions}, planned_at, lambda key: compactions.get(key, 0)
        )
        for correction in corrections:
            self._record(replace(correction, batch=batch))
        ending = "UPDATE imports SET arrived_after = ?, record = ? WHERE batch = ?"
        self.connection.execute(ending, (self._take_seq(), record, batch))
        self._next_generation()

    def delete_rows(self, condition: str, *values: object) -> None:
        for table in ("events", "summaries"):
            self.connection.execute(f"DELETE FROM {table} WHERE {condition}", values)

    def _record(self, correction: Correction) -> Correction:
        numbered = replace(correction, seq=self._take_seq(), number=free_number(self.connection))
        insert_correction(self.connection, numbered)
        if numbered.is_revision:
            self._next_generation()
        return numbered

    def _take_seq(self) -> int:
        """A place in the arrival order that no row will have."""
        self.connection.execute("UPDATE sqlite_sequence SET seq = seq + 1 WHERE name = 'events'")
        return self._last_seq()

    def _insert(self, events: Sequence[Event], batch: int | None = None) -> None:
        for statement in inserts(events, batch):
            self.connection.execute(*statement)
        if Kind.SUMMARY in map(attrgetter("kind"), events):
            self.connection.execute(_NOTE_SUMMARIES, (self._last_seq() - len(events),))
            self._next_generation()

    def _last_seq(self) -> int:
        return int(
            self.connection.execute("SELECT seq FROM sqlite_sequence WHERE name = 'events'").fetchall()[0][0]
        )

    def _next_generation(self) -> None:
        self.connection.execute("UPDATE journal SET generation = generation + 1")

    def _check_unchanged(
        self, tools: set[str], planned_at: int, *, of_summaries: bool = True, of_rows: bool = True
    ) -> None:
        """Without `of_rows`, a correction that only adds rows does not matter."""
        later = (one for one in stored_corrections(self.connection, planned_at) if of_rows or one.is_revision)
        summaries = (one for tool in tools if of_summaries for one in self.compactions.summaries(tool, None))
        if (
            any(one.tools & tools for one in later)
            or any(one.seq > planned_at for one in summaries)
            or self.connection.execute(_IMPORTED_SINCE, (planned_at, _as_list(tools))).fetchall()
        ):
            raise Outdated

    def _check_no_rows(self, tools: set[str], planned_at: int, until: Callable[[EntityKey], int]) -> None:
        """No row has arrived since the plan that is dated before `until` of its entity."""
        arrived = (
            self.connection.execute(_EARLIEST_SINCE, (planned_at, _as_list(tools))).fetchall()
            if tools
            else ()
        )
        if any(earliest < until((tool, module)) for tool, module, earliest in arrived):
            raise Outdated


def check_against_summaries(correction: Correction, revisions: Revisions, compactions: Compactions) -> None:
    """The second invariant. A dry run checks it too."""
    # Each target, with the `seq` after which a summary of it stands in the way.
    checks = [(target, 0) for target in correction.targets]
    if correction.action is Action.RENAME:
        # It takes a summary along. So does its undo, unless the summary was made under the new name.
        checks = []
    for earlier in revisions.in_force:
        if earlier.action is Action.RENAME and earlier.number == correction.undoes:
            checks = [(target, earlier.seq) for target in correction.targets]
    if correction.action is Action.UNDO_IMPORT and correction.batch:
        # Its rows can go from beside an older summary, but those that it replaced can't come back before one.
        replacing = (one for one in revisions.in_force if one.batch == correction.batch)
        checks = [(target, correction.batch) for target in correction.targets]
        checks += ((target, 0) for one in replacing for target in revisions.present_targets(one))
    for (tool, module, time, *_), since in checks:
        for summary in compactions.summaries(tool, module):
            is_taken_back = summary.batch is not None and summary.batch == correction.batch
            if summary.time > time and summary.seq > since and not is_taken_back:
                raise Summarised(summary.key, summary.time)


def append_events(path: Path, events: Sequence[Event]) -> None:
    """For a program that has only a few to add."""
    with open_gate(path) as gate, gate.transaction():
        gate.add_events(events)


@contextmanager
def open_gate(path: Path, *, create: bool = False) -> Iterator[Gate]:
    with explained(path), closing(connect(path, create=create)) as connection:
        yield Gate(connection)


def _as_list(values: Iterable[object]) -> str:
    return orjson.dumps(list(values)).decode()
