"""The inputs of `plan pm-interval`, estimated from the timelines of one or more like tools."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from e10agent.e10.ledger import Period
from e10agent.plans.observed import Observed, observed_mean
from e10agent.plans.stops import Timelines, read_records
from e10agent.stats.lifetimes import Life


class IntervalHistory(NamedTuple):
    lives: list[Life]
    pm_duration: Observed | None
    repair_duration: Observed | None
    current_interval: Observed | None
    # PMs keep to their dates, instead of being put off by a repair.
    by_calendar: bool
    # Of the known time: the part that was not non-scheduled.
    operations_share: float
    pms_are_marked: bool


def _scatter(values: Sequence[int]) -> float:
    middle = median(values)
    return fmean(abs(value - middle) for value in values) / max(fmean(values), 1)


def interval_history(timelines: Timelines, period: Period) -> IntervalHistory:
    by_entity, marked = read_records(timelines, period)
    records = by_entity.values()
    stops = [stop for record in records for stop in record.stops if stop.is_whole]
    ages = [age for record in records for age in record.pm_ages]
    gaps = [gap for record in records for gap in record.pm_gaps]
    # Whichever of the two the site holds steady is its schedule.
    by_calendar = bool(gaps) and (not ages or _scatter(gaps) < _scatter(ages) * 0.9)
    intervals = gaps if by_calendar else ages
    operations = sum(record.operations_time for record in records)
    return IntervalHistory(
        lives=[life for record in records for life in record.lives],
        pm_duration=observed_mean([stop.downtime for stop in stops if not stop.is_failure]),
        repair_duration=observed_mean([stop.downtime for stop in stops if stop.is_failure]),
        current_interval=Observed(median(intervals), len(intervals)) if intervals else None,
        by_calendar=by_calendar,
        operations_share=operations / max(operations + sum(r.non_scheduled_time for r in records), 1),
        pms_are_marked=marked,
    )
