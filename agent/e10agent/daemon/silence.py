"""Finds the tools that have sent nothing for longer than their `stale_after`."""

from collections.abc import Mapping

from e10agent.config.model import Config
from e10agent.daemon.reporters import Reporters
from e10agent.e10.contact import Signal
from e10agent.e10.events import Event

SILENCE = "silence"


class Silence:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._limits: dict[str, int | None] = {}
        self.is_watched = any(
            one.stale_after for one in (config, *config.groups.values(), *config.tools.values())
        )

    def contact_events(self, reporters: Reporters, up_since: Mapping[str, int], now: int) -> list[Event]:
        """Return the losses of contact to store.

        Silence counts only from the time at which the link came up, because a backlog may be on its way.
        """
        contact_events = []
        for tool, all_sides in reporters.by_tool.items():
            if tool not in self._limits:
                self._limits[tool] = self._config.settings_of(tool).stale_after
            if limit := self._limits[tool]:
                own = [reporter for reporter in all_sides if not reporter.mes] or all_sides
                heard = max(reporter.heard for reporter in own)
                for reporter in own:
                    if now - max(heard, up_since.get(reporter.source, now)) > limit:
                        contact_events += reporter.signal(Signal.LOSE, SILENCE, heard)
        return contact_events
