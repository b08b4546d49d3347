import random
import statistics

import pytest

from e10agent.e10.ledger import Period
from e10agent.history.moment_series import MomentSeries
from e10agent.times import DAY, HOUR, SECOND

START = 20_000 * DAY
END = START + 100 * DAY


def drifting(count, seed=1):
    chance = random.Random(seed)
    return [
        (START + (END - START) * n // count, 1e9 + n / count + chance.gauss(0, 0.1)) for n in range(count)
    ]


def filled(samples, edges=()):
    series = MomentSeries(edges)
    for sample in samples:
        series.add(*sample)
    return series


def test_memory_does_not_follow_the_sample_rate():
    series, most = MomentSeries(), 0
    for n in range(100_000):
        series.add(START + n * 10 * SECOND, n)
        most = max(most, len(series))
    assert most < 900
    assert series.within(Period(START, END)).samples == 100_000


@pytest.mark.parametrize(
    "order", [sorted, reversed, lambda samples: random.Random(2).sample(samples, len(samples))]
)
def test_a_period_between_edges_is_exact_in_any_arrival_order(order):
    samples, period = drifting(10_000), Period(START + 3 * DAY, START + 4 * DAY)
    values = [value for time, value in samples if period.start <= time < period.end]
    found = filled(order(samples), period[:2]).within(period)
    assert found.samples == len(values) == 100
    assert found.mean == pytest.approx(statistics.mean(values), abs=1e-5)
    assert found.deviation == pytest.approx(statistics.stdev(values), rel=1e-5)


def test_a_rolling_window_is_right_to_a_64th_of_its_length_at_every_scrape():
    series, step = MomentSeries(), 20 * SECOND
    for n in range(20_000):
        now = START + n * step
        series.add(now, n)
        for length in (HOUR, DAY) if n % 37 == 0 else ():
            count = min(length // step, n) + 1
            found = series.within(Period(now - length, now, closed=True))
            assert abs(found.samples - count) <= count / 64 + 1
            assert found.mean == pytest.approx(n - (found.samples - 1) / 2)


def test_a_late_sample_revises_a_window_that_was_already_asked_for():
    series, whole = filled(drifting(500)), Period(START, END)
    assert series.within(whole).samples == 500
    series.add(START + DAY + 1, 1e9)
    assert series.within(whole).samples == 501


def test_a_short_period_long_ago_has_no_answer_rather_than_a_blurred_one():
    assert filled(drifting(10_000)).within(Period(START + 3 * DAY, START + 4 * DAY)) is None


def test_a_sample_dated_far_ahead_blurs_nothing():
    series = filled([(3 * START, 0), *drifting(10_000)])
    assert series.within(Period(END - DAY, END)).samples == pytest.approx(100, abs=2)


def test_a_constant_has_no_spread_at_all():
    assert filled((time, 0.1) for time, _ in drifting(3000)).within(Period(START, END)) == (3000, 0.1, 0)
