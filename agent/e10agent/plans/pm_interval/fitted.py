"""The best PM interval for a fitted Weibull life, whether or not a repair makes the tool as new."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.optimize import brentq, minimize_scalar

from e10agent.plans.pm_interval.model import (
    TAIL,
    YEAR,
    Choice,
    IntervalPlan,
    Loss,
    Maintenance,
    Outcome,
    Verdict,
    choices,
    matters,
    mean_downtime,
    outcome_of,
)
from e10agent.stats.lifetimes import Weibull
from e10agent.times import DAY, HOUR, MINUTE

_MOST_ROWS = 30
_ROUND_STEPS = (
    *(n * MINUTE for n in (1, 5, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
    *(n * DAY for n in (1, 2, 5, 10, 30, 90, 365)),
)


class Tool(NamedTuple):
    """A model of one tool. Its age starts when downtime ends, and does not grow during downtime."""

    lifetime: Weibull
    repairs_renew: bool
    maintenance: Maintenance
    # The operations time in one year.
    year: float = YEAR

    def at(self, interval: float) -> Outcome:
        """Return the outcome if a PM comes `interval` after the last PM or repair that renewed the tool."""
        if not self.repairs_renew:
            return self.by_calendar(interval)
        failed = self.lifetime.failed_by(interval)
        cycle = self.lifetime.mean_life_within(interval) + mean_downtime(self.maintenance, failed)
        return outcome_of(self.maintenance, interval, failed, cycle, self.year)

    def by_calendar(self, interval: float) -> Outcome:
        """Return the outcome if a PM comes `interval` after the last PM, even with repairs in between."""
        lifetime, repair, age = self.lifetime, self.maintenance.repair_duration, interval
        if self.repairs_renew:
            failures = lifetime.failures_within(interval, repair)
        else:

            def overrun(age: float) -> float:
                return age + min(lifetime.cumulative_hazard(age) * repair, 2 * interval) - interval

            age = float(brentq(overrun, 0, interval))
            failures = lifetime.cumulative_hazard(age)
        # `outcome_of` works per stop. Each interval has its failures and one PM.
        stops = failures + 1
        cycle = (interval + self.maintenance.pm_duration) / stops
        mixed = outcome_of(self.maintenance, interval, failures / stops, cycle, self.year)
        return mixed._replace(failed_ratio=lifetime.failed_by(age))

    def best(self, loss: Loss) -> Outcome:
        def loss_at(log: float) -> float:
            return loss(self.at(self.lifetime.scale * math.exp(log)))

        # Far past the scale the loss is flat, so a coarse search comes first.
        near = min((step / 10 for step in range(-70, 31)), key=loss_at)
        log = minimize_scalar(loss_at, bounds=(near - 0.1, near + 0.1), method="bounded").x
        return self.at(_rounded(self.lifetime.scale * math.exp(log)))

    def gains_by_pm(self, loss: Loss) -> bool:
        """PM always helps a wearing tool that repairs do not renew, because it would get ever worse."""
        return not self.repairs_renew or matters(loss, self.best(loss), self.at(math.inf))


def plan_for(
    tool: Tool,
    longest_observed: float,
    current_interval: float | None,
    *,
    by_calendar: bool = False,
    worst_cases: Sequence[Tool] = (),
) -> IntervalPlan:
    """Find the best intervals for the tool.

    `worst_cases` are the models with the most wear that the data allow. If a PM gains nothing for `tool`
    but would for one of those, the verdict is inconclusive.
    """

    def choose(loss: Loss, _: bool) -> Choice:
        if tool.lifetime.shape <= 1:
            return Choice(Verdict.NO_WEAR_OUT, None)
        if not tool.gains_by_pm(loss):
            might_gain = any(other.gains_by_pm(loss) for other in worst_cases)
            return Choice(Verdict.INCONCLUSIVE if might_gain else Verdict.NO_GAIN, None)
        best = tool.best(loss)
        return Choice(Verdict.OPTIMUM if best.interval <= longest_observed else Verdict.BEYOND_OBSERVED, best)

    chosen = choices(choose, tool.maintenance)
    named = {choice.best.interval for choice in chosen if choice and choice.best}
    named |= {current_interval} if current_interval and not (by_calendar and tool.repairs_renew) else set()
    step = next(
        (s for s in _ROUND_STEPS if s * _MOST_ROWS >= longest_observed), longest_observed / _MOST_ROWS
    )
    intervals = named | {step * k for k in range(1, int(longest_observed / step) + 1)} or {longest_observed}
    current = (tool.by_calendar if by_calendar else tool.at)(current_interval) if current_interval else None
    # If repairs might not renew the tool, then without PMs it would reach ages that were never observed.
    repairs_renew = all(one.repairs_renew for one in (tool, *worst_cases))
    is_seen_to_the_end = repairs_renew and tool.lifetime.failed_by(longest_observed) > 1 - TAIL
    return IntervalPlan(
        [*map(tool.at, sorted(intervals))],
        *chosen,
        current,
        tool.at(math.inf) if is_seen_to_the_end else None,
        longest_observed,
        by_calendar and tool.repairs_renew,
        tool.repairs_renew,
    )


def _rounded(interval: float) -> float:
    """Round to two digits in days, hours or minutes. No fit is more exact than that."""
    unit = DAY if interval >= 3 * DAY else HOUR if interval >= HOUR else MINUTE
    return max(round(float(f"{interval / unit:.2g}") * unit), 1)
