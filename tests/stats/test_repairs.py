"""The repair alarm on seeded tools. benchmarks/alarm.py measures the same more finely."""

import numpy as np
import pytest

from e10agent.times import HOUR
from support.failure_patterns import (
    delays_after,
    draw,
    faults_until,
    slow_repairs,
)


@pytest.fixture
def random():
    return np.random.default_rng(13)


def hours(*gaps):
    return (np.cumsum(gaps) * HOUR).astype(np.int64)


def test_tripled_repair_times_raise_the_alarm_and_steady_ones_seldom_do(random):
    def first(count, factor):
        faults, times = draw("plain", random, (count, 1))
        downtimes = HOUR * random.lognormal(0, 1, count) * np.where(np.arange(count) < 50, 1, factor)
        return faults_until(slow_repairs(times, downtimes), faults)

    assert np.mean(np.isfinite([first(100, 1) for _ in range(600)])) <= 0.12
    assert np.median(delays_after(50, (first(80, 3) for _ in range(300)))) <= 12


@pytest.mark.parametrize("downtimes", [[0] * 200, [HOUR] * 200, range(HOUR, HOUR + 200)])
def test_repairs_that_hardly_differ_do_not_alarm(downtimes):
    assert slow_repairs(hours(*[100] * 200), np.array(downtimes)) == []
