"""A report as JSON data. Every report format is made from this data."""

import math
from typing import Any

from e10agent.e10.ledger import Period
from e10agent.figures.catalogue import FAMILIES, FIGURES
from e10agent.figures.declarations import Figure
from e10agent.figures.entity_periods import Rows
from e10agent.times import format_time

REPORT_FIGURES = tuple(figure for figure in FIGURES if figure.scope != "now")


def report_of(rows: Rows, period: Period) -> dict[str, Any]:
    report: dict[str, Any] = {"from": format_time(period.start), "to": format_time(period.end)}
    report["entities"] = entities_of(rows)
    for family in FAMILIES:
        report |= family.report_fields(rows)
    return report


def entities_of(rows: Rows) -> list[dict[str, Any]]:
    columns = {figure.name: values_of(figure, rows) for figure in REPORT_FIGURES}
    entities = []
    for index, row in enumerate(rows.rows):
        entity = {
            "tool": row.tool,
            "module": row.module or None,
            "group": rows.config.group_of(row.tool) or None,
        }
        entity |= {name: values[index] for name, values in columns.items()}
        for family in FAMILIES:
            entity |= family.entity_fields(rows, index)
        entities.append(entity)
    return entities


def values_of(figure: Figure[Rows], rows: Rows) -> list[Any]:
    """Return the figure's JSON value for each row."""

    def plain(value: float) -> float | None:
        return None if not math.isfinite(value) else int(value) if figure.whole else value

    values = figure.formula(rows).tolist()
    if figure.by:
        return [dict(zip(map(str, figure.by[1]), map(plain, row), strict=True)) for row in values]
    return list(map(plain, values))
