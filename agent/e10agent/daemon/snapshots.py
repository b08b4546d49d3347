"""Decides when to write a snapshot of the history, and writes it.

A snapshot is only a cache that makes the next start quick. The journal always has every event, so a snapshot
that is missing, old or can't be written loses nothing.

`Snapshots` keeps the time of the last snapshot, how long it took, and how many events had been read by then.
The next one is due in two cases:

- Something has changed, and `snapshot_every` has passed.
- 20,000 events have arrived, and snapshots would still take at most 5% of the time.

For example, if a snapshot takes 2 s and 5,000 events arrive each second, the next one is due after 40 s, and
not after 4 s. Scrapes wait while a snapshot is written, but acknowledgements do not.
"""

import sqlite3
import time
from contextlib import suppress
from pathlib import Path

import structlog

from e10agent.history.follower import Follower
from e10agent.history.snapshots.file import path_of, rules_version, save
from e10agent.times import SECOND

log = structlog.get_logger()

# After a crash, this many events take well under a second to replay.
_EVENTS_PER_SNAPSHOT = 20_000
_MAX_SHARE_OF_TIME = 0.05


class Snapshots:
    """Use it only on the history's thread."""

    def __init__(self, follower: Follower, database: Path) -> None:
        self._follower = follower
        self._database = database
        # Compute this cached value now, before an upgrade can replace the source files on disk.
        rules_version()
        # When the last snapshot was finished, how long it took, and how far the follower had read.
        self._taken, self._seconds = time.monotonic(), 0.0
        self._progress = (0, 0)
        self._problem: str | None = None

    def note_restored(self) -> None:
        """Note that the history has just been loaded from the snapshot, so that no new one is due."""
        self._progress = self._progress_now()

    def is_due(self) -> bool:
        age, events = time.monotonic() - self._taken, self._follower.events_read - self._progress[0]
        if events >= _EVENTS_PER_SNAPSHOT and age * _MAX_SHARE_OF_TIME >= self._seconds:
            return True
        return (
            self._progress_now() != self._progress
            and age * SECOND >= self._follower.history.config.snapshot_every
        )

    def take(self) -> None:
        """Write a snapshot. A failure is only logged, because it only makes the next start slower."""
        started = time.monotonic()
        try:
            save(self._follower, self._database)
        except (OSError, sqlite3.Error) as error:
            if self._problem != (problem := getattr(error, "strerror", None) or str(error)):
                log.warning("no snapshot can be written, so the next start will be slower", why=problem)
            self._problem = problem
        except Exception:
            log.exception("no snapshot can be written, so the next start will be slower")
        else:
            log.debug("snapshot written", seconds=round(time.monotonic() - started, 3))
            self._problem = None
        finally:
            self._taken, self._progress = time.monotonic(), self._progress_now()
            self._seconds = self._taken - started

    def discard(self) -> None:
        with suppress(OSError):
            path_of(self._database).unlink()

    def _progress_now(self) -> tuple[int, int]:
        return self._follower.events_read, self._follower.history.fleet.generation
