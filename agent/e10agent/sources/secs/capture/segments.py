"""From a captured packet to its TCP segment."""

import struct
from collections import Counter
from ipaddress import ip_address
from typing import NamedTuple

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10

# Most packets are plain Ethernet, IPv4 and TCP, for which one `unpack` is several times quicker than dpkt.
_PLAIN = struct.Struct(">12x3sxH2xHxB2x4s4s2s2sIIBB")
_ETHERNET, _IPV4_NO_OPTIONS, _TCP, _FRAGMENT_BITS = 1, b"\x08\x00\x45", 6, 0x3FFF
_IP_START, _TCP_START, _EARLIEST_DATA = 14, 34, 54


class Segment(NamedTuple):
    # Each end is its address's bytes and then its port's.
    sender: bytes
    receiver: bytes
    sequence: int
    acknowledged: int
    flags: int
    data: bytes


def address_of(end: bytes) -> str:
    return str(ip_address(end[:-2]))


def port_of(end: bytes) -> int:
    return int.from_bytes(end[-2:])


def name_of(end: bytes) -> str:
    return f"{address_of(end)}:{port_of(end)}" if len(end) == 6 else f"[{address_of(end)}]:{port_of(end)}"


class Segments:
    def __init__(self) -> None:
        # What may hide a tool's bytes, in words that follow a count of packets.
        self.troubles: Counter[str] = Counter()

    def of(self, link_type: int, data: bytes) -> Segment | None:
        """Checksums are not checked: a sender that leaves them to its network card captures wrong ones."""
        if link_type == _ETHERNET and len(data) >= _PLAIN.size:
            kind, length, fragment, protocol, source, target, out, into, sequence, seen, words, flags = (
                _PLAIN.unpack_from(data)
            )
            start, end = _TCP_START + (words >> 4) * 4, _IP_START + length
            is_plain = kind == _IPV4_NO_OPTIONS and protocol == _TCP and not fragment & _FRAGMENT_BITS
            if is_plain and _EARLIEST_DATA <= start <= end <= len(data):
                return Segment(source + out, target + into, sequence, seen, flags, data[start:end])
        # Imported here, since dpkt takes a tenth of a second to load, and every command loads this module.
        from e10agent.sources.secs.capture.link_layers import unwrap

        fields = unwrap(link_type, data, self.troubles)
        return Segment(*fields) if fields else None
