"""Decodes the packets of followed capture files."""

import contextlib
import glob
import gzip
import io
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from e10agent.protocols.pcap.formats import Decoder, Layout, Packet
from e10agent.sources.following.follower import UNFINISHED_GZIP, Follower, Piece, Place, Progress
from e10agent.system.files import open_shared

_CHUNK_BYTES = 2**17
# A file's headers and its first packet are within this many bytes.
_HEAD_BYTES = 2**20
_GZIP_MAGIC = b"\x1f\x8b"

# A file's fingerprint: the time and the checksum of its first packet. It is None before the first file.
FileKey = tuple[int, int] | None


@dataclass(slots=True)
class Position:
    """The start of the next packet. The cursor stores the fields under these names."""

    file: FileKey = None
    offset: int = 0
    layout: Layout = field(default_factory=Layout)


class Batch(NamedTuple):
    packets: list[Packet]
    # The position after the packets.
    position: Position
    is_at_end: bool
    # What could not be read.
    problem: str | None = None


class Folder:
    def __init__(self, path: Path, position: Position) -> None:
        place = Place(None, position.file, position.offset)
        self._follower = Follower[FileKey](_CaptureFiles(path), place, [_CHUNK_BYTES])
        self._decoder = Decoder(position.layout, position.offset)

    def read(self) -> Batch:
        """Return the next packets. It blocks, and raises OSError if there is nothing to read from."""
        packets: list[Packet] = []
        decoder, problem = self._decoder, None

        def decode(piece: Piece[FileKey]) -> int:
            nonlocal problem
            if not decoder.damage:
                packets.extend(decoder.feed(piece.data))
                problem = decoder.damage and f"{piece.place.path} is {decoder.damage}"
            return len(piece.data)

        progress = self._follower.read(decode)
        # A gap needs no action here: the missing packets show as a hole in each TCP stream.
        place = self._follower.place
        if not place.offset:
            self._decoder = Decoder(Layout())
        position = Position(place.fingerprint, self._decoder.offset, self._decoder.layout)
        return Batch(packets, position, progress is Progress.AT_END, problem)

    def close(self) -> None:
        self._follower.close()


class _CaptureFiles:
    """The captures in a folder, or those that match a name, in the order of their first packets."""

    def __init__(self, path: Path) -> None:
        self._path = path
        # For each path: its size and time of change at the last listing, and its key at that time.
        self._keys: dict[Path, tuple[tuple[int, int], FileKey]] = {}
        self._paths: dict[tuple[int, int], Path] = {}

    def open(self, path: Path) -> io.BufferedIOBase:
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(open_shared(path))
            opened = _Compressed(file) if file.peek(2).startswith(_GZIP_MAGIC) else file
            stack.pop_all()
        return opened

    def recognise(self, file: io.BufferedIOBase, place: Place[FileKey]) -> FileKey:
        return place.fingerprint if _key_of(file) == place.fingerprint else None

    def candidates(self, place: Place[FileKey]) -> list[Path]:
        self._list()
        return [self._paths[place.fingerprint]] if place.fingerprint in self._paths else []

    def next_file(self, place: Place[FileKey], *, is_gone: bool) -> Place[FileKey] | None:
        key = min((key for key in self._paths if key > (place.fingerprint or ())), default=None)
        return None if key is None else Place(self._paths[key], key)

    def _list(self) -> None:
        if self._path.is_dir():
            paths = list(self._path.iterdir())
        else:
            name = glob.escape(str(self._path))
            shapes = (str(self._path), name, f"{name}[0-9.]*")
            paths = [Path(found) for shape in shapes for found in glob.glob(shape)]
            if not paths:
                # This raises the error that says why.
                self._path.stat()
        known, self._keys = self._keys, {}
        for path in paths:
            with contextlib.suppress(FileNotFoundError):
                status = path.stat()
                stamp = (status.st_size, status.st_mtime_ns)
                if path in known and known[path][0] == stamp:
                    self._keys[path] = known[path]
                elif path.is_file():
                    with self.open(path) as file:
                        self._keys[path] = (stamp, _key_of(file))
        # If two files have one key, prefer the plain one: the compressed one may still be being written.
        ranked = sorted(self._keys.items(), key=lambda entry: (entry[0].suffix != ".gz", entry[1][0]))
        self._paths = {key: path for path, (_, key) in ranked if key}


class _Compressed(gzip.GzipFile):
    """Unlike `GzipFile`, this closes the file that it is given."""

    def __init__(self, file: io.BufferedReader) -> None:
        super().__init__(fileobj=file, mode="rb")
        self._file = file

    def close(self) -> None:
        super().close()
        self._file.close()


def _key_of(file: io.BufferedIOBase) -> FileKey:
    """Return None for a file that is not a capture, or has no whole packet yet."""
    decoder = Decoder(Layout())
    with contextlib.suppress(*UNFINISHED_GZIP):
        file.seek(0)
        while not decoder.damage and file.tell() < _HEAD_BYTES and (data := file.read(1024)):
            for time, _, packet in decoder.feed(data):
                return time, zlib.crc32(packet)
    return None
