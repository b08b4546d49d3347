"""Finds the HSMS frames in one direction of a captured connection.

A capture may start inside a frame, and may lack bytes. The framer is then not *aligned*, and searches for a
header. It trusts one if the frame is well-formed and ends where a TCP segment ends, or if three such frames
follow each other. A message whose very last bytes are a whole embedded HSMS frame could mislead it.
"""

import re
import struct
from base64 import b64decode, b64encode
from bisect import bisect_left
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from e10agent.protocols.hsms.frames import MAX_FRAME_BYTES, W_BIT, Frame, SType
from e10agent.times import SECOND

_PREFIX = struct.Struct(">IHBBBBI")
_HEADER_BYTES = 10
_LAST_STYPE = int(max(SType))
_LONGEST = 256 * 2**20
# Matches a header up to its system bytes. That is a control message, or a data message under 16 MiB in one of
# the standard's streams. Only an odd function can want a reply.
_LIKE_A_HEADER = re.compile(
    rb"\0(?=\0\0\x0a.{4}\0[\x01-\x07\x09]|.{5}(?:[\x01-\x15].|[\x81-\x95][%b])\0\0)"
    % re.escape(bytes(range(1, 256, 2))),
    re.DOTALL,
)
# The bytes in one value, by item format.
_VALUE_BYTES = {0o10: 1, 0o11: 1, 0o20: 1, 0o21: 1, 0o22: 1, 0o30: 8, 0o31: 1, 0o32: 2, 0o34: 4}
_VALUE_BYTES |= {0o40: 8, 0o44: 4, 0o50: 8, 0o51: 1, 0o52: 2, 0o54: 4}
# This many well-formed items, or frames in a row, do not happen by chance.
_ENOUGH_ITEMS, _ENOUGH_FRAMES = 200, 3
# A possible frame that is not complete after this time, or this many segments, was not a frame.
_LONGEST_FRAME_TIME = 30 * SECOND
_MOST_SEGMENTS = 20_000

Kinds = Container[tuple[int, int]]
Buffer = Annotated[
    bytearray,
    PlainValidator(lambda text: bytearray(b64decode(text))),
    PlainSerializer(lambda data: b64encode(data).decode()),
]


@dataclass(slots=True)
class Framer:
    # Whether `data` is known to start at a frame's start, once `to_skip` bytes have passed.
    is_aligned: bool = False
    data: Buffer = field(default_factory=bytearray)
    to_skip: int = 0
    # While the framer is not aligned: where each segment in `data` ends, and its time.
    ends: list[tuple[int, int]] = field(default_factory=list)

    def feed(self, data: bytes, time: int, read: Kinds) -> list[tuple[int, Frame | None]]:
        """Return each complete frame with the time of its last byte. None stands for bytes that are no frame.

        Only the kinds of message in `read` keep their bodies.
        """
        if self.to_skip:
            skipped = min(self.to_skip, len(data))
            self.to_skip, data = self.to_skip - skipped, data[skipped:]
        self.data += data
        found: list[tuple[int, Frame | None]] = []
        if self.is_aligned:
            self._cut(time, read, found)
        else:
            self.ends.append((len(self.data), time))
        while not self.is_aligned and self._align(time):
            self._cut(time, read, found)
        return found

    def miss(self, count: int) -> None:
        """Skip bytes that were not captured. The framer stays aligned if they are all in one frame."""
        left = self.to_skip
        if self.is_aligned and len(self.data) >= 4:
            left = 4 + int.from_bytes(self.data[:4]) - len(self.data)
        self.is_aligned &= count <= left <= _LONGEST
        self.to_skip = left - count if self.is_aligned else 0
        self.data, self.ends = bytearray(), []

    @property
    def is_inside_frame(self) -> bool:
        return self.is_aligned and bool(self.data)

    def _cut(self, time: int, read: Kinds, found: list[tuple[int, Frame | None]]) -> None:
        data, ends, start = self.data, self.ends, 0
        while len(data) - start >= _PREFIX.size:
            length, session, byte2, byte3, ptype, stype, system = _PREFIX.unpack_from(data, start)
            longest = _HEADER_BYTES if stype else _LONGEST
            if ptype or stype > _LAST_STYPE or not _HEADER_BYTES <= length <= longest:
                found.append((time, None))
                self.is_aligned, self.ends = False, ends or [(len(data), time)]
                self._drop(start + 1)
                return
            end, body, skipped = start + 4 + length, b"", 0
            if length > MAX_FRAME_BYTES or (byte2 & ~W_BIT, byte3) not in read:
                skipped = length - _HEADER_BYTES
            elif end > len(data):
                break
            else:
                body = bytes(data[start + _PREFIX.size : end])
            at = ends[bisect_left(ends, (end,))][1] if ends and end <= len(data) else time
            found.append((at, Frame(session, byte2, byte3, ptype, stype, system, body, skipped)))
            start = end
        if start > len(data):
            self.to_skip = start - len(data)
        del data[:start]
        ends.clear()

    def _align(self, time: int) -> bool:
        """Drop the bytes before the first possible frame. Return whether that is certainly a frame."""
        for match in _LIKE_A_HEADER.finditer(self.data):
            start = match.start()
            verdict = self._starts_frames(start)
            age = time - self.ends[bisect_left(self.ends, (start + 1,))][1]
            if verdict or (
                verdict is None and age <= _LONGEST_FRAME_TIME and len(self.ends) < _MOST_SEGMENTS
            ):
                self.is_aligned = bool(verdict)
                break
        else:
            start = max(0, len(self.data) - _HEADER_BYTES + 1)
        self._drop(start)
        return self.is_aligned

    def _starts_frames(self, start: int) -> bool | None:
        """Whether a frame starts at `start`, or None if more bytes are needed to decide."""
        data = self.data
        # A data message with no body proves nothing, because an array of small numbers can look like one.
        if data[start : start + 4] == _HEADER_BYTES.to_bytes(4) and not data[start + 9]:
            return False
        for _ in range(_ENOUGH_FRAMES):
            if len(data) - start < _PREFIX.size:
                return None
            length = int.from_bytes(data[start : start + 4])
            end = start + 4 + length
            if not (_HEADER_BYTES <= length <= MAX_FRAME_BYTES and _LIKE_A_HEADER.match(data, start)):
                return False
            if not _may_be_one_item(data, start + _PREFIX.size, end):
                return False
            if end > len(data):
                return None
            if self.ends[bisect_left(self.ends, (end,))][0] == end:
                return True
            start = end
        return True

    def _drop(self, count: int) -> None:
        if count:
            self.data = self.data[count:]
            self.ends = [(end - count, time) for end, time in self.ends if end > count]


def _may_be_one_item(data: bytearray, position: int, end: int) -> bool:
    """Whether a body that ends at `end` is empty or one SECS-II item, as far as `data` goes."""
    missing = int(position < end)
    for _ in range(_ENOUGH_ITEMS):
        if not missing or position + 2 * missing > end:
            return not missing and position == end
        if position >= len(data) or position + (data[position] & 3) >= len(data):
            break
        code, start = data[position] >> 2, position + 1 + (data[position] & 3)
        length = int.from_bytes(data[position + 1 : start])
        if start == position + 1 or (code and (code not in _VALUE_BYTES or length % _VALUE_BYTES[code])):
            return False
        missing, position = (missing - 1, start + length) if code else (missing - 1 + length, start)
    return True
