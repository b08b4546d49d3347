r"""How to write a live source: what it must call, and when.

A source is an object with an async `run` method. The daemon gives it a `Link`, which is its way into the
journal. This source reads lines such as `ETCH01 productive`, and answers each one with `OK`. An empty line
is the sender's keep-alive.

    import asyncio
    from contextlib import closing

    from e10agent.clock import now
    from e10agent.errors import BadEvent
    from e10agent.sources.contract import Backoff

    class LineSource:
        def __init__(self, host, port, mapper, link):
            self.address, self.mapper, self.link = (host, port), mapper, link

        async def run(self):
            backoff = Backoff()
            while True:
                try:
                    reader, writer = await asyncio.open_connection(*self.address)
                    with closing(writer):
                        self.link.up()
                        backoff.reset()
                        async for line in reader:
                            await self.store(line.strip())
                            writer.write(b"OK\n")
                    self.link.down("the sender closed the connection")
                except OSError as error:
                    self.link.down(str(error))
                await backoff.wait()

        async def store(self, line):
            if not line:
                self.link.heard()
                return
            tool, _, state = line.decode(errors="replace").partition(" ")
            try:
                event = self.mapper.live_event({"tool": tool, "state": state}, now(), self.link.name)
            except BadEvent as problem:
                self.link.lose(tool, None, "its state could not be read")
                await self.link.reject(line, str(problem), tool)
            else:
                await self.link.submit([event] if event else [])

`mapper` is a `mapping.mapper.Mapper`, which applies the user's profile. All times are microseconds since
1970, from `clock.now`. To make the daemon start your source, see `sources/registry.py`.

The main rule: time is known only as far as its source has confirmed that nothing was missed. While a source
is up, each call of `heard`, `submit` or `reject` confirms the time until now. The source's entities are
unknown from the last confirmation if the source goes down, or if the agent stops. The same holds if the
source confirms nothing for longer than its spec's `max_silence`, and the daemon then restarts it.

| when                                        | call                                                       |
|---------------------------------------------|------------------------------------------------------------|
| `run` starts                                | Read `cursor`, to go on from where the last run stopped.   |
| The source is connected and set up          | `up`. Pass `nothing_missed` only if you have proof of it.  |
| Before each read, if receipts are pending   | `await room()`, so that a slow disk slows the source down. |
| A message has events                        | `submit`. Acknowledge only after the receipt has settled.  |
| A message can't be read                     | `reject`, and `lose` if it may have had a state.           |
| A message is valid, but no rule applies     | `unmatched`                                                |
| A keep-alive is answered, or a poll is done | `heard`                                                    |
| One entity's state is in doubt              | `lose`                                                     |
| The connection fails or ends                | `down`. Then wait with a `Backoff`, and connect again.     |

Make all of a source's state inside `run`. On a reload, the new source is made while the old one still moves
the cursor. After a crash of `run`, the daemon calls `run` again.
"""

import asyncio
import random
from collections.abc import Callable, Collection, Generator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import State
from e10agent.mapping.notices import Unmatched


class LastState(NamedTuple):
    time: int
    state: State
    substate: str


class Receipt(Protocol):
    """A receipt settles when its data is on disk, and you can await it.

    Receipts settle in the order of submission. While the disk fails, they wait.
    """

    def then(self, callback: Callable[[], object]) -> None:
        """Call `callback` when the receipt settles, or at once if it has settled."""

    def __await__(self) -> Generator[Any, None, None]: ...


class Link(Protocol):
    """One source's way into the journal."""

    @property
    def name(self) -> str:
        """The source's name, for `Event.source` and `e10_source_up`."""

    @property
    def cursor(self) -> str | None:
        """The last cursor that this source passed to `submit`, in this run or an earlier one."""

    @property
    def last_contact(self) -> int | None:
        """The time of the last confirmation. While the source is down, this is the start of the outage."""

    @property
    def is_up(self) -> bool:
        """False after `down`, and also when the source has confirmed nothing for too long."""

    def submit(self, events: Sequence[Event], cursor: str | None = None) -> Receipt:
        """Store events and a cursor in one transaction. The cursor is any text that the source needs later.

        Either may be left out. A state for an entity that is out of contact restores the contact, as of now.
        """

    def reject(self, payload: bytes, reason: str, place: str) -> Receipt:
        """Count, log and quarantine a message that can't be read. `place` is its topic or the like."""

    async def room(self) -> None:
        """Wait until the queue to the disk is below its limit."""

    def up(self, *, nothing_missed: bool = False, but: Collection[EntityKey] = ()) -> None:
        """Report that the source is connected and set up.

        Each entity stays unknown from the last contact until its next state. With `nothing_missed`, that time
        is known instead, except for the entities in `but`.

        A source may first submit a backlog, over any number of connections, and call this afterwards. If the
        proof comes later, as when a tool's spool is drained, call this again with `nothing_missed`.
        """

    def down(self, reason: str) -> None:
        """Report that the source is out of contact. Its entities are unknown from the last contact."""

    def heard(self) -> None:
        """Confirm that nothing has been missed up to now."""

    def lose(self, tool: str | None, module: str | None, why: str, *, since: int | None = None) -> Receipt:
        """Make an entity's state unknown, for example after a will, or an answer that contradicts the state.

        The entity is unknown from `since`, by default now, but never from before its last event. Its next
        state ends the loss, and `nothing_missed` does not. A `module` of None means the tool and all its
        modules. A `tool` of None means all of this source's entities.
        """

    def regain(self, tool: str | None, module: str | None, why: str) -> Receipt:
        """End the loss that has the same `why`, as of now, without waiting for a state."""

    def unmatched(self, kind: Unmatched, name: str) -> None:
        """Count something that was ignored and is not an error. Each name is logged once."""

    def clock_offset(self, tool: str, ahead: int) -> None:
        """Report how far the tool's clock is ahead of the agent's. `ahead` is negative if it is behind."""

    def last_state(self, tool: str, module: str) -> LastState | None:
        """Return the last plain state that this source gave for an entity, even if contact is lost."""

    def holds(self, tool: str) -> dict[EntityKey, set[str]]:
        """Return the keys of the holds that are open on a tool and its modules."""


class KeepingLink(Link, Protocol):
    """The link of a stage (see `stages.py`). Beside the source's cursor, it stores texts under names."""

    @property
    def listening_since(self) -> int | None:
        """The time since which the agent has listened without a break. None while it is not listening."""

    @property
    def kept(self) -> Mapping[str, str]: ...

    def keep(self, name: str, text: str | None) -> None:
        """Store a text, or delete it, in one transaction with all that is submitted before the next await."""


class Source(Protocol):
    async def run(self) -> None:
        """Follow the source for ever, and reconnect when needed.

        A source that must not try again calls `down` and returns. The next reload makes a new one.
        On cancellation, stop reading, acknowledge what reaches the disk within a few seconds, and close.
        """


class Backoff:
    """Waits that double up to a limit. A random part keeps many links from retrying at the same moment."""

    def __init__(self, first_seconds: float = 0.25, longest_seconds: float = 10) -> None:
        self._first = self._next = first_seconds
        self._longest = longest_seconds

    def reset(self) -> None:
        self._next = self._first

    async def wait(self) -> None:
        seconds, self._next = self._next, min(self._next * 2, self._longest)
        await asyncio.sleep(seconds * random.uniform(1, 1.25))
