"""The part of the config that changes how a tool's events are counted."""

from typing import NamedTuple

from e10agent.e10.entries import NEVER
from e10agent.e10.timetable import Timetable


class ToolRules(NamedTuple):
    timetable: Timetable | None = None
    # The highest value of the tool's running counters, after which they roll over to 0.
    counter_max: int | None = None
    # From this time on the tool is gone, and its events do not count.
    retired: int = NEVER


DEFAULT_RULES = ToolRules()
