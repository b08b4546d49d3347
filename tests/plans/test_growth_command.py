import numpy as np
import pytest

from e10agent.errors import UserError
from support.plans import EXAMPLES, event, plan, recorded, written


def hours(seconds):
    return seconds / 3600


def curves(answer, model="duane"):
    return {curve["name"]: curve for curve in answer[model]["curves"]}


def failures_at(tool, ages, *, until, start=0):
    """Failures at these productive ages, in hours, each repaired at once."""
    events = [event(start, tool, "PRD")]
    for age in ages:
        events += [event(start + age, tool, "UDT"), event(start + age, tool, "PRD")]
    return [*events, event(start + until, tool, "SBY")]


def test_the_books_duane_table_gives_the_least_squares_line_and_not_the_printed_one():
    # The book prints 0.376 and 14.
    fit = curves(plan("growth", EXAMPLES / "growth.yaml"))["fit"]
    assert round(fit["growth_rate"], 4) == 0.3678
    assert round(hours(fit["mtbf_at_one_hour_seconds"]), 2) == 14.39


def test_the_books_printed_pair_gives_344_hours_after_5000(tmp_path):
    answer = plan(
        "growth", written(tmp_path, "cumulative_mtbf: {1h: 14h}\ngrowth_rate: 0.376"), "--at", "5000h"
    )
    (forecast,) = curves(answer)["given rate"]["forecast"]
    assert round(hours(forecast["cumulative_mtbf_seconds"])) == 344
    assert forecast["instantaneous_mtbf_seconds"] == pytest.approx(
        forecast["cumulative_mtbf_seconds"] / 0.624
    )


def test_the_books_early_life_table_gives_its_shape_scale_and_rate_at_600_hours():
    fit = curves(plan("growth", EXAMPLES / "growth.yaml"), "early_life")["fit"]
    found = (fit["shape"], hours(fit["scale_seconds"]), fit["forecast"][0]["failures_per_hour"])
    assert found == pytest.approx((0.6, 1250, 0.644e-3), rel=0.004)


def test_the_forecast_at_the_time_to_a_target_is_that_target():
    example = ("growth", EXAMPLES / "growth.yaml", "--target", "900h")
    answer = plan(*example)
    for kind in ("instantaneous", "cumulative"):
        needed = curves(answer)["fit"][f"{kind}_target_seconds"]
        (there,) = curves(plan(*example, "--at", f"{needed}s"))["fit"]["forecast"]
        assert hours(there[f"{kind}_mtbf_seconds"]) == pytest.approx(900)
    age = curves(answer, "early_life")["fit"]["target_age_seconds"]
    (there,) = curves(plan(*example, "--at", f"{age}s"), "early_life")["fit"]["forecast"]
    assert there["failures_per_hour"] == pytest.approx(1 / 900)


def test_a_single_point_gives_the_three_guideline_curves_through_it():
    guidelines = curves(plan("growth", EXAMPLES / "growth-guidelines.yaml")).values()
    assert [curve["growth_rate"] for curve in guidelines] == [0.2, 0.45, 0.65]
    needed = [hours(curve["cumulative_target_seconds"]) for curve in guidelines]
    assert needed == pytest.approx([500 * 5 ** (1 / rate) for rate in (0.2, 0.45, 0.65)])


def test_a_next_generation_starts_better_and_grows_at_its_own_rate(tmp_path):
    text = """
    cumulative_mtbf: {100h: 10h, 1600h: 20h}
    failures_per_hour: {100h: 0.005, 400h: 0.0025}
    next_generation: {growth_rate: 0.5, shape: 0.25, mtbf_factor: 2}
    """
    answer = plan("growth", written(tmp_path, text), "--at", "1600h")
    assert hours(
        curves(answer)["next generation"]["forecast"][0]["cumulative_mtbf_seconds"]
    ) == pytest.approx(80)
    rate = curves(answer, "early_life")["next generation"]["forecast"][0]["failures_per_hour"]
    assert rate == pytest.approx(0.25 / 100 * 16**-0.75 / 2)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("{100h: 50h, 200h: 50h}", "out of reach"),
        ("{100h: 50h, 200h: 40h}", "getting worse"),
        ("{100h: 50h, 200h: 50.000001h}", "out of reach"),
        ("{100h: 50h, 200h: 99h}", "met already"),
        ("{1s: 1000y, 1.01s: 1s}", "getting worse"),
    ],
)
def test_a_curve_that_cannot_or_need_not_grow_says_so(tmp_path, table, words):
    text = f"cumulative_mtbf: {table}\ntarget_mtbf: 400h\nnext_generation: {{growth_rate: 0.5}}"
    assert words in plan("growth", written(tmp_path, text))["recommendation"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("target_mtbf: 5h", r"plan.yaml: give `cumulative_mtbf`"),
        ("cumulative_mtbf:\n  200: 5h", r"plan.yaml:2: cumulative_mtbf.200: '200' is not a duration"),
        ("cumulative_mtbf:\n  0h: 5h", r"plan.yaml:2: .*time zero"),
        ("cumulative_mtbf:\n  24h: 5h\n  1d: 6h", r"plan.yaml:3: .*the same time as 24h"),
        ("cumulative_mtbf: {10h: 1h, 20h: 9h}", r"plan.yaml: the growth rate .* must be below 1"),
        ("failures_per_hour: {10h: 1}", r"plan.yaml:1: .*two ages"),
        ("failures_per_hour: {10h: 1, 20h: 0}", r"failures_per_hour.20h: must be greater than 0"),
        ("failures_per_hour: {10h: 1, 20h: 0.01}", r"falls too fast"),
        ("cumulative_mtfb: {10h: 1h}", r"unknown key.*cumulative_mtbf"),
    ],
)
def test_a_mistake_in_the_file_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        plan("growth", written(tmp_path, text))


def test_recorded_history_gives_the_line_through_the_standards_duane_plot(tmp_path):
    ages = np.array([18, 20, 35, 41, 67, 180, 252, 287, 390, 410, 511])
    config = recorded(tmp_path, failures_at("A", [0, *ages.tolist()], until=550))
    answer = plan("growth", *config, "--tool", "A")
    slope, intercept = np.polyfit(np.log(ages), np.log(ages / np.arange(1, 12)), 1)
    fit = curves(answer)["fit"]
    assert (fit["growth_rate"], hours(fit["mtbf_at_one_hour_seconds"])) == pytest.approx(
        (slope, np.exp(intercept))
    )
    assert curves(answer, "early_life")["fit"]["shape"] == pytest.approx(1 - slope)
    assert (answer["failures"], hours(answer["productive_seconds"])) == (11, 550)


def test_a_group_adds_up_experience_and_compares_its_units_by_age(tmp_path):
    ages = [10 * n**2 for n in range(1, 6)]
    events = failures_at("A", ages, until=300) + failures_at("B", ages[:3], until=100, start=200)
    config = recorded(tmp_path, events, "tools: {A: {group: g}, B: {group: g}}")
    answer = plan("growth", *config, "--group", "g")
    early = curves(answer, "early_life")["fit"]
    assert (early["shape"], hours(early["scale_seconds"])) == pytest.approx((0.5, 10))
    experience = np.array([10, 40, 90, 160, 220, 280, 300, 380])
    slope = np.polyfit(np.log(experience), np.log(experience / np.arange(1, 9)), 1)[0]
    assert curves(answer)["fit"]["growth_rate"] == pytest.approx(slope)


def test_too_little_history_gives_the_guidelines_or_a_plain_message(tmp_path):
    config = recorded(tmp_path, failures_at("A", [10, 30], until=100) + failures_at("B", [0], until=100))
    answer = plan("growth", *config, "--tool", "A")
    assert len(curves(answer)) == 3
    assert answer["early_life"] is None
    with pytest.raises(UserError, match="the history of B: there is no productive failure after time zero"):
        plan("growth", *config, "--tool", "B")
