"""Finding one tool's rows in the journal. It has no index, which would slow every write."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from e10agent.e10.events import Event
from e10agent.journal.event_encoding import COLUMNS, event_of
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading

MOST_RECENT = 100
_MOST_REMEMBERED = 200
_RECENT = f"""
    SELECT {COLUMNS} FROM events
    WHERE seq > :after AND seq <= :last AND tool = :tool AND (:module IS NULL OR module = :module)
    AND (batch IS NULL OR batch IN (SELECT batch FROM imports WHERE arrived_after IS NOT NULL))
    AND coalesce(json_extract(detail, '$.kind'), '') != 'summary'
    AND coalesce(
        state, json_extract(detail, '$.kind'), json_extract(detail, '$.cause'), json_extract(detail, '$.note')
    ) IS NOT NULL
    ORDER BY time DESC, seq DESC LIMIT {MOST_RECENT}
"""


def read_tool(path: Path, tool: str) -> Iterator[Event]:
    """In arrival order."""
    with reading(path) as connection:
        yield from Tail.at_end(connection).tool_events(tool)


def read_tool_names(path: Path) -> list[str]:
    with reading(path) as connection:
        return [tool for (tool,) in connection.execute("SELECT DISTINCT tool FROM events")]


class _Found(NamedTuple):
    imports: int
    last_seq: int
    events: list[Event]


class RecentEvents:
    """Remembers how far it has looked, so that a page that refreshes itself reads only the new rows."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str | None], _Found] = {}

    def of(self, path: Path, tool: str, module: str | None) -> list[Event]:
        """Latest first, without bare counts and measurements. With no module, of the whole tool."""
        with reading(path) as connection:
            connection.execute("BEGIN")
            (last,) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
            (imports,) = connection.execute("SELECT count(arrived_after) FROM imports").fetchone()
            known = self._found.get((tool, module))
            # An import's rows count only from its end, by when they have been passed.
            if known is None or known.imports != imports or known.last_seq > last:
                known = _Found(imports, 0, [])
            wanted = {"after": known.last_seq, "last": last, "tool": tool, "module": module}
            new = [event_of(list(row)) for row in connection.execute(_RECENT, wanted)]
        events = sorted(new + known.events, key=lambda event: -event.time)[:MOST_RECENT]
        if len(self._found) >= _MOST_REMEMBERED:
            self._found.clear()
        self._found[tool, module] = _Found(imports, last, events)
        return events
