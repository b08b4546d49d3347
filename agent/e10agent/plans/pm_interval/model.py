"""Age replacement: a PM comes a fixed time after the last PM or repair, and either makes the tool as new."""

import math
from collections.abc import Callable, Sequence
from enum import StrEnum
from itertools import accumulate
from typing import NamedTuple

from e10agent.stats.lifetimes import Fit
from e10agent.times import DAY, HOUR, MINUTE

YEAR = 365 * DAY
# A fitted optimum that saves less than this share of what no PM at all would lose is no optimum.
LEAST_GAIN = 0.005
_MOST_ROWS = 30
_ROUND_STEPS = (
    *(n * MINUTE for n in (1, 5, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
    *(n * DAY for n in (1, 2, 5, 10, 30, 90, 365)),
)


class Costs(NamedTuple):
    per_hour: float = 0.0
    per_pm: float = 0.0
    per_failure: float = 0.0


class Maintenance(NamedTuple):
    pm_duration: float
    repair_duration: float
    costs: Costs | None = None


class Outcome(NamedTuple):
    """What a PM interval leads to. The interval is infinite for no PM at all."""

    interval: float
    failed_ratio: float
    availability: float
    cost_per_year: float | None


class Verdict(StrEnum):
    OPTIMUM = "optimum"
    BEYOND_OBSERVED = "beyond_observed"
    NO_WEAR_OUT = "no_wear_out"
    # Failures rise with age, but a PM saves too little over a repair.
    NO_GAIN = "no_gain"


class Choice(NamedTuple):
    verdict: Verdict
    # None where no interval beats having no PM.
    best: Outcome | None


class IntervalPlan(NamedTuple):
    curve: list[Outcome]
    by_availability: Choice
    by_cost: Choice | None
    current: Outcome | None
    without_pm: Outcome | None
    longest_observed: float
    today_is_by_calendar: bool = False


_Loss = Callable[[Outcome], float]


def _lost_time(outcome: Outcome) -> float:
    return 1 - outcome.availability


def _cost(outcome: Outcome) -> float:
    return outcome.cost_per_year or 0.0


def _downtime(care: Maintenance, failed: float) -> float:
    return failed * care.repair_duration + (1 - failed) * care.pm_duration


def _outcome(care: Maintenance, interval: float, failed: float, cycle: float, year: float) -> Outcome:
    downtime, cost = _downtime(care, failed), None
    if care.costs:
        charges = failed * care.costs.per_failure + (1 - failed) * care.costs.per_pm
        cost = (downtime / HOUR * care.costs.per_hour + charges) * year / cycle
    return Outcome(interval, failed, 1 - downtime / cycle, cost)


def plan_from_table(
    fractions: Sequence[float], step: int, care: Maintenance, current_interval: float | None
) -> IntervalPlan:
    """`fractions[k]` fail in step k + 1, and count at its end. Downtime lies within those steps."""
    total = sum(fractions)
    complete = total > 1 - 1e-9
    failed = [0.0, *(share / total if complete else share for share in accumulate(fractions))]
    lived = [0.0, *accumulate(step * (1 - share) for share in failed[:-1])]
    longest = step * len(fractions)

    def at(interval: float) -> Outcome:
        steps = min(interval, longest) / step
        k = min(int(steps), len(fractions) - 1)
        share, cycle = (row[k] + (steps - k) * (row[k + 1] - row[k]) for row in (failed, lived))
        return _outcome(care, interval, share, max(cycle, _downtime(care, share)), YEAR)

    curve = [at(step * k) for k in range(1, len(fractions) + 1)]
    without_pm = at(math.inf) if complete else None
    wears = _rate_rises(failed, lived, complete)

    def choose(loss: _Loss, pm_is_cheaper: bool) -> Choice:
        best = min(reversed(curve), key=loss)
        if pm_is_cheaper and loss(best) < loss(curve[-1]) * (1 - 1e-9):
            return Choice(Verdict.OPTIMUM, best)
        if pm_is_cheaper and wears and not complete:
            return Choice(Verdict.BEYOND_OBSERVED, curve[-1])
        return Choice(Verdict.NO_GAIN if wears else Verdict.NO_WEAR_OUT, None)

    known = current_interval is not None and (complete or current_interval <= longest)
    current = at(current_interval) if current_interval and known else None
    return IntervalPlan(curve, *_choices(choose, care), current, without_pm, longest)


def _rate_rises(failed: list[float], lived: list[float], complete: bool) -> bool:
    """Whether the later half's failure rate is a tenth above the earlier half's, which rounding is not."""
    # A table that adds up to 1 ends with a certain failure, whatever the tool is like.
    end = next(k for k, share in enumerate(failed) if share > 1 - 1e-9) - 1 if complete else len(failed) - 1
    middle = end // 2
    if not middle:
        return False
    late = (failed[end] - failed[middle]) / (lived[end] - lived[middle])
    return late > 1.1 * failed[middle] / lived[middle] or not failed[end]


def _choices(choose: Callable[[_Loss, bool], Choice], care: Maintenance) -> tuple[Choice, Choice | None]:
    by_availability = choose(_lost_time, care.pm_duration < care.repair_duration)
    if not care.costs:
        return by_availability, None
    one_pm, one_failure = (_cost(_outcome(care, 1, failed, 1, 1)) for failed in (0, 1))
    return by_availability, choose(_cost, one_pm < one_failure)


def plan_from_fit(
    fit: Fit,
    longest_observed: int,
    care: Maintenance,
    current_interval: float | None,
    *,
    by_calendar: bool = False,
    year: float = YEAR,
) -> IntervalPlan:
    """Ages start when downtime ends, so a cycle is a life and a stop. `year` is a year's operations time.

    `by_calendar` says that today's PMs keep to their dates, whatever was repaired in between.
    """
    lifetime = fit.supported

    def at(interval: float) -> Outcome:
        failed = lifetime.failed_by(interval)
        return _outcome(
            care, interval, failed, lifetime.mean_life_within(interval) + _downtime(care, failed), year
        )

    without_pm = at(math.inf)

    def choose(loss: _Loss, pm_is_cheaper: bool) -> Choice:
        if not fit.shows_wear:
            return Choice(Verdict.NO_WEAR_OUT, None)
        intervals = {_rounded(lifetime.scale * 1.005**n) for n in range(-1400, 600)}
        best = min(map(at, sorted(intervals)), key=loss)
        if not pm_is_cheaper or loss(best) > loss(without_pm) * (1 - LEAST_GAIN):
            return Choice(Verdict.NO_GAIN, None)
        return Choice(Verdict.OPTIMUM if best.interval <= longest_observed else Verdict.BEYOND_OBSERVED, best)

    choices = _choices(choose, care)
    named = {choice.best.interval for choice in choices if choice and choice.best}
    named |= {current_interval} if current_interval and not by_calendar else set()
    horizon = max([longest_observed, current_interval or 0, *(1.5 * interval for interval in named)])
    step = next((step for step in _ROUND_STEPS if step * _MOST_ROWS >= horizon), horizon / _MOST_ROWS)
    intervals = named | {step * k for k in range(1, math.ceil(horizon / step) + 1)}
    current = at(current_interval) if current_interval else None
    if current and by_calendar:
        failures = lifetime.failures_within(current.interval, care.repair_duration)
        # Per stop, of which one in each interval is a PM.
        stops = failures + 1
        mixed = _outcome(
            care, current.interval, failures / stops, (current.interval + care.pm_duration) / stops, year
        )
        current = mixed._replace(failed_ratio=current.failed_ratio)
    curve = [*map(at, sorted(intervals))]
    return IntervalPlan(curve, *choices, current, without_pm, longest_observed, by_calendar)


def _rounded(interval: float) -> float:
    """Two digits in a unit that goes on a schedule. No fit is more exact than that."""
    unit = DAY if interval >= 3 * DAY else HOUR if interval >= HOUR else MINUTE
    return max(round(float(f"{interval / unit:.2g}") * unit), 1)
