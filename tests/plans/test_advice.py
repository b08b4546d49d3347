"""The plans' verdicts on simulated tools. `benchmarks/advice.py` measures their error rates."""

from collections import Counter
from random import Random

import pytest

from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.errors import UserError
from support.advice import growing, growth_answer, maintained, pm_answer
from support.gaps import failing
from support.histories import at, figures
from support.pages import degrading, recorded
from support.plans import plan, written

DAY = 86400


def wearing(failures=60, **options):
    return maintained(Random(1), 3, failures, **{"repairs_renew": True} | options)


def planned(folder, events, *arguments, command="pm-interval"):
    return plan(command, *arguments, "--config", recorded(folder, events), "--tool", "T")


@pytest.mark.parametrize(
    ("repairs_renew", "model", "days"), [(True, "repairs_renew", 5.8), (False, "only_pm_renews", 5.5)]
)
def test_the_data_tell_whether_repairs_renew(tmp_path, repairs_renew, model, days):
    answer = planned(tmp_path, wearing(100, repairs_renew=repairs_renew, pm_every=500))
    assert (answer["verdict"], answer["model"], answer["model_is_settled"]) == ("optimum", model, True)
    assert answer["best_interval_seconds"] == pytest.approx(days * DAY, rel=0.2)


def test_todays_availability_is_the_observed_one_where_only_pms_renew():
    events = wearing(200, repairs_renew=False, pm_every=500)
    observed = figures(events)["operational_uptime_ratio"]
    assert pm_answer(events).data["current_availability_ratio"] == pytest.approx(observed, abs=0.01)


@pytest.mark.parametrize("repairs_renew", [True, False])
def test_a_check_with_no_effect_is_not_confused_with_the_pm_that_renews(tmp_path, repairs_renew):
    events = wearing(repairs_renew=repairs_renew, check_every=24)
    answer = planned(tmp_path, events)
    assert (answer["renewing_pm_types"], answer["pm_types"]) == (["clean"], ["clean", "check"])
    assert 4.5 * DAY < answer["best_interval_seconds"] < 7 * DAY
    unnamed = pm_answer([event._replace(reason="") for event in events]).data
    assert unnamed["renewing_pm_types"] == ["long PM"]
    assert unnamed["best_interval_seconds"] == answer["best_interval_seconds"]


def test_the_user_may_say_what_renews(tmp_path):
    arguments = ("pm-interval", "--config", recorded(tmp_path, wearing(check_every=24)), "--tool", "T")
    answer = plan(
        *arguments, written(tmp_path, "{pm_type: check, repairs_renew: true}"), "--pm-type", "Clean"
    )
    assert [(one["model"], one["renewing_pm_types"]) for one in answer["models"]] == [
        ("repairs_renew", ["clean"])
    ]
    assert plan(*arguments, written(tmp_path, "pm_type: check"))["verdict"] != "optimum"
    with pytest.raises(UserError, match="no type of PM is called 'claen'; did you mean 'clean'"):
        plan(*arguments, "--pm-type", "claen")


def test_wear_that_no_recorded_pm_reduces_gets_no_interval():
    answer = pm_answer(wearing(pm_every=None, check_every=24))
    assert answer.data["verdict"] == "inconclusive" and "none of the recorded PMs" in answer.recommendation[0]


def test_a_tool_that_nothing_renews_is_inconclusive():
    answer = pm_answer(wearing(repairs_renew=False, pm_every=None))
    assert answer.data["verdict"] == "inconclusive" and "faster and faster" in answer.recommendation[0]


@pytest.mark.parametrize(("state", "hours"), [(SBY, 0.05), (SBY, 6), (PRD, 0.5)])
def test_an_interrupted_repair_is_one_repair(state, hours):
    events = wearing(30)
    onsets = [event.time for event in events if event.state is UDT][::8]
    breaks = [
        at(0, one)._replace(time=time + round(after * 3600e6))
        for time in onsets
        for one, after in ((state, 9), (UDT, 9 + hours))
    ]
    whole, broken = pm_answer(events).data, pm_answer(events + breaks).data
    assert (broken["merged_failures"], broken["failures"]) == (4, whole["failures"])
    assert broken["best_interval_seconds"] == pytest.approx(whole["best_interval_seconds"], rel=0.03)


def test_failures_caused_by_pms_do_not_hide_wear():
    events = wearing(30)
    ends = [event.time + 4 * 3600 * 10**6 for event in events if event.state is SDT][:5]
    events += [
        at(0, state)._replace(time=end + n * 10**8) for end in ends for n, state in ((1, UDT), (2, PRD))
    ]
    assert pm_answer(events).data["verdict"] == "optimum"


@pytest.mark.parametrize("failures", [2, 3, 4])
def test_a_few_failures_are_inconclusive_and_gain_nothing(tmp_path, failures):
    answer = planned(tmp_path, wearing(failures), written(tmp_path, "cost_per_hour: 100"))
    assert answer["verdict"] == "inconclusive" and answer.keys() >= pm_answer(wearing()).data.keys()
    for name in ("best_interval_seconds", "availability_gain_ratio", "cheapest_cost_per_year"):
        assert answer[name] is None


def test_no_gain_is_quoted_for_ages_that_were_never_reached():
    answer = pm_answer(maintained(Random(1), 0.8, 100, repairs_renew=True, pm_every=100))
    assert answer.data["verdict"] == "no_wear_out"
    assert answer.data["availability_gain_ratio"] is answer.data["no_pm_availability_ratio"] is None
    answer = pm_answer(wearing(pm_every=200), pm_duration="14h")
    assert (answer.data["verdict"], answer.data["availability_gain_ratio"]) == ("beyond_observed", None)
    assert "gain" not in answer.recommendation[0].replace("again", "")


@pytest.mark.parametrize("command", ["pm-interval", "growth"])
def test_an_active_alarm_is_mentioned(tmp_path, command):
    answer = planned(
        tmp_path, degrading(), written(tmp_path, "{pm_duration: 1m}" * (command != "growth")), command=command
    )
    assert answer["in_alarm"] == ["T"] and "A degradation alarm is active on T" in answer["recommendation"]


@pytest.mark.parametrize("repairs_renew", [True, False])
def test_wrong_pm_verdicts_are_rare(repairs_renew):
    def verdicts(shape):
        tools = (maintained(Random(seed), shape, 3 + seed, repairs_renew=repairs_renew) for seed in range(60))
        return Counter(pm_answer(events).data["verdict"] for events in tools)

    constant, worn = verdicts(1), verdicts(2)
    assert constant["optimum"] <= 6 and constant["no_wear_out"] >= 15
    assert worn["no_wear_out"] + worn["no_gain"] <= 3 and worn["optimum"] >= 40


@pytest.mark.parametrize(("slope", "verdict"), [(0.6, "improving"), (0, "inconclusive"), (-1.5, "degrading")])
def test_growth_gives_the_verdict_and_the_mtbf_of_the_report(slope, verdict):
    verdicts = Counter()
    for seed in range(40):
        events = growing(Random(seed), slope, 25)
        answer, entity = growth_answer(events).data, figures(events)
        assert answer["verdict"] == entity["trend_verdict"]
        for name in ("growth_slope", "growth_slope_lower", "mtbf_to_believe_seconds"):
            assert answer[name] == pytest.approx(entity[name])
        verdicts[answer["verdict"]] += 1
    assert verdicts[verdict] >= 32


def test_an_early_failure_gives_a_steady_tool_no_growth_and_no_date(tmp_path):
    answer = planned(tmp_path, failing([0.1, *[100] * 20], then=50), "--target", "200h", command="growth")
    assert answer["verdict"] == "inconclusive" and "200.0 h is not met" in answer["recommendation"]
    assert [curve["instantaneous_target_seconds"] for curve in answer["duane"]["curves"]] == [None, None]


def test_growth_counts_the_time_since_the_last_failure(tmp_path):
    gaps = [100, 80, 60, 45, 30, 20, 10, 5]
    assert growth_answer(failing(gaps)).data["verdict"] == "degrading"
    answer = planned(tmp_path, failing(gaps, then=5000), "--target", "200h", command="growth")
    assert (answer["verdict"], answer["mtbf_to_believe_seconds"]) == ("inconclusive", None)
