"""Whether one member of a group has more than its share of the failures, or of the downtime."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

# The chance of flagging any member of a group of equal tools, for failures and downtime together.
SIGNIFICANCE = 0.05
# A rate below this multiple of the peers' rate is not worth acting on, even if it is certain.
LEAST_RATIO = 1.5
_FEWEST_BURSTS = 3
# Failures are one burst if they are closer than this share of the member's own mean gap.
_BURST_GAP = 0.1


class Amount(NamedTuple):
    """A sum of failures or of downtime. Each burst of failures adds one lump to it."""

    total: float = 0
    # The sum of the lumps' squares.
    squares: float = 0
    lumps: int = 0

    def plus(self, other: "Amount") -> "Amount":
        return Amount(self.total + other.total, self.squares + other.squares, self.lumps + other.lumps)


def in_bursts(clock: NDArray[np.float64], sizes: NDArray[np.float64]) -> Amount:
    """Group failures into bursts. `clock` has the time of each failure, and `sizes` the amount of each."""
    if not len(clock):
        return Amount()
    gaps = np.diff(clock, prepend=-np.inf)
    lumps = np.add.reduceat(sizes, np.flatnonzero(gaps > _BURST_GAP * (clock[-1] - clock[0]) / len(clock)))
    return Amount(float(lumps.sum()), float(lumps @ lumps), len(lumps))


def is_excess(own: Amount, group: Amount, share: float, members: int) -> bool:
    """Whether a member's amount is significantly more than its `share` of the group's productive time.

    `group` includes the member. If the tools were equal, each lump would fall to the member with the chance
    `share`. This is a binomial test, in lumps of the one size that gives the same variance as the real lumps.
    """
    others = max(group.total - own.total, 0)
    if own.lumps < _FEWEST_BURSTS or not 0 < share < 1 or not own.total:
        return False
    if own.total / share < LEAST_RATIO * others / (1 - share):
        return False
    lump = group.squares / group.total
    return bool(betainc(own.total / lump, others / lump + 1, share) < SIGNIFICANCE / (2 * members))
