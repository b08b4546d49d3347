"""From the lines of a host's log to events, learning the host's reports on the way."""

import contextlib
from collections.abc import Callable

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind
from e10agent.errors import BadEvent
from e10agent.mapping.gem.clock.tool_clock import TOLERANCE, Arrival
from e10agent.mapping.gem.copies import Copies
from e10agent.mapping.gem.disabled import DisabledEvents
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import EVENT_MESSAGES, Translator
from e10agent.mapping.notices import Notices
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, parts, single
from e10agent.protocols.secs.message import Message
from e10agent.protocols.sml.reader import SmlReader
from e10agent.protocols.sml.times import LogTimes
from e10agent.times import DAY, MINUTE, SECOND, format_time

_ESTABLISH, DEFINE, DEFINE_REPLY, ENABLE_EVENTS = (1, 13), (2, 33), (2, 34), (2, 37)
_SET_CLOCK, _SET_CLOCK_REPLY, _SEND_SPOOL = (2, 31), (2, 32), (6, 23)
# They only help to place events, so one that can't be read is no error.
_CONTEXT = frozenset((_ESTABLISH, _SET_CLOCK, _SET_CLOCK_REPLY, _SEND_SPOOL))
# Exceptions and further kinds of report: they may tell of a state, and are not read.
_UNREAD = frozenset(((5, 9), (5, 11), (6, 25), (6, 27)))
KINDS_READ = EVENT_MESSAGES | _CONTEXT | _UNREAD | {DEFINE, DEFINE_REPLY, ENABLE_EVENTS}
MAX_LEARNED_VARIABLES = 100_000
_DISABLED = "disabled events"


class SmlLog:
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
        self.translator = Translator(tool, config, profile, memory, notices, source)
        self.times = LogTimes(profile.log_time_format, config.zone_of(tool, profile))
        self.reader = SmlReader(self.times, KINDS_READ, profile.encoding or "utf-8")
        self.copies = Copies(memory, has_own_times=bool(self.translator.vocabulary.clock_variable))
        self._memory = memory
        self._on_bad, self._notices = on_bad, notices
        self._before_definition: dict[str, list[str]] | None = None
        # The time that the host has asked the tool to take, and when it asked.
        self._setting: tuple[object, int] | None = None
        self._spool_until = 0
        self.last_logged = 0
        self._is_at_seam = False
        self._is_followed = False
        self.disabled = DisabledEvents(self.translator.vocabulary, memory)
        self._longest_quiet = DAY
        # For the time between two files that neither covers.
        self._contact_events: list[Event] = []

    def follow(self) -> None:
        """Live, a bad message stops nothing. So one whose state can't be read must end the state before."""
        self._is_followed = True
        self.translator.tolerate_flaws()

    def begin_file(self, name: str) -> None:
        self.times.begin_file(name)
        self._is_at_seam = True

    def events(self, messages: list[Message], ceiling: int, written: int | None = None) -> list[Event]:
        """`written` is about when these lines were written, if that is known apart from the log."""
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
                events += self.translator.gaps.contact_events(Kind.LOST, _DISABLED, time, sorted(modules))
                self._memory.outdated |= modules
            if flaws:
                self._on_bad(message, "S{}F{}: {}".format(*message.kind, flaws[0]))
        return events

    def _after_unreadable(self, message: Message, ceiling: int, written: int | None) -> list[Event]:
        # Many logs mention a message in a line of its own, apart from its body.
        is_a_mention = message.item is None and not message.problem
        if is_a_mention or message.kind not in EVENT_MESSAGES:
            return []
        if not self.translator.may_tell_state(message):
            return []
        seen = 0
        with contextlib.suppress(BadEvent):
            seen = self._seen(message, written) or 0
        return self.translator.gaps.begin("unreadable message", min(seen, ceiling))

    def events_of(self, message: Message, ceiling: int, written: int | None) -> list[Event]:
        if message.kind not in KINDS_READ:
            return []
        if message.kind in _CONTEXT:
            with contextlib.suppress(BadEvent):
                self._note(message, ceiling, written)
        elif message.kind == ENABLE_EVENTS:
            with contextlib.suppress(BadEvent):
                if self.disabled.take(message.item):
                    return self.translator.gaps.begin(
                        _DISABLED, min(self._seen(message, written) or 0, ceiling)
                    )
        elif message.kind in _UNREAD:
            self._notices.unmatched("message", "S{}F{}".format(*message.kind))
        elif message.problem:
            raise BadEvent(message.problem)
        elif message.kind == DEFINE_REPLY:
            if code_of(message.item) and self._before_definition is not None:
                self._memory.reports = self._before_definition
            self._before_definition = None
        elif message.item is None:
            raise BadEvent("the message has no body in SML, XML or hexadecimal")
        elif message.kind == DEFINE:
            self._learn(message.item)
        else:
            return self._translate(message, self._seen(message, written), ceiling)
        return []

    def pass_over(self, ceid: str, seen: int) -> None:
        """An event that the profile does not list, and that need not be decoded."""
        self._continues_spool(seen)
        self._notices.unmatched("event", ceid)

    def _translate(self, message: Message, seen: int | None, ceiling: int) -> list[Event]:
        if self.copies.is_copy(message, seen):
            return []
        arrival = Arrival(seen, ceiling, is_spooled=self._continues_spool(seen))
        return [
            self.copies.told_apart(event, message)
            if (event.cycles or event.rejects) and not event.id
            else event
            for event in self.translator.translate(message, arrival)
        ]

    def _continues_spool(self, seen: int | None) -> bool:
        if seen is None or seen > self._spool_until:
            return False
        self._spool_until = seen + TOLERANCE
        return True

    def _note(self, message: Message, ceiling: int, written: int | None) -> None:
        seen = self._seen(message, written)
        if message.kind == _ESTABLISH:
            self.translator.reconnected(seen)
            self.copies.reconnected()
        elif seen is None:
            return
        elif message.kind == _SEND_SPOOL:
            self._spool_until = seen + 10 * SECOND
            self.translator.clock.expect_backlog(seen)
        elif message.kind == _SET_CLOCK:
            self._setting = (single(message.item), seen)
        elif self._setting:
            (value, asked), self._setting = self._setting, None
            if code_of(message.item) == 0 and self.translator.vocabulary.clock_variable:
                self.translator.read_clock(value, asked, ceiling)

    def _seen(self, message: Message, written: int | None) -> int | None:
        """When it was logged. A log that the tool itself writes has its clock, and the steps of that."""
        previous, memory = self.last_logged, self._memory
        if (logged := self.times.read(message.stamp, previous)) is None:
            return written
        self.last_logged = logged
        if self._is_at_seam and not self._setting:
            previous = self._cross_seam(previous, logged)
        elif previous:
            self._longest_quiet = max(self._longest_quiet, logged - previous)
        self._is_at_seam = False
        has_jumped = logged < previous - TOLERANCE or (
            message.kind == _SET_CLOCK_REPLY and logged > previous + MINUTE
        )
        if has_jumped and self._setting:
            value, asked = self._setting
            with contextlib.suppress(BadEvent):
                memory.log_shift = asked - self.translator.own_time(value, Arrival(asked, asked))
        elif logged < previous - MINUTE:
            self._notices.warn(
                f"the log's times go back from {format_time(previous)} to {format_time(logged)}; "
                "if its clock was set, the events around that are out of order"
            )
        return logged + memory.log_shift

    def _cross_seam(self, previous: int, logged: int) -> int:
        """At a file's first time. Gives the time that it follows on from."""
        start, end = format_time(logged), format_time(previous)
        if previous and logged > previous + self._longest_quiet:
            # A followed log is judged by all of its lines.
            if not self._is_followed:
                self._notices.warn(
                    f"no file covers {end} to {start}, so that time is unknown; is one missing?"
                )
                self._contact_events += self.translator.gaps.begin(
                    "no log file", previous + self._memory.log_shift
                )
        elif logged < previous - TOLERANCE or logged + self._memory.log_shift < self._memory.seen - MINUTE:
            self._notices.warn(
                f"a file begins at {start}, before the end of the last; what both hold counts once"
            )
            # What became of the clock since then does not apply.
            self._memory.forget_clock()
            self.translator.reconnected(None)
            return logged
        return previous

    def _learn(self, item: Item) -> None:
        """At once, as not every log has the reply; a refusal takes it back."""
        rows = definitions(item)
        reports = dict(self._memory.reports) if rows else {}
        vocabulary = self.translator.vocabulary
        for key, vids in rows:
            reports.pop(key, None)
            if vids and (key in vocabulary.host_reports or not vocabulary.variables.isdisjoint(vids)):
                reports[key] = [vid if vid in vocabulary.variables else "" for vid in vids]
        if sum(map(len, reports.values())) > MAX_LEARNED_VARIABLES:
            raise BadEvent(f"the reports hold more than {MAX_LEARNED_VARIABLES:,} variables")
        # A definition that is logged twice is taken back to what stood before the first.
        if reports != self._memory.reports or self._before_definition is None:
            self._before_definition, self._memory.reports = self._memory.reports, reports


def definitions(item: Item) -> list[tuple[str, list[str]]]:
    """The body of S2F33: each RPTID with its variables. No variables delete it, and no reports delete all."""
    rows = (parts(row, 2, "a report") for row in as_list(parts(item, 2, "the report definition")[1]))
    return [(id_key(rptid), [id_key(vid) for vid in as_list(content)]) for rptid, content in rows]
