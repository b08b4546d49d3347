"""Measurements, reduced to what process capability needs."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.ledger import Period
from e10agent.history.moment_series import MomentSeries
from e10agent.stats.capability import Moments

# An entity keeps this many measurements that have no limits, since a reloaded config may give them limits.
MOST_WITHOUT_LIMITS = 100


@dataclass(slots=True)
class EntitySamples:
    series: dict[str, MomentSeries] = field(default_factory=dict)
    # The moments from a summary, which covers the time before `compacted_before`.
    restored: dict[str, Moments] = field(default_factory=dict)
    compacted_before: int = 0
    has_left_out: bool = False

    def with_restored(self, name: str, later: Moments) -> Moments:
        return self.restored.get(name, Moments()).merged(later)


class Samples:
    def __init__(self, has_limits: Callable[[str, str], bool], edges: Iterable[int | None] = ()) -> None:
        """The periods that start and end at one of the `edges` are exact."""
        self.entities: dict[EntityKey, EntitySamples] = {}
        self._has_limits = has_limits
        # A closed period ends just after its last instant.
        self._edges = sorted({time + after for time in edges if time is not None for after in (0, 1)})

    def add(self, event: Event) -> None:
        """Add the measurements of an event that is not a repeat. A void removes its measurements again."""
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
        """Return the moments in a period, or of all time if `period` is None. Return None if they are
        unknown.

        A period includes either all of a summary or none of it.
        """
        own = self.entities.get(key)
        if own is None or name not in own.series:
            return None
        found = own.series[name].within(period) if period else own.series[name].total()
        has_summary = period is None or period.start < own.compacted_before <= period.end
        return own.with_restored(name, found) if found and has_summary else found

    def summary(self, key: EntityKey, compacted_before: int) -> dict[str, list[float]] | None:
        """Return the entity's moments before `compacted_before` as JSON data. That time must be an edge."""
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
