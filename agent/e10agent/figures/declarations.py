"""How figures are declared, once, for metrics, JSON, CSV, pages and the docs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from e10agent.e10.states import State
from e10agent.e10.sums import Column
from e10agent.figures.entity_periods import Rows

Input = TypeVar("Input", contravariant=True)


@dataclass(frozen=True)
class Figure(Generic[Input]):
    """Declared once, for metrics, JSON, CSV, pages and the docs' table. NaN stands for undefined."""

    name: str
    # What `metrics.exclude` calls it; empty when it is always exported.
    group: str
    # In E10-0304; empty for what the standard does not define.
    clause: str
    help: str
    formula: Callable[[Input], Column]
    # "period": in reports, and in metrics for each window. "report": in reports only.
    # "now": in metrics only, without a window.
    scope: Literal["period", "report", "now"] = "period"
    # A whole number, which JSON writes without a point.
    whole: bool = False
    # A label and its values, when the formula gives a column for each.
    by: tuple[str, tuple[str, ...]] | None = None
    type: Literal["gauge", "counter"] = "gauge"

    @property
    def unit(self) -> str:
        units = ("per_second", "seconds", "ratio", "cycles")
        return next((unit for unit in units if self.name.endswith(unit)), "")


BY_STATE = ("state", tuple(State))


class Sample(NamedTuple):
    # Its `tool`, `module` and `window` come from this row; None when it is about no one entity.
    row: int | None
    labels: Mapping[str, str]
    value: float


@dataclass(frozen=True)
class Series:
    """A metric that only some entities have, or that has labels of its own. NaN is left out."""

    name: str
    group: str
    help: str
    samples: Callable[[Rows], Iterable[Sample]]
    # Without windows, it is given `Rows.present`.
    windowed: bool = False


@dataclass(frozen=True)
class Family:
    """All that one family of figures adds to metrics and reports."""

    figures: Sequence[Figure[Rows]] = ()
    series: Sequence[Series] = ()
    # Further JSON fields of one row's entity in a report.
    entity_fields: Callable[[Rows, int], dict[str, Any]] = lambda rows, index: {}
    # Further JSON fields of the report as a whole.
    report_fields: Callable[[Rows], dict[str, Any]] = lambda rows: {}
