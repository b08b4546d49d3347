"""What renews a tool, and whether it wears in between: each account of that is fitted, and they compete."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import accumulate
from typing import NamedTuple

from e10agent.plans.pm_interval.history import IntervalHistory, Leg
from e10agent.stats.lifetimes import Fit, Life, fit_weibull
from e10agent.stats.trend_verdict import Trend
from e10agent.times import HOUR

FEWEST_FAILURES = 5
# Wear is ruled out by this many failures, when the upper bound on the shape is below this.
_FEWEST_TO_RULE_OUT, _WEARING_SHAPE = 10, 1.4
# With no PM to date its age from, the same is asked of the trend: less strictly.
_TREND_CONFIDENCE, _WEARING_SLOPE = 0.9, -0.5
# The chance of finding wear where there is none, shared among the accounts that are tried.
_SIGNIFICANCE = 0.05
# In log likelihood: an account this far behind the best is out of the running. It is odds of 20 to 1.
_DECISIVE = 3.0
# Of the mean time between failures: how soon a failure must follow a repair to be part of it.
_INTERRUPTION, _RELAPSE = 0.01, 0.05
_LONGEST_INTERRUPTION = 2 * HOUR
# Of the longest life: the failures that a PM or repair itself brought on come before this.
_INFANCY = 0.01


class Renewal(NamedTuple):
    """What makes the tool as new."""

    by_repair: bool
    pm_types: frozenset[str]


class Account(NamedTuple):
    renewal: Renewal
    lives: list[Life]
    fit: Fit


class Wear(Enum):
    SHOWN = auto()
    RULED_OUT = auto()
    TOO_FEW_FAILURES = auto()
    UNCLEAR = auto()
    # It wears from one repair to the next, right through every recorded PM.
    NO_PM_RENEWS = auto()
    # Failures come ever faster, and there is no PM to learn from.
    NOTHING_RENEWS = auto()


class Study(NamedTuple):
    wear: Wear
    # With interrupted repairs merged.
    history: IntervalHistory
    # The best supported first. Empty where none could be fitted.
    accounts: list[Account]
    # Those that the data leave in the running, the best included.
    plausible: list[Account]

    @property
    def rival(self) -> Account | None:
        """The best that is in the running and differs on whether repairs renew."""
        others = (
            one for one in self.plausible if one.renewal.by_repair != self.accounts[0].renewal.by_repair
        )
        return next(others, None)


def study(history: IntervalHistory, pm_types: frozenset[str], repairs_renew: bool | None) -> Study:
    """`pm_types` and `repairs_renew` are what the user knows. Empty and None leave them to the data.

    A few very short lives can hide any wear. So where none is shown, a second look leaves those out.
    """
    renewals = [one for one in _renewals(history, pm_types) if repairs_renew in (None, one.by_repair)]
    mean_gap = history.running_time / max(history.failures, 1)
    merged = history.merged(min(_INTERRUPTION * mean_gap, _LONGEST_INTERRUPTION))
    first = _look(merged, renewals, 0, _SIGNIFICANCE)
    if first.wear not in (Wear.RULED_OUT, Wear.UNCLEAR):
        return first
    second = _look(history.merged(_RELAPSE * mean_gap), renewals, _INFANCY, _SIGNIFICANCE / 2)
    if second.wear is Wear.SHOWN:
        return second
    dated = (one.fit.failures for one in first.accounts if not one.renewal.by_repair)
    if not repairs_renew and max(dated, default=0) < merged.failures / 2:
        if not history.pm_lengths and _trend(merged.legs, 0.99).direction < 0:
            return first._replace(wear=Wear.NOTHING_RENEWS)
        if min(_trend(merged.legs, _TREND_CONFIDENCE).slope_limits or [-1]) < _WEARING_SLOPE:
            return first._replace(wear=Wear.UNCLEAR)
    return first if second.wear is Wear.RULED_OUT else first._replace(wear=Wear.UNCLEAR)


def _renewals(history: IntervalHistory, named: frozenset[str]) -> Iterator[Renewal]:
    """All the types, the longest few, or any one. Of accounts that fit equally well, the first is taken."""
    types = list(history.pm_lengths)
    choices = [types[:count] for count in range(len(types), 0, -1)] + [[name] for name in types[1:]]
    for choice in [named] if named else map(frozenset, choices):
        yield from (Renewal(True, choice), Renewal(False, choice))
    if not named:
        yield Renewal(True, frozenset())


def _look(
    history: IntervalHistory, renewals: Sequence[Renewal], infancy: float, significance: float
) -> Study:
    has_pms = bool(history.pm_lengths)

    def support(account: Account) -> float:
        # That PMs do nothing is a claim that needs evidence.
        return account.fit.evidence - _DECISIVE * (has_pms and not account.renewal.pm_types)

    watched = [(renewal, _past_infancy(list(_lives(history.legs, renewal)), infancy)) for renewal in renewals]
    accounts = [
        Account(renewal, lives, fit_weibull(lives))
        for renewal, lives in watched
        if sum(life.failed for life in lives) >= 2
    ]
    accounts.sort(key=lambda one: (one.fit.failures >= FEWEST_FAILURES, support(one)), reverse=True)
    plausible = [one for one in accounts if support(one) > support(accounts[0]) - _DECISIVE]
    least = significance / max(sum(bool(one.pm_types) for one in renewals), 1)
    wearing = [one.fit.wear_p_value < least for one in accounts]
    if not accounts or accounts[0].fit.failures < FEWEST_FAILURES:
        wear = Wear.TOO_FEW_FAILURES
    elif wearing[0]:
        wear = Wear.NO_PM_RENEWS if has_pms and not accounts[0].renewal.pm_types else Wear.SHOWN
    elif (
        any(wearing)
        or accounts[0].fit.failures < _FEWEST_TO_RULE_OUT
        or any(one.fit.highest_shape >= _WEARING_SHAPE for one in plausible)
    ):
        wear = Wear.UNCLEAR
    else:
        wear = Wear.RULED_OUT
    return Study(wear, history, accounts, plausible)


def _lives(legs: Sequence[Leg], renewal: Renewal) -> Iterator[Life]:
    """Until something renews the tool, its age is not known."""
    age = None
    for length, _, service, unwatched in legs:
        if age is not None:
            if length > unwatched:
                yield Life(age + length, bool(service and service.is_failure), age + unwatched)
            age += length
        if service is None:
            age = None
        elif service.pm_type in renewal.pm_types or (service.is_failure and renewal.by_repair):
            age = 0


def _past_infancy(lives: list[Life], infancy: float) -> list[Life]:
    least = infancy * max((life.age for life in lives), default=0)
    return [life._replace(entry=max(life.entry, least)) for life in lives if life.age > least]


def _trend(legs: Sequence[Leg], confidence: float) -> Trend:
    ends = list(accumulate(leg.length for leg in legs))
    ages = [end for end, leg in zip(ends, legs, strict=True) if leg.ended_by and leg.ended_by.is_failure]
    return Trend.of(ages, ends[-1], confidence)
