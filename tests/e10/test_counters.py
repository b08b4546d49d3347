"""Running counters (counting rule 22)."""

from random import Random

import pytest

from e10agent.e10.entries import NEVER
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY
from support import following
from support.histories import at, between, counter_gains, figures, history_of, report


def readings(values, field="cycle_count"):
    return [at(hours, PRD, **{field: value}) for hours, value in enumerate(values)]


@pytest.mark.parametrize(
    ("values", "maximum", "cycles"),
    [
        ([500_000, 500_100, 0, 500_300, 500_400], None, 400),
        ([500_000, 500_100, 0, 0, 0, 500_300], None, 300),
        ([500_000, 500_100, 250_000, 500_100], None, 100),
        ([500_000, 500_100, 40, 140, 240], None, 340),
        ([500_000, 500_100, 0, 500_090, 500_200], None, 200),
        ([500_000, 500_100, 40], None, 140),
        ([1000, 1100, 1050, 1080, 1120], None, 120),
        ([1000, 900, 800], None, 1700),
        ([32_600, 32_700, 32, 132], 32_767, 300),
        ([32_600, 32_700, 0, 32_750], 32_767, 150),
        ([10_000, 32, 132], 32_767, 132),
    ],
)
def test_what_a_counter_gains(values, maximum, cycles):
    assert figures(readings(values), config={"counter_max": maximum})["cycles"] == cycles


def test_rejects_have_a_counter_too():
    events = [e._replace(cycles=100) for e in readings([700, 705, 0, 710], "reject_count")]
    assert figures(events, config={"ideal_cycle_time": "1s"})["oee_quality_ratio"] == 1 - 10 / 400


def test_oee_leaves_out_what_was_gained_in_unknown_time():
    """The tool makes 60 an hour while it is productive, and nothing in standby."""
    lost = [at(2, kind=Kind.LOST, key="link"), at(5, SBY), at(6, PRD)]
    events = [at(0, PRD, cycle_count=0), *lost, at(7, cycle_count=360)]
    found = figures(events, config={"ideal_cycle_time": "1m"})
    assert (found["cycles"], found["oee_rate_ratio"], found["oee_ratio"]) == (360, 1, 0.75)


@pytest.mark.parametrize("seed", range(8))
def test_the_count_is_the_same_however_the_readings_arrive(seed):
    random, level, values = Random(seed), 1000, []
    for _ in range(300):
        level = random.randint(0, 50) if random.random() < 0.03 else level + random.randint(0, 30)
        values.append(random.choice((0, level // 2, level * 19 // 20)) if random.random() < 0.2 else level)
    events = readings(values)
    arrivals = sorted(events, key=lambda e: e.time + random.choice((0, 0, 0, 80)) * 3_600_000_000)
    history = history_of([])
    for event in arrivals:
        history.fleet.extend([event])
    assert report(history)[0]["cycles"] == sum(counter_gains(values))
    assert report(history, between(100, 200)) == report(history_of(events), between(100, 200))


def test_a_dip_is_recognised_after_it_was_evicted(tmp_path):
    with following.Site(tmp_path / "e10.db", history_of([]).config) as agent:
        agent.receive([*readings([9000, 4000]), *(at(hours, PRD) for hours in range(2, 600))], 600)
        assert not agent.history.timeline(("T", "")).reaches(NEVER, 0)
        agent.receive([at(601, cycle_count=9010)], 601)
        assert report(agent.history)[0]["cycles"] == 10
