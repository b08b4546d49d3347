"""From the lines of a host's log to events, learning the host's reports on the way."""

from collections.abc import Callable

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.translator import EVENT_MESSAGES, Arrival, Translator
from e10agent.sources.secs.items import Item, as_list, code_of, id_key, parts
from e10agent.sources.secs.logs.sml import Message, SmlReader
from e10agent.sources.secs.logs.sml_times import LogTimes

_ESTABLISH, _DEFINE, _DEFINE_REPLY = (1, 13), (2, 33), (2, 34)
MAX_LEARNED_VARIABLES = 100_000


class SmlLog:
    def __init__(
        self,
        tool: str,
        config: Config,
        profile: Profile,
        memory: Memory,
        on_bad: Callable[[Message, str], None],
        source: str = "",
    ) -> None:
        self.translator = Translator(tool, config, profile, memory, source)
        self._times = LogTimes(profile.log_time_format, config.zone_of(tool, profile))
        self.reader = SmlReader(self._times, EVENT_MESSAGES | {_ESTABLISH, _DEFINE, _DEFINE_REPLY})
        self._memory = memory
        self._on_bad = on_bad
        self._before_definition: dict[str, list[str]] | None = None
        self.last_logged = 0

    def events(self, messages: list[Message], ceiling: int, written: int | None = None) -> list[Event]:
        """`written` is about when these lines were written, if that is known apart from the log."""
        events = []
        for message in messages:
            try:
                events += self._events(message, ceiling, written)
            except BadEvent as error:
                self._on_bad(message, "S{}F{}: {}".format(*message.kind, error))
        return events

    def _events(self, message: Message, ceiling: int, written: int | None) -> list[Event]:
        if message.kind == _ESTABLISH:
            self.translator.reconnected()
        elif message.problem:
            raise BadEvent(message.problem)
        elif message.kind == _DEFINE_REPLY:
            if code_of(message.item) and self._before_definition is not None:
                self._memory.reports = self._before_definition
            self._before_definition = None
        elif message.item is None:
            raise BadEvent("the message has no SML body")
        elif message.kind == _DEFINE:
            self._learn(message.item)
        else:
            if message.stamp:
                written = self.last_logged = self._times.read(message.stamp, self.last_logged)
            return self.translator.translate(message.kind, message.item, Arrival(written, ceiling))
        return []

    def _learn(self, item: Item) -> None:
        """At once, as not every log has the reply; a refusal takes it back."""
        rows = as_list(parts(item, 2, "the report definition")[1])
        reports = dict(self._memory.reports) if rows else {}
        vocabulary = self.translator.vocabulary
        for row in rows:
            rptid, content = parts(row, 2, "a report")
            key, vids = id_key(rptid), [id_key(vid) for vid in as_list(content)]
            reports.pop(key, None)
            if vids and (key in vocabulary.host_reports or not vocabulary.variables.isdisjoint(vids)):
                reports[key] = [vid if vid in vocabulary.variables else "" for vid in vids]
        if sum(map(len, reports.values())) > MAX_LEARNED_VARIABLES:
            raise BadEvent(f"the reports hold more than {MAX_LEARNED_VARIABLES:,} variables")
        self._before_definition, self._memory.reports = self._memory.reports, reports
