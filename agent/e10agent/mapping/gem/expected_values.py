"""What the tool's messages have led the agent to expect of its state variables."""

from dataclasses import dataclass

from e10agent.e10.events import Event
from e10agent.e10.states import SDT, UDT, UNKNOWN
from e10agent.mapping.mapper import MappedState

# The IDs of a state variable, or of several that are read as one.
Variable = tuple[str, ...]
UNMAPPED: MappedState = (UNKNOWN, "unmapped")
_MOST_BELIEFS = 1000


@dataclass(slots=True)
class _Belief:
    time: int
    value: MappedState
    # What an event has fixed since. The variable need not follow it.
    fixed: MappedState | None = None
    # The variable may have moved with an event that it differed from, so its next value is taken as it comes.
    is_open: bool = False


# A belief in a form that can be stored: its variable and module, and itself.
Held = tuple[Variable, str, _Belief]


class Beliefs:
    def __init__(self) -> None:
        # By variable and module, since one variable may tell of several modules in turn.
        self._beliefs: dict[tuple[Variable, str], _Belief] = {}
        # How many messages have borne on each variable, which shows a race with a question.
        self.news: dict[Variable, int] = {}

    def note(self, variable: Variable | None, event: Event, value: MappedState) -> None:
        """`variable` gave `value`. Without one, the profile fixed the event's state."""
        for (key, module), belief in self._beliefs.items():
            if key != variable and module == event.module and event.time >= belief.time:
                belief.fixed, belief.is_open = value, value != belief.value
                self.news[key] = self.news.get(key, 0) + 1
        if variable:
            self.news[variable] = self.news.get(variable, 0) + 1
            known = self._beliefs.get((variable, event.module))
            if event.time >= known.time if known else len(self._beliefs) < _MOST_BELIEFS:
                self._beliefs[variable, event.module] = _Belief(event.time, value)

    def forget(self) -> None:
        self._beliefs.clear()

    def held(self) -> list[Held]:
        return [(*key, belief) for key, belief in self._beliefs.items()]

    def restore(self, held: list[Held]) -> None:
        self._beliefs = {(variable, module): belief for variable, module, belief in held}

    def expected(self, variable: Variable, module: str) -> MappedState | None:
        belief = self._beliefs.get((variable, module))
        return belief.fixed or belief.value if belief else None

    def agrees(self, variable: Variable, module: str, value: MappedState) -> bool:
        """`value` is the tool's answer. One that the profile ignores leaves the state as it was."""
        belief = self._beliefs.get((variable, module))
        if value[0] is None:
            return True
        if belief is None:
            return False
        is_excused = belief.is_open and value[0] not in (SDT, UDT, UNKNOWN)
        if value not in (belief.value, belief.fixed) and not is_excused:
            return False
        belief.value, belief.is_open = value, False
        return True
