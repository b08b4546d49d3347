"""Reads a series of files as they grow and are rotated, from a place that survives a restart.

A file is recognised by a *fingerprint* of its first bytes. Its name changes at a rotation, and its inode is
not stable on a network share. A `Series` makes the fingerprints, and knows the order of the files.

The follower keeps only its `Place`: a fingerprint, an offset, and the path where that file was last found.
These invariants hold:

- Bytes are handed over only if the file had the right fingerprint both before and after they were read.
- The follower moves to the next file only after reading the current one once more. The writer has started the
  next file by then, so no last bytes can be missed.
- It writes and locks nothing, and keeps no file open that the writer may want to replace. The exception is a
  compressed file, which can be read only from its start.

Example: `host.log` has been read up to byte 500. The host writes 80 more bytes, renames the file to
`host.log.1`, and starts a new `host.log`. That has another fingerprint, so the follower searches, and finds
its file as `host.log.1`. It reads the 80 bytes there, and then starts `host.log` at byte 0. If the old file
had been deleted, the follower would have reported a gap, and gone on with the next file.
"""

import contextlib
import gzip
import io
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Generic, Protocol, TypeVar

# What reading a compressed file raises while that is still being written.
UNFINISHED_GZIP = (EOFError, zlib.error, gzip.BadGzipFile)

F = TypeVar("F")


@dataclass(frozen=True, slots=True)
class Place(Generic[F]):
    # Where the file was last found. It is None if that is not known.
    path: Path | None
    fingerprint: F
    offset: int = 0


@dataclass(frozen=True, slots=True)
class Piece(Generic[F]):
    """The bytes from `place` on."""

    place: Place[F]
    data: bytes
    ends_file: bool
    # The writer has started the next file, so this one will not grow.
    is_final: bool


class Progress(Enum):
    # There may be more to read at once.
    MORE = auto()
    # Everything that has been written so far has been read.
    AT_END = auto()
    # The file that was being read is gone, with any unread bytes. The next read starts the next file.
    GAP = auto()


class Series(Protocol[F]):
    def open(self, path: Path) -> io.BufferedIOBase: ...

    def recognise(self, file: io.BufferedIOBase, place: Place[F]) -> F | None:
        """If `place` is in this file, return the file's fingerprint as of now. It may grow with the file."""

    def candidates(self, place: Place[F]) -> Iterable[Path]:
        """Return the paths that the file may have now, the best first."""

    def next_file(self, place: Place[F], *, is_gone: bool) -> Place[F] | None:
        """Return the start of the next file, if there is one. This is always called after `candidates`."""


# Takes a piece, and returns how many of its bytes it has used. The others are handed over again.
Take = Callable[[Piece[F]], int]


class Follower(Generic[F]):
    """Its reads block, so call them in a `ReaderThread`."""

    def __init__(self, series: Series[F], place: Place[F], sizes: Sequence[int]) -> None:
        """A piece has the first of `sizes`. If none of its bytes are used, the next size is tried."""
        self._series, self.place, self._sizes = series, place, sizes
        self._compressed: gzip.GzipFile | None = None

    def read(self, take: Take[F]) -> Progress:
        """Give `take` the next bytes. Raises OSError if the files can't be read, but then none were used."""
        start = self.place.offset
        piece = self._hand_over(take)
        if piece is None:
            # A search can miss a file that is renamed during it, so search twice.
            if not (self._find() or self._find()):
                return self._skip_gap()
            piece = self._hand_over(take)
        if piece is None or not piece.ends_file:
            return Progress.MORE
        try:
            return self._move_on(take)
        except OSError:
            # The caller must get what was taken. If the error lasts, the next read raises it.
            if self.place.offset == start:
                raise
            return Progress.MORE

    def close(self) -> None:
        if self._compressed:
            self._compressed.close()
            self._compressed = None

    def _move_on(self, take: Take[F]) -> Progress:
        """At the end of a file, go to the next one if there is one."""
        path = self.place.path
        if not self._find() or self.place.path != path:
            return Progress.MORE
        following = self._series.next_file(self.place, is_gone=False)
        if following is None:
            return Progress.AT_END
        # A rotation may have given the name to a later file before the fingerprint was taken.
        again = self._series.next_file(self.place, is_gone=False)
        if again and again.path == following.path:
            piece = self._hand_over(take, is_final=True)
            if piece and piece.ends_file:
                self.close()
                self.place = following
        return Progress.MORE

    def _skip_gap(self) -> Progress:
        following = self._series.next_file(self.place, is_gone=True)
        if following is None:
            return Progress.AT_END
        self.place = following
        return Progress.GAP

    def _find(self) -> bool:
        """Update the path in `place`. Return False if no file has its fingerprint."""
        path = next(filter(self._holds_place, self._series.candidates(self.place)), None)
        if path != self.place.path:
            self.close()
        self.place = replace(self.place, path=path or self.place.path)
        return path is not None

    def _holds_place(self, path: Path) -> bool:
        try:
            if path != self.place.path and not path.is_file():
                return False
            with self._series.open(path) as file:
                return self._series.recognise(file, self.place) is not None
        except OSError as error:
            # A file that can't be read at the known path is probably still the right one, and not a gap.
            if path == self.place.path and not isinstance(error, FileNotFoundError):
                raise
            return False

    def _hand_over(self, take: Take[F], *, is_final: bool = False) -> Piece[F] | None:
        """Return the piece that `take` got, or None if the file is no longer at its path."""
        for size in self._sizes:
            if (piece := self._read_piece(size, is_final)) is None:
                return None
            used = take(piece)
            self.place = replace(piece.place, offset=piece.place.offset + used)
            if used or piece.ends_file:
                break
        return piece

    def _read_piece(self, size: int, is_final: bool) -> Piece[F] | None:
        place = self.place
        if place.path is None:
            return None
        try:
            if not self._compressed:
                with contextlib.ExitStack() as stack:
                    file = stack.enter_context(self._series.open(place.path))
                    if (fingerprint := self._series.recognise(file, place)) is None:
                        return None
                    if not isinstance(file, gzip.GzipFile):
                        return self._read_plain(file, replace(place, fingerprint=fingerprint), size, is_final)
                    self._compressed = file
                    stack.pop_all()
            self._compressed.seek(place.offset)
            data = self._compressed.read(size)
        except FileNotFoundError:
            return None
        except UNFINISHED_GZIP:
            self.close()
            data = b""
        return Piece(place, data, len(data) < size, is_final)

    def _read_plain(
        self, file: io.BufferedIOBase, place: Place[F], size: int, is_final: bool
    ) -> Piece[F] | None:
        file.seek(place.offset)
        data = file.read(size)
        ends_file = place.offset + len(data) >= file.seek(0, io.SEEK_END)
        # The file may have been truncated and written again in the meantime.
        if (fingerprint := self._series.recognise(file, place)) is None:
            return None
        return Piece(replace(place, fingerprint=fingerprint), data, ends_file, is_final)
