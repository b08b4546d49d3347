"""Verdicts claim no more than the evidence supports."""

import re

import numpy as np
import pytest

from e10agent.e10.states import PRD, SBY, UDT, Cause
from e10agent.outputs.reports.findings import findings
from e10agent.stats.trend_verdict import Trend
from support.gaps import failing, scrape
from support.histories import at, between, figures, history_of, report
from support.pages import failing as failing_for
from support.pages import rendered, report_from

SHORTENING = [900, 700, 650, 500, 420, 300, 260, 150, 120, 90, 70, 60, 40, 45, 30, 20]
STEADY = [20, 35, 10, 25, 30, 15, 22, 40, 12, 28]


def findings_text(events, config=None):
    return "\n".join(findings(report_from(events, config)))


def status(events, target):
    config = {"targets": {"mtbf": target}}
    history = history_of(events, config)
    found = figures(events, config=config)["target_mtbf_status"]
    hours = (history.extent().end - history.extent().start) / 3600e6
    assert scrape(history, hours).value("e10_target_mtbf_status", window="all") == found
    return found


def test_under_a_trend_a_target_is_judged_by_the_mtbf_reached():
    assert figures(failing(SHORTENING))["mtbf_productive_lower_seconds"] > 150 * 3600
    assert [status(failing(SHORTENING), target) for target in ("10h", "60h", "150h")] == [1, 0, -1]
    assert figures(failing(SHORTENING[::-1]))["mtbf_productive_upper_seconds"] < 450 * 3600
    assert status(failing(SHORTENING[::-1]), "450h") == 0


@pytest.mark.parametrize("quiet", [600, 1500, 50_000])
def test_a_long_time_without_failures_after_a_decline_gives_no_verdict(quiet):
    events = failing(SHORTENING, then=quiet)
    entity = figures(events)
    assert (entity["trend_verdict"], entity["trend_doubt"]) == ("inconclusive", "quiet_spell")
    assert entity["mtbf_to_believe"] is entity["mtbf_to_believe_seconds"] is None
    assert status(events, "10h") == 0
    for output_format in ("table", "html"):
        assert "So neither the instantaneous MTBF" in " ".join(rendered(events, output_format).split())
        assert not re.search("(is |>|  )degrading", rendered(events, output_format))


def test_an_ordinary_wait_for_the_next_failure_does_not_hide_a_decline():
    assert figures(failing(SHORTENING, then=80))["trend_verdict"] == "degrading"


def test_tests_that_disagree_leave_no_mtbf():
    entity = figures(failing([3000, *range(10, 30)]))
    assert (entity["trend_direction"], entity["trend_doubt"]) == (1, "tests_disagree")
    assert entity["mtbf_to_believe_seconds"] is None


def test_the_amsaa_fit_finds_a_change_that_the_trend_test_misses():
    assert figures(failing(STEADY, then=5000))["trend_verdict"] == "improving"
    late = figures(failing([5000, *STEADY]))
    assert (late["trend_direction"], late["trend_verdict"]) == (0, "degrading")
    assert "T is degrading (AMSAA slope -" in findings_text(failing([5000, *STEADY]))


@pytest.mark.parametrize("first", [0.1, 1e-4, 1e-9])
def test_one_early_failure_does_not_make_a_steady_tool_improve(first):
    assert figures(failing([first, *STEADY * 2]))["trend_verdict"] in ("level", "inconclusive")


def test_level_needs_enough_failures_to_rule_out_a_change():
    assert [figures(failing(STEADY * n))["trend_verdict"] for n in (1, 8)] == ["inconclusive", "level"]


def test_bursts_widen_the_limits_on_the_slope():
    random, excluded = np.random.default_rng(1), 0
    for _ in range(200):
        ages = np.sort(np.repeat(random.uniform(0, 1e6, 30), 4) + random.uniform(0, 10, 120))
        lower, upper = Trend.of(ages.tolist(), 1e6 + 10, 0.95).slope_limits
        excluded += not lower <= 0 <= upper
    assert excluded <= 16


def test_equipment_failures_have_a_trend_of_their_own():
    own = np.cumsum(SHORTENING)
    outside = np.cumsum(SHORTENING[::-1])[:-1] + 0.5
    events = [at(0, PRD)]
    for times, cause in ((own, None), (outside, Cause.FACILITIES)):
        events += [one for time in times.tolist() for one in (at(time, UDT, cause=cause), at(time, PRD))]
    entity, alone = figures(events), figures(failing(SHORTENING))
    for name in ("trend_verdict", "trend_p_value", "growth_slope", "mtbf_instantaneous_upper_seconds"):
        assert entity[f"equipment_{name}"] == pytest.approx(alone[name])
    assert "E-MTBFp is degrading" in findings_text(events)
    assert "Instantaneous E-MTBFp" in rendered(events, "table")
    assert "Instantaneous E-MTBFp" not in rendered(failing(SHORTENING), "table")


def test_mcbf_has_its_trend_on_the_cycles_of_the_period():
    events = [at(-5, PRD, cycles=7777), *failing([9] * len(SHORTENING))]
    events += [at(10 * number + 5, cycles=cycles) for number, cycles in enumerate(SHORTENING)]
    entity, in_hours = figures(events, between(0, 200)), figures(failing(SHORTENING))
    assert entity["mcbf_trend_verdict"] == entity["equipment_mcbf_trend_verdict"] == "degrading"
    assert entity["mcbf_growth_slope"] == pytest.approx(in_hours["growth_slope"])
    assert entity["mcbf_instantaneous_cycles"] == pytest.approx(in_hours["mtbf_instantaneous_seconds"] / 3600)
    assert in_hours["mcbf_trend_direction"] is in_hours["mcbf_instantaneous_cycles"] is None
    assert not scrape(history_of(events), 200).select("e10_mcbf_growth_slope")


@pytest.mark.parametrize(("mean", "capable"), [(500, True), (510.5, True), (511.5, False), (530, False)])
def test_a_process_is_capable_only_if_cpk_says_so(mean, capable):
    events = [at(n, PRD, measurements={"d": mean + step}) for n, step in enumerate((-1.0, 0.0, 1.0))]
    config = {"spec_limits": {"d": {"lower": 485, "upper": 515}}}
    found = figures(events, config=config)["capability"]["d"]
    assert (found["cp"], found["capable"]) == (pytest.approx(5), capable)
    assert ("sufficient" in rendered(events, "table", config)) == capable
    assert ("not capable on “d”: it is off centre" in findings_text(events, config)) != capable


def fleet(*tools):
    """Each tool is a pair: the hours between its failures, and the length of its repairs."""
    runs = [failing_for(gaps, repair, tool=f"T{n}") for n, (gaps, repair) in enumerate(tools)]
    return [event for run in runs for event in (*run[:-1], run[-1]._replace(state=SBY))]


def excesses(events):
    entities = report(history_of(events))
    return [(one["frpn_excess_failures"], one["frpn_excess_downtime"]) for one in entities]


def test_identical_tools_share_a_rank_and_none_is_flagged():
    events = fleet(*[([4000], 1 / 60)] * 3)
    assert [(one["frpn_high_risk"], one["frpn_rank"]) for one in report(history_of(events))] == [(1, 1)] * 3
    assert excesses(events) == [(0, 0)] * 3
    for output_format in ("table", "html"):
        assert "1 of 3" in rendered(events, output_format)
        assert not {"high", "High", "HIGH"} & set(rendered(events, output_format).split())


def test_failures_and_downtime_are_compared_with_the_peers_separately():
    usual = ([100] * 20, 1)
    assert excesses(fleet(([25] * 80, 0.25), usual, usual))[0] == (1, 0)
    assert excesses(fleet(([100] * 20, 9), usual, usual)) == [(0, 1), (0, 0), (0, 0)]


def test_one_storm_or_a_longer_run_is_no_excess():
    usual = ([100] * 20, 1)
    assert excesses(fleet(([100] * 20 + [0.01] * 60, 1), usual, usual))[0] == (0, 0)
    assert excesses(fleet(([100] * 200, 1), usual, usual))[0] == (0, 0)


def test_few_groups_of_similar_tools_have_a_member_flagged():
    random = np.random.default_rng(2)
    groups = (fleet(*((random.exponential(100, 15).tolist(), 1) for _ in range(5))) for _ in range(60))
    assert sum(any(map(any, excesses(events))) for events in groups) <= 3


@pytest.mark.parametrize(
    ("cycles", "finding"),
    [
        (600, None),
        (700, "a rate efficiency of 116.7%"),
        (1500, "an OEE of 125.0%, above its uptime of 100.0%"),
    ],
)
def test_more_cycles_than_the_ideal_time_allows_are_pointed_out(cycles, finding):
    events, config = [at(0, PRD), at(10, SBY, cycles=cycles), at(20, SBY)], {"ideal_cycle_time": "60s"}
    assert figures(events, config=config)["oee_implausible"] == bool(finding)
    assert (
        finding in findings_text(events, config) if finding else "ideal" not in findings_text(events, config)
    )


def test_storms_on_a_steady_tool_are_rarely_called_a_trend():
    random, trends = np.random.default_rng(1), 0
    for _ in range(200):
        roots = random.exponential(100, 50).cumsum()
        trips = (random.geometric(1 / 11, 50) - 1) * (random.random(50) < 0.2)
        storms = [root + random.exponential(1 / 6, n).cumsum() for root, n in zip(roots, trips, strict=True)]
        ages = np.sort(np.concatenate([roots, *storms]))
        trends += abs(Trend.of(ages, ages[-1] + 50, 0.95).direction)
    assert trends <= 30


def test_a_target_above_the_mtbf_of_an_active_alarm_is_not_demonstrated():
    events = failing([*[80, 100, 120] * 20, *[15, 20, 25] * 5])
    entity = figures(events)
    assert entity["degradation_alarms"][0]["mtbf_after_seconds"] == pytest.approx(20 * 3600, rel=0.1)
    assert min(entity[f"mtbf_{kind}_lower_seconds"] for kind in ("productive", "instantaneous")) > 40 * 3600
    assert [status(events, target) for target in ("10h", "40h")] == [1, 0]
    assert "The degradation alarm shows that the recent MTBF is lower" in findings_text(events)
