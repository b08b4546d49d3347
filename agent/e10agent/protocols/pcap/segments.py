"""Finds the TCP segment in a captured packet."""

import struct
from collections import Counter
from ipaddress import ip_address

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10

# Most packets are plain IPv4 and TCP, for which one `unpack` is several times quicker than dpkt.
_PLAIN = struct.Struct(">BxH2xHxB2x4s4s2s2sIIBB")
# For Ethernet and Linux cooked captures: the offsets of the ethertype and of the payload.
_TYPE_AND_START = {1: (12, 14), 113: (14, 16), 276: (0, 20)}
_VLAN, _IPV4, _NO_OPTIONS, _TCP, _FRAGMENT_BITS = b"\x81\x00", b"\x08\x00", 0x45, 6, 0x3FFF
_HEADER_BYTES = 20


# The sender, the receiver, the sequence number, the acknowledgement number, the flags and the data. The
# sender and the receiver are each the bytes of an address followed by those of a port.
Segment = tuple[bytes, bytes, int, int, int, bytes]


def address_of(end: bytes) -> str:
    return str(ip_address(end[:-2]))


def port_of(end: bytes) -> int:
    return int.from_bytes(end[-2:])


def name_of(end: bytes) -> str:
    return f"{address_of(end)}:{port_of(end)}" if len(end) == 6 else f"[{address_of(end)}]:{port_of(end)}"


class Segments:
    def __init__(self) -> None:
        # Counts the packets that may hide a tool's bytes. Each key completes the phrase "3 packets ...".
        self.troubles: Counter[str] = Counter()

    def of(self, link_type: int, data: bytes) -> Segment | None:
        """Return the packet's segment. Checksums are ignored, since a network card may add them later."""
        at, ip = _TYPE_AND_START.get(link_type) or (len(data), 0)
        if (ethertype := data[at : at + 2]) == _VLAN:
            ethertype, ip = data[ip + 2 : ip + 4], ip + 4
        tcp, size = ip + _HEADER_BYTES, len(data)
        if ethertype == _IPV4 and size >= tcp + _HEADER_BYTES:
            kind, length, fragment, protocol, source, target, out, into, sequence, seen, words, flags = (
                _PLAIN.unpack_from(data, ip)
            )
            start, end = tcp + (words >> 4) * 4, ip + length
            is_plain = kind == _NO_OPTIONS and protocol == _TCP and not fragment & _FRAGMENT_BITS
            if is_plain and tcp + _HEADER_BYTES <= start <= end <= size:
                return source + out, target + into, sequence, seen, flags, data[start:end]
        # Imported here, since dpkt takes a tenth of a second to load, and every command loads this module.
        from e10agent.protocols.pcap.link_layers import unwrap

        return unwrap(link_type, data, self.troubles)
