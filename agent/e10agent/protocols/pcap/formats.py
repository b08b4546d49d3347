"""Decodes the pcap and pcapng formats into packets, while the file is still being written.

The readers in dpkt can't wait at a half-written packet, and they treat all the interfaces of a pcapng file as
the first one.
"""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from e10agent.times import SECOND

MAX_RECORD_BYTES = 16 * 2**20
MAX_INTERFACES = 1000
MARK_BYTES = 12

_SECTION = b"\n\r\r\n"
_SECTION_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
# The byte order and the ticks per second, by a pcap file's magic number and major version.
_PCAP_MARKS = {
    struct.pack(f"{order}IH", magic, 2): (order, ticks)
    for order in "<>"
    for magic, ticks in ((0xA1B2C3D4, 10**6), (0xA1B23C4D, 10**9))
}
_MAGIC_NUMBERS = {_SECTION, *(mark[:4] for mark in _PCAP_MARKS)}
_PCAP_HEADER_BYTES = 24
_PCAP_RECORD = {order: struct.Struct(f"{order}IIII") for order in "<>"}
_BLOCK = {order: struct.Struct(f"{order}II") for order in "<>"}
_INTERFACE, _OBSOLETE_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_PACKET_BLOCKS = {
    order: {
        _ENHANCED_PACKET: struct.Struct(f"{order}IIII"),
        _OBSOLETE_PACKET: struct.Struct(f"{order}H2xIII"),
    }
    for order in "<>"
}
_PACKET_DATA = 28
_YEAR_2100 = 4_102_444_800 * SECOND

# When it was captured, its link type, and its bytes.
Packet = tuple[int, int, bytes]


class Damaged(Exception):
    """Nothing from here on can be read."""


class Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset_seconds: int = 0


@dataclass(slots=True)
class Layout:
    """What a capture's headers have said. With this, reading can continue at any record."""

    order: str = ""
    is_pcapng: bool = False
    interfaces: list[Interface] = field(default_factory=list)


def is_capture(start: bytes) -> bool:
    return start[:6] in _PCAP_MARKS or (start[:4] == _SECTION and start[8:12] in _SECTION_ORDERS)


class Decoder:
    def __init__(self, layout: Layout, offset: int = 0) -> None:
        self.layout = layout
        # The offset of the first record that is not complete yet.
        self.offset = offset
        self.damage: str | None = None
        self._rest = b""

    @property
    def unfinished_bytes(self) -> int:
        return len(self._rest)

    def feed(self, data: bytes) -> list[Packet]:
        """Return the packets that are now complete. Decoding stops at any `damage`."""
        data, start = self._rest + data, 0
        packets: list[Packet] = []
        try:
            while len(data) - start >= MARK_BYTES and not self.damage:
                read = self._block if self.layout.is_pcapng else self._record
                end = read(data, start, packets)
                if end > len(data):
                    break
                start = end
        except (Damaged, struct.error) as error:
            self.damage = f"damaged at byte {self.offset + start:,}: {error}"
        self._rest = b"" if self.damage else data[start:]
        self.offset += start
        return packets

    def _record(self, data: bytes, start: int, packets: list[Packet]) -> int:
        """Read one record, and return where it ends. If that is past the data, nothing has been read."""
        layout = self.layout
        if data[start : start + 4] in _MAGIC_NUMBERS and is_capture(data[start : start + MARK_BYTES]):
            return self._header(data, start)
        if not layout.order:
            raise Damaged("it does not start as a pcap or pcapng file does")
        if len(data) < start + 16:
            return start + 16
        seconds, ticks, length, original = _PCAP_RECORD[layout.order].unpack_from(data, start)
        link_type, ticks_per_second, _ = layout.interfaces[0]
        if length > MAX_RECORD_BYTES or not original or ticks > ticks_per_second:
            raise Damaged("no packet starts here")
        end: int = start + 16 + length
        if end <= len(data):
            time = seconds * SECOND + ticks * SECOND // ticks_per_second
            packets.append((time, link_type, data[start + 16 : end]))
        return end

    def _header(self, data: bytes, start: int) -> int:
        """A header may come at any record: files are joined with `cat`, and a pipe's writer restarts."""
        if data[start : start + 4] == _SECTION:
            self.layout = Layout(_SECTION_ORDERS[data[start + 8 : start + 12]], is_pcapng=True)
            return self._end_of_block(data, start)
        end = start + _PCAP_HEADER_BYTES
        if end <= len(data):
            order, ticks = _PCAP_MARKS[data[start : start + 6]]
            (link_type,) = struct.unpack_from(f"{order}I", data, end - 4)
            self.layout = Layout(order, interfaces=[Interface(link_type & 0xFFFF, ticks)])
        return end

    def _block(self, data: bytes, start: int, packets: list[Packet]) -> int:
        layout = self.layout
        kind, _ = _BLOCK[layout.order].unpack_from(data, start)
        fields = _PACKET_BLOCKS[layout.order].get(kind)
        if fields is None and is_capture(data[start : start + MARK_BYTES]):
            return self._header(data, start)
        end = self._end_of_block(data, start)
        if end > len(data):
            return end
        if fields:
            interface, high, low, length = fields.unpack_from(data, start + 8)
            if interface >= len(layout.interfaces) or start + _PACKET_DATA + length > end:
                raise Damaged("a packet does not fit its block or its interface")
            link_type, ticks_per_second, offset = layout.interfaces[interface]
            time = (high << 32 | low) * SECOND // ticks_per_second + offset * SECOND
            if not 0 <= time < _YEAR_2100:
                raise Damaged("a packet has an impossible time")
            packets.append((time, link_type, data[start + _PACKET_DATA : start + _PACKET_DATA + length]))
        elif kind == _INTERFACE:
            self._add_interface(data[start:end])
        elif kind == _SIMPLE_PACKET:
            raise Damaged("its packets have no times")
        return end

    def _end_of_block(self, data: bytes, start: int) -> int:
        length: int = _BLOCK[self.layout.order].unpack_from(data, start)[1]
        end = start + length
        is_possible = MARK_BYTES <= length <= MAX_RECORD_BYTES and not length % 4
        if not is_possible or (end <= len(data) and data[end - 4 : end] != data[start + 4 : start + 8]):
            raise Damaged("no block starts here")
        return end

    def _add_interface(self, block: bytes) -> None:
        # Imported here, since every command that reads files loads this module.
        from dpkt import UnpackError, pcapng

        order, interfaces = self.layout.order, self.layout.interfaces
        if len(interfaces) >= MAX_INTERFACES:
            raise Damaged(f"it has more than {MAX_INTERFACES:,} interfaces")
        kind = pcapng.InterfaceDescriptionBlockLE if order == "<" else pcapng.InterfaceDescriptionBlock
        try:
            described = kind(block)
        except (UnpackError, UnicodeError):
            raise Damaged("an interface's description can't be read") from None
        options = {option.code: option.data for option in described.opts}
        (power,) = struct.unpack("B", options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\6"))
        (offset,) = struct.unpack(f"{order}q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
        ticks = 2 ** (power & 0x7F) if power & 0x80 else 10**power
        self.layout = Layout(order, True, [*interfaces, Interface(described.linktype, ticks, offset)])
