"""Encodes and decodes HSMS frames (SEMI E37), with no I/O."""

import struct
from enum import IntEnum
from typing import NamedTuple

from e10agent.protocols.secs.transport import MAX_MESSAGE_BYTES

MAX_FRAME_BYTES = MAX_MESSAGE_BYTES
# A frame that announces a greater length is noise, and is not skipped as a long message would be.
_LONGEST_SKIPPED = 256 * 2**20
_PREFIX = struct.Struct(">IHBBBBI")
_HEADER_BYTES = 10
W_BIT = 0x80
CONTROL_SESSION = 0xFFFF
# EOT, ENQ and NAK.
_SECS_I_SIGNALS = b"\x04\x05\x15"
_SPEAKS_SECS_I = (
    "the port speaks SECS-I, as a serial device server does, and not HSMS; use a SECS-I to HSMS converter"
)


class SType(IntEnum):
    DATA = 0
    SELECT_REQ = 1
    SELECT_RSP = 2
    DESELECT_REQ = 3
    DESELECT_RSP = 4
    LINKTEST_REQ = 5
    LINKTEST_RSP = 6
    REJECT_REQ = 7
    SEPARATE_REQ = 9


class Frame(NamedTuple):
    session: int
    # In a data message, these are the W-bit with the stream, and the function. In a control message, they are
    # its status.
    byte2: int
    byte3: int
    ptype: int
    stype: int
    system: int
    body: bytes = b""
    # The length of a body that was left out, because it is too long or is not needed.
    skipped: int = 0

    @property
    def kind(self) -> tuple[int, int]:
        """Stream and function."""
        return self.byte2 & ~W_BIT, self.byte3

    @property
    def name(self) -> str:
        return "S{}F{}".format(*self.kind)

    @property
    def wants_reply(self) -> bool:
        return self.byte2 >= W_BIT

    def encode(self) -> bytes:
        return _PREFIX.pack(_HEADER_BYTES + len(self.body), *self[:6]) + self.body

    def reply(self, body: bytes) -> "Frame":
        return Frame(self.session, self.byte2 & ~W_BIT, self.byte3 + 1, 0, 0, self.system, body)

    def abort(self) -> "Frame":
        return Frame(self.session, self.byte2 & ~W_BIT, 0, 0, 0, self.system)


class NotHsms(Exception):
    """The stream has lost its framing, and only a new connection can restore it."""

    def __init__(self, data: bytes, reason: str = "") -> None:
        length = int.from_bytes(data[:4])
        super().__init__(reason or f"a frame of {length:,} bytes was announced; this is not HSMS")
        self.data = data


class FrameBuffer:
    def __init__(self) -> None:
        self._data = bytearray()
        self._to_skip = 0
        self._is_first = True

    @property
    def is_inside_frame(self) -> bool:
        return bool(self._data or self._to_skip)

    def feed(self, data: bytes) -> None:
        skipped = min(self._to_skip, len(data))
        self._to_skip -= skipped
        self._data += data[skipped:]

    def next_frame(self) -> Frame | None:
        data = self._data
        if self._is_first and data and data[0] in _SECS_I_SIGNALS:
            raise NotHsms(bytes(data[:1000]), _SPEAKS_SECS_I)
        if len(data) < 4:
            return None
        length = int.from_bytes(data[:4])
        if not _HEADER_BYTES <= length <= _LONGEST_SKIPPED:
            raise NotHsms(bytes(data[:1000]))
        if len(data) < _PREFIX.size:
            return None
        header = _PREFIX.unpack_from(data)[1:]
        if length > MAX_FRAME_BYTES:
            frame = Frame._make((*header, b"", length))
            if frame.ptype or frame.stype or not frame.kind[0]:
                raise NotHsms(bytes(data[:1000]))
            self._to_skip = max(0, 4 + length - len(data))
        elif len(data) < 4 + length:
            return None
        else:
            frame = Frame._make((*header, bytes(data[_PREFIX.size : 4 + length]), 0))
        del data[: 4 + length]
        self._is_first = False
        return frame
