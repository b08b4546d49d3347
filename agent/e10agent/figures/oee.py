"""Overall equipment efficiency (OEE), for tools with an ideal cycle time."""

from typing import NamedTuple

import numpy as np

from e10agent.e10.sums import Column
from e10agent.figures.declarations import Family, Figure
from e10agent.figures.entity_periods import Rows
from e10agent.times import SECOND

_ROUNDING = 1e-9
# Cycles that are reported in batches can take the rate a little past 1.
_MOST_RATE = 1.05


class Efficiency(NamedTuple):
    overall: float | None
    availability: float | None
    operational: float | None
    rate: float | None
    quality: float | None


def efficiency(
    *,
    total_time: float,
    uptime: float,
    productive_time: float,
    ideal_cycle_time: float,
    cycles: float,
    rejects: float,
    counts_cycles: bool = True,
) -> Efficiency:
    """`overall` is the product of the other four, and is still defined if one of them is 0/0.

    A tool that never counts its cycles has an unknown rate, not a rate of zero.
    """
    good = max(cycles - rejects, 0)
    return Efficiency(
        overall=_ratio(good * ideal_cycle_time, total_time) if counts_cycles else None,
        availability=_ratio(uptime, total_time),
        operational=_ratio(productive_time, uptime),
        rate=_ratio(cycles * ideal_cycle_time, productive_time) if counts_cycles else None,
        quality=_ratio(good, cycles),
    )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _efficiencies(rows: Rows) -> Column:
    """A column for each field of `Efficiency`."""
    table = np.full((len(rows.rows), len(Efficiency._fields)), np.nan)
    sums = np.column_stack([rows.known, rows.uptime, rows.productive, rows.seen_cycles, rows.seen_rejects])
    for index, row in enumerate(rows.rows):
        if ideal := rows.history.settings(row.tool).ideal_cycle_time:
            total, uptime, productive, cycles, rejects = sums[index].tolist()
            table[index] = efficiency(
                total_time=total,
                uptime=uptime,
                productive_time=productive,
                ideal_cycle_time=ideal / SECOND,
                cycles=cycles,
                rejects=rejects,
                counts_cycles=row.timeline.counts_cycles,
            )
    return table


def _figure(name: str, field: str, help_text: str) -> Figure[Rows]:
    column = Efficiency._fields.index(field)
    return Figure(name, "oee", "", help_text, lambda rows: rows.shared(_efficiencies)[:, column])


def _too_fast(rows: Rows) -> Column:
    overall, availability, _, rate, _ = rows.shared(_efficiencies).T
    is_too_fast = (overall > availability * (1 + _ROUNDING)) | (rate > _MOST_RATE)
    return np.where(np.isnan(overall), np.nan, is_too_fast)


FAMILY = Family(
    [
        _figure(
            "oee_ratio",
            "overall",
            "OEE (SEMI E79): the ideal time of the good cycles, divided by total time.",
        ),
        _figure(
            "oee_availability_ratio", "availability", "Availability efficiency: uptime divided by total time."
        ),
        _figure(
            "oee_operational_ratio",
            "operational",
            "Operational efficiency: productive time divided by uptime.",
        ),
        _figure(
            "oee_rate_ratio",
            "rate",
            "Rate efficiency: the ideal time of all cycles, divided by productive time.",
        ),
        _figure(
            "oee_quality_ratio", "quality", "Quality efficiency: cycles minus rejects, divided by cycles."
        ),
        Figure(
            "oee_implausible",
            "oee",
            "",
            "1 if OEE is above uptime, or the rate efficiency is above 105%. "
            "Then the ideal cycle time or the cycle count is wrong.",
            _too_fast,
            "report",
            whole=True,
        ),
    ]
)
