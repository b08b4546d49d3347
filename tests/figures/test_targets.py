"""Whether an entity meets its targets."""

import pytest

from e10agent.e10.states import PRD
from support.gaps import failing, scrape
from support.histories import at, figures, history_of

# E10 7.6: six failures in 1,200 productive hours.
QUARTER = failing([150] * 6, then=300)


@pytest.mark.parametrize(
    ("target", "status"), [("113h", 1), ("115h", 0), ("200h", 0), ("380h", 0), ("381h", -1)]
)
def test_an_mtbf_target_is_decided_only_outside_the_bounds(target, status):
    assert figures(QUARTER, config={"targets": {"mtbf": target}})["target_mtbf_status"] == status


def test_with_no_failure_an_mtbf_target_can_be_demonstrated_but_not_missed():
    for target, status in (("500h", 1), ("100y", 0)):
        entity = figures(failing([], then=1200), config={"targets": {"mtbf": target, "mttr": "1h"}})
        assert (entity["target_mtbf_status"], entity["target_mttr_status"]) == (status, 0)


@pytest.mark.parametrize(("mttr", "uptime", "status"), [("1h", "95%", 1), ("59m", "95.1%", -1)])
def test_mttr_and_uptime_targets_are_met_when_equalled(mttr, uptime, status):
    entity = figures(failing([19] * 7), config={"targets": {"mttr": mttr, "uptime": uptime}})
    assert (entity["target_mttr_status"], entity["target_uptime_status"]) == (status, status)


def test_a_tools_target_overrides_its_groups_and_no_target_gives_no_metric():
    config = {
        "groups": {"etch": {"targets": {"mtbf": "100h", "uptime": 0.9}}},
        "tools": {"A": {"group": "etch"}, "B": {"group": "etch", "targets": {"mtbf": "50h"}}},
    }
    metrics = scrape(history_of([at(0, PRD, tool=tool) for tool in "ABC"], config), 200)
    assert [metrics.value("e10_target_mtbf_seconds", tool=tool) for tool in "ABC"] == [360_000, 180_000, None]
    assert [metrics.value("e10_target_mtbf_status", tool=tool, window="all") for tool in "ABC"] == [
        0,
        1,
        None,
    ]
    assert metrics.value("e10_target_uptime_ratio", tool="B") == 0.9
    assert metrics.value("e10_target_uptime_status", tool="B", window="24h") == 1
    assert not metrics.select("e10_target_mttr_seconds")
