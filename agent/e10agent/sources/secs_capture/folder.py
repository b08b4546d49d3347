"""Reads capture files as they grow and rotate, from a position that survives a restart."""

import contextlib
import glob
import gzip
import io
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from e10agent.protocols.pcap.formats import Decoder, Layout, Packet
from e10agent.system.files import open_shared

_CHUNK_BYTES = 2**17
# A file's headers, and its first packet, are within this.
_HEAD_BYTES = 2**20
_GZIP_MARK = b"\x1f\x8b"
_UNFINISHED_GZIP = (EOFError, zlib.error, gzip.BadGzipFile)

# The time of a file's first packet, and that packet's checksum. Names are reused, and files renamed.
FileKey = tuple[int, int]


@dataclass(slots=True)
class Position:
    file: FileKey | None = None
    offset: int = 0
    layout: Layout = field(default_factory=Layout)


class Batch(NamedTuple):
    packets: list[Packet]
    # After them.
    position: Position
    is_at_end: bool
    # What could not be read.
    problem: str | None = None


class Folder:
    """Its reads block, so call them in a thread.

    It writes and locks nothing, and keeps no file open that a capture program may want to replace.
    """

    def __init__(self, path: Path, position: Position) -> None:
        self._path, self._position = path, position
        self._decoder = Decoder(position.layout, position.offset)
        self._current: Path | None = None
        # A compressed file can't be entered in the middle, so it stays open until its end.
        self._unpacking: io.BufferedIOBase | None = None
        # By path: its size and time of change, and its key then.
        self._keys: dict[Path, tuple[tuple[int, int], FileKey | None]] = {}

    def read(self) -> Batch:
        """Raises OSError when there is nothing to read from."""
        if data := self._more():
            return self._batch(data)
        files, key = self._files(), self._position.file
        self._current = files.get(key) if key else None
        # Once more, after the listing: if that has a later file, the writer has finished this one.
        if data := self._more():
            return self._batch(data)
        following = min((other for other in files if key is None or other > key), default=None)
        if following is None:
            return Batch([], self._position, True)
        self.close()
        self._position, self._current, self._decoder = (
            Position(following),
            files[following],
            Decoder(Layout()),
        )
        return Batch([], self._position, False)

    def close(self) -> None:
        if self._unpacking:
            self._unpacking.close()
            self._unpacking = None

    def _batch(self, data: bytes) -> Batch:
        decoder = self._decoder
        packets = decoder.feed(data)
        self._position = replace(self._position, offset=decoder.offset, layout=decoder.layout)
        return Batch(
            packets, self._position, False, decoder.damage and f"{self._current} is {decoder.damage}"
        )

    def _more(self) -> bytes:
        if self._current is None or self._decoder.damage:
            return b""
        offset = self._decoder.offset + self._decoder.unfinished_bytes
        with contextlib.suppress(FileNotFoundError, *_UNFINISHED_GZIP), contextlib.ExitStack() as stack:
            file, self._unpacking = self._unpacking, None
            is_new = file is None
            file = stack.enter_context(file or _open(self._current))
            if is_new and isinstance(file, gzip.GzipFile) and _key_of(file) != self._position.file:
                return b""
            file.seek(offset)
            data = file.read(_CHUNK_BYTES)
            if not isinstance(file, gzip.GzipFile):
                # Afterwards, since a ring of files may have come round to this name at any moment.
                return data if data and _key_of(file) == self._position.file else b""
            self._unpacking = file
            stack.pop_all()
            return data
        return b""

    def _files(self) -> dict[FileKey, Path]:
        """Of two with one key, the plain file is whole while the compressed one may still be written."""
        if self._path.is_dir():
            paths = list(self._path.iterdir())
        else:
            patterns = (
                str(self._path),
                glob.escape(str(self._path)),
                glob.escape(str(self._path)) + "[0-9.]*",
            )
            paths = [Path(name) for pattern in patterns for name in glob.glob(pattern)]
        if not paths and not self._path.is_dir():
            self._path.stat()
        known, self._keys = self._keys, {}
        for path in paths:
            with contextlib.suppress(FileNotFoundError):
                status = path.stat()
                stamp = (status.st_size, status.st_mtime_ns)
                if path in known and known[path][0] == stamp:
                    self._keys[path] = known[path]
                elif path.is_file():
                    with _open(path) as file:
                        self._keys[path] = (stamp, _key_of(file))
        ranked = sorted(self._keys.items(), key=lambda entry: (entry[0].suffix != ".gz", entry[1][0]))
        return {key: path for path, (_, key) in ranked if key}


class _Packed(gzip.GzipFile):
    """It closes the file that it is given."""

    def __init__(self, file: io.BufferedReader) -> None:
        super().__init__(fileobj=file, mode="rb")
        self._file = file

    def close(self) -> None:
        super().close()
        self._file.close()


def _open(path: Path) -> io.BufferedIOBase:
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(open_shared(path))
        opened = _Packed(file) if file.peek(2).startswith(_GZIP_MARK) else file
        stack.pop_all()
    return opened


def _key_of(file: io.BufferedIOBase) -> FileKey | None:
    """None for a file that is no capture, or has no whole packet yet."""
    decoder = Decoder(Layout())
    with contextlib.suppress(*_UNFINISHED_GZIP):
        file.seek(0)
        while not decoder.damage and file.tell() < _HEAD_BYTES and (data := file.read(1024)):
            for time, _, packet in decoder.feed(data):
                return time, zlib.crc32(packet)
    return None
