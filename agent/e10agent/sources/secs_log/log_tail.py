"""Splits a followed log into lines, each with its position."""

import codecs
import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

from e10agent.sources.following.files_by_age import FilesByAge, Head
from e10agent.sources.following.follower import Follower, Piece, Place, Progress

MAX_LINE_BYTES = 8 * 2**20
_CHUNK_BYTES = 2**16
_UTF16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
# Some loggers write the line break before a record and not after it. Such a last line is whole if it ends so.
_CLOSED_MESSAGE = re.compile(r"(?:>\s*\.|SECSMessage>)\s*\Z")
# A writer that keeps its XML well-formed writes each new message over this closing tag.
_CLOSING_ROOT = re.compile(rb"[ \t]*</(?:\w+:)?SECSMessageScenario>\s*\Z")


class Position(NamedTuple):
    """The follower's place and the line's number. The cursor stores the fields under these names."""

    path: str
    head_size: int = 0
    head_checksum: int = 0
    modified: int = 0
    offset: int = 0
    line: int = 1


# The text is None for a line that is too long.
Line = tuple[Position, str | None]


class Chunk(NamedTuple):
    lines: list[Line]
    is_at_end: bool
    # The file that was being read is gone, with any unread lines.
    follows_gap: bool


class LogTail:
    def __init__(self, pattern: Path, encoding: str, position: Position | None) -> None:
        self.files, self._encoding = FilesByAge(pattern, _without_closing_root), encoding
        self._follower: Follower[Head] | None = None
        # Where the next line starts.
        self.position = position
        self._line = position.line if position else 1
        self._is_inside_long_line = False

    def read(self) -> Chunk:
        """Return the next whole lines. It blocks, and raises OSError if there is no file to read."""
        if self._follower is None:
            at = self.position
            place = Place(Path(at.path), Head(*at[1:4]), at.offset) if at else self.files.first_file()
            self._follower = Follower(self.files, place, (_CHUNK_BYTES, MAX_LINE_BYTES))
        lines: list[Line] = []
        progress = self._follower.read(partial(self._split, lines))
        place = self._follower.place
        self.position = _position(place, self._line if place.offset else 1)
        return Chunk(lines, progress is Progress.AT_END, progress is Progress.GAP)

    def _split(self, lines: list[Line], piece: Piece[Head]) -> int:
        """Add the piece's whole lines to `lines`, and return their length in bytes."""
        encoding = _UTF16.get(piece.place.fingerprint.data[:2], self._encoding)
        newline = "\n".encode(encoding) if codecs.lookup(encoding).name in _UTF16.values() else b"\n"
        data = _without_closing_root(piece.data) if piece.ends_file else piece.data
        at = _position(piece.place, self._line if piece.place.offset else 1)
        start, number = 0, at.line
        while start < len(data):
            end = _end_of_line(data, newline, start)
            text = data[start:end].decode(encoding, "backslashreplace").removeprefix("\ufeff")
            is_too_long = end is None and len(data) - start >= MAX_LINE_BYTES
            if end is None and not (
                is_too_long or (piece.ends_file and (piece.is_final or _CLOSED_MESSAGE.search(text[-99:])))
            ):
                break
            if not self._is_inside_long_line:
                lines.append((Position(*at[:4], at.offset + start, number), None if is_too_long else text))
            self._is_inside_long_line = is_too_long
            start, number = end or len(data), number + (end is not None)
        self._line = number
        return start


def _position(place: Place[Head], line: int) -> Position:
    return Position(str(place.path), *place.fingerprint[:3], place.offset, line)


def _without_closing_root(data: bytes) -> bytes:
    closing = _CLOSING_ROOT.search(data, max(0, len(data) - 99))
    return data[: closing.start()] if closing else data


def _end_of_line(data: bytes, newline: bytes, start: int) -> int | None:
    index = data.find(newline, start)
    while index > 0 and index % len(newline):
        index = data.find(newline, index + 1)
    return None if index < 0 else index + len(newline)
