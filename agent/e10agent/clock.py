"""The agent's clock. The core never reads it."""

import time


def now() -> int:
    """The agent's clock."""
    return time.time_ns() // 1000
