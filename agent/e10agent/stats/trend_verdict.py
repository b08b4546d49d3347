"""Combines E10's trend test and the AMSAA fit into one verdict, which reports, targets and plans all use.

E10's test gives the direction. If it shows none, the limits on the fitted slope may still show one. A
direction is then withheld if there is a `Doubt`, for example because a few storms of failures explain it.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import bdtrc, gammaincinv

from e10agent.stats import growth, trend
from e10agent.stats.incidents import WIDE_SHARE

Verdict = Literal["improving", "degrading", "level", "inconclusive"]
Doubt = Literal["quiet_spell", "tests_disagree", "no_fit", "bursts"]

# A tool is level when both limits on its slope are within this distance of zero.
LEVEL_SLOPE = 0.4
# A final run with no failure is evidence against degradation if its chance is below this.
_QUIET_CHANCE = 0.01
# A failure belongs to the same storm as the previous one if it follows within this share of the fitted gap.
_QUICK = 0.05
# Storms that multiply the variance of a count by this much mislead E10's test.
_STORMY = 2
# Failures come in bursts if the chance of having so many quick repeats at random is below this.
_BURST_CHANCE = 0.01


class Trend:
    """The trend of one series of failures.

    `ages` returns their times from the start. `are_firsts` returns, for each failure, whether it began an
    incident. Both are called only when needed.
    """

    def __init__(
        self,
        failures: int,
        reversals: float,
        fit: growth.Fit | None,
        ages: Callable[[], Any],
        confidence: float,
        are_firsts: Callable[[], Any] | None = None,
    ) -> None:
        self.failures, self.reversals, self.fit = failures, reversals, fit
        self._ages, self._confidence, self._are_firsts = ages, confidence, are_firsts
        # The result of E10's reverse arrangement test, which ignores the time since the last failure.
        self.tested = trend.direction(reversals, failures, confidence)

    @classmethod
    def of(
        cls,
        ages: Sequence[float],
        total: float,
        confidence: float,
        are_firsts: Callable[[], Any] | None = None,
    ) -> "Trend":
        """Make a trend from the sorted times of the failures, and the length of the observation."""
        times = np.asarray(ages)
        logs = np.log(total / times[times > 0])
        fit = growth.fit_from_sum(len(logs), total, float(logs.sum()))
        reversals = trend.reversals(np.diff(times, prepend=0).tolist()) if len(times) > 1 else 0
        return cls(len(times), reversals, fit, lambda: times, confidence, are_firsts)

    @property
    def verdict(self) -> Verdict:
        if self.direction:
            return "improving" if self.direction > 0 else "degrading"
        limits = None if self.doubt else self.slope_limits
        return "level" if limits and max(map(abs, limits)) <= LEVEL_SLOPE else "inconclusive"

    @property
    def direction(self) -> int:
        """1 for improving, -1 for degrading, or 0 if neither is shown."""
        return 0 if self.doubt else self._sign

    @cached_property
    def doubt(self) -> Doubt | None:
        """Why no MTBF can be trusted: the rate is not constant, but the fit does not describe it either."""
        if not self._sign:
            return None
        if self.fit is None:
            return "no_fit"
        if self._rests_on_repeats(self.fit):
            return "bursts"
        if self._sign < 0 and growth.chance_of_quiet_spell(self.fit, self._fitted_ages[-1]) < _QUIET_CHANCE:
            return "quiet_spell"
        if self._rests_on_storms():
            return "bursts"
        return "tests_disagree" if self._sign * self.fit.slope < 0 else None

    @cached_property
    def slope_limits(self) -> tuple[float, float] | None:
        """Two-sided limits on the slope, widened for bursts. One very early failure can't raise the lower."""
        if self.fit is None:
            return None
        count, total, log_sum = self.fit
        ages = self._fitted_ages
        gaps = self._even_gaps
        # Successive differences are used because a trend hardly inflates them. Random failures give 1.
        burstiness = max(float(np.mean(np.diff(gaps) ** 2) / (2 * gaps.mean() ** 2)), self._storminess, 1)
        lower, upper = self._limits(count, log_sum, burstiness)
        if (without_first := log_sum - math.log(total / ages[0])) > 1e-9:
            lower = min(lower, self._limits(count - 1, without_first, burstiness)[0])
        return lower, upper

    @cached_property
    def misfit(self) -> float | None:
        return self.fit and growth.cramer_von_mises(self._ages(), self.fit)

    @property
    def fit_accepted(self) -> bool | None:
        if self.fit is None or self.misfit is None:
            return None
        return self.misfit <= growth.critical_cramer_von_mises(self.fit.failures, self._confidence)

    def _rests_on_repeats(self, fit: growth.Fit) -> bool:
        """Whether the trend disappears when incidents are counted in place of failures.

        This finds storms that are too slow for `_QUICK`.
        """
        if self._are_firsts is None:
            return False
        firsts = np.asarray(self._ages())[self._are_firsts()]
        repeats = self.failures - len(firsts)
        if not repeats or bdtrc(repeats - 1, self.failures, WIDE_SHARE) >= _BURST_CHANCE:
            return False
        return Trend.of(firsts.tolist(), fit.total, self._confidence)._sign != self._sign

    @cached_property
    def _sign(self) -> int:
        if self.tested != 0 or self.fit is None:
            return self.tested or 0
        # Try the plain limits first. They are narrower, and need no pass over the failures.
        plain = self._limits(self.fit.failures, self.fit.log_sum, 1)
        lower, upper = plain if plain[0] <= 0 <= plain[1] else self.slope_limits or plain
        return 1 if lower > 0 else -1 if upper < 0 else 0

    @cached_property
    def _fitted_ages(self) -> Any:
        ages = np.asarray(self._ages(), dtype=np.float64)
        return ages[ages > 0]

    @cached_property
    def _even_gaps(self) -> Any:
        """The gaps on a time scale on which the fitted rate is constant."""
        assert self.fit
        count, total, log_sum = self.fit
        return np.diff((self._fitted_ages / total) ** (count / log_sum), prepend=0)

    @cached_property
    def _storm_starts(self) -> Any:
        """The index of each failure that is not a quick repeat."""
        gaps = self._even_gaps
        return np.flatnonzero(np.append(True, gaps[1:] > _QUICK * gaps.mean()))

    @cached_property
    def _storminess(self) -> float:
        """The size of the storm that the average failure is in, divided by the size that chance
        would give."""
        sizes = np.diff(self._storm_starts, append=len(self._even_gaps))
        return float(sizes @ sizes / sizes.sum()) / (1 + 2 * _QUICK)

    def _rests_on_storms(self) -> bool:
        """Whether a few storms explain the trend. E10's test counts every trip, so storms can mislead it."""
        if self._storminess < _STORMY or min(self._sign * limit for limit in self.slope_limits or [0]) > 0:
            return False
        gaps = np.diff(self._fitted_ages[self._storm_starts], prepend=0).tolist()
        return (
            len(gaps) < 2 or trend.direction(trend.reversals(gaps), len(gaps), self._confidence) != self._sign
        )

    def _limits(self, count: int, log_sum: float, burstiness: float) -> tuple[float, float]:
        """Return the limits on the slope. (1 - slope) × `log_sum` has a gamma distribution of
        shape `count`."""
        tail = (1 - self._confidence) / 2
        most, least = burstiness * gammaincinv(count / burstiness, (1 - tail, tail)) / log_sum
        return 1 - float(most), 1 - float(least)
