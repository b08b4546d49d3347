"""An entity's failures, as columns."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from e10agent.e10.states import Cause

ONGOING = 2**62
_CAUSES = tuple(Cause)


class Failure(NamedTuple):
    start: int
    # When the entity was next known to be in another state. It is None while the failure is under way.
    end: int | None
    # The failure's unscheduled downtime within the period that was asked for.
    downtime: int
    reason: str
    cause: Cause
    productive: bool


class Failures:
    """The failures in order of their start.

    Each `_clock` column has the entity's productive time, uptime or cycles from its first event to the
    failure.
    """

    def __init__(self) -> None:
        self.times = array("q")
        self.uptime_clock = array("q")
        self.cycle_clock = array("d")
        self.ends = array("q")
        # A downtime is complete only when its failure has ended.
        self.downtimes = array("q")
        self.reasons: list[str] = []
        self._causes = bytearray()
        self.is_productive = bytearray()
        # These columns have only the productive failures. `productive_indexes` points into the columns above.
        self.productive_times = array("q")
        self.productive_clock = array("q")
        self.productive_indexes = array("i")

    def __len__(self) -> int:
        return len(self.times)

    def cause(self, index: int) -> Cause:
        return _CAUSES[self._causes[index]]

    def set_last_cause(self, cause: Cause) -> None:
        self._causes[-1] = _CAUSES.index(cause)

    def restore_causes(self, causes: Iterable[Cause]) -> None:
        self._causes[:] = map(_CAUSES.index, causes)

    def open_at(self, time: int) -> tuple[int, str] | None:
        """Return the start and reason of the failure under way at `time`. Lost contact does not end one."""
        latest = bisect_right(self.times, time) - 1
        return (
            (self.times[latest], self.reasons[latest]) if latest >= 0 and self.ends[latest] > time else None
        )

    def begin(self, time: int, productive_clock: int | None, uptime_clock: int, cycle_clock: float) -> None:
        """`productive_clock` is None unless it is a productive failure."""
        if productive_clock is not None:
            self.productive_times.append(time)
            self.productive_clock.append(productive_clock)
            self.productive_indexes.append(len(self.times))
        self.times.append(time)
        self.uptime_clock.append(uptime_clock)
        self.cycle_clock.append(cycle_clock)
        self.ends.append(ONGOING)
        self.downtimes.append(0)
        self.reasons.append("")
        self._causes.append(_CAUSES.index(Cause.EQUIPMENT))
        self.is_productive.append(productive_clock is not None)

    def listed(self, some: slice) -> list[Failure]:
        ends = [None if end == ONGOING else end for end in self.ends[some]]
        causes = map(_CAUSES.__getitem__, self._causes[some])
        said = (self.reasons[some], causes, map(bool, self.is_productive[some]))
        rows = zip(self.times[some], ends, self.downtimes[some], *said, strict=True)
        return list(map(partial(tuple.__new__, Failure), rows))

    def truncate(self, length: int) -> None:
        kept = len(self.productive_times) - self.is_productive.count(1, length)
        del self.productive_times[kept:], self.productive_clock[kept:], self.productive_indexes[kept:]
        del self.times[length:], self.uptime_clock[length:], self.cycle_clock[length:], self.ends[length:]
        del self.downtimes[length:], self.reasons[length:]
        del self._causes[length:], self.is_productive[length:]
