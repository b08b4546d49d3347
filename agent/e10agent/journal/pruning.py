"""Replacing old rows with their summaries."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import orjson

from e10agent.e10.events import Event
from e10agent.journal.event_encoding import inserts
from e10agent.journal.locks import only_one, write_transaction
from e10agent.journal.reading import Tail
from e10agent.journal.schema import connect, explained

# Tools are read a few at a time, up to about this many rows.
_ROWS_IN_MEMORY = 200_000

Fold = Callable[[Sequence[Event]], Iterable[tuple[list[Event], list[int]]]]


def prune(path: Path, cutoff: int, fold: Fold) -> Iterator[tuple[list[Event], int]]:
    """Gives each lot of summaries once it is stored, with the number of rows that went for it.

    `fold` gets the events of each tool that has some before `cutoff`. Each lot is one transaction.
    """
    with explained(path), closing(connect(path)) as connection, only_one("import", path):
        for tools in _lots_of_tools(connection, cutoff):
            by_tool: dict[str, list[tuple[int, Event]]] = defaultdict(list)
            for tool in tools:
                by_tool[tool] += Tail.at_end(connection).numbered_tool_events(tool)
            for numbered in filter(None, by_tool.values()):
                for summaries, replaced in fold([event for _, event in numbered]):
                    seqs = orjson.dumps([numbered[index][0] for index in replaced]).decode()
                    with write_transaction(connection):
                        connection.execute(
                            "DELETE FROM events WHERE seq IN (SELECT value FROM json_each(?))", (seqs,)
                        )
                        for statement in inserts(summaries):
                            connection.execute(*statement)
                    yield summaries, len(replaced)


def _lots_of_tools(connection: sqlite3.Connection, cutoff: int) -> Iterator[list[str]]:
    lot: list[str] = []
    rows = 0
    query = "SELECT tool, count(*) FROM events GROUP BY tool HAVING min(time) < ?"
    for tool, count in connection.execute(query, (cutoff,)).fetchall():
        if lot and rows + count > _ROWS_IN_MEMORY:
            yield lot
            lot, rows = [], 0
        lot.append(tool)
        rows += count
    if lot:
        yield lot
