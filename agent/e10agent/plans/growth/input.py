"""Keys of the file that `plan growth` reads."""

from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from e10agent.config.base import Duration, Mistake, OneOrMore, Section
from e10agent.times import parse_duration

MOST_ROWS = 10_000

GrowthRate = Annotated[float, Field(gt=0, lt=1)]


def _by_duration(table: dict[str, Any]) -> dict[int, Any]:
    spellings: dict[int, str] = {}
    for spelling in table:
        try:
            time = parse_duration(spelling)
        except ValueError as error:
            raise Mistake((spelling,), str(error)) from None
        if time <= 0:
            raise Mistake((spelling,), "time zero cannot be used in a logarithmic fit; leave this row out")
        if time in spellings:
            raise Mistake((spelling,), f"the same time as {spellings[time]}")
        spellings[time] = spelling
    return {time: table[spellings[time]] for time in sorted(spellings)}


Value = TypeVar("Value")
# A table whose keys are durations such as `200h`. They are converted to microseconds and sorted.
ByDuration = Annotated[dict[Any, Value], Field(max_length=MOST_ROWS), AfterValidator(_by_duration)]


class NextGeneration(Section):
    growth_rate: GrowthRate | None = None
    shape: float | None = Field(None, ge=0.05, le=10)
    mtbf_factor: float = Field(1, ge=0.01, le=100)


class GrowthPlan(Section):
    # The keys are the accumulated test and field time.
    cumulative_mtbf: ByDuration[Duration] = Field(default_factory=dict)
    # The keys are a unit's age.
    failures_per_hour: ByDuration[Annotated[float, Field(gt=0, le=1e9)]] = Field(default_factory=dict)
    # If given, it is used instead of a fitted rate or the guideline rates.
    growth_rate: GrowthRate | None = None
    target_mtbf: Duration | None = None
    forecast_at: Annotated[tuple[Duration, ...], OneOrMore, Field(max_length=100)] = ()
    next_generation: NextGeneration | None = None

    @model_validator(mode="after")
    def _enough_rates(self) -> Self:
        if len(self.failures_per_hour) == 1:
            raise Mistake(("failures_per_hour",), "a fit needs the rate at two ages or more")
        return self

    @property
    def has_tables(self) -> bool:
        return bool(self.cumulative_mtbf or self.failures_per_hour)
