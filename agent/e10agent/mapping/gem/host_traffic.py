"""The messages between a tool and another host, as a log or a capture shows them.

The agent sets nothing up there. It learns the reports from the host's S2F33, and follows the host's other
requests that affect how events are read: S1F13, S2F31, S2F37 and S6F23.
"""

import contextlib

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.mapping.gem.clock.timeline import TOLERANCE
from e10agent.mapping.gem.clock.tool_clock import Arrival
from e10agent.mapping.gem.copies import Copies
from e10agent.mapping.gem.disabled import DisabledEvents
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import EVENT_MESSAGES, Translator
from e10agent.mapping.notices import Notices
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, parts, single
from e10agent.protocols.secs.message import Message
from e10agent.times import SECOND

ESTABLISH, DEFINE, DEFINE_REPLY, ENABLE_EVENTS = (1, 13), (2, 33), (2, 34), (2, 37)
_SET_CLOCK, SET_CLOCK_REPLY, _SEND_SPOOL = (2, 31), (2, 32), (6, 23)
# These only help to date events, so it is no error if one can't be read.
_CONTEXT = frozenset((ESTABLISH, _SET_CLOCK, SET_CLOCK_REPLY, _SEND_SPOOL))
# Exceptions and other kinds of report. They may tell of a state, but are not read.
_UNREAD = frozenset(((5, 9), (5, 11), (6, 25), (6, 27)))
KINDS_READ = EVENT_MESSAGES | _CONTEXT | _UNREAD | {DEFINE, DEFINE_REPLY, ENABLE_EVENTS}
MAX_LEARNED_VARIABLES = 100_000
DISABLED = "disabled events"


class HostTraffic:
    def __init__(
        self, tool: str, config: Config, profile: Profile, memory: Memory, notices: Notices, source: str = ""
    ) -> None:
        self.translator = Translator(tool, config, profile, memory, notices, source)
        self.copies = Copies(memory, has_own_times=bool(self.translator.vocabulary.clock_variable))
        self.disabled = DisabledEvents(self.translator.vocabulary, memory)
        self._memory, self._notices = memory, notices
        # The reports before the last S2F33, until the tool has answered it.
        self._before_definition: dict[str, list[str]] | None = None
        # The time that the host has asked the tool to set, and when it asked.
        self._setting: tuple[object, int] | None = None
        # A message that comes by this time is from the tool's spool.
        self._spool_until = 0

    def events_of(self, message: Message, ceiling: int, written: int | None) -> list[Event]:
        """Return the events in a message. `written` is its time, if that is known apart from a log's text."""
        if message.kind not in KINDS_READ:
            return []
        if message.kind in _CONTEXT:
            with contextlib.suppress(BadEvent):
                self._note(message, ceiling, written)
        elif message.kind == ENABLE_EVENTS:
            with contextlib.suppress(BadEvent):
                if self.disabled.take(message.item):
                    return self.translator.gaps.begin(
                        DISABLED, min(self._seen(message, written) or 0, ceiling)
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
        """Count an event that the profile does not list, without decoding it."""
        self._continues_spool(seen)
        self._notices.unmatched("event", ceid)

    def _translate(self, message: Message, seen: int | None, ceiling: int) -> list[Event]:
        if self.copies.is_copy(message, seen):
            return []
        arrival = Arrival(seen, ceiling, is_spooled=self._continues_spool(seen))
        return [
            self.copies.with_id_if_alike(event, message)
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
        if message.kind == ESTABLISH:
            self.translator.reconnected(seen)
            self.copies.reconnected()
        elif seen is None:
            return
        elif message.kind == _SEND_SPOOL:
            self._spool_until = seen + 10 * SECOND
            self.translator.clock.backlog.expect(seen)
        elif message.kind == _SET_CLOCK:
            self._setting = (single(message.item), seen)
        elif self._setting:
            (value, asked), self._setting = self._setting, None
            if code_of(message.item) == 0 and self.translator.vocabulary.clock_variable:
                self.translator.read_clock(value, asked, ceiling)

    def _seen(self, message: Message, written: int | None) -> int | None:
        """Return when the message was sent. A log overrides this, since its lines have times."""
        return written

    def _learn(self, item: Item) -> None:
        """Apply S2F33 at once, because not every log has the reply. A refusal undoes it."""
        rows = definitions(item)
        reports = dict(self._memory.reports) if rows else {}
        vocabulary = self.translator.vocabulary
        for key, vids in rows:
            reports.pop(key, None)
            if vids and (key in vocabulary.host_reports or not vocabulary.variables.isdisjoint(vids)):
                reports[key] = [vid if vid in vocabulary.variables else "" for vid in vids]
        if sum(map(len, reports.values())) > MAX_LEARNED_VARIABLES:
            raise BadEvent(f"the reports hold more than {MAX_LEARNED_VARIABLES:,} variables")
        # If a definition is logged twice, a refusal must restore the reports from before the first copy.
        if reports != self._memory.reports or self._before_definition is None:
            self._before_definition, self._memory.reports = self._memory.reports, reports


def definitions(item: Item) -> list[tuple[str, list[str]]]:
    """Read the body of S2F33, and return each RPTID with its variables.

    A report with no variables is deleted. An empty list of reports deletes all of them.
    """
    rows = (parts(row, 2, "a report") for row in as_list(parts(item, 2, "the report definition")[1]))
    return [(id_key(rptid), [id_key(vid) for vid in as_list(content)]) for rptid, content in rows]
