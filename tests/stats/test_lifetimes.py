from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from e10agent.stats.lifetimes import Life, Weibull, fit_weibull, kaplan_meier
from e10agent.times import DAY


def lives(shape, count, cut, seed=1):
    ages = np.random.default_rng(seed).weibull(shape, count) * 10
    return [Life(int(min(age, cut) * DAY) + 1, bool(age < cut)) for age in ages]


def censored(sample):
    return stats.CensoredData.right_censored(
        [life.age / DAY for life in sample], [not life.failed for life in sample]
    )


@pytest.mark.parametrize("shape", [0.6, 1, 3])
def test_the_fit_agrees_with_scipy(shape):
    sample = lives(shape, 80, cut=8)
    expected, _, scale = stats.weibull_min.fit(censored(sample), floc=0)
    assert fit_weibull(sample).weibull == pytest.approx((expected, scale * DAY), rel=1e-3)


def test_kaplan_meier_agrees_with_scipy():
    sample = [*lives(2, 30, cut=8), *lives(2, 30, cut=4, seed=2), Life(4 * DAY + 1, True)]
    ages, shares = zip(*kaplan_meier(sample), strict=True)
    assert shares == pytest.approx(stats.ecdf(censored(sample)).cdf.evaluate(np.array(ages) / DAY))


def test_mean_life_within_an_age_is_the_area_under_survival():
    ages = np.linspace(0, 7, 10_001)[1:] - 0.00035
    assert Weibull(2.5, 10).mean_life_within(7) == pytest.approx(7 * np.exp(-((ages / 10) ** 2.5)).mean())


@pytest.mark.parametrize(("count", "cut"), [(5, 999), (30, 999), (40, 5)])
def test_chance_alone_seldom_looks_like_wear(count, cut):
    wearing = sum(fit_weibull(lives(1, count, cut, seed)).wear_p_value < 0.05 for seed in range(500))
    assert 5 <= wearing <= 40


def test_real_wear_is_found():
    assert all(fit_weibull(lives(3, 40, 10, seed)).wear_p_value < 0.05 for seed in range(50))


def test_lives_that_enter_at_the_last_failure_give_the_power_law_process():
    ages = [18, 20, 35, 41, 67, 180, 252, 287, 390, 410, 511, 550]
    fit = fit_weibull([Life(age, age < 550, entry) for entry, age in pairwise([0, *ages])])
    shape = 11 / np.log(550 / np.array(ages)).sum()
    assert fit.weibull == pytest.approx((shape, 550 / 11 ** (1 / shape)), rel=1e-3)


def test_failures_that_all_come_at_one_age_give_a_steep_finite_fit():
    assert fit_weibull([Life(DAY, True)] * 5).weibull == pytest.approx((100, DAY))


@pytest.mark.parametrize("span", [3, 100, 5000])
def test_at_a_constant_rate_there_is_one_failure_per_mean_life_plus_repair(span):
    assert Weibull(1, 10).failures_within(span, 2) == pytest.approx(span / 12, rel=1e-3)


def test_the_bounds_hold_the_estimate_when_a_few_lives_all_enter_late():
    fit = fit_weibull([Life(48, True, 1), Life(228, True, 1), Life(2, False, 1)])
    assert fit.lowest_shape < fit.weibull.shape < fit.highest_shape
