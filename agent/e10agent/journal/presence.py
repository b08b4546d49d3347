"""Tells a command whether a daemon is running on a database, and is not stopped, killed or paused.

The daemon keeps the modification time of its lock file a few seconds in the future. That needs no sync to
disk.
"""

import os
from contextlib import suppress
from pathlib import Path

from e10agent.clock import system_time
from e10agent.times import SECOND

_VALID_FOR = 3 * SECOND


def note_daemon(database: Path, *, is_at_work: bool) -> None:
    until = (system_time() + _VALID_FOR * is_at_work) * 1000
    with suppress(OSError):
        os.utime(_lock_file(database), ns=(until, until))


def is_daemon_at_work(database: Path) -> bool:
    try:
        until = os.stat(_lock_file(database)).st_mtime_ns // 1000
    except OSError:
        return False
    return 0 < until - system_time() <= 2 * _VALID_FOR


def _lock_file(database: Path) -> str:
    return f"{database.resolve()}.daemon.lock"
