"""The check of the whole database file: before the start if that is quick, else once the agent is ready."""

import asyncio
from contextlib import closing, suppress
from pathlib import Path

import structlog

from e10agent.errors import UserError
from e10agent.journal.schema import check_structure, connect, verify

log = structlog.get_logger()

_QUICK_BYTES = 16 * 2**20
# The first scrape and the sources' backlogs come first.
_DELAY_SECONDS = 3


def verify_if_small(path: Path) -> bool:
    """Gives whether it was."""
    with suppress(OSError):
        if path.stat().st_size > _QUICK_BYTES:
            return False
    verify(path)
    return True


async def verify_in_background(path: Path) -> None:
    """Raises UserError if it is damaged."""
    await asyncio.sleep(_DELAY_SECONDS)
    with closing(connect(path)) as connection:
        checking = asyncio.ensure_future(asyncio.to_thread(check_structure, connection, path))
        try:
            await asyncio.wait([checking])
        finally:
            while not checking.done():
                connection.interrupt()
                await asyncio.wait([checking], timeout=0.05)
            error = checking.exception()
    if error:
        raise UserError(str(error).replace("; it was left untouched", ""))
    log.info("the database file is sound")
