"""Finds messages in hexadecimal dumps: HSMS frames with or without their length, SECS-I blocks, or bodies."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from e10agent.errors import BadEvent
from e10agent.protocols.hsms.frames import MAX_FRAME_BYTES, W_BIT

_PAIR = r"(?:0x)?[0-9a-f]{2}(?![\w:]|\.\d)"
_RUN = re.compile(
    rf"(?<![\w.])(?:(?:0x)?(?:[0-9a-f]{{2}}){{10,}}+(?!\w)|{_PAIR}(?:(?:[ \t,|-]{{1,2}}| [-|] ){_PAIR})*+)",
    re.IGNORECASE | re.ASCII,
)
_NO_DIGIT = re.compile(r"0[xX]|[\s,|-]")
_ROW_START = re.compile(
    rf"(?:\W*+(?:info|debug|trace)\b)?\W*+(?:(?:0x)?[0-9a-f]{{3,8}}h?\W++)?{_PAIR}(?! [a-z]{{3}})",
    re.IGNORECASE,
)
_ROW_BYTES = 16
_SHOWN = bytes(byte if 32 <= byte < 127 else ord(".") for byte in range(256))
# Every body that the agent reads begins with a list, a code, a text or a number.
_BODY_START = rb"[\x01-\x03\x21\x41\xa5]"
_LIST_OF_AN_EVENT = re.compile(rb"\x01[\x02-\x04].{4}", re.DOTALL)
_LENGTH_BYTES, _HEADER_BYTES = 4, 10
# Where HSMS has two zeros, SECS-I numbers its blocks, and marks the last.
_FIRST_OF_SEVERAL_BLOCKS = b"\x00\x01"


def bytes_in(line: str) -> bytes:
    """Return the line's longest run of bytes, without a dump's offset and its column of text."""
    data = bytes.fromhex(_NO_DIGIT.sub("", max(_RUN.findall(line), key=len, default="")))
    row = data[:_ROW_BYTES]
    return row if len(data) > len(row) and row.translate(_SHOWN).decode().strip() in line[48:] else data


def is_a_row(line: str) -> bool:
    """Whether the line looks like a row of a dump, with at most an offset in front of its bytes."""
    return bool(_ROW_START.match(line))


def begins_a_body(data: bytes) -> bool:
    return bool(_LIST_OF_AN_EVENT.match(data))


class Header(NamedTuple):
    kind: tuple[int, int]
    system: str
    is_one_block: bool
    # Where the body begins.
    end: int


class Headers:
    """Finds the headers of some kinds of message among bytes."""

    def __init__(self, kinds: Iterable[tuple[int, int]]) -> None:
        names = b"|".join(re.escape(bytes((s | bit, f))) for s, f in kinds for bit in (0, W_BIT))
        header = rb"(?<=..)(%s)(\x00[\x00\x01]|\x80[\x00\x01])(.{4})" % names
        self._with_body = re.compile(rb"%s(?=%s)" % (header, _BODY_START), re.DOTALL)
        self._alone = re.compile(rb"%s\Z" % header, re.DOTALL)

    def before_body(self, data: bytes) -> Header | None:
        return _header(self._with_body.search(data))

    def alone(self, data: bytes) -> Header | None:
        return _header(self._alone.search(data)) if len(data) <= _LENGTH_BYTES + _HEADER_BYTES else None

    def opens(self, data: bytes) -> bool:
        """Whether a frame begins with these bytes."""
        start = data[: _LENGTH_BYTES + _HEADER_BYTES + 1]
        return bool(self.before_body(start) or self.alone(data))


def _header(found: re.Match[bytes] | None) -> Header | None:
    if found is None:
        return None
    kind = (found[1][0] & ~W_BIT, found[1][1])
    return Header(kind, found[3].hex(), found[2] != _FIRST_OF_SEVERAL_BLOCKS, found.end())


class Body:
    """Collects a body's bytes. The headers of its items show where it ends, so no length is needed."""

    def __init__(self) -> None:
        self._data = bytearray()
        self._position, self._missing = 0, 1

    def feed(self, more: bytes) -> tuple[bytes, bytes] | None:
        """Add bytes. When the body is complete, return it and the bytes that follow it."""
        data = self._data
        data += more
        if len(data) > MAX_FRAME_BYTES:
            raise BadEvent(f"the dump is longer than {MAX_FRAME_BYTES // 2**20} MiB")
        while self._missing and self._position < len(data):
            first = data[self._position]
            start = self._position + 1 + (first & 3)
            if start > len(data):
                return None
            length = int.from_bytes(data[self._position + 1 : start])
            is_list = first < 4
            self._missing += length * is_list - 1
            self._position = start + length * (not is_list)
        if self._missing or self._position > len(data):
            return None
        return bytes(data[: self._position]), bytes(data[self._position :])
