"""All writes to the journal go through the gate: the daemon's, imports, corrections, retention and restores.

Some writers first read the history, plan a change, and then write it. Reading can take long, so they hold no
lock meanwhile. They tell the gate the last `seq` that they read, as `planned_at`.

Each write is one transaction, which first checks these invariants. No other writer can come in between.

- Nothing is written that is dated before its entity's summary, under any of the entity's names.
- What is in a summary is never changed or undone.
- A planned write is stored only if the part of the history that it affects is unchanged since `planned_at`.

For example, retention reads a tool and works out a summary up to 1 March. Meanwhile a user posts a failure in
February. If the post commits first, the summary is refused as `Outdated`, and retention reads the tool again.
If the summary commits first, the post is refused as `Summarised`. In neither case is something accepted and
then lost.

The gate caches the revisions and the ends of the summaries. Each write that can change them increases the
journal's *generation*, which makes every gate read them again.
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
_LIST_SUMMARIES = """INSERT INTO summaries SELECT seq, tool, module, time, batch FROM events
    WHERE seq > ? AND detail LIKE '{"kind":"summary"%'"""


class Outdated(UserError):
    def __init__(self) -> None:
        super().__init__("an import, a correction or `retention` changed the history meanwhile; try again")


class Gate:
    """Call every method inside `transaction`, apart from `refresh`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._generation = -1
        self.refresh()

    def refresh(self) -> None:
        """Read the revisions and the ends of the summaries again, if the journal's generation has changed."""
        ((generation,),) = self.connection.execute("SELECT generation FROM journal").fetchall()
        if generation != self._generation:
            self._revisions = Revisions(stored_corrections(self.connection, only_revisions=True))
            self.compactions = Compactions(self.connection, self._revisions)
            self._generation = generation

    @contextmanager
    def transaction(self, *, only_summaries: bool = False) -> Iterator[None]:
        """Open a write transaction. `only_summaries` skips the slow refresh, which `summarise`
        does not need."""
        with write_transaction(self.connection):
            if not only_summaries:
                self.refresh()
            yield

    def add_events(self, events: Sequence[Event], batch: int | None = None) -> int:
        """Return the first event's `seq`. Rows with a `batch` do not count until their import is finished."""
        for event in filter(self.compactions.refuses, events if self.compactions.latest else ()):
            raise Summarised(event[:2], self.compactions.of(event[:2]))
        self._insert(events, batch)
        return self._last_seq() - len(events) + 1

    def add_correction(self, correction: Correction, rows: Sequence[Event], planned_at: int) -> Correction:
        """Store a correction with its rows, and return it with its number."""
        self._check_unchanged(correction.tools, planned_at)
        # A change must not affect rows that arrived after it was planned, since the user has not seen them. A
        # rename may take such rows along, unless they are dated before a summary.
        ends = {change.tool: change.end for change in correction.changes if not change.new_tool}
        if correction.changes:
            self._check_no_rows(
                correction.tools, planned_at, lambda key: ends.get(key[0], self.compactions.latest)
            )
        check_against_summaries(correction, self._revisions, self.compactions)
        first = self.add_events(rows)
        return self._record(replace(correction, rows=RowSet.of(range(first, first + len(rows)))))

    def summarise(self, summaries: Sequence[Event], seqs: Sequence[int], planned_at: int) -> None:
        """Replace the rows `seqs` by the summaries of one tool."""
        compactions = {summary[:2]: summary.time for summary in summaries}
        self._check_unchanged({summaries[0].tool}, planned_at, of_summaries=False)
        self._check_no_rows({summaries[0].tool}, planned_at, lambda key: compactions.get(key, 0))
        for first in range(0, len(seqs), _ROWS_A_DELETE):
            self.delete_rows(f"seq {_IN_LIST}", _as_list(seqs[first : first + _ROWS_A_DELETE]))
        self._insert(summaries)

    def begin_import(self) -> int:
        """Return the batch of the new import."""
        self.connection.execute("INSERT INTO imports (batch) VALUES (?)", (batch := self._take_seq(),))
        return batch

    def finish_import(
        self, batch: int, record: str, corrections: Iterable[Correction], tools: set[str], planned_at: int
    ) -> None:
        """Finish the import, which makes all of its rows count at once."""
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
        """Reserve a place in the arrival order. No row will get this `seq`."""
        self.connection.execute("UPDATE sqlite_sequence SET seq = seq + 1 WHERE name = 'events'")
        return self._last_seq()

    def _insert(self, events: Sequence[Event], batch: int | None = None) -> None:
        for statement in inserts(events, batch):
            self.connection.execute(*statement)
        if Kind.SUMMARY in map(attrgetter("kind"), events):
            self.connection.execute(_LIST_SUMMARIES, (self._last_seq() - len(events),))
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
        """Raise Outdated if a correction, a summary or an import has affected these tools since `planned_at`.

        With `of_rows` false, corrections that only add rows are ignored.
        """
        later = (one for one in stored_corrections(self.connection, planned_at) if of_rows or one.is_revision)
        summaries = (one for tool in tools if of_summaries for one in self.compactions.summaries(tool, None))
        if (
            any(one.tools & tools for one in later)
            or any(one.seq > planned_at for one in summaries)
            or self.connection.execute(_IMPORTED_SINCE, (planned_at, _as_list(tools))).fetchall()
        ):
            raise Outdated

    def _check_no_rows(self, tools: set[str], planned_at: int, until: Callable[[EntityKey], int]) -> None:
        """Raise Outdated if a row has arrived since `planned_at` that is dated before its
        entity's `until`."""
        arrived = (
            self.connection.execute(_EARLIEST_SINCE, (planned_at, _as_list(tools))).fetchall()
            if tools
            else ()
        )
        if any(earliest < until((tool, module)) for tool, module, earliest in arrived):
            raise Outdated


def check_against_summaries(correction: Correction, revisions: Revisions, compactions: Compactions) -> None:
    """Raise Summarised if the correction would change what is in a summary. A dry run calls this too."""
    # Each target is paired with a `seq`. Only a summary that was stored after that `seq` blocks it.
    checks = [(target, 0) for target in correction.targets]
    if correction.action is Action.RENAME:
        # A rename takes the summaries along. So does its undo, unless a summary was made under the new name.
        checks = []
    for earlier in revisions.in_force:
        if earlier.action is Action.RENAME and earlier.number == correction.undoes:
            checks = [(target, earlier.seq) for target in correction.targets]
    if correction.action is Action.UNDO_IMPORT and correction.batch:
        # A summary from before the import does not block removing the import's rows. But the rows that the
        # import replaced can't come back into summarised time.
        replacing = (one for one in revisions.in_force if one.batch == correction.batch)
        checks = [(target, correction.batch) for target in correction.targets]
        checks += ((target, 0) for one in replacing for target in revisions.present_targets(one))
    for (tool, module, time, *_), since in checks:
        for summary in compactions.summaries(tool, module):
            is_taken_back = summary.batch is not None and summary.batch == correction.batch
            if summary.time > time and summary.seq > since and not is_taken_back:
                raise Summarised(summary.key, summary.time)


@contextmanager
def open_gate(path: Path, *, create: bool = False) -> Iterator[Gate]:
    with explained(path), closing(connect(path, create=create)) as connection:
        yield Gate(connection)


def _as_list(values: Iterable[object]) -> str:
    return orjson.dumps(list(values)).decode()
