import pytest

from e10agent.errors import UserError
from support.plans import EXAMPLES, event, plan, recorded, written

HOUR = 3600
EXAMPLE = EXAMPLES / "pm-cycles.yaml"
JOBS = "mean_interarrival: 2h\nmean_service: 1h\nservice_cv: 0\n"


def test_the_example_under_all_four_models():
    models = plan("pm-cycles", EXAMPLE)["models"]
    assert list(models) == ["tb-p", "rb-p", "tb-np", "rb-np"]
    usual = models["tb-np"]
    assert usual["current_cycle_time_seconds"] / HOUR == pytest.approx(147.4755, abs=1e-4)
    assert usual["best_cycle_time_seconds"] / HOUR == pytest.approx(79.9767, abs=1e-4)
    assert usual["best_cycles_seconds"] == pytest.approx(
        {"short": 56.2 * HOUR, "long": 430.98 * HOUR}, rel=1e-4
    )
    for actual, own in models.items():
        under = [other["cycle_time_under_seconds"][actual] for other in models.values()]
        assert own["best_cycle_time_seconds"] == min(under) < max(under) < 1.01 * min(under)


def test_simulation_gives_intervals_and_warns_when_it_is_short():
    answer = plan("pm-cycles", EXAMPLE, "--simulate", "--jobs", 500, "--seed", 7)
    for model in answer["models"].values():
        for run in (model["simulated_current"], model["simulated_best"]):
            assert run["lower_seconds"] < run["cycle_time_seconds"] < run["upper_seconds"]
    assert "raise --jobs" in answer["notes"][-1]


def test_a_stable_plan_is_found_even_if_todays_is_unstable(tmp_path):
    file = written(tmp_path, JOBS + "pms: {name: a, cycle: 10h, work: 1h, setup: 5h, max_cycle: 1y}")
    answer = plan("pm-cycles", file, "--simulate", "--jobs", 200)
    usual = answer["models"]["tb-np"]
    assert usual["current_cycle_time_seconds"] is None and usual["best_load_ratio"] < 1
    assert "simulated_current" not in usual and "not stable: its load is 1.100" in answer["recommendation"]


def test_a_plan_at_its_default_bound_says_so(tmp_path):
    answer = plan("pm-cycles", written(tmp_path, JOBS + "pms: {name: a, cycle: 100h, work: 9h, setup: 0h}"))
    assert answer["models"]["tb-np"]["best_cycles_seconds"] == {"a": 25 * HOUR}
    assert "at its `min_cycle`" in answer["notes"][0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3.75h", "8h", "plan.yaml: the load is 1.040 before any PM"),
        ("setup: 3h", "setup: 400h", "plan.yaml: the bounds allow no stable plan"),
        ("name: long", "name: short", r"pms\[1\].name: two PMs are called 'short'"),
        ("min_cycle: 40h", "min_cycle: 1y", r"pms\[0\].max_cycle: must not be below"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(UserError, match=message):
        plan("pm-cycles", written(tmp_path, EXAMPLE.read_text().replace(old, new)))


def weeks(counts):
    """Each 100 h: 20 jobs of 1 h and 3 h in turn, then a weekly PM. Every fourth has an overhaul too."""
    for week in range(8):
        for job in range(20):
            start = 100 * week + 4 * job
            yield event(start, "A", "PRD")
            yield event(start + 1 + job % 2 * 2, "A", "SBY", **counts)
        for reason, hour in [("weekly", 80), ("overhaul", 90)][: 1 + (week % 4 == 0)]:
            yield event(100 * week + hour, "A", "SDT/setup")
            yield event(100 * week + hour + 1, "A", "SDT/preventive_maintenance", reason=reason)
            yield event(100 * week + hour + 7, "A", "SBY")
    yield event(800, "A", "SBY")


@pytest.mark.parametrize("counts", [{}, {"cycles": 1}])
def test_history_gives_the_jobs_and_each_type_of_pm(tmp_path, counts):
    answer = plan("pm-cycles", *recorded(tmp_path, weeks(counts)), "--tool", "A")
    assert {key: tuple(estimate.values()) for key, estimate in answer["estimates"].items()} == {
        "mean_interarrival_seconds": (5 * HOUR, 160),
        "mean_service_seconds": (2 * HOUR, 160),
        "service_cv": (0.5, 159),
        "pms.weekly.cycle_seconds": (100 * HOUR, 8),
        "pms.weekly.work_seconds": (6 * HOUR, 8),
        "pms.weekly.setup_seconds": (HOUR, 8),
        "pms.overhaul.cycle_seconds": (400 * HOUR, 2),
        "pms.overhaul.work_seconds": (6 * HOUR, 2),
        "pms.overhaul.setup_seconds": (HOUR, 2),
    }
    assert answer["current_load_ratio"] == pytest.approx((320 + 70) / 800)


def test_a_file_bounds_a_recorded_pm_and_a_misspelt_one_is_caught(tmp_path):
    history = *recorded(tmp_path, weeks({})), "--tool", "A"
    answer = plan("pm-cycles", written(tmp_path, "pms: {name: weekly, min_cycle: 90h}"), *history)
    assert answer["models"]["tb-np"]["best_cycles_seconds"]["weekly"] == 90 * HOUR
    with pytest.raises(UserError, match="did you mean 'weekly'"):
        plan("pm-cycles", written(tmp_path, "pms: {name: weakly, min_cycle: 90h}"), *history)


@pytest.mark.parametrize(
    ("states", "message"),
    [
        (["SBY", "UDT"], "no productive time"),
        (["PRD", "SBY", "PRD"], "no PM is recorded from start to end"),
        (["PRD", "SDT", "PRD", "SDT", "PRD", "PRD"], "never in standby"),
    ],
)
def test_history_that_cannot_give_a_plan_says_why(tmp_path, states, message):
    config = recorded(tmp_path, [event(hour, "A", state) for hour, state in enumerate(states)])
    with pytest.raises(UserError, match=f"the history of A: .*{message}"):
        plan("pm-cycles", *config, "--tool", "A")
