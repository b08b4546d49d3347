import click
import pytest
from click.testing import CliRunner
from scipy import stats

from e10agent.cli.main import command
from e10agent.errors import UserError
from support.plans import EXAMPLES, ageing, event, plan, recorded, weibull_lives, written

DAY = 86400
EXAMPLE = EXAMPLES / "pm-interval.yaml"
GROUP = "tools: {A: {group: cvd}, B: {group: cvd}}"


def changed(folder, old, new):
    assert old in EXAMPLE.read_text()
    return written(folder, EXAMPLE.read_text().replace(old, new))


def test_the_example_prefers_ten_days_and_the_contractor():
    answer = plan("pm-interval", EXAMPLE)
    assert answer["best_interval_seconds"] == answer["cheapest_interval_seconds"] == 10 * DAY
    assert answer["best_availability_ratio"] == pytest.approx(0.96537, abs=5e-6)
    assert answer["current_availability_ratio"] == pytest.approx(0.96213, abs=5e-6)
    assert (round(answer["cheapest_cost_per_year"]), answer["cheaper_service"]) == (75_844, "contractor")
    assert (
        len(answer["intervals"]) == 14
        and "use the contractor (pay for each job) and save 74,156" in answer["recommendation"]
    )


def test_a_cheap_contract_wins(tmp_path):
    answer = plan("pm-interval", changed(tmp_path, "150000", "70000"))
    assert answer["cheaper_service"] == "contract" and "take the contract" in answer["recommendation"]


def test_a_level_rate_gets_no_interval(tmp_path):
    text = "{pm_duration: 1h, repair_duration: 9h, step: 1d, failure_fractions: [10%, 9%, 8.1%, 7.3%]}"
    answer = plan("pm-interval", written(tmp_path, text))
    assert answer["best_interval_seconds"] is None and answer["recommendation"].startswith("PM won't help")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.12]", "0.5]", r"plan.yaml:9: failure_fractions: add up to 1.38"),
        ("0.12]", "-0.1]", r"failure_fractions\[13\]: must be greater than or equal to 0"),
        ("step: 1d", "step: 1", "step: '1' is not a duration"),
        ("step: 1d", "step: 1m", "check the units"),
        ("step: 1d", "", "step: this key is required"),
        ("cost_per_hour: 250", "", "contract_cost_per_year: needs `cost_per_hour`"),
        ("[0.04,", "[" + "0," * 2000, "give 1 to 2,000"),
    ],
    ids=range(7),
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(UserError, match=message):
        plan("pm-interval", changed(tmp_path, old, new))


@pytest.mark.parametrize(
    "arguments", [[], [EXAMPLE, "--from", "2026-01-01"], ["--tool", "A", "--group", "g"]]
)
def test_missing_or_conflicting_options_are_refused(arguments):
    result = CliRunner().invoke(command, ["plan", "pm-interval", *map(str, arguments)])
    assert result.exit_code == click.UsageError.exit_code and "--tool" in result.output.splitlines()[-1]


def test_the_fit_recovers_the_wear_of_a_simulated_history(tmp_path):
    events = [one for tool in "AB" for one in ageing(tool, 3, pm_after=216, lives=300)]
    config = recorded(tmp_path, events, GROUP)
    answer = plan("pm-interval", *config, "--tool", "cvd")
    assert answer == plan("pm-interval", *config, "--group", "cvd")
    found = {key: estimate["value"] for key, estimate in answer["estimates"].items()}
    # A tool's first life has no known start.
    hours = [life for tool in "AB" for life in weibull_lives(tool, 3, 300)[1:]]
    lives = stats.CensoredData.right_censored(
        [min(life, 216) for life in hours], [life > 216 for life in hours]
    )
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    assert found == {
        "weibull_shape": pytest.approx(shape, rel=1e-4),
        "weibull_scale_seconds": pytest.approx(scale * 3600, rel=1e-4),
        "repair_duration_seconds": pytest.approx(30 * 3600),
        "pm_duration_seconds": pytest.approx(4 * 3600),
        "current_interval_seconds": pytest.approx(9 * DAY),
    }
    assert answer["lives"] == answer["estimates"]["weibull_shape"]["observations"] == 598
    # The true optimum is 4.3 days.
    assert answer["verdict"] == "optimum" and 3.9 * DAY < answer["best_interval_seconds"] < 4.7 * DAY
    assert plan("pm-interval", *config, "--tool", "A", "--to", "2027-01-01")["lives"] < 50


@pytest.mark.parametrize("shape", [0.8, 3])
def test_pms_kept_by_the_calendar_are_judged_as_such(tmp_path, shape):
    events, down, lives = [], 0, iter(weibull_lives("A", shape, 9000))
    for start in range(0, 500 * 1000, 1000):
        hour = start + 4
        events += [event(start, "A", "SDT/preventive_maintenance"), event(hour, "A", "PRD")]
        while (hour := hour + next(lives)) < start + 990:
            events += [event(hour, "A", "UDT"), event(hour := hour + 10, "A", "PRD")]
            down += 10
    answer = plan("pm-interval", *recorded(tmp_path, events), "--tool", "A")
    assert answer["current_by_calendar"] and answer["current_interval_seconds"] == 996 * 3600
    assert 1 - answer["current_availability_ratio"] == pytest.approx((down + 4 * 500) / 500_000, rel=0.03)


def test_a_file_adds_costs_and_replaces_an_estimate(tmp_path):
    config = recorded(tmp_path, ageing("A", 3, pm_after=168, lives=300))
    answer = plan(
        "pm-interval", written(tmp_path, "pm_duration: 20h\ncost_per_hour: 100"), *config, "--tool", "A"
    )
    assert answer["estimates"]["pm_duration_seconds"] == {"value": 20 * 3600, "observations": None}
    assert answer["cheapest_cost_per_year"] == pytest.approx(
        (1 - answer["best_availability_ratio"]) * 876_000
    )
    assert (
        answer["verdict"] == "beyond_observed"
        and "longer than any that was observed" in answer["recommendation"]
    )


@pytest.mark.parametrize("pm_after", [216, 1e9])
def test_history_without_wear_says_that_pm_will_not_help(tmp_path, pm_after):
    answer = plan(
        "pm-interval", *recorded(tmp_path, ageing("A", 0.8, pm_after=pm_after, lives=99)), "--tool", "A"
    )
    assert (answer["verdict"], answer["best_interval_seconds"]) == ("no_wear_out", None)


def test_unmarked_scheduled_downtime_counts_as_pm_and_the_answer_says_so(tmp_path):
    config = recorded(tmp_path, ageing("A", 3, pm_after=216, lives=50, pm="SDT"))
    answer = plan("pm-interval", *config, "--tool", "A")
    assert answer["current_interval_seconds"] == pytest.approx(9 * DAY) and "no substate" in str(
        answer["notes"]
    )


def test_wear_with_no_pm_on_record_asks_for_its_duration(tmp_path):
    config = recorded(tmp_path, ageing("A", 3, pm_after=1e9, lives=50))
    with pytest.raises(UserError, match="give `pm_duration` in a plan file"):
        plan("pm-interval", *config, "--tool", "A")


def test_a_module_can_be_named_and_one_failure_is_refused(tmp_path):
    states = "SDT/preventive_maintenance", "PRD", "UDT", "PRD"
    config = recorded(tmp_path, [event(hour, "A", state, module="PM1") for hour, state in enumerate(states)])
    with pytest.raises(UserError, match="the history of A/PM1: the equipment caused one failure"):
        plan("pm-interval", *config, "--tool", "A/PM1")
    with pytest.raises(UserError, match="did you mean 'A/PM1'"):
        plan("pm-interval", *config, "--tool", "A/PM2")
