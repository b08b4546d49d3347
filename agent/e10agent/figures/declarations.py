"""The types that declare a figure. One declaration serves the metrics, JSON, CSV, pages and the docs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from e10agent.e10.states import State
from e10agent.e10.sums import Column
from e10agent.figures.entity_periods import Rows

Input = TypeVar("Input", contravariant=True)


@dataclass(frozen=True)
class Figure(Generic[Input]):
    """A number that every entity has. Its formula gives a value for each row, and NaN means undefined."""

    name: str
    # The name that `metrics.exclude` uses for it. It is empty if the figure is always exported.
    group: str
    # The clause of E10-0304. It is empty if the standard does not define the figure.
    clause: str
    help: str
    formula: Callable[[Input], Column]
    # "period": in reports, and in metrics for each window. "report": in reports only.
    # "now": in metrics only, without a window.
    scope: Literal["period", "report", "now"] = "period"
    # True for a whole number, which JSON writes without a decimal point.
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
    # The index of the row that gives the labels `tool`, `module` and `window`. None adds no such labels.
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
    # If False, `samples` is called with `Rows.present`, which has one row for each entity.
    windowed: bool = False


@dataclass(frozen=True)
class Family:
    """Everything that one module of figures adds to the metrics and to reports."""

    figures: Sequence[Figure[Rows]] = ()
    series: Sequence[Series] = ()
    # Further JSON fields of one row's entity in a report.
    entity_fields: Callable[[Rows, int], dict[str, Any]] = lambda rows, index: {}
    # Further JSON fields of the report as a whole.
    report_fields: Callable[[Rows], dict[str, Any]] = lambda rows: {}
