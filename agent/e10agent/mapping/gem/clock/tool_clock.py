"""One timeline for a tool's events, whatever is done to its clock.

The timeline is the tool's own clock plus a shift, and never ahead of the agent's. When the clock is set, the
shift takes up the step, so that order and lengths survive it.
"""

import zlib
from typing import NamedTuple

from e10agent.e10.events import Event, Kind
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.notices import Notices
from e10agent.times import MINUTE, SECOND

# How far an estimate may be off, through a clock's resolution, its drift and the network.
TOLERANCE = 3 * SECOND
# Where the clock can't be asked, a message that is up to this late was only delayed.
_LONGEST_DELAY = MINUTE
_READING_HOLDS = 10 * MINUTE
_MAX_GUESSES = 10_000
_REMEMBERED = 16
_CENTISECOND = SECOND // 100


class Arrival(NamedTuple):
    # When the message arrived or was logged; None if a log does not say.
    seen: int | None
    # No event is later than this.
    ceiling: int
    system: int | None = None
    # It was waiting for the connection, and may be old.
    is_backlog: bool = False
    is_spooled: bool = False
    # The message can wait while the tool's clock is read.
    may_wait: bool = False


class ClockInDoubt(Exception):
    """Either the message is late or the clock has been set. A reading of the clock would tell."""


class Placed(NamedTuple):
    time: int
    # False if it may be from either side of a step.
    is_certain: bool = True


class _Tick(NamedTuple):
    """The clock's latest reading, when it was first seen, and the time that its events get."""

    own: int
    seen: int
    time: int


class ToolClock:
    """`own` is what the tool's clock says, and `seen` is when that arrived or was logged."""

    def __init__(self, memory: Memory, notices: Notices, *, is_told: bool) -> None:
        """`is_told`: whether the profile reads the tool's clock at all."""
        self._memory, self._notices, self._is_told = memory, notices, is_told
        self._resolution = SECOND
        self._guesses: list[Event] = []
        # The last reading of a variable that has stood still: the stamp of the last change, and no clock.
        self._standing: tuple[int, int] | None = None
        # For the caller to take: events that mend guesses, and spans that the timeline has jumped.
        self.mended: list[Event] = []
        self.skipped: list[tuple[int, int]] = []
        self.reconnected(None)
        if not is_told:
            memory.offset, memory.shift = None, 0

    @property
    def is_guessing(self) -> bool:
        return bool(self._guesses)

    def reconnected(self, seen: int | None) -> None:
        memory = self._memory
        self._before_connection = self._forgotten = memory.latest
        if memory.placed:
            self._forgotten = memory.placed_at[0] if len(memory.placed) == _REMEMBERED else 0
        self._tick: _Tick | None = None
        # When the clock was last read, and the time and arrival of the last late message.
        self._read_at = self._late_time = self._late_seen = 0
        self._backlog_until = (seen or 0) + _LONGEST_DELAY

    def expect_backlog(self, seen: int) -> None:
        self._backlog_until = seen + _LONGEST_DELAY

    def present(self, seen: int, ceiling: int) -> int:
        return min(seen + (self._memory.offset or 0) + self._memory.shift, ceiling)

    def observer_stepped(self, step: int, seen: int) -> None:
        """The agent's own clock has jumped, which is no step of the tool's."""
        before = self.present(seen - step, seen - step)
        if self._memory.offset is not None:
            self._memory.offset -= step
            self._memory.seen += step
        if (after := self.present(seen, seen)) > before + TOLERANCE:
            self.skipped.append((max(before, self._memory.latest), after))

    def read(self, own: int, seen: int, ceiling: int) -> bool:
        """Take a reading of the clock itself. Gives whether it is one of a running clock."""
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
            self._step(own, seen, ceiling)
        self._synchronise(own, seen)
        self._read_at = seen
        return True

    def estimate(self, seen: int, ceiling: int) -> int:
        """The time of a message that has none: never before the message before it."""
        memory, tick = self._memory, self._tick
        # The next message may still carry the same reading, and within an instant arrival order holds.
        if tick and 0 <= seen - tick.seen < self._resolution:
            return tick.time
        time = self.present(seen, ceiling)
        if time < memory.latest <= time + TOLERANCE:
            time = memory.latest
        memory.latest = max(time, memory.latest)
        return time

    def note_estimated(self, events: list[Event]) -> None:
        if self._is_told and self._memory.offset is None and len(self._guesses) < _MAX_GUESSES:
            self._guesses += events

    def place(self, own: int, checksum: int, arrival: Arrival) -> Placed:
        """The time of a message that says `own`. One that comes again gets the time that it had."""
        memory = self._memory
        if checksum in memory.placed:
            return Placed(memory.placed_at[memory.placed.index(checksum)])
        if arrival.seen is None:
            placed = Placed(min(own + memory.shift, arrival.ceiling))
        elif self._is_late(own, arrival.seen, arrival):
            placed = self._place_late(own, arrival.seen, arrival.ceiling)
        else:
            placed = Placed(self.place_present(own, arrival.seen, arrival.ceiling))
            self._backlog_until = 0
        memory.latest = max(memory.latest, placed.time)
        memory.placed.append(checksum)
        memory.placed_at.append(placed.time)
        del memory.placed[:-_REMEMBERED], memory.placed_at[:-_REMEMBERED]
        return placed

    def stamp(self, own: int, time: int) -> int:
        """By which a repeat is known. A reading that the clock may have shown before is made to differ."""
        for after, highest in reversed(self._memory.steps_back):
            if time > after:
                return own + 1 + zlib.crc32(b"%d" % after) % (_CENTISECOND - 1) if own <= highest else own
        return own

    def place_present(self, own: int, seen: int, ceiling: int) -> int:
        """The time of something that has only just happened."""
        memory = self._memory
        if self._tick and own == self._tick.own:
            return self._tick.time
        # A message may have been delayed, so a recent reading is the better measure.
        self._synchronise(own, seen, keeps_offset=seen - self._read_at < _READING_HOLDS)
        time = min(own + memory.shift, ceiling)
        # What may be a resend that is not remembered keeps its time, by which it is known.
        if time > self._forgotten and time >= memory.latest - TOLERANCE:
            # Two instants stay two across a step: a repeat of the first must not come after the second.
            is_stepped = bool(memory.before_step or (self._tick and own < self._tick.own))
            memory.latest = time = max(time, memory.latest + is_stepped)
            self._tick = _Tick(own, seen, time)
        return time

    def _is_late(self, own: int, seen: int, arrival: Arrival) -> bool:
        """If it is not, and yet out of step with the clock, then the clock has been set."""
        memory = self._memory
        if arrival.is_spooled or memory.offset is None:
            return arrival.is_spooled
        ahead = own - seen - memory.offset
        if abs(ahead) <= TOLERANCE:
            return False
        time = own + self._shift_in_force(seen, arrival.ceiling)
        follows_backlog = time >= (self._late_time or self._before_connection) - TOLERANCE
        if self._read_at >= seen or (follows_backlog and seen - self._late_seen < SECOND):
            return True
        if arrival.may_wait and not self._standing:
            raise ClockInDoubt
        if ahead > 0:
            # A log's own clock may go back, and the first messages of a log may be a backlog that catches up.
            since_last = seen - memory.seen
            is_innocent = since_last < 0 or (since_last < _LONGEST_DELAY and time <= seen + TOLERANCE)
            is_set = ahead > _LONGEST_DELAY and not is_innocent
        elif follows_backlog and seen <= self._backlog_until:
            return True
        else:
            is_set = ahead < -_LONGEST_DELAY or time < memory.latest - TOLERANCE
        if is_set:
            self._step(own, seen, arrival.ceiling)
        return False

    def _place_late(self, own: int, seen: int, ceiling: int) -> Placed:
        memory = self._memory
        placed = Placed(own + self._shift_in_force(seen, ceiling))
        floor = self._late_time or self._before_connection
        if memory.before_step:
            placed = self._across_step(own, placed.time, self.present(seen, ceiling))
            # The size of the step is only known to within the tolerance.
            if 0 < self._late_time - placed.time <= TOLERANCE:
                placed = placed._replace(time=self._late_time)
        elif not self._read_at and placed.time < floor - TOLERANCE:
            # Set back while the tool was away, by at least this much.
            memory.shift += floor - placed.time
            memory.offset = None if memory.offset is None else memory.offset + placed.time - floor
            placed = Placed(floor, is_certain=False)
        self._late_time, self._late_seen = min(placed.time, ceiling), seen
        self.expect_backlog(seen)
        return placed._replace(time=self._late_time)

    def _across_step(self, own: int, time: int, present: int) -> Placed:
        """`time` holds if the message is from after the last step. It may be from before."""
        shift, earliest, latest = self._memory.before_step
        former = own + shift
        fits_before = self._late_time - TOLERANCE <= former <= latest + TOLERANCE
        if not max(earliest, self._late_time) - TOLERANCE <= time <= present + TOLERANCE:
            return Placed(former if fits_before else time)
        if fits_before and former >= earliest - TOLERANCE:
            return Placed(max(min(former, time), self._late_time), is_certain=False)
        self._memory.before_step = [shift, earliest, min(latest, time)]
        return Placed(time)

    def _shift_in_force(self, seen: int, ceiling: int) -> int:
        """Less what a fast clock is ahead."""
        lead = seen + (self._memory.offset or 0) + self._memory.shift - ceiling
        return self._memory.shift - (lead if lead > TOLERANCE else 0)

    def _step(self, own: int, seen: int, ceiling: int) -> None:
        memory, shift = self._memory, self._shift_in_force(seen, ceiling)
        step = own - seen - (memory.offset or 0)
        present = max(self.present(seen, ceiling), min(memory.latest, ceiling))
        memory.before_step = [shift, memory.own + shift, present]
        if step < 0:
            highest = max([memory.own, *(highest for _, highest in memory.steps_back)])
            memory.steps_back = [*memory.steps_back[-3:], [memory.latest, highest]]
        # A slow clock that is put right takes the timeline along. The time between never was.
        if step > 0 and (target := min(own, seen, ceiling)) > present + _LONGEST_DELAY:
            self.skipped.append((present, target))
            present = target
        is_near = own >= memory.latest and abs(present - own) <= TOLERANCE
        memory.shift = 0 if is_near else present - own
        memory.offset, self._tick = own - seen, None
        direction = "forward" if step > 0 else "back"
        self._notices.warn(
            f"the tool's clock was set {direction} by {abs(step) / SECOND:,.0f} s; "
            "its events keep their order and distance"
        )

    def _synchronise(self, own: int, seen: int, *, keeps_offset: bool = False) -> None:
        memory = self._memory
        if memory.offset is None:
            if self._guesses and own + memory.shift < self._guesses[-1].time - TOLERANCE:
                self.mended += self._moved_guesses(own - seen)
                memory.latest = self.mended[-1].time
                self._before_connection = self._forgotten = 0
            self._guesses = []
        if memory.offset is None or not keeps_offset:
            memory.offset = own - seen
        if own != memory.own:
            memory.own, memory.seen = own, seen
        if own % SECOND:
            self._resolution = _CENTISECOND
        self._notices.clock_offset(memory.offset)

    def _moved_guesses(self, offset: int) -> list[Event]:
        """The clock turns out to be slow: left in its future, the guesses would hide what it says next."""
        voids = dict.fromkeys(
            Event(e.tool, e.module, e.time, source=e.source, kind=Kind.VOID, mes=e.mes) for e in self._guesses
        )
        return [*voids, *(event._replace(time=event.time + offset) for event in self._guesses)]
