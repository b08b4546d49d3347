"""What the pages and the API are given of a running daemon."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

from e10agent.config.model import Config
from e10agent.history.history import History

Answer = TypeVar("Answer")


class UnmatchedCount(NamedTuple):
    kind: str
    # Empty for all that came after the first so many names.
    name: str
    messages: int


class SourceStatus(NamedTuple):
    name: str
    up: bool
    # Why it is down.
    problem: str
    last_contact: int | None
    rejected: int
    # Since the agent started, the most frequent first.
    unmatched: list[UnmatchedCount]


class Live(Protocol):
    @property
    def config(self) -> Config:
        """The one in force, which a reload replaces."""

    async def read(self, question: Callable[[History, int], Answer]) -> Answer:
        """Ask the history, with the time now, on the thread that owns it. It has all that is on disk.

        Acknowledgements go on meanwhile, but other questions wait. Keep nothing of the history itself.
        """

    def sources(self) -> list[SourceStatus]: ...

    @property
    def problem(self) -> str | None:
        """Why the agent is not ready; None when it is."""
