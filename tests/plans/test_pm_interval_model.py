import random

import pytest

from e10agent.plans.pm_interval.fitted import Tool, plan_for
from e10agent.plans.pm_interval.model import Costs, Maintenance, Verdict, plan_from_table
from e10agent.stats.lifetimes import Weibull
from e10agent.times import DAY, HOUR

LEACHMAN = [0.04, 0.04, 0.05, 0.05, 0.06, 0.06, 0.07, 0.07, 0.08, 0.08, 0.09, 0.09, 0.10, 0.12]
CARE = Maintenance(4 * HOUR, 8 * HOUR, Costs(per_hour=250))


def tool(shape, care=CARE, repairs_renew=True):
    return Tool(Weibull(shape, 10 * DAY), repairs_renew, care)


def test_leachman_problem_1():
    plan = plan_from_table(LEACHMAN, DAY, CARE, 7 * DAY)
    verdict, best = plan.by_availability
    assert (verdict, best.interval) == (Verdict.OPTIMUM, 10 * DAY)
    assert best.availability == pytest.approx(0.96537, abs=5e-6)
    assert plan.current.availability == pytest.approx(0.96213, abs=5e-6)
    assert plan.by_cost.best.cost_per_year == pytest.approx(75_844, abs=0.5)


def test_costly_failures_make_the_cheapest_interval_shorter_than_the_most_available():
    plan = plan_from_table(LEACHMAN, DAY, CARE._replace(costs=Costs(250, 0, 10_000)), None)
    assert (plan.by_cost.best.interval, plan.by_availability.best.interval) == (4 * DAY, 10 * DAY)


def test_an_interval_between_two_steps_does_no_better_than_the_best_step():
    plan = plan_from_table(LEACHMAN, DAY, CARE, int(10.9 * DAY))
    assert plan.curve[10].availability < plan.current.availability < plan.curve[9].availability


@pytest.mark.parametrize(
    "fractions",
    [
        [round(0.1 * 0.9**k, 3) for k in range(20)],
        [0.5, 0.25, 0.125, 0.0625, 0.0625],
        [0.5, 0.25, 0.125, 0.0625, 0.0625, 0, 0],
        [0.4, 0.1, 0.05, 0.02, 0.01],
        [1.0],
    ],
)
def test_no_optimum_is_invented_for_a_level_or_falling_rate(fractions):
    plan = plan_from_table(fractions, DAY, CARE, None)
    assert plan.by_availability == plan.by_cost == (Verdict.NO_WEAR_OUT, None)


def test_a_table_that_ends_too_soon_says_so():
    plan = plan_from_table(LEACHMAN[:6], DAY, CARE, 7 * DAY)
    assert (plan.by_availability.verdict, plan.current, plan.without_pm) == (
        Verdict.BEYOND_OBSERVED,
        None,
        None,
    )


def test_a_pm_that_takes_as_long_as_a_repair_gains_nothing():
    care = Maintenance(8 * HOUR, 8 * HOUR)
    assert plan_from_table(LEACHMAN, DAY, care, None).by_availability == (Verdict.NO_GAIN, None)
    assert plan_for(tool(3, care), 20 * DAY, None).by_availability == (Verdict.NO_GAIN, None)


def test_availability_is_never_negative():
    assert plan_from_table([0.01] * 100, HOUR, CARE, None).curve[0].availability == 0


def test_a_fitted_plans_availability_agrees_with_a_simulation():
    plan = plan_for(tool(3, Maintenance(4 * HOUR, 30 * HOUR)), 20 * DAY, None)
    best, chance = plan.by_availability.best, random.Random(1)
    lives = [chance.weibullvariate(10 * DAY, 3) for _ in range(50_000)]

    def lived_availability(interval):
        up = sum(min(life, interval) for life in lives)
        return up / (up + sum(30 * HOUR if life < interval else 4 * HOUR for life in lives))

    assert best.availability == pytest.approx(lived_availability(best.interval), abs=5e-4)
    assert lived_availability(best.interval) > max(lived_availability(best.interval * k) for k in (0.8, 1.25))


def test_a_fitted_optimum_past_the_longest_life_is_flagged():
    assert plan_for(tool(3), 3 * DAY, None).by_availability.verdict is Verdict.BEYOND_OBSERVED


def test_slight_wear_is_no_gain_only_if_the_worst_case_gains_nothing_too():
    plans = [plan_for(tool(1.2), 30 * DAY, None, worst_cases=[tool(most)]) for most in (1.3, 3)]
    assert [plan.by_availability.verdict for plan in plans] == [Verdict.NO_GAIN, Verdict.INCONCLUSIVE]


def test_where_only_a_pm_renews_the_best_interval_is_that_of_minimal_repair():
    plan = plan_for(tool(3, repairs_renew=False), 20 * DAY, None)
    # At the optimum, the failures between two PMs are the PM's length over (shape - 1) repairs.
    age = 10 * DAY * 0.25 ** (1 / 3)
    assert plan.by_availability.best.interval == pytest.approx(age + 2 * HOUR, rel=0.01)
    assert plan.by_availability.best.availability == pytest.approx(age / (age + 6 * HOUR), abs=1e-5)
    assert plan.without_pm is None


@pytest.mark.parametrize("digits", [2, 3, 4])
@pytest.mark.parametrize("rate", [0.05, 0.1, 0.2, 0.3])
def test_rounding_in_a_long_table_of_a_level_rate_gives_no_interval(rate, digits):
    fractions = [round(rate * (1 - rate) ** k, digits) for k in range(80)]
    assert plan_from_table(fractions, DAY, Maintenance(HOUR, DAY), None).by_availability.best is None
