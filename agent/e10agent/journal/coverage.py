"""Derives the events that are not stored as rows: the ends of files, and the starts of voided ranges.

The journal stores the period of each imported file, and each voided range as a correction. A reader turns
those that are in force into events for the timelines. Because these events are never stored, a later import
or an undo can move or remove them without changing a row.

For example, import 1 covers Monday, so the tool becomes unknown on Monday night. Import 2 covers Tuesday, and
the derived end moves to Tuesday night. After `imports undo 2`, the end is on Monday night again.
`e10/coverage.py` has the rules for joining the periods.

A period or a range is stored under the names that its entities had then. It follows all later renames.
"""

import sqlite3
from collections.abc import Iterator

import orjson

from e10agent.e10.coverage import FilePeriod
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.journal.correction import FOREVER, Change
from e10agent.journal.index import rows_of, stored_modules
from e10agent.journal.old_periods import find_periods_of_old_imports
from e10agent.journal.revisions import Revisions

# True for an older format that is read without an upgrade, until its periods have been estimated. That takes
# a pass over the imported rows, so it is done only when they are needed.
_YET_TO_FIND = "SELECT user_version < 3 AND NOT EXISTS (SELECT * FROM file_periods) FROM pragma_user_version"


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
