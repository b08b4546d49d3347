"""Line yield, count charts, and the split of die yield into baseline defects and systematic loss."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Step(NamedTuple):
    cpk: float
    yield_ratio: float


# A line's steps by name.
Line = Mapping[str, Step]


def line_yield(line: Line) -> float:
    """Multiply the steps' yields, which assumes that their losses are independent."""
    return math.prod(step.yield_ratio for step in line.values())


def best_sources(lines: Mapping[str, Line]) -> dict[str, str]:
    """Return the line with the best yield for each step. A line need not have every step."""

    def best(step: str) -> str:
        return max(
            (name for name in lines if step in lines[name]),
            key=lambda name: (lines[name][step].yield_ratio, lines[name][step].cpk),
        )

    return {step: best(step) for step in dict.fromkeys(step for line in lines.values() for step in line)}


class CountChart(NamedTuple):
    mean: float
    lower_control_limit: float
    upper_control_limit: float


def count_chart(cpk: float, upper_spec_limit: float) -> CountChart:
    """The standard deviation of a count is the square root of its mean, so Cpk and the limit give both."""
    deviation = (math.sqrt(9 * cpk**2 + 4 * upper_spec_limit) - 3 * cpk) / 2
    mean = deviation**2
    return CountChart(mean, max(mean - 3 * deviation, 0.0), mean + 3 * deviation)


class YieldSplit(NamedTuple):
    baseline: float
    systematic: float

    @property
    def overall(self) -> float:
        return self.baseline * self.systematic

    def defect_density(self, die_area: float) -> float:
        """Return the defects per unit of `die_area`, by the Poisson model."""
        return -math.log(self.baseline) / die_area

    def with_fewer_defects(self, cut: float) -> "YieldSplit":
        return YieldSplit(self.baseline ** (1 - cut), self.systematic)

    def with_less_systematic_loss(self, cut: float) -> "YieldSplit":
        return YieldSplit(self.baseline, cut + (1 - cut) * self.systematic)


def split_yield(best_site_yield: float, dice: int, average_yield: float) -> YieldSplit:
    """Split the yield, assuming that the best die site is three standard deviations above the baseline.

    The baseline is never below the average, since systematic loss can't be negative.
    """
    k = 9 / dice
    root = math.sqrt(k * (k + 4 * best_site_yield * (1 - best_site_yield)))
    baseline = max(2 * best_site_yield**2 / (2 * best_site_yield + k + root), average_yield)
    return YieldSplit(baseline, average_yield / baseline)
