"""The shift handover: which entities are still down, the hours that were lost, and the failures."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey
from e10agent.e10.flows import ClusterState
from e10agent.e10.ledger import Period
from e10agent.e10.states import SDT, UDT, UNKNOWN, State
from e10agent.figures.breakdown import ReasonTotal, breakdown
from e10agent.figures.entity_periods import Row, Rows
from e10agent.figures.failure_log import FailureLog, failure_log
from e10agent.figures.report import REPORT_FIGURES, values_of
from e10agent.history.clusters import cluster_of
from e10agent.history.history import History
from e10agent.journal.corrections import Recorded
from e10agent.outputs.reports.content import reasons_json
from e10agent.outputs.web import api_answers as answers
from e10agent.outputs.web.requests import Query
from e10agent.times import format_time

_URGENCY = (UDT, UNKNOWN, SDT)


class Down(NamedTuple):
    key: EntityKey
    # The state is unknown if contact was lost during a failure.
    state: State
    substate: str
    since: int
    reason: str
    # True if the entity belongs to a cluster tool that is down as a whole.
    stops_tool: bool = False


class Loss(NamedTuple):
    """The time that one entity lost, in seconds."""

    key: EntityKey
    unscheduled: float
    scheduled: float
    unknown: float
    failures: int
    reasons: list[ReasonTotal]


class ClusterLoss(NamedTuple):
    """The seconds in which every flow of a cluster tool was down. Its modules' losses include this time."""

    tool: str
    unscheduled: float
    failures: int


class Handover(NamedTuple):
    period: Period
    # The entities that are down now, even if the period ended earlier.
    down: list[Down]
    # The entities that had failures, downtime or unknown time, with the most unscheduled downtime first.
    losses: list[Loss]
    cluster_losses: list[ClusterLoss]
    reasons: list[ReasonTotal]
    log: FailureLog

    def as_json(self) -> answers.Handover:
        return {
            "from": format_time(self.period.start),
            "to": format_time(self.period.end),
            "down": [
                {
                    "tool": tool,
                    "module": module or None,
                    "state": state,
                    "substate": substate or None,
                    "since": format_time(since),
                    "reason": reason or None,
                    "cluster_down": stops_tool,
                }
                for (tool, module), state, substate, since, reason, stops_tool in self.down
            ],
            "losses": [
                {
                    "tool": tool,
                    "module": module or None,
                    "unscheduled_seconds": unscheduled,
                    "scheduled_seconds": scheduled,
                    "unknown_seconds": unknown,
                    "failures": failures,
                    "reasons": reasons_json(reasons),
                }
                for (tool, module), unscheduled, scheduled, unknown, failures, reasons in self.losses
            ],
            "cluster_losses": [
                {"tool": tool, "unscheduled_seconds": unscheduled, "failures": failures}
                for tool, unscheduled, failures in self.cluster_losses
            ],
            "reasons": reasons_json(self.reasons),
            "failures": [cast(answers.Failure, one.as_json()) for one in self.log.failures],
            "failures_omitted": self.log.omitted,
        }


def default_period(config: Config) -> Query:
    return {"period": "last-shift" if config.shifts else "12h"}


def handover(rows: Rows, now: int, corrections: Iterable[Recorded], most_failures: int) -> Handover:
    down = sorted(
        filter(None, (_down(rows.history, row, now) for row in rows.rows)),
        key=lambda one: (_URGENCY.index(one.state), one.since),
    )
    losses = []
    for row, seconds, failures in zip(rows.rows, rows.state_seconds.tolist(), rows.failures, strict=True):
        times = dict(zip(State, seconds, strict=True))
        lost = times[UDT], times[SDT], times[UNKNOWN]
        # A cluster's platform need not report.
        is_silent_platform = row.timeline.first_time is None and rows.history.modules(row.tool)
        if (any(lost) or failures) and not is_silent_platform:
            losses.append(Loss(row.key, *lost, int(failures), breakdown([row]).reasons))
    losses.sort(key=lambda one: (-one.unscheduled, -one.failures, -one.scheduled, -one.unknown))
    period = min(row.period for row in rows.rows)
    log = failure_log(rows, corrections, most_failures)
    return Handover(period, down, losses, _cluster_losses(rows), breakdown(rows.rows).reasons, log)


def _down(history: History, row: Row, now: int) -> Down | None:
    state, substate, since = row.timeline.status(now)
    if failure := row.timeline.failures.open_at(now):
        cluster = cluster_of(history, row.tool)
        stops_tool = cluster is not None and cluster.state(now) is ClusterState.UNSCHEDULED_DOWNTIME
        return Down(row.key, state, substate, *failure, stops_tool)
    return Down(row.key, state, substate, since or now, "") if state is SDT else None


def _cluster_losses(rows: Rows) -> list[ClusterLoss]:
    columns = {one.name: one for one in REPORT_FIGURES}
    seconds, failures = (
        values_of(columns[f"cluster_{name}"], rows) for name in ("unscheduled_downtime_seconds", "failures")
    )
    each = zip(rows.rows, seconds, failures, strict=True)
    found = (ClusterLoss(row.tool, lost, count) for row, lost, count in each if lost or count)
    return sorted(found, key=lambda one: -one.unscheduled)
