"""Why an entity is down, and the reasons that have cost it most."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator

from e10agent.e10.states import SDT, UNKNOWN
from e10agent.figures.breakdown import ReasonTotal
from e10agent.figures.declarations import Family, Sample, Series
from e10agent.figures.entity_periods import Row, Rows
from e10agent.figures.status import statuses
from e10agent.times import SECOND


def _open_failures(rows: Rows) -> dict[int, tuple[int, str]]:
    """By row number, the onset and the reason."""
    each = (row.timeline.failures.open_at(row.period.end) for row in rows.rows)
    found = {index: failure for index, failure in enumerate(each) if failure}
    return {index: one for index, one in found.items() if not _ends_with_its_file(rows.rows[index], one[0])}


def _ends_with_its_file(row: Row, onset: int) -> bool:
    """Nobody is paged for a failure that was still open on the last row of an old file."""
    timeline, ends = row.timeline, row.timeline.coverage.ends
    is_of_a_file = timeline.last_live_time < onset and any(end.time >= onset for end in ends)
    return is_of_a_file and timeline.state_at(row.period.end) is UNKNOWN


def _onsets(rows: Rows) -> Iterator[Sample]:
    for index, (onset, _) in rows.shared(_open_failures).items():
        yield Sample(index, {}, onset / SECOND)


def _limits(rows: Rows) -> Iterator[Sample]:
    for index in rows.shared(_open_failures):
        yield Sample(index, {}, rows.history.settings(rows.rows[index].tool).down_too_long / SECOND)


def _state_details(rows: Rows) -> Iterator[Sample]:
    failures = rows.shared(_open_failures)
    for index, status in enumerate(rows.shared(statuses)):
        if index in failures or (status.substate and status.state is SDT):
            _, reason = failures.get(index, (0, ""))
            yield Sample(index, {"substate": status.substate, "reason": reason}, 1)


def _costliest(row: Row, downtime: int, most: int) -> list[ReasonTotal]:
    """As `breakdown` has them, but with no object for each failure, since every scrape asks."""
    failures, period = row.timeline.failures, row.period
    within = period.span_of(failures.times)
    reasons = failures.reasons[within.start : within.stop]
    downtimes: defaultdict[str, int] = defaultdict(int)
    for reason, length in zip(reasons, failures.downtimes[within.start : within.stop], strict=True):
        downtimes[reason] += length
    if within and failures.ends[within[-1]] > period.end:
        (*_, cut_short) = row.timeline.failures_in(period._replace(start=failures.times[within[-1]]))
        downtimes[cut_short.reason] += cut_short.downtime - failures.downtimes[within[-1]]
    # What is left belongs to a failure that began before the period.
    earlier = bisect_left(failures.times, period.start) - 1
    if earlier >= 0 and (rest := downtime - sum(downtimes.values())):
        downtimes[failures.reasons[earlier]] += rest
    counts = Counter(reasons)
    ranked = sorted((-length, -counts[reason], reason) for reason, length in downtimes.items())
    return [ReasonTotal(reason, -count, -length) for length, count, reason in ranked[:most]]


def _top_reasons(rows: Rows) -> list[tuple[int, ReasonTotal]]:
    """With their row numbers. One window alone, or they would outnumber all other series."""
    lengths = rows.config.window_lengths
    longest = max(lengths, key=lambda window: lengths[window] or 0)
    downtimes = rows.unscheduled.tolist()
    return [
        (index, total)
        for index, row in enumerate(rows.rows)
        if row.window == longest
        for total in _costliest(
            row, round(downtimes[index] * SECOND), rows.history.settings(row.tool).top_reasons
        )
    ]


def _downtimes(rows: Rows) -> Iterator[Sample]:
    for index, total in rows.shared(_top_reasons):
        yield Sample(index, {"reason": total.reason}, total.downtime / SECOND)


def _failures(rows: Rows) -> Iterator[Sample]:
    for index, total in rows.shared(_top_reasons):
        yield Sample(index, {"reason": total.reason}, total.failures)


_WHILE_OPEN = "While a failure is open, also through lost contact:"
_OF_THE_TOP = "of each of the `top_reasons` with most downtime, for the longest rolling window alone."

FAMILY = Family(
    series=(
        Series(
            "state_info",
            "",
            "1, with the `substate` of downtime and the open failure's `reason`; absent with neither.",
            _state_details,
        ),
        Series("failure_onset_timestamp_seconds", "", f"{_WHILE_OPEN} when it began.", _onsets),
        Series("down_too_long_seconds", "", f"{_WHILE_OPEN} the setting `down_too_long`.", _limits),
        Series("reason_downtime_seconds", "", f"Unscheduled downtime {_OF_THE_TOP}", _downtimes, True),
        Series("reason_failures", "", f"Failures {_OF_THE_TOP}", _failures, True),
    )
)
