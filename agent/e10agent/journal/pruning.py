"""Replaces old rows by their summaries. `history/edits/retention.py` makes the summaries."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from e10agent.e10.events import Event, Kind
from e10agent.journal.gate import Outdated, open_gate
from e10agent.journal.locks import no_other_import
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading
from e10agent.times import DAY

_ROWS_A_SCAN = 2**18
_TRIES = 3
_OLD_TOOLS = """SELECT DISTINCT tool FROM events
    WHERE seq >= ? AND seq < ? AND time < ? AND coalesce(detail, '') NOT LIKE '{"kind":"summary"%'"""
_DAYS = f"""SELECT max(time), batch IS NOT NULL FROM events
    WHERE seq >= ? AND seq < ? AND time <= ? GROUP BY time / {DAY}, 2"""

# Used in place of a `seq`, for an event that is derived and has no row.
NO_ROW = -1
# Returns one tool's events in arrival order, each with its `seq`. Each call reads them again.
ToolRows = Callable[[], Iterator[tuple[int, Event]]]
# Returns groups of summaries, each with the `seq` of the rows that it replaces.
Fold = Callable[[ToolRows], Iterable[tuple[list[Event], Sequence[int]]]]


def prune(path: Path, cutoff: int, fold: Fold) -> Iterator[tuple[list[Event], int]]:
    """Call `fold` for each tool that has rows before `cutoff`, and store its summaries.

    Each group of summaries is one transaction. It is then yielded, with the number of rows that it replaced.
    """
    with open_gate(path) as gate:
        stored = {tool for (tool,) in _scan(gate.connection, _OLD_TOOLS, cutoff)}
        tail = Tail.at_end(gate.connection)
        for tool in sorted(tail.revisions.later_names(stored)):
            # If old events keep arriving, the tool waits for the next pass.
            for _ in range(_TRIES):
                tail = tail.moved_to_end()
                with suppress(Outdated):
                    for summaries, seqs in fold(partial(_rows, tail, tool)):
                        with no_other_import(path), gate.transaction(only_summaries=True):
                            gate.summarise(summaries, seqs, tail.seq)
                        yield summaries, len(seqs)
                    break


def active_days(path: Path, until: int) -> list[tuple[int, bool]]:
    """Return the sorted times of each day's last live row and last imported row. True marks an
    imported row."""
    with reading(path) as connection:
        latest: dict[tuple[int, bool], int] = {}
        for time, imported in _scan(connection, _DAYS, until):
            day = time // DAY, bool(imported)
            latest[day] = max(time, latest.get(day, time))
    return sorted((time, imported) for (_, imported), time in latest.items())


def _rows(tail: Tail, tool: str) -> Iterator[tuple[int, Event]]:
    """Yield the tool's events. A withdrawn row comes as an ignored event, so that it is deleted too."""
    yield from ((NO_ROW, event) for event in tail.derived_events(tool))
    for seq, _, stored in tail.stored_rows(tool):
        event = tail.revisions.corrected(seq, stored)
        event = event or Event(*tail.revisions.renamed(stored[:2], seq), stored.time, kind=Kind.IGNORED)
        if event.tool == tool and event.kind is not Kind.NOTE:
            yield seq, event


def _scan(connection: sqlite3.Connection, query: str, time: int) -> Iterator[Any]:
    """Run a query on one range of rows at a time, so that no read blocks a checkpoint for long."""
    ((last,),) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchall()
    for first in range(0, last + 1, _ROWS_A_SCAN):
        yield from connection.execute(query, (first, first + _ROWS_A_SCAN, time)).fetchall()
