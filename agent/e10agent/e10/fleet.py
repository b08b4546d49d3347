"""The timelines of all entities."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Any, Protocol

import orjson

from e10agent.e10.coverage import Coverage
from e10agent.e10.entries import NEVER
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.timeline import Timeline
from e10agent.e10.tool_rules import DEFAULT_RULES, ToolRules

_CHUNK_EVENTS = 16_384
_SUMMARY, _COVERAGE = Kind.SUMMARY, Kind.COVERAGE
_entity_of = itemgetter(0, 1)


def in_runs(events: Iterable[Event]) -> Iterator[Event]:
    """Reorder events into runs of one tool, which `Fleet.extend` handles faster. Each tool's
    order is kept."""
    remaining = iter(events)
    while True:
        runs: defaultdict[str, list[Event]] = defaultdict(list)
        for event in islice(remaining, _CHUNK_EVENTS):
            runs[event[0]].append(event)
        if not runs:
            return
        yield from chain.from_iterable(runs.values())


class SampleStore(Protocol):
    def add(self, event: Event) -> None:
        """Take an event that has measurements and is not a repeat."""

    def restore(self, key: EntityKey, summary: Any, compacted_before: int) -> None:
        """Take the measurements of a summary."""


class Fleet:
    def __init__(self, samples: SampleStore | None = None) -> None:
        # The timelines of the entities that have reported.
        self.timelines: dict[EntityKey, Timeline] = {}
        # Goes up whenever a timeline is added, removed or replaced.
        self.generation = 0
        # Goes up whenever any timeline gets events.
        self.extensions = 0
        # For retention: the time up to which each new timeline is to be summarised.
        self.compaction_cutoff_of: Callable[[EntityKey], int] = lambda key: NEVER
        self.rules_of: Callable[[str], ToolRules] = lambda tool: DEFAULT_RULES
        self._by_tool: dict[str, dict[str, Timeline]] = {}
        self._samples = samples

    def timeline(self, key: EntityKey) -> Timeline:
        """Return the entity's timeline. It is empty, and not in `timelines`, until the entity reports."""
        if found := self.timelines.get(key):
            return found
        modules = self._by_tool.setdefault(key[0], {})
        if key[1] not in modules:
            modules[key[1]] = Timeline(self.compaction_cutoff_of(key), self.rules_of(key[0]))
        return modules[key[1]]

    def tools(self) -> list[str]:
        """Return the tools that have any timeline, even an empty one."""
        return list(self._by_tool)

    def of_tool(self, tool: str) -> dict[str, Timeline]:
        """Return the tool's timelines by module, the empty ones too."""
        return self._by_tool.get(tool, {})

    def replace(self, tool: str, timelines: dict[str, Timeline]) -> None:
        for module in self._by_tool.pop(tool, ()):
            self.timelines.pop((tool, module), None)
        self._by_tool[tool] = timelines
        self.timelines |= {(tool, module): one for module, one in timelines.items() if one.has_reported}
        self.generation += 1

    def extend(
        self, events: Iterable[Event], placed: Callable[[Event, int], object] | None = None
    ) -> set[str]:
        """Add events, and return the tools that became stale and must be read again.

        Each entity's events must be in arrival order. `placed` is called with each event and the time at
        which it counts.
        """
        touched: dict[EntityKey, Timeline] = {}
        try:
            for key, run in groupby(events, _entity_of):
                timeline = touched.get(key) or touched.setdefault(key, self.timeline(key))
                add = timeline.add
                for event in run:
                    if event.source:
                        timeline.sources[event.mes] = event.source
                        if event.time > timeline.last_live_time:
                            timeline.last_live_time = event.time
                    if event.kind is _SUMMARY:
                        instant = self._start_from(event, timeline)
                    elif event.kind is _COVERAGE:
                        timeline.cover(Coverage.from_event(event))
                        continue
                    else:
                        instant = self._add_measured(event, timeline) if event.measurements else add(event)
                    if placed:
                        placed(event, instant)
        finally:
            self.extensions += bool(touched)
            for key, timeline in touched.items():
                self._settle(key, timeline)
        return {key[0] for key, timeline in touched.items() if timeline.is_stale}

    def _settle(self, key: EntityKey, timeline: Timeline) -> None:
        if not timeline.is_stale:
            timeline.settle()
        if timeline.has_reported != (key in self.timelines):
            self.generation += 1
            if self.timelines.pop(key, None) is None:
                self.timelines[key] = timeline

    def _start_from(self, event: Event, timeline: Timeline) -> int:
        summary = orjson.loads(event.note)
        if timeline.start_from(event.time, summary) and self._samples:
            self._samples.restore(event[:2], summary["measurements"], event.time)
        return 0

    def _add_measured(self, event: Event, timeline: Timeline) -> int:
        instant, is_new = timeline.add_measured(event)
        if is_new and self._samples:
            self._samples.add(event)
        return instant
