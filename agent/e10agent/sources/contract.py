"""What a live source is, and what the daemon gives it.

Time is known only as far as its source has confirmed that nothing was missed. A source that is up confirms
the present each time it calls `heard`, `submit` or `reject`, and must do so at the pace of its keep-alive or
its poll. The last confirmation is the link's `last_contact`. Its entities are unknown from then on if the
source goes down, if the agent stops, or if the source says nothing for longer than its kind allows. In that
last case the source has hung or the agent was paused, and the daemon starts the source again.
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
    """Settles once something is on disk, in the order of submission. While the disk fails, it waits."""

    def then(self, callback: Callable[[], object]) -> None:
        """Call back once it is on disk: at once, if it already is."""

    def __await__(self) -> Generator[Any, None, None]: ...


class Link(Protocol):
    """One source's way into the journal. Acknowledge a message only when its receipt has settled."""

    @property
    def name(self) -> str:
        """The source's name, for `Event.source` and `e10_source_up`."""

    @property
    def cursor(self) -> str | None:
        """What this source last passed to `submit` as its cursor, in this run or an earlier one."""

    @property
    def last_contact(self) -> int | None:
        """The last confirmation. While the source is not up, it stands still at the start of the outage."""

    @property
    def is_up(self) -> bool:
        """False after `down`, and also once the source has confirmed nothing for too long."""

    def submit(self, events: Sequence[Event], cursor: str | None = None) -> Receipt:
        """Journal events, and with them in one transaction the source's own bookmark. Either may be empty.

        A state for an entity that is out of contact also restores the contact, as of now.
        """

    def reject(self, payload: bytes, reason: str, place: str) -> Receipt:
        """Count, log and quarantine a message that can't be read. `place` is its topic or the like."""

    async def room(self) -> None:
        """Wait until the queue to the disk is below its limit."""

    def up(self, *, nothing_missed: bool = False, but: Collection[EntityKey] = ()) -> None:
        """The source is connected and set up.

        Its entities are unknown from the last contact to their next state, unless `nothing_missed`.
        A source may submit a backlog first, over any number of connections, and judge the outage here.
        Call it again with `nothing_missed` when that turns out later, as after a drained spool.
        `but` has the entities of which something may have been missed all the same.
        """

    def down(self, reason: str) -> None:
        """The source is out of contact. This logs the reason, and journals the loss from the last contact."""

    def heard(self) -> None:
        """Confirm that nothing has been missed up to now, as after the answer to a keep-alive."""

    def lose(self, tool: str | None, module: str | None, why: str, *, since: int | None = None) -> Receipt:
        """Nothing vouches for this entity's state any more: a will, a death, an answer that contradicts it.

        It is unknown from `since`, by default now, but never from before its last event. Its next state
        ends that; `nothing_missed` does not. With `module` None, the tool and all its modules; with `tool`
        None, all of this source's entities.
        """

    def regain(self, tool: str | None, module: str | None, why: str) -> Receipt:
        """Undo `lose` with the same `why`, as of now, without waiting for a state."""

    def unmatched(self, kind: Unmatched, name: str) -> None:
        """Count and name something that was passed over, and is no error. Each name is logged once."""

    def clock_offset(self, tool: str, ahead: int) -> None:
        """The tool's clock was read, and is this far ahead of the agent's; negative if it is behind."""

    def last_state(self, tool: str, module: str) -> LastState | None:
        """The latest plain state that this source has given for an entity, in contact or not."""

    def holds(self, tool: str) -> dict[EntityKey, set[str]]:
        """The keys of the holds that are open on a tool and its modules."""


class KeepingLink(Link, Protocol):
    """For what stands between a source and the journal. It has room for a text under each of many names."""

    @property
    def listening_since(self) -> int | None:
        """From when messages have come in without a break. None while that is not so."""

    @property
    def kept(self) -> Mapping[str, str]: ...

    def keep(self, name: str, text: str | None) -> None:
        """It is stored in one transaction with whatever else is submitted before the next `await`."""


class Source(Protocol):
    async def run(self) -> None:
        """Follow the source for ever, reconnecting as needed.

        A source that must not try again goes down and returns. The next reload makes it anew.
        On cancellation: stop reading, acknowledge what reaches the disk within a few seconds, and close.
        """


class Backoff:
    """Waits that double up to a limit, spread so that many links do not retry in step."""

    def __init__(self, first_seconds: float = 0.25, longest_seconds: float = 10) -> None:
        self._first = self._next = first_seconds
        self._longest = longest_seconds

    def reset(self) -> None:
        self._next = self._first

    async def wait(self) -> None:
        seconds, self._next = self._next, min(self._next * 2, self._longest)
        await asyncio.sleep(seconds * random.uniform(1, 1.25))
