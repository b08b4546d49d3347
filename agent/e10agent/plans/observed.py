"""An estimate from history."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple


class Observed(NamedTuple):
    value: float
    observations: int


def observed_mean(values: Sequence[int]) -> Observed | None:
    return Observed(fmean(values), len(values)) if values else None
