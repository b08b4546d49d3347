"""The offset and the shift of a tool's clock, and the times that they give to current messages."""

import zlib
from typing import NamedTuple

from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.notices import Notices
from e10agent.times import MINUTE, SECOND

# How far an estimate may be wrong because of a clock's resolution, its drift and the network.
TOLERANCE = 3 * SECOND
# If the tool can't be asked for its clock, a message that is at most this late was only delayed.
LONGEST_DELAY = MINUTE
_CENTISECOND = SECOND // 100


class _Tick(NamedTuple):
    """The clock's latest value, when that was first seen, and the time that its events get."""

    own: int
    seen: int
    time: int


class Timeline:
    def __init__(self, memory: Memory, notices: Notices) -> None:
        self._memory, self._notices = memory, notices
        self._resolution = SECOND
        self._tick: _Tick | None = None
        # The start and end of each jump of the timeline. `ToolClock.take_corrections` empties this.
        self.skipped: list[tuple[int, int]] = []

    def reconnected(self) -> None:
        self._tick = None

    def present(self, seen: int, ceiling: int) -> int:
        """Convert a time of the observer's to the timeline."""
        return min(seen + (self._memory.offset or 0) + self._memory.shift, ceiling)

    def effective_shift(self, seen: int, ceiling: int) -> int:
        """Return the shift, minus the amount by which a fast clock would pass the ceiling."""
        lead = seen + (self._memory.offset or 0) + self._memory.shift - ceiling
        return self._memory.shift - (lead if lead > TOLERANCE else 0)

    def synchronise(self, own: int, seen: int, *, keeps_offset: bool) -> None:
        """Note that the tool's clock said `own` at `seen`."""
        memory = self._memory
        if memory.offset is None or not keeps_offset:
            memory.offset = own - seen
        if own != memory.own:
            memory.own, memory.seen = own, seen
        if own % SECOND:
            self._resolution = _CENTISECOND
        self._notices.clock_offset(memory.offset)

    def time_of_tick(self, own: int) -> int | None:
        """Return the time of the last event, if the tool's clock has not moved since then."""
        return self._tick.time if self._tick and own == self._tick.own else None

    def place(self, own: int, seen: int, ceiling: int, resends_until: int) -> int:
        """Return the time of a current message.

        A message dated up to `resends_until` may be a resend that is no longer remembered. It keeps its time
        exactly, so that the core can recognise it.
        """
        memory = self._memory
        time = min(own + memory.shift, ceiling)
        if time > resends_until and time >= memory.latest - TOLERANCE:
            # After a step, two events must not share one time, or a repeat of the first would win.
            is_stepped = bool(memory.before_step or (self._tick and own < self._tick.own))
            memory.latest = time = max(time, memory.latest + is_stepped)
            self._tick = _Tick(own, seen, time)
        return time

    def estimate(self, seen: int, ceiling: int) -> int:
        """Return a time for a message that has none. It is not before the time of the previous message."""
        memory, tick = self._memory, self._tick
        # The next message may still have the same clock value, and must not be placed before this one.
        if tick and 0 <= seen - tick.seen < self._resolution:
            return tick.time
        time = self.present(seen, ceiling)
        if time < memory.latest <= time + TOLERANCE:
            time = memory.latest
        memory.latest = max(time, memory.latest)
        return time

    def stamp(self, own: int, time: int) -> int:
        """Return the value by which the core recognises a repeat of an event. Usually that is `own`.

        A clock that was set back shows the same values twice. The second time, a few microseconds are added.
        """
        for after, highest in reversed(self._memory.steps_back):
            if time > after:
                return own + 1 + zlib.crc32(b"%d" % after) % (_CENTISECOND - 1) if own <= highest else own
        return own

    def step(self, own: int, seen: int, ceiling: int) -> None:
        """The tool's clock has been set, and says `own` at `seen`. Change the shift to make up for that."""
        memory, shift = self._memory, self.effective_shift(seen, ceiling)
        step = own - seen - (memory.offset or 0)
        present = max(self.present(seen, ceiling), min(memory.latest, ceiling))
        memory.before_step = [shift, memory.own + shift, present]
        if step < 0:
            highest = max([memory.own, *(highest for _, highest in memory.steps_back)])
            memory.steps_back = [*memory.steps_back[-3:], [memory.latest, highest]]
        # When a slow clock is corrected, the timeline follows it.
        if step > 0 and (target := min(own, seen, ceiling)) > present + LONGEST_DELAY:
            self.skipped.append((present, target))
            present = target
        is_near = own >= memory.latest and abs(present - own) <= TOLERANCE
        memory.shift = 0 if is_near else present - own
        memory.offset, self._tick = own - seen, None
        direction = "forward" if step > 0 else "back"
        self._notices.warn(
            f"the tool's clock was set {direction} by {abs(step) / SECOND:,.0f} s; "
            "its events keep their order and the time between them"
        )

    def observer_stepped(self, step: int, seen: int) -> None:
        """The agent's own clock has jumped by `step`. That must not be taken for a step of the tool's."""
        before = self.present(seen - step, seen - step)
        if self._memory.offset is not None:
            self._memory.offset -= step
            self._memory.seen += step
        if (after := self.present(seen, seen)) > before + TOLERANCE:
            self.skipped.append((max(before, self._memory.latest), after))
