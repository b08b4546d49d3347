"""The metrics and report fields of the alarms, and of storms."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from e10agent.e10.sums import Column
from e10agent.figures.declarations import Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Rows
from e10agent.history.alarms.base import Alarm, AlarmKind, last_instant
from e10agent.history.alarms.degradation import Degradation, DegradationKind
from e10agent.history.alarms.registry import KINDS, alarm_kinds
from e10agent.history.incidents import open_trips
from e10agent.times import SECOND


def _kinds(rows: Rows) -> list[AlarmKind[Any]]:
    return alarm_kinds(rows.history)


def active_alarms(rows: Rows) -> list[dict[str, Alarm | None]]:
    """Return the alarms that are active at the end of each row's period, by the name of their kind."""
    kinds = rows.shared(_kinds)
    return [
        {kind.name: kind.of(row.key).active(last_instant(row.period)) for kind in kinds} for row in rows.rows
    ]


def active_degradation(rows: Rows, index: int) -> Degradation | None:
    return cast(Degradation | None, rows.shared(active_alarms)[index][DegradationKind.name])


def _figures_of(kind: type[AlarmKind[Any]]) -> Iterator[Figure[Rows]]:
    def figure(name: str, text: str, value_of: Callable[[Alarm], Any], otherwise: float) -> Figure[Rows]:
        def formula(rows: Rows) -> Column:
            alarms = (active[kind.name] for active in rows.shared(active_alarms))
            return np.array([value_of(alarm) if alarm else otherwise for alarm in alarms], dtype=np.float64)

        return Figure(f"{kind.name}_{name}", "", "", text, formula, "now")

    def detail(name: str) -> Callable[[Alarm], Any]:
        return lambda alarm: alarm.details().get(name)

    prefix = f"While the {kind.name} alarm is active:"
    yield figure("alarm", f"1 while {kind.active_help}.", lambda alarm: 1, 0)
    since = f"{prefix} the time of the first failure {kind.since_help}."
    yield figure("since_timestamp_seconds", since, lambda alarm: alarm.since / SECOND, np.nan)
    for name, text in kind.metrics.items():
        yield figure(name, f"{prefix} {text}.", detail(name), np.nan)


def _trips(rows: Rows) -> Column:
    return rows.column(lambda row: open_trips(rows.history, row.key, last_instant(row.period)))


def _reason_samples(rows: Rows) -> Iterator[Sample]:
    for index in range(len(rows.rows)):
        alarm = active_degradation(rows, index)
        for reason in alarm.reasons if alarm else ():
            yield Sample(index, {"reason": reason.reason}, reason.failures)


def _listed(rows: Rows, index: int) -> dict[str, Any]:
    key, period = rows.rows[index].key, rows.rows[index].period
    return {
        f"{kind.name}_alarms": [one.as_json() for one in kind.of(key).during(period)]
        for kind in rows.shared(_kinds)
    }


FAMILY = Family(
    figures=(
        *_figures_of(KINDS[0]),
        Figure(
            "incident_trips",
            "",
            "",
            "The number of failures in the ongoing incident, or 0 if there is none.",
            _trips,
            "now",
        ),
        *(figure for kind in KINDS[1:] for figure in _figures_of(kind)),
    ),
    series=(
        Series(
            "degradation_reason_failures",
            "",
            "While the degradation alarm is active: "
            "failures since the change, for the reasons that grew most.",
            _reason_samples,
        ),
    ),
    entity_fields=_listed,
)
