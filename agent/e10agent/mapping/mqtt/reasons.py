"""Joins a reason or substate to its state, when a gateway has stamped or sent the two apart."""

from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import State
from e10agent.times import SECOND

WITHIN = SECOND
_MOST_ENTITIES = 100_000
_DOWN = (State.SCHEDULED_DOWNTIME, State.UNSCHEDULED_DOWNTIME)


class Reasons:
    """Joins each note to its state. A note is an event that has a reason or substate, and no state."""

    def __init__(self) -> None:
        self._waiting: dict[EntityKey, list[Event]] = {}
        self._last_state: dict[EntityKey, Event] = {}

    def join(self, events: list[Event], notes: list[Event]) -> list[Event]:
        """Return one message's events, completed by the notes.

        If a note completes a state from an earlier message, that state comes first.
        """
        if len(self._waiting) + len(self._last_state) > _MOST_ENTITIES:
            self._waiting.clear()
            self._last_state.clear()
        for note in notes:
            # Two are kept, since the reason and the substate may each come alone.
            self._waiting[note[:2]] = [*self._waiting.get(note[:2], ())[-1:], note]
        by_second: dict[tuple[EntityKey, int], list[Event]] = {}
        for note in notes:
            by_second.setdefault((note[:2], note.time // WITHIN), []).append(note)

        def completed(event: Event) -> Event:
            if event.state not in _DOWN:
                return event
            entity, second = event[:2], event.time // WITHIN
            near = [note for step in (-1, 0, 1) for note in by_second.get((entity, second + step), ())[:20]]
            return _with_notes(event, near + self._waiting.get(entity, []))

        joined = []
        stated = {event[:2] for event in events if event.state}
        for entity in dict.fromkeys(note[:2] for note in notes):
            last = self._last_state.get(entity)
            if last and entity not in stated and (whole := completed(last)) != last:
                # The same state at the same instant is no new failure. Its counts are already stored.
                joined.append(Event(*whole[:6], source=whole.source, mes=whole.mes))
        joined += map(completed, events)
        for event in joined:
            if event.state:
                self._last_state[event[:2]] = event
        return joined


def _with_notes(event: Event, notes: list[Event]) -> Event:
    for note in sorted(notes, key=lambda note: abs(note.time - event.time)):
        if abs(note.time - event.time) <= WITHIN:
            event = event._replace(
                reason=event.reason or note.reason, substate=event.substate or note.substate
            )
    return event
