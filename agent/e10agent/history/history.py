"""The fleet's timelines together with the config, and whatever is derived from both."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.config.tools import Settings
from e10agent.e10.events import EntityKey, Event
from e10agent.e10.fleet import Fleet
from e10agent.e10.ledger import Period
from e10agent.e10.timeline import Timeline
from e10agent.errors import UserError
from e10agent.history.samples import Samples

Derived = TypeVar("Derived")


class History:
    def __init__(
        self, config: Config, events: Iterable[Event] = (), edges: Iterable[int | None] = ()
    ) -> None:
        """Capability is exact for periods that start and end at `edges`, if these are known beforehand."""
        self.config = config
        self.samples = Samples(lambda tool, name: name in self.settings(tool).spec_limits)
        self.samples.cut_at(*edges)
        self.fleet = Fleet(self.samples)
        self._derived: dict[Hashable, Any] = {}
        self._modules: dict[str, dict[str, Timeline]] = {}
        self._indexed = 0
        self.fleet.extend(events)

    def reconfigure(self, config: Config) -> None:
        self.config = config
        self._derived.clear()
        for timeline in self.fleet.timelines.values():
            timeline.forget_watches()

    def derived(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        """Made once for each config. It keeps itself up to date, through `Timeline.watch`."""
        if key not in self._derived:
            self._derived[key] = make()
        found: Derived = self._derived[key]
        return found

    def settings(self, tool: str) -> Settings:
        found: Settings | None = self._derived.get(("settings", tool))
        return found or self.derived(("settings", tool), lambda: self.config.settings_of(tool))

    def timeline(self, key: EntityKey) -> Timeline:
        """Of any entity that `entities` lists. It stays the same object once the entity reports."""
        return self.fleet.timeline(key)

    def modules(self, tool: str) -> dict[str, Timeline]:
        """The timelines of a tool's entities by module; the tool's own is under the empty name."""
        return self._by_tool().get(tool, {})

    def entities(self, *, live: bool = False) -> list[EntityKey]:
        """In order of name. A cluster tool is an entity even if only its modules report.

        The live view also has the configured tools that are yet to report, and lacks the retired ones.
        """
        keys, tools = set(self.fleet.timelines), self.config.tools
        for name, tool in tools.items():
            if tool.is_cluster if self.modules(name) else live:
                keys.add((name, ""))
        return sorted(key for key in keys if not (live and key[0] in tools and tools[key[0]].retired))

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
        """From the first event to the last, included."""
        timelines = self.fleet.timelines.values()
        times = [time for one in timelines for time in (one.first_time, one.last_time) if time is not None]
        times += self.horizons().values()
        return Period(min(times), max(times), closed=True) if times else None

    def horizons(self) -> dict[EntityKey, int]:
        """Of the entities whose earlier events retention has summarised."""
        return {key: one.horizon for key, one in self.fleet.timelines.items() if one.horizon}

    def _by_tool(self) -> dict[str, dict[str, Timeline]]:
        if self._indexed != len(self.fleet.timelines):
            self._indexed = len(self.fleet.timelines)
            self._modules = defaultdict(dict)
            for (tool, module), timeline in self.fleet.timelines.items():
                self._modules[tool][module] = timeline
        return self._modules
