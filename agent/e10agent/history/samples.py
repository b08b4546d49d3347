"""Measurements, reduced to what process capability needs."""

import math
from collections.abc import Callable, Mapping, Sequence

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.ledger import Period
from e10agent.history.moment_series import MomentSeries
from e10agent.stats.capability import Moments

# Measurements with no limits are kept too, as a reloaded config may give them some. This many an entity.
MOST_WITHOUT_LIMITS = 100


class Samples:
    def __init__(self, has_limits: Callable[[str, str], bool] = lambda tool, measurement: False) -> None:
        self._has_limits = has_limits
        self._edges: list[int] = []
        self._series: dict[EntityKey, dict[str, MomentSeries]] = {}
        self._restored: dict[EntityKey, dict[str, Moments]] = {}

    def cut_at(self, *times: int | None) -> None:
        """Makes periods that start or end at these times exact. Call it before adding events."""
        known = [time for time in times if time is not None]
        # A closed period ends just after its last instant.
        self._edges[:] = sorted({*self._edges, *known, *(time + 1 for time in known)})

    def add(self, event: Event) -> None:
        """Takes each event that has measurements and is no repeat. A void takes them out again."""
        by_name = self._series.setdefault((event.tool, event.module), {})
        for name, value in (event.measurements or {}).items():
            if name not in by_name:
                if len(by_name) >= MOST_WITHOUT_LIMITS and not self._has_limits(event.tool, name):
                    continue
                by_name[name] = MomentSeries(self._edges)
            (by_name[name].remove if event.kind is Kind.VOID else by_name[name].add)(event.time, value)

    def moments(self, key: EntityKey, name: str, period: Period | None) -> Moments | None:
        """With no period, of all time: what was restored too. None if unknown."""
        series = self._series.get(key, {}).get(name)
        if series is None:
            return None
        return series.within(period) if period else self._of_all_time(key, name)

    def summary(self, key: EntityKey) -> dict[str, list[float]] | None:
        """All of an entity's samples so far, as JSON data that outlives the events."""
        totals = {name: self._of_all_time(key, name) for name in self._series.get(key, ())}
        return {name: list(total) for name, total in totals.items() if math.isfinite(sum(total))} or None

    def restore(self, key: EntityKey, summary: Mapping[str, Sequence[float]] | None) -> None:
        """A later summary includes the earlier ones, and replaces them."""
        self._restored[key] = {}
        for name, (samples, mean, spread) in (summary or {}).items():
            self._restored[key][name] = Moments(int(samples), mean, spread)
            self._series.setdefault(key, {}).setdefault(name, MomentSeries(self._edges))

    def _of_all_time(self, key: EntityKey, name: str) -> Moments:
        return self._restored.get(key, {}).get(name, Moments()).merged(self._series[key][name].total())
