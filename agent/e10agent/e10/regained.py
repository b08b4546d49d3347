"""Handles the state that arrives when contact is regained.

A sender that comes back may send its present state with an old timestamp. That state must hold from the
return of contact, even if a stored state has a later time. So the "regained" event carries a copy of the
state.

If the next state is dated before the return too, the sender is working through a backlog. The copy is then
removed again.
"""

from dataclasses import replace

from e10agent.e10.entries import Entries


class RegainedState:
    def __init__(self, entries: Entries) -> None:
        # The time of the latest event that gave a state.
        self.latest_state = -1
        self._entries = entries
        self._last_arrival = (0, 0)
        self._provisional: tuple[int, int] | None = None

    def needs_its_state(self) -> bool:
        """Whether the "regained" event must carry its copy of the state.

        It must if the state that arrived last is dated before the latest state, and is not a repeat.
        """
        time, identity = self._last_arrival
        if time >= self.latest_state:
            return False
        entries = self._entries
        return [entries.identities[index] for index in entries.instant(time)].count(identity) == 1

    def note_contact_event(self, time: int, identity: int) -> None:
        self._provisional = (time, identity)

    def note_state(self, time: int, identity: int) -> None:
        self._last_arrival = (time, identity)
        if time > self.latest_state:
            self.latest_state = time
        if self._provisional:
            (returned, contact_event), self._provisional = self._provisional, None
            if time < returned:
                self._withdraw(returned, contact_event)

    def _withdraw(self, time: int, contact_event: int) -> None:
        entries = self._entries
        for index in entries.instant(time):
            if entries.identities[index] == contact_event:
                entries.rewrite(index, replace(entries.contents[index], state=None, substate="", reason=""))
