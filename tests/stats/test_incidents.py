"""Incidents and the three alarms on seeded tools. benchmarks/alarm.py measures the same more finely."""

import numpy as np
import pytest

from e10agent.stats.alarm import Detector
from e10agent.stats.checkpoints import Checkpoints
from e10agent.times import HOUR, MINUTE
from support.recipes import (
    degradations,
    delays_after,
    draw,
    incidents_at,
    roots_until,
    slow_repairs,
    worse_than_peers,
)


@pytest.fixture
def random():
    return np.random.default_rng(13)


def hours(*gaps):
    return (np.cumsum(gaps) * HOUR).astype(np.int64)


def test_a_failure_within_the_window_of_the_last_joins_it_and_gaps_run_from_the_close():
    incidents = incidents_at(hours(100, 1, 1.5, 2, 50), merge_within=2 * HOUR)
    assert list(incidents.firsts) == [0, 3, 4]
    assert [gap / HOUR for gap in incidents.gaps] == [100, 0, 48]


@pytest.mark.parametrize("recipe", ["plain", "storms"])
def test_with_no_window_the_detector_gets_every_gap_as_it_is(random, recipe):
    _, times = draw(recipe, random, *[(60, 1), (40, 6)] * 3)
    detector = Detector(1000)
    raised = [time for time, gap in zip(times, np.diff(times, prepend=0), strict=True) if detector.add(gap)]
    assert [episode.raised for episode in degradations(times, merge_within=0)] == raised != []


@pytest.mark.parametrize("recipe", ["storms", "storms, 4 h roots", "Hawkes"])
def test_repeats_neither_raise_the_alarm_nor_hide_a_tripled_rate(random, recipe):
    healthy = [bool(degradations(draw(recipe, random, (100, 1))[1])) for _ in range(400)]
    tripled = (draw(recipe, random, (50, 1), (31, 3)) for _ in range(300))
    delays = delays_after(50, (roots_until(degradations(times), roots) for roots, times in tripled))
    assert np.mean(healthy) <= 0.12
    assert np.median(delays) <= 16


@pytest.mark.parametrize("mtbf", [0.05, 4, 100, 3000])
def test_the_window_follows_the_tools_rate(random, mtbf):
    times = hours(*random.exponential(mtbf, 1000))
    assert len(incidents_at(times)) > 950


def test_one_long_silence_does_not_widen_the_window(random):
    times = hours(*random.exponential(4, 30), 5000, *random.exponential(4, 200))
    assert len(incidents_at(times)) > 200


@pytest.mark.parametrize("gap", [MINUTE, 10 * MINUTE, HOUR])
def test_a_collapse_raises_the_alarm_within_a_day(random, gap):
    _, healthy = draw("plain", random, (50, 1))
    (episode,) = degradations(np.append(healthy, healthy[-1] + gap * np.arange(1, 3000)))
    assert 0 < episode.raised - healthy[-1] <= 24 * HOUR


def test_tripled_repair_times_raise_the_alarm_and_steady_ones_seldom_do(random):
    def first(count, factor):
        roots, times = draw("plain", random, (count, 1))
        downtimes = HOUR * random.lognormal(0, 1, count) * np.where(np.arange(count) < 50, 1, factor)
        return roots_until(slow_repairs(times, downtimes), roots)

    assert np.mean(np.isfinite([first(100, 1) for _ in range(600)])) <= 0.12
    assert np.median(delays_after(50, (first(80, 3) for _ in range(300)))) <= 12


@pytest.mark.parametrize("downtimes", [[0] * 200, [HOUR] * 200, range(HOUR, HOUR + 200)])
def test_repairs_that_hardly_differ_do_not_alarm(downtimes):
    assert slow_repairs(hours(*[100] * 200), np.array(downtimes)) == []


def test_a_tool_three_times_worse_than_its_peers_raises_the_alarm_and_they_seldom_do(random):
    delays, false_alarms = [], []
    for _ in range(150):
        peers = [incidents_at(draw("plain", random, (100, 1))[1]) for _ in range(10)]
        false_alarms += map(bool, worse_than_peers(peers))
        roots, times = draw("plain", random, (40, 3))
        found = worse_than_peers([incidents_at(times, 2000 * HOUR), *peers])[0]
        delays.append(roots_until(found, roots + 2000 * HOUR))
    assert np.mean(false_alarms) <= 0.07
    assert np.median(delays) <= 18


def test_a_very_bad_tool_does_not_hide_the_next(random):
    group = [incidents_at(draw("plain", random, (80 * rate, rate))[1]) for rate in (30, 6, *[1] * 10)]
    assert [bool(episodes) for episodes in worse_than_peers(group)[:2]] == [True, True]


def test_a_regular_tool_a_little_behind_its_peers_raises_no_alarm():
    assert not any(worse_than_peers([incidents_at(hours(*[gap] * 200)) for gap in (90, 100, 101)]))


def test_there_are_few_checkpoints_and_one_is_always_near():
    for back in (1, 7, 100, 3000):
        checkpoints = Checkpoints([0])
        for position in range(1, 5001):
            checkpoints.keep(position, [position])
        assert len(checkpoints._kept) <= 14
        position, state = checkpoints.back_to(5000 - back)
        assert state == [position]
        assert back <= 5000 - position <= 4 * back
