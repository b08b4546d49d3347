"""Derives the events that are not stored as rows: the ends of files, and the starts of voided ranges.

The journal stores the period of each imported file, and each voided range as a correction. A reader turns
those that are in force into events for the timelines. Because these events are never stored, a later import
or an undo can move or remove them without changing a row.

For example, import 1 covers Monday, so the tool becomes unknown on Monday night. Import 2 covers Tuesday, and
the derived end moves to Tuesday night. After `imports undo 2`, the end is on Monday night again.
`e10/coverage.py` has the rules for joining the periods.

A period or a range is stored under the names that its entities had then. It follows all later renames.

Formats 1 and 2 stored no periods. The second half of this module estimates them from the rows of each import.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence

import orjson

from e10agent.clock import now
from e10agent.e10.coverage import ORDINARY_GAP, FilePeriod
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.row_periods import RowPeriods
from e10agent.journal.correction import FOREVER, Change
from e10agent.journal.event_encoding import COLUMNS, event_of
from e10agent.journal.imports import Import, read_imports
from e10agent.journal.index import rows_of, stored_modules
from e10agent.journal.revisions import Revisions

_ROWS_A_READ = 16_384
_IS_SUMMARY = """coalesce(detail, '') LIKE '{"kind":"summary"%'"""
_SILENT_AFTER_SUMMARY = f"""SELECT tool, module, max(time) FILTER (WHERE {_IS_SUMMARY}) AS horizon
    FROM events WHERE tool IN (SELECT tool FROM events WHERE {_IS_SUMMARY})
    GROUP BY tool, module HAVING min(time) FILTER (WHERE NOT {_IS_SUMMARY}) > horizon + {ORDINARY_GAP}"""
_ANY_LIVE_ROW = """SELECT 1 FROM events WHERE seq > ? AND seq <= ? AND time > ? AND time <= ?
    AND batch IS NULL AND source != '' AND tool IN (SELECT value FROM json_each(?)) LIMIT 1"""
# True for an older format that is read without an upgrade, until its periods have been estimated. That takes
# a pass over the imported rows, so it is done only when they are needed.
_YET_TO_FIND = "SELECT user_version < 3 AND NOT EXISTS (SELECT * FROM file_periods) FROM pragma_user_version"


def store_periods(connection: sqlite3.Connection, batch: int, periods: Sequence[FilePeriod]) -> None:
    if periods:
        record = orjson.dumps([period.as_json() for period in periods]).decode()
        connection.execute("INSERT INTO file_periods VALUES (?, ?)", (batch, record))


def read_periods(connection: sqlite3.Connection, revisions: Revisions, last_batch: int) -> list[FilePeriod]:
    """Return the periods of the imports that are in force, with the present names of their entities."""
    if connection.execute(_YET_TO_FIND).fetchall()[0][0]:
        find_periods_of_old_imports(connection)
    query = "SELECT batch, record FROM file_periods WHERE batch <= ? ORDER BY batch"
    return [
        _renamed(FilePeriod.from_json(one), revisions, batch)
        for batch, record in connection.execute(query, (last_batch,)).fetchall()
        if batch not in revisions.undone_imports
        for one in orjson.loads(record)
    ]


def periods_of_import(connection: sqlite3.Connection, batch: int) -> list[FilePeriod]:
    found = connection.execute("SELECT record FROM file_periods WHERE batch = ?", (batch,)).fetchall()
    return [FilePeriod.from_json(one) for (record,) in found for one in orjson.loads(record)]


def _renamed(period: FilePeriod, revisions: Revisions, seq: int) -> FilePeriod:
    if not revisions.renames:
        return period
    entities = {revisions.renamed(key, seq): lacks for key, lacks in period.entities.items()}
    return period._replace(entities=entities, tool=period.tool and min(entities)[0])


def voided_ranges(connection: sqlite3.Connection, revisions: Revisions, last_seq: int) -> Iterator[Event]:
    """Yield, for each voided range and each of its entities, the event that makes the entity unknown."""
    for void in revisions.voids:
        if void.start != -FOREVER:
            for key in sorted(set(_names_then(connection, revisions, void, min(void.seq, last_seq)))):
                if void.selects(Event(*key, void.start)):
                    yield from _voided(void, revisions.renamed(key, void.seq), key[1])


def _names_then(
    connection: sqlite3.Connection, revisions: Revisions, void: Change, last: int
) -> Iterator[EntityKey]:
    """Yield the names that the rows of the void's tool had when the void was made.

    A name can be used again after a rename, so the rows that arrived after each rename are checked
    separately.
    """
    for name in revisions.former_names(void.tool, void.seq):
        renames = [
            rename.seq for rename in revisions.renames if rename.tool == name and rename.seq < void.seq
        ]
        for module in stored_modules(connection, name, last):
            yield revisions.renamed((name, module), 0, void.seq)
            for since in renames:
                if any(seqs for _, seqs in rows_of(connection, name, module, since, last)):
                    yield revisions.renamed((name, module), since, void.seq)


def void_key(void: Change) -> str:
    return f"void {void.seq}"


def _voided(void: Change, key: EntityKey, module_then: str) -> Iterator[Event]:
    start = Event(*key, void.start, kind=Kind.VOIDED, key=void_key(void))
    yield start
    if module_then in void.unchanged_modules:
        yield from (start._replace(time=void.end, kind=Kind.REGAINED, mes=mes) for mes in (False, True))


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
