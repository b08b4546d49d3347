"""A report as CSV: a row for each entity and period, or for each failure, under the JSON names."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from e10agent.e10.ledger import Period
from e10agent.figures.failure_log import FailureLog, affects
from e10agent.figures.report import REPORT_FIGURES
from e10agent.figures.trend import OTHER_MEANS
from e10agent.journal.corrections import Recorded
from e10agent.outputs.reports.alarms import KINDS
from e10agent.outputs.reports.content import Entity, Report
from e10agent.outputs.reports.verdicts import lowest_cp, lowest_cpk
from e10agent.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_NAMES = ("tool", "module", "group")
_LOG_COLUMNS = (
    *("record", "tool", "module", "time", "end", "downtime_seconds", "reason", "cause", "productive"),
    *("began_earlier", "corrections", "correction_notes"),
)
_FURTHER = (
    *("trend_verdict", *(f"{mean.prefix}trend_verdict" for mean in OTHER_MEANS), "mtbf_to_believe"),
    *("target_mtbf_seconds", "target_mttr_seconds", "target_uptime_ratio"),
)


def as_csv(report: Report) -> str:
    parts = zip(report.data.get("periods", [report.data]), report.parts or [report.period], strict=True)
    rows = []
    for part, period in parts:
        made = [one for one in report.log.corrections if _counts_in(one, period, report.period)]
        for entity in part["entities"]:
            rows.append(dict(_cells(entity, part)) | _corrected([one for one in made if _is_of(one, entity)]))
    return _written(list(rows[0]), rows)


def failures_csv(log: FailureLog) -> str:
    """Write a row for each failure, the earliest first, and then each correction that belongs to none."""

    def rows() -> Iterator[dict[str, object]]:
        for one in reversed(log.failures):
            cells = one.as_json() | {"record": "failure"} | _corrected(one.corrections)
            texts = {name: _as_text(cells[name] or "") for name in ("tool", "module", "reason")}
            yield cells | texts | {name: int(cells[name]) for name in ("productive", "began_earlier")}
        attached = {made for one in log.failures for made in one.corrections}
        for made in log.corrections:
            if made not in attached:
                names = {"tool": _as_text(made.tool), "module": _as_text(made.module or "")}
                times = {edge: made.as_json()[edge] for edge in ("time", "end")}
                yield {"record": "correction"} | names | times | _corrected([made])

    return _written(_LOG_COLUMNS, rows())


def _is_of(correction: Recorded, entity: Entity) -> bool:
    return correction.tool == entity["tool"] and correction.module in (None, entity["module"] or "")


def _counts_in(correction: Recorded, part: Period, whole: Period) -> bool:
    """A correction of a failure that began before the report's period counts in the first part."""
    return affects(correction, part._replace(start=0) if part.start == whole.start else part)


def _corrected(corrections: Sequence[Recorded]) -> dict[str, Any]:
    said = (
        f"{one.number}: {one.effect}{' (undone)' * bool(one.undone_by)}. Note: {one.note}"
        for one in corrections
    )
    return {"corrections": len(corrections), "correction_notes": _as_text(" | ".join(said))}


def _written(columns: Sequence[str], rows: Iterable[dict[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    # Without a byte order mark, Excel reads the file in the local code page instead of UTF-8.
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
    """Escape the text so that it cannot start a formula, even in a spreadsheet that splits at semicolons."""
    pieces = printable(name).split(";")
    return ";".join("'" * piece.lstrip(' "').startswith(_FORMULA_STARTS) + piece for piece in pieces)
