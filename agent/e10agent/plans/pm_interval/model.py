"""What a PM interval leads to, and the best one for a typed table of failures by age."""

import math
from collections.abc import Callable, Sequence
from enum import StrEnum
from itertools import accumulate
from typing import NamedTuple

from e10agent.times import DAY, HOUR

YEAR = 365 * DAY
# A change is too small to matter if it saves under this share of the downtime or cost,
_LEAST_SAVING = 0.02
# or adds less than this to availability: about two hours a year.
_LEAST_AVAILABILITY = 2e-4
# Rounding in a table whose rate does not rise can fake a saving of up to this.
_ROUNDING_SAVING = 0.05
# Once all but this share have failed, the data are as good as complete, and the rest is mostly rounding.
TAIL = 0.05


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
    INCONCLUSIVE = "inconclusive"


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
    repairs_renew: bool = True


Loss = Callable[[Outcome], float]


def lost_time(outcome: Outcome) -> float:
    return 1 - outcome.availability


def cost_of(outcome: Outcome) -> float:
    return outcome.cost_per_year or 0.0


def matters(loss: Loss, better: Outcome, worse: Outcome) -> bool:
    saving = loss(worse) - loss(better)
    return saving > max(_LEAST_SAVING * loss(worse), _LEAST_AVAILABILITY if loss is lost_time else 0)


def mean_downtime(care: Maintenance, failed: float) -> float:
    return failed * care.repair_duration + (1 - failed) * care.pm_duration


def outcome_of(care: Maintenance, interval: float, failed: float, cycle: float, year: float) -> Outcome:
    downtime, cost = mean_downtime(care, failed), None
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
        return outcome_of(care, interval, share, max(cycle, mean_downtime(care, share)), YEAR)

    curve = [at(step * k) for k in range(1, len(fractions) + 1)]
    without_pm = at(math.inf) if complete else None
    wears = _rate_rises(failed, lived)

    def choose(loss: Loss, pm_is_cheaper: bool) -> Choice:
        best = min(reversed(curve), key=loss)
        is_real = wears or loss(best) < loss(curve[-1]) * (1 - _ROUNDING_SAVING)
        if pm_is_cheaper and is_real and matters(loss, best, curve[-1]):
            return Choice(Verdict.OPTIMUM, best)
        if pm_is_cheaper and wears and failed[-1] < 1 - TAIL:
            # What comes after the table could only make a turn that it shows the sharper.
            if loss(best) < loss(curve[-1]) * (1 - 1e-9):
                return Choice(Verdict.OPTIMUM, best)
            return Choice(Verdict.BEYOND_OBSERVED, curve[-1])
        return Choice(Verdict.NO_GAIN if wears else Verdict.NO_WEAR_OUT, None)

    known = current_interval is not None and (complete or current_interval <= longest)
    current = at(current_interval) if current_interval and known else None
    return IntervalPlan(curve, *choices(choose, care), current, without_pm, longest)


def _rate_rises(failed: list[float], lived: list[float]) -> bool:
    """Whether the later half's failure rate is a tenth above the earlier half's, which rounding is not."""
    # A table that adds up to 1 ends with a certain failure, whatever the tool is like.
    end = sum(share <= 1 - TAIL for share in failed) - 1
    middle = end // 2
    if not middle:
        return False
    late = (failed[end] - failed[middle]) / (lived[end] - lived[middle])
    return late > 1.1 * failed[middle] / lived[middle] or not failed[end]


def choices(choose: Callable[[Loss, bool], Choice], care: Maintenance) -> tuple[Choice, Choice | None]:
    by_availability = choose(lost_time, care.pm_duration < care.repair_duration)
    if not care.costs:
        return by_availability, None
    one_pm, one_failure = (cost_of(outcome_of(care, 1, failed, 1, 1)) for failed in (0, 1))
    return by_availability, choose(cost_of, one_pm < one_failure)
