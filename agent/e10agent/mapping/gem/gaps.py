"""Makes entities unknown after a *gap*, which is a time in which the tool's messages may have been missed.

An entity is unknown until its next state. An alarm also ends the unknown time, but the state from before the
gap must not come back when that alarm is cleared. So `Memory.outdated` has the entities with no state since
the gap, and an alarm on one of them is followed by the state `unknown`.
"""

from collections.abc import Iterable
from typing import NamedTuple

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import UNKNOWN
from e10agent.mapping.gem.alarms import Holds
from e10agent.mapping.gem.clock.tool_clock import ToolClock
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.signals.samples import is_sample
from e10agent.times import format_time


class Loss(NamedTuple):
    """An entity is unknown from `time`. A capture's cursor stores the fields in this order."""

    module: str
    time: int
    why: str


def tells_state(event: Event) -> bool:
    return bool(event.state) or is_sample(event)


class Gaps:
    def __init__(self, memory: Memory, clock: ToolClock, holds: Holds, blank: Event) -> None:
        """`blank` has the fields that all the tool's events share."""
        self._memory, self._clock, self._holds, self._blank = memory, clock, holds, blank

    def event(self, module: str, time: int, kind: Kind, key: str) -> Event:
        return self._blank._replace(module=module, time=time, kind=kind, key=key)

    def doubt_states(self) -> None:
        self._memory.outdated = set(self._memory.modules)

    def states_under_alarms(self, events: list[Event]) -> list[Event]:
        """Return the unknown states that must follow these events."""
        outdated = self._memory.outdated
        outdated -= {event.module for event in events if event.kind is not Kind.HOLD and tells_state(event)}
        held = {e.module: e.time for e in events if e.kind is Kind.HOLD and e.module in outdated}
        outdated -= held.keys()
        return [self.unknown_state(module, time) for module, time in held.items()]

    def unknown_state(self, module: str, time: int) -> Event:
        return self._blank._replace(module=module, time=time, state=UNKNOWN)

    def begin(self, why: str, seen: int) -> list[Event]:
        """Start a gap in a log after `seen`, and return its contact events."""
        self.doubt_states()
        self._holds.doubted |= self._holds.open
        return self.contact_events(Kind.LOST, why, self.start(seen))

    def start(self, seen: int) -> int:
        """Return when a gap after `seen` starts on the tool's timeline. That is not before the last event."""
        return max(self._clock.timeline.present(seen, seen), self._memory.latest)

    def contact_events(self, kind: Kind, why: str, time: int, modules: Iterable[str] = ()) -> list[Event]:
        """Return a contact event for each of `modules`, or for every entity if none is given."""
        return [
            self.contact_event(Loss(one, time, why), kind, time) for one in modules or self._memory.modules
        ]

    def contact_event(self, loss: Loss, kind: Kind, time: int) -> Event:
        # Each loss has its own key. After a restart the daemon ends the open loss at the present time, and
        # that must not end the later losses in the backlog too.
        return self.event(loss.module, time, kind, f"{loss.why} after {format_time(loss.time)}")
