"""A report as CSV: a row for each entity and period, under the JSON names and in their units."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from e10agent.figures.report import REPORT_FIGURES
from e10agent.figures.trend import OTHER_MEANS
from e10agent.outputs.reports.alarms import KINDS
from e10agent.outputs.reports.content import Entity, Report
from e10agent.outputs.reports.tables import lowest_cp, lowest_cpk
from e10agent.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_NAMES = ("tool", "module", "group")
_FURTHER = (
    *("trend_verdict", *(f"{mean.prefix}trend_verdict" for mean in OTHER_MEANS), "mtbf_to_believe"),
    *("target_mtbf_seconds", "target_mttr_seconds", "target_uptime_ratio"),
)


def as_csv(report: Report) -> str:
    rows = [
        dict(_cells(entity, part))
        for part in report.data.get("periods", [report.data])
        for entity in part["entities"]
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    # Without the mark, Excel reads anything beyond ASCII in the local code page.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def _cells(entity: Entity, part: dict[str, Any]) -> Iterator[tuple[str, object]]:
    yield from ((name, _as_text(entity[name] or "")) for name in _NAMES)
    yield from ((edge, part[edge]) for edge in ("from", "to"))
    if "shift" in part:
        yield "shift", _as_text(part["shift"])
    for figure in REPORT_FIGURES:
        if figure.by:
            yield from ((f"{figure.name}.{key}", value) for key, value in entity[figure.name].items())
        else:
            yield figure.name, entity[figure.name]
    yield from ((name, entity[name]) for name in _FURTHER)
    yield "lowest_cp", lowest_cp(entity)
    yield "lowest_cpk", lowest_cpk(entity)
    yield from ((f"{kind.name}_alarm", int(kind.active(entity) is not None)) for kind in KINDS)


def _as_text(name: str) -> str:
    """No cell starts a formula, even where the spreadsheet splits at semicolons."""
    pieces = printable(name).split(";")
    return ";".join("'" * piece.lstrip(' "').startswith(_FORMULA_STARTS) + piece for piece in pieces)
