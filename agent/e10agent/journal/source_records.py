"""What the journal keeps about each source: its last contact, its cursor and its rejected messages."""

from pathlib import Path
from typing import NamedTuple

from e10agent.journal.schema import reading
from e10agent.times import format_time

# A source can keep further texts, each in a record of its own. This separates its name from the text's name.
KEPT_BY = "\x1f"


class SourceRecord(NamedTuple):
    name: str
    last_contact: int | None = None
    cursor: str | None = None
    rejected: int = 0


def read_sources(path: Path) -> dict[str, SourceRecord]:
    with reading(path) as connection:
        rows = connection.execute("SELECT name, last_contact, cursor, rejected FROM sources")
        return {row[0]: SourceRecord(*row) for row in rows}


class Rejected(NamedTuple):
    time: int
    source: str
    place: str
    reason: str
    payload: bytes

    @property
    def text(self) -> str:
        return self.payload.decode(errors="backslashreplace")

    def as_json(self) -> dict[str, str]:
        return self._asdict() | {"time": format_time(self.time), "payload": self.text}


def read_rejected(path: Path, limit: int) -> list[Rejected]:
    """Return the rejected messages, newest first."""
    with reading(path) as connection:
        query = "SELECT time, source, place, reason, payload FROM rejected ORDER BY seq DESC LIMIT ?"
        return [Rejected(*row) for row in connection.execute(query, (limit,))]
