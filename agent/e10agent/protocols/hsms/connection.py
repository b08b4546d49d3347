"""One HSMS connection (SEMI E37): selection, transactions, linktests and the timers T3, T6 and T8.

A connection is first not selected, then selected, and then ended. It is never used again after that. Data
messages are accepted only while it is selected.

It keeps the open transactions by their system bytes. A transaction is a request that waits for its reply.
These invariants hold:

- Each transaction finishes exactly once: with its reply, an abort, a Reject, a stream 9 error, its timeout,
  or the end of the connection. A reply that comes after that is ignored.
- Frames are handled one at a time, in the order of arrival, and callbacks run at once. So the caller knows
  whether an event came before or after the answer to its question.
- Every way of ending goes through `_end`, and the first reason is kept. Nothing is sent after that.

Example: the agent sends S1F3, and one packet comes back with S6F11, S1F4 and a second S6F11. `on_message`
gets the first event, `on_reply` gets the answer, and `on_message` gets the second event. Only then does
`request` return, so code that depends on the order must use `on_reply`.
"""

import asyncio
import random
from collections.abc import Callable
from typing import NamedTuple, cast

from e10agent.protocols.hsms.frames import CONTROL_SESSION, W_BIT, Frame, FrameBuffer, NotHsms, SType
from e10agent.protocols.hsms.settings import Settings, address_and_cause
from e10agent.protocols.secs.errors import Aborted, Ending, LinkLost, Taken, TimedOut, Unanswered
from e10agent.protocols.secs.transport import RawMessage
from e10agent.times import SECOND

_MAX_UNSENT_BYTES = 2**20
_SETTLING_SECONDS = 0.1
_GENERAL_SESSION = (
    "the tool speaks HSMS-GS (E37.2), and the agent speaks only HSMS-SS; ask for a single-session port"
)
# What the status in the reply to a Select means.
_NOT_TAKEN = {2: "the tool is not ready", 4: f"no such entity: {_GENERAL_SESSION}"}
_TAKEN = {
    1: "another host holds the tool",
    3: "the tool has no connection left; another host holds it",
    **dict.fromkeys((5, 6), f"the entity is in use: {_GENERAL_SESSION}"),
}
_BAD_STYPE, _BAD_PTYPE, _NOT_SELECTED = 1, 2, 4
_REJECT_REASONS = {
    _BAD_STYPE: "message type not supported",
    _BAD_PTYPE: "presentation type not supported",
    3: "transaction not open",
    _NOT_SELECTED: "not selected",
}
_STREAM_9 = {
    1: "unknown device ID; check `device_id`",
    3: "unknown stream",
    5: "unknown function",
    7: "illegal data; check the profile's `id_type`",
    11: "data too long",
}


class _NotSelected(Unanswered):
    pass


def _refusal(status: int) -> LinkLost:
    if status in _NOT_TAKEN:
        return LinkLost(f"Select refused ({status}): {_NOT_TAKEN[status]}")
    return Taken(f"Select refused ({status}): {_TAKEN.get(status, 'another host may hold the tool')}")


class _Transaction(NamedTuple):
    request: Frame
    done: asyncio.Future[Frame | Exception]
    on_reply: Callable[[Frame], None] | None


class Connection(asyncio.Protocol):
    """Implements `protocols.secs.transport.Connection`."""

    def __init__(self, settings: Settings) -> None:
        self.on_open: Callable[[], None] = lambda: None
        # Whether to grant the peer's Select.
        self.on_select: Callable[[], bool] = lambda: True
        self.on_message: Callable[[RawMessage], None] = lambda frame: None
        self.on_noise: Callable[[bytes, str], object] = lambda data, reason: None
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[str] = self._loop.create_future()
        self.is_selected = False
        self.ending = Ending.BROKEN
        # The device ID in the tool's last primary message. It is offered as a hint when requests fail.
        self._device_id = settings.device_id
        self._transport: asyncio.Transport | None = None
        self._buffer = FrameBuffer()
        self._open: dict[int, _Transaction] = {}
        self._system = random.randrange(1, 2**30)
        self._reads = 0
        self._is_paused = False
        self._t8: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.on_open()

    def connection_lost(self, error: Exception | None) -> None:
        place = " inside a frame" if self._buffer.is_inside_frame else ""
        if error:
            self._end(f"the connection broke{place}: {error}")
        else:
            self._end(f"the tool hung up{place}", Ending.HUNG_UP)

    def data_received(self, data: bytes) -> None:
        self._reads += 1
        self._buffer.feed(data)
        self._read_frames()

    def pause(self) -> None:
        self._is_paused = True
        if self._transport:
            self._transport.pause_reading()

    def resume(self) -> None:
        self._is_paused = False
        if self._transport:
            self._transport.resume_reading()
            self._read_frames()

    def close(self, reason: str) -> None:
        if self.is_selected:
            self.send(self._control(SType.SEPARATE_REQ))
        self._end(reason, Ending.SEPARATED)

    def send(self, frame: Frame) -> None:
        """Send a frame. After the connection has ended this does nothing."""
        if self._transport and not self._transport.is_closing():
            self._transport.write(frame.encode())
            if self._transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
                self._end("the tool does not read its replies")

    async def dial(self) -> None:
        """Connect and select, in active mode."""
        settings = self._settings
        try:
            async with asyncio.timeout(settings.t6 / SECOND):
                await self._loop.create_connection(lambda: self, settings.host, settings.port)
        except (OSError, ValueError) as error:
            hint = "; the tool is off, or another host holds it" * isinstance(error, ConnectionRefusedError)
            raise LinkLost(f"can't connect to {address_and_cause(settings, error)}{hint}") from None
        # Some stacks accept a connection a moment before they can take its Select.
        await asyncio.sleep(min(settings.t5 / SECOND / 10, _SETTLING_SECONDS))
        await self._select()

    async def _select(self) -> None:
        try:
            reply = await self._transact(self._control(SType.SELECT_REQ), self._settings.t6)
        except (Unanswered, LinkLost) as error:
            if self.is_selected:
                return
            hint = "" if self._reads else "; another host may hold the tool, or the port is not HSMS"
            raise LinkLost(f"Select failed: {error}{hint}") from None
        if not self.is_selected:
            raise _refusal(reply.byte3) if reply.byte3 else LinkLost(self.ended.result())

    async def request(
        self, stream: int, function: int, body: bytes = b"", on_reply: Callable[[Frame], None] | None = None
    ) -> Frame:
        frame = Frame(self._settings.device_id, stream | W_BIT, function, 0, 0, self._next_system(), body)
        try:
            return await self._transact(frame, self._settings.t3, on_reply)
        except _NotSelected:
            # secsgem grants a Select before it records it, and may not listen again if we hang up at that
            # moment. So select again. Our side stays selected, because the tool's own S1F13 may be on its
            # way.
            await self._transact(self._control(SType.SELECT_REQ), self._settings.t6)
            return await self._transact(frame, self._settings.t3, on_reply)

    async def keep_alive(self) -> None:
        """Send linktests until the connection ends, and then raise `LinkLost`."""
        while True:
            await asyncio.wait([self.ended], timeout=self._settings.linktest / SECOND)
            reads = self._reads
            try:
                await self._transact(self._control(SType.LINKTEST_REQ), self._settings.t6)
            except Unanswered:
                if reads == self._reads and not self._is_paused:
                    self._end("the link is dead: no reply to a linktest within T6")

    async def _transact(
        self, request: Frame, timeout: int, on_reply: Callable[[Frame], None] | None = None
    ) -> Frame:
        if self.ended.done():
            raise LinkLost(self.ended.result())
        transaction = self._open[request.system] = _Transaction(request, self._loop.create_future(), on_reply)
        timer = self._loop.call_later(timeout / SECOND, self._time_out, request)
        try:
            self.send(request)
            outcome = await transaction.done
        finally:
            timer.cancel()
            self._open.pop(request.system, None)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    @property
    def _device_hint(self) -> str:
        if self._device_id in (self._settings.device_id, CONTROL_SESSION):
            return ""
        return f"; the tool's own messages carry the device ID {self._device_id}, so try that as `device_id`"

    def _time_out(self, request: Frame) -> None:
        text = "no reply within T6" if request.stype else f"no reply to {request.name} within T3"
        text += "" if request.stype else self._device_hint
        self._finish(request.system, TimedOut(text))

    def _finish(self, system: int, outcome: Frame | Exception) -> None:
        transaction = self._open.pop(system, None)
        if transaction and not transaction.done.done():
            transaction.done.set_result(outcome)
            if transaction.on_reply and isinstance(outcome, Frame):
                transaction.on_reply(outcome)

    def _read_frames(self) -> None:
        if self._t8:
            self._t8.cancel()
            self._t8 = None
        try:
            while self._transport and not self._is_paused and (frame := self._buffer.next_frame()):
                self._dispatch(frame)
        except NotHsms as error:
            self.on_noise(error.data, str(error))
            self._end(str(error))
        if self._transport and not self._is_paused and self._buffer.is_inside_frame:
            reason = "the tool stopped sending in the middle of a frame for longer than T8"
            self._t8 = self._loop.call_later(self._settings.t8 / SECOND, self._end, reason)

    def _dispatch(self, frame: Frame) -> None:
        if frame.ptype:
            self._reject(frame, _BAD_PTYPE)
        elif frame.stype:
            self._on_control(frame)
        elif not self.is_selected:
            self._reject(frame, _NOT_SELECTED)
        elif frame.byte3 % 2 == 0:
            self._on_reply(frame)
        elif frame.kind[0] == 9:
            self._device_id = frame.session
            self._on_stream_9(frame)
        else:
            self._device_id = frame.session
            self.on_message(frame)

    def _on_reply(self, frame: Frame) -> None:
        transaction = self._open.get(frame.system)
        if transaction is None or transaction.request.stype:
            return
        request = transaction.request
        stream, function = request.kind
        if frame.kind == (stream, function + 1):
            self._finish(frame.system, frame)
        elif frame.kind == (stream, 0):
            self._finish(frame.system, Aborted(f"the tool is offline: {request.name} got {frame.name}"))

    def _on_stream_9(self, frame: Frame) -> None:
        """A stream 9 message quotes the header of the request that the tool could not accept."""
        system = int.from_bytes(frame.body[-4:]) if len(frame.body) >= 12 else frame.system
        if system in self._open and frame.byte3 in _STREAM_9:
            name = self._open[system].request.name
            hint = self._device_hint if frame.byte3 == 1 else ""
            self._finish(system, Unanswered(f"{name} got {frame.name}: {_STREAM_9[frame.byte3]}{hint}"))

    def _on_control(self, frame: Frame) -> None:
        def respond(status: int = 0) -> None:
            self.send(Frame(frame.session, 0, status, 0, frame.stype + 1, frame.system))

        match frame.stype:
            case SType.LINKTEST_REQ:
                respond()
            case SType.SELECT_REQ:
                is_granted = not self.is_selected and self.on_select()
                self.is_selected |= is_granted
                respond(0 if is_granted else 1)
            case SType.DESELECT_REQ:
                respond()
                self._end("the tool deselected the link", Ending.SEPARATED)
            case SType.SEPARATE_REQ:
                self._end("the tool ended the link with Separate", Ending.SEPARATED)
            case SType.REJECT_REQ:
                reason = f"the tool sent Reject: {_REJECT_REASONS.get(frame.byte3, frame.byte3)}"
                if frame.byte3 != _NOT_SELECTED:
                    self._finish(frame.system, Unanswered(reason))
                elif frame.system in self._open and self._settings.mode == "active":
                    self._finish(frame.system, _NotSelected(reason))
                else:
                    self._end(reason)
            case SType.SELECT_RSP | SType.DESELECT_RSP | SType.LINKTEST_RSP:
                transaction = self._open.get(frame.system)
                if transaction and transaction.request.stype + 1 == frame.stype:
                    # This can't wait for `_select`: the tool's first message may be in the same packet.
                    self.is_selected |= frame.stype == SType.SELECT_RSP and not frame.byte3
                    self._finish(frame.system, frame)
            case _:
                self._reject(frame, _BAD_STYPE)

    def _reject(self, frame: Frame, reason: int) -> None:
        self.on_noise(frame.encode(), f"HSMS message rejected: {_REJECT_REASONS[reason]}")
        self.send(Frame(frame.session, frame.ptype or frame.stype, reason, 0, SType.REJECT_REQ, frame.system))

    def _control(self, stype: SType) -> Frame:
        return Frame(CONTROL_SESSION, 0, 0, 0, stype, self._next_system())

    def _next_system(self) -> int:
        self._system = self._system % (2**31 - 1) + 1
        return self._system

    def _end(self, reason: str, ending: Ending = Ending.BROKEN) -> None:
        if self.ended.done():
            return
        self.ending = ending
        self.ended.set_result(reason)
        self.is_selected = False
        if self._t8:
            self._t8.cancel()
        transport, self._transport = self._transport, None
        if transport:
            # With bytes unsent, `close` would wait for a peer that may be gone.
            (transport.abort if transport.get_write_buffer_size() else transport.close)()
        for system in list(self._open):
            self._finish(system, LinkLost(reason))
