"""One-sided confidence bounds on a mean time between failures at a constant rate (E10 7 and Appendix 1).

Exposure is what the mean is measured in: productive time, or cycles. E10 uses half of a chi-square quantile
with 2r degrees of freedom. That equals the gamma quantile of shape r, which is computed here.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainc, gammaincinv

Floats = NDArray[np.float64]


def lower_bound(exposure: ArrayLike, failures: ArrayLike, confidence: float) -> Floats:
    """The lower bound for an observation of fixed length (Table A1-1). It exists even with no failure."""
    return _bound(exposure, np.asarray(failures) + 1, confidence)


def upper_bound(exposure: ArrayLike, failures: ArrayLike, confidence: float) -> Floats:
    """The upper bound for either kind of observation (Table A1-2). It is NaN with no failure."""
    return _bound(exposure, failures, 1 - confidence)


def failure_censored_lower_bound(exposure: ArrayLike, failures: ArrayLike, confidence: float) -> Floats:
    """The lower bound for a test that stops at a preset failure (Table A1-3). It is NaN with no failure."""
    return _bound(exposure, failures, confidence)


def length_factor(failures: int, confidence: float) -> float:
    """How many MTBFs a test must last to demonstrate that MTBF, if it allows `failures` (Table A1-4)."""
    return _gamma_quantile(failures + 1, confidence)


def chance_of_more_than(failures: int, expected: float) -> float:
    """The chance of more than `failures` failures, where a constant rate would give `expected`."""
    return float(gammainc(failures + 1, expected))


def _bound(exposure: ArrayLike, shapes: ArrayLike, probability: float) -> Floats:
    amounts = np.asarray(exposure, dtype=np.float64)
    distinct, places = np.unique(shapes, return_inverse=True)
    quantiles = np.array([_gamma_quantile(shape, probability) for shape in distinct.tolist()], np.float64)
    return np.where(amounts > 0, amounts / quantiles[places].reshape(np.shape(shapes)), np.nan)


@lru_cache(maxsize=65_536)
def _gamma_quantile(shape: float, probability: float) -> float:
    return float(gammaincinv(shape, probability)) if shape > 0 else np.nan
