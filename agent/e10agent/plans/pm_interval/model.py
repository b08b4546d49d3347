"""The availability and cost of a PM interval, and the best interval for a table of failures by age."""

import math
from collections.abc import Callable, Sequence
from enum import StrEnum
from itertools import accumulate
from typing import NamedTuple

from e10agent.times import DAY, HOUR

YEAR = 365 * DAY
# A change matters only if it saves more than this share of the downtime or cost.
_LEAST_SAVING = 0.02
# A change in availability must also be larger than this, which is about two hours a year.
_LEAST_AVAILABILITY = 2e-4
# In a table whose failure rate does not rise, rounding alone can produce a saving of up to this share.
_ROUNDING_SAVING = 0.05
# When only this share of the lives is left, the data count as complete. The rest is mostly rounding.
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
    """The result of one PM interval. An infinite interval means no PM at all."""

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
    # None if no interval is better than having no PM.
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


def mean_downtime(maintenance: Maintenance, failed: float) -> float:
    return failed * maintenance.repair_duration + (1 - failed) * maintenance.pm_duration


def outcome_of(
    maintenance: Maintenance, interval: float, failed: float, cycle: float, year: float
) -> Outcome:
    downtime, cost = mean_downtime(maintenance, failed), None
    if maintenance.costs:
        charges = failed * maintenance.costs.per_failure + (1 - failed) * maintenance.costs.per_pm
        cost = (downtime / HOUR * maintenance.costs.per_hour + charges) * year / cycle
    return Outcome(interval, failed, 1 - downtime / cycle, cost)


def plan_from_table(
    fractions: Sequence[float], step: int, maintenance: Maintenance, current_interval: float | None
) -> IntervalPlan:
    """The share `fractions[k]` fails in step k + 1, and counts at its end. The steps include the downtime."""
    total = sum(fractions)
    complete = total > 1 - 1e-9
    failed = [0.0, *(share / total if complete else share for share in accumulate(fractions))]
    lived = [0.0, *accumulate(step * (1 - share) for share in failed[:-1])]
    longest = step * len(fractions)

    def at(interval: float) -> Outcome:
        steps = min(interval, longest) / step
        k = min(int(steps), len(fractions) - 1)
        share, cycle = (row[k] + (steps - k) * (row[k + 1] - row[k]) for row in (failed, lived))
        return outcome_of(maintenance, interval, share, max(cycle, mean_downtime(maintenance, share)), YEAR)

    curve = [at(step * k) for k in range(1, len(fractions) + 1)]
    without_pm = at(math.inf) if complete else None
    wears = _rate_rises(failed, lived)

    def choose(loss: Loss, pm_is_cheaper: bool) -> Choice:
        best = min(reversed(curve), key=loss)
        is_real = wears or loss(best) < loss(curve[-1]) * (1 - _ROUNDING_SAVING)
        if pm_is_cheaper and is_real and matters(loss, best, curve[-1]):
            return Choice(Verdict.OPTIMUM, best)
        if pm_is_cheaper and wears and failed[-1] < 1 - TAIL:
            # The table is incomplete. If it already shows an optimum, later ages can only confirm that.
            if loss(best) < loss(curve[-1]) * (1 - 1e-9):
                return Choice(Verdict.OPTIMUM, best)
            return Choice(Verdict.BEYOND_OBSERVED, curve[-1])
        return Choice(Verdict.NO_GAIN if wears else Verdict.NO_WEAR_OUT, None)

    known = current_interval is not None and (complete or current_interval <= longest)
    current = at(current_interval) if current_interval and known else None
    return IntervalPlan(curve, *choices(choose, maintenance), current, without_pm, longest)


def _rate_rises(failed: list[float], lived: list[float]) -> bool:
    """Is the failure rate over 10% higher in the table's second half? Rounding cannot cause that much."""
    # A table that adds up to 1 ends with a certain failure, whatever the tool is like.
    end = sum(share <= 1 - TAIL for share in failed) - 1
    middle = end // 2
    if not middle:
        return False
    late = (failed[end] - failed[middle]) / (lived[end] - lived[middle])
    return late > 1.1 * failed[middle] / lived[middle] or not failed[end]


def choices(choose: Callable[[Loss, bool], Choice], maintenance: Maintenance) -> tuple[Choice, Choice | None]:
    by_availability = choose(lost_time, maintenance.pm_duration < maintenance.repair_duration)
    if not maintenance.costs:
        return by_availability, None
    one_pm, one_failure = (cost_of(outcome_of(maintenance, 1, failed, 1, 1)) for failed in (0, 1))
    return by_availability, choose(cost_of, one_pm < one_failure)
