"""Checks the database file for damage. A small file is checked before the start, and a large one after it."""

import asyncio
from contextlib import closing, suppress
from pathlib import Path

import structlog

from e10agent.errors import UserError
from e10agent.journal.schema import check_structure, connect, verify

log = structlog.get_logger()

_QUICK_BYTES = 16 * 2**20
# Let the first scrape and the sources' backlogs go first.
_DELAY_SECONDS = 3


def verify_if_small(path: Path) -> bool:
    """Check the file if it is small, and return whether it was checked."""
    with suppress(OSError):
        if path.stat().st_size > _QUICK_BYTES:
            return False
    verify(path)
    return True


async def verify_in_background(path: Path) -> None:
    """Raise `UserError` if the file is damaged."""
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
    log.info("the database file was checked, and is not damaged")
