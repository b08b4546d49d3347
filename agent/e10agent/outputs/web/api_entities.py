"""The types of the JSON that describes a tool or module: its figures and its alarms.

pydantic makes the OpenAPI description from these types, so a class's docstring is shown to users.
"""

from typing import TYPE_CHECKING, Annotated, Any, Literal, NotRequired, get_type_hints

from pydantic import Field, WithJsonSchema
from typing_extensions import TypedDict

from e10agent.e10.states import State
from e10agent.figures.bounds import POOLED_FIGURES
from e10agent.figures.report import REPORT_FIGURES
from e10agent.figures.risk import REASON_SCORES
from e10agent.history.alarms.registry import KINDS
from e10agent.outputs.web.overview import AT_A_GLANCE

Time = Annotated[str, WithJsonSchema({"type": "string", "format": "date-time"})]
Span = TypedDict("Span", {"from": Time, "to": Time})


def _figure_types() -> dict[str, Any]:
    types = {}
    for figure in REPORT_FIGURES:
        value: Any = int | None if figure.whole else float | None
        if figure.by:
            label, names = figure.by
            value = typed_dict(f"By{label.title()}", dict.fromkeys(map(str, names), value))
        types[figure.name] = Annotated[value, Field(description=figure.help)]
    return types


def typed_dict(name: str, fields: dict[str, Any], *, total: bool = True) -> Any:
    """Make a type whose keys are known only at run time."""
    return TypedDict(name, fields, total=total)  # type: ignore[operator]


# These keys come from the catalogue of figures and from `State`, so mypy can't know them.
if TYPE_CHECKING:

    class _Figures(TypedDict): ...

    _MainFigures = _Figures
    _PooledFigures = _Figures
    _ReasonScores = _Figures
    StateRatio = dict[str, float]
else:
    StateRatio = typed_dict("StateRatio", dict.fromkeys(map(str, State), float), total=False)
    _FIGURES = _figure_types()
    _Figures = typed_dict("Figures", _FIGURES)
    _MainFigures = typed_dict("MainFigures", {name: _FIGURES[name] for name in AT_A_GLANCE})
    _PooledFigures = typed_dict("PooledFigures", dict.fromkeys(POOLED_FIGURES, float | None))
    _ReasonScores = typed_dict("ReasonScores", dict.fromkeys(REASON_SCORES, int | None))


class Entity(TypedDict):
    tool: str
    module: Annotated[str | None, Field(description="Null for the tool itself.")]


class _Alarm(TypedDict):
    raised: Time
    since: Time
    cleared: Time | None
    cleared_by: Literal["reset", "recovery"] | None
    failures: int
    incidents: int


# These keys come from the registry of alarms.
if TYPE_CHECKING:

    class _AlarmLists(TypedDict): ...

    class _ActiveAlarms(TypedDict): ...

else:
    _ALARMS = {
        kind.name: typed_dict(
            f"{kind.name.title()}Alarm", _Alarm.__annotations__ | kind.details.__annotations__
        )
        for kind in KINDS
    }
    _AlarmLists = typed_dict("AlarmLists", {f"{name}_alarms": list[one] for name, one in _ALARMS.items()})
    _ActiveAlarms = typed_dict("ActiveAlarms", {f"{name}_alarm": one | None for name, one in _ALARMS.items()})


class ReasonTotal(TypedDict):
    reason: str | None
    failures: int
    downtime_seconds: float


class ReasonRisk(ReasonTotal, _ReasonScores): ...


class Capability(TypedDict):
    samples: int
    grade: int | None
    grade_name: str | None
    cp: float | None
    cpk: float | None
    yield_ratio: float | None
    capable: bool | None
    off_centre: bool | None


class Flow(TypedDict):
    state: str
    uptime_ratio: float | None
    uptime_seconds: float | None
    operations_seconds: float | None


class ReportedEntity(Entity, _Figures, _AlarmLists):
    """A tool or module, with all its figures over a period."""

    group: str | None
    trend_doubt: str | None
    trend_verdict: str
    equipment_trend_verdict: str
    mcbf_trend_verdict: str
    equipment_mcbf_trend_verdict: str
    mtbf_to_believe: Literal["constant_rate", "instantaneous"] | None
    target_mtbf_seconds: float | None
    target_mttr_seconds: float | None
    target_uptime_ratio: float | None
    capability: dict[str, Capability]
    reason_risks: list[ReasonRisk]
    cluster_state: NotRequired[str | None]
    flows: NotRequired[dict[str, Flow] | None]
    modules_never_reported: NotRequired[list[str]]


class PooledGroup(_PooledFigures):
    """The tools of a group taken together. The figures have the same names as those of a single tool."""

    group: str
    module: str | None
    tools: list[str]


class PresentEntity(Entity, _MainFigures, _ActiveAlarms):
    """A tool or module, with its current state and alarms, and its main figures."""

    state: State | Literal["neutral"]
    since: Time | None
    substate: str | None
    reason: str | None
    group: str | None
    source: str | None
    incident_trips: int
    modules_never_reported: list[str]
    never_connected: bool
    lowest_cp: float | None
    lowest_cpk: float | None


if TYPE_CHECKING:
    _SomeFigures = _Figures
else:
    _SomeFigures = typed_dict("SomeFigures", get_type_hints(ReportedEntity, include_extras=True), total=False)


class ComparedFigures(Span, _SomeFigures):
    """The main figures of a tool or module over its whole history."""
