"""What one shift tells the next: what is still down, where the hours went, and the failures."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import Any, NamedTuple

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.e10.states import SDT, UDT, UNKNOWN, State
from e10agent.figures.breakdown import ReasonTotal, breakdown
from e10agent.figures.entity_periods import Row, Rows
from e10agent.figures.failure_log import FailureLog, failure_log
from e10agent.journal.corrections import Recorded
from e10agent.outputs.reports.content import reasons_json
from e10agent.outputs.web.requests import Query
from e10agent.times import format_time

_URGENCY = (UDT, UNKNOWN, SDT)


class Down(NamedTuple):
    key: EntityKey
    # Unknown where contact was lost during a failure.
    state: State
    substate: str
    since: int
    reason: str


class Loss(NamedTuple):
    """One entity's time, in seconds."""

    key: EntityKey
    unscheduled: float
    scheduled: float
    unknown: float
    failures: int
    reasons: list[ReasonTotal]


class Handover(NamedTuple):
    period: Period
    # Now, whenever the period ended.
    down: list[Down]
    # Of the entities that failed, were down or went unseen, the costliest first.
    losses: list[Loss]
    reasons: list[ReasonTotal]
    log: FailureLog

    def as_json(self) -> dict[str, Any]:
        def named(key: EntityKey) -> dict[str, Any]:
            return {"tool": key[0], "module": key[1] or None}

        return {
            "from": format_time(self.period.start),
            "to": format_time(self.period.end),
            "down": [
                named(key)
                | {"state": state, "substate": substate or None}
                | {"since": format_time(since), "reason": reason or None}
                for key, state, substate, since, reason in self.down
            ],
            "losses": [
                named(key)
                | {"unscheduled_seconds": unscheduled, "scheduled_seconds": scheduled}
                | {"unknown_seconds": unknown, "failures": failures, "reasons": reasons_json(reasons)}
                for key, unscheduled, scheduled, unknown, failures, reasons in self.losses
            ],
            "reasons": reasons_json(self.reasons),
            "failures": [one.as_json() for one in self.log.failures],
            "failures_omitted": self.log.omitted,
        }


def default_period(config: Config) -> Query:
    return {"period": "last-shift" if config.shifts else "12h"}


def handover(rows: Rows, now: int, corrections: Iterable[Recorded], most_failures: int) -> Handover:
    down = sorted(
        filter(None, (_down(row, now) for row in rows.rows)),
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
    return Handover(period, down, losses, breakdown(rows.rows).reasons, log)


def _down(row: Row, now: int) -> Down | None:
    failures, (state, substate, since) = row.timeline.failures, row.timeline.status(now)
    last = bisect_right(failures.times, now) - 1
    if last >= 0 and failures.ends[last] > now:
        return Down(row.key, state, substate, failures.times[last], failures.reasons[last])
    return Down(row.key, state, substate, since or now, "") if state is SDT else None
