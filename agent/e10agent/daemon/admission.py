"""The door to the journal: which events are let in, and which marks go with them."""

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
        """`stored` are the history's entities. One that was undone, voided or renamed gives up its room."""
        self.reporters.forget(self._stored - stored)
        self._stored = stored
        self.configure(self.config)

    def admit(self, events: Sequence[Event], arrival: int) -> tuple[list[Event], list[tuple[Event, str]]]:
        """The events to journal, with their marks; and those refused, with the reason."""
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
        """Raise unless all would be admitted."""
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
        """An ignored state makes no entity, yet names that send nothing else must not pile up."""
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
