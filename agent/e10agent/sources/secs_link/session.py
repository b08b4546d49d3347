"""One connection to a tool, from S1F13 to its end.

A session goes through three stages, and returns to the first whenever the set-up may have been undone:

1. Set-up. It drains the spool if asked to, defines and links the reports, and enables events and alarms.
2. The current state. It asks for the state and the alarms, and the source is then up.
3. Checks. At each linktest interval it asks again. `AskedAnswers` compares the answers with the tool's
   messages, and `Upkeep` checks that the set-up is still in place.

Event reports and alarms go to the `Inbox` in every stage. The session itself keeps whether the source is up,
whether a set-up is due, and when the events were last known to be enabled. These invariants hold:

- Time is known only as far as it is confirmed. An entity is confirmed by an answer that agrees. If it has no
  state variable, it is confirmed by all of its events being enabled.
- A reply to a linktest confirms nothing, because a tool whose software hangs still sends it.
- Any sign of a missed message makes the time since the last confirmation unknown.
- An outage counts as known only if the spool held every message of that time.

Example: the check at 08:00:00 passes. At 08:00:10 another host disables the tool's events. The check at
08:00:30 finds that, so the tool is unknown from 08:00:00. The session runs the set-up again, and the tool's
answer gives the state from then on.
"""

import asyncio
import contextlib
from collections import deque
from functools import partial

from e10agent.clock import now
from e10agent.config.secs import SecsLink
from e10agent.mapping.gem.answers import Answer
from e10agent.mapping.gem.clock.timeline import TOLERANCE
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import EVENT_MESSAGES, Translator
from e10agent.protocols.secs.errors import Aborted, LinkLost, TimedOut, Unanswered
from e10agent.protocols.secs.transport import RawMessage
from e10agent.sources.contract import Link
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_link.host import ARE_YOU_THERE, ESTABLISH, ROUTINE, Host
from e10agent.sources.secs_link.inbox import Inbox
from e10agent.sources.secs_link.setup import Setup
from e10agent.sources.secs_link.upkeep import Upkeep
from e10agent.times import MINUTE, SECOND

_LONGEST_RETRY = MINUTE
_TIMEOUTS_BEFORE_RECONNECT = 3
_UNANSWERED = "unanswered question"
_UNREADABLE, _DAMAGED = "unreadable message", "changed set-up"
_OUTAGE = "outage, by the tool's clock"
_STATUS_SECONDS = 1
_EXTRA_SET_UP_EVERY = 5 * MINUTE
_MAX_ALARM_CHECKS = 5


class Session:
    def __init__(
        self,
        tool: str,
        settings: SecsLink,
        host: Host,
        link: Link,
        memory: Memory,
        translator: Translator,
        notices: LiveNotices,
        *,
        has_stale_after: bool,
    ) -> None:
        self._tool, self._settings, self._link, self._memory = tool, settings, link, memory
        self._host, self._translator, self._notices = host, translator, notices
        self._has_stale_after = has_stale_after
        self.connection = host.connection
        self.was_up = self._is_up = self._is_set_up_due = False
        self._wake = asyncio.Event()
        self._s1f1_times: deque[int] = deque(maxlen=3)
        self._last_extra_set_up = self._alarm_checks = 0
        # When the events were last known to be enabled, on the tool's timeline.
        self._checked = 0
        self._inbox = Inbox(host, link, memory, translator, notices)
        self._answers = self._inbox.answers
        save = partial(self._inbox.submit, [])
        self._setup = Setup(host, settings, translator.vocabulary, memory, save, notices.incomplete)
        self._upkeep = Upkeep(self._setup, translator.vocabulary, memory, self._repair)
        self._inbox.on_report_missing, self._inbox.on_alarm = self._on_report_missing, self._check_alarm
        self._inbox.on_state_missed = self._on_state_missed
        self.connection.on_message = self._on_message

    async def run(self) -> None:
        """Run until the connection is gone, and then raise `LinkLost`."""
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
                self._translator.gaps.doubt_states()
                if is_offline and settings.go_online and not await self._host.request_online():
                    self._notices.incomplete("the tool refuses S1F17; switch it online at the tool")
                await self._sleep(retry)
                retry = min(2 * retry, settings.linktest if is_offline else _LONGEST_RETRY)

    async def _set_up(self) -> None:
        await self._host.establish()
        is_first_contact = not self._memory.latest
        await self._adopt_holds()
        nothing_missed, enabled = await self._drain_spool()
        if not (nothing_missed or self._is_up):
            self._lose_by_the_tools_clock()
        working = await self._set_up_events()
        # A spool holds only what was enabled, and only the reports that were defined.
        if nothing_missed and (self._setup.has_defined or not (enabled is None or working <= enabled)):
            nothing_missed = False
            if not self._is_up:
                self._lose_by_the_tools_clock()
        # Events are already arriving. So if the tool ignores these questions, do not stay down until T3.
        up_timer = asyncio.get_running_loop().call_later(_STATUS_SECONDS, self._go_up, nothing_missed)
        try:
            await self._set_up_alarms()
            await self._find_alarms_variable()
            await self._inbox.status.read(partial(self._start_checks, working, is_first_contact))
        finally:
            up_timer.cancel()
        self._is_set_up_due, self._checked = False, self._present()
        self._wake.clear()
        self._go_up(nothing_missed)

    async def _drain_spool(self) -> tuple[bool, set[str] | None]:
        """Return whether the spool was complete, and which events were enabled, if the tool tells that."""
        if not self._settings.drain_spool:
            return False, None
        has_overflowed = await self._setup.lookups.has_spool_overflowed()
        is_whole = await self._inbox.drain_spool() and not has_overflowed
        return is_whole, await self._setup.lookups.enabled_events() if is_whole else None

    def _lose_by_the_tools_clock(self) -> None:
        """The daemon dates an outage by the agent's clock. On a slow tool's timeline it began earlier."""
        last = self._link.last_contact or 0
        if last and (since := self._translator.present(last, last)) < last - TOLERANCE:
            self._link.lose(self._tool, None, _OUTAGE, since=since)

    async def _set_up_events(self) -> set[str]:
        """Return the events that work."""
        if self._settings.listen_only:
            await self._setup.reports.forget_replaced()
            return set(self._translator.vocabulary.events)
        await self._setup.set_up_events()
        return self._setup.events

    async def _set_up_alarms(self) -> None:
        if not self._settings.listen_only:
            needs_list = self._translator.vocabulary.has_unnamed_alarms
            await self._setup.set_up_alarms(await self._inbox.status.learn_alarms() if needs_list else [])

    async def _find_alarms_variable(self) -> None:
        vocabulary = self._translator.vocabulary
        is_wanted = vocabulary.has_alarms and not vocabulary.alarms_set
        if is_wanted and (vid := await self._setup.lookups.alarms_set_variable()):
            self._answers.alarm_list.variable = vocabulary.key(vid)

    async def _repair(self) -> None:
        await self._set_up_events()
        await self._set_up_alarms()

    def _go_up(self, nothing_missed: bool) -> None:
        if not self._is_up:
            self.was_up = self._is_up = True
            self._inbox.is_backlog = False
            self._link.up(nothing_missed=nothing_missed)

    async def _adopt_holds(self) -> None:
        """Take over the journal's holds. First wait until no alarm is still on its way to the disk."""
        while self._translator.vocabulary.has_alarms or self._link.holds(self._tool):
            changes = self._translator.alarm_changes
            await self._link.submit([])
            if changes == self._translator.alarm_changes:
                self._translator.holds.adopt(self._link.holds(self._tool))
                return

    async def _watch(self) -> None:
        """Check the tool at each linktest interval, until a set-up is due again."""
        timeouts, wait = 0, self._settings.linktest
        while True:
            await self._sleep(wait)
            if self._is_set_up_due:
                return
            try:
                await self._verify()
                for module in self._answers.answered_for if timeouts else ():
                    self._link.regain(self._tool, module, _UNANSWERED)
                    self._memory.outdated.discard(module)
                timeouts, wait = 0, self._settings.linktest
            except TimedOut as error:
                # Even if the next answer agrees, the tool may have left that state and come back meanwhile.
                last = self._link.last_contact or 0
                self._lose(_UNANSWERED, self._translator.present(last, last))
                timeouts, wait = timeouts + 1, min(self._settings.t5, wait)
                if timeouts >= _TIMEOUTS_BEFORE_RECONNECT:
                    raise LinkLost(
                        f"the tool has stopped answering, {timeouts} times in a row: {error}"
                    ) from None

    async def _verify(self) -> None:
        answers, status = self._answers, self._inbox.status
        if not await status.read(partial(self._check, False)):
            await self._host.check_online()
        if answers.is_suspicious:
            messages = self._inbox.messages
            await asyncio.sleep(self._settings.event_delay / SECOND)
            if self._settings.drain_spool and messages == self._inbox.messages:
                await self._inbox.drain_spool()
            await status.read(partial(self._check, True))
        await self._confirm_events()
        if not answers.is_suspicious:
            self._link.heard()
        if answers.has_corrected:
            answers.has_corrected = False
            self._set_up_again_if_allowed()

    async def _confirm_events(self) -> None:
        began = self._present()
        if self._settings.listen_only:
            self._lose_unconfirmed(await self._setup.lookups.enabled_events() or set())
        elif damage := await self._upkeep.find_damage():
            consequence = ", so the time since the last check is unknown" if damage.hides_state else ""
            self._notices.warn(
                f"another host or a restart of the tool has {damage.description}{consequence}. "
                "The agent sets it up again"
            )
            if damage.hides_state:
                self._lose(_DAMAGED, self._checked)
            self._set_up_again()
        else:
            self._lose_unconfirmed(self._upkeep.confirmed_events)
        self._checked = began

    def _lose_unconfirmed(self, enabled: set[str]) -> None:
        # With `stale_after`, the user has said how long a state may last without an event.
        if not self._has_stale_after:
            self._answers.lose_unconfirmed(enabled, self._checked)

    def _start_checks(self, working: set[str], is_first: bool, answer: Answer) -> None:
        self._inbox.flush()
        self._answers.start(answer, working, is_first=is_first, had_messages=bool(self._inbox.messages))

    def _check(self, is_repeated: bool, answer: Answer) -> None:
        is_busy = self._inbox.is_busy
        self._inbox.flush()
        self._answers.check(answer, is_repeated=is_repeated, is_busy=is_busy)

    def _lose(self, why: str, since: int) -> None:
        self._link.lose(self._tool, None, why, since=since)
        self._translator.gaps.doubt_states()

    def _present(self) -> int:
        seen = now()
        return self._translator.present(seen, seen)

    async def _sleep(self, duration: int) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(duration / SECOND):
                await self._wake.wait()
        self._wake.clear()

    def _set_up_again(self) -> None:
        self._is_set_up_due = True
        self._wake.set()

    def _on_message(self, raw: RawMessage) -> None:
        if raw.kind in EVENT_MESSAGES:
            self._inbox.take(raw)
            return
        self._host.answer(raw)
        if raw.kind == ESTABLISH or (raw.kind == ARE_YOU_THERE and self._is_coming_online()):
            if self._is_up:
                # The tool has been offline or restarted, and sent no events meanwhile.
                self._answers.lose_events(self._translator.vocabulary.events, self._checked)
            self._set_up_again()
        elif raw.kind not in ROUTINE:
            self._notices.unmatched("message", raw.name)

    def _is_coming_online(self) -> bool:
        """A tool sends S1F1 to come online, but some also send it as a heartbeat."""
        times, time = self._s1f1_times, now()
        is_heartbeat = len(times) == times.maxlen and time - times[0] < 20 * MINUTE
        times.append(time)
        return not (self._is_up and is_heartbeat)

    def _on_state_missed(self) -> None:
        self._lose(_UNREADABLE, self._present())
        # With no expected value, the next answer is taken as the state.
        self._translator.expected_values.forget()
        if self._is_up:
            self._wake.set()

    def _on_report_missing(self, rptid: str) -> None:
        self._setup.suspect(rptid)
        self._set_up_again_if_allowed()

    def _set_up_again_if_allowed(self) -> None:
        """Repair a fault that `Upkeep` may not see. This is done rarely, because a set-up may not help."""
        if (
            self._is_up
            and not self._settings.listen_only
            and now() - self._last_extra_set_up > _EXTRA_SET_UP_EVERY
        ):
            self._last_extra_set_up = now()
            self._set_up_again()

    def _check_alarm(self) -> None:
        """Ask at once while an alarm is known to be set, to learn whether the tool's answers show it."""
        is_unproven = not self._answers.alarm_list.shows_set_alarms and self._alarm_checks < _MAX_ALARM_CHECKS
        if self._is_up and self._translator.holds.open and is_unproven:
            self._alarm_checks += 1
            self._wake.set()
