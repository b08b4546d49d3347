"""Simulated HSMS traffic, capture files written without dpkt, and the real capture programs."""

import getpass
import struct
from ipaddress import ip_address
from typing import NamedTuple

from e10agent.e10.events import UNCOUNTED
from e10agent.e10.fleet import Fleet
from e10agent.e10.states import PRD, SBY, UDT, State
from e10agent.protocols.hsms.frames import Frame, SType
from e10agent.times import SECOND
from support.processes import Server, missing, program
from support.secs import binary, encode

# 2026-01-05 08:00:00 UTC
START = 1_767_600_000 * SECOND
FIN, SYN, RST, ACK = 1, 2, 4, 16
TOOL, HOST = 0, 1
PROFILE = {"fields": {"state": "2"}, "events": {"100": {}}, "alarms": {"9": {}}}
_SHORT = {PRD: "PRD", SBY: "SBY", UDT: "UDT", State.UNKNOWN: "?"}


class Sent(NamedTuple):
    time: int
    sender: tuple[str, int]
    receiver: tuple[str, int]
    sequence: int
    acknowledged: int
    flags: int
    data: bytes


class Wire:
    """One connection. Times are seconds from `START`, and `sent` has what a perfect mirror would see."""

    def __init__(
        self, tool=("10.0.3.17", 5000), host=("10.0.0.2", 40001), first=(1000, 2**32 - 40), sent=None
    ):
        self.ends, self.next = (tool, host), list(first)
        self.sent = [] if sent is None else sent
        self.system = 0

    def segment(self, at, side, data=b"", flags=ACK):
        numbers = self.next[side] % 2**32, self.next[1 - side] % 2**32 if flags & ACK else 0
        time = START + round(at * SECOND)
        self.sent.append(Sent(time, self.ends[side], self.ends[1 - side], *numbers, flags, data))
        self.next[side] += len(data) + bool(flags & (SYN | FIN))
        return self.sent[-1]

    def open(self, at=0):
        self.segment(at, HOST, flags=SYN)
        self.segment(at, TOOL, flags=SYN | ACK)
        self.control(at, SType.SELECT_REQ)
        return self

    def close(self, at):
        self.segment(at, HOST, flags=FIN | ACK)
        self.segment(at, TOOL, flags=FIN | ACK)
        self.segment(at, HOST)

    def control(self, at, stype=SType.LINKTEST_REQ, is_answered=True):
        self.system += 1
        self.segment(at, HOST, Frame(0xFFFF, 0, 0, 0, stype, self.system).encode())
        if is_answered:
            self.segment(at, TOOL, Frame(0xFFFF, 0, 0, 0, stype + 1, self.system).encode())

    def ask(self, at, side, stream, function, body, reply=binary(0)):  # noqa: B008
        """Gives the request's packet."""
        self.system += 1
        frame = Frame(0, 0x80 | stream, function, 0, 0, self.system, encode(body))
        request = self.segment(at, side, frame.encode())
        self.segment(at, 1 - side, frame.reply(encode(reply)).encode())
        return request

    def define(self, at, *vids, code=0):
        return self.ask(at, HOST, 2, 33, [0, [[7, list(vids)]]], binary(code))

    def report(self, at, *values, ceid=100):
        return self.ask(at, TOOL, 6, 11, [0, ceid, [[7, list(values)]]])

    def alarm(self, at, is_set):
        return self.ask(at, TOOL, 5, 1, [binary(0x82 if is_set else 2), 9, "Leak"])

    def status(self, at, values):
        return self.ask(at, HOST, 1, 3, list(values), list(values.values()))


def history_of(events, end, tool="T1", module=""):
    """The core's view of an entity: its state from each second at which that changes, up to `end`."""
    fleet = Fleet()
    fleet.extend(event for event in events if event.kind not in UNCOUNTED)
    timeline, changes, last = fleet.timelines[tool, module], {}, State.UNKNOWN
    for time in sorted({event.time for event in events if event.time <= START + end * SECOND}):
        if (state := timeline.state_at(time + 1)) is not last:
            changes[(time - START) / SECOND], last = _SHORT[state], state
    return changes


def ip_packet(sent, options=b""):
    (source, out), (target, into) = sent.sender, sent.receiver
    numbers = sent.sequence, sent.acknowledged, (5 + len(options) // 4) << 4, sent.flags
    tcp = struct.pack(">HHIIBBH4x", out, into, *numbers, 65535) + options + sent.data
    addresses = ip_address(source).packed + ip_address(target).packed
    if ":" in source:
        return struct.pack(">IHBB", 6 << 28, len(tcp), 6, 64) + addresses + tcp
    return struct.pack(">BxH2xHBB2x", 0x45, 20 + len(tcp), 0x4000, 64, 6) + addresses + tcp


def typed(packet):
    return (b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00") + packet


def ethernet(packet, tags=b""):
    return (bytes(12) + tags + typed(packet)).ljust(60, b"\0")


def erspan(packet):
    gre = b"\x10\x00\x88\xbe" + bytes(4) + b"\x10" + bytes(7) + ethernet(packet)
    return ethernet(struct.pack(">BxH4xBB2x8x", 0x45, 20 + len(gre), 64, 47) + gre)


VLAN = b"\x81\x00\x00\x07"
# Each has its link type, and wraps an IP packet.
LINKS = {
    "ethernet": (1, ethernet),
    "vlan": (1, lambda packet: ethernet(packet, VLAN)),
    "two vlans": (1, lambda packet: ethernet(packet, b"\x88\xa8\x00\x01" + VLAN)),
    "erspan": (1, erspan),
    "cooked": (113, lambda packet: struct.pack(">HHH8x", 0, 1, 6) + typed(packet)),
    "cooked vlan": (113, lambda packet: struct.pack(">HHH8x", 0, 1, 6) + VLAN + typed(packet)),
    "cooked 2": (276, lambda packet: typed(packet)[:2] + struct.pack(">2xIHBB8x", 1, 1, 0, 6) + packet),
    "raw": (101, bytes),
    "loopback": (0, lambda packet: struct.pack("<I", 24 if packet[0] >> 4 == 6 else 2) + packet),
}


def pcap(sent, link="ethernet", order="<", is_nano=False, snap=2**18):
    link_type, wrap = LINKS[link]
    parts = [struct.pack(f"{order}IHH8xII", 0xA1B23C4D if is_nano else 0xA1B2C3D4, 2, 4, snap, link_type)]
    for one in sent:
        data, (seconds, ticks) = wrap(ip_packet(one)), divmod(one.time, SECOND)
        numbers = seconds, ticks * (1000 if is_nano else 1), min(len(data), snap), len(data)
        parts += [struct.pack(f"{order}IIII", *numbers), data[:snap]]
    return b"".join(parts)


def pcapng(sent, links=("ethernet",), order="<"):
    """The packets take turns among the interfaces, of which all but the first count nanoseconds."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + length + body + length

    parts = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))]
    for number, link in enumerate(links):
        options = struct.pack(f"{order}HHB7x", 9, 1, 9) if number else b""
        parts.append(block(1, struct.pack(f"{order}H2xI", LINKS[link][0], 0) + options))
    for index, one in enumerate(sent):
        number = index % len(links)
        data, ticks = LINKS[links[number]][1](ip_packet(one)), one.time * (1000 if number else 1)
        parts.append(
            block(6, struct.pack(f"{order}5I", number, *divmod(ticks, 2**32), len(data), len(data)) + data)
        )
    return b"".join([*parts, block(5, bytes(12))])


class Sniffer(Server):
    """tcpdump or dumpcap on loopback, for one port alone."""

    def __init__(self, name, port, log_path, *flags):
        own = f"tcp port {port} and host 127.0.0.1"
        if name == "tcpdump":
            flags = ("-Z", getpass.getuser(), "--immediate-mode", "-U", *flags, own)
        else:
            flags = ("-q", "-f", own, *flags)
        super().__init__([program(name), "-p", "-i", "lo", *flags], log_path)

    def start(self):
        self.log_path.unlink(missing_ok=True)
        try:
            return super().start()
        except AssertionError:
            if "permi" in self.log.lower():
                missing(f"needs to capture: sudo setcap cap_net_raw+ep {self.command[0]}")
            raise

    def is_ready(self):
        return "listening on" in self.log or "File: " in self.log
