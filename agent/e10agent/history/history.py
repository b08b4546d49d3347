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
    """Everything that a history has about one tool."""

    timelines: dict[str, Timeline]
    samples: dict[str, EntitySamples]
    derived: dict[Hashable, Any]
    # The part of the config on which the derived objects depend, as text.
    shape: str


class History:
    def __init__(
        self, config: Config, events: Iterable[Event] = (), edges: Iterable[int | None] = ()
    ) -> None:
        """Process capability is exact for the periods that start and end at one of the `edges`."""
        self.config = config
        # A weak reference avoids a cycle, so that a history's memory is freed as soon as it is dropped.
        own = weakref.proxy(self)
        self.samples = Samples(lambda tool, name: name in own.settings(tool).spec_limits, edges)
        self.fleet = Fleet(self.samples)
        self.fleet.rules_of = lambda tool: own.rules_of(tool)
        # The tools that must be read again from the journal.
        self.outdated: set[str] = set()
        # The objects that are derived from several tools, by name.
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
        """Replace a tool's history. Whatever was derived under a different config is dropped."""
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
        """Return the derived object for `key`, and call `make` if there is none yet. Snapshots keep these
        objects.

        The object must keep itself up to date, through `Timeline.watch`.

        For one tool, the key is a tuple: a name, the tool or entity, and anything else. The object may depend
        on the part of the config that `_shape` lists. For several tools, the key is only a name, and the
        object must follow `Fleet.generation` itself.
        """
        kept: dict[Any, Any] = self.shared
        if not isinstance(key, str):
            kept = self._derived[key[1] if isinstance(key[1], str) else key[1][0]]
        if key not in kept:
            kept[key] = make()
        found: Derived = kept[key]
        return found

    def drop_caches(self, tool: str) -> None:
        """Call `drop_caches` on each of the tool's derived objects that has such a method."""
        for derived in self._derived[tool].values():
            if drop_caches := getattr(derived, "drop_caches", None):
                drop_caches()

    def shared_parts(self) -> list[object]:
        """Return the `parts` of the shared objects, so that a snapshot can pack them one at a time."""
        return [part for derived in self.shared.values() for part in getattr(derived, "parts", ())]

    def settings(self, tool: str) -> Settings:
        return self._settings.get(tool) or self._settings.setdefault(tool, self.config.settings_of(tool))

    def rules_of(self, tool: str) -> ToolRules:
        config, settings = self.config, self.settings(tool)
        retired = config.tools[tool].retired_from(config.timezone) if tool in config.tools else None
        return ToolRules(config.timetable_of(settings), settings.counter_max, retired or NEVER)

    def timeline(self, key: EntityKey) -> Timeline:
        """Return the timeline of any entity that `entities` lists. It stays the same object once
        it reports."""
        return self.fleet.timeline(key)

    def modules(self, tool: str) -> dict[str, Timeline]:
        """Return the timelines of a tool's entities that have reported, by module. The tool's own is under
        ""."""
        reported = self.fleet.timelines
        return {module: one for module, one in self.fleet.of_tool(tool).items() if (tool, module) in reported}

    def entities(self, *, live: bool = False) -> list[EntityKey]:
        """Return the sorted entities. A cluster tool is an entity even if only its modules report.

        With `live`, the configured tools that have not reported yet are added, and retired tools are left
        out.
        """
        keys, tools = set(self.fleet.timelines), self.config.tools
        for name, tool in tools.items():
            if tool.is_cluster if self.modules(name) else live:
                keys.add((name, ""))
        gone = tools.keys() - self.config.tools_in_service.keys() if live else ()
        return sorted(key for key in keys if key[0] not in gone)

    def select(self, tool: str | None = None, group: str | None = None) -> list[EntityKey]:
        """Return the entities of one tool, of one group, or of the whole fleet."""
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
        """Return the period from the first event to the last, or to the end that a user stated for a file."""
        timelines = self.fleet.timelines.values()
        times = [time for one in timelines for time in (one.first_time, one.last_time) if time is not None]
        times += self.compactions().values()
        times += (end.time for one in timelines for end in one.coverage.ends if end.is_stated)
        return Period(min(times), max(times), closed=True) if times else None

    def compactions(self) -> dict[EntityKey, int]:
        """Return the end of the summary of each entity that retention has summarised."""
        return {
            key: one.compacted_before for key, one in self.fleet.timelines.items() if one.compacted_before
        }

    def summarised(self, key: EntityKey) -> range:
        """Return the time that retention has summarised. For a cluster tool, it covers all of its modules."""
        listed = None if key[1] else self.config.tools.get(key[0])
        parts = self.modules(key[0]).values() if listed and listed.is_cluster else (self.timeline(key),)
        if not (compacted_before := max((part.compacted_before or 0 for part in parts), default=0)):
            return range(0)
        return range(min(part.first_time or compacted_before for part in parts), compacted_before)

    def _shape(self, tool: str) -> str:
        settings, listed = self.settings(tool), self.config.tools.get(tool)
        layout = (listed.key_group, listed.flows) if listed and listed.is_cluster else None
        return repr((vars(settings.alarm), layout, sorted(settings.spec_limits)))
