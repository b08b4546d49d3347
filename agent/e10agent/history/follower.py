"""A history kept level with the journal, with no more of it in memory than the windows need.

Nothing is repaired in place. A very late event, a revision or a summary has its tool read again.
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
from e10agent.history.replay import replay
from e10agent.history.shelf import Shelf
from e10agent.journal.index import is_behind
from e10agent.journal.reading import Tail
from e10agent.times import DAY, MINUTE

# An event may be this late, behind at most so many heartbeats, and still be applied in memory.
LATENESS, MOST_HEARTBEATS = 8 * DAY, 2048
# One late event is seldom the last, so its tool stays whole for a while, as long as those have few entries.
SPARED_FOR, MOST_SPARED_ENTRIES = 10 * MINUTE, 300_000
# Of one catching up. The tools of further events are read again, one at a time.
MOST_APPLIED = 300_000


class Postponed(Exception):
    """The question must be asked again, after catching up. What it has recalled so far is kept."""


class Follower:
    def __init__(self, config: Config, connection: sqlite3.Connection, shelf: Shelf) -> None:
        self.history = History(config)
        self.tail = Tail(connection)
        self.connection = connection
        self.shelf = shelf
        # How many events it has taken from the journal, in all.
        self.events_read = 0
        # Called for each lot of events that is read. It may raise, to give up.
        self.on_reading: Callable[[], None] = lambda: None
        # Called before each recall. It may raise Postponed.
        self.on_recall: Callable[[], None] = lambda: None
        # By tool: until when it is spared, and its entries.
        self._spared: dict[str, tuple[int, int]] = {}

    def rebuild(self, now: int) -> Iterator[float]:
        """Start from the journal alone. Gives the share that is done, as it goes."""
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
                self._let_go(tool, now)
                yield done / len(tools)

    def catch_up(self, now: int) -> None:
        outdated = self.history.outdated
        while True:
            late = self._apply(self._new_events())
            # Only at the journal's end is it sure that no rows went for a summary while a tool was read.
            if not outdated:
                return
            for tool in sorted(outdated):
                self._read_again(tool, whole=tool in late and tool in self._spared)
                outdated.remove(tool)
                if tool in late:
                    self._spare(tool, now)
                else:
                    self._let_go(tool, now)

    def tidy(self, now: int) -> None:
        """Let go of what no window needs. It must have caught up."""
        self._spared = {tool: spared for tool, spared in self._spared.items() if now < spared[0]}
        for tool in self.history.fleet.tools():
            if tool not in self._spared:
                self._let_go(tool, now)
        self.shelf.unload()

    def check_reach(self, now: int) -> None:
        """After a window has grown or the clock has gone back, some tools must be read again."""
        start = self._window_start(now)
        timelines = self.history.fleet.timelines.items()
        self.history.outdated.update(tool for (tool, _), one in timelines if not one.reaches(start, now))

    def recall(self, key: EntityKey) -> Timeline:
        self.on_recall()
        ours, tool = self.history.timeline(key), key[0]
        whole = self._replayed(partial(self.tail.tool_events, *key)).timeline(key)
        if (whole.event_count, whole.horizon) != (ours.event_count, ours.horizon):
            # Retention has taken rows, for a summary that the tail has yet to meet.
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
        """Gives the tools that they leave overtaken."""
        history = self.history
        try:
            late = history.fleet.extend(events)
        except sqlite3.Error:
            history.outdated.update(
                key[0] for key, one in history.fleet.timelines.items() if one.is_overtaken
            )
            raise
        history.outdated |= late
        return late

    def _read_again(self, tool: str, started: Sequence[Iterator[Event]] = (), *, whole: bool = False) -> None:
        """`started` may have its events for the first try."""
        first = iter(started)

        def events() -> Iterator[Event]:
            return next(first, None) or self.tail.tool_events(tool)

        fresh = History(self.history.config, self._watched(events)) if whole else self._replayed(events)
        self.history.put(tool, fresh.take(tool))
        self.events_read += sum(timeline.event_count for timeline in fresh.fleet.timelines.values())

    def _replayed(self, events: Callable[[], Iterator[Event]]) -> History:
        return replay(partial(self._watched, events), partial(History, self.history.config), self._shelve)

    def _watched(self, events: Callable[[], Iterator[Event]]) -> Iterator[Event]:
        def lots(stream: Iterator[Event]) -> Iterator[list[Event]]:
            while lot := list(islice(stream, 1024)):
                self.on_reading()
                yield lot

        return chain.from_iterable(lots(events()))

    def _shelve(self, data: bytes) -> memoryview:
        self.shelf.unload()
        return self.shelf.put(data)

    def _spare(self, tool: str, now: int) -> None:
        self._spared.pop(tool, None)
        entries = sum(timeline.entries_held for timeline in self.history.fleet.of_tool(tool).values())
        while self._spared and entries + sum(held for _, held in self._spared.values()) > MOST_SPARED_ENTRIES:
            del self._spared[oldest := next(iter(self._spared))]
            self._let_go(oldest, now)
        self._spared[tool] = now + SPARED_FOR, entries

    def _let_go(self, tool: str, now: int) -> None:
        start = min(self._window_start(now), now - LATENESS)
        self.history.let_go(tool)
        # The cluster comes first, since it is made from its modules' steps.
        if cluster := cluster_of(self.history, tool):
            cluster.ledger.let_go(start)
        for module, timeline in self.history.fleet.of_tool(tool).items():
            timeline.let_go_of_entries(now - LATENESS, MOST_HEARTBEATS, now, self._shelve)
            timeline.let_go_of_totals(start, _Recall(self, (tool, module)))

    def _window_start(self, now: int) -> int:
        return now - max(length or 0 for length in self.history.config.window_lengths.values())


@dataclass(slots=True)
class _Recall:
    """A class, so that a snapshot can hold it."""

    follower: Follower
    key: EntityKey

    def __call__(self) -> Timeline:
        return self.follower.recall(self.key)
