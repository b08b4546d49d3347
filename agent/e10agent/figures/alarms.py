"""The metrics and report fields of the degradation alarm."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from e10agent.e10.sums import Column
from e10agent.figures.declarations import Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Row, Rows
from e10agent.history.alarms import Degradation, alarms_of, last_instant
from e10agent.times import SECOND


def _active(rows: Rows) -> list[Degradation | None]:
    def of(row: Row) -> Degradation | None:
        return alarms_of(rows.history, row.key).active(last_instant(row.period))

    return list(map(of, rows.rows))


def _is_up(rows: Rows) -> Column:
    return np.array([alarm is not None for alarm in rows.shared(_active)], dtype=np.float64)


def _while_up(name: str, text: str, value_of: Callable[[Degradation], float | None]) -> Figure[Rows]:
    def formula(rows: Rows) -> Column:
        return np.array([alarm and value_of(alarm) for alarm in rows.shared(_active)], dtype=np.float64)

    return Figure(f"degradation_{name}", "", "", f"While the alarm is up: {text}.", formula, "now")


def _mean(name: str, text: str) -> Figure[Rows]:
    return _while_up(name, text, lambda alarm: alarm.means.get(name))


def _reason_samples(rows: Rows) -> Iterator[Sample]:
    for index, alarm in enumerate(rows.shared(_active)):
        for reason in alarm.reasons if alarm else ():
            yield Sample(index, {"reason": reason.reason}, reason.failures)


def _listed(rows: Rows, index: int) -> dict[str, Any]:
    row = rows.rows[index]
    alarms = alarms_of(rows.history, row.key).during(row.period)
    return {"degradation_alarms": [alarm.as_json() for alarm in alarms]}


FAMILY = Family(
    figures=(
        Figure("degradation_alarm", "", "", "1 while failures come faster than they used to.", _is_up, "now"),
        _while_up(
            "since_timestamp_seconds",
            "the time of the first failure that looks degraded",
            lambda alarm: alarm.since / SECOND,
        ),
        _mean("mtbf_before_seconds", "the MTBF before the change, on the alarm's clock"),
        _mean("mtbf_after_seconds", "the MTBF since the change, on the alarm's clock"),
        _mean("mcbf_before_cycles", "the MCBF before the change, if its clock is cycles"),
        _mean("mcbf_after_cycles", "the MCBF since the change, if its clock is cycles"),
    ),
    series=(
        Series(
            "degradation_reason_failures",
            "",
            "While the alarm is up: failures since the change, for the reasons that grew most.",
            _reason_samples,
        ),
    ),
    entity_fields=_listed,
)
