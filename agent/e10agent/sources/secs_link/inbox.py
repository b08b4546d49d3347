"""Submits a tool's event reports and alarms to the journal, and acknowledges each once it is on disk.

Messages are translated in the order of arrival. If one has to wait for a reading of the tool's clock, the
later ones wait behind it. While too many messages wait for the disk, the connection is paused.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable

from e10agent.clock import now, ticks
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.mapping.gem.alarms import ALARM_BLOCK, ALARM_MESSAGES, read_alarms
from e10agent.mapping.gem.answers import Answer
from e10agent.mapping.gem.clock.timeline import TOLERANCE
from e10agent.mapping.gem.clock.tool_clock import Arrival, ClockInDoubt
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import ReportMissing, Translator
from e10agent.mapping.gem.verification.asked import AskedAnswers
from e10agent.protocols.secs.errors import LinkLost, Unanswered
from e10agent.protocols.secs.items import code_of
from e10agent.protocols.secs.message import Message
from e10agent.protocols.secs.transport import RawMessage
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_link.host import Host
from e10agent.sources.secs_link.messages import ACCEPTED, EMPTY_LIST, TRANSMIT_SPOOL
from e10agent.sources.secs_link.status import StatusReader

MAX_UNSETTLED = 1000
_CHECK_ROOM_EVERY = 50
_QUARANTINED_BYTES = 2**16
_STOP_SECONDS = 3
_CLOCK_SECONDS = 1
_SPOOL_QUIET_SECONDS = 0.3
_SPOOL_SENDING, _SPOOL_BUSY, _SPOOL_EMPTY = 0, 1, 2
_MAX_EMPTY_ROUNDS = 20


class Inbox:
    def __init__(
        self, host: Host, link: Link, memory: Memory, translator: Translator, notices: LiveNotices
    ) -> None:
        self._host, self._link, self._memory = host, link, memory
        self._translator, self._notices, self._connection = translator, notices, host.connection
        self.answers = AskedAnswers(translator, memory, link, self.submit, notices)
        self.status = StatusReader(host, translator, self.answers, notices, self.now)
        self.on_report_missing: Callable[[str], None] = lambda rptid: None
        # Called when a message that could not be read may have been a change of state.
        self.on_state_missed: Callable[[], None] = lambda: None
        self.on_alarm: Callable[[], None] = lambda: None
        # Until set-up ends, a message may have waited for the connection.
        self.is_backlog = True
        self.messages = self._unsettled = self._unreadable = 0
        self._is_draining = False
        self._last_receipt: Receipt | None = None
        # Messages that wait for a reading of the tool's clock.
        self._waiting: deque[tuple[RawMessage, Arrival]] = deque()
        self._throttle: asyncio.Task[None] | None = None
        self._clock_reading: asyncio.Task[None] | None = None
        self._epoch = now() - ticks()
        self._connection.on_noise = lambda data, why: link.reject(data[:_QUARANTINED_BYTES], why, "HSMS")

    @property
    def is_busy(self) -> bool:
        """Whether the tool is waiting for an acknowledgement. Its next event may then be waiting too."""
        return bool(self._unsettled or self._waiting)

    def now(self) -> int:
        """Read the agent's clock. If that has jumped, tell the tool's timeline."""
        seen = now()
        epoch, self._epoch = self._epoch, seen - ticks()
        if abs(self._epoch - epoch) > TOLERANCE // 10:
            self._translator.clock.timeline.observer_stepped(self._epoch - epoch, seen)
        return seen

    def submit(self, events: list[Event]) -> Receipt:
        return self._link.submit(events, self._memory.dump())

    def take(self, raw: RawMessage) -> None:
        seen = self.now()
        self.messages += 1
        may_wait = self.status.tells_clock and self._host.is_established
        arrival = Arrival(seen, seen, raw.system, self.is_backlog, self._is_draining, may_wait)
        if not self._waiting:
            self._enter(raw, arrival)
            return
        self._waiting.append((raw, arrival))
        if len(self._waiting) >= _CHECK_ROOM_EVERY:
            self._translator.clock.backlog.expect(seen)
            self.flush()

    def flush(self) -> None:
        """Translate the waiting messages now, without a reading of the clock."""
        while self._waiting:
            raw, arrival = self._waiting.popleft()
            self._enter(raw, arrival._replace(may_wait=False))

    async def read_clock(self) -> None:
        """Ask for the tool's clock. Wait only briefly, since the tool may first want its acknowledgement."""

        def on_answer(_: Answer) -> None:
            if corrections := self._translator.after_corrections([]):
                self.submit(corrections)
            self.flush()

        with contextlib.suppress(TimeoutError, LinkLost):
            async with asyncio.timeout(_CLOCK_SECONDS):
                await self.status.read_clock(on_answer)
        self.flush()

    async def drain_spool(self) -> bool:
        """Return whether the spool filled the gap. An empty spool does not: the tool may have been off."""
        flaws = self._unreadable + self._translator.estimates
        self._is_draining, empty_rounds, has_sent = True, 0, False
        try:
            # The clock may have been set while the spool was filling.
            await self.read_clock()
            while empty_rounds < _MAX_EMPTY_ROUNDS:
                before = self.messages
                code = code_of(await self._host.ask(6, 23, TRANSMIT_SPOOL))
                if code not in (_SPOOL_SENDING, _SPOOL_BUSY):
                    is_flawless = flaws == self._unreadable + self._translator.estimates
                    return code == _SPOOL_EMPTY and has_sent and is_flawless
                quiet = -1
                while self._unsettled or quiet != self.messages:
                    quiet = self.messages
                    await asyncio.sleep(_SPOOL_QUIET_SECONDS)
                empty_rounds = empty_rounds + 1 if before == self.messages else 0
                # A new event may come at any moment, so only the tool's answer shows that there was a spool.
                has_sent |= not empty_rounds
            self._notices.incomplete("the spool was not drained: the tool accepts S6F23 but sends nothing")
        except Unanswered as error:
            self._notices.incomplete(f"the spool was not drained: {error}")
        finally:
            self._is_draining = False
        return False

    async def close(self) -> None:
        """Wait a few seconds, to acknowledge the messages that are about to reach the disk."""
        self.flush()
        for task in filter(None, (self._throttle, self._clock_reading)):
            task.cancel()
        if self._unsettled and self._last_receipt is not None and not self._connection.ended.done():
            self._connection.pause()
            settled = asyncio.Event()
            self._last_receipt.then(settled.set)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(settled.wait(), _STOP_SECONDS)

    def _enter(self, raw: RawMessage, arrival: Arrival) -> None:
        message = Message(raw.kind)
        try:
            message = self._host.decode(raw)
            receipt = self.submit(self._translator.translate(message, arrival))
            if self._translator.flaws:
                receipt = self._reject(raw, self._translator.flaws[0])
            if raw.kind in ALARM_MESSAGES:
                for alarm in read_alarms(message.kind, message.item):
                    self.answers.alarm_list.note(alarm)
                self.on_alarm()
        except ClockInDoubt:
            self._waiting.append((raw, arrival))
            self._clock_reading = asyncio.create_task(self.read_clock())
            return
        except BadEvent as error:
            if self._translator.may_tell_state(message):
                self.on_state_missed()
            receipt = self._reject(raw, error)
            if isinstance(error, ReportMissing):
                self.on_report_missing(error.rptid)
        self._unsettled += 1
        self._last_receipt = receipt
        body = EMPTY_LIST if raw.kind == ALARM_BLOCK else ACCEPTED
        acknowledgement = raw.reply(body) if raw.wants_reply else None
        receipt.then(lambda: self._on_settled(acknowledgement, arrival.ceiling))
        if self._unsettled and not self._unsettled % _CHECK_ROOM_EVERY:
            self._connection.pause()
            self._throttle = asyncio.create_task(self._resume_with_room(receipt))

    def _reject(self, raw: RawMessage, error: BadEvent) -> Receipt:
        self._unreadable += 1
        return self._link.reject(raw.encode()[:_QUARANTINED_BYTES], str(error), raw.name)

    def _on_settled(self, acknowledgement: RawMessage | None, arrived: int) -> None:
        self._unsettled -= 1
        if acknowledgement:
            self._connection.send(acknowledgement)
        if (seen := now()) - arrived > TOLERANCE:
            self._translator.clock.backlog.expect(seen)

    async def _resume_with_room(self, receipt: Receipt) -> None:
        await self._link.room()
        if self._unsettled >= MAX_UNSETTLED:
            await receipt
        self._connection.resume()
