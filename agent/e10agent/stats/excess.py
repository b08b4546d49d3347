"""Whether one member of a group has more than its share of the failures, or of the downtime."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

# The chance of flagging any member of a group of like tools, for failures and downtime together.
SIGNIFICANCE = 0.05
# Less than this many times the peers' rate is not worth acting on, however certain.
LEAST_RATIO = 1.5
_FEWEST_BURSTS = 3
# Of the member's own mean gap: failures closer than this are one burst.
_BURST_GAP = 0.1


class Amount(NamedTuple):
    """Failures or downtime, which come in lumps: one for each burst."""

    total: float = 0
    # The sum of the lumps' squares.
    squares: float = 0
    lumps: int = 0

    def plus(self, other: "Amount") -> "Amount":
        return Amount(self.total + other.total, self.squares + other.squares, self.lumps + other.lumps)


def in_bursts(clock: NDArray[np.float64], sizes: NDArray[np.float64]) -> Amount:
    """`clock` has the time of each failure, and `sizes` what each adds."""
    if not len(clock):
        return Amount()
    gaps = np.diff(clock, prepend=-np.inf)
    lumps = np.add.reduceat(sizes, np.flatnonzero(gaps > _BURST_GAP * (clock[-1] - clock[0]) / len(clock)))
    return Amount(float(lumps.sum()), float(lumps @ lumps), len(lumps))


def is_excess(own: Amount, group: Amount, share: float, members: int) -> bool:
    """`group` includes the member, whose part of the group's productive time is `share`.

    Among like tools each lump falls to the member with that chance. This is the binomial test, counted in
    lumps of the size that gives the same variance.
    """
    others = max(group.total - own.total, 0)
    if own.lumps < _FEWEST_BURSTS or not 0 < share < 1 or not own.total:
        return False
    if own.total / share < LEAST_RATIO * others / (1 - share):
        return False
    lump = group.squares / group.total
    return bool(betainc(own.total / lump, others / lump + 1, share) < SIGNIFICANCE / (2 * members))
