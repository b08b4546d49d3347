"""Growth curves fitted by least squares on log-log axes, and what they forecast. Times are microseconds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from e10agent.errors import UserError
from e10agent.times import DAY, HOUR

# Dhudshia's guideline values of Duane's growth rate, by the kind of reliability programme.
GUIDELINE_RATES = {"no formal programme": 0.20, "reactive programme": 0.45, "proactive programme": 0.65}
# A target that takes longer than this to reach counts as out of reach.
LONGEST_FORECAST = 10_000 * 365 * DAY

Point = tuple[float, float]


class Duane(NamedTuple):
    """A Duane curve. After the operating time t, the cumulative MTBF is `mtbf * (t / time) ** rate`."""

    time: float
    mtbf: float
    rate: float

    @property
    def mtbf_at_one_hour(self) -> float | None:
        return self.cumulative_mtbf(HOUR)

    def cumulative_mtbf(self, time: float) -> float | None:
        return _exp(math.log(self.mtbf) + self.rate * math.log(time / self.time))

    def instantaneous_mtbf(self, time: float) -> float | None:
        cumulative = self.cumulative_mtbf(time)
        return cumulative and cumulative / (1 - self.rate)

    def time_to_cumulative(self, target: float) -> float | None:
        """Return when the cumulative MTBF reaches the target, or None if it never does or takes too long."""
        if self.rate <= 0:
            return None
        log_time = math.log(self.time) + math.log(target / self.mtbf) / self.rate
        return math.exp(log_time) if log_time <= math.log(LONGEST_FORECAST) else None

    def time_to_instantaneous(self, target: float) -> float | None:
        return self.time_to_cumulative(target * (1 - self.rate))

    def improved(self, start: float, rate: float | None, mtbf_factor: float) -> "Duane":
        """Return a curve that is `mtbf_factor` times as high at the time `start`, and grows at `rate`."""
        mtbf = self.mtbf * (start / self.time) ** self.rate
        return Duane(start, mtbf_factor * mtbf, self.rate if rate is None else rate)


class EarlyLife(NamedTuple):
    """A Weibull failure rate. A shape below 1 is a rate that falls with age."""

    shape: float
    scale: float

    def failures_per_hour(self, age: float) -> float | None:
        return _exp(math.log(self.shape * HOUR / self.scale) + (self.shape - 1) * math.log(age / self.scale))

    def age_at_mtbf(self, target: float) -> float | None:
        """Return the age at which the rate has fallen to one failure in the time `target`."""
        return Duane(self.scale, self.scale, 1 - self.shape).time_to_instantaneous(target)

    def improved(self, shape: float | None, mtbf_factor: float) -> "EarlyLife":
        """Return a curve with another shape, and with `mtbf_factor` times fewer failures at every age."""
        shape = shape or self.shape
        return _early_life(shape, self.scale, 1 / mtbf_factor)


class Line(NamedTuple):
    """A power law through the point (x, y)."""

    x: float
    y: float
    slope: float
    # None when the points are level, so that there is nothing to explain.
    r_squared: float | None


def fit_line(points: Sequence[Point]) -> Line:
    xs, ys = [math.log(x) for x, _ in points], [math.log(y) for _, y in points]
    if not points or max(xs) - min(xs) < 1e-9:
        raise UserError("a fit needs at least two points at different times")
    mean_x, mean_y = math.fsum(xs) / len(xs), math.fsum(ys) / len(ys)
    if max(ys) - min(ys) < 1e-12:
        return Line(math.exp(mean_x), math.exp(mean_y), 0, None)
    xx = math.fsum((x - mean_x) ** 2 for x in xs)
    yy = math.fsum((y - mean_y) ** 2 for y in ys)
    xy = math.fsum((x - mean_x) * (y - mean_y) for x, y in zip(xs, ys, strict=True))
    return Line(math.exp(mean_x), math.exp(mean_y), xy / xx, min(xy * xy / (xx * yy), 1))


def fit_duane(cumulative_mtbf: Sequence[Point]) -> tuple[Duane, float | None]:
    """Fit points of (operating time, cumulative MTBF). Return the curve and its R²."""
    line = fit_line(cumulative_mtbf)
    if line.slope > 1 - 1e-9:
        raise UserError(
            f"the growth rate comes out as {line.slope:.3g}, but it must be below 1: a cumulative MTBF is "
            "the total time divided by the total number of failures, so it cannot grow faster than time"
        )
    return Duane(line.x, line.y, line.slope), line.r_squared


def fit_early_life(failures_per_hour: Sequence[Point]) -> tuple[EarlyLife, float | None]:
    """Fit points of (age, failure rate). Return the curve and its R²."""
    line = fit_line(failures_per_hour)
    shape = line.slope + 1
    return _early_life(shape, line.x, line.y * line.x / HOUR / max(shape, 1e-9)), line.r_squared


def fit_early_life_to_counts(failures_per_unit: Sequence[Point]) -> tuple[EarlyLife, float | None]:
    """Fit points of (age, failures per unit up to that age). Unlike rates, counts need no choice of bins."""
    line = fit_line(failures_per_unit)
    return _early_life(line.slope, line.x, line.y), line.r_squared


def _early_life(shape: float, age: float, failures_by_then: float) -> EarlyLife:
    scale = _exp(math.log(age) - math.log(failures_by_then) / shape) if shape > 1e-6 else None
    if not scale:
        raise UserError(
            f"the failure rate falls too fast for a Weibull curve: its shape would be {shape:.3g}"
        )
    return EarlyLife(shape, scale)


def _exp(log: float) -> float | None:
    return math.exp(log) if abs(log) < 200 else None
