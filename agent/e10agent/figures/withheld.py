"""Withhold the figures that an imported file cannot support, in periods that include that file.

For example, a list of failures with no ends gives an MTBF, but no MTTR and no uptime.
"""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from e10agent.e10.coverage import Lack
from e10agent.e10.sums import Column
from e10agent.figures.declarations import Family, Figure
from e10agent.figures.entity_periods import Row, Rows

_NEEDS_LENGTHS = re.compile(
    r".*(mttr|mtol|uptime_(ratio|status)|utilization|mean_failure)"
    r"|green_to_green_.*_seconds|m_ratio|pm_mean|repair_(median|p90|longest|stdev)|oee_availability"
)


def lacks(row: Row, lack: Lack) -> bool:
    coverage = row.timeline.coverage
    return bool(coverage.lacking) and coverage.lacks(lack, row.period.start, row.period.end)


def without_lengths(rows: Rows) -> NDArray[np.bool_]:
    """Mark the rows with failures of unknown length. A cluster tool is marked if any of its modules is."""
    found = [lacks(row, Lack.LENGTHS) for row in rows.rows]
    for index, row in enumerate(rows.rows):
        if not row.module and (tool := rows.config.tools.get(row.tool)) and tool.is_cluster:
            modules = rows.history.modules(row.tool).values()
            found[index] = any(lacks(row._replace(timeline=one), Lack.LENGTHS) for one in modules)
    return np.array(found, bool)


def withholding(figure: Figure[Rows]) -> Figure[Rows]:
    if figure.scope == "now" or not _NEEDS_LENGTHS.match(figure.name):
        return figure

    def formula(rows: Rows) -> Column:
        return np.where(rows.shared(without_lengths), np.nan, figure.formula(rows))

    return replace(figure, formula=formula)


FAMILY = Family(
    [
        Figure(
            "lengths_unknown",
            "",
            "",
            "1 if a file in the period gives failures with no lengths, so MTTR and uptime are withheld.",
            lambda rows: rows.shared(without_lengths).astype(np.float64),
            whole=True,
        )
    ]
)
