"""The tables are those of Lee, Morrison and Kalir. Times are in hours."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from e10agent.errors import UserError
from e10agent.plans.pm_cycles.model import Model, PmType, Workstation, best_cycles, cycle_time
from e10agent.plans.pm_cycles.simulation import simulate

PAPER = Workstation(
    1 / 0.13, 3.75, 0.050037, [PmType("short", 240, 66, 3, 40, 2000), PmType("long", 720, 30, 4, 120, 2000)]
)
SHORT_CYCLES = (40, 45, 50, 55, 60, 65, 70, 155, 240)
LONG_CYCLES = (120, 235, 350, 400, 450, 500, 550, 700, 850)
TABLE_5 = """
    105.07  88.43  85.39  85.06  85.03  85.19  85.49  86.92  88.81
     99.67  84.99  82.28  82.00  81.98  82.14  82.43  83.76  85.51
     96.86  83.32  80.79  80.53  80.51  80.66  80.93  82.19  83.83
     95.57  82.72  80.29  80.03  80.01  80.14  80.40  81.58  83.14
     95.24  82.81  80.43  80.17  80.14  80.26  80.50  81.62  83.11
     95.57  83.38  81.02  80.75  80.70  80.81  81.03  82.10  83.53
     96.35  84.30  81.92  81.64  81.58  81.68  81.88  82.91  84.28
    131.09 116.15 112.65 112.04 111.70 111.55 111.53 111.99 112.89
    174.22 154.59 149.61 148.63 148.00 147.61 147.40 147.42 148.01
"""
# The cell for 70 and 700 is 66.1054, which the paper prints as 66.10.
TABLE_7 = """
     83.49  71.73  69.40  69.08  68.97  69.00  69.12  69.87  70.94
     79.22  68.93  66.89  66.62  66.54  66.58  66.72  67.44  68.46
     76.84  67.45  65.58  65.34  65.27  65.32  65.45  66.15  67.13
     75.59  66.76  65.00  64.77  64.71  64.76  64.89  65.57  66.51
     75.06  66.60  64.90  64.68  64.62  64.67  64.79  65.45  66.36
     75.01  66.80  65.13  64.92  64.86  64.90  65.02  65.66  66.54
     75.31  67.25  65.61  65.39  65.33  65.37  65.49  66.11  66.96
     96.57  87.49  85.38  85.02  84.84  84.77  84.78  85.14  85.76
    124.27 112.84 109.98 109.44 109.10 108.91 108.83 108.96 109.42
"""
# Quick to settle, so that a short simulation is exact enough to catch a wrong rule.
LIGHT = Workstation(4, 1.5, 0.5, [PmType("a", 20, 2, 1, 1, 99), PmType("b", 60, 4, 2, 1, 99)])


@pytest.mark.parametrize(
    ("model", "today", "best", "cycles", "availability", "utilization"),
    [
        # Today's times of tb-p and tb-np are misprinted there as 73.5657 and 143.4754.
        ("tb-p", 73.5675, 42.2181, [55.3597, 424.6187], 0.6197, 0.7866),
        ("rb-p", 57.4852, 36.6919, [62.0322, 475.1779], 0.6266, 0.7781),
        ("tb-np", 147.4755, 79.9766, [56.1993, 430.9775], 0.6207, 0.7854),
        ("rb-np", 109.0027, 64.6088, [58.6370, 449.4445], 0.6233, 0.7822),
    ],
)
def test_table_2(model, today, best, cycles, availability, utilization):
    model = Model(model)
    found = best_cycles(PAPER, model)
    assert cycle_time(PAPER, model, PAPER.current_cycles) == pytest.approx(today, abs=1e-4)
    assert cycle_time(PAPER, model, found) == pytest.approx(best, abs=1e-4)
    assert found == pytest.approx(cycles, abs=0.002)
    assert 1 - PAPER.pm_share(found) == pytest.approx(availability, abs=1e-4)
    assert PAPER.busy_share / (1 - PAPER.pm_share(found)) == pytest.approx(utilization, abs=1e-4)


@pytest.mark.parametrize(("model", "table"), [("tb-np", TABLE_5), ("rb-np", TABLE_7)], ids=["5", "7"])
def test_every_cell_of_table(model, table):
    times = [cycle_time(PAPER, Model(model), (short, long)) for short in SHORT_CYCLES for long in LONG_CYCLES]
    assert [f"{time:.2f}" for time in times] == table.split()


@st.composite
def stations(draw):
    pms = []
    for index in range(draw(st.integers(1, 5))):
        cycle = draw(st.floats(20, 2000))
        work, setup = cycle * draw(st.floats(0.001, 0.1)), draw(st.sampled_from([0, 0.1, 2, 9]))
        low = cycle * draw(st.floats(0.02, 1.5))
        pms.append(PmType(str(index), cycle, work, setup, low, low * draw(st.floats(1, 100))))
    return Workstation(1, draw(st.floats(0.05, 0.9)), draw(st.floats(0, 2)), pms)


@settings(max_examples=60)
@given(stations(), st.sampled_from(Model))
def test_a_general_optimiser_finds_no_better_plan(station, model):
    bounds = [(pm.min_cycle, pm.max_cycle) for pm in station.pms]
    assume(station.load([high for _, high in bounds]) < 1)
    found = best_cycles(station, model)
    assert all(low <= cycle <= high for cycle, (low, high) in zip(found, bounds, strict=True))
    rival = minimize(
        lambda cycles: cycle_time(station, model, cycles), found, method="Nelder-Mead", bounds=bounds
    )
    assert cycle_time(station, model, found) <= rival.fun * (1 + 1e-7) < math.inf


def test_the_only_stable_plans_are_found_at_the_edge_of_the_bounds():
    station = Workstation(1, 0.8, 0, [PmType("a", 100, 10, 10, 1, 100.01)])
    assert best_cycles(station, Model.TIME_PREEMPTIVE) == pytest.approx([100.01])


@pytest.mark.parametrize(
    ("station", "message"),
    [
        (PAPER._replace(mean_interarrival=3.75), "load is 1.000 before any PM"),
        (PAPER._replace(mean_interarrival=5), "no cycle can help"),
        (PAPER._replace(pms=[PmType("a", 240, 66, 30, 40, 100)]), "raise `max_cycle`"),
    ],
)
def test_no_stable_plan_is_refused_with_its_cause(station, message):
    with pytest.raises(UserError, match=message):
        best_cycles(station, Model.TIME_PREEMPTIVE)


@pytest.mark.parametrize("model", ["tb-p", "tb-np", "rb-np"])
def test_simulation_agrees_with_the_formula(model):
    estimate = simulate(LIGHT, Model(model), LIGHT.current_cycles, jobs=40_000, seed=1)
    assert estimate.lower < cycle_time(LIGHT, Model(model), LIGHT.current_cycles) < estimate.upper
    assert estimate.upper < 1.1 * estimate.mean


@pytest.mark.parametrize("model", Model)
def test_every_model_simulates_the_pms_that_the_plan_asks_for(model):
    estimate = simulate(LIGHT, model, LIGHT.current_cycles, jobs=10_000, seed=1)
    assert estimate.fewest_pms == pytest.approx(11_000 * 4 / 60, rel=0.12)


def test_the_run_based_preemptive_formula_is_far_off_as_in_table_3():
    model = Model.RUN_PREEMPTIVE
    cycles = best_cycles(PAPER, model)
    estimate = simulate(PAPER, model, cycles, jobs=100_000, seed=1)
    assert 1.5 * cycle_time(PAPER, model, cycles) < estimate.lower < 69.1614 < estimate.upper


def test_a_seed_repeats_its_run():
    runs = [simulate(LIGHT, Model.TIME_PREEMPTIVE, [20, 60], jobs=500, seed=seed) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_a_simulation_that_would_be_all_pms_is_refused():
    with pytest.raises(UserError, match="PMs for each job"):
        simulate(LIGHT._replace(mean_interarrival=1e9), Model.TIME_PREEMPTIVE, [20, 60], jobs=100, seed=1)
