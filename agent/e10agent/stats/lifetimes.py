"""Time to failure from lives of which many were cut short by a PM."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, ndtri

from e10agent.errors import UserError

# Of each one-sided bound on the shape.
CONFIDENCE = 0.95
_LEAST_SHAPE, _GREATEST_SHAPE = 0.02, 100.0
# After so many mean lives, failures come at their long-run rate.
_MOST_LIVES = 20
_RENEWAL_STEPS = 1000


class Life(NamedTuple):
    """From the end of a PM or repair to a failure, or to whatever ended the watch first."""

    age: int
    failed: bool


class Weibull(NamedTuple):
    shape: float
    scale: float

    def failed_by(self, age: float) -> float:
        return -math.expm1(-self._cumulative_hazard(age))

    def mean_life_within(self, age: float) -> float:
        """The mean of the time to failure or `age`, whichever is less."""
        hazard = self._cumulative_hazard(age)
        return age if hazard < 1e-12 else self.mean * float(gammainc(1 / self.shape, hazard))

    def failures_within(self, span: float, repair: float) -> float:
        """The mean count from new, when each failure is followed by a repair that makes the tool as new."""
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

    def _cumulative_hazard(self, age: float) -> float:
        return math.exp(min(self.shape * math.log(age / self.scale), 700)) if age else 0.0


class Fit(NamedTuple):
    weibull: Weibull
    lowest_shape: float
    highest_shape: float
    # Total age over failures: the mean life if age makes no difference.
    exponential_mean: float

    @property
    def shows_wear(self) -> bool:
        return self.lowest_shape > 1

    @property
    def supported(self) -> Weibull:
        """The fit, without any wear-out that chance could explain."""
        return (
            self.weibull if self.shows_wear or self.weibull.shape <= 1 else Weibull(1, self.exponential_mean)
        )


def fit_weibull(lives: Sequence[Life]) -> Fit:
    """Maximum likelihood with right censoring. Every age is above zero."""
    failures = sum(life.failed for life in lives)
    if failures < 2:
        found = "one failure" if failures else "no failure"
        raise UserError(
            f"{found} at a known time since a PM or repair; a fit needs two, and is better with 20"
        )
    longest = max(life.age for life in lives)
    logs = np.log(np.array([life.age for life in lives], dtype=float) / longest)
    failed_logs = float(logs[[life.failed for life in lives]].sum())

    def peak(weight: int) -> float:
        def slope(shape: float) -> float:
            powers = np.exp(shape * logs)
            return weight / shape + failed_logs - failures * float((powers * logs).sum() / powers.sum())

        if slope(_GREATEST_SHAPE) > 0:
            return _GREATEST_SHAPE
        return (
            _LEAST_SHAPE if slope(_LEAST_SHAPE) < 0 else float(brentq(slope, _LEAST_SHAPE, _GREATEST_SHAPE))
        )

    # The plain profile likelihood overstates the shape in small samples, and would find wear too often.
    # The bounds therefore use one that gives up a failure for having estimated the scale.
    def likelihood(shape: float) -> float:
        total = float(np.exp(shape * logs).sum())
        return (failures - 1) * math.log(shape) + shape * failed_logs - failures * math.log(total)

    centre = peak(failures - 1)
    floor = likelihood(centre) - float(ndtri(CONFIDENCE)) ** 2 / 2

    def bound(end: float) -> float:
        return (
            end if likelihood(end) >= floor else float(brentq(lambda s: likelihood(s) - floor, centre, end))
        )

    shape = peak(failures)
    scale = longest * (float(np.exp(shape * logs).sum()) / failures) ** (1 / shape)
    mean = sum(life.age for life in lives) / failures
    return Fit(Weibull(shape, scale), bound(_LEAST_SHAPE), bound(_GREATEST_SHAPE), mean)


def kaplan_meier(lives: Sequence[Life]) -> list[tuple[int, float]]:
    """The share failed by each age at which there was a failure, with no model assumed."""
    ended = Counter(life.age for life in lives)
    failed = Counter(life.age for life in lives if life.failed)
    at_risk, surviving, curve = len(lives), 1.0, []
    for age in sorted(ended):
        if failed[age]:
            surviving *= 1 - failed[age] / at_risk
            curve.append((age, 1 - surviving))
        at_risk -= ended[age]
    return curve
