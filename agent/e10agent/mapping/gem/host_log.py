"""Turns the messages in a host's log into events, using the times of the log's lines."""

import contextlib
from collections.abc import Callable

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind
from e10agent.errors import BadEvent
from e10agent.mapping.gem.clock.timeline import TOLERANCE
from e10agent.mapping.gem.clock.tool_clock import Arrival
from e10agent.mapping.gem.host_traffic import (
    DISABLED,
    KINDS_READ,
    SET_CLOCK_REPLY,
    HostTraffic,
)
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import EVENT_MESSAGES
from e10agent.mapping.notices import Notices
from e10agent.protocols.secs.message import Message
from e10agent.protocols.sml.reader import SmlReader
from e10agent.protocols.sml.times import LogTimes
from e10agent.times import DAY, MINUTE, format_time


class SmlLog(HostTraffic):
    def __init__(
        self,
        tool: str,
        config: Config,
        profile: Profile,
        memory: Memory,
        on_bad: Callable[[Message, str], None],
        notices: Notices,
        source: str = "",
    ) -> None:
        super().__init__(tool, config, profile, memory, notices, source)
        self.times = LogTimes(profile.log_time_format, config.zone_of(tool, profile))
        self.reader = SmlReader(self.times, KINDS_READ, profile.encoding or "utf-8")
        self._on_bad = on_bad
        self.last_logged = 0
        self._is_at_file_start = False
        self._is_followed = False
        self._longest_quiet = DAY
        # The contact events for the time between two files, which come before the next message's events.
        self._contact_events: list[Event] = []

    def follow(self) -> None:
        """Prepare for a live log. A bad message does not stop that, but makes the state unknown."""
        self._is_followed = True
        self.translator.tolerate_flaws()

    def begin_file(self, name: str) -> None:
        self.times.begin_file(name)
        self._is_at_file_start = True

    def events(self, messages: list[Message], ceiling: int, written: int | None = None) -> list[Event]:
        """`written` is roughly when these lines were written, if the agent saw that happen."""
        events, flaws = [], self.translator.flaws
        for message in messages:
            flaws.clear()
            found = []
            try:
                found = self.events_of(message, ceiling, written)
            except BadEvent as error:
                flaws[:] = [error]
                if self._is_followed:
                    found = self._after_unreadable(message, ceiling, written)
            events += self._contact_events + found
            self._contact_events = []
            if modules := self.disabled.unconfirmed(found):
                time = max(event.time for event in found)
                events += self.translator.gaps.contact_events(Kind.LOST, DISABLED, time, sorted(modules))
                self._memory.outdated |= modules
            if flaws:
                self._on_bad(message, "S{}F{}: {}".format(*message.kind, flaws[0]))
        return events

    def _after_unreadable(self, message: Message, ceiling: int, written: int | None) -> list[Event]:
        # Many logs mention a message in a line of its own, apart from its body.
        is_mention = message.item is None and not message.problem
        if is_mention or message.kind not in EVENT_MESSAGES:
            return []
        if not self.translator.may_tell_state(message):
            return []
        seen = 0
        with contextlib.suppress(BadEvent):
            seen = self._seen(message, written) or 0
        return self.translator.gaps.begin("unreadable message", min(seen, ceiling))

    def _seen(self, message: Message, written: int | None) -> int | None:
        """Return when the message was logged. If the tool writes the log, allow for steps of its clock."""
        previous, memory = self.last_logged, self._memory
        if (logged := self.times.read(message.stamp, previous)) is None:
            return written
        self.last_logged = logged
        if self._is_at_file_start and not self._setting:
            previous = self._join_files(previous, logged)
        elif previous:
            self._longest_quiet = max(self._longest_quiet, logged - previous)
        self._is_at_file_start = False
        has_jumped = logged < previous - TOLERANCE or (
            message.kind == SET_CLOCK_REPLY and logged > previous + MINUTE
        )
        if has_jumped and self._setting:
            value, asked = self._setting
            with contextlib.suppress(BadEvent):
                memory.log_shift = asked - self.translator.own_time(value, Arrival(asked, asked))
        elif logged < previous - MINUTE:
            self._notices.warn(
                f"the log's times go back from {format_time(previous)} to {format_time(logged)}; "
                "if its clock was set, the events around that time are out of order"
            )
        return logged + memory.log_shift

    def _join_files(self, previous: int, logged: int) -> int:
        """Check a file's first time against the last file's end. Return the time that the file follows."""
        start, end = format_time(logged), format_time(previous)
        if previous and logged > previous + self._longest_quiet:
            # For a followed log, `Silence` does this, using all of its lines.
            if not self._is_followed:
                self._notices.warn(
                    f"no file covers {end} to {start}, so that time is unknown; is one missing?"
                )
                self._contact_events += self.translator.gaps.begin(
                    "no log file", previous + self._memory.log_shift
                )
        elif logged < previous - TOLERANCE or logged + self._memory.log_shift < self._memory.seen - MINUTE:
            self._notices.warn(
                f"a file begins at {start}, before the previous file ends; what both hold counts once"
            )
            # What was learned about the clock after that time does not apply.
            self._memory.forget_clock()
            self.translator.reconnected(None)
            return logged
        return previous
