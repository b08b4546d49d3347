"""Makes time unknown when a followed log stops growing for longer than usual.

A log confirms a state only up to its last line. The *pace* is the longest usual gap between two lines, and
the limit is five times that. For example, a host that logs a linktest every 30 s has stopped when nothing
comes for 150 s. A host that logs only events can be quiet for hours, so its limit is a day.

A log may have a line for each wafer, and none while the tool is idle. So there is one pace for productive
time and one for all other time. If the first is not known yet, the second is used for both.

The contact events are dated by the log. So reading a backlog gives the same history as following it live.
"""

from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import PRD
from e10agent.mapping.gem.translator import Translator
from e10agent.times import DAY, MINUTE, SECOND

_WHY = "silent log"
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
class _Pace:
    """This is stored with the log's position, so the fields keep their names."""

    # The time of the last line, and the entities that were productive then.
    last_line: int = 0
    productive: set[str] = field(default_factory=set)
    in_production: _Gaps = field(default_factory=_Gaps)
    otherwise: _Gaps = field(default_factory=_Gaps)
    # When the unknown time began, if the log has stopped growing.
    lost_at: int = 0


_STORED = TypeAdapter(_Pace)


class Silence:
    def __init__(self, translator: Translator, stored: object, stale_after: int | None) -> None:
        self._translator, self._stale_after = translator, stale_after
        self._pace = _STORED.validate_python(stored)
        # When the agent saw the last line being written, if it did. The log's own clock may be slow.
        self._grew_at = 0

    def stored(self) -> Any:
        return _STORED.dump_python(self._pace, mode="json")

    def take_line(self, time: int, written: int | None) -> list[Event]:
        """Note a line's time, and return contact events. Call this before translating the line's message."""
        pace, contact_events = self._pace, []
        self._grew_at = written or 0
        # Threads write a little out of order, and a restart reads the last line again.
        if pace.last_line - MINUTE < time <= pace.last_line:
            if not written:
                return []
            time = pace.last_line
        if pace.last_line and time - pace.last_line > self._limit:
            lost = self._translator.gaps.begin(_WHY, pace.last_line)
            contact_events = [] if pace.lost_at else lost
        elif pace.lost_at:
            # The lines were only delayed, for example in the host's buffer.
            contact_events = self._translator.gaps.contact_events(Kind.REGAINED, _WHY, pace.lost_at)
        pace.lost_at = 0
        if pace.last_line and time - pace.last_line >= _BURST:
            (pace.in_production if self._is_productive else pace.otherwise).add(time - pace.last_line)
        pace.last_line = time
        return contact_events

    def note(self, events: list[Event]) -> None:
        for event in events:
            if event.state and event.kind is Kind.STATE:
                productive = self._pace.productive
                (productive.add if event.state is PRD else productive.discard)(event.module)
                # If the log's lines have no times, the events' times are all that there is.
                self._pace.last_line, self._pace.lost_at = self._pace.last_line or event.time, 0

    def at_end(self, time: int) -> list[Event]:
        """The whole log has been read at `time`. Return contact events if it has stopped growing."""
        last = self._grew_at or self._pace.last_line
        if self._pace.lost_at or not last or time - last <= self._limit:
            return []
        self._pace.lost_at = self._translator.gaps.start(self._pace.last_line)
        return self._translator.gaps.contact_events(Kind.LOST, _WHY, self._pace.lost_at)

    @property
    def _is_productive(self) -> bool:
        return bool(self._pace.productive - {hold.module for hold in self._translator.holds.open})

    @property
    def _limit(self) -> int:
        in_production = self._pace.in_production.limit if self._is_productive else None
        return self._stale_after or in_production or self._pace.otherwise.limit or DAY
