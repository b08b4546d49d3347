"""What an event says, apart from when and about whom. Equal contents are shared, to save memory."""

from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b

from e10agent.e10.events import Kind
from e10agent.e10.states import PRECEDENCE, UNKNOWN, Cause, State

# The two edges of an interval.
OPENS, CLOSES = "opens", "closes"
# The end of the time that files cover, and the end of the tool.
FILES_END, RETIRES = "files end", "retires"
# Who said it.
FILE, LIVE_SOURCE, USER = "file", "live source", "user"

_DATA = (Kind.STATE, Kind.HOLD, Kind.RELEASE, OPENS)
_PLAIN_RANK = 2 * len(PRECEDENCE)


def fingerprint(text: str) -> int:
    """64 bits that are the same in every process, as `hash` of a string is not. Snapshots keep them."""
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
    # What follows an interval that closes.
    between: State | None = None
    reject_count: int | None = None
    # It is no part of the digest: a file can repeat an event of a live source.
    said_by: str = FILE
    void: bool = False
    # Of an interval that a user has posted: its number among the entity's, from 1. A later one wins.
    posted: int = 0

    # Sent by a source, as against a mark that the agent or a user put in.
    is_data: bool = field(init=False)
    # Its turn within an instant. Within a rank, arrival order holds.
    rank: int = field(init=False)
    digest: int = field(init=False)

    def __post_init__(self) -> None:
        self.is_data = self.kind in _DATA
        said = (self.state, self.substate, self.reason, self.key, self.cause, self.starting_production)
        counts = (self.rejects, self.reject_count)
        self.digest = fingerprint("\0".join(map(str, (self.kind, self.mes, *counts, *said))))
        # The strongest interval opens first and closes last, so that no weaker one shows in between.
        # Marks come after the states of their instant: a repeated state must not erase a loss of contact.
        precedence = PRECEDENCE.index(self.state or UNKNOWN)
        edges = {OPENS: precedence, CLOSES: _PLAIN_RANK - 1 - precedence, Kind.VOIDED: -1}
        self.rank = edges.get(self.kind, _PLAIN_RANK + (not self.is_data))
        # A posted interval covers the instants at its edges, or a failure of no length would be left there.
        # For the same reason the latest opens first.
        if self.posted:
            self.rank = -1 - self.posted if self.kind == Kind.HOLD else _PLAIN_RANK + 2


shared_content = lru_cache(maxsize=20_000)(Content)
