"""The events that no row holds: where each entity's files end, and where a voided range begins.

Both follow from the imports and the corrections that are in force, so an undo takes them back too.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence

import orjson

from e10agent.clock import now
from e10agent.e10.coverage import ORDINARY_GAP, FilePeriod
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.row_periods import RowPeriods
from e10agent.journal.acts import FOREVER, Act, Action, Acts
from e10agent.journal.event_encoding import COLUMNS, event_of
from e10agent.journal.imports import Import, read_imports
from e10agent.journal.index import stored_modules

_ROWS_A_READ = 16_384
_IS_SUMMARY = """coalesce(detail, '') LIKE '{"kind":"summary"%'"""
_SILENT_AFTER_SUMMARY = f"""SELECT tool, module, max(time) FILTER (WHERE {_IS_SUMMARY}) AS horizon
    FROM events WHERE tool IN (SELECT tool FROM events WHERE {_IS_SUMMARY})
    GROUP BY tool, module HAVING min(time) FILTER (WHERE NOT {_IS_SUMMARY}) > horizon + {ORDINARY_GAP}"""
_ANY_LIVE_ROW = """SELECT 1 FROM events WHERE seq > ? AND seq <= ? AND time > ? AND time <= ?
    AND batch IS NULL AND source != '' AND tool IN (SELECT value FROM json_each(?)) LIMIT 1"""


def store_periods(connection: sqlite3.Connection, batch: int, periods: Sequence[FilePeriod]) -> None:
    if periods:
        record = orjson.dumps([period.as_json() for period in periods]).decode()
        connection.execute("INSERT INTO file_periods VALUES (?, ?)", (batch, record))


def read_periods(connection: sqlite3.Connection, acts: Acts, last_batch: int = FOREVER) -> list[FilePeriod]:
    """Those of the imports that are in force, under the names that their entities have now."""
    query = "SELECT batch, record FROM file_periods WHERE batch <= ? ORDER BY batch"
    renames = Acts(act for act in acts.in_force if act.action is Action.RENAME)
    periods: list[FilePeriod] = []
    for batch, record in connection.execute(query, (last_batch,)).fetchall():
        if batch not in acts.undone_imports:
            periods += (_renamed(FilePeriod.from_json(one), renames, batch) for one in orjson.loads(record))
    return periods


def _renamed(period: FilePeriod, renames: Acts, seq: int) -> FilePeriod:
    if not renames.all:
        return period
    entities = {_name_now(key, renames, seq): lacks for key, lacks in period.entities.items()}
    return period._replace(entities=entities, tool=period.tool and min(entities)[0])


def _name_now(key: EntityKey, renames: Acts, seq: int) -> EntityKey:
    return (renames.changed(seq, Event(*key, 0)) or key)[:2]


def voided_ranges(connection: sqlite3.Connection, acts: Acts, last_seq: int) -> Iterator[Event]:
    """For each range and each of its entities: the event that makes the entity unknown from its start."""
    for act in acts.in_force:
        if act.action is Action.VOID_RANGE and act.start != -FOREVER:
            renames = [one for one in acts.in_force if one.action is Action.RENAME]
            before, every = Acts(one for one in renames if one.number < act.number), Acts(renames)
            for name in sorted(before.former_names(act.tool)):
                for module in stored_modules(connection, name, min(act.number, last_seq)):
                    key = _name_now((name, module), before, 0)
                    if act.selects(Event(*key, act.start)):
                        yield from _voided(act, _name_now(key, every, act.number), key[1])


def void_key(act: Act) -> str:
    return f"void {act.number}"


def _voided(act: Act, key: EntityKey, module_then: str) -> Iterator[Event]:
    start = Event(*key, act.start, kind=Kind.VOIDED, key=void_key(act))
    yield start
    if module_then in act.unchanged_modules:
        yield from (start._replace(time=act.end, kind=Kind.REGAINED, mes=mes) for mes in (False, True))


def find_periods_of_old_imports(connection: sqlite3.Connection) -> None:
    """Formats 1 and 2 kept no periods, so each import gets its period from its rows."""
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
        known += ((one, period) for period in periods)


def _ends_of_summarised(connection: sqlite3.Connection, imports: list[Import]) -> dict[int, list[FilePeriod]]:
    """By batch. Retention may have deleted a file's rows, and carried their last state on into a summary.

    Summarised time is final, so the file ends there, unless the entity's next row follows soon.
    """
    found: dict[int, list[FilePeriod]] = defaultdict(list)
    ended: dict[tuple[int, int, str], list[EntityKey]] = defaultdict(list)
    for tool, module, horizon in connection.execute(_SILENT_AFTER_SUMMARY).fetchall() if imports else ():
        earlier = [one for one in imports if tool in one.record.tools and one.record.first < horizon]
        if earlier and (one := max(earlier, key=lambda one: one.record.last)).record.last < horizon:
            ended[one.batch, horizon, one.record.profile or ""].append((tool, module))
    for (batch, horizon, profile), keys in ended.items():
        found[batch].append(
            FilePeriod(horizon, horizon, ORDINARY_GAP, dict.fromkeys(keys, ()), profile=profile)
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
    """A sheet that grows was stored without the rows that it repeated, but it covers their time too.

    Those rows are the nearest earlier import's, unless a live source has sent events since that one ended.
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
