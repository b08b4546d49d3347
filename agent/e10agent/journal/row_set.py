"""A set of rows, by their `seq`. Rows mostly come in long runs, so it keeps only the ends of each run."""

from bisect import bisect_right
from collections.abc import Iterable
from operator import itemgetter

import numpy as np


class RowSet:
    def __init__(self, runs: Iterable[Iterable[int]] = ()) -> None:
        """Each run is a first and a last `seq`. The runs may overlap, and may be in any order."""
        self.runs: list[tuple[int, int]] = []
        for first, last in sorted(map(tuple, runs)):
            if self.runs and first <= self.runs[-1][1] + 1:
                self.runs[-1] = self.runs[-1][0], max(self.runs[-1][1], last)
            else:
                self.runs.append((first, last))

    @classmethod
    def of(cls, seqs: Iterable[int]) -> "RowSet":
        # An array, because a tuple for each of a million rows would take 100 MB.
        rows = np.sort(np.fromiter(seqs, np.int64))
        gaps = np.flatnonzero(np.diff(rows) > 1)
        firsts, lasts = np.append(rows[:1], rows[gaps + 1]), np.append(rows[gaps], rows[-1:])
        return cls(zip(firsts.tolist(), lasts.tolist(), strict=True))

    @classmethod
    def union(cls, sets: Iterable["RowSet"]) -> "RowSet":
        return cls(run for one in sets for run in one.runs)

    def __bool__(self) -> bool:
        return bool(self.runs)

    def __contains__(self, seq: int) -> bool:
        index = bisect_right(self.runs, seq, key=itemgetter(0)) - 1
        return index >= 0 and seq <= self.runs[index][1]
