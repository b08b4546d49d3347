import random
import statistics
from functools import reduce

import pytest

from e10agent.stats.capability import Capability, Moments, capability


def sample(mean, deviation):
    return Moments(101, mean, 100 * deviation**2)


def test_the_f_rpn_papers_example():
    # Its equation 1 misprints the lower limit as -1.78.
    assert capability(sample(10, 1.02), -1.91, 21.87).cp == pytest.approx(3.89, abs=0.005)


def test_a_centred_process_loses_both_tails():
    assert capability(sample(10, 1), 7, 13) == pytest.approx((1, 1, 0.9973), abs=1e-5)


def test_an_off_centre_process_keeps_its_cp_and_loses_cpk():
    assert capability(sample(14.5, 1), 7, 13) == pytest.approx((1, -0.5, 0.06681), abs=1e-5)


@pytest.mark.parametrize("limits", [(7.75, None), (None, 12.25)])
def test_with_one_limit_cp_is_cpk(limits):
    assert capability(sample(10, 1), *limits) == pytest.approx((0.75, 0.75, 0.98778), abs=1e-5)


def test_a_limit_of_zero_is_a_limit():
    assert capability(sample(3, 1), 0, None).cpk == 1


def test_each_grade_includes_its_floor():
    cps = (1.67, 1.669, 1.33, 1.329, 1.0, 0.999, 0.67, 0.669)
    assert [Capability(cp, cp, 1).grade for cp in cps] == [0, 1, 1, 2, 2, 3, 3, 4]


@pytest.mark.parametrize(
    "moments", [Moments(), Moments(1, 5, 0), Moments(9, 5, 0), Moments(9, 5, float("inf"))]
)
def test_no_variation_gives_no_capability(moments):
    assert capability(moments, 0, 10) is None


def test_merging_keeps_a_tiny_deviation_beside_a_huge_mean():
    chance = random.Random(1)
    values = [13.56e6 + chance.gauss(0, 0.001) for _ in range(2000)]
    merged = reduce(Moments.merged, (Moments(1, value) for value in values))
    assert merged.deviation == pytest.approx(statistics.stdev(values), rel=1e-5)


def test_taking_a_value_back_restores_the_moments_or_admits_that_it_cannot():
    before = sample(10, 0.1)
    assert before.merged(Moments(1, 999)).without(999) == pytest.approx(before)
    assert before.merged(Moments(1, 9.9e37)).without(9.9e37) == Moments()
