"""What the tool's messages have led the agent to expect of its state variables."""

from dataclasses import dataclass

from e10agent.e10.events import Event
from e10agent.e10.states import SDT, UDT, UNKNOWN
from e10agent.sources.mapping import MappedState

# The IDs of a state variable, or of several that are read as one.
Variable = tuple[str, ...]
UNMAPPED: MappedState = (UNKNOWN, "unmapped")


@dataclass(slots=True)
class _Belief:
    module: str
    time: int
    value: MappedState
    # What an event has fixed since. The variable need not follow it.
    fixed: MappedState | None = None
    # The variable may have moved with that event, so its next value is taken as it comes.
    is_open: bool = False


class Beliefs:
    def __init__(self) -> None:
        self._by_variable: dict[Variable, _Belief] = {}
        # How many messages have borne on each variable, which shows a race with a question.
        self.news: dict[Variable, int] = {}

    def note(self, variable: Variable | None, event: Event, value: MappedState) -> None:
        """`variable` gave `value`. Without one, the profile fixed the event's state."""
        for key, belief in self._by_variable.items():
            if key != variable and belief.module == event.module and event.time >= belief.time:
                belief.fixed, belief.is_open = value, True
                self.news[key] = self.news.get(key, 0) + 1
        if variable:
            self.news[variable] = self.news.get(variable, 0) + 1
            known = self._by_variable.get(variable)
            if known is None or event.time >= known.time:
                self._by_variable[variable] = _Belief(event.module, event.time, value)

    def forget(self) -> None:
        self._by_variable.clear()

    def expected(self, variable: Variable) -> MappedState | None:
        belief = self._by_variable.get(variable)
        return belief.fixed or belief.value if belief else None

    def agrees(self, variable: Variable, value: MappedState) -> bool:
        """`value` is the tool's answer. One that the profile ignores leaves the state as it was."""
        belief = self._by_variable.get(variable)
        if value[0] is None:
            return True
        if belief is None:
            return False
        is_excused = belief.is_open and value[0] not in (SDT, UDT, UNKNOWN)
        if value not in (belief.value, belief.fixed) and not is_excused:
            return False
        belief.value, belief.is_open = value, False
        return True
