"""Estimates the periods of the imports of formats 1 and 2, which stored none, from their rows."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator

import orjson

from e10agent.clock import now
from e10agent.e10.coverage import ORDINARY_GAP, FilePeriod
from e10agent.e10.events import EntityKey, Event
from e10agent.e10.row_periods import RowPeriods
from e10agent.journal.event_encoding import COLUMNS, event_of
from e10agent.journal.imports import Import, read_imports, store_periods

_ROWS_A_READ = 16_384
_IS_SUMMARY = """coalesce(detail, '') LIKE '{"kind":"summary"%'"""
_SILENT_AFTER_SUMMARY = f"""SELECT tool, module, max(time) FILTER (WHERE {_IS_SUMMARY}) AS summary_end
    FROM events WHERE tool IN (SELECT tool FROM events WHERE {_IS_SUMMARY})
    GROUP BY tool, module
    HAVING min(time) FILTER (WHERE NOT {_IS_SUMMARY}) > summary_end + {ORDINARY_GAP}"""
_ANY_LIVE_ROW = """SELECT 1 FROM events WHERE seq > ? AND seq <= ? AND time > ? AND time <= ?
    AND batch IS NULL AND source != '' AND tool IN (SELECT value FROM json_each(?)) LIMIT 1"""


def find_periods_of_old_imports(connection: sqlite3.Connection) -> None:
    """Estimate and store the periods of the imports of formats 1 and 2, from their rows."""
    known: list[tuple[Import, FilePeriod]] = []
    imports = read_imports(connection)
    summarised = _ends_of_summarised(connection, imports)
    for one in imports:
        rows = RowPeriods()
        for event in _rows(connection, one.batch, one.arrived_after):
            rows.add(event)
        periods = list(rows.periods(one.record.made or now(), one.record.profile or ""))
        if one.record.already_there:
            periods = [_back_to_repeated(connection, one, period, known) for period in periods]
        store_periods(connection, one.batch, [*periods, *summarised[one.batch]])
        known += ((one, period) for period in (*periods, *summarised[one.batch]))


def _ends_of_summarised(connection: sqlite3.Connection, imports: list[Import]) -> dict[int, list[FilePeriod]]:
    """Return, by batch, a period for each old import whose rows retention has replaced by a summary.

    The summary carries the file's last state up to its own end, and is final. So the file ends there, unless
    the entity's next row follows soon.
    """
    found: dict[int, list[FilePeriod]] = defaultdict(list)
    ended: dict[tuple[int, int, str], list[EntityKey]] = defaultdict(list)
    for tool, module, compacted_before in (
        connection.execute(_SILENT_AFTER_SUMMARY).fetchall() if imports else ()
    ):
        earlier = [one for one in imports if tool in one.record.tools and one.record.first < compacted_before]
        if earlier and (one := max(earlier, key=lambda one: one.record.last)).record.last < compacted_before:
            ended[one.batch, compacted_before, one.record.profile or ""].append((tool, module))
    for (batch, compacted_before, profile), keys in ended.items():
        found[batch].append(
            FilePeriod(
                compacted_before, compacted_before, ORDINARY_GAP, dict.fromkeys(keys, ()), profile=profile
            )
        )
    return found


def _rows(connection: sqlite3.Connection, batch: int, last: int) -> Iterator[Event]:
    query = f"SELECT {COLUMNS} FROM events WHERE seq >= ? AND seq < ? AND batch = ?"
    for first in range(batch, last + 1, _ROWS_A_READ):
        rows = connection.execute(query, (first, min(first + _ROWS_A_READ, last + 1), batch)).fetchall()
        yield from map(event_of, map(list, rows))


def _back_to_repeated(
    connection: sqlite3.Connection, one: Import, period: FilePeriod, known: list[tuple[Import, FilePeriod]]
) -> FilePeriod:
    """Extend an old import's period back over the rows that it repeated and did not store.

    This is for a sheet that grows and is imported again and again. The repeated rows are taken to be those of
    the nearest earlier import, unless a live source has sent events since that import's end.
    """
    same_sheet = [
        (earlier, other)
        for earlier, other in known
        if other.kind == period.kind
        and other.start <= period.end
        and (other.entities.keys() & period.entities.keys() or earlier.record.files == one.record.files)
    ]
    if not same_sheet or period.is_ahead:
        return period
    earlier, other = max(same_sheet, key=lambda pair: pair[1].end)
    tools = orjson.dumps([tool for tool, _ in period.entities]).decode()
    since = (earlier.arrived_after, one.arrived_after, other.end, period.end, tools)
    if connection.execute(_ANY_LIVE_ROW, since).fetchall():
        return period
    return period._replace(start=min(other.end, period.start), gap=max(period.gap, other.gap))
