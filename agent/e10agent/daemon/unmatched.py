"""Counts the messages that match no rule, by name, so that a user can find what a profile lacks."""

from collections import Counter

import structlog

from e10agent.mapping.notices import Unmatched
from e10agent.outputs.live import UnmatchedCount

MAX_NAMES_PER_KIND = 50
_NAME_LENGTH = 200

log = structlog.get_logger()


class UnmatchedCounts:
    def __init__(self, source: str) -> None:
        self._source = source
        self._by_kind: dict[Unmatched, Counter[str]] = {}

    def count(self, kind: Unmatched, name: str) -> None:
        counts = self._by_kind.setdefault(kind, Counter())
        name = name[:_NAME_LENGTH].encode(errors="replace").decode()
        if name not in counts:
            if len(counts) >= MAX_NAMES_PER_KIND:
                name = ""
            else:
                # A gateway sends many values that no profile needs, so these get no warning.
                write = log.info if kind == "update" else log.warning
                words = f"{kind} matches no rule, and is skipped"
                write(
                    "signals are not understood" if kind == "signal" else words,
                    source=self._source,
                    name=name,
                )
        counts[name] += 1

    def listed(self) -> list[UnmatchedCount]:
        found = (
            UnmatchedCount(kind, *item) for kind, names in self._by_kind.items() for item in names.items()
        )
        return sorted(found, key=lambda one: -one.messages)
