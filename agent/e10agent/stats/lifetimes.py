"""Estimates the time to failure from lifetimes, many of which were cut short by a PM."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammainc, ndtr, ndtri

# The confidence of each one-sided bound on the shape.
CONFIDENCE = 0.95
_LEAST_SHAPE, _GREATEST_SHAPE = 0.02, 100.0
_SHAPES: list[float] = np.geomspace(_LEAST_SHAPE, _GREATEST_SHAPE, 20).tolist()
# After this many mean lifetimes, failures are taken to come at their long-run rate.
_MOST_LIVES = 20
_RENEWAL_STEPS = 1000


class Life(NamedTuple):
    """A tool was observed from the age `entry` until `age`. Then it failed, or the observation ended."""

    age: int
    failed: bool
    entry: float = 0


class Weibull(NamedTuple):
    shape: float
    scale: float

    def failed_by(self, age: float) -> float:
        return -math.expm1(-self.cumulative_hazard(age))

    def mean_life_within(self, age: float) -> float:
        """The mean of the time to failure or `age`, whichever is less."""
        hazard = self.cumulative_hazard(age)
        return age if hazard < 1e-12 else self.mean * float(gammainc(1 / self.shape, hazard))

    def failures_within(self, span: float, repair: float) -> float:
        """The mean number of failures in `span` from new, if each repair makes the tool as good as new."""
        span_of_lives = min(span, _MOST_LIVES * self.mean)
        step = span_of_lives / _RENEWAL_STEPS
        # The renewal equation, by the midpoint rule.
        halfway = np.array([self.failed_by((k + 0.5) * step) for k in range(_RENEWAL_STEPS)])
        added = np.zeros(_RENEWAL_STEPS)
        for k in range(_RENEWAL_STEPS):
            gathered = self.failed_by((k + 1) * step) + float(added[:k] @ halfway[k:0:-1])
            added[k] = (gathered - added[:k].sum()) / max(1 - halfway[0], 1e-9)
        counts = np.concatenate([[0], added.cumsum()])
        elapsed = np.arange(_RENEWAL_STEPS + 1) * step + counts * repair
        later = max(span - float(elapsed[-1]), 0) / (self.mean + repair)
        return float(np.interp(span, elapsed, counts)) + later

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def cumulative_hazard(self, age: float) -> float:
        """This is also the mean number of failures by `age`, if repairs leave the tool as old as it was."""
        return math.exp(min(self.shape * math.log(age / self.scale), 700)) if age else 0.0


class Fit(NamedTuple):
    weibull: Weibull
    lowest_shape: float
    # The best fit whose shape is at the shape's upper bound.
    steepest: Weibull
    # The observed time divided by the failures. It is the mean life if age makes no difference.
    exponential_mean: float
    failures: int
    # The log of the ratio of this fit's likelihood to that of a constant rate.
    evidence: float
    # The chance that a constant rate would show this much sign of wear.
    wear_p_value: float

    @property
    def highest_shape(self) -> float:
        return self.steepest.shape

    @property
    def without_wear(self) -> Weibull:
        return self.weibull if self.weibull.shape <= 1 else Weibull(1, self.exponential_mean)


def fit_weibull(lives: Sequence[Life]) -> Fit:
    """Fit by maximum likelihood, with right censoring and late entry. It needs at least two failures.

    If each life enters at the age at which the previous one failed, this is the power-law process.
    """
    ages, failed, entries = np.array(lives, dtype=np.float64).T
    failures, longest = int(failed.sum()), float(ages.max())
    logs, entry_logs = np.log(ages / longest), np.log(entries[entries > 0] / longest)
    failed_logs = float(logs @ failed)

    def exposure(shape: float) -> float:
        return max(float(np.exp(shape * logs).sum() - np.exp(shape * entry_logs).sum()), 1e-300)

    def with_shape(shape: float) -> Weibull:
        return Weibull(shape, longest * math.exp(min(math.log(exposure(shape) / failures) / shape, 200)))

    def likelihood(shape: float) -> float:
        return failures * math.log(shape / exposure(shape)) + shape * failed_logs

    # The plain profile likelihood overstates the shape in small samples, and would find wear too often. So
    # the bounds and the test count one failure less, to allow for having estimated the scale.
    def cautious(shape: float) -> float:
        return likelihood(shape) - math.log(shape)

    shape, centre = _peak(likelihood), _peak(cautious)
    highest = _bound(cautious, centre, _GREATEST_SHAPE)
    if highest < shape:
        # With few failures and only late entries, the cautious likelihood has no peak and tends to shape
        # zero.
        highest = _bound(likelihood, shape, _GREATEST_SHAPE)

    deviations = math.copysign(math.sqrt(2 * max(cautious(centre) - cautious(1), 0)), centre - 1)
    return Fit(
        with_shape(shape),
        _bound(cautious, centre, _LEAST_SHAPE),
        with_shape(highest),
        with_shape(1).scale,
        failures,
        likelihood(shape) - likelihood(1),
        float(ndtr(-deviations)),
    )


def _bound(likelihood: Callable[[float], float], peak: float, end: float) -> float:
    floor = likelihood(peak) - float(ndtri(CONFIDENCE)) ** 2 / 2
    return end if likelihood(end) >= floor else float(brentq(lambda s: likelihood(s) - floor, peak, end))


def _peak(likelihood: Callable[[float], float]) -> float:
    """Return the most likely shape. A coarse search comes first, since late entries can give a
    second peak."""
    best = max(range(len(_SHAPES)), key=lambda index: likelihood(_SHAPES[index]))
    around = _SHAPES[max(best - 1, 0)], _SHAPES[min(best + 1, len(_SHAPES) - 1)]
    return float(minimize_scalar(lambda shape: -likelihood(shape), bounds=around, method="bounded").x)


def kaplan_meier(lives: Sequence[Life]) -> list[tuple[int, float]]:
    """Return each age at which a failure occurred, with the share that has failed by then."""
    entries, ends = sorted(life.entry for life in lives), sorted(life.age for life in lives)
    surviving, curve = 1.0, []
    for age, failures in sorted(Counter(life.age for life in lives if life.failed).items()):
        surviving *= 1 - failures / (bisect_left(entries, age) - bisect_left(ends, age))
        curve.append((age, 1 - surviving))
    return curve
