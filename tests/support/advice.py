"""Simulated tools, and the plans' answers for them. The answers use the same code as the commands."""

import math

from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.plans.growth import from_history as growth
from e10agent.plans.growth.history import growth_history
from e10agent.plans.growth.input import GrowthPlan
from e10agent.plans.pm_interval import from_history as pm_interval
from e10agent.plans.pm_interval.history import interval_history
from e10agent.plans.pm_interval.input import PmIntervalOverrides
from support.histories import at, history_of

SCALE, PM_HOURS, REPAIR_HOURS = 300, 4, 24


def maintained(
    random, shape, failures, *, repairs_renew, pm_every=336, check_every=math.inf, repeat_share=0.0
):
    """Simulate a tool that gets a clean at the age of `pm_every` hours (None is never). Checks do nothing.

    After `repeat_share` of the repairs, the tool fails again, on average two hours later.
    """
    events, clock = [at(0, PRD)], 1

    def stop(hours, state, substate="", reason=""):
        nonlocal clock
        events.extend([at(clock, state, substate, reason=reason), at(clock + hours, PRD)])
        clock += hours

    if pm_every:
        stop(PM_HOURS, SDT, "preventive_maintenance", "clean")
    age, to_check, pm_every = 0, check_every, pm_every or math.inf
    while failures:
        failing_age = SCALE * ((age / SCALE) ** shape + random.expovariate(1)) ** (1 / shape)
        run = min(failing_age - age, pm_every - age, to_check)
        clock += run
        if run == failing_age - age:
            stop(REPAIR_HOURS, UDT)
            while random.random() < repeat_share:
                clock += random.expovariate(1 / 2)
                stop(1, UDT)
            age, to_check, failures = 0 if repairs_renew else failing_age, to_check - run, failures - 1
        elif run == pm_every - age:
            stop(PM_HOURS, SDT, "preventive_maintenance", "clean")
            age, to_check = 0, check_every
        else:
            stop(0.25, SDT, "preventive_maintenance", "check")
            age, to_check = age + run, check_every
    return events


def pm_answer(events, **given):
    history = history_of(events)
    reasons = {(("T", ""), one.time): one.reason for one in events if one.state is SDT and one.reason}
    recorded = interval_history({("T", ""): history.timeline(("T", ""))}, history.extent(), reasons)
    return pm_interval.answer_from_history(recorded, PmIntervalOverrides(**given))


def growing(random, slope, failures, *, repeats=0):
    """The AMSAA process, over a fixed time. Each failure has up to `repeats` more."""
    ages = sorted(100 * failures * random.random() ** (1 / (1 - slope)) for _ in range(failures))
    trips = [age + number / 60 for age in ages for number in range(1 + random.randint(0, repeats))]
    failing = (event for age in sorted(trips) for event in (at(age, UDT), at(age, PRD)))
    return [at(0, PRD), *failing, at(100 * failures + 1, SBY)]


def growth_answer(events):
    history = history_of(events)
    recorded = growth_history([history.timeline(("T", ""))], history.extent())
    config = history.config
    return growth.answer_from_history(
        GrowthPlan(), recorded, ["T"], config.confidence, config.trend_confidence
    )
