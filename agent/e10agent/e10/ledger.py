"""Running totals over time, which answer for any instant in O(log n) and can be cut back."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

# Totals are kept for every so many steps: a query adds up the few in between.
_STRIDE = 32
_UNKNOWN = "unknown"


class Period(NamedTuple):
    """`[start, end)`. A closed period also counts what happens at `end`."""

    start: int
    end: int
    closed: bool = False

    def span_of(self, times: Sequence[int]) -> range:
        """The indexes of the sorted `times` that lie within."""
        last = (bisect_right if self.closed else bisect_left)(times, self.end)
        return range(bisect_left(times, self.start), last)


class Step(NamedTuple):
    """What holds from an instant on."""

    state: str
    substate: str
    # The totals that its time is added to, and those that go up by one as it begins.
    accrues: tuple[int, ...]
    counts: tuple[int, ...]


class Ledger:
    """It answers for the times from `evicted_before` on. Indexes count from the first step that is kept."""

    def __init__(self, width: int) -> None:
        self.evicted_before = 0
        # How many steps came before those that are kept; and their last state, with the time that it began.
        self.dropped = 0
        self._before: tuple[str, int] = ("", 0)
        self.times = array("q")
        self.steps: list[Step] = []
        self._width = width
        # Block n has the totals as step n * _STRIDE is about to begin.
        self._blocks = array("q", [0] * width)

    def reopen(self, opening: Sequence[int], before: tuple[str, int] = ("", 0)) -> None:
        """Start again, from these totals."""
        self.truncate(0)
        self._blocks, self._before = array("q", opening), before
        self.evicted_before = self.dropped = 0

    def evict_before(self, time: int) -> None:
        """Of steps that no time from `time` on needs."""
        if (blocks := (bisect_left(self.times, time) - 1) // _STRIDE) > 0:
            self.totals(time)
            count = blocks * _STRIDE
            self._before = self.state_before(self.times[count], count)
            self.times, self.steps = self.times[count:], self.steps[count:]
            self._blocks = self._blocks[blocks * self._width :]
            self.dropped += count
            self.evicted_before = self.times[0] + 1

    def take_over(self, whole: "Ledger") -> None:
        """`whole` ends as this one does, and has let go of nothing."""
        self.dropped += len(self.times) - len(whole.times)
        self.times, self.steps, self._blocks = whole.times, whole.steps, whole._blocks
        self.evicted_before, self._before = 0, whole._before

    def entered(self, index: int) -> int:
        """When the state of a step began, whatever its substates since."""
        state, since = self.state_before(self.times[index], index)
        return since if state == self.steps[index].state else self.times[index]

    def state_before(self, time: int, index: int) -> tuple[str, int]:
        """The state of the steps before `index`, which last until `time`, and when it began."""
        state, since = "", 0
        for earlier in range(index - 1, -1, -1):
            step, start = self.steps[earlier], self.times[earlier]
            # A loss of contact that was cancelled leaves a step of no length, which is no change of state.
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
        """The index of the step in force at `time`, or -1."""
        return bisect_right(self.times, time) - 1

    def totals(self, time: int, closed: bool = False) -> list[int]:
        """Everything before `time`; when closed, the counts of that instant too."""
        times = self.times
        begun = (bisect_right if closed else bisect_left)(times, time)
        block = max(begun - 1, 0) // _STRIDE
        while len(self._blocks) <= block * self._width:
            stop = len(self._blocks) // self._width * _STRIDE
            self._blocks.extend(self._add_up(stop // _STRIDE - 1, stop, times[stop]))
        return self._add_up(block, begun, time)

    def spans(self, period: Period) -> Iterator[tuple[int, int, Step]]:
        """Each step's start and end, clipped to the period. Steps of no length are left out."""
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
    """Amounts at instants. Floats are exact far past any real count, and can't overflow."""

    def __init__(self) -> None:
        # As in a ledger.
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
