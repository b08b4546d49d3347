"""Keys of the file that `plan yield` reads."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from e10agent.config.base import Mistake, Section, Share
from e10agent.config.hints import nearest
from e10agent.plans.keys import MOST_STEPS, Fraction, one_to

MOST_FABS = 100
PositiveFraction = Annotated[Share, Field(ge=1e-6, le=1)]
Cpk = Annotated[float, Field(ge=-100, le=100)]


class Defects(Section):
    best_site_yield: PositiveFraction
    average_yield: PositiveFraction
    dice_per_wafer: int = Field(ge=1, le=10**9)
    die_area_cm2: float = Field(ge=1e-6, le=1e6)
    defect_cut: Fraction = 0.2
    systematic_cut: Fraction = 0.2

    @model_validator(mode="after")
    def _best_is_best(self) -> Self:
        if self.average_yield > self.best_site_yield:
            raise Mistake(("average_yield",), "can't be above `best_site_yield`")
        return self


class YieldOverrides(Section):
    # The upper spec limit of each step whose measurement is a count.
    count_limits: dict[str, Annotated[float, Field(gt=0, le=1e15)]] = Field(default_factory=dict)
    defects: Defects | None = None


def _numbered(steps: object) -> object:
    return {str(n): cpk for n, cpk in enumerate(steps, 1)} if isinstance(steps, list) else steps


Steps = Annotated[dict[str, Cpk], BeforeValidator(_numbered), one_to(MOST_STEPS)]


class YieldFile(YieldOverrides):
    fabs: Annotated[dict[str, Steps], one_to(MOST_FABS)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _same_steps(self) -> Self:
        if not self.fabs and not self.defects:
            raise ValueError("nothing to plan; give `fabs`, `defects` or both")
        steps = dict.fromkeys(step for line in self.fabs.values() for step in line)
        for fab, line in self.fabs.items():
            if absent := [step for step in steps if step not in line]:
                raise Mistake(("fabs", fab), f"has no step {absent[0]!r}; every fab needs the same steps")
        for step in self.count_limits:
            if step not in steps:
                hint = nearest(step, steps) if steps else "give its Cpk under `fabs`"
                raise Mistake(("count_limits", step), f"there is no such step; {hint}")
        return self
