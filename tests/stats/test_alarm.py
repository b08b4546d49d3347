"""The detector on seeded histories. benchmarks/alarm.py measures the same things more finely."""

import math
from itertools import permutations

import numpy as np
import pytest

from e10agent.stats.alarm import Detector
from e10agent.stats.change import KEPT, RATE_FACTORS, evidence_by_run_length
from e10agent.times import HOUR
from support.gaps import MTBF, draw_gaps, episodes


@pytest.fixture
def random():
    return np.random.default_rng(10)


def raised_detector(gaps):
    detector = Detector(1000)
    onset = next(filter(None, map(detector.add, gaps)))
    return detector, onset


def test_the_statistic_is_the_likelihood_ratio_of_the_ranks(random):
    gaps = random.exponential(size=70)
    longest_first = np.argsort(-gaps)

    def by_definition(run, w):
        weights = np.where(longest_first >= len(gaps) - run, w, 1)
        return w**run * math.factorial(len(gaps)) / math.prod(np.cumsum(weights).tolist())

    expected = [
        sum(share * by_definition(run, w) for w, share in RATE_FACTORS.items()) for run in range(1, 61)
    ]
    assert evidence_by_run_length(gaps, 60) == pytest.approx(expected)


def test_the_statistic_averages_one_over_all_orders():
    ratios = [evidence_by_run_length(np.array(order, float), 4) for order in permutations(range(6))]
    assert np.mean(ratios, axis=0) == pytest.approx(1)


@pytest.mark.parametrize("shape", [0.6, 1, 1.5])
def test_few_healthy_tools_alarm_in_100_failures_however_bursty(random, shape):
    alarmed = [bool(episodes(draw_gaps(random, (100, 1), shape=shape))) for _ in range(1500)]
    assert 0.06 < np.mean(alarmed) <= 0.12


def test_a_tripled_rate_is_noticed_within_12_failures_and_mostly_within_20(random):
    found = [episodes(draw_gaps(random, (50, 1), (20, 3))) for _ in range(1500)]
    delays = np.array([alarms[0][0] - 50 if alarms else math.inf for alarms in found])
    delays = delays[delays > 0]
    assert np.median(delays) <= 12
    assert np.mean(delays <= 20) >= 0.85


@pytest.mark.parametrize(("setting", "tools"), [(50, 8), (200, 30), (1000, 150)])
def test_the_setting_is_the_number_of_failures_per_false_alarm(random, setting, tools):
    alarms = sum(len(episodes(draw_gaps(random, (1000, 1)), setting)) for _ in range(tools))
    assert tools * 1000 / alarms == pytest.approx(setting, rel=0.25)


def test_it_stays_up_through_500_bad_failures_and_clears_soon_after_recovery(random):
    flapped, delays = 0, []
    for _ in range(100):
        alarms = episodes(draw_gaps(random, (50, 1), (500, 3), (300, 1)))
        during = [
            cleared or math.inf for raised, cleared in alarms if raised <= 550 and (cleared or 999) > 50
        ]
        flapped += during[0] <= 550
        delays.append(during[-1] - 550)
    assert flapped <= 2
    assert np.median(delays) <= 15
    assert np.quantile(delays, 0.9) <= 40


def test_a_relapse_is_judged_against_the_healthy_baseline(random):
    alarms = episodes(draw_gaps(random, (60, 1), (400, 6), (40, 1), (30, 6)))
    assert [(raised > 500, cleared is None) for raised, cleared in alarms] == [(False, False), (True, True)]


def test_it_clears_exactly_when_a_gap_reaches_the_clearing_gap(random):
    detector, _ = raised_detector(draw_gaps(random, (60, 1), (30, 8)))
    needed = detector.clearing_gap
    assert 3 * MTBF < needed < 15 * MTBF
    short, enough = detector.copy(), detector.copy()
    short.add(needed - 1)
    enough.add(needed)
    assert short.clearing_gap < needed
    assert enough.clearing_gap is None
    assert detector.clearing_gap == needed


def test_the_onset_names_where_the_change_began():
    _, onset = raised_detector([90, 100, 110, 95, 105] * 10 + [10] * 20)
    assert (onset.healthy, onset.mean_before) == (50, 100)


def test_memory_is_bounded():
    _, onset = raised_detector([90, 100, 110, 95, 105] * 1000 + [10] * 20)
    assert onset.healthy + onset.degraded == KEPT


@pytest.mark.parametrize("setting", [50, 1000, 100_000])
@pytest.mark.parametrize(
    "gaps",
    [[0] * 600, [HOUR] * 600, [0, HOUR] * 300, [0] * 300 + [HOUR] * 300, list(range(HOUR, HOUR - 2000, -1))],
    ids=["zero", "equal", "alternating", "zero then equal", "shrinking very slowly"],
)
def test_degenerate_gaps_do_not_alarm(gaps, setting):
    assert episodes(gaps, setting) == []


def test_coarse_times_give_no_more_false_alarms(random):
    alarmed = [bool(episodes(draw_gaps(random, (100, 1), step=MTBF))) for _ in range(1000)]
    assert np.mean(alarmed) <= 0.12


@pytest.mark.parametrize("bad_gap", [0, 10, 60])
@pytest.mark.parametrize("recovered_gap", [97, 100])
def test_a_perfectly_regular_tool_alarms_once_and_clears(bad_gap, recovered_gap):
    ((raised, cleared),) = episodes([100] * 50 + [bad_gap] * 300 + [recovered_gap] * 100)
    assert 50 < raised <= 60
    assert 350 < cleared <= 400


def test_a_copy_goes_on_as_the_original_would(random):
    gaps = draw_gaps(random, (80, 1), (60, 4), (80, 1), (60, 4))
    unbroken, copied = Detector(200), Detector(200)
    for gap in gaps:
        spoiled, copied = copied, copied.copy()
        spoiled.add(0)
        assert (copied.add(gap), copied.clearing_gap) == (unbroken.add(gap), unbroken.clearing_gap)
