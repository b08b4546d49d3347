"""A request for status variables (S1F3), and the tool's answer (S1F4)."""

from typing import NamedTuple

from e10agent.mapping.gem.alarms import Alarm
from e10agent.mapping.gem.vocabulary import Values
from e10agent.protocols.secs.items import as_list, id_key


class Question(NamedTuple):
    """An S1F3. A capture's cursor stores the fields in this order."""

    asked: int
    size: int
    # The index in the request of each variable that is used.
    indexes: dict[str, int]


class Answer(NamedTuple):
    """An S1F4."""

    values: Values
    seen: int
    ceiling: int
    # Whether the clock's variable had a value, and that value if it is a usable reading of a running clock.
    has_clock: bool = False
    own: int | None = None

    def alarms_in(self, vid: str | None) -> list[Alarm] | None:
        """Return the alarms that the variable `vid` lists as set, or None if it was not asked for."""
        if not vid or vid not in self.values:
            return None
        return [Alarm(alid, True) for alid in map(id_key, as_list(self.values[vid])) if alid]
