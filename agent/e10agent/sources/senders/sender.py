"""One entity's sender: when it was last heard, and which of its messages are beats (see `pace.py`).

For example, PRD, PRD, PRD are two beats, and PRD, SBY, PRD are none. A gap between beats counts only if the
agent was listening throughout, the state did not change, and the messages are not a backlog.
"""

from collections.abc import Callable

import orjson

from e10agent.e10.events import Event
from e10agent.e10.states import ENG, PRD
from e10agent.mapping.signals.samples import Readings, content_of, is_sample
from e10agent.sources.senders.clock import ON_TIME, SenderClock
from e10agent.sources.senders.pace import SHORTEST_GAP, SHORTEST_LIMIT, Pace, Rhythm


class Sender:
    def __init__(self, state: Callable[[], str], stored: str = "") -> None:
        """`state` gives the entity's last state."""
        clock, pace = orjson.loads(stored) if stored else ((), {})
        self.clock = SenderClock(*clock)
        self.pace = Pace({name: Rhythm(*values) for name, values in pace.items()})
        self.heard = 0
        # The time of the entity's first known state since the agent started.
        self.first_state: int | None = None
        self._state = state
        self._last_content: tuple[object, ...] = ()
        self._counters: tuple[int | None, ...] = ()
        self._readings: Readings = {}
        self._repeats_states = False
        # The arrival and the time of the last beat. None if the state has changed since.
        self._last_beat: tuple[int, int] | None = None

    def stored(self) -> str:
        """Return what to store. It is empty if nothing has been learnt."""
        clock, pace = self.clock.stored(), self.pace.stored()
        return orjson.dumps((clock, pace)).decode() if pace or any(clock) else ""

    def limit(self) -> int | None:
        return self.pace.limit(self._state()) if self.pace.by_state else None

    def hear(self, event: Event, arrival: int, listening_since: int | None) -> None:
        """Call this before the event is submitted, while the entity's last state is still the old one."""
        is_beat, is_work = self._kind_of(event)
        if listening_since is None:
            self.heard, self._last_beat = max(self.heard, event.time), None
            return
        silence, self.heard = arrival - max(self.heard, listening_since), arrival
        if silence > SHORTEST_LIMIT and (state := self._state()):
            self.pace.rhythm(state).silence(silence)
        if not is_beat:
            return
        if last := self._last_beat:
            if (gap := arrival - last[0]) < SHORTEST_GAP:
                return
            is_backlog = event.time - last[1] > 2 * gap + ON_TIME
            if last[0] >= listening_since and not is_backlog and (state := self._state()):
                self.pace.rhythm(state).beat(gap, is_work and state in (PRD, ENG))
        self._last_beat = (arrival, event.time)

    def _kind_of(self, event: Event) -> tuple[bool, bool]:
        """Return whether the event is a beat, and whether work may have caused it."""
        is_counted = bool(event.cycles or event.rejects)
        if (counters := (event.cycle_count, event.reject_count)) != (None, None):
            is_counted |= counters != self._counters
            self._counters = counters
        is_work = is_counted or bool(event.measurements)
        if event.key and is_sample(event):
            readings = content_of(event.key)[1]
            changed = [value for name, value in readings.items() if self._readings.get(name) != value]
            self._readings |= readings
            # A meter's reading differs each time, even if it is sent on a timer. A lamp's value does not.
            return all("." in (value or "") for value in changed), is_work or bool(changed)
        if not event.state:
            return not (is_counted or self._repeats_states), is_work
        previous, self._last_content = (
            self._last_content,
            (event.state, event.substate, event.reason, event.origin),
        )
        if previous == self._last_content:
            self._repeats_states = True
            return True, is_work
        self._last_beat = None
        return False, is_work
