"""The value that each state variable should have, according to the tool's messages."""

from dataclasses import dataclass

from e10agent.e10.events import Event
from e10agent.e10.states import SDT, UDT, UNKNOWN
from e10agent.mapping.mapper import MappedState

# The IDs of a state variable, or of several that are read as one.
Variable = tuple[str, ...]
UNMAPPED: MappedState = (UNKNOWN, "unmapped")
_MAX_EXPECTED_VALUES = 1000


@dataclass(slots=True)
class _ExpectedValue:
    time: int
    value: MappedState
    # The state that a later event has set by the profile alone. The variable need not follow it.
    fixed: MappedState | None = None
    # The variable may have changed with that event. So any next value agrees, unless it is down or unknown.
    is_open: bool = False


# An expected value with its variable and module, as a capture's cursor stores it.
StoredValue = tuple[Variable, str, _ExpectedValue]


class ExpectedValues:
    def __init__(self) -> None:
        # The key includes the module, because one variable may report on several modules in turn.
        self._expected_values: dict[tuple[Variable, str], _ExpectedValue] = {}
        # How many messages have affected each variable. If that changes between two answers, an event was on
        # its way.
        self.message_counts: dict[Variable, int] = {}

    def note(self, variable: Variable | None, event: Event, value: MappedState) -> None:
        """Note that `variable` had `value`. `variable` is None if the profile fixes the event's state."""
        for (key, module), expected_value in self._expected_values.items():
            if key != variable and module == event.module and event.time >= expected_value.time:
                expected_value.fixed, expected_value.is_open = value, value != expected_value.value
                self.message_counts[key] = self.message_counts.get(key, 0) + 1
        if variable:
            self.message_counts[variable] = self.message_counts.get(variable, 0) + 1
            known = self._expected_values.get((variable, event.module))
            if event.time >= known.time if known else len(self._expected_values) < _MAX_EXPECTED_VALUES:
                self._expected_values[variable, event.module] = _ExpectedValue(event.time, value)

    def forget(self) -> None:
        self._expected_values.clear()

    def stored(self) -> list[StoredValue]:
        return [(*key, expected_value) for key, expected_value in self._expected_values.items()]

    def restore(self, stored: list[StoredValue]) -> None:
        self._expected_values = {
            (variable, module): expected_value for variable, module, expected_value in stored
        }

    def expected(self, variable: Variable, module: str) -> MappedState | None:
        expected_value = self._expected_values.get((variable, module))
        return expected_value.fixed or expected_value.value if expected_value else None

    def agrees(self, variable: Variable, module: str, value: MappedState) -> bool:
        """Whether the tool's answer `value` is as expected. A value that the profile ignores always is."""
        expected_value = self._expected_values.get((variable, module))
        if value[0] is None:
            return True
        if expected_value is None:
            return False
        is_excused = expected_value.is_open and value[0] not in (SDT, UDT, UNKNOWN)
        if value not in (expected_value.value, expected_value.fixed) and not is_excused:
            return False
        expected_value.value, expected_value.is_open = value, False
        return True
