"""Finds the TCP segment inside link layers, VLAN tags, tunnels and IPv6, using dpkt."""

import struct
from collections import Counter
from collections.abc import Callable
from typing import Any

import dpkt

from e10agent.protocols.pcap.segments import Segment

_VLAN_TAGS = (0x8100, 0x88A8, 0x9100, 0x9200)
_ERSPAN_HEADER_BYTES = {0x88BE: 8, 0x22EB: 12}
_DEEPEST = 8


def _ip(data: bytes) -> Any:
    return dpkt.ip6.IP6(data) if data[0] >> 4 == 6 else dpkt.ip.IP(data)


def _typed(ethertype: bytes, data: bytes) -> Any:
    """Remove the VLAN tags here, because dpkt removes at most two, and only from Ethernet."""
    start = 0
    while int.from_bytes(ethertype) in _VLAN_TAGS:
        ethertype, start = data[start + 2 : start + 4], start + 4
    return dpkt.ethernet.Ethernet(bytes(12) + ethertype + data[start:])


def _ethernet(data: bytes) -> Any:
    return _typed(data[12:14], data[14:])


_LINK_LAYERS: dict[int, Callable[[bytes], Any]] = {
    1: _ethernet,
    # Loopback on BSD, macOS and Windows.
    **dict.fromkeys((0, 108), lambda data: _ip(data[4:])),
    # Bare IP.
    **dict.fromkeys((12, 14, 101, 228, 229), _ip),
    # Linux cooked captures, as from `-i any`.
    113: lambda data: _typed(data[14:16], data[16:]),
    276: lambda data: _typed(data[:2], data[20:]),
}


def unwrap(link_type: int, data: bytes, troubles: Counter[str]) -> Segment | None:
    if link_type not in _LINK_LAYERS:
        troubles[f"of link type {link_type}, which is not read"] += 1
        return None
    try:
        ip = _carrier_of_tcp(_LINK_LAYERS[link_type](data))
        return None if ip is None else _fields(ip, troubles)
    except (dpkt.Error, struct.error, IndexError, AttributeError, RecursionError):
        # dpkt raises each of these for some malformed packet. If a tool sent it, its stream gets a hole.
        return None


def _carrier_of_tcp(layer: Any) -> Any:
    for _ in range(_DEEPEST):
        if isinstance(layer, dpkt.ip.IP | dpkt.ip6.IP6) and layer.p == dpkt.ip.IP_PROTO_TCP:
            return layer
        if isinstance(layer, dpkt.gre.GRE) and layer.p in _ERSPAN_HEADER_BYTES:
            # The first version of ERSPAN has no header, and no sequence number.
            skipped = _ERSPAN_HEADER_BYTES[layer.p] if layer.flags & dpkt.gre.GRE_SP else 0
            layer = _ethernet(layer.data[skipped:])
        elif isinstance(layer, bytes | dpkt.icmp.ICMP | dpkt.icmp6.ICMP6):
            break
        else:
            layer = layer.data
    return None


def _fields(ip: Any, troubles: Counter[str]) -> Segment | None:
    tcp = ip.data
    if isinstance(ip, dpkt.ip.IP):
        is_fragment, missing = ip.mf or ip.offset, ip.len - len(ip)
    else:
        is_fragment = dpkt.ip.IP_PROTO_FRAGMENT in ip.extension_hdrs
        missing = ip.plen - len(tcp) - sum(header.length for header in ip.all_extension_headers)
    if is_fragment:
        troubles["in IP fragments, which are not put together"] += 1
    elif missing > 0:
        troubles["cut short by the snap length; capture with -s 0"] += 1
    if not isinstance(tcp, dpkt.tcp.TCP):
        return None
    # A FIN comes after the segment's last byte, which is not here.
    flags = tcp.flags & ~dpkt.tcp.TH_FIN if is_fragment or missing > 0 else tcp.flags
    return ip.src + tcp.sport.to_bytes(2), ip.dst + tcp.dport.to_bytes(2), tcp.seq, tcp.ack, flags, tcp.data
