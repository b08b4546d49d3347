"""Keeps all of a tool's events on the tool's own clock, so that their order survives a slow one."""

from typing import NamedTuple

from e10agent.e10.events import Event, Kind
from e10agent.sources.secs.gem.memory import Memory
from e10agent.times import SECOND

# How far an estimate may be off, through a clock's resolution, its drift and the network.
_TOLERANCE = 3 * SECOND
_MAX_GUESSES = 10_000
_CENTISECOND = SECOND // 100


class _Tick(NamedTuple):
    """The clock's latest reading, when it was first seen, and the time that its events get."""

    own: int
    seen: int
    time: int


class ToolClock:
    """`seen` is when a message arrived, or was logged."""

    def __init__(self, memory: Memory, *, is_told: bool) -> None:
        """`is_told`: whether the profile reads the tool's clock at all."""
        self._memory = memory
        self._is_told = is_told
        self._last_estimate = 0
        self._tick: _Tick | None = None
        self._resolution = SECOND
        self._before_connection = memory.latest
        self._guesses: list[Event] = []
        if not is_told:
            memory.offset = None

    @property
    def is_guessing(self) -> bool:
        return bool(self._guesses)

    def reconnected(self) -> None:
        self._before_connection, self._tick = self._memory.latest, None

    def estimate(self, seen: int, ceiling: int) -> int:
        """The time of a message that has none: never before the message before it."""
        memory, tick = self._memory, self._tick
        # The next message may still carry the same reading, and within an instant arrival order holds.
        if tick and 0 <= seen - tick.seen < self._resolution:
            return tick.time
        time = min(seen + (memory.offset or 0), ceiling)
        if time < memory.latest <= time + _TOLERANCE:
            time = memory.latest
        self._last_estimate, memory.latest = time, max(time, memory.latest)
        return time

    def note_estimated(self, events: list[Event]) -> None:
        if self._is_told and self._memory.offset is None and len(self._guesses) < _MAX_GUESSES:
            self._guesses += events

    def place(self, own: int, seen: int | None, ceiling: int) -> tuple[int, list[Event]]:
        """The time of a message that says `own`, and events that mend earlier guesses.

        `seen` is None for a message that waited in a spool, and so tells nothing about the clock.
        """
        memory, mended = self._memory, []
        time = min(own, ceiling)
        if seen is not None and memory.offset is None:
            memory.offset = own - seen
            if self._guesses and own < self._guesses[-1].time - _TOLERANCE:
                mended = self._moved_guesses(memory.offset)
                memory.latest = self._before_connection = 0
                self._last_estimate += memory.offset
            self._guesses = []
        # What may be a resend keeps its time, by which it is known.
        if seen is not None and own > self._before_connection:
            if self._tick and own == self._tick.own:
                time = self._tick.time
            elif own > (self._tick.own if self._tick else 0) and time >= memory.latest - _TOLERANCE:
                memory.offset = own - seen
                time = max(time, self._last_estimate)
                self._tick = _Tick(own, seen, time)
        if own % SECOND:
            self._resolution = _CENTISECOND
        memory.latest = max(memory.latest, time)
        return time, mended

    def _moved_guesses(self, offset: int) -> list[Event]:
        """The clock turns out to be slow: left in its future, the guesses would hide what it says next."""
        voids = dict.fromkeys(
            Event(e.tool, e.module, e.time, source=e.source, kind=Kind.VOID, mes=e.mes) for e in self._guesses
        )
        return [*voids, *(event._replace(time=event.time + offset) for event in self._guesses)]
