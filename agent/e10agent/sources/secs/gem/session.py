"""One connection to a tool, from S1F13 to its end: set-up, the current state, and then verification."""

import asyncio
import contextlib
from collections import deque
from functools import partial

from e10agent.clock import now
from e10agent.config.secs import SecsLink
from e10agent.sources.contract import Link
from e10agent.sources.secs.gem.clock import TOLERANCE
from e10agent.sources.secs.gem.host import ARE_YOU_THERE, ESTABLISH, ROUTINE, Host
from e10agent.sources.secs.gem.inbox import Inbox
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.notices import LiveNotices
from e10agent.sources.secs.gem.setup import ReportSetup
from e10agent.sources.secs.gem.translator import EVENT_MESSAGES, Translator
from e10agent.sources.secs.gem.verifier import Verifier
from e10agent.sources.secs.hsms.errors import Aborted, LinkLost, TimedOut, Unanswered
from e10agent.sources.secs.hsms.frames import Frame
from e10agent.times import HOUR, MINUTE, SECOND

_LONGEST_RETRY = MINUTE
_TIMEOUTS_BEFORE_RECONNECT = 3
_UNANSWERED = "unanswered question"
_OUTAGE = "outage, by the tool's clock"
_STATUS_SECONDS = 1
_MOST_DOUBLINGS = 7
_MOST_ALARM_CHECKS = 5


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
        notices: LiveNotices,
    ) -> None:
        self._tool, self._settings, self._link, self._memory = tool, settings, link, memory
        self._host, self._translator, self._setup, self._notices = host, translator, setup, notices
        self.connection = host.connection
        self.was_up = self._is_up = self._is_set_up_due = False
        self._wake = asyncio.Event()
        self._greetings: deque[int] = deque(maxlen=3)
        self._last_remake = self._last_repair = self._repairs = self._messages_at_repair = 0
        self._alarm_checks = 0
        self._inbox = Inbox(host, link, memory, translator, notices)
        self._verifier = Verifier(tool, link, memory, translator, self._inbox, notices)
        self._inbox.on_report_missing, self._inbox.on_alarm = self._remake_reports, self._check_alarm
        self.connection.on_message = self._on_message

    async def run(self) -> None:
        """Ends only by raising, with `LinkLost` when the connection is gone."""
        tasks = [asyncio.create_task(job) for job in (self.connection.keep_alive(), self._follow())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                if not task.cancel() and not task.cancelled():
                    task.exception()
            await self._inbox.close()

    async def _follow(self) -> None:
        settings = self._settings
        retry, timeouts = settings.t5, 0
        while True:
            try:
                await self._set_up()
                retry, timeouts = settings.t5, 0
                await self._watch()
            except Unanswered as error:
                timeouts = timeouts + 1 if isinstance(error, TimedOut) else 0
                if timeouts >= _TIMEOUTS_BEFORE_RECONNECT:
                    raise LinkLost(str(error)) from None
                self._is_up, is_offline = False, isinstance(error, Aborted)
                self._link.down(str(error))
                if is_offline and settings.go_online and not await self._host.request_online():
                    self._notices.incomplete("the tool refuses S1F17; switch it online at the tool")
                await self._sleep(retry)
                retry = min(2 * retry, settings.linktest if is_offline else _LONGEST_RETRY)

    async def _set_up(self) -> None:
        await self._host.establish()
        is_first_contact = not self._memory.latest
        await self._adopt_holds()
        nothing_missed = self._settings.drain_spool and await self._inbox.drain_spool()
        if not (nothing_missed or self._is_up):
            self._lose_by_the_tools_clock()
        working = await self._set_up_reports()
        # Events flow already, so a tool that ignores the questions must not stay down for T3.
        impatience = asyncio.get_running_loop().call_later(_STATUS_SECONDS, self._go_up, nothing_missed)
        try:
            await self._set_up_alarms()
            await self._inbox.status.read(partial(self._verifier.start, working, is_first_contact))
        finally:
            impatience.cancel()
        self._is_set_up_due = False
        self._go_up(nothing_missed)

    def _lose_by_the_tools_clock(self) -> None:
        """The link dates an outage by the agent's clock. On a slow tool's timeline it began earlier."""
        last = self._link.last_contact or 0
        if last and (since := self._translator.clock.present(last, last)) < last - TOLERANCE:
            self._link.lose(self._tool, None, _OUTAGE, since=since)

    async def _set_up_reports(self) -> set[str]:
        """Gives the events that work."""
        if self._settings.listen_only:
            return set(self._translator.vocabulary.events)
        try:
            return await self._setup.run(self._host, self._notices.incomplete)
        finally:
            self._inbox.submit([])

    async def _set_up_alarms(self) -> None:
        if self._settings.listen_only:
            return
        needs_list = self._translator.vocabulary.has_unnamed_alarms
        listed = await self._inbox.status.learn_alarms() if needs_list else []
        for problem in await self._setup.enable_alarms(self._host, listed):
            self._notices.incomplete(problem)

    def _go_up(self, nothing_missed: bool) -> None:
        if not self._is_up:
            self.was_up = self._is_up = True
            self._inbox.is_backlog = False
            self._link.up(nothing_missed=nothing_missed)

    async def _adopt_holds(self) -> None:
        """The journal knows only what is on disk, so wait until no alarm is on its way there."""
        while self._translator.vocabulary.has_alarms or self._link.holds(self._tool):
            changes = self._translator.alarm_changes
            await self._link.submit([])
            if changes == self._translator.alarm_changes:
                self._translator.holds.adopt(self._link.holds(self._tool))
                return

    async def _watch(self) -> None:
        """Until set-up is due again."""
        timeouts, wait = 0, self._settings.linktest
        while True:
            await self._sleep(wait)
            if self._is_set_up_due:
                return
            try:
                await self._verify()
                if timeouts:
                    self._link.regain(self._tool, None, _UNANSWERED)
                timeouts, wait = 0, self._settings.linktest
            except TimedOut as error:
                # Even if the next answer agrees, the tool may have left that state and come back meanwhile.
                self._link.lose(self._tool, None, _UNANSWERED, since=self._link.last_contact)
                timeouts, wait = timeouts + 1, min(self._settings.t5, wait)
                if timeouts >= _TIMEOUTS_BEFORE_RECONNECT:
                    raise LinkLost(
                        f"the tool has stopped answering, {timeouts} times in a row: {error}"
                    ) from None

    async def _verify(self) -> None:
        verifier, status = self._verifier, self._inbox.status
        if not await status.read(partial(verifier.judge, False)):
            await self._host.check_online()
        if verifier.is_suspicious:
            messages = self._inbox.messages
            await asyncio.sleep(self._settings.event_delay / SECOND)
            if self._settings.drain_spool and messages == self._inbox.messages:
                await self._inbox.drain_spool()
            await status.read(partial(verifier.judge, True))
        # Linktests do not count: they are answered whatever has become of the tool's software.
        if not verifier.is_suspicious:
            self._link.heard()
        if verifier.has_corrected:
            await self._repair()

    async def _repair(self) -> None:
        """Set up again, and ever more rarely while that does not help."""
        since_last = now() - self._last_repair
        if since_last > 2 * HOUR:
            self._repairs = 0
        if since_last < self._settings.linktest * (2 ** min(self._repairs, _MOST_DOUBLINGS) - 1):
            return
        self._verifier.has_corrected = False
        await self._set_up_reports()
        await self._set_up_alarms()
        has_helped = self._setup.found_wiped and self._inbox.messages > self._messages_at_repair
        self._repairs = 0 if has_helped else self._repairs + 1
        self._last_repair, self._messages_at_repair = now(), self._inbox.messages

    async def _sleep(self, duration: int) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(duration / SECOND):
                await self._wake.wait()
        self._wake.clear()

    def _set_up_again(self) -> None:
        self._is_set_up_due = True
        self._wake.set()

    def _on_message(self, frame: Frame) -> None:
        if frame.kind in EVENT_MESSAGES:
            self._inbox.take(frame)
            return
        self._host.answer(frame)
        if frame.kind == ESTABLISH or (frame.kind == ARE_YOU_THERE and self._is_coming_online()):
            self._set_up_again()
        elif frame.kind not in ROUTINE:
            self._notices.unmatched("message", frame.name)

    def _is_coming_online(self) -> bool:
        """A tool sends S1F1 to come online, but some also send it as a heartbeat."""
        greetings, time = self._greetings, now()
        is_heartbeat = len(greetings) == greetings.maxlen and time - greetings[0] < 20 * MINUTE
        greetings.append(time)
        return not (self._is_up and is_heartbeat)

    def _remake_reports(self) -> None:
        if self._is_up and now() - self._last_remake > 5 * MINUTE:
            self._last_remake = now()
            self._setup.distrust()
            self._set_up_again()

    def _check_alarm(self) -> None:
        """While an alarm is surely set, learn whether the tool's answers show that."""
        is_unproven = not self._inbox.status.shows_set_alarms and self._alarm_checks < _MOST_ALARM_CHECKS
        if self._is_up and self._translator.holds.open and is_unproven:
            self._alarm_checks += 1
            self._wake.set()
