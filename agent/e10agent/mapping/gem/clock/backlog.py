"""The times of messages that arrive late, for example from a spool or after a new connection.

A backlog is in order, and it continues from the last event before the connection. If the tool's clock was set
while the backlog grew, that order shows which messages are from before the step.
"""

from typing import NamedTuple

from e10agent.mapping.gem.clock.timeline import LONGEST_DELAY, TOLERANCE, Timeline
from e10agent.mapping.gem.memory import Memory
from e10agent.times import SECOND


class Placed(NamedTuple):
    time: int
    # False if the message may be from before a step or from after it.
    is_certain: bool = True


class Backlog:
    """The late messages of one connection."""

    def __init__(self, memory: Memory, timeline: Timeline, connected: int) -> None:
        self._memory, self._timeline = memory, timeline
        # The time of the last event before this connection.
        self.start = memory.latest
        # The time that the last late message was given, and when it was seen.
        self._last_time = self._last_seen = 0
        self._expected_until = connected + LONGEST_DELAY

    def expect(self, seen: int) -> None:
        """Messages that arrive soon after `seen` may be late."""
        self._expected_until = seen + LONGEST_DELAY

    def end(self) -> None:
        """A current message has arrived, so no more late ones are expected."""
        self._expected_until = 0

    def is_continued_by(self, time: int, seen: int) -> bool:
        """Whether a message comes right after a late one, and is in order with it."""
        return self._is_in_order(time) and seen - self._last_seen < SECOND

    def expects(self, time: int, seen: int) -> bool:
        """Whether a late message is expected at `seen`, and this one is in order."""
        return self._is_in_order(time) and seen <= self._expected_until

    def place(self, own: int, seen: int, ceiling: int, *, was_clock_read: bool) -> Placed:
        memory = self._memory
        placed = Placed(own + self._timeline.effective_shift(seen, ceiling))
        if memory.before_step:
            placed = self._across_step(own, placed.time, self._timeline.present(seen, ceiling))
            # The size of the step is known only to within the tolerance.
            if 0 < self._last_time - placed.time <= TOLERANCE:
                placed = placed._replace(time=self._last_time)
        elif not was_clock_read and not self._is_in_order(placed.time):
            # The clock was set back during the outage, by at least this much.
            step = placed.time - self._reached
            memory.shift -= step
            memory.offset = None if memory.offset is None else memory.offset + step
            placed = Placed(self._reached, is_certain=False)
        self._last_time, self._last_seen = min(placed.time, ceiling), seen
        self.expect(seen)
        return placed._replace(time=self._last_time)

    @property
    def _reached(self) -> int:
        return self._last_time or self.start

    def _is_in_order(self, time: int) -> bool:
        return time >= self._reached - TOLERANCE

    def _across_step(self, own: int, time: int, present: int) -> Placed:
        """Choose between `time`, which is right after the last step, and the time by the shift before it."""
        shift, earliest, latest = self._memory.before_step
        former = own + shift
        fits_before = self._last_time - TOLERANCE <= former <= latest + TOLERANCE
        if not max(earliest, self._last_time) - TOLERANCE <= time <= present + TOLERANCE:
            return Placed(former if fits_before else time)
        if fits_before and former >= earliest - TOLERANCE:
            return Placed(max(min(former, time), self._last_time), is_certain=False)
        self._memory.before_step = [shift, earliest, min(latest, time)]
        return Placed(time)
