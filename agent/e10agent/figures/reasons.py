"""The metrics that say why an entity is down, and which reasons have caused the most downtime."""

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
    """Return the start and the reason of each ongoing failure, by row index."""
    each = (row.timeline.failures.open_at(row.period.end) for row in rows.rows)
    found = {index: failure for index, failure in enumerate(each) if failure}
    return {index: one for index, one in found.items() if not _ends_with_its_file(rows.rows[index], one[0])}


def _ends_with_its_file(row: Row, onset: int) -> bool:
    """A failure that was still open on the last row of an imported file must not raise an alert."""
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
    """Return the same totals as `breakdown`. Every scrape calls this, so it makes no object per failure."""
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
    """Return (row index, total) for the longest window only. All windows would make too many series."""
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


_WHILE_OPEN = "While a failure is ongoing, even if contact is lost:"
_OF_THE_TOP = "for the `top_reasons` reasons with the most downtime. Only the longest rolling window has it."

FAMILY = Family(
    series=(
        Series(
            "state_info",
            "",
            "Always 1. Its labels give the `substate` of the current downtime and the `reason` of the "
            "ongoing failure. It is absent if there is neither.",
            _state_details,
        ),
        Series("failure_onset_timestamp_seconds", "", f"{_WHILE_OPEN} when it began.", _onsets),
        Series("down_too_long_seconds", "", f"{_WHILE_OPEN} the setting `down_too_long`.", _limits),
        Series("reason_downtime_seconds", "", f"Unscheduled downtime {_OF_THE_TOP}", _downtimes, True),
        Series("reason_failures", "", f"Failures {_OF_THE_TOP}", _failures, True),
    )
)
