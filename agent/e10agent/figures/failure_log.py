"""The failure log of a report: each failure, and the corrections that affect it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from heapq import nlargest
from typing import Any, NamedTuple

from e10agent.e10.coverage import Lack
from e10agent.e10.events import EntityKey
from e10agent.e10.failures import ONGOING, Failure
from e10agent.e10.ledger import Period
from e10agent.figures.entity_periods import Row, Rows
from e10agent.journal.correction import Action
from e10agent.journal.corrections import Recorded
from e10agent.times import SECOND, format_time

# The other actions change names, mappings or whole imports, so they do not belong to a single failure.
_OF_FAILURES = (Action.POST, Action.VOID, Action.VOID_RANGE)


class Logged(NamedTuple):
    key: EntityKey
    failure: Failure
    # The failure began before the period. It is not counted, but its downtime within the period is.
    began_earlier: bool
    # The failure ended after the period, so only a part of its downtime is included.
    ended_later: bool
    corrections: Sequence[Recorded]
    # False if the input says only when the failure began.
    has_length: bool

    def as_json(self) -> dict[str, Any]:
        start, end, downtime, reason, cause, productive = self.failure
        return {
            "tool": self.key[0],
            "module": self.key[1] or None,
            "time": format_time(start),
            "end": None if end is None or not self.has_length else format_time(end),
            "downtime_seconds": downtime / SECOND if self.has_length else None,
            "reason": reason or None,
            "cause": cause,
            "productive": productive,
            "began_earlier": self.began_earlier,
            "corrections": [one.as_json() for one in self.corrections],
        }


class FailureLog(NamedTuple):
    # The latest first.
    failures: list[Logged]
    # How many earlier failures were left out because of the limit.
    omitted: int
    # The corrections that affect the period, or a failure or state that lasts into it, the oldest first.
    corrections: list[Recorded]


def failure_log(rows: Rows, corrections: Iterable[Recorded], most: int | None = None) -> FailureLog:
    by_tool: dict[str, list[Recorded]] = defaultdict(list)
    for one in corrections:
        by_tool[one.tool].append(one)
    own = {
        row.key: [one for one in by_tool[row.tool] if one.module in (None, row.module)] for row in rows.rows
    }
    since = 0 if most is None else _start_of_latest(rows, most)
    found = [(row, failure) for row in rows.rows if most != 0 for failure in _from(row, since)]
    logged = [
        Logged(
            row.key,
            failure,
            failure.start < row.period.start,
            failure.end is not None and failure.end > row.period.end,
            [c for c in own[row.key] if _is_of(c, row, failure)],
            not row.timeline.coverage.lacks(Lack.LENGTHS, failure.start, failure.start),
        )
        for row, failure in nlargest(
            len(found) if most is None else most, found, key=lambda pair: pair[1].start
        )
    ]
    relevant = {one for row in rows.rows for one in _corrections_of(rows, row, by_tool[row.tool])}
    omitted = sum(map(_count, rows.rows)) - len(logged)
    return FailureLog(
        logged, omitted, sorted(relevant, key=lambda one: (one.seq, one.tool, one.module or ""))
    )


def affects(correction: Recorded, period: Period) -> bool:
    return correction.meets(period.start, period.end + period.closed)


def _corrections_of(rows: Rows, row: Row, of_tool: list[Recorded]) -> list[Recorded]:
    """Return the corrections that affect the row, and those of modules that were voided or renamed."""
    if not of_tool:
        return []
    others = rows.history.modules(row.tool).keys() - {row.module}
    period, timeline = _with_lead_in(row), row.timeline
    # An earlier correction also matters if the state that it set still holds when the period starts.
    if timeline.first_time is not None and timeline.first_time < row.period.start:
        period = period._replace(start=min(period.start, timeline.status(row.period.start).since or ONGOING))
    return [one for one in of_tool if one.module not in others and affects(one, period)]


def _is_of(correction: Recorded, row: Row, failure: Failure) -> bool:
    if correction.action == Action.AMEND:
        return failure.start in row.timeline.amendments.failures_of(correction.time, correction.end)
    lasted = Period(failure.start, ONGOING if failure.end is None else failure.end, True)
    return correction.action in _OF_FAILURES and affects(correction, lasted)


def _start_of_latest(rows: Rows, most: int) -> int:
    """Return the time from which on there are `most` failures, or 0 if there are fewer in all."""
    starts: list[int] = []
    for row in rows.rows:
        times = row.timeline.failures.times
        within = row.period.span_of(times)
        starts += times[max(within.start, within.stop - most) : within.stop]
    return sorted(starts)[-most] if len(starts) >= most > 0 else 0


def _from(row: Row, since: int) -> list[Failure]:
    period = row.period
    return row.timeline.failures_in(period._replace(start=max(period.start, since)))


def _with_lead_in(row: Row) -> Period:
    """Extend the period back to the start of a failure that lasts into it, if there is one."""
    period = row.period
    earlier = row.timeline.failure_lasting_into(period)
    return period._replace(start=earlier.start) if earlier else period


def _count(row: Row) -> int:
    return len(row.period.span_of(row.timeline.failures.times)) + (_with_lead_in(row) != row.period)
