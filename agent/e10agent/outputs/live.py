"""The interface through which the pages and the API read from a running daemon."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

from e10agent.config.model import Config
from e10agent.history.history import History

Answer = TypeVar("Answer")


class UnmatchedCount(NamedTuple):
    kind: str
    # Only a limited number of names are kept. All later ones are counted together under an empty name.
    name: str
    messages: int


class SourceStatus(NamedTuple):
    name: str
    up: bool
    # Why the source is down.
    problem: str
    last_contact: int | None
    rejected: int
    # The messages that matched no rule since the agent started, the most frequent first.
    unmatched: list[UnmatchedCount]


class Live(Protocol):
    @property
    def config(self) -> Config:
        """The current config. A reload replaces it."""

    async def read(self, question: Callable[[History, int], Answer]) -> Answer:
        """Call `question(history, now)` on the thread that owns the history, and return its result.

        The history includes every event that is on disk. Sources go on storing events meanwhile, but other
        questions wait. The result must not refer to the history, which keeps changing.
        """

    def sources(self) -> list[SourceStatus]: ...

    @property
    def problem(self) -> str | None:
        """Why the agent is not ready; None when it is."""
