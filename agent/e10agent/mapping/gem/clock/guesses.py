"""Events that were dated by their arrival, before the offset of the tool's clock was known.

If the clock turns out to be slow, these events lie in its future, and would hide the tool's next events. So
they are voided, and sent again with the offset added.
"""

from e10agent.e10.events import Event, Kind
from e10agent.mapping.gem.clock.timeline import TOLERANCE

_MAX_GUESSES = 10_000


class Guesses:
    def __init__(self) -> None:
        self.events: list[Event] = []
        # `ToolClock.take_corrections` empties this.
        self.corrections: list[Event] = []

    def add(self, events: list[Event]) -> None:
        if len(self.events) < _MAX_GUESSES:
            self.events += events

    def settle(self, time: int, offset: int) -> int | None:
        """Take the tool's first time. If the guesses must move, return the new time of the last one."""
        guesses, self.events = self.events, []
        if not guesses or time >= guesses[-1].time - TOLERANCE:
            return None
        self.corrections += dict.fromkeys(
            Event(e.tool, e.module, e.time, source=e.source, kind=Kind.VOID, mes=e.mes) for e in guesses
        )
        self.corrections += [event._replace(time=event.time + offset) for event in guesses]
        return self.corrections[-1].time
