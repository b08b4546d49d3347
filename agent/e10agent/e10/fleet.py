"""Every entity's timeline."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import Any, Protocol

import orjson

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.timeline import Timeline

# Measurements are not kept one by one, so a repeat is known only among about this many of the latest.
RECENT_SAMPLES = 100_000
_SUMMARY = Kind.SUMMARY
_entity_of = itemgetter(0, 1)


class SampleStore(Protocol):
    def add(self, event: Event) -> None:
        """Gets each event that has measurements and is no repeat."""

    def restore(self, key: EntityKey, summary: Any) -> None:
        """Gets the measurements of a summary."""


class Fleet:
    def __init__(self, samples: SampleStore | None = None) -> None:
        self.timelines: dict[EntityKey, Timeline] = {}
        self._awaited: dict[EntityKey, Timeline] = {}
        self._samples = samples
        self._recent: set[int] = set()
        self._older: set[int] = set()

    def timeline(self, key: EntityKey) -> Timeline:
        """An entity that has never reported has an empty one, which is not in `timelines` until it does."""
        return self.timelines.get(key) or self._awaited.get(key) or self._awaited.setdefault(key, Timeline())

    def extend(self, events: Iterable[Event]) -> None:
        """Add events, each entity's in their arrival order."""
        timelines, touched = self.timelines, set()
        try:
            for key, run in groupby(events, _entity_of):
                touched.add(key)
                timeline = timelines.get(key) or timelines.setdefault(key, self.timeline(key))
                for event in run:
                    if event.source:
                        timeline.sources[event.mes] = event.source
                        if event.time > timeline.last_live_time:
                            timeline.last_live_time = event.time
                    if event.kind is _SUMMARY:
                        self._start_from(event, timeline)
                    elif not event.measurements or self._take_measurements(event, timeline):
                        timeline.add(event)
        finally:
            for key in touched:
                timelines[key].settle()

    def _start_from(self, event: Event, timeline: Timeline) -> None:
        summary = orjson.loads(event.note)
        if timeline.start_from(event.time, summary) and self._samples:
            self._samples.restore(event[:2], summary["measurements"])

    def _take_measurements(self, event: Event, timeline: Timeline) -> bool:
        """Pass them on. Gives whether the event says anything else."""
        counts = event.cycles is not None or event.cycle_count is not None or event.rejects
        says_more = bool(event.state or counts or event.cause or event.kind is not Kind.STATE)
        content = event.id or repr(
            (event.stamp or event.time, event[3:7], event.kind, sorted((event.measurements or {}).items()))
        )
        identity = hash((event.tool, event.module, content))
        if identity not in self._recent and identity not in self._older:
            self._recent.add(identity)
            if len(self._recent) >= RECENT_SAMPLES:
                self._older, self._recent = self._recent, set()
            if self._samples:
                self._samples.add(event)
            if not says_more:
                timeline.note_sample(event)
        return says_more
