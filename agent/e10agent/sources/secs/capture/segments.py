"""From a captured packet to its TCP segment, through whatever link layer and tags it has."""

import struct
from collections import Counter
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any, NamedTuple

import dpkt

FIN, SYN, RST, ACK = dpkt.tcp.TH_FIN, dpkt.tcp.TH_SYN, dpkt.tcp.TH_RST, dpkt.tcp.TH_ACK
ETHERNET = 1

# Nearly every packet is plain Ethernet, IPv4 and TCP, and one `unpack` is several times quicker than dpkt.
_PLAIN = struct.Struct(">12x3sxH2xHxB2x4s4s2s2sIIBB")
_ETHERNET_IPV4, _TCP, _FRAGMENT_BITS = b"\x08\x00\x45", 6, 0x3FFF
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100, 0x9200)
_ERSPAN_HEADER_BYTES = {0x88BE: 8, 0x22EB: 12}
_DEEPEST = 8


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


def _ip(data: bytes) -> Any:
    return dpkt.ip6.IP6(data) if data[0] >> 4 == 6 else dpkt.ip.IP(data)


def _typed(ethertype: int, data: bytes) -> Any:
    """dpkt takes VLAN tags off Ethernet alone, and no more than two."""
    while ethertype in _VLAN_TAGS:
        ethertype, data = int.from_bytes(data[2:4]), data[4:]
    return dpkt.ethernet.Ethernet(bytes(12) + ethertype.to_bytes(2) + data)


def _ethernet(data: bytes) -> Any:
    return _typed(int.from_bytes(data[12:14]), data[14:])


_LINK_LAYERS: dict[int, Callable[[bytes], Any]] = {
    ETHERNET: _ethernet,
    # Loopback on BSD, macOS and Windows.
    **dict.fromkeys((0, 108), lambda data: _ip(data[4:])),
    # Bare IP.
    **dict.fromkeys((12, 14, 101, 228, 229), _ip),
    # Linux cooked captures, as from `-i any`.
    113: lambda data: _typed(int.from_bytes(data[14:16]), data[16:]),
    276: lambda data: _typed(int.from_bytes(data[:2]), data[20:]),
}


class Segments:
    def __init__(self) -> None:
        # What may hide a tool's bytes, in words that follow a count of packets.
        self.troubles: Counter[str] = Counter()

    def of(self, link_type: int, data: bytes) -> Segment | None:
        """Checksums are not checked: a sender that leaves them to its network card captures wrong ones."""
        if link_type == ETHERNET and len(data) >= _PLAIN.size:
            (
                kind,
                length,
                fragment,
                protocol,
                source,
                target,
                out,
                into,
                sequence,
                acknowledged,
                words,
                flags,
            ) = _PLAIN.unpack_from(data)
            start, end = 34 + (words >> 4) * 4, 14 + length
            is_plain = kind == _ETHERNET_IPV4 and protocol == _TCP and not fragment & _FRAGMENT_BITS
            if is_plain and 54 <= start <= end <= len(data):
                return Segment(source + out, target + into, sequence, acknowledged, flags, data[start:end])
        if link_type not in _LINK_LAYERS:
            self.troubles[f"of link type {link_type}, which is not read"] += 1
            return None
        try:
            return self._inside(_LINK_LAYERS[link_type](data))
        except (dpkt.Error, struct.error, IndexError, AttributeError, RecursionError):
            # dpkt raises each of these for some malformed packet. If it was a tool's, it leaves a hole.
            return None

    def _inside(self, layer: Any) -> Segment | None:
        for _ in range(_DEEPEST):
            if isinstance(layer, dpkt.ip.IP | dpkt.ip6.IP6) and getattr(layer, "p", None) == _TCP:
                return self._segment(layer)
            if isinstance(layer, dpkt.gre.GRE) and layer.p in _ERSPAN_HEADER_BYTES:
                # The first version of ERSPAN has no header, and no sequence number.
                skipped = _ERSPAN_HEADER_BYTES[layer.p] if layer.flags & dpkt.gre.GRE_SP else 0
                layer = _ethernet(layer.data[skipped:])
            elif isinstance(layer, bytes | dpkt.icmp.ICMP | dpkt.icmp6.ICMP6):
                break
            else:
                layer = layer.data
        return None

    def _segment(self, ip: Any) -> Segment | None:
        tcp = ip.data
        if isinstance(ip, dpkt.ip.IP):
            is_fragment, missing = ip.mf or ip.offset, ip.len - len(ip)
        else:
            is_fragment = dpkt.ip.IP_PROTO_FRAGMENT in ip.extension_hdrs
            missing = ip.plen - len(tcp) - sum(header.length for header in ip.all_extension_headers)
        if is_fragment:
            self.troubles["that are IP fragments, which are not put together"] += 1
        elif missing > 0:
            self.troubles["cut short by the capture's snap length; capture with -s 0"] += 1
        if not isinstance(tcp, dpkt.tcp.TCP):
            return None
        # A FIN comes after the segment's last byte, which is not here.
        flags = tcp.flags & (0xFF & ~FIN if is_fragment or missing > 0 else 0xFF)
        sender, receiver = ip.src + tcp.sport.to_bytes(2), ip.dst + tcp.dport.to_bytes(2)
        return Segment(sender, receiver, tcp.seq, tcp.ack, flags, tcp.data)
