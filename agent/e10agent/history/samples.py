"""Measurements, reduced to what process capability needs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.ledger import Period
from e10agent.history.moment_series import MomentSeries
from e10agent.stats.capability import Moments

# Measurements with no limits are kept too, as a reloaded config may give them some. This many an entity.
MOST_WITHOUT_LIMITS = 100


@dataclass(slots=True)
class EntitySamples:
    series: dict[str, MomentSeries] = field(default_factory=dict)
    # Of a summary, which reaches up to `compacted_before`.
    restored: dict[str, Moments] = field(default_factory=dict)
    compacted_before: int = 0
    has_left_out: bool = False

    def with_restored(self, name: str, later: Moments) -> Moments:
        return self.restored.get(name, Moments()).merged(later)


class Samples:
    def __init__(self, has_limits: Callable[[str, str], bool] = lambda tool, measurement: False) -> None:
        self.entities: dict[EntityKey, EntitySamples] = {}
        self._has_limits = has_limits
        self._edges: list[int] = []

    def cut_at(self, *times: int | None) -> None:
        """Makes periods that start or end at these times exact. Call it before adding events."""
        known = [time for time in times if time is not None]
        # A closed period ends just after its last instant.
        self._edges[:] = sorted({*self._edges, *known, *(time + 1 for time in known)})

    def add(self, event: Event) -> None:
        """Takes each event that has measurements and is no repeat. A void takes them out again."""
        own = self._own(event[:2])
        by_name = own.series
        for name, value in (event.measurements or {}).items():
            if name not in by_name:
                if len(by_name) >= MOST_WITHOUT_LIMITS and not self._has_limits(event.tool, name):
                    own.has_left_out = True
                    continue
                by_name[name] = MomentSeries(self._edges)
            (by_name[name].remove if event.kind is Kind.VOID else by_name[name].add)(event.time, value)

    def moments(self, key: EntityKey, name: str, period: Period | None) -> Moments | None:
        """With no period, of all time. A period takes in all of a summary or none of it. None if unknown."""
        own = self.entities.get(key)
        if own is None or name not in own.series:
            return None
        found = own.series[name].within(period) if period else own.series[name].total()
        has_summary = period is None or period.start < own.compacted_before <= period.end
        return own.with_restored(name, found) if found and has_summary else found

    def summary(self, key: EntityKey, compacted_before: int) -> dict[str, list[float]] | None:
        """An entity's samples before `compacted_before`, which is one of the cuts, as JSON data."""
        own = self.entities.get(key, EntitySamples())
        totals = {
            name: own.with_restored(name, series.before(compacted_before))
            for name, series in own.series.items()
        }
        return {name: list(total) for name, total in totals.items() if math.isfinite(sum(total))} or None

    def restore(
        self, key: EntityKey, summary: Mapping[str, Sequence[float]] | None, compacted_before: int
    ) -> None:
        for name, (samples, mean, spread) in (summary or {}).items():
            own = self._own(key)
            own.restored[name], own.compacted_before = Moments(int(samples), mean, spread), compacted_before
            own.series.setdefault(name, MomentSeries(self._edges))

    def _own(self, key: EntityKey) -> EntitySamples:
        return self.entities.get(key) or self.entities.setdefault(key, EntitySamples())
