"""Keys of the file that `plan pm-interval` reads."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from e10agent.config.base import Duration, Mistake, OneOrMore, Section
from e10agent.plans.keys import MOST_STEPS, Fraction, one_to

# Fractions that were rounded may add up to a little more than 1.
_GREATEST_SUM = 1.02

Money = Annotated[float, Field(ge=0, le=1e15)]


def _a_distribution(fractions: tuple[float, ...]) -> tuple[float, ...]:
    if sum(fractions) > _GREATEST_SUM:
        raise ValueError(
            f"add up to {sum(fractions):.4g}, which is more than 1; give the share that fails in each step, "
            "not a running total"
        )
    if not any(fractions):
        raise ValueError("are all zero, and a tool that never fails needs no PM plan")
    return fractions


class PmIntervalKeys(Section):
    pm_duration: Duration | None = None
    repair_duration: Duration | None = None
    current_interval: Duration | None = None
    cost_per_hour: Money | None = None
    cost_per_pm: Money | None = None
    cost_per_failure: Money | None = None
    contract_cost_per_year: Money | None = None

    @property
    def has_costs(self) -> bool:
        return (self.cost_per_hour, self.cost_per_pm, self.cost_per_failure) != (None, None, None)

    @model_validator(mode="after")
    def _something_to_compare(self) -> Self:
        if self.contract_cost_per_year is not None and not self.has_costs:
            raise Mistake(("contract_cost_per_year",), "needs `cost_per_hour` to be compared with")
        return self


class PmIntervalOverrides(PmIntervalKeys):
    # The user can say what renews the tool. Otherwise the plan finds that out from the history.
    pm_type: Annotated[tuple[str, ...], OneOrMore] = ()
    repairs_renew: bool | None = None


class PmIntervalFile(PmIntervalKeys):
    pm_duration: Duration
    repair_duration: Duration
    step: Duration
    failure_fractions: Annotated[tuple[Fraction, ...], one_to(MOST_STEPS), AfterValidator(_a_distribution)]

    @model_validator(mode="after")
    def _room_for_a_stop(self) -> Self:
        if max(self.pm_duration, self.repair_duration) >= self.step * len(self.failure_fractions):
            raise Mistake(
                ("step",), "all the steps together are no longer than one PM or repair; check the units"
            )
        return self
