"""The AMSAA model of reliability growth (E10 A2-2.8): failures come at a rate that is a power of age."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

# Critical values of the Cramér-von Mises statistic, from at least 200,000 simulated samples a size.
_SAMPLE_SIZES = (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 30, 100)
_CRITICAL_MISFIT = {
    0.9: (0.161, 0.154, 0.154, 0.159, 0.162, 0.164, 0.165, 0.168, 0.170, 0.171, 0.172, 0.174),
    0.95: (0.175, 0.183, 0.190, 0.198, 0.203, 0.207, 0.209, 0.213, 0.215, 0.217, 0.219, 0.221),
    0.99: (0.186, 0.230, 0.279, 0.297, 0.308, 0.316, 0.318, 0.325, 0.329, 0.332, 0.335, 0.340),
}


class Fit(NamedTuple):
    """Times are in the unit of the input."""

    failures: int
    total: float
    # The sum of ln(total / t) over the failures.
    log_sum: float

    @property
    def slope(self) -> float:
        """E10's equation 2. Above zero the tool is improving."""
        return 1 - (self.failures - 1) / self.log_sum

    @property
    def instantaneous_mtbf(self) -> float:
        """E10's equation 1: the MTBF reached at the end of the observation."""
        return self.total * self.log_sum / (self.failures * (self.failures - 1))

    def limits(self, confidence: float) -> tuple[float, float]:
        """Crow's lower and upper limits on the instantaneous MTBF, each one-sided, for a fixed `total`."""
        scale = self.total * self.log_sum
        return (
            scale / _crow_parameter(self.failures, 1 - confidence),
            scale / _crow_parameter(self.failures - 1, confidence),
        )


def fit_from_sum(failures: int, total: float, log_sum: float) -> Fit | None:
    """Return the fit, or None if there are under two failures or all are at the very end.

    The model can't take a failure at time zero, so the caller leaves those out.
    """
    return Fit(failures, total, log_sum) if failures >= 2 and log_sum > 0 else None


def chance_of_quiet_spell(fit: Fit, last_failure: float) -> float:
    """The chance of no failure between the last one and the end, if the earlier trend had continued."""
    up_to_last = fit.log_sum - fit.failures * math.log(fit.total / last_failure)
    return (max(up_to_last, 0) / fit.log_sum) ** (fit.failures - 1)


def cramer_von_mises(times: Sequence[int], fit: Fit) -> float:
    """Measure how far the sorted failure `times` are from the model that was fitted to them."""
    ages = np.asarray(times, dtype=np.float64)
    fitted = (ages[ages > 0] / fit.total) ** (1 - fit.slope)
    even = (np.arange(fit.failures) + 0.5) / fit.failures
    return 1 / (12 * fit.failures) + float(((fitted - even) ** 2).sum())


def critical_cramer_von_mises(failures: int, confidence: float) -> float:
    """The statistic above which the model is rejected. `confidence` is 0.9, 0.95 or 0.99."""
    return float(np.interp(failures, _SAMPLE_SIZES, _CRITICAL_MISFIT[confidence]))


@lru_cache(maxsize=4096)
def _crow_parameter(failures: int, chance: float) -> float:
    """Return the θ at which the probability of at most `failures` failures is `chance`.

    Given the log sum, the chance of j failures is proportional to θʲ / (j! (j - 1)!). Here θ is the total
    time, multiplied by the log sum and divided by the true instantaneous MTBF. Most of the probability is
    near j = √θ.
    """
    reach = 12 * math.isqrt(failures) + 40
    counts = np.arange(max(1, failures - reach), failures + reach)
    log_divisors = gammaln(counts + 1) + gammaln(counts)
    low, high = -60.0, 2 * math.log(failures + reach)
    for _ in range(50):
        middle = (low + high) / 2
        logs = counts * middle - log_divisors
        weights = np.exp(logs - logs.max())
        if weights[counts <= failures].sum() > chance * weights.sum():
            low = middle
        else:
            high = middle
    return math.exp(low)
