"""The whole config file."""

import os
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from e10agent.clock import now
from e10agent.config.base import (
    Address,
    Duration,
    ListenAddress,
    Location,
    Mistake,
    OneOrMore,
    RelativePath,
    Section,
    Share,
    Zone,
    sources_in,
)
from e10agent.config.capture import Capture, check_addresses
from e10agent.config.hints import nearest
from e10agent.config.mqtt import Broker
from e10agent.config.profile import Profile
from e10agent.config.reader import Document, read_yaml
from e10agent.config.ready import ProfileFile, ready_files, ready_profile
from e10agent.config.service import Limits, Log, Web
from e10agent.config.shifts import Shifts, WeekStart, check_worked, week_of, worked
from e10agent.config.tools import Settings, Tool
from e10agent.e10.shifts import Calendar
from e10agent.e10.timetable import Timetable
from e10agent.errors import UserError
from e10agent.text import composed
from e10agent.times import HOUR, parse_duration

FigureGroup = Literal[
    "sums",
    "reliability",
    "bounds",
    "availability",
    "maintainability",
    "utilization",
    "trend",
    "cluster",
    "targets",
    "risk",
    "capability",
    "oee",
]


def _window(spelling: str) -> str:
    if spelling != "all" and parse_duration(spelling) <= 0:
        raise ValueError("a window must be longer than zero")
    return spelling


def _trend_test_level(level: float) -> float:
    if round(level, 9) not in (0.9, 0.95, 0.99):
        raise ValueError("E10's trend test has only the levels 0.9, 0.95 and 0.99")
    return round(level, 9)


class Metrics(Section):
    exclude: Annotated[tuple[FigureGroup, ...], OneOrMore] = ()


class Risk(Section):
    bands_from: Literal["zero", "minimum"] = "zero"


class Config(Settings):
    database: RelativePath = Field(Path("e10.db"), validate_default=True)
    """The file that holds the journal of events. It must be on a local disk."""
    listen: ListenAddress = Address("127.0.0.1", 19010)
    """The address of the status page, /metrics and the API."""
    timezone: Zone = UTC
    """The time zone of times that have no offset."""
    week_start: WeekStart = (0, 0)
    """The day, and the time of day, at which the work week starts."""
    shifts: Shifts = Field(default_factory=dict)
    """Each shift's name, with a start such as 06:00 or a range such as 06:00-14:00."""
    windows: Annotated[tuple[Annotated[str, AfterValidator(_window)], ...], OneOrMore] = ("24h", "7d", "90d")
    """The lengths of past time that the live figures cover. `all` is always added."""
    confidence: Share = Field(0.9, ge=0.5, lt=1)
    """The confidence level of each one-sided bound."""
    trend_confidence: Annotated[Share, AfterValidator(_trend_test_level)] = 0.95
    """The confidence level of E10's trend test: 0.9, 0.95 or 0.99."""
    retention: Duration | None = None
    """Events older than this are replaced by their totals. By default all events are kept."""
    snapshot_every: Duration = HOUR
    """The longest time between two snapshots. A snapshot makes the next start quick."""
    trust_clock: bool = False
    """Accept events even if the system's clock is behind the latest event in the journal."""
    only_listed_tools: bool = False
    """Acknowledge and drop the events of tools that are not under `tools`."""
    metrics: Metrics = Field(default_factory=Metrics)
    risk: Risk = Field(default_factory=Risk)
    log: Log = Field(default_factory=Log)
    web: Web = Field(default_factory=Web)
    limits: Limits = Field(default_factory=Limits)
    mqtt: Annotated[tuple[Broker, ...], OneOrMore] = ()
    """The MQTT brokers to connect to."""
    groups: dict[str, Settings] = Field(default_factory=dict)
    """Each group's name, with the settings that its tools share."""
    tools: dict[str, Tool] = Field(default_factory=dict)
    """Each tool's name, with its settings. A tool on MQTT or in a file does not have to be listed."""
    profiles: dict[str, Profile] = Field(default_factory=dict)
    """Each profile's name, with the rules for reading one kind of message or file."""
    include: Annotated[tuple[RelativePath, ...], OneOrMore] = ()
    """Files that hold more profiles."""

    @model_validator(mode="after")
    def _distinct_sources(self) -> Self:
        check_addresses({name: t.capture for name, t in self.tools_in_service.items() if t.capture})
        names = {name for name, tool in self.tools.items() if tool.secs or tool.sml_log}
        for index, broker in enumerate(self.mqtt):
            if broker.source_name in names:
                raise Mistake(("mqtt", index), f"two sources are called {broker.source_name!r}; set `name`")
            names.add(broker.source_name)
        return self

    @model_validator(mode="after")
    def _windows_are_retained(self) -> Self:
        for name, length in self.window_lengths.items():
            if self.retention and length and length > self.retention:
                raise Mistake(("retention",), f"must be at least as long as the window {name}")
        return self

    @model_validator(mode="after")
    def _shifts_fit(self) -> Self:
        week_of(self.shifts)
        check_worked(self.worked_shifts, self.shifts, ("worked_shifts",))
        for key, sections in (("groups", self.groups), ("tools", self.tools)):
            for name, section in sections.items():
                check_worked(section.worked_shifts, self.shifts, (key, name, "worked_shifts"))
        return self

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.timezone, self.week_start, week_of(self.shifts))

    @property
    def window_lengths(self) -> dict[str, int | None]:
        """The length of each window, by its spelling. `all` comes last, and its length is None."""
        rolling = {name: parse_duration(name) for name in self.windows if name != "all"}
        return {**rolling, "all": None}

    @property
    def entity_limit(self) -> int:
        """The most entities that one source tracks: those it may discover, and 100 for each listed tool."""
        return self.limits.discovered_entities + 100 * len(self.tools)

    @property
    def tools_in_service(self) -> dict[str, Tool]:
        """The tools that are not retired, or whose retirement date is still to come."""
        return {
            name: tool
            for name, tool in self.tools.items()
            if not tool.retired or now() < (tool.retired_from(self.timezone) or 0)
        }

    @property
    def followed_captures(self) -> dict[str, dict[str, Capture]]:
        """The captures that `run` follows, by the source's name and then by tool."""
        sources: dict[str, dict[str, Capture]] = {}
        for name, tool in self.tools_in_service.items():
            if tool.capture and tool.capture.path:
                sources.setdefault(tool.capture.source_name, {})[name] = tool.capture
        return sources

    def profile(self, name: str | None) -> Profile:
        """Return the config's profile of that name, or else the ready one. None gives the native profile."""
        if name is None:
            return Profile()
        if not self.has_profile(name := composed(name)):
            known = [*self.profiles, *ready_files()]
            raise UserError(f"there is no profile {name!r}; {nearest(name, known)}")
        return (self.profiles.get(name) or ready_profile(name)).named(name)

    def has_profile(self, name: str) -> bool:
        return name in self.profiles or name in ready_files()

    def lists(self, tool: str, module: str) -> bool:
        listed = self.tools.get(tool)
        return listed is not None and (not module or module in listed.modules)

    def group_of(self, tool: str) -> str:
        return self.tools[tool].group if tool in self.tools else ""

    def settings_of(self, tool: str) -> Settings:
        listed = self.tools.get(tool)
        if listed is None:
            return self
        group = self.groups.get(listed.group)
        return (self.overridden_by(group) if group else self).overridden_by(listed)

    def timetable_of(self, settings: Settings) -> Timetable | None:
        shifts = worked(settings.worked_shifts, self.shifts) if self.shifts else ()
        return Timetable(str(self.timezone), shifts, settings.unworked_states) if shifts else None

    def zone_of(self, tool: str, profile: Profile) -> tzinfo:
        listed = self.tools.get(tool)
        return (listed and listed.timezone) or profile.timezone or self.timezone

    def profile_uses(self) -> list[tuple[Location, str | None]]:
        """Return the place of each source's `profile` key, with its value."""
        sections: list[tuple[Location, Section]] = [((), self)]
        sections += [(("tools", name), tool) for name, tool in self.tools.items()]
        return [
            ((*of_section, *of_source, *of_key), profile)
            for of_section, section in sections
            for of_source, source in sources_in(section)
            for of_key, profile in source.profile_uses()
        ]


def load_config(path: Path | None) -> Config:
    """Read the config, or return the defaults if `path` is None. E10_DATABASE overrides `database`."""
    config = Config() if path is None else _read_config(path)
    if database := os.environ.get("E10_DATABASE"):
        return config.model_copy(update={"database": Path(database)})
    return config


def _read_config(path: Path) -> Config:
    document = Document(path)
    config = document.read_as(Config)
    profiles: dict[str, Profile] = {}
    for index, included in enumerate(config.include):
        if not included.exists():
            raise UserError(document.mistake(("include", index), f"there is no file {str(included)!r}"))
        profiles |= read_yaml(included, ProfileFile).profiles
    config = config.model_copy(update={"profiles": profiles | config.profiles})
    for location, name in config.profile_uses():
        try:
            config.profile(name)
        except UserError as error:
            raise UserError(document.mistake(location, str(error))) from None
    return config
