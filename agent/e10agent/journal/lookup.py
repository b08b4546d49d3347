"""Looks up one tool's latest events, for pages and commands that do not follow the journal."""

import sqlite3
from pathlib import Path
from typing import NamedTuple

from e10agent.e10.events import Event
from e10agent.e10.ledger import Period
from e10agent.journal.correction import FOREVER
from e10agent.journal.reading import Position, Tail
from e10agent.journal.rows import ROWS_A_LOOKUP, rows_at
from e10agent.journal.schema import reading

MOST_RECENT = 100
_MOST_REMEMBERED = 200
_ALWAYS = Period(-FOREVER, FOREVER)
_WORTH_LISTING = """time >= ? AND time < ?
AND coalesce(json_extract(detail, '$.kind'), '') != 'summary' AND coalesce(
    state, json_extract(detail, '$.kind'), json_extract(detail, '$.cause'), json_extract(detail, '$.note'),
    nullif(origin, '')
) IS NOT NULL"""


def latest_events(path: Path, tool: str, module: str | None, period: Period) -> list[Event]:
    """Return the same as `RecentEvents.of`, but within a period."""
    with reading(path) as connection:
        return _latest_after(connection, Tail.at_end(connection), tool, module, 0, period)


class _Found(NamedTuple):
    position: Position
    events: list[Event]


class RecentEvents:
    """Remembers how far it has read, so that a page that refreshes itself reads only the new rows."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str | None], _Found] = {}

    def of(self, path: Path, tool: str, module: str | None) -> list[Event]:
        """Return the latest events, newest first, without those that have only counts or measurements.

        If `module` is None, they are the events of the whole tool.
        """
        with reading(path) as connection:
            tail = Tail.at_end(connection)
            position, after, events = tail.position, 0, []
            known = self._found.get((tool, module))
            # A finished import or a revision changes rows that were read before, so the tool is then read
            # again.
            is_unrevised = known and all(
                known.position[name] == position[name] for name in ("batch", "revision")
            )
            if known and is_unrevised and Tail.can_resume(connection, known.position):
                after, events = known.position["seq"], known.events
            events = _latest([*_latest_after(connection, tail, tool, module, after, _ALWAYS), *events])
        if len(self._found) >= _MOST_REMEMBERED:
            self._found.clear()
        self._found[tool, module] = _Found(position, events)
        return events


def _latest_after(
    connection: sqlite3.Connection, tail: Tail, tool: str, module: str | None, after: int, period: Period
) -> list[Event]:
    """Read from the last arrival backwards, so that SQLite can skip nearly all older rows by their time."""
    seqs, found = tail.row_numbers(tool, module, after)[::-1], list[Event]()
    for first in range(0, len(seqs), ROWS_A_LOOKUP):
        since = found[-1].time if len(found) == MOST_RECENT else period.start
        chunk = seqs[first : first + ROWS_A_LOOKUP]
        for seq, _, stored in rows_at(connection, chunk, _WORTH_LISTING, since, period.end):
            event = tail.revisions.effective(seq, stored)
            if event and event.tool == tool and module in (None, event.module):
                found.append(event)
        found = _latest(found)
    return found


def _latest(events: list[Event]) -> list[Event]:
    return sorted(events, key=lambda event: -event.time)[:MOST_RECENT]
