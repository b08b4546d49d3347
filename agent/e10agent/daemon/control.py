"""Asks the daemon to stop or to reload. It works on every system, and needs no network port.

A request is an empty file in a folder beside the database. Only the daemon's user may write in that folder.
The daemon renames the file at each step: `ID.reload`, `ID.taken`, and then `ID.done` or `ID.refused`. The
reason for a refusal is in `ID.why`.
"""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from e10agent.errors import UserError
from e10agent.journal.locks import InUse, only_one

POLL_SECONDS = 0.2

Order = Literal["stop", "reload"]


def _folder_of(database: Path) -> Path:
    """The name starts with a dot, so that a command such as `cp DATABASE*` matches only files."""
    return database.resolve().with_name(f".{database.resolve().name}.control")


class Requests:
    """The daemon's side of the folder. The daemon must hold the lock on the database."""

    def __init__(self, database: Path) -> None:
        self.folder = _folder_of(database)

    def open(self) -> None:
        """Create the folder, and drop any requests to an earlier daemon."""
        self.close()
        self.folder.mkdir(mode=0o700)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def take(self, order: Order) -> list[Path]:
        taken = []
        with suppress(OSError):
            for name in os.listdir(self.folder):
                if (request := self.folder / name).suffix == f".{order}":
                    taken.append(request.rename(request.with_suffix(".taken")))
        return taken

    def answer(self, request: Path, refusal: str | None) -> None:
        # The reason has its own file, because the request's file may belong to root. On a full disk, only the
        # reason is lost.
        with suppress(OSError):
            request.with_suffix(".why").write_text(refusal or "", "utf-8", "backslashreplace")
        with suppress(OSError):
            request.rename(request.with_suffix(".done" if refusal is None else ".refused"))


def stop(database: Path, seconds: float) -> None:
    """Ask the daemon to stop, and return when it has released the database."""
    with _request(database, "stop"):
        for _ in _poll_for(seconds):
            if not _is_running(database):
                return
    raise UserError(f"the daemon of {database} has not stopped within {seconds:g} s; see its log")


def reload(database: Path, seconds: float) -> None:
    """Ask the daemon to reload, and return when it uses the new config."""
    with _request(database, "reload") as request:
        for _ in _poll_for(seconds):
            if request.with_suffix(".done").exists():
                return
            if request.with_suffix(".refused").exists():
                why = ""
                with suppress(OSError):
                    why = request.with_suffix(".why").read_text("utf-8")
                raise UserError(f"the old config stays: {why or 'see the log of the daemon'}")
            if not _is_running(database):
                raise UserError(f"the daemon of {database} stopped before it had reloaded")
    raise UserError(f"the daemon of {database} has not answered within {seconds:g} s; see its log")


@contextmanager
def _request(database: Path, order: Order) -> Iterator[Path]:
    folder = _folder_of(database)
    request = folder / f"{uuid.uuid4().hex}.{order}"
    try:
        # A daemon that was killed leaves its folder behind.
        if not (folder.exists() and _is_running(database)):
            raise UserError(f"no daemon takes requests for {database}")
        request.touch()
    except OSError as error:
        raise UserError(f"{folder}: {error.strerror}; run this as the daemon's user") from None
    try:
        yield request
    finally:
        with suppress(OSError):
            for file in folder.glob(f"{request.stem}.*"):
                file.unlink()


def _is_running(database: Path) -> bool:
    try:
        with only_one("daemon", database):
            return False
    except InUse:
        return True


def _poll_for(seconds: float) -> Iterator[None]:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        yield
        time.sleep(POLL_SECONDS / 2)
