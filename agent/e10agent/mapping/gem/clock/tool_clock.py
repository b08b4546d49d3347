"""Decides whether a message is current, is late, or shows that the tool's clock was set.

A *guess* is an event that was dated by its arrival, before the offset of the tool's clock was known. If the
clock turns out to be slow, the guesses lie in its future, and would hide the tool's next events. So they are
voided, and sent again with the offset added.
"""

from typing import NamedTuple

from e10agent.e10.events import Event, Kind
from e10agent.mapping.gem.clock.backlog import Backlog, Placed
from e10agent.mapping.gem.clock.timeline import LONGEST_DELAY, TOLERANCE, Timeline
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.notices import Notices
from e10agent.times import MINUTE

# For this long, a reading of the clock is a better measure of the offset than an event, which may be delayed.
_READING_LASTS = 10 * MINUTE
_REMEMBERED = 16
_MAX_GUESSES = 10_000


class Arrival(NamedTuple):
    """How and when a message arrived."""

    # When the message arrived or was logged. It is None if a log does not say.
    seen: int | None
    # No event is dated later than this.
    ceiling: int
    # The system bytes, on a link. In logs and captures, `Copies` compares them.
    system: int | None = None
    # The message was waiting for the connection, and may be old.
    is_backlog: bool = False
    is_spooled: bool = False
    # The message can wait while the tool is asked for its clock.
    may_wait: bool = False


class ClockInDoubt(Exception):
    """Either the message is late or the clock has been set. Read the clock, and then try again."""


class ToolClock:
    def __init__(self, memory: Memory, notices: Notices, *, is_in_profile: bool) -> None:
        """`is_in_profile` says whether the profile reads the tool's clock at all."""
        self._memory, self._is_in_profile = memory, is_in_profile
        self.timeline = Timeline(memory, notices)
        self._guesses: list[Event] = []
        self._corrections: list[Event] = []
        # The last reading and its arrival, while the variable stands still. Such a variable is not a clock:
        # it holds the time of the last change.
        self._standing: tuple[int, int] | None = None
        self.reconnected(None)
        if not is_in_profile:
            memory.offset, memory.shift = None, 0

    def reconnected(self, seen: int | None) -> None:
        memory = self._memory
        self.timeline.reconnected()
        self.backlog = Backlog(memory, self.timeline, seen or 0)
        # When the clock was last read on this connection.
        self._read_at = 0
        # A message dated up to this time may be a resend that `Memory.placed` no longer has.
        self._resends_until = memory.latest
        if memory.placed:
            self._resends_until = memory.placed_at[0] if len(memory.placed) == _REMEMBERED else 0

    @property
    def is_guessing(self) -> bool:
        """Whether some events may still be moved, once the offset is known."""
        return bool(self._guesses)

    def note_estimated(self, events: list[Event]) -> None:
        if self._is_in_profile and self._memory.offset is None and len(self._guesses) < _MAX_GUESSES:
            self._guesses += events

    def take_corrections(self) -> tuple[list[Event], list[tuple[int, int]]]:
        """Return, once, the events that correct guesses and the spans that the timeline has skipped."""
        found = self._corrections, self.timeline.skipped
        self._corrections, self.timeline.skipped = [], []
        return found

    def read(self, own: int, seen: int, ceiling: int) -> bool:
        """Take a direct reading of the clock. Return False if the variable is not a running clock."""
        memory = self._memory
        if self._standing:
            advance, elapsed = own - self._standing[0], seen - self._standing[1]
            self._standing = None if advance and abs(advance - elapsed) <= TOLERANCE else (own, seen)
        elif own == memory.own and seen - memory.seen > TOLERANCE:
            self._standing, self._read_at = (own, seen), 0
            if not memory.placed:
                memory.offset = None
        if self._standing:
            return False
        if memory.offset is not None and abs(own - seen - memory.offset) > TOLERANCE:
            self.timeline.step(own, seen, ceiling)
        self._synchronise(own, seen, keeps_offset=False)
        self._read_at = seen
        return True

    def place(self, own: int, checksum: int, arrival: Arrival) -> Placed:
        """Return the time of a message that says `own`. Raises `ClockInDoubt` if the message may wait."""
        memory = self._memory
        if checksum in memory.placed:
            return Placed(memory.placed_at[memory.placed.index(checksum)])
        if arrival.seen is None:
            placed = Placed(min(own + memory.shift, arrival.ceiling))
        elif self._is_late(own, arrival.seen, arrival):
            placed = self.backlog.place(own, arrival.seen, arrival.ceiling, was_clock_read=self._read_at != 0)
        else:
            if self._shows_step(own, arrival.seen, arrival.ceiling):
                self.timeline.step(own, arrival.seen, arrival.ceiling)
            placed = Placed(self.place_present(own, arrival.seen, arrival.ceiling))
            self.backlog.end()
        memory.latest = max(memory.latest, placed.time)
        memory.placed.append(checksum)
        memory.placed_at.append(placed.time)
        del memory.placed[:-_REMEMBERED], memory.placed_at[:-_REMEMBERED]
        return placed

    def place_present(self, own: int, seen: int, ceiling: int) -> int:
        """Return the time of something that has only just happened."""
        if (time := self.timeline.time_of_tick(own)) is not None:
            return time
        self._synchronise(own, seen, keeps_offset=seen - self._read_at < _READING_LASTS)
        return self.timeline.place(own, seen, ceiling, self._resends_until)

    def _ahead(self, own: int, seen: int) -> int:
        """Return how far `own` is ahead of what the clock should say. Within the tolerance, that is 0."""
        ahead = 0 if self._memory.offset is None else own - seen - self._memory.offset
        return ahead if abs(ahead) > TOLERANCE else 0

    def _is_late(self, own: int, seen: int, arrival: Arrival) -> bool:
        if arrival.is_spooled or not (ahead := self._ahead(own, seen)):
            return arrival.is_spooled
        time = own + self.timeline.effective_shift(seen, arrival.ceiling)
        # A reading that is newer than the message would have shown any step.
        if self._read_at >= seen or self.backlog.is_continued_by(time, seen):
            return True
        if arrival.may_wait and not self._standing:
            raise ClockInDoubt
        return ahead < 0 and self.backlog.expects(time, seen)

    def _shows_step(self, own: int, seen: int, ceiling: int) -> bool:
        """Whether a message that is not late shows that the clock was set."""
        if not (ahead := self._ahead(own, seen)):
            return False
        time = own + self.timeline.effective_shift(seen, ceiling)
        if ahead < 0:
            return ahead < -LONGEST_DELAY or time < self._memory.latest - TOLERANCE
        # A log's own clock may go back, and the first messages of a log may be a backlog that catches up.
        since_last = seen - self._memory.seen
        is_explained = since_last < 0 or (since_last < LONGEST_DELAY and time <= seen + TOLERANCE)
        return ahead > LONGEST_DELAY and not is_explained

    def _synchronise(self, own: int, seen: int, *, keeps_offset: bool) -> None:
        memory = self._memory
        if memory.offset is None:
            guesses, self._guesses = self._guesses, []
            if guesses and own + memory.shift < guesses[-1].time - TOLERANCE:
                self._corrections += dict.fromkeys(
                    Event(e.tool, e.module, e.time, source=e.source, kind=Kind.VOID, mes=e.mes)
                    for e in guesses
                )
                self._corrections += [event._replace(time=event.time + own - seen) for event in guesses]
                memory.latest = self._corrections[-1].time
                self.backlog.start = self._resends_until = 0
        self.timeline.synchronise(own, seen, keeps_offset=keeps_offset)
