"""Grouping failures into incidents, on seeded tools. benchmarks/alarm.py measures the same more finely."""

import numpy as np
import pytest

from e10agent.stats.alarm import Detector
from e10agent.times import HOUR, MINUTE
from support.failure_patterns import (
    degradations,
    delays_after,
    draw,
    faults_until,
    incidents_at,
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


@pytest.mark.parametrize("pattern", ["plain", "storms"])
def test_with_no_window_the_detector_gets_every_gap_as_it_is(random, pattern):
    _, times = draw(pattern, random, *[(60, 1), (40, 6)] * 3)
    detector = Detector(1000)
    raised = [time for time, gap in zip(times, np.diff(times, prepend=0), strict=True) if detector.add(gap)]
    assert [episode.raised for episode in degradations(times, merge_within=0)] == raised != []


@pytest.mark.parametrize("pattern", ["storms", "storms, a fault every 4 h", "Hawkes"])
def test_repeats_neither_raise_the_alarm_nor_hide_a_tripled_rate(random, pattern):
    healthy = [bool(degradations(draw(pattern, random, (100, 1))[1])) for _ in range(400)]
    tripled = (draw(pattern, random, (50, 1), (31, 3)) for _ in range(300))
    delays = delays_after(50, (faults_until(degradations(times), faults) for faults, times in tripled))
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
