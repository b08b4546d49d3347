"""Keeps a history up to date with the journal, with only as much of it in memory as the windows need.

A `Follower` has a `History` and a `Tail` of the journal. `catch_up` passes the new events from the tail to
the timelines. `tidy` evicts what is old. For each entity, these stay in memory: the entries of the last 8
days, the totals back to the start of the longest window, and every failure.

Nothing is repaired in place. If a change can't be applied in memory, its tool is marked as outdated and is
read again from the journal. That happens after an event that is older than the entries in memory, after a
revision such as a rename, and after retention has stored a summary.

For example, a gateway sends a backlog from a month ago. Its first event makes the tool's timeline stale, so
the tool is read again. More old events are likely to follow, so the tool is then *pinned*: nothing more of it
is evicted for ten minutes.

These invariants hold:

- When `catch_up` returns, no tool is outdated, and every figure equals that of a plain replay of the journal.
- A question about evicted time reloads that entity's totals. Such a question can raise `Postponed`, and must
  then be asked again after `catch_up`.
"""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.timeline import Timeline
from e10agent.history.clusters import cluster_of
from e10agent.history.history import History
from e10agent.history.id_index import IdIndex
from e10agent.history.replay import replay
from e10agent.journal.index import is_behind
from e10agent.journal.reading import Tail
from e10agent.times import DAY, MINUTE

# An event is applied in memory if it is at most this late, and has at most this many heartbeats after it.
LATENESS, MOST_HEARTBEATS = 8 * DAY, 2048
# How long a tool stays pinned, and the most entries that all pinned tools may have together.
PINNED_FOR, MOST_PINNED_ENTRIES = 10 * MINUTE, 300_000
# The most events that one pass applies directly. The tools of any further events are read again, one by one.
MOST_APPLIED = 300_000


class Postponed(Exception):
    """The question must be asked again after `catch_up`. What it has reloaded so far stays in memory."""


class Follower:
    def __init__(self, config: Config, connection: sqlite3.Connection, id_index: IdIndex) -> None:
        self.history = History(config)
        self.tail = Tail(connection)
        self.connection = connection
        self.id_index = id_index
        # How many events it has taken from the journal, in all.
        self.events_read = 0
        # Called for each chunk of events that is read. It may raise an exception to stop the reading.
        self.on_reading: Callable[[], None] = lambda: None
        # Called before each reload. It may raise Postponed.
        self.on_reload: Callable[[], None] = lambda: None
        # For each pinned tool: when the pin ends, and how many entries the tool has.
        self._pinned: dict[str, tuple[int, int]] = {}

    def rebuild(self, now: int) -> Iterator[float]:
        """Build the history from the journal alone. Yield the share of the work that is done."""
        self.history = History(self.history.config)
        if is_behind(self.connection):
            self.tail = Tail(self.connection)
            self.history.fleet.extend(self._watched(self.tail.backlog))
            return
        self.tail = Tail.at_end(self.connection)
        tools = self.tail.tools()
        with ThreadPoolExecutor(1, "reading") as thread:
            # SQLite fetches the next tool's first rows on another core.
            starts = (thread.submit(self.tail.tool_events, tool) for tool in tools)
            coming = next(starts, None)
            for done, tool in enumerate(tools, 1):
                assert coming
                started, coming = [coming.result()], next(starts, None)
                self._read_again(tool, started)
                self._evict(tool, now)
                yield done / len(tools)

    def catch_up(self, now: int) -> None:
        outdated = self.history.outdated
        while True:
            late = self._apply(self._new_events())
            # Retention may delete rows while a tool is being read. So stop only after a pass that reaches the
            # journal's end and finds no summary.
            if not outdated:
                return
            for tool in sorted(outdated):
                self._read_again(tool, whole=tool in late and tool in self._pinned)
                outdated.remove(tool)
                if tool in late:
                    self._pin(tool, now)
                else:
                    self._evict(tool, now)

    def tidy(self, now: int) -> None:
        """Evict what no window needs. Call `catch_up` first."""
        self._pinned = {tool: pinned for tool, pinned in self._pinned.items() if now < pinned[0]}
        for tool in self.history.fleet.tools():
            if tool not in self._pinned:
                self._evict(tool, now)
        self.id_index.unload()

    def check_reach(self, now: int) -> None:
        """Mark the tools that lack needed history, because a window has grown or the clock has gone back."""
        start = self._window_start(now)
        timelines = self.history.fleet.timelines.items()
        self.history.outdated.update(tool for (tool, _), one in timelines if not one.reaches(start, now))

    def reload(self, key: EntityKey) -> Timeline:
        self.on_reload()
        ours, tool = self.history.timeline(key), key[0]
        whole = self._replayed(partial(self.tail.tool_events, *key)).timeline(key)
        if (whole.event_count, whole.compacted_before) != (ours.event_count, ours.compacted_before):
            # Retention has deleted rows, and the tail has not reached their summary yet.
            self.history.outdated.add(tool)
            raise Postponed
        return whole

    def _new_events(self) -> Iterator[Event]:
        outdated, events = self.history.outdated, self.tail.new_events()
        for event in islice(events, MOST_APPLIED):
            self.events_read += 1
            if event.kind is Kind.SUMMARY:
                outdated.add(event.tool)
            else:
                yield event
        outdated.update(event.tool for event in events)
        outdated |= self.tail.take_revised()

    def _apply(self, events: Iterator[Event]) -> set[str]:
        """Apply events, and return the tools that became stale."""
        history = self.history
        try:
            late = history.fleet.extend(events)
        except sqlite3.Error:
            history.outdated.update(key[0] for key, one in history.fleet.timelines.items() if one.is_stale)
            raise
        history.outdated |= late
        return late

    def _read_again(self, tool: str, started: Sequence[Iterator[Event]] = (), *, whole: bool = False) -> None:
        """Replace a tool's history. `started` may hold its events, already being fetched, for the
        first try."""
        first = iter(started)

        def events() -> Iterator[Event]:
            return next(first, None) or self.tail.tool_events(tool)

        fresh = History(self.history.config, self._watched(events)) if whole else self._replayed(events)
        self.history.put(tool, fresh.take(tool))
        self.events_read += sum(timeline.event_count for timeline in fresh.fleet.timelines.values())

    def _replayed(self, events: Callable[[], Iterator[Event]]) -> History:
        return replay(partial(self._watched, events), partial(History, self.history.config), self._offload)

    def _watched(self, events: Callable[[], Iterator[Event]]) -> Iterator[Event]:
        def chunks(stream: Iterator[Event]) -> Iterator[list[Event]]:
            while chunk := list(islice(stream, 1024)):
                self.on_reading()
                yield chunk

        return chain.from_iterable(chunks(events()))

    def _offload(self, data: bytes) -> memoryview:
        self.id_index.unload()
        return self.id_index.put(data)

    def _pin(self, tool: str, now: int) -> None:
        self._pinned.pop(tool, None)
        entries = sum(timeline.entries_held for timeline in self.history.fleet.of_tool(tool).values())
        while self._pinned and entries + sum(held for _, held in self._pinned.values()) > MOST_PINNED_ENTRIES:
            del self._pinned[oldest := next(iter(self._pinned))]
            self._evict(oldest, now)
        self._pinned[tool] = now + PINNED_FOR, entries

    def _evict(self, tool: str, now: int) -> None:
        start = min(self._window_start(now), now - LATENESS)
        self.history.drop_caches(tool)
        # Update the cluster first, since it needs its modules' steps before they are evicted.
        if cluster := cluster_of(self.history, tool):
            cluster.ledger.evict_before(start)
        for module, timeline in self.history.fleet.of_tool(tool).items():
            timeline.evict_entries(now - LATENESS, MOST_HEARTBEATS, now, self._offload)
            timeline.evict_totals(start, _Reload(self, (tool, module)))

    def _window_start(self, now: int) -> int:
        return now - max(length or 0 for length in self.history.config.window_lengths.values())


@dataclass(slots=True)
class _Reload:
    """Reloads one entity. It is a class and not a closure, so that a snapshot can hold it."""

    follower: Follower
    key: EntityKey

    def __call__(self) -> Timeline:
        return self.follower.reload(self.key)
