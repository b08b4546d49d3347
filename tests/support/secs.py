"""A scripted GEM tool on loopback, the items that it sends, and profiles for it."""

import asyncio
import contextlib
import struct
import time
from datetime import UTC, datetime
from pathlib import Path

import yaml

from e10agent.protocols.hsms.frames import Frame, FrameBuffer, SType
from e10agent.protocols.secs.items import as_list, decode

FORMATS = {"U1": (0o51, "B"), "U2": (0o52, "H"), "U4": (0o54, "I"), "I4": (0o34, "i"), "F8": (0o40, "d")}
PROFILE = {
    "fields": {"time": "1", "state": "2"},
    "events": {"100": {}, "210": {"module": "PM1", "state": "productive"}},
}
PROFILES = Path(__file__).parents[2] / "config" / "profiles"


def _item(code, length, data):
    width = max(1, (length.bit_length() + 7) // 8)
    return bytes([code << 2 | width]) + length.to_bytes(width) + data


def number(kind, *values):
    code, letter = FORMATS[kind]
    data = struct.pack(f">{len(values)}{letter}", *values)
    return _item(code, len(data), data)


def binary(*values):
    return _item(0o10, len(values), bytes(values))


def encode(value):
    """Lists, text and numbers. Bytes are an item that is already encoded."""
    if isinstance(value, list):
        return _item(0, len(value), b"".join(map(encode, value)))
    if isinstance(value, str):
        return _item(0o20, len(value), value.encode("latin-1"))
    if isinstance(value, int | float):
        return number("U4" if isinstance(value, int) else "F8", value)
    return value or b""


async def until(condition, timeout=30):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        await asyncio.sleep(0.003)
    return result


class Tool:
    """Keeps reports, links and alarms as GEM says. `script[stream, function]` replaces an answer."""

    def __init__(self):
        self.variables = {1: self.clock, 2: "SBY", 3: "", 4: 0}
        self.only_in_events = set()
        self.ceids = {100, 210}
        self.reports, self.links, self.enabled = {}, {}, set()
        self.alarms, self.enabled_alarms = {}, set()
        self.spool = []
        self.script = {}
        self.clock_error = 0
        self.clock_digits = 16
        self.is_online = True
        self.is_deaf = self.takes_one_link = False
        self.select_status = 0
        self.before_select_reply = self.with_select_reply = b""
        self.received = []
        self.connections = self.port = self.session = 0
        self.system = self.dataid = 1
        self.writer = None
        self._tasks = []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()
        await asyncio.gather(*self._tasks)

    async def call(self, port, select=True):
        streams = await asyncio.open_connection("127.0.0.1", port)
        self.writer = streams[1]
        asyncio.ensure_future(self._serve(*streams))  # noqa: RUF006
        if select:
            self.control(SType.SELECT_REQ)

    def cut(self):
        if self.writer:
            self.writer.close()

    def clock(self):
        digits = f"{datetime.fromtimestamp(time.time() + self.clock_error, UTC):%Y%m%d%H%M%S%f}"
        return digits[:16] if self.clock_digits == 16 else digits[2:14]

    def frame(self, stream, function, body=None, wait=True):
        self.system += 1
        return Frame(self.session, stream | 0x80 * wait, function, 0, 0, self.system, encode(body))

    def write(self, frame):
        self.writer.write(frame if isinstance(frame, bytes) else frame.encode())
        return frame

    def control(self, stype):
        self.system += 1
        return self.write(Frame(0xFFFF, 0, 0, 0, stype, self.system))

    def replies_to(self, frame):
        return [f for f in self.received if f.system == frame.system]

    async def ask(self, frame):
        before = len(self.replies_to(frame))
        self.write(frame)
        return (await until(lambda: self.replies_to(frame)[before:]))[0]

    async def sync(self):
        """Returns once the agent has read everything before."""
        linktest = self.control(SType.LINKTEST_REQ)
        await until(lambda: self.replies_to(linktest))

    def report(self, ceid, state=None, wait=True):
        if state is not None:
            self.variables[2] = state
        assert ceid in self.enabled
        self.dataid += 1
        reports = [
            [rptid, [self._value(v) for v in self.reports[rptid]]] for rptid in self.links.get(ceid, [])
        ]
        return self.frame(6, 11, [self.dataid, ceid, reports], wait)

    def alarm(self, alid, is_set, category=2, text="trip", wait=True):
        self.alarms[alid] = [binary(category | 0x80 * is_set), alid, text]
        return self.frame(5, 1, self.alarms[alid], wait)

    def sent(self, stream, function):
        return [decode(f.body) for f in self.received if not f.stype and f.kind == (stream, function)]

    def _value(self, vid):
        value = self.variables[vid]
        return value() if callable(value) else value

    async def _serve(self, reader, writer):
        self._tasks.append(asyncio.current_task())
        self.cut() if self.writer is not writer else None
        self.writer, buffer = writer, FrameBuffer()
        self.connections += 1
        with contextlib.suppress(ConnectionError), contextlib.closing(writer):
            while data := await reader.read(2**16):
                buffer.feed(data)
                while frame := buffer.next_frame():
                    self.received.append(frame)
                    if not self.is_deaf:
                        self._respond(frame)

    def _respond(self, frame):
        if frame.stype == SType.SELECT_REQ:
            reply = frame._replace(stype=SType.SELECT_RSP, byte3=self.select_status)
            self.write(self.before_select_reply + reply.encode() + self.with_select_reply)
        elif frame.stype == SType.LINKTEST_REQ:
            self.write(frame._replace(stype=SType.LINKTEST_RSP))
        elif frame.stype or not frame.wants_reply:
            return
        elif frame.kind in self.script:
            self.script[frame.kind](frame)
        else:
            self.answer(frame)

    def answer(self, frame):
        handler = getattr(self, f"_{frame.name.lower()}", None)
        if handler and (self.is_online or frame.kind in ((1, 13), (1, 17))):
            self.write(frame.reply(encode(handler(_by_value(decode(frame.body))))))
        else:
            self.write(frame.abort())

    def _s1f1(self, _):
        return ["ETCHER", "1.0"]

    def _s1f13(self, _):
        return [binary(0), ["ETCHER", "1.0"]]

    def _s1f17(self, _):
        self.is_online = True
        return binary(0)

    def _s1f3(self, vids):
        readable = self.variables.keys() - self.only_in_events
        return [self._value(vid) if vid in readable else [] for vid in vids or self.variables]

    def _s2f33(self, item):
        if not item[1]:
            self.reports.clear()
            self.links.clear()
        for rptid, vids in item[1]:
            if not vids:
                self.reports.pop(rptid, None)
                self.links = {ceid: [r for r in linked if r != rptid] for ceid, linked in self.links.items()}
            elif rptid in self.reports:
                return binary(3)
            elif set(vids) - self.variables.keys():
                return binary(4)
            else:
                self.reports[rptid] = vids
        return binary(0)

    def _s2f35(self, item):
        for ceid, rptids in item[1]:
            linked = self.links.get(ceid, [])
            if ceid not in self.ceids:
                return binary(4)
            if set(rptids) - self.reports.keys():
                return binary(5)
            if rptids and ((self.takes_one_link and linked) or set(rptids) & set(linked)):
                return binary(3)
            self.links[ceid] = linked + rptids if rptids else []
        return binary(0)

    def _s2f37(self, item):
        if set(item[1]) - self.ceids:
            return binary(1)
        (self.enabled.update if item[0] else self.enabled.difference_update)(item[1] or self.ceids)
        return binary(0)

    def _s5f3(self, item):
        self.enabled_alarms.add(item[1])
        return binary(0)

    def _s5f5(self, alids):
        return [self.alarms[alid] for alid in as_list(alids) or self.alarms]

    def _s6f23(self, code):
        assert code == 0, "the spool must never be purged"
        # As with MaxSpoolTransmit: a few at a time.
        batch, self.spool = self.spool[:2], self.spool[2:]
        for frame in batch:
            asyncio.get_running_loop().call_soon(self.write, frame)
        return binary(0 if batch else 2)


class FullTool(Tool):
    """It also tells how it is set up. As E5 says, a new link disables its event."""

    def __init__(self):
        super().__init__()
        self.dropped_from_spool = 0
        self.names = {50: "GemEventsEnabled", 51: "SpoolCountActual", 52: "SpoolCountTotal"}
        self.variables |= {
            50: lambda: sorted(self.enabled),
            51: lambda: len(self.spool),
            52: lambda: len(self.spool) + self.dropped_from_spool,
        }

    def _s1f11(self, _):
        return [[vid, name, ""] for vid, name in self.names.items()]

    def _s2f35(self, item):
        if (code := super()._s2f35(item)) == binary(0):
            self.enabled -= {ceid for ceid, _ in item[1]}
        return code

    def _s5f7(self, _):
        return [[binary(2), alid, "trip"] for alid in self.enabled_alarms]

    def _s6f15(self, ceid):
        return [0, ceid, [[rptid, self._s6f19(rptid)] for rptid in self.links.get(ceid, [])]]

    def _s6f19(self, rptid):
        return [self._value(vid) for vid in self.reports.get(rptid, [])]

    def _s6f21(self, rptid):
        return [[vid, self._value(vid)] for vid in self.reports.get(rptid, [])]


def _by_value(item):
    if isinstance(item, list):
        return [_by_value(member) for member in item]
    return int(item) if isinstance(item, str) and item.isdigit() else item


def ready_profile(name):
    return yaml.load((PROFILES / f"{name}.yaml").read_text(), yaml.BaseLoader)["profiles"][name]
