"""The fleet's timelines together with the config, and whatever is derived from both."""

import weakref
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, TypeVar

from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.config.tools import Settings
from e10agent.e10.entries import NEVER
from e10agent.e10.events import EntityKey, Event
from e10agent.e10.fleet import Fleet
from e10agent.e10.ledger import Period
from e10agent.e10.timeline import Timeline
from e10agent.e10.tool_rules import ToolRules
from e10agent.errors import UserError
from e10agent.history.samples import EntitySamples, Samples

Derived = TypeVar("Derived")


class ToolHistory(NamedTuple):
    """All that a history has of one tool."""

    timelines: dict[str, Timeline]
    samples: dict[str, EntitySamples]
    derived: dict[Hashable, Any]
    # The part of the config that shaped it.
    shape: str


class History:
    def __init__(
        self, config: Config, events: Iterable[Event] = (), edges: Iterable[int | None] = ()
    ) -> None:
        """Capability is exact for periods that start and end at `edges`, if these are known beforehand."""
        self.config = config
        # With no cycle, a history's memory is free as soon as it is dropped.
        own = weakref.proxy(self)
        self.samples = Samples(lambda tool, name: name in own.settings(tool).spec_limits)
        self.samples.cut_at(*edges)
        self.fleet = Fleet(self.samples)
        self.fleet.rules_of = lambda tool: own.rules_of(tool)
        # Tools that only reading them again can put right.
        self.outdated: set[str] = set()
        # What is derived from several tools, by its name.
        self.shared: dict[str, Any] = {}
        self._derived: dict[str, dict[Hashable, Any]] = defaultdict(dict)
        self._settings: dict[str, Settings] = {}
        self.fleet.extend(events)

    def reconfigure(self, config: Config) -> None:
        tools = [(tool, self.take(tool)) for tool in self.fleet.tools()]
        self.config, self._settings = config, {}
        self.fleet.generation += 1
        for tool, own in tools:
            self.put(tool, own)

    def take(self, tool: str) -> ToolHistory:
        timelines, sampled = self.fleet.of_tool(tool), self.samples.entities
        samples = {module: sampled[tool, module] for module in timelines if (tool, module) in sampled}
        return ToolHistory(timelines, samples, self._derived[tool], self._shape(tool))

    def put(self, tool: str, own: ToolHistory) -> None:
        """In the place of what it has of the tool. What another config has shaped is made again."""
        for module in self.fleet.of_tool(tool):
            self.samples.entities.pop((tool, module), None)
        self.samples.entities |= {(tool, module): samples for module, samples in own.samples.items()}
        self.fleet.replace(tool, own.timelines)
        self._derived[tool] = own.derived
        if {timeline.rules for timeline in own.timelines.values()} - {self.rules_of(tool)}:
            self.outdated.add(tool)
        if own.shape != self._shape(tool):
            own.derived.clear()
            for timeline in own.timelines.values():
                timeline.forget_watches()
            if any(samples.has_left_out for samples in own.samples.values()):
                self.outdated.add(tool)

    def derived(self, key: str | tuple[Any, ...], make: Callable[[], Derived]) -> Derived:
        """Made once, and kept in snapshots. It keeps itself up to date, through `Timeline.watch`.

        A key is a name, then the tool or entity, then anything else. What is under it may depend on the part
        of the config that `_shape` lists. What is under a name alone must follow `Fleet.generation` itself.
        """
        kept: dict[Any, Any] = self.shared
        if not isinstance(key, str):
            kept = self._derived[key[1] if isinstance(key[1], str) else key[1][0]]
        if key not in kept:
            kept[key] = make()
        found: Derived = kept[key]
        return found

    def evict_before(self, tool: str) -> None:
        """Whatever is derived may have a `evict_before` too, for what is soon made again."""
        for derived in self._derived[tool].values():
            if evict_before := getattr(derived, "evict_before", None):
                evict_before()

    def shared_parts(self) -> list[object]:
        """What is under a name alone may list `parts` of itself, for a snapshot to take one at a time."""
        return [part for derived in self.shared.values() for part in getattr(derived, "parts", ())]

    def settings(self, tool: str) -> Settings:
        return self._settings.get(tool) or self._settings.setdefault(tool, self.config.settings_of(tool))

    def rules_of(self, tool: str) -> ToolRules:
        config, settings = self.config, self.settings(tool)
        retired = config.tools[tool].retired_from(config.timezone) if tool in config.tools else None
        return ToolRules(config.timetable_of(settings), settings.counter_max, retired or NEVER)

    def timeline(self, key: EntityKey) -> Timeline:
        """Of any entity that `entities` lists. It stays the same object once the entity reports."""
        return self.fleet.timeline(key)

    def modules(self, tool: str) -> dict[str, Timeline]:
        """The timelines of a tool's entities by module; the tool's own is under the empty name."""
        reported = self.fleet.timelines
        return {module: one for module, one in self.fleet.of_tool(tool).items() if (tool, module) in reported}

    def entities(self, *, live: bool = False) -> list[EntityKey]:
        """In order of name. A cluster tool is an entity even if only its modules report.

        The live view also has the configured tools that are yet to report, and lacks the retired ones.
        """
        keys, tools = set(self.fleet.timelines), self.config.tools
        for name, tool in tools.items():
            if tool.is_cluster if self.modules(name) else live:
                keys.add((name, ""))
        gone = tools.keys() - self.config.tools_in_service.keys() if live else ()
        return sorted(key for key in keys if key[0] not in gone)

    def select(self, tool: str | None = None, group: str | None = None) -> list[EntityKey]:
        """The entities of a tool, of a group, or all."""
        keys = self.entities()
        for noun, wanted, name_of in (("tool", tool, str), ("group", group, self.config.group_of)):
            if wanted is not None:
                names = dict.fromkeys(name_of(key[0]) for key in keys if name_of(key[0]))
                if wanted not in names:
                    hint = nearest(wanted, names, "" if names else "there are none at all")
                    raise UserError(f"no events of the {noun} {wanted!r}; {hint}")
                keys = [key for key in keys if name_of(key[0]) == wanted]
        return keys

    def extent(self) -> Period | None:
        """From the first event to the last, included, or to the end that a user has stated for a file."""
        timelines = self.fleet.timelines.values()
        times = [time for one in timelines for time in (one.first_time, one.last_time) if time is not None]
        times += self.compactions().values()
        times += (end.time for one in timelines for end in one.coverage.ends if end.is_stated)
        return Period(min(times), max(times), closed=True) if times else None

    def compactions(self) -> dict[EntityKey, int]:
        """Of the entities whose earlier events retention has summarised."""
        return {
            key: one.compacted_before for key, one in self.fleet.timelines.items() if one.compacted_before
        }

    def summarised(self, key: EntityKey) -> range:
        """The times that retention has summarised. A cluster tool's are those of all its modules."""
        listed = None if key[1] else self.config.tools.get(key[0])
        parts = self.modules(key[0]).values() if listed and listed.is_cluster else (self.timeline(key),)
        if not (compacted_before := max((part.compacted_before or 0 for part in parts), default=0)):
            return range(0)
        return range(min(part.first_time or compacted_before for part in parts), compacted_before)

    def _shape(self, tool: str) -> str:
        settings, listed = self.settings(tool), self.config.tools.get(tool)
        layout = (listed.key_group, listed.flows) if listed and listed.is_cluster else None
        return repr((vars(settings.alarm), layout, sorted(settings.spec_limits)))
