from itertools import pairwise
from random import Random

import numpy as np
import pytest

from e10agent.e10.states import NST, PRD, SBY, UDT
from e10agent.e10.totals import PRODUCTIVE
from e10agent.figures.entity_periods import Rows
from e10agent.figures.trend import FAMILY
from e10agent.stats.trend import direction, reversals
from e10agent.times import HOUR, SECOND
from support.gaps import amsaa, failing, scrape
from support.histories import at, between, figures, history_of, hour, random_events

# E10 A2-2.11: eleven failures in 550 productive hours.
GAPS = [18, 2, 15, 6, 26, 113, 72, 35, 103, 20, 101]
EXAMPLE = failing(GAPS, then=39)
LIVE_FIGURES = [figure for figure in FAMILY.figures if figure.scope == "period"]


def test_the_instantaneous_mtbf_is_used_for_the_standards_improving_tool():
    entity = figures(EXAMPLE)
    assert (entity["trend_reversals"], entity["trend_direction"]) == (40, 1)
    assert entity["trend_p_value"] == pytest.approx(0.0301, abs=1e-4)
    assert round(entity["growth_slope"], 2) == 0.43
    assert round(entity["mtbf_instantaneous_seconds"] / 3600, 1) == 87.2
    assert entity["mtbf_productive_seconds"] == 50 * 3600
    limits = [entity[f"mtbf_instantaneous_{side}_seconds"] for side in ("lower", "upper")]
    assert limits[0] < 87.2 * 3600 < limits[1]
    assert entity["growth_fit_accepted"] == 1
    assert entity["mtbf_to_believe"] == "instantaneous"
    assert entity["mtbf_to_believe_seconds"] == entity["mtbf_instantaneous_seconds"]


def test_at_99_percent_the_standards_tool_has_no_trend_and_mtbfp_is_used():
    entity = figures(EXAMPLE, config={"trend_confidence": 0.99})
    assert (entity["trend_direction"], entity["mtbf_to_believe"]) == (0, "constant_rate")
    assert entity["mtbf_to_believe_seconds"] == 50 * 3600


def test_the_same_gaps_backwards_are_degrading():
    entity = figures(failing(GAPS[::-1]))
    assert (entity["trend_reversals"], entity["trend_direction"]) == (15, -1)
    assert entity["mtbf_to_believe_seconds"] < entity["mtbf_productive_seconds"]


def test_failures_on_a_single_shift_fall_at_124_and_174_productive_hours():
    """E10 8.2.1."""
    events = []
    for day in (week * 7 + weekday for week in range(5) for weekday in range(5)):
        events += [at(24 * day + 8, PRD), at(24 * day + 16, NST)]
    events += [at(24 * 21 + 12, UDT), at(24 * 30 + 10, UDT)]
    clock = history_of(events).timeline(("T", "")).failures.productive_clock
    assert list(clock) == [124 * HOUR, 174 * HOUR]


def test_the_trend_ignores_standby_time_and_failures_from_standby():
    idle = [at(-500, SBY), at(-300, UDT), at(-200, SBY)]
    names = [figure.name for figure in FAMILY.figures]
    with_idle, without = figures(idle + EXAMPLE), figures(EXAMPLE)
    assert [with_idle[name] for name in names] == [without[name] for name in names]


def test_the_clock_is_zero_at_the_start_of_the_period():
    events = failing([5, 7], start=-1000) + EXAMPLE[1:]
    entity = figures(events, between(0, 561))
    assert entity["trend_reversals"] == 40
    assert round(entity["mtbf_instantaneous_seconds"] / 3600, 1) == 87.2


def test_a_burst_that_no_power_law_fits_is_marked():
    assert figures(failing([100, 400, *[1] * 20, 400], then=100))["growth_fit_accepted"] == 0


@pytest.mark.parametrize(
    ("gaps", "verdict", "has_fit"),
    [
        ([], None, False),
        ([5], None, False),
        ([0, 5], None, False),
        ([0] * 40, 0, False),
        ([5, *[0] * 40], 0, False),
        ([5, 6, 7], None, True),
        ([0, 5, 0, 5], 0, True),
        ([5] * 40, 0, True),
    ],
)
def test_awkward_histories_give_finite_figures_or_none(gaps, verdict, has_fit):
    entity = figures(failing(gaps))
    assert entity["trend_direction"] == verdict
    for name in ("growth_slope", "mtbf_instantaneous_upper_seconds", "growth_fit_accepted"):
        assert (entity[name] is not None) == has_fit
    assert (entity["mtbf_to_believe"] is None) == (not gaps)
    metrics = scrape(history_of(failing(gaps)), sum(gaps) + len(gaps))
    assert metrics.value("e10_growth_slope", window="all") == entity["growth_slope"]


def from_scratch(row):
    start, end = (row.timeline.totals(time)[PRODUCTIVE] for time in row.period[:2])
    failures = row.timeline.failures
    ages = [failures.productive_clock[n] - start for n in row.period.span_of(failures.productive_times)]
    count, fit = reversals([b - a for a, b in pairwise([0, *ages])]), amsaa(ages, end - start)
    return (
        count,
        direction(count, len(ages), 0.95),
        fit and fit.slope,
        fit and fit.instantaneous_mtbf / SECOND,
    )


@pytest.mark.parametrize("seed", range(4))
def test_moving_windows_equal_a_fresh_count_whatever_arrives_late(seed):
    draw = Random(seed)
    events = random_events(seed, 1500, ties=True, states=(PRD, PRD, UDT, UDT, SBY))
    arrivals = sorted(events, key=lambda e: e.time + (draw.random() < 0.03) * draw.expovariate(0.01) * HOUR)
    history, now = history_of([], {"windows": ["24h", "7d", "30d"]}), hour(0)
    while arrivals:
        batch = [arrivals.pop(0) for _ in range(min(len(arrivals), draw.choice((1, 1, 5, 30))))]
        history.fleet.extend(batch)
        now = max(now, batch[-1].time)
        rows = Rows.of_windows(history, history.entities(), now + draw.randint(-3, 9) * HOUR // 2)
        found = np.column_stack([figure.formula(rows) for figure in LIVE_FIGURES])
        expected = np.array(list(map(from_scratch, rows.rows)), dtype=float)
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)
