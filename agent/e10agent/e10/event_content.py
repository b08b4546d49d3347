"""What an event says, without its time and its entity. Equal contents are shared, to save memory."""

from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b

from e10agent.e10.events import DATA_KINDS, Kind
from e10agent.e10.states import PRECEDENCE, UNKNOWN, Cause, State

# Kinds of entry for the start and the end of an interval.
OPENS, CLOSES = "opens", "closes"
# Kinds of entry for the end of the time that files cover, and for the tool's retirement.
FILES_END, RETIRES = "files end", "retires"
# The values of `said_by`: where an event came from.
FILE, LIVE_SOURCE, USER = "file", "live source", "user"

_DATA = (*DATA_KINDS, OPENS)
_PLAIN_RANK = 2 * len(PRECEDENCE)


def fingerprint(text: str) -> int:
    """Return a 64-bit hash that is the same in every process, so that a snapshot can keep it.

    Python's own `hash` of a string differs between processes.
    """
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)


@dataclass(slots=True)
class Content:
    kind: str
    state: State | None = None
    substate: str = ""
    reason: str = ""
    key: str = ""
    cause: Cause | None = None
    starting_production: bool = False
    mes: bool = False
    rejects: int = 0
    # For the end of an interval: the state that follows it.
    between: State | None = None
    reject_count: int | None = None
    # This is left out of the digest, because a file can repeat an event of a live source.
    said_by: str = FILE
    void: bool = False
    # For an interval that a user posted: its number among the entity's posts, from 1. The highest wins.
    posted: int = 0

    # False for entries such as a loss of contact or an alarm's reset, which are not data about the tool.
    is_data: bool = field(init=False)
    # Entries of one instant apply in order of rank, and those of one rank in order of arrival.
    rank: int = field(init=False)
    digest: int = field(init=False)

    def __post_init__(self) -> None:
        self.is_data = self.kind in _DATA
        said = (self.state, self.substate, self.reason, self.key, self.cause, self.starting_production)
        counts = (self.rejects, self.reject_count)
        self.digest = fingerprint("\0".join(map(str, (self.kind, self.mes, *counts, *said))))
        # The strongest interval opens first and closes last, so that no weaker one shows in between. Contact
        # events come after the states of their instant, so that a repeated state can't erase a loss.
        precedence = PRECEDENCE.index(self.state or UNKNOWN)
        edges = {OPENS: precedence, CLOSES: _PLAIN_RANK - 1 - precedence, Kind.VOIDED: -1}
        self.rank = edges.get(self.kind, _PLAIN_RANK + (not self.is_data))
        # A posted interval opens before everything else in its instant, and closes after everything else.
        # Otherwise a failure of zero length would remain at its edge. For the same reason the latest post
        # opens first.
        if self.posted:
            self.rank = -1 - self.posted if self.kind == Kind.HOLD else _PLAIN_RANK + 2


shared_content = lru_cache(maxsize=20_000)(Content)
