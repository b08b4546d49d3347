"""What is known of a tool that a restart must not lose. It travels in the source's cursor."""

from dataclasses import dataclass, field
from typing import Any, Self

import orjson


@dataclass(slots=True)
class Memory:
    # The variables of each report that is known to be defined, by RPTID.
    reports: dict[str, list[str]] = field(default_factory=dict)
    # Of a link: what the reports were defined for, and the events that they are linked to.
    plan: str = ""
    linked: list[str] = field(default_factory=list)
    # The tool's clock minus ours, and the latest time that an event was given.
    offset: int | None = None
    latest: int = 0
    # The latest messages that had no time: a checksum, the DATAID and the system bytes.
    recent: list[list[int]] = field(default_factory=list)
    # Of a log: where to read on.
    position: dict[str, Any] | None = None

    @classmethod
    def load(cls, cursor: str | None) -> Self:
        try:
            return cls(**orjson.loads(cursor or "{}"))
        except (ValueError, TypeError):
            return cls()

    def dump(self) -> str:
        return orjson.dumps(self).decode()
