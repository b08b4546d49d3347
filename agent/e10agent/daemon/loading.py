"""Loads the history at the start: from the snapshot if it is usable, and otherwise from the whole journal.

A rebuild from the journal has two parts. `load` reads the events, which is all that the sources need, so they
can start early. `finish_rebuild` then computes the alarms and takes a snapshot. Scrapes wait for both parts.
Everything here runs on the history's thread.
"""

import ctypes
import gc
import sqlite3
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import structlog

from e10agent.clock import now
from e10agent.daemon.snapshots import Snapshots
from e10agent.history.alarms.registry import alarm_kinds
from e10agent.history.follower import Follower
from e10agent.history.snapshots.file import Unusable, restore
from e10agent.journal.index import BLOCK, index_a_block
from e10agent.outputs.metrics import entity_metrics

log = structlog.get_logger()

_PROGRESS_SECONDS = 5


class Loader:
    def __init__(self, follower: Follower, snapshots: Snapshots, database: Path) -> None:
        self._follower = follower
        self._snapshots = snapshots
        self._database = database
        self._reported = 0.0
        self._rebuild_began: float | None = None

    def load(self) -> None:
        follower = self._follower
        with _without_garbage_collection():
            try:
                restore(follower, self._database)
            except Unusable as why:
                if rows := follower.tail.rows_to_read():
                    log.info("no usable snapshot; rebuilding from the journal", why=str(why), rows=rows)
                    self._rebuild_began = time.monotonic()
                    self._rebuild()
            else:
                self._snapshots.note_restored()
                log.info("snapshot loaded", rows_since=follower.tail.rows_to_read())
                follower.check_reach(now())
                follower.catch_up(now())
                if follower.events_read:
                    deque(self._compute_alarms(), 0)

    def finish_rebuild(self) -> None:
        """Do the second part of a rebuild. After a start from a snapshot, there is nothing to do."""
        if self._rebuild_began is not None:
            self._with_progress("alarms", self._compute_alarms())
            # Compute all else that the first scrape needs, so that the snapshot includes it.
            deque(entity_metrics(self._follower.history, now()), 0)
            self._follower.tidy(now())
            self._snapshots.take()
            _trim_heap()
            log.info("rebuilt", seconds=round(time.monotonic() - self._rebuild_began, 1))

    def _rebuild(self) -> None:
        follower, self._reported = self._follower, time.monotonic()
        # A file that has just been upgraded has no index yet. If the disk is full, go on without one.
        with suppress(sqlite3.OperationalError):
            self._with_progress("index", self._build_index())
        self._with_progress("events", follower.rebuild(now()))
        follower.catch_up(now())

    def _build_index(self) -> Iterator[float]:
        rows, blocks = self._follower.tail.rows_to_read(), 0
        while index_a_block(self._follower.connection):
            yield min((blocks := blocks + 1) * BLOCK / rows, 1)

    def _compute_alarms(self) -> Iterator[float]:
        """Compute the alarms, and yield the progress. Each tool's working memory is freed before the next."""
        history = self._follower.history
        keys, kinds = history.entities(live=True), alarm_kinds(history)
        for done, key in enumerate(keys, 1):
            for kind in kinds:
                kind.of(key).raised(now())
            history.drop_caches(key[0])
            yield done / len(keys)

    def _with_progress(self, step: str, shares: Iterable[float]) -> None:
        for share in shares:
            self._follower.on_reading()
            if time.monotonic() >= self._reported + _PROGRESS_SECONDS:
                log.info("rebuilding", step=step, done=f"{share:.0%}")
                self._reported = time.monotonic()


def _trim_heap() -> None:
    """Return freed memory to the system. glibc keeps it unless it is asked."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Loading leaves almost no garbage, and collections over a growing heap would slow it down."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
