"""Applies `retention`, at the start and then once a day."""

import asyncio
import threading
from collections.abc import Callable
from functools import partial

import structlog

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon.admission import Admission
from e10agent.errors import UserError
from e10agent.history.edits.retention import fold
from e10agent.journal.pruning import prune
from e10agent.times import DAY, format_time

log = structlog.get_logger()

_LOOK_EVERY_SECONDS = 60


async def keep_within_retention(admission: Admission, clock_is_trusted: Callable[[], bool]) -> None:
    done_until = 0
    while True:
        config = admission.config
        cutoff = (now() - config.retention) // DAY * DAY if config.retention and clock_is_trusted() else 0
        if cutoff > done_until:
            # What is admitted now could be neither in a summary nor after it.
            admission.floor = cutoff
            await admission.writer.write()
            stop = threading.Event()
            try:
                await asyncio.to_thread(_prune, config, cutoff, admission.horizons, stop)
                done_until = cutoff
            except UserError as error:
                log.warning("old events were not summarised; trying again in a minute", why=str(error))
            except Exception:
                log.exception("old events were not summarised")
                done_until = cutoff
            finally:
                stop.set()
                admission.floor = 0
        await asyncio.sleep(_LOOK_EVERY_SECONDS)


def _prune(config: Config, cutoff: int, horizons: dict[tuple[str, str], int], stop: threading.Event) -> None:
    removed = 0
    for summaries, rows in prune(config.database, cutoff, partial(fold, config, cutoff=cutoff)):
        horizons.update({(summary.tool, summary.module): summary.time for summary in summaries})
        removed += rows
        if stop.is_set():
            return
    log.info("old events summarised", before=format_time(cutoff), rows_removed=removed)
