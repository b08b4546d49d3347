"""The configured targets, and whether each entity meets them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from e10agent.e10.sums import Column, ratio
from e10agent.figures.alarms import active_degradation
from e10agent.figures.declarations import Family, Figure
from e10agent.figures.entity_periods import Rows
from e10agent.figures.trend import productive_trends
from e10agent.stats.bounds import lower_bound, upper_bound
from e10agent.times import SECOND

_NAMES = ("target_mtbf_seconds", "target_mttr_seconds", "target_uptime_ratio")
# Sums in seconds carry rounding, which must not turn a target that is met exactly into a miss.
_ROUNDING = 1e-12


def _targets(rows: Rows) -> Column:
    """A column for each of `_NAMES`."""
    by_tool = {}
    for tool in {row.tool for row in rows.rows}:
        targets = rows.history.settings(tool).targets
        by_tool[tool] = (targets.mtbf or math.nan, targets.mttr or math.nan, targets.uptime or math.nan)
    columns: Column = np.array([by_tool[row.tool] for row in rows.rows]).reshape(-1, 3) / (SECOND, SECOND, 1)
    return columns


def _target(column: int) -> Callable[[Rows], Column]:
    return lambda rows: rows.shared(_targets)[:, column]


def _status(target: Column, met: Any, missed: Any) -> Column:
    return np.select([np.isnan(target), met, missed], [np.nan, 1, -1], 0)


def _mtbf_status(rows: Rows) -> Column:
    target, evidence = _target(0)(rows), (rows.productive, rows.productive_failures, rows.config.confidence)
    lower, upper = lower_bound(*evidence), upper_bound(*evidence)
    # Constant-rate bounds do not hold under a trend (E10 7.3, 8.1).
    for index in np.flatnonzero(~np.isnan(target)).tolist():
        trend = rows.shared(productive_trends)[index]
        if trend.doubt:
            lower[index] = upper[index] = np.nan
        elif trend.direction and trend.fit:
            least, most = (limit / SECOND for limit in trend.fit.limits(rows.config.confidence))
            is_rough = least > target[index] >= lower[index] and not trend.fit_accepted
            lower[index], upper[index] = np.nan if is_rough else least, most
        # The fitted curve cannot follow a sudden change either. An alarm has the MTBF since the change.
        alarm = lower[index] > target[index] and active_degradation(rows, index)
        if alarm and (alarm.clock != "productive" or alarm.mean_after / SECOND <= target[index]):
            lower[index] = np.nan
    return _status(target, lower > target, upper < target)


def _mttr_status(rows: Rows) -> Column:
    most, mttr = _target(1)(rows) * (1 + _ROUNDING), ratio(rows.repair, rows.failures)
    return _status(most, mttr <= most, mttr > most)


def _uptime_status(rows: Rows) -> Column:
    least, uptime = _target(2)(rows) * (1 - _ROUNDING), ratio(rows.uptime, rows.operations)
    return _status(least, uptime >= least, uptime < least)


def _values(rows: Rows, index: int) -> dict[str, float | None]:
    values = rows.shared(_targets)[index].tolist()
    return {name: None if math.isnan(value) else value for name, value in zip(_NAMES, values, strict=True)}


# fmt: off
FAMILY = Family(
    figures=(
        Figure(_NAMES[0], "targets", "", "The target for MTBFp.", _target(0), "now"),
        Figure(_NAMES[1], "targets", "", "The target for MTTR.", _target(1), "now"),
        Figure(_NAMES[2], "targets", "", "The target for operational uptime.", _target(2), "now"),
        Figure("target_mtbf_status", "targets", "",
               "1 if the lower bound on MTBFp is above the target, -1 if the upper bound is below it, "
               "otherwise 0. If there is a trend, the bounds of the instantaneous MTBF are used.",
               _mtbf_status, whole=True),
        Figure("target_mttr_status", "targets", "",
               "1 if MTTR meets its target, -1 if it does not, and 0 if there was no failure.",
               _mttr_status, whole=True),
        Figure("target_uptime_status", "targets", "",
               "1 if operational uptime meets its target, -1 if it does not, "
               "and 0 if there was no operations time.",
               _uptime_status, whole=True),
    ),
    entity_fields=_values,
)
# fmt: on
