"""Running totals over time. They answer for any instant in O(log n), and can be cut back to an earlier time.

A `Ledger` is a list of steps in order of time. A step is one state and substate, and lasts until the next
step. It names the totals that its duration is added to, and the totals that go up by one when it begins:

    08:00  productive            adds its time to PRODUCTIVE
    10:00  unscheduled downtime  adds its time to EQUIPMENT_REPAIR, and 1 to FAILURES
    10:30  productive            adds its time to PRODUCTIVE

`totals(11:00)` is then 2.5 h of PRODUCTIVE, 0.5 h of EQUIPMENT_REPAIR and 1 in FAILURES. The sums of any
period are the totals at its end less the totals at its start, so a long period costs no more than a short
one.

These rules hold:

- Several steps can have the same time. A step of zero length adds no time, but its counts still count.
- The totals are cached before every 32nd step, when a query first needs them. A change to a step drops the
  cached totals after it.
- Old steps can be evicted, in whole blocks of 32. The cached totals include them, so every answer from
  `evicted_before` on stays the same.

A `Tally` does the same for amounts that happen at an instant, such as cycles.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

# Totals are cached once for this many steps. A query adds up the steps since the last cached totals.
_STRIDE = 32
_UNKNOWN = "unknown"


class Period(NamedTuple):
    """`[start, end)`. A closed period also counts what happens at `end`."""

    start: int
    end: int
    closed: bool = False

    def span_of(self, times: Sequence[int]) -> range:
        """Return the indexes of the sorted `times` that are within the period."""
        last = (bisect_right if self.closed else bisect_left)(times, self.end)
        return range(bisect_left(times, self.start), last)


class Step(NamedTuple):
    """A state that holds from one instant until the next step."""

    state: str
    substate: str
    # Indexes of the totals that the step's duration is added to, and of those that go up by one as it begins.
    accrues: tuple[int, ...]
    counts: tuple[int, ...]


class Ledger:
    """Answers for the times from `evicted_before` on. Indexes count from the first step that is in memory."""

    def __init__(self, width: int) -> None:
        self.evicted_before = 0
        # The number of evicted steps. `_before` is their last state, with the time at which it began.
        self.dropped = 0
        self._before: tuple[str, int] = ("", 0)
        self.times = array("q")
        self.steps: list[Step] = []
        self._width = width
        # Block n has the totals just before step n * _STRIDE.
        self._blocks = array("q", [0] * width)

    def reopen(self, opening: Sequence[int], before: tuple[str, int] = ("", 0)) -> None:
        """Drop all steps, and start again from the totals in `opening`."""
        self.truncate(0)
        self._blocks, self._before = array("q", opening), before
        self.evicted_before = self.dropped = 0

    def evict_before(self, time: int) -> None:
        """Drop the steps that no question about `time` or later needs."""
        if (blocks := (bisect_left(self.times, time) - 1) // _STRIDE) > 0:
            self.totals(time)
            count = blocks * _STRIDE
            self._before = self.state_before(self.times[count], count)
            self.times, self.steps = self.times[count:], self.steps[count:]
            self._blocks = self._blocks[blocks * self._width :]
            self.dropped += count
            self.evicted_before = self.times[0] + 1

    def take_over(self, whole: "Ledger") -> None:
        """Restore the evicted steps from `whole`, which is the same ledger with nothing evicted."""
        self.dropped += len(self.times) - len(whole.times)
        self.times, self.steps, self._blocks = whole.times, whole.steps, whole._blocks
        self.evicted_before, self._before = 0, whole._before

    def entered(self, index: int) -> int:
        """Return when the state of step `index` began. A change of substate does not count."""
        state, since = self.state_before(self.times[index], index)
        return since if state == self.steps[index].state else self.times[index]

    def state_before(self, time: int, index: int) -> tuple[str, int]:
        """Return the state just before step `index`, which begins at `time`, and when that state began."""
        state, since = "", 0
        for earlier in range(index - 1, -1, -1):
            step, start = self.steps[earlier], self.times[earlier]
            # A cancelled loss of contact leaves an unknown step of zero length, which is not a change of
            # state.
            if step.state != _UNKNOWN or start < time:
                if state not in ("", step.state):
                    return state, since
                state, since = step.state, start
            time = start
        return self._before if state in ("", self._before[0]) else (state, since)

    def append(self, time: int, step: Step) -> None:
        self.times.append(time)
        self.steps.append(step)

    def truncate(self, length: int) -> None:
        del self.times[length:], self.steps[length:]
        self._forget_from(length)

    def replace(self, index: int, step: Step) -> None:
        self.steps[index] = step
        self._forget_from(index)

    def index_at(self, time: int) -> int:
        """Return the index of the step in force at `time`, or -1."""
        return bisect_right(self.times, time) - 1

    def totals(self, time: int, closed: bool = False) -> list[int]:
        """Return the totals of everything before `time`. With `closed`, add the counts at `time` itself."""
        times = self.times
        begun = (bisect_right if closed else bisect_left)(times, time)
        block = max(begun - 1, 0) // _STRIDE
        while len(self._blocks) <= block * self._width:
            stop = len(self._blocks) // self._width * _STRIDE
            self._blocks.extend(self._add_up(stop // _STRIDE - 1, stop, times[stop]))
        return self._add_up(block, begun, time)

    def spans(self, period: Period) -> Iterator[tuple[int, int, Step]]:
        """Yield each step with its start and end, clipped to the period. Steps of zero length are
        left out."""
        times = self.times
        for index in range(max(self.index_at(period.start), 0), bisect_left(times, period.end)):
            start = max(times[index], period.start)
            end = min(times[index + 1], period.end) if index + 1 < len(times) else period.end
            if start < end:
                yield start, end, self.steps[index]

    def _add_up(self, block: int, stop: int, until: int) -> list[int]:
        totals = self._blocks[block * self._width : (block + 1) * self._width].tolist()
        times, steps = self.times, self.steps
        for index in range(stop - 1, block * _STRIDE - 1, -1):
            _, _, accrues, counts = steps[index]
            start = times[index]
            for total in accrues:
                totals[total] += until - start
            for total in counts:
                totals[total] += 1
            until = start
        return totals

    def _forget_from(self, index: int) -> None:
        del self._blocks[(max(index - 1, 0) // _STRIDE + 1) * self._width :]


class Tally:
    """A running total of amounts at instants. It uses floats, which are exact for any real count."""

    def __init__(self) -> None:
        # These two mean the same as in `Ledger`.
        self.evicted_before = self.dropped = 0
        self.times = array("q")
        self._running = array("d", [0])

    def reopen(self, opening: float) -> None:
        self.truncate(0)
        self._running[0] = opening
        self.evicted_before = self.dropped = 0

    def evict_before(self, time: int) -> None:
        if (count := bisect_left(self.times, time)) >= _STRIDE:
            self.evicted_before = self.times[count - 1] + 1
            self.times, self._running = self.times[count:], self._running[count:]
            self.dropped += count

    def take_over(self, whole: "Tally") -> None:
        self.dropped += len(self.times) - len(whole.times)
        self.evicted_before, self.times, self._running = 0, whole.times, whole._running

    @property
    def total(self) -> float:
        return self._running[-1]

    def add(self, time: int, amount: float) -> None:
        self.times.append(time)
        self._running.append(self._running[-1] + amount)

    def truncate(self, length: int) -> None:
        del self.times[length:], self._running[length + 1 :]

    def before(self, time: int, closed: bool = False) -> float:
        return self._running[(bisect_right if closed else bisect_left)(self.times, time)]
