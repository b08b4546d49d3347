"""Up to which time retention has summarised each entity. No event from before that time may be written."""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from e10agent.e10.events import EntityKey, Event, Kind, entity_name
from e10agent.errors import UserError
from e10agent.journal.revisions import Revisions
from e10agent.times import format_time

_SUMMARIES = """SELECT seq, tool, module, time, batch FROM summaries
    WHERE batch IS NULL OR batch IN (SELECT batch FROM imports WHERE arrived_after IS NOT NULL)"""
# These may be written at any time. A timeline moves an older contact event to the end of its summary.
_NEVER_TOO_OLD = (Kind.LOST, Kind.REGAINED, Kind.IGNORED)


class Summary(NamedTuple):
    seq: int
    # The entity's present name.
    key: EntityKey
    time: int
    batch: int | None


class Summarised(UserError):
    def __init__(self, key: EntityKey, compacted_before: int) -> None:
        self.key, self.compacted_before = key, compacted_before
        super().__init__(self.text(format_time(compacted_before)))

    def text(self, when: str) -> str:
        name = entity_name(*self.key)
        return f"`retention` has summarised {name} before {when}, so that time can't be changed"


class Compactions:
    def __init__(self, connection: sqlite3.Connection, revisions: Revisions) -> None:
        self._revisions = revisions
        self._summaries = [
            Summary(seq, event[:2], time, batch)
            for seq, tool, module, time, batch in connection.execute(_SUMMARIES).fetchall()
            if batch not in revisions.dropped_imports
            and (event := revisions.corrected(seq, Event(tool, module, time, kind=Kind.SUMMARY)))
        ]
        self._by_key = {one.key: one.time for one in sorted(self._summaries, key=lambda one: one.time)}
        self.latest = max(self._by_key.values(), default=0)

    def of(self, key: EntityKey) -> int:
        """Return the time before which the entity is summarised, or 0.

        A former name gets the time of the present name, because the rename may still be undone.
        """
        names = {key}
        for rename in self._revisions.renames:
            names |= set(map(rename.renamed, names))
        return max(self._by_key.get(name, 0) for name in names)

    def refuses(self, event: Event) -> bool:
        return (
            event.time < self.latest and event.kind not in _NEVER_TOO_OLD and event.time < self.of(event[:2])
        )

    def summaries(self, tool: str, module: str | None) -> Iterator[Summary]:
        """Yield the summaries of one module, or of the whole tool if `module` is None."""
        return (one for one in self._summaries if one.key[0] == tool and module in (None, one.key[1]))
