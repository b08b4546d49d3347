"""The agent's clock. The core never reads it.

It runs on the monotonic timer, so a step of the system's clock can't change the order of arrivals.
`daemon/clock_watch.py` keeps it in step with the system's clock.
"""

import time

from e10agent.times import MINUTE, SECOND

# A smaller step of the system's clock is followed without a loss of contact. After a step forward this clock
# jumps too, and after a step back it runs slow for a while.
LARGEST_STEP = 5 * MINUTE
_SLOWEST_RATE = 0.9


def system_time() -> int:
    return time.time_ns() // 1000


def ticks() -> int:
    """Read the monotonic timer. `time.monotonic` is not used, because on Windows it has steps of 16 ms."""
    return time.perf_counter_ns() // 1000


# A time, the timer's reading at that time, and the rate since then. They are one tuple, so that other threads
# always read a consistent set.
_line = (system_time(), ticks(), 1.0)


def now() -> int:
    start, then, rate = _line
    return start + int((ticks() - then) * rate)


def steer(target: int) -> None:
    """Jump forward to `target`, or run slow if this clock is ahead of it. Call it about twice a second."""
    global _line
    present = now()
    rate = min(max(1 - (present - target) / (2 * SECOND), _SLOWEST_RATE), 1)
    _line = (max(present, target), ticks(), rate)


def reset(target: int) -> None:
    """Set the clock. This may move it backward, so call it only while no source runs."""
    global _line
    _line = (target, ticks(), 1.0)
