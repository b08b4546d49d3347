"""The evidence behind a report: each failure, and the corrections that bear on it."""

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

# The others change names, mappings or whole imports, and are no one failure's.
_OF_FAILURES = (Action.POST, Action.VOID, Action.VOID_RANGE)


class Logged(NamedTuple):
    key: EntityKey
    failure: Failure
    # Then it adds its downtime to the period, but no count.
    began_earlier: bool
    # Then only a part of its downtime is the period's.
    ended_later: bool
    corrections: Sequence[Recorded]
    # False where the input tells only that it happened.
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
    # The earlier ones that a limit has left out.
    omitted: int
    # All that bear on the period, or on a failure or state that lasts into it, in the order of their making.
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
    bearing = {one for row in rows.rows for one in _bearing(rows, row, by_tool[row.tool])}
    omitted = sum(map(_count, rows.rows)) - len(logged)
    return FailureLog(logged, omitted, sorted(bearing, key=lambda one: (one.seq, one.tool, one.module or "")))


def bears_on(correction: Recorded, period: Period) -> bool:
    last = max(correction.time, (correction.end or 0) - 1)
    return correction.time < period.end + period.closed and last >= period.start


def _bearing(rows: Rows, row: Row, of_tool: list[Recorded]) -> list[Recorded]:
    """A module that was voided or renamed has no row of its own, so its corrections go with its tool's."""
    if not of_tool:
        return []
    others = rows.history.modules(row.tool).keys() - {row.module}
    period, timeline = _with_lead_in(row), row.timeline
    # A state holds until the next, so a correction reaches as far as the state that it left in force.
    if timeline.first_time is not None and timeline.first_time < row.period.start:
        period = period._replace(start=min(period.start, timeline.status(row.period.start).since or ONGOING))
    return [one for one in of_tool if one.module not in others and bears_on(one, period)]


def _is_of(correction: Recorded, row: Row, failure: Failure) -> bool:
    if correction.action == Action.AMEND:
        return failure.start in row.timeline.amendments.failures_of(correction.time, correction.end)
    lasted = Period(failure.start, ONGOING if failure.end is None else failure.end, True)
    return correction.action in _OF_FAILURES and bears_on(correction, lasted)


def _start_of_latest(rows: Rows, most: int) -> int:
    """Of the earliest of the `most` latest failures; 0 if there are not so many."""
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
    """From the onset of a failure that lasts into the period, if one does."""
    period = row.period
    earlier = row.timeline.failure_lasting_into(period)
    return period._replace(start=earlier.start) if earlier else period


def _count(row: Row) -> int:
    return len(row.period.span_of(row.timeline.failures.times)) + (_with_lead_in(row) != row.period)
