"""A map from event identities to their times, in 16 bytes an entry. A dict would take over 100.

New pairs go into a small dict, which is merged into sorted arrays when it grows. `offload` moves the arrays
out of the heap, where they are still searched.
"""

from array import array
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

# Stores bytes outside the heap, and returns a view of them as 64-bit integers.
Offload = Callable[[bytes], memoryview]

_FEWEST_OFFLOADED = 64


class InstantIndex:
    __slots__ = ("_identities", "_offloaded", "_recent", "_times")

    def __init__(self) -> None:
        self._recent: dict[int, int] = {}
        self._identities = array("q")
        self._times = array("q")
        # Each run has sorted identities followed by their times, and is several times as long as the next
        # run.
        self._offloaded: tuple[memoryview, ...] = ()

    def __len__(self) -> int:
        """The number of pairs in memory, without the offloaded ones."""
        return len(self._recent) + len(self._times)

    def get(self, identity: int) -> int | None:
        index = bisect_left(self._identities, identity)
        if index < len(self._identities) and self._identities[index] == identity:
            return self._times[index]
        for run in self._offloaded:
            half = len(run) // 2
            if run[index := bisect_left(run, identity, 0, half - 1)] == identity:
                return run[half + index]
        return self._recent.get(identity)

    def put(self, identity: int, time: int) -> None:
        self._recent[identity] = time
        if len(self._recent) > 256 + len(self._identities) // 4:
            self._hold(_sorted(self._pairs()))

    def offload(self, offload: Offload) -> None:
        """Move the pairs out of the heap. `get` still finds them."""
        if len(self) >= _FEWEST_OFFLOADED:
            pairs, runs = self._pairs(), list(self._offloaded)
            while runs and len(runs[-1]) <= 4 * pairs.size:
                pairs = np.hstack((np.frombuffer(runs.pop(), np.int64).reshape(2, -1), pairs))
            self._offloaded = (*runs, offload(_sorted(pairs).tobytes()))
            self._hold(pairs[:, :0])
        elif self._recent:
            self._hold(_sorted(self._pairs()))

    def forget_before(self, time: int, most: int, latest: int) -> int:
        """Drop the pairs before `time`, and the oldest pairs beyond `most`, but none from `latest` on.

        Return the time from which all pairs are kept, or 0 if none was dropped.
        """
        pairs = self._pairs()
        times = np.sort(pairs[1])
        evicted_before = min(max(time, int(times[-most:][0])), int(times[-1]), latest) if len(times) else 0
        kept = pairs[1] >= evicted_before
        self._hold(_sorted(pairs[:, kept]))
        return 0 if kept.all() else evicted_before

    def _pairs(self) -> NDArray[np.int64]:
        recent = self._recent
        columns = self._identities + array("q", recent) + self._times + array("q", recent.values())
        return np.frombuffer(columns, np.int64).reshape(2, -1)

    def _hold(self, pairs: NDArray[np.int64]) -> None:
        self._identities, self._times = (array("q", column.tobytes()) for column in pairs)
        self._recent = {}


def _sorted(pairs: NDArray[np.int64]) -> NDArray[np.int64]:
    return pairs[:, pairs[0].argsort(kind="stable")]
