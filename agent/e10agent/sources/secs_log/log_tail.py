"""Reads a log as it grows and is rotated, from a position that survives a restart."""

import codecs
import glob
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from e10agent.system.files import open_shared

MAX_LINE_BYTES = 8 * 2**20
_CHUNK_BYTES = 2**16
_HEAD_BYTES = 4096
_ARCHIVES = (".gz", ".zip", ".bz2", ".xz", ".zst", ".7z")
_UTF16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
# Some loggers write the line break before a record, not after it.
_CLOSED_MESSAGE = re.compile(r"(?:>\s*\.|SECSMessage>)\s*\Z")
# A writer that keeps its XML well-formed puts each new message over this.
_CLOSING_ROOT = re.compile(rb"[ \t]*</(?:\w+:)?SECSMessageScenario>\s*\Z")


class Position(NamedTuple):
    """A file is known by its first bytes: names change at rotation, and inodes on a network share."""

    path: str
    head_size: int = 0
    head_checksum: int = 0
    modified: int = 0
    offset: int = 0
    line: int = 1


class Chunk(NamedTuple):
    # Each line with its own position. The text is None for one that is too long.
    lines: list[tuple[Position, str | None]]
    is_at_end: bool
    # The file that was being read is gone, with whatever was unread in it.
    follows_gap: bool


class LogTail:
    """Its reads block, so call them in a thread. No file stays open, to hinder its rotation."""

    def __init__(self, pattern: Path, encoding: str, position: Position | None) -> None:
        self._pattern = pattern
        self._encoding = encoding
        self.position = position
        self._is_inside_long_line = False

    def has_current_file(self) -> bool:
        return self._pattern.is_file() or bool(self._matches())

    def read(self) -> Chunk:
        """The next whole lines. Raises OSError when there is no file to read."""
        if self.position is None:
            first = [self._pattern] if self._pattern.exists() else self._series(rotated=False)
            self.position = Position(str(first[0] if first else self._pattern))
        # A search that a rotation overtakes misses the file.
        at = self._locate(self.position) or self._locate(self.position)
        if at is None:
            later = [path for path in self._series() if _modified(path) >= self.position.modified]
            return self._read_from(Position(str(later[0] if later else self._pattern)))._replace(
                follows_gap=True
            )
        chunk = self._read_from(at)
        if not chunk.is_at_end or Path(at.path) == self._pattern:
            return chunk
        try:
            rest = self._move_on(self.position)
        except OSError:
            # The position is past these lines. If it was more than a rotation, the next read raises it.
            if not chunk.lines:
                raise
            rest = []
        return chunk if rest is None else Chunk(chunk.lines + rest, False, False)

    def _move_on(self, at: Position) -> list[tuple[Position, str | None]] | None:
        """From the end of a file to the next, if there is one. Gives the file's very last lines."""
        successor = self._successor(Path(at.path))
        if successor is None:
            return None
        # Known by its first bytes from here on, since the next rotation gives its name to a later file.
        with open_shared(successor) as file:
            head = _without_closing_root(file.read(_HEAD_BYTES))
        if successor != self._successor(Path(at.path)):
            return []
        # Once more, now that the writer is known to have moved on.
        rest = self._read_from(at, is_final=True)
        if rest.is_at_end and self.position:
            self.position = Position(str(successor), len(head), zlib.crc32(head), self.position.modified)
        return rest.lines

    def _locate(self, at: Position) -> Position | None:
        if not at.head_size:
            return at if Path(at.path).exists() else None
        if _holds(Path(at.path), at):
            return at
        neighbours = sorted(Path(at.path).parent.iterdir(), key=_modified, reverse=True)
        found = next((path for path in (*self._series(), *neighbours) if _holds(path, at)), None)
        return at._replace(path=str(found)) if found else None

    def _successor(self, current: Path) -> Path | None:
        series = self._series()
        later = (
            series[series.index(current) + 1 :]
            if current in series
            else [path for path in series if _modified(path) >= _modified(current) or path == self._pattern]
        )
        return next((path for path in later if path.stat().st_size), None)

    def _matches(self) -> list[Path]:
        return [Path(name) for name in glob.glob(str(self._pattern))]

    def _series(self, *, rotated: bool = True) -> list[Path]:
        """The log's files, oldest first."""
        paths = {*self._matches(), self._pattern}
        if rotated:
            name = glob.escape(str(self._pattern))
            stem = glob.escape(str(self._pattern.with_suffix("")))
            for shape in (f"{name}[._-][0-9]*", f"{stem}.[0-9]*{self._pattern.suffix}"):
                paths.update(map(Path, glob.glob(shape)))

        def age(path: Path) -> tuple[bool, int, int, str]:
            generation = path.suffix[1:]
            number = int(generation) if generation.isdecimal() and len(generation) < 4 else 0
            return path == self._pattern, _modified(path), -number, path.name

        return sorted(
            (path for path in paths if path.is_file() and path.suffix.lower() not in _ARCHIVES), key=age
        )

    def _read_from(self, at: Position, *, is_final: bool = False) -> Chunk:
        with open_shared(at.path) as file:
            head = file.read(_HEAD_BYTES)
            if zlib.crc32(head[: at.head_size]) != at.head_checksum:
                # Rotated this very moment.
                return Chunk([], False, False)
            encoding = _UTF16.get(head[:2], self._encoding)
            newline = "\n".encode(encoding) if codecs.lookup(encoding).name in _UTF16.values() else b"\n"
            file.seek(at.offset)
            data = file.read(_CHUNK_BYTES)
            if newline not in data:
                data += file.read(MAX_LINE_BYTES - len(data))
            status = os.fstat(file.fileno())
        is_at_end = at.offset + len(data) >= status.st_size
        head, data = _without_closing_root(head), _without_closing_root(data) if is_at_end else data
        at = at._replace(head_size=len(head), head_checksum=zlib.crc32(head), modified=status.st_mtime_ns)
        lines: list[tuple[Position, str | None]] = []
        start, number = 0, at.line
        while start < len(data):
            end = _end_of_line(data, newline, start)
            text = data[start:end].decode(encoding, "backslashreplace").removeprefix("\ufeff")
            is_too_long = end is None and len(data) - start >= MAX_LINE_BYTES
            if end is None and not (
                is_too_long or (is_at_end and (is_final or _CLOSED_MESSAGE.search(text[-99:])))
            ):
                break
            if not self._is_inside_long_line:
                lines.append((Position(*at[:4], at.offset + start, number), None if is_too_long else text))
            self._is_inside_long_line = is_too_long
            start, number = end or len(data), number + (end is not None)
        self.position = at._replace(offset=at.offset + start, line=number)
        return Chunk(lines, is_at_end, False)


def _without_closing_root(data: bytes) -> bytes:
    closing = _CLOSING_ROOT.search(data, max(0, len(data) - 99))
    return data[: closing.start()] if closing else data


def _end_of_line(data: bytes, newline: bytes, start: int) -> int | None:
    index = data.find(newline, start)
    while index > 0 and index % len(newline):
        index = data.find(newline, index + 1)
    return None if index < 0 else index + len(newline)


def _modified(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0


def _holds(path: Path, at: Position) -> bool:
    """Whether this is the file that `at` is in. One that can't be read may be, so that error is passed on."""
    try:
        if not path.is_file() or path.stat().st_size < at.offset:
            return False
        with open_shared(path) as file:
            return zlib.crc32(file.read(at.head_size)) == at.head_checksum
    except OSError as error:
        if str(path) == at.path and not isinstance(error, FileNotFoundError):
            raise
        return False
