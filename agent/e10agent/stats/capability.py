"""Process capability from the moments of a sample."""

import math
from typing import NamedTuple

# The least Cp of grades 0 to 3. Anything lower is grade 4.
GRADE_FLOORS = (1.67, 1.33, 1.0, 0.67)
GRADE_NAMES = ("very sufficient", "sufficient", "suitable", "poor", "very poor")
_SUFFICIENT, _SUITABLE = 1, 2


class Moments(NamedTuple):
    """A sample in three numbers. `spread` is the sum of squared distances from the mean."""

    samples: int = 0
    mean: float = 0.0
    spread: float = 0.0

    def merged(self, other: "Moments") -> "Moments":
        """Combine two samples by Chan's formula, which stays precise when the mean is far above the
        deviation."""
        if not (self.samples and other.samples):
            return self if self.samples else other
        samples = self.samples + other.samples
        shift = other.mean - self.mean
        weight = other.samples / samples
        spread = self.spread + other.spread + shift * shift * self.samples * weight
        return Moments(samples, self.mean + shift * weight, spread)

    def without(self, value: float) -> "Moments":
        """Remove one value. The result is empty if the value was so extreme that rounding lost the others."""
        if self.samples < 2:
            return Moments()
        mean = self.mean - (value - self.mean) / (self.samples - 1)
        share = (value - mean) * (value - self.mean)
        rest = Moments(self.samples - 1, mean, max(self.spread - share, 0.0) if self.samples > 2 else 0.0)
        return rest if share * 1e-13 <= rest.spread + 1e-12 * mean * mean < math.inf else Moments()

    @property
    def deviation(self) -> float:
        return math.sqrt(self.spread / (self.samples - 1)) if self.samples > 1 else 0.0


class Capability(NamedTuple):
    cp: float
    cpk: float
    yield_ratio: float

    @property
    def grade(self) -> int:
        return _grade(self.cp)

    @property
    def is_capable(self) -> bool:
        return _grade(self.cpk) <= _SUFFICIENT

    @property
    def is_off_centre(self) -> bool:
        """Whether Cp is sufficient or suitable, while Cpk is a grade that is not."""
        return any(_grade(self.cp) <= grade < _grade(self.cpk) for grade in (_SUFFICIENT, _SUITABLE))


def _grade(index: float) -> int:
    return sum(round(index, 9) < floor for floor in GRADE_FLOORS)


class Measured(NamedTuple):
    moments: Moments
    capability: Capability | None


def capability(sample: Moments, lower: float | None, upper: float | None) -> Capability | None:
    """Return None if there is no limit or no variation. With only one limit, Cp equals Cpk."""
    deviation = sample.deviation
    if not 0 < deviation < math.inf:
        return None
    margins = [] if lower is None else [sample.mean - lower]
    margins += [] if upper is None else [upper - sample.mean]
    sides = [margin / (3 * deviation) for margin in margins]
    if not sides or not math.isfinite(sum(sides)):
        return None
    beyond_far_limit = implied_yield(-max(sides)) if len(sides) == 2 else 0.0
    return Capability(sum(sides) / len(sides), min(sides), implied_yield(min(sides)) - beyond_far_limit)


def implied_yield(cpk: float) -> float:
    """The share of a normal process on the good side of one limit."""
    return math.erfc(-3 * cpk / math.sqrt(2)) / 2
