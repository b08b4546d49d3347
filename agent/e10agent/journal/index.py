"""An index of the rows of each entity, and of the rows that have a note.

With an SQL index, every commit would write one more page for each entity in it. This index is written a block
of rows at a time, when the block is full. The rows after the last full block are found by a scan.
"""

import sqlite3
from collections.abc import Iterator

import orjson

from e10agent.journal.locks import write_transaction

BLOCK = 16_384
_ROWS_A_SCAN = 16 * BLOCK
_NAMED = "tool = :tool AND (:module IS NULL OR module = :module)"
_IN_SCAN = f"FROM events WHERE seq >= :first AND seq < :first + {_ROWS_A_SCAN}"
_HAS_NOTE = """instr(detail, '"note":')"""
_BLOCKS = f"""
    WITH RECURSIVE blocks(first) AS (
        SELECT :after / {BLOCK} * {BLOCK}
        UNION ALL SELECT first + {BLOCK} FROM blocks WHERE first + {BLOCK} < :indexed
    )
"""
_IN_BLOCKS = f"FROM blocks CROSS JOIN row_index USING (first) WHERE {_NAMED} AND first < :indexed"
_INDEXED = f"{_BLOCKS} SELECT json_group_array(json_array(batch, first, offsets)) {_IN_BLOCKS}"
_SCANNED = f"SELECT coalesce(batch, 0), 0, json_group_array(seq) {_IN_SCAN} AND {_NAMED} GROUP BY batch"
_IN_BLOCK = f"FROM events WHERE seq >= :first AND seq < :first + {BLOCK}"
_GROUPING = f"""CREATE TEMP TABLE block AS
    SELECT :first, tool, module, coalesce(batch, 0), json_group_array(seq - :first)
    {_IN_BLOCK} GROUP BY 2, 3, 4
"""
_FILLING = (
    "INSERT INTO row_index SELECT * FROM block",
    "INSERT OR IGNORE INTO indexed_tools SELECT DISTINCT tool FROM block",
    f"INSERT INTO indexed_notes SELECT seq {_IN_BLOCK} AND {_HAS_NOTE}",
    f"UPDATE journal SET indexed_before = :first + {BLOCK}",
)
_EMPTIED = f"""
    WITH RECURSIVE blocks(first) AS (
        SELECT min(first) FROM row_index
        UNION ALL SELECT (SELECT min(first) FROM row_index WHERE first > blocks.first) FROM blocks
        WHERE first IS NOT NULL
    )
    SELECT first FROM blocks
    WHERE first IS NOT NULL AND NOT EXISTS (SELECT * FROM events WHERE seq >= first AND seq < first + {BLOCK})
"""


def index_a_block(connection: sqlite3.Connection) -> bool:
    """Index the next full block. Return False if there was none."""
    block = {"first": _indexed(connection)}
    ((last,),) = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = 'events'").fetchall()
    if block["first"] + BLOCK > last + 1:
        return False
    # Do the slow part before taking the write lock.
    connection.executescript("PRAGMA temp_store = MEMORY; DROP TABLE IF EXISTS temp.block")
    connection.execute(_GROUPING, block)
    with write_transaction(connection):
        # Another process may have been quicker.
        if _indexed(connection) == block["first"]:
            for statement in _FILLING:
                connection.execute(statement, block)
    return True


def is_behind(connection: sqlite3.Connection) -> bool:
    """Whether so many rows are not indexed that reading all at once is faster than reading tool by tool."""
    ((last,),) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchall()
    return bool(last - _indexed(connection) > 2 * BLOCK)


def forget_emptied_blocks(connection: sqlite3.Connection) -> None:
    """Delete the index of the blocks whose rows retention has deleted."""
    for (first,) in connection.execute(_EMPTIED).fetchall():
        with write_transaction(connection):
            connection.execute("DELETE FROM row_index WHERE first = ?", (first,))
            connection.execute(f"DELETE FROM indexed_notes WHERE seq >= ?1 AND seq < ?1 + {BLOCK}", (first,))


def rows_of(
    connection: sqlite3.Connection, tool: str, module: str | None, after: int, last: int
) -> Iterator[tuple[int, list[int]]]:
    """Yield lists of `seq`, each with its import's batch or 0, in no order. Some rows may be deleted."""
    indexed = _indexed(connection)
    wanted = {"tool": tool, "module": module, "indexed": indexed, "after": after}
    found = orjson.loads(connection.execute(_INDEXED, wanted).fetchall()[0][0])
    for first in range(max(indexed, after), last + 1, _ROWS_A_SCAN):
        found += connection.execute(_SCANNED, wanted | {"first": first})
    for batch, first, offsets in found:
        yield batch, [seq for offset in orjson.loads(offsets) if after < (seq := first + offset) <= last]


def rows_with_notes(connection: sqlite3.Connection, last: int) -> list[int]:
    """Return the `seq` of the rows of corrections and summaries, in order. Some rows may be deleted."""
    indexed = _indexed(connection)
    found = connection.execute("SELECT seq FROM indexed_notes WHERE seq < ?", (indexed,)).fetchall()
    for first in range(indexed, last + 1, _ROWS_A_SCAN):
        found += connection.execute(f"SELECT seq {_IN_SCAN} AND {_HAS_NOTE}", {"first": first})
    return sorted(seq for (seq,) in found if seq <= last)


def stored_tools(connection: sqlite3.Connection, last: int) -> set[str]:
    """Return every tool name that a row has been stored under."""
    indexed = _indexed(connection)
    names = connection.execute("SELECT tool FROM indexed_tools").fetchall()
    for first in range(indexed, last + 1, _ROWS_A_SCAN):
        query = f"SELECT DISTINCT tool {_IN_SCAN} AND seq <= :last"
        names += connection.execute(query, {"first": first, "last": last})
    return {tool for (tool,) in names}


def stored_entities(connection: sqlite3.Connection) -> set[tuple[str, str]]:
    """Return every tool and module that a row has been stored under."""
    query = "SELECT tool, module FROM row_index UNION SELECT tool, module FROM events WHERE seq >= ?"
    return set(connection.execute(query, (_indexed(connection),)).fetchall())


def stored_modules(connection: sqlite3.Connection, tool: str, last: int) -> list[str]:
    """Return the sorted modules that the tool's rows were stored under. Rows after `last` may add some."""
    indexed = _indexed(connection)
    wanted = {"tool": tool, "module": None, "indexed": min(indexed, last), "after": 0, "last": last}
    names = connection.execute(f"{_BLOCKS} SELECT DISTINCT module {_IN_BLOCKS}", wanted).fetchall()
    for first in range(indexed, last + 1, _ROWS_A_SCAN):
        query = f"SELECT DISTINCT module {_IN_SCAN} AND {_NAMED} AND seq <= :last"
        names += connection.execute(query, wanted | {"first": first})
    return sorted({module for (module,) in names})


def _indexed(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT indexed_before FROM journal").fetchall()[0][0])
