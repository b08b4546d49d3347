"""The content of a report. It is read from the history once, and every output format is made from it."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, NamedTuple

from e10agent.e10.coverage import Lack
from e10agent.e10.events import EntityKey, entity_name
from e10agent.e10.ledger import Period
from e10agent.errors import UserError
from e10agent.figures.breakdown import Breakdown, ReasonTotal, breakdown, cumulative_mtbf, productive_ages
from e10agent.figures.entity_periods import Row, Rows
from e10agent.figures.failure_log import FailureLog, failure_log
from e10agent.figures.report import report_of
from e10agent.figures.withheld import lacks
from e10agent.history.alarms.registry import KINDS
from e10agent.history.periods import split
from e10agent.journal.corrections import Recorded
from e10agent.outputs.slices import Slice, failure_marks, slices
from e10agent.text import listed
from e10agent.times import SECOND

if TYPE_CHECKING:
    from e10agent.outputs.web import api_entities

# One item of `entities` in the report's JSON.
Entity = dict[str, Any]

NO_REASON = "(no reason given)"
# The limit on entities times periods.
MOST_ROWS = 100_000
# Reading the totals of this many peers takes about as long as computing one row.
_PEERS_PER_ROW = 40
MOST_CHARTED = 60
# The most rows of the failure log in each format. None is no limit.
MOST_FAILURES = {"table": 0, "csv": 0, "html": 2000, "json": 100_000, "failures-csv": None}
_MOST_POINTS = 300
_WITHHELD = {
    Lack.LENGTHS: "A file gives failures of {} with no end or length. The report withholds MTTR and "
    "uptime, and the hours of downtime that it shows are too low.",
    Lack.GAPS: "A file gives several failures of {} on one day, with no time of day. The time between the "
    "failures is not known, so the report withholds trends and alarms.",
}


class Detail(NamedTuple):
    """The data for one entity's charts."""

    period: Period
    compacted_before: int | None
    slices: list[Slice]
    failure_marks: list[int]
    breakdown: Breakdown
    cumulative_mtbf: list[tuple[int, float]]


class Report(NamedTuple):
    # The JSON report.
    data: dict[str, Any]
    period: Period
    by: str | None
    parts: list[Period]
    zone: tzinfo
    confidence: float
    trend_confidence: float
    breakdown: Breakdown
    details: dict[EntityKey, Detail]
    log: FailureLog

    @property
    def entities(self) -> list[Entity]:
        entities: list[Entity] = self.data["entities"]
        return entities

    @property
    def subject(self) -> Entity | None:
        """The one entity that the report is about, with or without its modules."""
        first, *others = self.entities
        is_about_first = all(other["tool"] == first["tool"] and not first["module"] for other in others)
        return first if is_about_first else None


def key_of(entity: Entity) -> EntityKey:
    return entity["tool"], entity["module"] or ""


def name_of(entity: Entity) -> str:
    return entity_name(*key_of(entity))


def gather(
    rows: Rows,
    by: str | None = None,
    *,
    charts: bool = False,
    most_rows: int = MOST_ROWS,
    notes: Sequence[str] = (),
    corrections: Sequence[Recorded] = (),
    most_failures: int | None = None,
) -> Report:
    """Read the report's content. `rows` must have one row for each entity, and all must end at one time."""
    history, config, calendar = rows.history, rows.config, rows.config.calendar
    period = min(row.period for row in rows.rows)
    if by == "shift" and any(lacks(row, Lack.TIMES_OF_DAY) for row in rows.rows):
        raise UserError("the rows have no time of day, so they cannot be split by shift; use --by day")
    parts = split(period, by, calendar) if by else []
    _refuse_too_many(rows, len(parts), most_rows)
    data, whole = report_of(rows, period), breakdown(rows.rows)
    data["reasons"] = reasons_json(whole.reasons)
    if by:
        keys = [row.key for row in rows.rows]
        data["periods"] = [report_of(Rows.of_period(history, keys, part), part) for part in parts]
        for part, figures in zip(parts if by == "shift" else (), data["periods"], strict=False):
            figures["shift"] = next(calendar.turns(part.start)).name
    data["notes"] = [*notes, *_withheld_notes(rows)]
    log = failure_log(rows, corrections, most_failures)
    details = {row.key: _detail(rows, row) for row in _rows_to_chart(rows, data["entities"]) if charts}
    return Report(
        data,
        period,
        by,
        parts,
        config.timezone,
        config.confidence,
        config.trend_confidence,
        whole,
        details,
        log,
    )


def _withheld_notes(rows: Rows) -> Iterator[str]:
    for lack, words in _WITHHELD.items():
        if names := [entity_name(*row.key) for row in rows.rows if lacks(row, lack)]:
            yield words.format(listed(names, 4))


def reasons_json(totals: Sequence[ReasonTotal]) -> "list[api_entities.ReasonTotal]":
    return [
        {"reason": reason or None, "failures": failures, "downtime_seconds": downtime / SECOND}
        for reason, failures, downtime in totals
    ]


def _refuse_too_many(rows: Rows, periods: int, most_rows: int) -> None:
    """Peers count towards the limit, because F-RPN needs their totals even if they are not in the report."""
    groups = {rows.config.group_of(row.tool) for row in rows.rows}
    peers = sum(rows.config.group_of(tool) in groups for tool, _ in rows.history.entities())
    most = most_rows // max(len(rows.rows), peers // _PEERS_PER_ROW)
    if periods > max(most, 1):
        raise UserError(
            f"that is {periods:,} periods, and for this selection the limit is {max(most, 1):,}; "
            "choose one tool or group, a shorter period, or fewer parts, such as months instead of days"
        )


def _detail(rows: Rows, row: Row) -> Detail:
    points = cumulative_mtbf(productive_ages(row)[0], _MOST_POINTS)
    states = slices(rows.history, row)
    return Detail(
        row.period, row.timeline.compacted_before, states, failure_marks(row), breakdown([row]), points
    )


def _rows_to_chart(rows: Rows, entities: Sequence[Entity]) -> list[Row]:
    """Choose the first entity, which may be the subject, then those with alarms, then by most downtime."""
    ranked = sorted(
        range(len(entities)),
        key=lambda i: (
            i > 0,
            not any(entities[i][f"{kind.name}_alarms"] for kind in KINDS),
            -rows.unscheduled[i],
        ),
    )
    return [rows.rows[index] for index in sorted(ranked[:MOST_CHARTED])]
