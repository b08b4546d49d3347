"""Applies `retention`, at the start and then once a day."""

import asyncio
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing

import structlog

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.e10.events import Event
from e10agent.errors import UserError
from e10agent.history.edits.retention import attested_time, fold
from e10agent.history.id_index import IdIndex
from e10agent.journal.pruning import ToolRows, active_days, prune
from e10agent.times import DAY, format_time

log = structlog.get_logger()

_LOOK_EVERY_SECONDS = 60
_LAG_TO_LOG = 7 * DAY


async def keep_within_retention(
    config_now: Callable[[], Config], clock_is_trusted: Callable[[], bool]
) -> None:
    done_on = None
    while True:
        config = config_now()
        if config.retention and clock_is_trusted() and done_on != (today := (now() // DAY, config.retention)):
            try:
                await _apply(config, config.retention)
                done_on = today
            except UserError as error:
                log.warning("old events were not summarised; trying again in a minute", why=str(error))
            except Exception:
                log.exception("old events were not summarised")
                done_on = today
        await asyncio.sleep(_LOOK_EVERY_SECONDS)


async def _apply(config: Config, retention: int) -> None:
    attested = attested_time(await asyncio.to_thread(active_days, config.database, now()), retention)
    if attested and attested < now() - _LAG_TO_LOG:
        log.info("retention counts back from the journal's events, not the clock", time=format_time(attested))
    cutoff, stop = (attested - retention) // DAY * DAY, threading.Event()
    if cutoff > 0:
        try:
            await asyncio.to_thread(_prune, config, cutoff, stop)
        finally:
            stop.set()


def _prune(config: Config, cutoff: int, stop: threading.Event) -> None:
    removed = 0
    with closing(IdIndex(config.database.resolve().parent)) as id_index:

        def fold_until_stopped(rows: ToolRows) -> Iterable[tuple[list[Event], Sequence[int]]]:
            def watched() -> Iterator[tuple[int, Event]]:
                for row in rows():
                    if stop.is_set():
                        raise CancelledError
                    yield row

            id_index.unload()
            return fold(config, cutoff, id_index.put, watched)

        for _, rows in prune(config.database, cutoff, fold_until_stopped):
            removed += rows
    log.info("old events summarised", before=format_time(cutoff), rows_removed=removed)
