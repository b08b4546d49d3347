"""Keys of the file that `plan pm-cycles` reads."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from e10agent.config.base import Duration, DurationOrZero, Mistake, OneOrMore, Section, Share
from e10agent.plans.keys import one_to

MOST_PM_TYPES = 50
Variation = Annotated[Share, Field(ge=0, le=10)]


class PmOverrides(Section):
    name: str
    cycle: Duration | None = None
    work: Duration | None = None
    setup: DurationOrZero | None = None
    min_cycle: Duration | None = None
    max_cycle: Duration | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_cycle and self.max_cycle and self.min_cycle > self.max_cycle:
            raise Mistake(("max_cycle",), "must not be below `min_cycle`")
        return self


class Pm(PmOverrides):
    cycle: Duration
    work: Duration
    setup: DurationOrZero


class PmCyclesOverrides(Section):
    mean_interarrival: Duration | None = None
    mean_service: Duration | None = None
    service_cv: Variation | None = None
    pms: Annotated[tuple[PmOverrides, ...], one_to(MOST_PM_TYPES), OneOrMore] = ()

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [pm.name for pm in self.pms]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise Mistake(("pms", index, "name"), f"two PMs are called {name!r}")
        return self


class PmCyclesFile(PmCyclesOverrides):
    mean_interarrival: Duration
    mean_service: Duration
    service_cv: Variation
    pms: Annotated[tuple[Pm, ...], one_to(MOST_PM_TYPES), OneOrMore]
