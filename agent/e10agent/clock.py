"""The agent's clock. The core never reads it.

It runs on the monotonic timer, so a step of the system's clock can't reorder arrivals. The daemon keeps it
level with the system's (`daemon/clock_watch.py`).
"""

import time

from e10agent.times import MINUTE, SECOND

# A smaller step of the system's clock is absorbed: forward at once, and backward by running slow.
LARGEST_STEP = 5 * MINUTE
_SLOWEST_RATE = 0.9


def system_time() -> int:
    return time.time_ns() // 1000


def ticks() -> int:
    """Not `time.monotonic`, which on Windows moves in steps of 16 ms."""
    return time.perf_counter_ns() // 1000


# A time, the timer's reading then, and the rate since. One tuple, since several threads read it.
_line = (system_time(), ticks(), 1.0)


def now() -> int:
    start, then, rate = _line
    return start + int((ticks() - then) * rate)


def steer(target: int) -> None:
    """Jump forward to `target`, or run slow until it has caught up. Call it about twice a second."""
    global _line
    present = now()
    rate = min(max(1 - (present - target) / (2 * SECOND), _SLOWEST_RATE), 1)
    _line = (max(present, target), ticks(), rate)


def reset(target: int) -> None:
    """This may go back, so it is for when nothing is being taken in."""
    global _line
    _line = (target, ticks(), 1.0)
