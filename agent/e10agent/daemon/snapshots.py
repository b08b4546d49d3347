"""Starting from a snapshot or without one, and when to take the next."""

import sqlite3
import time
from contextlib import suppress
from pathlib import Path

import structlog

from e10agent.history.follower import Follower
from e10agent.history.snapshots.file import path_of, rules_version, save
from e10agent.times import SECOND

log = structlog.get_logger()

# After a crash, so many events take well under a second to apply.
_EVENTS_PER_SNAPSHOT = 20_000
# However fast they come, snapshots take no more than this share of the time.
_MAX_SHARE_OF_TIME = 0.05


class Snapshots:
    """Used on the history's thread alone."""

    def __init__(self, follower: Follower, database: Path) -> None:
        self._follower = follower
        self._database = database
        # Now, while the files are still those that were imported.
        rules_version()
        # Of the last one: when it was done, the seconds that it took, and how far the follower had come.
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
        """One that fails costs only time at the next start."""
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
