"""Find out what renews a tool (makes it as good as new), and whether it wears out in between.

A hypothesis says which PM types renew the tool, and whether repairs do. It turns the history into lives: a
life runs from a renewal, and its age is unknown before the first one. We fit a Weibull distribution to the
lives of each hypothesis, and rank the hypotheses by how much better the fit is than a constant failure rate.

For example, a tool has a PM at 0 h and fails at 100 h and 130 h of running time. If repairs renew it, the
failures came at the ages 100 h and 30 h. If only the PM does, they came at 100 h and 130 h.

Wear is shown only if the best hypothesis passes a significance test. It is ruled out only if no plausible
hypothesis allows much wear. In all other cases the plan is inconclusive.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import accumulate
from typing import NamedTuple

from e10agent.plans.pm_interval.history import IntervalHistory, Run
from e10agent.stats.lifetimes import Fit, Life, fit_weibull
from e10agent.stats.trend_verdict import Trend
from e10agent.times import HOUR

FEWEST_FAILURES = 5
# To rule out wear, there must be this many failures, and the shape's upper bound must be below this value.
_FEWEST_TO_RULE_OUT, _WEARING_SHAPE = 10, 1.4
# If few failures have a known age since a PM, the growth slope's lower limit must also be above this value.
_TREND_CONFIDENCE, _WEARING_SLOPE = 0.9, -0.5
# The chance of finding wear where there is none. It is divided among the hypotheses that are tested.
_SIGNIFICANCE = 0.05
# A hypothesis is not plausible if its log likelihood is this far below the best. That is odds of 20 to 1.
_DECISIVE = 3.0
# A failure this soon after a repair is merged into it, in the first and the second pass. Shares of the MTBF.
_INTERRUPTION, _QUICK_REPEAT = 0.01, 0.05
_LONGEST_INTERRUPTION = 2 * HOUR
# Failures before this share of the longest life are assumed to be caused by the PM or repair itself.
_EARLY_SHARE = 0.01


class Renewal(NamedTuple):
    """What makes the tool as new."""

    by_repair: bool
    pm_types: frozenset[str]


class Hypothesis(NamedTuple):
    renewal: Renewal
    lives: list[Life]
    fit: Fit

    @property
    def longest_life(self) -> int:
        return max(life.age for life in self.lives)


class Wear(Enum):
    SHOWN = auto()
    RULED_OUT = auto()
    TOO_FEW_FAILURES = auto()
    UNCLEAR = auto()
    # The tool wears from one repair to the next, and no recorded PM reduces that wear.
    NO_PM_RENEWS = auto()
    # Failures come ever faster, and there is no PM to learn from.
    NOTHING_RENEWS = auto()


class Study(NamedTuple):
    wear: Wear
    # The history after interrupted repairs were merged.
    history: IntervalHistory
    # The best supported hypothesis comes first. The list is empty if none could be fitted.
    hypotheses: list[Hypothesis]
    # The hypotheses that the data do not rule out, including the best.
    plausible: list[Hypothesis]

    @property
    def rival(self) -> Hypothesis | None:
        """The best plausible hypothesis that disagrees with the first on whether repairs renew the tool."""
        others = (
            one for one in self.plausible if one.renewal.by_repair != self.hypotheses[0].renewal.by_repair
        )
        return next(others, None)


def study(history: IntervalHistory, pm_types: frozenset[str], repairs_renew: bool | None) -> Study:
    """Compare the hypotheses. `pm_types` and `repairs_renew` narrow them down, if the user gave these.

    A few very short lives can hide wear. So if the first pass shows none, a second pass leaves them out.
    """
    renewals = [one for one in _renewals(history, pm_types) if repairs_renew in (None, one.by_repair)]
    mean_gap = history.running_time / max(history.failures, 1)
    merged = history.merged(min(_INTERRUPTION * mean_gap, _LONGEST_INTERRUPTION))
    first = _compare(merged, renewals, 0, _SIGNIFICANCE)
    if first.wear not in (Wear.RULED_OUT, Wear.UNCLEAR):
        return first
    second = _compare(history.merged(_QUICK_REPEAT * mean_gap), renewals, _EARLY_SHARE, _SIGNIFICANCE / 2)
    if second.wear is Wear.SHOWN:
        return second
    dated = (one.fit.failures for one in first.hypotheses if not one.renewal.by_repair)
    if not repairs_renew and max(dated, default=0) < merged.failures / 2:
        if not history.pm_lengths and _trend(merged.runs, 0.99).direction < 0:
            return first._replace(wear=Wear.NOTHING_RENEWS)
        if min(_trend(merged.runs, _TREND_CONFIDENCE).slope_limits or [-1]) < _WEARING_SLOPE:
            return first._replace(wear=Wear.UNCLEAR)
    return first if second.wear is Wear.RULED_OUT else first._replace(wear=Wear.UNCLEAR)


def _renewals(history: IntervalHistory, named: frozenset[str]) -> Iterator[Renewal]:
    """Try all PM types, the few longest types, and each type alone. The earlier one wins a tie."""
    types = list(history.pm_lengths)
    choices = [types[:count] for count in range(len(types), 0, -1)] + [[name] for name in types[1:]]
    for choice in [named] if named else map(frozenset, choices):
        yield from (Renewal(True, choice), Renewal(False, choice))
    if not named:
        yield Renewal(True, frozenset())


def _compare(
    history: IntervalHistory, renewals: Sequence[Renewal], early_share: float, significance: float
) -> Study:
    has_pms = bool(history.pm_lengths)

    def support(hypothesis: Hypothesis) -> float:
        # The hypothesis that PMs have no effect must win by a clear margin.
        return hypothesis.fit.evidence - _DECISIVE * (has_pms and not hypothesis.renewal.pm_types)

    watched = [
        (renewal, _without_early_failures(list(_lives(history.runs, renewal)), early_share))
        for renewal in renewals
    ]
    hypotheses = [
        Hypothesis(renewal, lives, fit_weibull(lives))
        for renewal, lives in watched
        if sum(life.failed for life in lives) >= 2
    ]
    hypotheses.sort(key=lambda one: (one.fit.failures >= FEWEST_FAILURES, support(one)), reverse=True)
    plausible = [one for one in hypotheses if support(one) > support(hypotheses[0]) - _DECISIVE]
    least = significance / max(sum(bool(one.pm_types) for one in renewals), 1)
    wearing = [one.fit.wear_p_value < least for one in hypotheses]
    if not hypotheses or hypotheses[0].fit.failures < FEWEST_FAILURES:
        wear = Wear.TOO_FEW_FAILURES
    elif wearing[0]:
        wear = Wear.NO_PM_RENEWS if has_pms and not hypotheses[0].renewal.pm_types else Wear.SHOWN
    elif (
        any(wearing)
        or hypotheses[0].fit.failures < _FEWEST_TO_RULE_OUT
        or any(one.fit.highest_shape >= _WEARING_SHAPE for one in plausible)
    ):
        wear = Wear.UNCLEAR
    else:
        wear = Wear.RULED_OUT
    return Study(wear, history, hypotheses, plausible)


def _lives(runs: Sequence[Run], renewal: Renewal) -> Iterator[Life]:
    """Yield the lives. Runs before the first renewal are skipped, because the tool's age is unknown."""
    age = None
    for length, _, service, unwatched in runs:
        if age is not None:
            if length > unwatched:
                yield Life(age + length, bool(service and service.is_failure), age + unwatched)
            age += length
        if service is None:
            age = None
        elif service.pm_type in renewal.pm_types or (service.is_failure and renewal.by_repair):
            age = 0


def _without_early_failures(lives: list[Life], early_share: float) -> list[Life]:
    least = early_share * max((life.age for life in lives), default=0)
    return [life._replace(entry=max(life.entry, least)) for life in lives if life.age > least]


def _trend(runs: Sequence[Run], confidence: float) -> Trend:
    ends = list(accumulate(run.length for run in runs))
    ages = [end for end, run in zip(ends, runs, strict=True) if run.ended_by and run.ended_by.is_failure]
    return Trend.of(ages, ends[-1], confidence)
