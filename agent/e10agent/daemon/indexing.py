"""Adds the journal's new rows to its index, in the background."""

import asyncio
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import structlog

from e10agent.errors import UserError
from e10agent.journal.index import forget_emptied_blocks, index_a_block
from e10agent.journal.schema import connect, explained

log = structlog.get_logger()

_LOOK_EVERY_SECONDS = 10
# This is longer than SQLite's first few waits for a lock, so the daemon's commits get their turn.
_PAUSE_SECONDS = 0.03


async def keep_indexed(path: Path, is_writable: Callable[[], bool]) -> None:
    """`is_writable` returns whether `path` is still the daemon's own file, and can be written."""
    while True:
        await asyncio.sleep(_LOOK_EVERY_SECONDS)
        try:
            while is_writable() and await asyncio.to_thread(_index_a_block, path):
                await asyncio.sleep(_PAUSE_SECONDS)
        except UserError as error:
            log.warning("the journal's index is behind, so reading one tool is slower", why=str(error))


def _index_a_block(path: Path) -> bool:
    with explained(path), closing(connect(path)) as connection:
        if indexed := index_a_block(connection):
            forget_emptied_blocks(connection)
        return indexed
