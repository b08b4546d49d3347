"""The reverse arrangement test of E10 Appendix 2."""

import random
from itertools import combinations, permutations

import pytest
from scipy.stats import kendalltau

from e10agent.stats.trend import (
    EXACT_UP_TO,
    SlidingReversals,
    critical_reversals,
    direction,
    p_value,
    reversals,
)

# For each number of failures: the lower critical values at 99, 95 and 90%, then the upper at 90, 95 and 99%.
TABLE_A2_1 = {
    4: (None, 0, 0, 6, 6, None),
    5: (0, 1, 1, 9, 9, 10),
    6: (1, 2, 3, 12, 13, 14),
    7: (2, 4, 5, 16, 17, 19),
    8: (4, 6, 8, 20, 22, 24),
    9: (6, 9, 11, 25, 27, 30),
    10: (9, 12, 14, 31, 33, 36),
    11: (12, 16, 18, 37, 39, 43),
    12: (16, 20, 23, 43, 46, 50),
}
LEVELS = (0.9, 0.95, 0.99)


def counted_pair_by_pair(gaps):
    return sum((a < b) + (a == b) / 2 for a, b in combinations(gaps, 2))


def test_the_standards_four_gaps_have_five_reversals():
    assert reversals([30, 130, 60, 140]) == 5


def test_the_standards_eleven_gaps_have_40_reversals_and_improve_at_95_percent():
    assert reversals([18, 2, 15, 6, 26, 113, 72, 35, 103, 20, 101]) == 40
    assert [direction(40, 11, level) for level in LEVELS] == [1, 1, 0]
    assert 0.01 < p_value(40, 11) < 0.05


@pytest.mark.parametrize("failures", TABLE_A2_1)
def test_the_verdict_turns_at_each_critical_value_of_the_table(failures):
    row = TABLE_A2_1[failures]
    for level, lower, upper in zip(LEVELS, row[2::-1], row[3:], strict=True):
        for halves in range(failures * (failures - 1) + 1):
            expected = 0 if lower is None else (halves / 2 >= upper) - (halves / 2 <= lower)
            assert direction(halves / 2, failures, level) == expected


def test_the_exact_distribution_gives_the_table_but_for_twelve_failures_at_99_percent():
    differing = {}
    for failures, row in TABLE_A2_1.items():
        for level, printed in zip(LEVELS, row[2::-1], strict=True):
            counts = range(failures * (failures - 1) // 4)
            exact = max((count for count in counts if p_value(count, failures) <= 1 - level), default=None)
            if exact != printed:
                differing[failures, level] = exact
    assert differing == {(12, 0.99): 15}


def test_seventeen_failures_need_88_or_48_reversals_as_the_formula_is_rounded_up():
    assert critical_reversals(17, 0.95) == (48, 88)
    assert [direction(count, 17, 0.95) for count in (48, 48.5, 87.5, 88)] == [-1, 0, 0, 1]


@pytest.mark.parametrize("failures", range(4))
def test_under_four_failures_there_is_no_verdict(failures):
    assert direction(0, failures, 0.95) is None
    assert p_value(0, failures) is None


@pytest.mark.parametrize("gap", [0, 3600])
def test_equal_gaps_show_no_trend(gap):
    assert reversals([gap] * 300) == 300 * 299 / 4
    assert direction(reversals([gap] * 300), 300, 0.9) == 0


@pytest.mark.parametrize("count", [0, 1, 2, 64, 65, 500])
def test_reversals_equal_a_count_of_every_pair(count):
    gaps = random.Random(count).choices([0, 1, 2**60, *range(50)], k=count)
    assert reversals(gaps) == counted_pair_by_pair(gaps)


def test_the_p_value_is_the_share_of_all_orders_that_are_as_far_out():
    counts = [counted_pair_by_pair(order) for order in permutations(range(6))]
    for seen in range(16):
        tail = min(sum(count <= seen for count in counts), sum(count >= seen for count in counts))
        assert p_value(seen, 6) == pytest.approx(tail / 720)
    assert p_value(2.5, 6) == p_value(3, 6) == p_value(12.5, 6)


@pytest.mark.parametrize(("count", "tolerance"), [(30, 1e-9), (150, 1e-9), (EXACT_UP_TO + 1, 0.05)])
def test_the_p_value_agrees_with_kendalls_test(count, tolerance):
    draw = random.Random(1)
    gaps = [round(draw.expovariate(1) * 1e9 * (1 + index / count)) for index in range(count)]
    method = "exact" if count <= EXACT_UP_TO else "asymptotic"
    expected = kendalltau(range(count), gaps, method=method).pvalue / 2
    assert p_value(reversals(gaps), count) == pytest.approx(expected, rel=tolerance)


def test_a_sliding_count_equals_a_fresh_one_after_any_changes():
    draw = random.Random(2)
    gaps = draw.choices(range(8), k=10)
    sliding = SlidingReversals(gaps)
    for _ in range(500):
        change = draw.choice(["append", "append", "first", "last"]) if gaps else "append"
        if change == "append":
            gaps.append(draw.randrange(8))
            sliding.append(gaps[-1])
        elif change == "first":
            del gaps[0]
            sliding.drop_first()
        else:
            del gaps[-1]
            sliding.drop_last()
        assert sliding.count_after(3) == counted_pair_by_pair([3, *gaps])
