"""Puts a repeat at its original's instant, where its own time would not: it has an id, or a fast clock."""

from array import array
from bisect import bisect_left

import numpy as np


class Repeats:
    def __init__(self) -> None:
        # Once the agent's clock has passed a stamp, its repeat comes with that as its time.
        self.latest_stamp = -1
        self._instants = _InstantIndex()
        self._last_stamp = self._last_stamp_time = -1

    def place(self, identity: int, time: int, stamp: int | None, has_id: bool) -> tuple[int, bool]:
        """The event's instant, and whether it is a repeat."""
        original = self._instants.get(identity)
        if original is not None:
            return original, True
        if stamp:
            time = self._instant_of_stamp(stamp, time)
        if stamp or has_id:
            self._instants.put(identity, time)
        return time, False

    def _instant_of_stamp(self, stamp: int, arrival: int) -> int:
        """What a fast clock calls one instant stays one instant."""
        if stamp != self._last_stamp:
            self._last_stamp, self._last_stamp_time = stamp, arrival
            self.latest_stamp = max(self.latest_stamp, stamp)
        return self._last_stamp_time


class _InstantIndex:
    """Identity to time, in 16 bytes an entry where a dict takes over 100."""

    def __init__(self) -> None:
        self._recent: dict[int, int] = {}
        self._identities = array("q")
        self._times = array("q")

    def get(self, identity: int) -> int | None:
        index = bisect_left(self._identities, identity)
        if index < len(self._identities) and self._identities[index] == identity:
            return self._times[index]
        return self._recent.get(identity)

    def put(self, identity: int, time: int) -> None:
        self._recent[identity] = time
        if len(self._recent) > 32 + len(self._identities) // 8:
            identities = np.frombuffer(self._identities + array("q", self._recent), np.int64)
            times = np.frombuffer(self._times + array("q", self._recent.values()), np.int64)
            order = identities.argsort(kind="stable")
            self._identities = array("q", identities[order].tobytes())
            self._times = array("q", times[order].tobytes())
            self._recent.clear()
