"""Where each entity's rows are.

An SQL index would cost every commit a page for each entity in it. This one is appended to, a block of `seq`
at a time, once the block is full. The rows after the last such block are found by a scan.
"""

import sqlite3
from collections.abc import Iterator

import orjson

BLOCK = 16_384
_ROWS_A_SCAN = 16 * BLOCK
_NAMED = "tool = :tool AND (:module IS NULL OR module = :module)"
_INDEXED = f"""
    WITH RECURSIVE blocks(first) AS (
        SELECT 0 UNION ALL SELECT first + {BLOCK} FROM blocks WHERE first + {BLOCK} < :indexed
    )
    SELECT batch, first, offsets FROM blocks CROSS JOIN row_index USING (first) WHERE {_NAMED}
"""
_SCANNED = f"""
    SELECT coalesce(batch, 0), 0, json_group_array(seq) FROM events
    WHERE seq >= :first AND seq < :first + {_ROWS_A_SCAN} AND {_NAMED} GROUP BY batch
"""


def rows_of(
    connection: sqlite3.Connection, tool: str, module: str | None, last: int
) -> Iterator[tuple[int, list[int]]]:
    """Lots of `seq`, each with its import's batch or 0, in no order. Some rows may have been deleted."""
    indexed = _indexed(connection)
    wanted = {"tool": tool, "module": module, "indexed": indexed}
    found = connection.execute(_INDEXED, wanted).fetchall()
    for first in range(indexed, last + 1, _ROWS_A_SCAN):
        found += connection.execute(_SCANNED, wanted | {"first": first})
    for batch, first, offsets in found:
        yield batch, [seq for offset in orjson.loads(offsets) if (seq := first + offset) <= last]


def stored_tools(connection: sqlite3.Connection, last: int) -> set[str]:
    """Every name that a row has had."""
    indexed = _indexed(connection)
    names = connection.execute("SELECT tool FROM indexed_tools").fetchall()
    for first in range(indexed, last + 1, _ROWS_A_SCAN):
        query = "SELECT DISTINCT tool FROM events WHERE seq >= ? AND seq <= ?"
        names += connection.execute(query, (first, min(first + _ROWS_A_SCAN, last)))
    return {tool for (tool,) in names}


def _indexed(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT indexed_before FROM journal").fetchone()[0])
