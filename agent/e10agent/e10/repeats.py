"""Puts a repeat at its original's instant, where its own time would not: it has an id, or a fast clock."""

from e10agent.e10.instant_index import InstantIndex


class Repeats:
    def __init__(self) -> None:
        # Once the agent's clock has passed a stamp, its repeat comes with that as its time.
        self.latest_stamp = -1
        self.instants = InstantIndex()
        self._last_stamp = self._last_stamp_time = -1

    def place(self, identity: int, time: int, stamp: int | None, has_id: bool) -> tuple[int, bool]:
        """The event's instant, and whether it is a repeat."""
        original = self.instants.get(identity)
        if original is not None:
            return original, True
        if stamp:
            time = self._instant_of_stamp(stamp, time)
        if stamp or has_id:
            self.instants.put(identity, time)
        return time, False

    def _instant_of_stamp(self, stamp: int, arrival: int) -> int:
        """What a fast clock calls one instant stays one instant."""
        if stamp != self._last_stamp:
            self._last_stamp, self._last_stamp_time = stamp, arrival
            self.latest_stamp = max(self.latest_stamp, stamp)
        return self._last_stamp_time
