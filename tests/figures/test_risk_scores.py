"""The figures are those of Lee, Hong and Kang (2021)."""

import pytest

from e10agent.figures.risk import FailureRecord, Risk, score_group

# The fleet's extremes in its Figure 5, and M05. Productive times give the rates of 33.5, 5 and 1 per 10^6 s.
FLEET = {
    "worst": FailureRecord(2_305_718, 153, 4_565_604),
    "M05": FailureRecord(1_472_016, 30, 6_000_000),
    "best": FailureRecord(100_000, 9, 9_000_000),
}


@pytest.mark.parametrize("from_minimum", [False, True])
def test_the_worked_example(from_minimum):
    scores = score_group(FLEET, from_minimum=from_minimum)
    assert scores == {"worst": (10, 10, 10), "M05": (7, 2, 2), "best": (1, 1, 1)}
    assert scores["M05"].product == 28


def test_table_7_has_three_high_risks():
    table = [(1, 1, 6), (2, 1, 2), (5, 6, 9), (1, 1, 1), (7, 2, 2)]
    table += [(2, 1, 2), (3, 2, 2), (10, 8, 10), (9, 10, 10), (1, 2, 4)]
    assert [Risk(*row).product for row in table if Risk(*row).is_high] == [270, 800, 900]


@pytest.mark.parametrize(("scores", "high"), [((8, 1, 1), True), ((4, 5, 5), True), ((7, 7, 2), False)])
def test_the_edges_of_high_risk(scores, high):
    assert Risk(*scores).is_high is high


def test_a_band_includes_its_upper_edge():
    scores = score_group({n: FailureRecord(3 * n, n, 7) for n in range(11)})
    assert [*scores.values()] == [(max(n, 1),) * 3 for n in range(11)]


def test_bands_from_the_minimum_spread_a_close_group():
    group = {n: FailureRecord(n, n, 1) for n in (90, 95, 100)}
    assert [risk.severity for risk in score_group(group).values()] == [9, 10, 10]
    assert [risk.severity for risk in score_group(group, from_minimum=True).values()] == [1, 5, 10]


def test_a_group_with_no_failures_has_no_risk():
    assert set(score_group(dict.fromkeys("abc", FailureRecord(0, 0, 0))).values()) == {(1, 1, 1)}


def test_failures_with_no_productive_time_score_10_without_flattening_the_others():
    group = {"a": FailureRecord(1, 1, 0), "b": FailureRecord(1, 1, 10), "c": FailureRecord(1, 1, 20)}
    assert [risk.detection for risk in score_group(group).values()] == [10, 10, 5]


def test_two_are_too_few_to_rank():
    assert score_group({"a": FLEET["worst"], "b": FLEET["best"]}) == {}
