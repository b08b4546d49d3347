"""Holds the settings and the findings that all readers of one command's files share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.files.periods import Periods
from e10agent.files.plausible_dates import PlausibleDates
from e10agent.files.problems import Problems

PROGRESS_EVERY = 4096


@dataclass
class ReadContext:
    config: Config
    profile: Profile
    # Selects a tool, or names the tool of a file that has no such column.
    tool: str | None
    # Tells the user what was decided for them.
    note: Callable[[str], None]
    # Gets a file's name and the share of it that has been read.
    progress: Callable[[str, float], None]
    # If true, `tool` selects nothing, and the rows of all tools are read.
    keep_others: bool = False
    # Whether rows with an ignored state become events too. The journal stores them.
    keep_ignored: bool = False
    # Whether a table that looks like a list of stops is read as one without `--row-state`.
    assumes_stops: bool = False
    problems: Problems = field(default_factory=Problems)
    skips_bad_rows: bool = False
    # The tools that `tool` did not select.
    other_tools: set[str] = field(default_factory=set)

    @cached_property
    def dates(self) -> PlausibleDates:
        return PlausibleDates(self.profile)

    @cached_property
    def periods(self) -> Periods:
        return Periods(self.profile, partial(self.config.zone_of, profile=self.profile))

    def use_profile(self, profile: Profile, tool: str = "") -> None:
        """Apply the profile's `skip_bad_rows`, and repeat its unchecked guesses to the user."""
        self.skips_bad_rows |= profile.skip_bad_rows
        for guess in profile.unchecked:
            self.note(f"Not yet checked in the profile{tool and f' of {tool}'}: {guess}")

    def profile_of(self, tool: str, own: Profile) -> Profile:
        """Return the tool's own profile, but with any time zone and encoding that the command sets."""
        given = {key: value for key in ("timezone", "encoding") if (value := getattr(self.profile, key))}
        if (profile := own.model_copy(update=given)) != self.profile:
            self.use_profile(profile, tool)
        return profile

    def selects(self, tool: str) -> bool:
        if self.tool is None or tool == self.tool or self.keep_others:
            return True
        self.other_tools.add(tool)
        return False
