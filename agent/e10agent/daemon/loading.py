"""Starting from a snapshot or without one, and when to take the next."""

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
from e10agent.history.alarms import alarms_of
from e10agent.history.follower import Follower
from e10agent.history.peer_alarms import Peers
from e10agent.history.repair_alarms import repair_alarms_of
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
                    deque(self._deriving(), 0)

    def finish_rebuild(self) -> None:
        """The part that the sources need not wait for. Scrapes do."""
        if self._rebuild_began is not None:
            self._with_progress("alarms", self._deriving())
            # The rest of what a first scrape needs, so that the snapshot has it.
            deque(entity_metrics(self._follower.history, now()), 0)
            self._follower.tidy(now())
            self._snapshots.take()
            _trim_heap()
            log.info("rebuilt", seconds=round(time.monotonic() - self._rebuild_began, 1))

    def _rebuild(self) -> None:
        follower, self._reported = self._follower, time.monotonic()
        # A file that has just been upgraded has no index yet. On a full disk it does without.
        with suppress(sqlite3.OperationalError):
            self._with_progress("index", self._indexing())
        self._with_progress("events", follower.rebuild(now()))
        follower.catch_up(now())

    def _indexing(self) -> Iterator[float]:
        rows, blocks = self._follower.tail.rows_to_read(), 0
        while index_a_block(self._follower.connection):
            yield min((blocks := blocks + 1) * BLOCK / rows, 1)

    def _deriving(self) -> Iterator[float]:
        """The alarms, one tool at a time, each letting go of its working memory before the next."""
        history = self._follower.history
        keys, peers = history.entities(live=True), Peers(history)
        for done, key in enumerate(keys, 1):
            for alarms in (alarms_of(history, key), repair_alarms_of(history, key), peers.alarms_of(key)):
                alarms.raised(now())
            history.evict_before(key[0])
            yield done / len(keys)

    def _with_progress(self, step: str, shares: Iterable[float]) -> None:
        for share in shares:
            self._follower.on_reading()
            if time.monotonic() >= self._reported + _PROGRESS_SECONDS:
                log.info("rebuilding", step=step, done=f"{share:.0%}")
                self._reported = time.monotonic()


def _trim_heap() -> None:
    """glibc keeps the memory that a rebuild has freed, unless it is asked."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Loading leaves next to no garbage, and collections over a growing heap would slow it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
