"""Writes and reads the snapshot file.

The file is a series of pieces, each with its length and a running checksum:

- a heading, with a digest of the code and the position of the journal's tail
- one part for each tool
- the parts that several tools share, such as peer groups

For example, the daemon saves a snapshot at row 1,000,000, and is killed at row 1,000,500. At its next start
it loads the snapshot, and reads only the last 500 rows from the journal.

A snapshot must never change a figure. So it is refused, and the history is rebuilt from the journal, if a
checksum is wrong, if other code wrote it, or if the journal does not have the rows that it was made from.
There is no need to migrate a snapshot, and the classes in it can be changed freely.
"""

import os
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import IO

import orjson

from e10agent.history.follower import Follower
from e10agent.history.history import History
from e10agent.history.snapshots.packing import Packer, Unpacker
from e10agent.journal.reading import Tail
from e10agent.system.permissions import create_private, protect_like

_MAGIC = b"e10-agent snapshot\n"
# A piece's length, and the checksum of all pieces so far.
_FRAME = struct.Struct("<QI")


class Unusable(Exception):
    """The snapshot can't be used. The message says why."""


def path_of(database: Path) -> Path:
    return Path(f"{database.resolve()}.snapshot")


def save(follower: Follower, database: Path) -> None:
    """Replace the snapshot completely or not at all. The follower must have caught up."""
    path, checksum = path_of(database), 0
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        create_private(partial)
        with partial.open("wb") as file:
            file.write(_MAGIC)
            for piece in _pieces(follower):
                checksum = zlib.crc32(piece, checksum)
                file.write(_FRAME.pack(len(piece), checksum))
                file.write(piece)
        protect_like(database, partial)
        # There is no fsync, which would delay the journal's commits. The checksums detect a power cut's
        # damage.
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def restore(follower: Follower, database: Path) -> None:
    """Load the snapshot into the follower, or raise Unusable and leave the follower unchanged."""
    try:
        with path_of(database).open("rb") as file:
            pieces = _read_pieces(file)
            heading = orjson.loads(next(pieces))
            if heading["rules"] != rules_version():
                raise Unusable("it was made by another version of e10-agent or of Python")
            if not Tail.can_resume(follower.connection, heading["position"]):
                raise Unusable("it is of another database, or of a later state of this one")
            history = History(follower.history.config)
            unpacker = Unpacker((history, follower), follower.id_index.put)
            for tool in heading["tools"]:
                history.put(tool, unpacker.unpack(next(pieces), next(pieces)))
            for _ in range(heading["shared parts"]):
                unpacker.unpack(next(pieces), next(pieces))
            history.shared = unpacker.unpack(next(pieces), next(pieces))
    except FileNotFoundError:
        raise Unusable("there is none") from None
    except OSError as error:
        raise Unusable(f"it can't be read: {error.strerror}") from None
    except (ValueError, TypeError, LookupError, AttributeError, ImportError) as error:
        raise Unusable(f"it is damaged: {error!r}") from None
    history.fleet.generation = heading["generation"] + 1
    follower.history, follower.tail = history, Tail(follower.connection, heading["position"])


@cache
def rules_version() -> str:
    """Return a digest of the code that makes a history, so that any change to that code refuses old
    snapshots."""
    digest = blake2b(f"{sys.implementation.cache_tag} {sys.byteorder} {sys.maxsize}".encode(), digest_size=16)
    for package in ("e10", "stats", "history", "journal"):
        for source in _sources(files("e10agent") / package):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _sources(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py"):
            yield entry


def _pieces(follower: Follower) -> Iterator[bytes]:
    history = follower.history
    tools, packer = history.fleet.tools(), Packer((history, follower))
    stamp = {"rules": rules_version(), "position": follower.tail.position}
    parts = history.shared_parts()
    contents = {"tools": tools, "shared parts": len(parts), "generation": history.fleet.generation}
    yield orjson.dumps(stamp | contents)
    for tool in tools:
        yield from packer.pack(history.take(tool))
        follower.id_index.unload()
    for shared in (*parts, history.shared):
        yield from packer.pack(shared)


def _read_pieces(file: IO[bytes]) -> Iterator[bytes]:
    size, checksum = os.fstat(file.fileno()).st_size, 0
    if file.read(len(_MAGIC)) == _MAGIC:
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, expected = _FRAME.unpack(frame)
            piece = file.read(min(length, size))
            if (checksum := zlib.crc32(piece, checksum)) != expected:
                break
            yield piece
    raise Unusable("it is damaged")
