"""One connection to a tool, from S1F13 to its end: set-up, current state, then events and their replies."""

import asyncio
import contextlib
from collections import deque
from functools import partial

import structlog

from e10agent.clock import now
from e10agent.config.secs import SecsLink
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.secs.gem.host import ARE_YOU_THERE, ESTABLISH, Host
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.messages import ACCEPTED, TRANSMIT_SPOOL
from e10agent.sources.secs.gem.setup import ReportSetup
from e10agent.sources.secs.gem.status import Status, StatusReader
from e10agent.sources.secs.gem.translator import (
    ALARM,
    EVENT_MESSAGES,
    Arrival,
    ReportMissing,
    Translator,
    read_alarm,
)
from e10agent.sources.secs.hsms.connection import Aborted, LinkLost, TimedOut, Unanswered
from e10agent.sources.secs.hsms.frames import Frame
from e10agent.sources.secs.items import code_of
from e10agent.text import printable
from e10agent.times import MINUTE, SECOND

MAX_UNSETTLED = 1000
_CHECK_ROOM_EVERY = 50
_QUARANTINED_BYTES = 2**16
_LONGEST_RETRY = MINUTE
_TIMEOUTS_BEFORE_RECONNECT = 3
_STOP_SECONDS = 3
_STATUS_SECONDS = 1
_SPOOL_QUIET_SECONDS = 0.3
_SPOOL_SENDING, _SPOOL_BUSY, _SPOOL_EMPTY = 0, 1, 2
_SPOOL_PATIENCE = 20

log = structlog.get_logger()


class Session:
    def __init__(
        self,
        tool: str,
        settings: SecsLink,
        host: Host,
        link: Link,
        memory: Memory,
        translator: Translator,
        setup: ReportSetup,
    ) -> None:
        self._tool, self._settings, self._link, self._memory = tool, settings, link, memory
        self._host, self._translator, self._setup = host, translator, setup
        self.connection = host.connection
        self.was_up = self._is_up = self._is_draining = False
        self._wake = asyncio.Event()
        self._greetings: deque[int] = deque(maxlen=3)
        self._last_repair = 0
        self._unsettled = self._reports = self._unreadable = 0
        self._last_receipt: Receipt | None = None
        self._throttle: asyncio.Task[None] | None = None
        self._status = StatusReader(host, translator.vocabulary)
        self.connection.on_message = self._on_message
        self.connection.on_noise = lambda data, reason: link.reject(data[:_QUARANTINED_BYTES], reason, "HSMS")
        self.connection.on_heard = self._on_heard

    async def run(self) -> None:
        """Ends only by raising, with `LinkLost` when the connection is gone."""
        tasks = [asyncio.create_task(job) for job in (self.connection.keep_alive(), self._follow())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in (*tasks, self._throttle):
                if task and not task.cancel() and not task.cancelled():
                    task.exception()
            await self._acknowledge_the_rest()

    async def _acknowledge_the_rest(self) -> None:
        if self._unsettled and self._last_receipt is not None and not self.connection.ended.done():
            self.connection.pause()
            settled = asyncio.Event()
            self._last_receipt.then(settled.set)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(settled.wait(), _STOP_SECONDS)

    async def _follow(self) -> None:
        retry, timeouts = self._settings.t5, 0
        while True:
            try:
                await self._set_up()
                retry, timeouts = self._settings.t5, 0
                await self._watch()
            except Unanswered as error:
                timeouts = timeouts + 1 if isinstance(error, TimedOut) else 0
                if timeouts >= _TIMEOUTS_BEFORE_RECONNECT:
                    raise LinkLost(str(error)) from None
                self._is_up = False
                self._link.down(str(error))
                await self._sleep(retry)
                retry = min(
                    2 * retry, self._settings.linktest if isinstance(error, Aborted) else _LONGEST_RETRY
                )

    async def _set_up(self) -> None:
        await self._host.establish()
        is_first_contact = not self._memory.latest
        await self._adopt_holds()
        nothing_missed = self._settings.drain_spool and await self._drain_spool()
        working = set(self._translator.vocabulary.events)
        if not self._settings.listen_only:
            try:
                working = await self._setup.run(self._host, self._warn)
            finally:
                self._submit([])
        # Events flow already, so a tool that ignores the questions must not stay down for T3.
        impatience = asyncio.get_running_loop().call_later(_STATUS_SECONDS, self._go_up, nothing_missed)
        try:
            for problem in await self._status.read(partial(self._on_snapshot, working, is_first_contact)):
                self._warn(problem)
        finally:
            impatience.cancel()
        self._wake.clear()
        self._go_up(nothing_missed)

    def _go_up(self, nothing_missed: bool) -> None:
        if not self._is_up:
            self.was_up = self._is_up = True
            self._link.up(nothing_missed=nothing_missed)

    async def _adopt_holds(self) -> None:
        """The journal knows only what is on disk, so wait until no alarm is on its way there."""
        while self._translator.vocabulary.has_alarms or self._link.holds(self._tool):
            changes = self._translator.alarm_changes
            await self._link.submit([])
            if changes == self._translator.alarm_changes:
                self._translator.adopt(self._link.holds(self._tool))
                return

    async def _watch(self) -> None:
        """Until set-up is due again."""
        while not await self._sleep(self._settings.linktest):
            await self._host.check_online()
            if self._translator.unannounced:
                await self._status.read(self._on_alarms_polled)

    async def _sleep(self, duration: int) -> bool:
        """Gives whether it was cut short by a reason to set up again."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(duration / SECOND):
                await self._wake.wait()
        woken = self._wake.is_set()
        self._wake.clear()
        return woken

    async def _drain_spool(self) -> bool:
        """Gives whether that filled the gap. An empty spool proves nothing: the tool may have been off."""
        reports, flaws = self._reports, self._unreadable + self._translator.estimates
        self._is_draining, fruitless = True, 0
        try:
            while fruitless < _SPOOL_PATIENCE:
                before = self._reports
                code = code_of(await self._host.ask(6, 23, TRANSMIT_SPOOL))
                if code not in (_SPOOL_SENDING, _SPOOL_BUSY):
                    is_flawless = flaws == self._unreadable + self._translator.estimates
                    return code == _SPOOL_EMPTY and self._reports > reports and is_flawless
                quiet = -1
                while self._unsettled or quiet != self._reports:
                    quiet = self._reports
                    await asyncio.sleep(_SPOOL_QUIET_SECONDS)
                fruitless = fruitless + 1 if before == self._reports else 0
            self._warn("the spool was not drained: the tool accepts S6F23 but sends nothing")
        except Unanswered as error:
            self._warn(f"the spool was not drained: {error}")
        finally:
            self._is_draining = False
        return False

    def _on_snapshot(self, working: set[str], with_baseline: bool, status: Status) -> None:
        arrival = Arrival(time := now(), time)
        events, problems = self._translator.snapshot(*status, arrival, working, with_baseline=with_baseline)
        self._submit(events)
        for problem in problems:
            self._warn(f"the current state is not known: {problem}")

    def _on_alarms_polled(self, status: Status) -> None:
        if status.alarms is not None:
            self._submit(self._translator.release_unannounced(status.alarms, Arrival(time := now(), time)))

    def _on_heard(self) -> None:
        if self._is_up:
            self._link.heard()

    def _on_message(self, frame: Frame) -> None:
        if frame.kind in EVENT_MESSAGES:
            self._take(frame)
            return
        self._host.answer(frame)
        if frame.kind == ESTABLISH or (frame.kind == ARE_YOU_THERE and self._is_coming_online()):
            self._wake.set()

    def _is_coming_online(self) -> bool:
        """A tool sends S1F1 to come online, but some also send it as a heartbeat."""
        greetings, time = self._greetings, now()
        is_heartbeat = len(greetings) == greetings.maxlen and time - greetings[0] < 20 * MINUTE
        greetings.append(time)
        return not (self._is_up and is_heartbeat)

    def _take(self, frame: Frame) -> None:
        time = now()
        self._reports += 1
        arrival = Arrival(time, time, frame.system, not self.was_up, self._is_draining)
        try:
            item = self._host.read(frame)
            receipt = self._submit(self._translator.translate(frame.kind, item, arrival))
            if frame.kind == ALARM:
                self._status.note(read_alarm(item))
        except BadEvent as error:
            self._unreadable += 1
            receipt = self._link.reject(frame.encode()[:_QUARANTINED_BYTES], str(error), frame.name)
            if isinstance(error, ReportMissing):
                self._repair(time)
        self._unsettled += 1
        self._last_receipt = receipt
        acknowledgement = frame.reply(ACCEPTED) if frame.wants_reply else None
        receipt.then(lambda: self._on_settled(acknowledgement))
        if self._unsettled and not self._unsettled % _CHECK_ROOM_EVERY:
            self.connection.pause()
            self._throttle = asyncio.create_task(self._resume_with_room(receipt))

    def _repair(self, time: int) -> None:
        if self._is_up and time - self._last_repair > 5 * MINUTE:
            self._last_repair = time
            self._setup.distrust()
            self._wake.set()

    def _on_settled(self, acknowledgement: Frame | None) -> None:
        self._unsettled -= 1
        if acknowledgement:
            self.connection.send(acknowledgement)

    async def _resume_with_room(self, receipt: Receipt) -> None:
        await self._link.room()
        if self._unsettled >= MAX_UNSETTLED:
            await receipt
        self.connection.resume()

    def _submit(self, events: list[Event]) -> Receipt:
        return self._link.submit(events, self._memory.dump())

    def _warn(self, problem: str) -> None:
        log.warning("SECS set-up is incomplete", source=self._link.name, problem=printable(problem))
