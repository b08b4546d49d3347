"""Passes the notices about a followed GEM tool on to its link and to the log."""

import structlog

from e10agent.clock import now
from e10agent.mapping.notices import Unmatched
from e10agent.sources.contract import Link
from e10agent.text import printable
from e10agent.times import HOUR

_MOST_REMEMBERED = 1000

log = structlog.get_logger()


class LiveNotices:
    """Repeated warnings are thinned out, so that a lasting problem does not flood the log."""

    def __init__(self, tool: str, link: Link) -> None:
        self._tool, self._link = tool, link
        self._said: set[str] = set()
        # For each warning, by its first words: how often it has come since the last quiet hour, and when
        # last.
        self._runs: dict[str, tuple[int, int]] = {}

    def unmatched(self, kind: Unmatched, name: str) -> None:
        self._link.unmatched(kind, name)

    def clock_offset(self, ahead: int) -> None:
        self._link.clock_offset(self._tool, ahead)

    def warn(self, problem: str) -> None:
        """Log the 1st, 2nd, 4th, 8th and so on of the warnings that start with the same words."""
        start, time = problem[:20], now()
        count, last = self._runs.get(start, (0, 0))
        count = count + 1 if time - last < HOUR else 1
        self._runs[start] = (count, time)
        if count.bit_count() == 1:
            log.warning(
                "SECS tool needs attention", source=self._link.name, problem=printable(problem), times=count
            )

    def once(self, title: str, problem: str) -> None:
        if problem not in self._said and len(self._said) < _MOST_REMEMBERED:
            self._said.add(problem)
            log.warning(title, source=self._link.name, problem=printable(problem))

    def incomplete(self, problem: str) -> None:
        self.once("SECS set-up is incomplete", problem)

    def unverified(self, problem: str) -> None:
        self.once("SECS state can't be verified, so a lost message would go unnoticed", problem)
