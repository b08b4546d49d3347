"""The events that a log or a capture shows the tool's host disabling, with S2F37."""

from e10agent.e10.events import Event, Kind
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.vocabulary import Vocabulary, module_of
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, parts


class DisabledEvents:
    def __init__(self, vocabulary: Vocabulary, memory: Memory) -> None:
        self._memory = memory
        self._readings = {ceid: one for ceid, one in vocabulary.events.items() if one.tells_state}

    def take(self, item: Item) -> bool:
        """Take the body of S2F37. Return whether it disables an event that tells a state."""
        is_enabled, listed = parts(item, 2, "the list of events")
        named = {id_key(ceid) for ceid in as_list(listed)}
        ceids = self._readings.keys() & (named or self._readings)
        if code_of(is_enabled):
            self._memory.disabled -= ceids
            return False
        # Hosts often disable all events and then enable those that they use. So remember only named events.
        self._memory.disabled |= ceids & named
        return bool(ceids)

    def unconfirmed(self, events: list[Event]) -> set[str]:
        """Return the entities that enter a state in `events`, and could leave it by a disabled event."""
        readings = [self._readings[ceid] for ceid in self._memory.disabled & self._readings.keys()]
        return {
            event.module
            for reading in readings
            for event in events
            if event.state
            and event.kind is Kind.STATE
            and ("module" in reading.fields or module_of(reading.fixed) == event.module)
        }
