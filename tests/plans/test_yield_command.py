import pytest

from e10agent.errors import UserError
from support.plans import EXAMPLES, event, plan, recorded, written

CONFIG = (
    "spec_limits: {cd: {lower: 7, upper: 13}, particles: {upper: 12}}\ntools: {A: {group: g}, B: {group: g}}"
)


def test_the_example_gives_leachmans_answers():
    answer = plan("yield", EXAMPLES / "yield.yaml")
    yields = [fab["yield_ratio"] for fab in (*answer["fabs"].values(), answer["best_of_fabs"])]
    assert yields == pytest.approx([0.9507, 0.9491, 0.9677], abs=1e-4)
    assert answer["count_charts"]["Fab A"]["deposit"]["upper_control_limit"] == pytest.approx(
        106.70, abs=0.01
    )
    die_yields = [case["die_yield_ratio"] for case in answer["defects"].values()]
    assert die_yields == pytest.approx([0.35, 0.3903, 0.3960], abs=1e-4)
    assert "Work first on systematic loss" in answer["recommendation"]


def test_steps_may_be_a_plain_list(tmp_path):
    answer = plan("yield", written(tmp_path, "fabs: {A: [0.75, 0.75, 0.65]}\ncount_limits: {1: 100}"))
    assert answer["count_charts"]["A"]["1"]["mean"] == pytest.approx(79.89, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing to plan"),
        ("fabs: {A: [1, 1], B: [1]}", "fabs.B: has no step '2'"),
        ("fabs: {A: []}", "fabs.A: has 0 entries"),
        ("fabs: {A: {etch: .nan}}", "fabs.A.etch: must be a valid number"),
        ("fabs: {A: {etch: 1}}\ncount_limits: {ecth: 9}", "plan.yaml:2: .*did you mean 'etch'"),
        (
            "defects: {best_site_yield: 50%, average_yield: 60%, dice_per_wafer: 9, die_area_cm2: 1}",
            "can't be",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        plan("yield", written(tmp_path, text))


def test_history_compares_the_tools_of_a_group(tmp_path):
    events = [
        event(hour, tool, measurements={"cd": cd + hour, "particles": particles + hour})
        for tool, cd, particles in (("A", 9, 9), ("B", 10, 5))
        for hour in range(3)
    ]
    counts = written(tmp_path, "count_limits: {particles: 12}")
    answer = plan("yield", counts, *recorded(tmp_path, events, CONFIG), "--group", "g")
    assert answer["fabs"]["A"]["yield_ratio"] == pytest.approx(0.99730 * 0.97725, abs=1e-5)
    assert answer["best_of_fabs"]["steps"] == {"cd": "A", "particles": "B"}
    assert answer["estimates"]["B.particles.cpk"] == {"value": 2, "observations": 3}
    assert list(answer["count_charts"]) == ["A", "B"]


def test_a_short_period_long_ago_is_exact(tmp_path):
    events = [event(hour, "A", measurements={"cd": 10 + hour % 3}) for hour in range(3000)]
    period = "--from", "2026-01-02T01:00Z", "--to", "2026-01-02T04:00Z"
    answer = plan("yield", *recorded(tmp_path, events, CONFIG), "--tool", "A", *period)
    assert answer["estimates"]["A.cd.cpk"] == {"value": pytest.approx(2 / 3), "observations": 3}


def test_history_with_no_limits_says_what_it_needs(tmp_path):
    with pytest.raises(UserError, match="`spec_limits`"):
        plan("yield", *recorded(tmp_path, [event(0, "A", measurements={"cd": 1})]), "--tool", "A")
