"""How long a followed log may stop growing before the agent assumes that its host has stopped.

A log confirms a state only up to its last line. The *pace* is the longest usual gap between two lines, and
the limit is five times that. For example, a host that logs a linktest every 30 s has stopped when nothing
comes for 150 s. A host that logs only events can be quiet for hours, so its limit is a day.

A log may have a line for each wafer, and none while the tool is idle. So there is one pace for productive
time and one for all other time. If the first is not known yet, the second is used for both.
"""

from dataclasses import dataclass, field

from e10agent.times import DAY, SECOND

# Lines that are closer together than this belong to one burst.
_BURST = SECOND // 2
_PACES_MISSED, _SHORTEST_LIMIT = 5, 20 * SECOND
# The pace is known after this many gaps that are about as long as the longest, or after one whole block.
_STEADY_GAPS, _BLOCK = 10, 200
_SIMILAR_RATIO = 1.25


@dataclass(slots=True)
class _Gaps:
    """The gaps between lines. Only this block of gaps and the last count, so an outage is soon forgotten."""

    count: int = 0
    longest: int = 0
    about_as_long: int = 0
    longest_before: int = 0

    def add(self, gap: int) -> None:
        if self.count == _BLOCK:
            self.longest_before, self.count, self.longest, self.about_as_long = self.longest, 0, 0, 0
        if gap > self.longest * _SIMILAR_RATIO:
            self.about_as_long = 0
        self.count, self.longest = self.count + 1, max(gap, self.longest)
        self.about_as_long += gap * _SIMILAR_RATIO >= self.longest

    @property
    def limit(self) -> int | None:
        longest = max(self.longest, self.longest_before)
        if longest > DAY / _PACES_MISSED:
            return max(DAY, longest)
        is_known = self.longest_before or self.about_as_long >= _STEADY_GAPS
        return max(_PACES_MISSED * longest, _SHORTEST_LIMIT) if is_known else None


@dataclass(slots=True)
class Pace:
    """This is stored with the log's position, so the fields keep their names."""

    # The time of the last line, and the entities that were productive then.
    last_line: int = 0
    productive: set[str] = field(default_factory=set)
    in_production: _Gaps = field(default_factory=_Gaps)
    otherwise: _Gaps = field(default_factory=_Gaps)
    # When the unknown time began, if the log has stopped growing.
    lost_at: int = 0

    def limit(self, *, is_productive: bool) -> int:
        return (self.in_production.limit if is_productive else None) or self.otherwise.limit or DAY

    def add_line(self, time: int, *, is_productive: bool) -> None:
        if self.last_line and time - self.last_line >= _BURST:
            (self.in_production if is_productive else self.otherwise).add(time - self.last_line)
        self.last_line = time
