"""Decides which events may enter the journal, and adds the contact events that go with them.

Every live event passes through `admit`. An event is kept out for one of three reasons:

- Its tool is not listed, and `only_listed_tools` is set. It is dropped silently.
- It names a new entity, and `limits.discovered_entities` is reached. It is rejected.
- Retention has already summarised its time. It is rejected.

`Admission` keeps the number of *discovered* entities. These are the entities that the history or a reporter
has, and that the config does not list. An entity that is listed or already known is never rejected for the
limit. So a sender that invents names can't push out the real tools.

For example, with a limit of 2 and no listed tools, the events of A, B, C and A arrive. Those of A and B are
admitted, and that of C is rejected. If a correction then voids all events of B, `follow` lowers the count,
and the next event of C is admitted.
"""

from collections.abc import Sequence

from e10agent.config.model import Config
from e10agent.daemon.reporters import Reporter, Reporters
from e10agent.e10.events import EntityKey, Event, Kind, entity_name
from e10agent.errors import UserError
from e10agent.journal.writer import TOO_OLD, Writer

_IGNORED = Kind.IGNORED


class Admission:
    def __init__(self, config: Config, writer: Writer, reporters: Reporters) -> None:
        self.writer = writer
        self.reporters = reporters
        self._stored: set[EntityKey] = set()
        self._only_ignored: set[EntityKey] = set()
        self.configure(config)

    def configure(self, config: Config) -> None:
        self.config = config
        known = self._stored.union((reporter.tool, reporter.module) for reporter in self.reporters)
        self._discovered = sum(not config.lists(*key) for key in known)

    def follow(self, stored: set[EntityKey]) -> None:
        """Take the history's current entities. One that is gone no longer counts as discovered."""
        self.reporters.forget(self._stored - stored)
        self._stored = stored
        self.configure(self.config)

    def admit(self, events: Sequence[Event], arrival: int) -> tuple[list[Event], list[tuple[Event, str]]]:
        """Return the events to store (contact events included), and the refused ones with their reasons."""
        admitted: list[Event] = []
        refused = []
        known, config, compactions = self.reporters.by_key, self.config, self.writer.compactions
        for event in events:
            if config.only_listed_tools and event.tool not in config.tools:
                continue
            if event.kind is _IGNORED:
                admitted += [event] * self._may_store_ignored(event)
                continue
            reporter = known.get((event.tool, event.module, event.mes)) or self._discover(event)
            if reporter is None:
                refused.append((event, self._too_many(event.tool, event.module)))
                continue
            if compactions.latest and compactions.refuses(event):
                refused.append((event, TOO_OLD))
            else:
                admitted.append(event)
            admitted += reporter.hear(event, arrival)
        return admitted, refused

    def check(self, events: Sequence[Event]) -> None:
        """Raise `UserError` unless all of these events would be admitted."""
        if any(map(self.writer.compactions.refuses, events)):
            raise UserError(TOO_OLD)
        room = self.config.limits.discovered_entities - self._discovered
        for tool, module in dict.fromkeys(event[:2] for event in events):
            if self.config.only_listed_tools and tool not in self.config.tools:
                raise UserError(f"{tool!r} is not under `tools`, and `only_listed_tools` is set")
            room -= self._is_new(tool, module)
            if room < 0 and self._is_new(tool, module):
                raise UserError(self._too_many(tool, module))

    def _discover(self, event: Event) -> Reporter | None:
        tool, module = event.tool, event.module
        if self._is_new(tool, module):
            if self._discovered >= self.config.limits.discovered_entities:
                return None
            self._discovered += 1
        return self.reporters.add(Reporter(tool, module, event.mes))

    def _may_store_ignored(self, event: Event) -> bool:
        """An ignored state creates no entity, but the number of names that send only those is limited too."""
        if not self._is_new(*event[:2]):
            return True
        if len(self._only_ignored) < self.config.limits.discovered_entities:
            self._only_ignored.add(event[:2])
        return event[:2] in self._only_ignored

    def _is_new(self, tool: str, module: str) -> bool:
        known = any((tool, module, mes) in self.reporters.by_key for mes in (False, True))
        return not (known or (tool, module) in self._stored or self.config.lists(tool, module))

    def _too_many(self, tool: str, module: str) -> str:
        limit = self.config.limits.discovered_entities
        return f"{entity_name(tool, module)!r} would pass `limits.discovered_entities`, which is {limit}"
