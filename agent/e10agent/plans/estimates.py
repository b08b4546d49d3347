"""The inputs that a plan estimated from recorded history, and the table that lists them."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from e10agent.errors import UserError
from e10agent.outputs.document.formats import (
    duration_text,
    significant,
)
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer
from e10agent.times import SECOND

UNMARKED_PMS = (
    "No downtime is marked `preventive_maintenance`, so scheduled downtime with no substate counts as PM."
)


class Observed(NamedTuple):
    value: float
    observations: int


def observed_mean(values: Sequence[int]) -> Observed | None:
    return Observed(fmean(values), len(values)) if values else None


class Estimates:
    """Chooses each input and records where it came from. A value in the plan file replaces the estimate."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._rows: list[list[str]] = []
        self._data: dict[str, dict[str, float | None]] = {}

    def number(self, key: str, label: str, observed: Observed, given: float | None = None) -> float:
        return self._choose(key, label, observed, given, significant, 1)

    def duration(self, key: str, label: str, observed: Observed | None, given: float | None = None) -> float:
        if observed is None and given is None:
            name = key.rpartition(".")[2]
            raise UserError(f"the history does not show the {label}; give `{name}` in a plan file as well")
        return self._choose(f"{key}_seconds", label, observed, given, duration_text, SECOND)

    def _choose(
        self,
        key: str,
        label: str,
        observed: Observed | None,
        given: float | None,
        text: Callable[[float], str],
        unit: int,
    ) -> float:
        value, count = observed if observed and given is None else (given or 0.0, None)
        self._rows.append([label, text(value), "from the file" if count is None else f"{count:,}"])
        self._data[key] = {"value": value / unit, "observations": count}
        return value

    def added_to(self, answer: Answer) -> Answer:
        table = Table("Estimated from history", ["Quantity", "Estimate", "Observations"], self._rows)
        return answer._replace(
            tables=[table, *answer.tables],
            data={**answer.data, "estimates": self._data},
            notes=[*self.notes, *answer.notes],
        )
