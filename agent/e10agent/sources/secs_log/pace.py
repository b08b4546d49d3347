"""How long a followed log may stand still before its host is taken to have stopped writing it.

A log confirms a state only up to its last line. A host that logs a linktest every 30 s has stopped when
nothing comes for 150 s. One that logs only events can be quiet for hours, so its limit is a day.

A log may have a line for each wafer and none while the tool stands. So there is one pace for the time in
production and one for the rest. Production can take the other's pace, but not the other way round.
"""

from dataclasses import dataclass, field

from e10agent.times import DAY, SECOND

# Lines that are closer together than this belong to one burst.
_BURST = SECOND // 2
_PACES_MISSED, _SHORTEST_LIMIT = 5, 20 * SECOND
# A pace is known after so many gaps that are about as long as the longest, or after a block of any gaps.
_STEADY_GAPS, _BLOCK = 10, 200
_ABOUT = 1.25


@dataclass(slots=True)
class _Gaps:
    """The gaps between lines, in the current block and the one before it. So an outage is soon forgotten."""

    count: int = 0
    longest: int = 0
    about_as_long: int = 0
    longest_before: int = 0

    def add(self, gap: int) -> None:
        if self.count == _BLOCK:
            self.longest_before, self.count, self.longest, self.about_as_long = self.longest, 0, 0, 0
        if gap > self.longest * _ABOUT:
            self.about_as_long = 0
        self.count, self.longest = self.count + 1, max(gap, self.longest)
        self.about_as_long += gap * _ABOUT >= self.longest

    @property
    def limit(self) -> int | None:
        longest = max(self.longest, self.longest_before)
        if longest > DAY / _PACES_MISSED:
            return max(DAY, longest)
        is_known = self.longest_before or self.about_as_long >= _STEADY_GAPS
        return max(_PACES_MISSED * longest, _SHORTEST_LIMIT) if is_known else None


@dataclass(slots=True)
class Pace:
    """It is stored with the log's position."""

    # The time of the last line, and the entities that were productive then.
    last_line: int = 0
    productive: set[str] = field(default_factory=set)
    in_production: _Gaps = field(default_factory=_Gaps)
    otherwise: _Gaps = field(default_factory=_Gaps)
    # While the log stands still: when the unknown time began.
    lost_at: int = 0

    def limit(self, *, is_productive: bool) -> int:
        return (self.in_production.limit if is_productive else None) or self.otherwise.limit or DAY

    def add_line(self, time: int, *, is_productive: bool) -> None:
        if self.last_line and time - self.last_line >= _BURST:
            (self.in_production if is_productive else self.otherwise).add(time - self.last_line)
        self.last_line = time
