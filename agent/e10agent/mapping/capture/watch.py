"""Follows one tool in a capture, and decides which of its time is known.

`HostTraffic` reads the messages, as it does for a host's log. A capture shows more than a log: TCP proves
that no byte is missing. So each message from the tool confirms the time up to it, even a reply to a linktest.

A watch keeps the time of that last confirmation, and what the host is still waiting for. Everything is in
`WatchMemory`. These signs make the tool unknown from the last confirmation until its next state:

    a hole in what the tool sent          a message that can't be read
    the end of the connection             the tool going offline
    a linktest that is answered late      a question that is not answered

These signs do the same, but can be taken back:

    silence                               if the stream goes on with no byte missing
    disabled events                       if the host enables them again within its set-up

These invariants hold:

- Times never go back, and they come from the capture. So reading it later gives the same history.
- Only one connection is followed at a time, and a new one always starts with a gap.

Example: an event says PRD at 08:00, and the tool answers a linktest at 08:10. The tool's next bytes are
missing from the capture. An event says SBY at 08:30. The tool was productive until 08:10, is unknown until
08:30, and is in standby from then on.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind
from e10agent.errors import BadEvent
from e10agent.mapping.gem.alarms import Hold
from e10agent.mapping.gem.clock.timeline import TOLERANCE
from e10agent.mapping.gem.expected_values import StoredValue
from e10agent.mapping.gem.host_traffic import (
    DEFINE,
    DEFINE_REPLY,
    DISABLED,
    ENABLE_EVENTS,
    ESTABLISH,
    KINDS_READ,
    HostTraffic,
)
from e10agent.mapping.gem.known_time import Knowledge, KnownTime
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.reports import REPORT, event_in
from e10agent.mapping.gem.translator import EVENT_MESSAGES, ReportMissing
from e10agent.mapping.gem.verification.overheard import OverheardAnswers, Questions
from e10agent.mapping.notices import Notices
from e10agent.protocols.hsms.frames import Frame, SType
from e10agent.protocols.pcap.reassembly import Break
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, parts
from e10agent.protocols.secs.message import Message
from e10agent.protocols.secs.transport import decode_message
from e10agent.times import MINUTE, SECOND, format_time

ASK_STATUS, STATUS = (1, 3), (1, 4)
_ARE_YOU_THERE, _OFFLINE_REPLY, _ABORT = (1, 1), (1, 16), (1, 0)
READ = KINDS_READ | {ASK_STATUS, STATUS, _OFFLINE_REPLY, _ABORT}

# If a tool takes longer to answer a linktest, it was out of reach, and its messages were delayed.
_LONGEST_ANSWER = 10 * SECOND
# The usual T3. A tool whose software hangs still answers linktests, but does not answer S1F1 or S1F3.
_LONGEST_REPLY = 45 * SECOND
# Hosts disable all events while they set up their reports.
_LONGEST_SET_UP = 10 * SECOND
# While all events are disabled, a state is known only if the host asks again within this time.
_LONGEST_POLL = 3 * MINUTE
_SILENCE = "silent capture"


@dataclass(slots=True)
class WatchMemory:
    """This is stored in the source's cursor, so the fields keep their names."""

    # The interpreter's `Memory`, as JSON.
    messages: str = ""
    # The expected values. The key keeps its stored name.
    beliefs: list[StoredValue] = field(default_factory=list)
    doubted: list[Hold] = field(default_factory=list)
    knowledge: Knowledge = field(default_factory=Knowledge)
    questions: Questions = field(default_factory=Questions)
    # The number of the connection that is followed, and whether that is still open.
    connection: int = 0
    is_connected: bool = False
    # The time of the latest message from either side, and of the latest from the tool.
    seen: int = 0
    heard: int = 0
    # The time of the last confirmation, on the tool's timeline. The key keeps its stored name.
    vouched: int = 0
    is_silent: bool = False
    # Since when a linktest of the host's has had no answer, and since when events are disabled.
    tested: int = 0
    disabled: int = 0
    # When the host asked a question (S1F1 or S1F3), if the tool has sent only linktests since.
    asked: int = 0
    # Whether the host has disabled all the events that tell a state.
    is_mute: bool = False
    # The S2F33 messages that have no reply yet, by system bytes, and the layouts before the first.
    defining: list[int] = field(default_factory=list)
    reports_before: dict[str, list[str]] = field(default_factory=dict)


class Watch:
    def __init__(
        self,
        tool: str,
        config: Config,
        profile: Profile,
        memory: WatchMemory,
        notices: Notices,
        on_bad: Callable[[Frame, int, BadEvent], None],
        source: str = "",
    ) -> None:
        self.memory, self._notices, self._on_bad = memory, notices, on_bad
        self._messages, self._encoding = Memory.load(memory.messages), profile.encoding or "utf-8"
        self._traffic = HostTraffic(tool, config, profile, self._messages, notices, source)
        self.translator = translator = self._traffic.translator
        translator.tolerate_flaws()
        translator.expected_values.restore(memory.beliefs)
        self._known = KnownTime(translator.gaps, memory.knowledge, translator.holds)
        self._answers = OverheardAnswers(memory.questions, translator, self._known, notices)
        self._state_events = {ceid for ceid, one in translator.vocabulary.events.items() if one.tells_state}
        self.holes = self.reports = 0

    @property
    def is_in_contact(self) -> bool:
        return self.memory.is_connected and not self.memory.is_silent

    def saved(self) -> WatchMemory:
        memory, translator = self.memory, self.translator
        memory.messages, memory.beliefs = self._messages.dump(), translator.expected_values.stored()
        memory.doubted = sorted(translator.holds.doubted)
        return memory

    def connect(self, number: int, time: int, ceiling: int) -> list[Event]:
        """Start to follow another connection."""
        memory, contact_events = self.memory, self._end("new connection")
        memory.connection, memory.is_connected, memory.defining = number, True, []
        memory.questions.open.clear()
        # The capture may lack the S1F13 that marks a new connection, so supply one.
        opening = Message(ESTABLISH)
        return contact_events + self._traffic.events_of(opening, ceiling, max(time, memory.seen))

    def note_second_connection(self, conversation: str) -> None:
        self._notices.warn(f"two connections have the tool's address at once; ignoring {conversation}")

    def fall_silent(self) -> list[Event]:
        """Nothing has come for a long time. This is taken back if the stream goes on with no hole."""
        self.memory.is_silent = True
        return self._suspect(_SILENCE) if self.memory.knowledge.confirmed else []

    def hear(self, time: int, is_from_tool: bool, what: Frame | Break, ceiling: int) -> list[Event]:
        memory = self.memory
        if isinstance(what, Break):
            return self._break(time, is_from_tool, what, ceiling)
        if time < memory.seen - 10 * TOLERANCE:
            self._notices.warn(
                f"the capture's times go back from {format_time(memory.seen)} to {format_time(time)}; "
                "until they catch up, messages count at the later time"
            )
        seen = memory.seen = max(time, memory.seen)
        events = self._contact(seen) if is_from_tool else []
        if not what.stype:
            if is_from_tool:
                memory.asked = 0
            elif what.kind in (_ARE_YOU_THERE, ASK_STATUS) and what.wants_reply:
                memory.asked = memory.asked or seen
            if what.kind in READ:
                events += self._message(what, is_from_tool, seen, ceiling)
        elif what.stype in (SType.SEPARATE_REQ, SType.DESELECT_REQ):
            return events + self._break(seen, is_from_tool, Break.CLOSED, ceiling)
        elif what.stype == SType.LINKTEST_REQ and not is_from_tool:
            memory.tested = memory.tested or seen
        if is_from_tool:
            self._confirm(seen, ceiling)
        return events

    def _contact(self, seen: int) -> list[Event]:
        memory, contact_events = self.memory, []
        if memory.tested and seen - memory.tested > _LONGEST_ANSWER:
            contact_events = self._gap("unanswered linktest")
        elif memory.is_silent:
            contact_events = self._known.revoke(_SILENCE)
        if memory.asked and seen - memory.asked > _LONGEST_REPLY:
            memory.vouched = self.translator.present(memory.asked, memory.asked)
            contact_events += self._gap("unanswered question")
        if memory.is_mute:
            due = self.translator.present(seen, seen) - _LONGEST_POLL
            if unasked := [module for module, time in memory.knowledge.confirmed.items() if time < due]:
                contact_events += self._estimated(self._known.suspect(DISABLED, 0, unasked))
        memory.tested, memory.is_silent = 0, False
        return contact_events

    def _confirm(self, seen: int, ceiling: int) -> None:
        self.memory.heard = min(seen, ceiling)
        self.memory.vouched = self.translator.present(seen, ceiling)

    def _break(self, time: int, is_from_tool: bool, what: Break, ceiling: int) -> list[Event]:
        memory = self.memory
        if what is Break.HOLE:
            # The host sends no states. If the hole hides a report's definition, the tool's reply shows that.
            if not is_from_tool:
                return []
            self.holes += 1
            memory.questions.open.clear()
            return self._gap("hole in the capture")
        if what is Break.CLOSED and memory.is_connected and not memory.tested:
            contact_events = self._contact(seen := max(time, memory.seen))
            self._confirm(seen, ceiling)
            return contact_events + self._end("closed connection")
        return self._end("end of the connection")

    def _end(self, why: str) -> list[Event]:
        self.memory.is_connected = False
        return self._gap(why)

    def _gap(self, why: str) -> list[Event]:
        self.translator.expected_values.forget()
        self.memory.tested = self.memory.disabled = self.memory.asked = 0
        return self._estimated(self._known.gap(why, self.memory.vouched))

    def _suspect(self, why: str) -> list[Event]:
        return self._estimated(self._known.suspect(why, self.memory.vouched))

    def _estimated(self, contact_events: list[Event]) -> list[Event]:
        """If the tool's clock turns out to be slow, these contact events must move with the other events."""
        self.translator.clock.note_estimated(contact_events)
        return contact_events

    def _message(self, frame: Frame, is_from_tool: bool, seen: int, ceiling: int) -> list[Event]:
        ceid = event_in(frame.body) if frame.kind == REPORT else None
        if ceid and ceid not in self.translator.vocabulary.events:
            self._traffic.pass_over(ceid, seen)
            return []
        try:
            events = self._read(
                decode_message(frame, self._encoding), frame.system, is_from_tool, seen, ceiling
            )
        except BadEvent as error:
            if frame.kind == DEFINE:
                self._messages.reports = {}
            elif frame.kind not in EVENT_MESSAGES:
                self._notices.warn(f"{frame.name} can't be read: {error}")
                return []
            self._on_bad(frame, seen, error)
            why = "unknown report" if isinstance(error, ReportMissing) else "unreadable message"
            return self._gap(why) if is_from_tool else []
        if frame.kind in EVENT_MESSAGES and self.translator.flaws:
            self._on_bad(frame, seen, self.translator.flaws[0])
        if events:
            events += self._estimated(self._known.hear(events, self.translator.present(seen, ceiling)))
        if frame.kind in EVENT_MESSAGES and (modules := self._traffic.disabled.unconfirmed(events)):
            events += self._estimated(self._known.suspect("a disabled event", 0, modules))
        return events

    def _read(
        self, message: Message, system: int, is_from_tool: bool, seen: int, ceiling: int
    ) -> list[Event]:
        kind, item, memory = message.kind, message.item, self.memory
        if kind in EVENT_MESSAGES:
            self.translator.flaws.clear()
            events = self._traffic.events_of(message, ceiling, seen)
            self.reports += any(event.kind is not Kind.LOST for event in events)
            memory.is_mute = memory.is_mute and not any(event.kind is Kind.STATE for event in events)
            return self._answers.take_events(events, seen) + events
        if kind == ASK_STATUS:
            self._answers.take_question(system, item, seen)
        elif kind == STATUS:
            return self._answers.take_answer(system, item, seen, ceiling)
        elif kind == ENABLE_EVENTS:
            return self._enable(item, seen, ceiling)
        elif kind in (_ABORT, _OFFLINE_REPLY):
            is_offline = is_from_tool and not code_of(item)
            return self._gap("offline tool") if is_offline else []
        elif kind == DEFINE_REPLY:
            self._settle_definition(system, is_accepted=not code_of(item))
        else:
            if kind == DEFINE:
                memory.reports_before = memory.reports_before if memory.defining else self._messages.reports
                memory.defining = [*memory.defining[-999:], system]
            return self._traffic.events_of(message, ceiling, seen)
        return []

    def _settle_definition(self, system: int, *, is_accepted: bool) -> None:
        defining = self.memory.defining
        if not is_accepted and defining == [system]:
            self._messages.reports = self.memory.reports_before
        elif is_accepted != (system in defining) and self._messages.reports:
            self._notices.warn(
                "the host changed its reports, and the capture missed that; "
                "only the profile's `reports` are known now"
            )
            self._messages.reports = {}
        with contextlib.suppress(ValueError):
            defining.remove(system)
        if not defining:
            self.memory.reports_before = {}

    def _enable(self, item: Item, seen: int, ceiling: int) -> list[Event]:
        """Take S2F37. A tool whose events are disabled still answers linktests, which confirm no state."""
        memory = self.memory
        self._traffic.disabled.take(item)
        is_enabled, listed = parts(item, 2, "the list of events")
        ceids = {id_key(ceid) for ceid in as_list(listed)}
        if ceids and ceids.isdisjoint(self._state_events):
            return []
        are_all = bool(self._state_events) and (not ceids or ceids >= self._state_events)
        memory.is_mute = not code_of(is_enabled) and (memory.is_mute or are_all)
        if code_of(is_enabled):
            since, memory.disabled = memory.disabled, 0
            return self._known.revoke(DISABLED) if since and seen - since <= _LONGEST_SET_UP else []
        if memory.disabled and not memory.knowledge.confirmed:
            return []
        contact_events = self._contact(seen)
        memory.disabled = seen
        self._confirm(seen, ceiling)
        return contact_events + self._suspect(DISABLED)
