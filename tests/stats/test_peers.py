"""The peer alarm on seeded tools. benchmarks/alarm.py measures the same more finely."""

import numpy as np
import pytest

from e10agent.times import HOUR
from support.failure_patterns import (
    draw,
    faults_until,
    incidents_at,
    worse_than_peers,
)


@pytest.fixture
def random():
    return np.random.default_rng(13)


def hours(*gaps):
    return (np.cumsum(gaps) * HOUR).astype(np.int64)


def test_a_tool_three_times_worse_than_its_peers_raises_the_alarm_and_they_seldom_do(random):
    delays, false_alarms = [], []
    for _ in range(150):
        peers = [incidents_at(draw("plain", random, (100, 1))[1]) for _ in range(10)]
        false_alarms += map(bool, worse_than_peers(peers))
        faults, times = draw("plain", random, (40, 3))
        found = worse_than_peers([incidents_at(times, 2000 * HOUR), *peers])[0]
        delays.append(faults_until(found, faults + 2000 * HOUR))
    assert np.mean(false_alarms) <= 0.07
    assert np.median(delays) <= 18


def test_a_very_bad_tool_does_not_hide_the_next(random):
    group = [incidents_at(draw("plain", random, (80 * rate, rate))[1]) for rate in (30, 6, *[1] * 10)]
    assert [bool(episodes) for episodes in worse_than_peers(group)[:2]] == [True, True]


def test_a_regular_tool_a_little_behind_its_peers_raises_no_alarm():
    assert not any(worse_than_peers([incidents_at(hours(*[gap] * 200)) for gap in (90, 100, 101)]))
