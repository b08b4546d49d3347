"""Recorded history as the points that growth curves are fitted to. All times are productive time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from e10agent.e10.ledger import Period
from e10agent.e10.states import PRD
from e10agent.e10.sums import Column
from e10agent.e10.timeline import Timeline
from e10agent.e10.totals import PRODUCTIVE
from e10agent.errors import UserError
from e10agent.plans.growth.model import Point


class GrowthHistory(NamedTuple):
    failures: int
    # The productive time of all the units together.
    experience: float
    # At each failure: (experience, cumulative MTBF), and (the unit's age, failures per unit by that age).
    cumulative_mtbf: list[Point]
    failures_per_unit: list[Point]
    # These two include failures at time zero. For each failure: the experience up to its time, and the time
    # that all units together spent at or below its age.
    failure_experience: list[float]
    failure_exposure: list[float]


class _Unit:
    """One entity. Its age is its productive time since the start of the period."""

    def __init__(self, timeline: Timeline, period: Period) -> None:
        origin = timeline.totals(period.start)[PRODUCTIVE]
        self.age = timeline.totals(period.end)[PRODUCTIVE] - origin
        span = period.span_of(timeline.failures.productive_times)
        times = np.array(timeline.failures.productive_times[span.start : span.stop], dtype=np.float64)
        ages = np.array(timeline.failures.productive_clock[span.start : span.stop], dtype=np.float64) - origin
        # A logarithmic fit cannot use a failure at time zero.
        self.failures_at_zero = int((ages == 0).sum())
        self.failure_times, self.failure_ages = times[ages > 0], ages[ages > 0]

        knots = [
            (period.start, 0.0),
            *zip(self.failure_times.tolist(), self.failure_ages.tolist(), strict=True),
        ]
        clock = self.age
        for start, end, step in reversed(list(timeline.ledger.spans(period))):
            if step.state == PRD:
                knots += [(end, clock), (start, clock - (end - start))]
                clock -= end - start
        self._knots = np.array(sorted(knots)).T

    def age_at(self, times: Column) -> Column:
        ages: Column = np.interp(times, self._knots[0], self._knots[1])
        return ages


def growth_history(timelines: Sequence[Timeline], period: Period) -> GrowthHistory:
    units = [_Unit(timeline, period) for timeline in timelines]
    if not any(unit.failure_times.size for unit in units):
        raise UserError("there is no productive failure after time zero, so growth cannot be fitted")
    times = np.sort(np.concatenate([unit.failure_times for unit in units]))
    experience, failures = np.unique(sum(unit.age_at(times) for unit in units), return_counts=True)

    ages, at_age = np.unique(np.concatenate([unit.failure_ages for unit in units]), return_counts=True)
    units_that_old = len(units) - np.sort([unit.age for unit in units]).searchsorted(ages)
    exposure = sum(np.minimum(ages, unit.age) for unit in units)
    at_zero = [0.0] * sum(unit.failures_at_zero for unit in units)
    return GrowthHistory(
        len(times),
        sum(unit.age for unit in units),
        list(zip(experience.tolist(), (experience / failures.cumsum()).tolist(), strict=True)),
        list(zip(ages.tolist(), (at_age / units_that_old).cumsum().tolist(), strict=True)),
        at_zero + np.repeat(experience, failures).tolist(),
        at_zero + np.repeat(exposure, at_age).tolist(),
    )
