"""Where the failures and the downtime came from."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from e10agent.e10 import totals as t
from e10agent.e10.coverage import Lack
from e10agent.e10.events import EntityKey
from e10agent.e10.failures import Failure
from e10agent.figures.entity_periods import Row
from e10agent.figures.withheld import lacks
from e10agent.times import HOUR

_DOWNTIME_PARTS = {
    "repair": (t.EQUIPMENT_REPAIR, t.OTHER_REPAIR),
    "user_delay": (t.UNSCHEDULED_USER_DELAY,),
    "supplier_delay": (t.UNSCHEDULED_SUPPLIER_DELAY,),
    "input_or_facilities": (t.UNSCHEDULED_EXTERNAL,),
    "other_work": (t.UNSCHEDULED_WORK,),
}


class ReasonTotal(NamedTuple):
    # Empty for the failures that have no reason.
    reason: str
    failures: int
    downtime: int


class QuickRepeats(NamedTuple):
    """Counts the productive failures that came less than one productive hour after the previous one."""

    seen: int
    # The count to expect if each entity failed at its own constant rate.
    expected: float
    # The number of failures that have a previous one in the period.
    gaps: int


class Breakdown(NamedTuple):
    # The reason with the most downtime comes first.
    reasons: list[ReasonTotal]
    # Unscheduled downtime, by what it was spent on.
    parts: dict[str, int]
    longest: tuple[EntityKey, Failure] | None
    quick_repeats: QuickRepeats

    @property
    def failures(self) -> int:
        return sum(total.failures for total in self.reasons)

    @property
    def downtime(self) -> int:
        return sum(self.parts.values())


def breakdown(rows: Sequence[Row]) -> Breakdown:
    """A failure that began before the period is not counted, but its downtime within the period is."""
    counts: Counter[str] = Counter()
    downtimes: Counter[str] = Counter()
    parts = dict.fromkeys(_DOWNTIME_PARTS, 0)
    longest: tuple[EntityKey, Failure] | None = None
    for row in rows:
        for failure in row.timeline.failures_in(row.period):
            counts[failure.reason] += failure.start >= row.period.start
            downtimes[failure.reason] += failure.downtime
            if longest is None or failure.downtime > longest[1].downtime:
                longest = (row.key, failure)
        before, after = row.timeline.totals(row.period.start), row.timeline.totals(row.period.end)
        for part, indexes in _DOWNTIME_PARTS.items():
            parts[part] += int(sum(after[index] - before[index] for index in indexes))
    reasons = [ReasonTotal(reason, count, downtimes[reason]) for reason, count in counts.items()]
    reasons.sort(key=lambda total: (-total.downtime, -total.failures, total.reason))
    quick_repeats = [_quick_repeats(row) for row in rows] or [QuickRepeats(0, 0, 0)]
    return Breakdown(reasons, parts, longest, QuickRepeats(*map(sum, zip(*quick_repeats, strict=True))))


def productive_ages(row: Row) -> tuple[list[int], int]:
    """Return the productive time from the period's start to each productive failure, and to its end."""
    failures, (start, end, _) = row.timeline.failures, row.period
    origin, last = (int(row.timeline.totals(edge)[t.PRODUCTIVE]) for edge in (start, end))
    span = row.period.span_of(failures.productive_times)
    return [age - origin for age in failures.productive_clock[span.start : span.stop]], last - origin


def _quick_repeats(row: Row) -> QuickRepeats:
    ages, total = productive_ages(row)
    if len(ages) < 2 or not total or lacks(row, Lack.GAPS):
        return QuickRepeats(0, 0, 0)
    seen = sum(later - earlier < HOUR for earlier, later in pairwise(ages))
    return QuickRepeats(seen, (len(ages) - 1) * -math.expm1(-HOUR * len(ages) / total), len(ages) - 1)


def cumulative_mtbf(ages: Sequence[int], most: int) -> list[tuple[int, float]]:
    """Return at most `most` points (age, cumulative MTBF) for a Duane plot, evenly spread on a log scale."""
    # The AMSAA fit leaves out a failure at time zero, and a log scale cannot show it.
    ages = [age for age in ages if age > 0]
    numbers: Sequence[int] = range(1, len(ages) + 1)
    if len(ages) > most:
        numbers = np.unique(np.geomspace(1, len(ages), most).round().astype(int)).tolist()
    return [(ages[number - 1], ages[number - 1] / number) for number in numbers]
