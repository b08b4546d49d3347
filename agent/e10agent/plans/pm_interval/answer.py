"""The answer of `plan pm-interval`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from e10agent.outputs.charts import Axis, Chart, Mark, Series
from e10agent.plans.answer import Answer, Table, duration_text, number_text, percent_text, seconds
from e10agent.plans.estimates import UNMARKED_PMS, Estimates
from e10agent.plans.observed import Observed
from e10agent.plans.pm_interval.history import IntervalHistory
from e10agent.plans.pm_interval.input import PmIntervalFile, PmIntervalOverrides
from e10agent.plans.pm_interval.model import (
    YEAR,
    Costs,
    IntervalPlan,
    Maintenance,
    Outcome,
    Verdict,
    plan_from_fit,
    plan_from_table,
)
from e10agent.stats.lifetimes import CONFIDENCE, Fit, Life, fit_weibull, kaplan_meier
from e10agent.times import DAY, HOUR

TITLE = "PM interval"
_FEW_FAILURES = 10
NO_WEAR_OUT = (
    "PM won't help: the data show no rise in failures with the time since the last PM or repair, so there is "
    "no best interval. Look for the cause of the failures, or make repairs shorter."
)


def answer_from_file(file: PmIntervalFile) -> Answer:
    care = Maintenance(file.pm_duration, file.repair_duration, _costs(file))
    plan = plan_from_table(file.failure_fractions, file.step, care, file.current_interval)
    notes = []
    if plan.without_pm is None:
        surviving = percent_text(1 - sum(file.failure_fractions), 1)
        notes.append(
            f"The fractions leave {surviving} that last longer than {duration_text(plan.longest_observed)}."
        )
    if file.current_interval and not plan.current:
        notes.append("`current_interval` is longer than the fractions reach, so nothing can be said of it.")
    data = {"current_interval_seconds": seconds(file.current_interval)}
    answer = _answer(plan, file.contract_cost_per_year)
    return answer._replace(notes=notes, data={**answer.data, **data})


def answer_from_history(history: IntervalHistory, given: PmIntervalOverrides) -> Answer:
    fit, estimates = fit_weibull(history.lives), Estimates()
    lives, failures = len(history.lives), sum(life.failed for life in history.lives)
    estimates.number("weibull_shape", "Weibull shape", Observed(fit.weibull.shape, lives))
    estimates.duration("weibull_scale", "Weibull scale", Observed(fit.weibull.scale, lives))
    estimates.notes += _fit_notes(history, fit, failures)
    repair = estimates.duration(
        "repair_duration", "downtime of a failure", history.repair_duration, given.repair_duration
    )
    if fit.shows_wear or history.pm_duration or given.pm_duration:
        pm = estimates.duration("pm_duration", "downtime of a PM", history.pm_duration, given.pm_duration)
        current = None
        if history.current_interval or given.current_interval:
            current = estimates.duration(
                "current_interval", "today's interval", history.current_interval, given.current_interval
            )
        longest, care = max(life.age for life in history.lives), Maintenance(pm, repair, _costs(given))
        plan = plan_from_fit(
            fit, longest, care, current, by_calendar=history.by_calendar, year=YEAR * history.operations_share
        )
        answer = _answer(plan, given.contract_cost_per_year)
    else:
        data = {"verdict": Verdict.NO_WEAR_OUT, "best_interval_seconds": None}
        answer = Answer(
            TITLE, [NO_WEAR_OUT], data, notes=["No PM is recorded; give `pm_duration` for a table."]
        )
    found = {
        "current_by_calendar": history.by_calendar,
        "lives": lives,
        "failures": failures,
        "weibull_shape_lower": fit.lowest_shape,
        "weibull_shape_upper": fit.highest_shape,
    }
    charts = [*answer.charts, _fit_chart(history.lives, fit)]
    return estimates.added_to(answer._replace(charts=charts, data={**answer.data, **found}))


def _fit_notes(history: IntervalHistory, fit: Fit, failures: int) -> Iterator[str]:
    longest = duration_text(max(life.age for life in history.lives))
    yield (
        f"The fit rests on {len(history.lives):,} lives of up to {longest}: {failures:,} ended in a "
        f"failure, and the rest were cut short, as by a PM. The shape is between {fit.lowest_shape:.2f} and "
        f"{fit.highest_shape:.2f} at {2 * CONFIDENCE - 1:.0%} confidence; above 1, failures rise with age."
    )
    if failures < _FEW_FAILURES:
        yield "So few failures say little. Pool like tools in a group, or plan again later."
    if history.current_interval and not fit.shows_wear:
        yield (
            f"Wear after {longest} would not show in this history, and a PM may be there for the process "
            "rather than against failures. So lengthen the interval in steps."
        )
    if not history.pms_are_marked:
        yield UNMARKED_PMS


def _costs(file: PmIntervalOverrides) -> Costs | None:
    costs = Costs(file.cost_per_hour or 0, file.cost_per_pm or 0, file.cost_per_failure or 0)
    return costs if file.has_costs else None


def _answer(plan: IntervalPlan, contract: float | None) -> Answer:
    charts = [_chart(plan, "Availability", "availability (%)", lambda outcome: 100 * outcome.availability)]
    if plan.by_cost:
        charts.append(_chart(plan, "Cost", "cost a year", _cost, contract))
    return Answer(
        title=TITLE,
        recommendation=[" ".join(_availability_advice(plan)), *_cost_advice(plan, contract)],
        data=_data(plan, contract),
        tables=[_table(plan)],
        charts=charts,
    )


def _cost(outcome: Outcome) -> float:
    return outcome.cost_per_year or 0.0


def _most_available(plan: IntervalPlan) -> Outcome | None:
    return plan.by_availability.best or plan.without_pm


def _cheapest(plan: IntervalPlan) -> Outcome | None:
    """Where the data end too soon to price having no PM, the longest interval that they do price."""
    return (plan.by_cost.best or plan.without_pm or plan.curve[-1]) if plan.by_cost else None


def _availability_advice(plan: IntervalPlan) -> Iterator[str]:
    verdict, best = plan.by_availability
    observed = duration_text(plan.longest_observed)
    if best and verdict is Verdict.OPTIMUM:
        yield f"Do a PM {duration_text(best.interval)} after the last PM or repair."
        yield f"Availability is then {percent_text(best.availability)}."
    elif best:
        yield (
            f"The best interval lies beyond anything observed: the data end at {observed} after a PM or "
            "repair. Lengthen the interval in steps and plan again."
        )
        yield f"At {duration_text(best.interval)} availability would be {percent_text(best.availability)}."
    else:
        yield (
            NO_WEAR_OUT
            if verdict is Verdict.NO_WEAR_OUT
            else "PM won't help availability: failures do rise with age, but at every interval the PMs take "
            "about as much time as the repairs that they prevent, or more."
        )
        if plan.without_pm:
            yield f"With no PM, availability would be {percent_text(plan.without_pm.availability)}."
    if plan.current:
        yield _against_today(plan, plan.current)


def _against_today(plan: IntervalPlan, current: Outcome) -> str:
    best, schedule = _most_available(plan), duration_text(current.interval)
    schedule += ", kept by the calendar whatever is repaired in between," if plan.today_is_by_calendar else ""
    today = f"Today's interval of {schedule} gives {percent_text(current.availability)}"
    if best is None:
        return f"{today}."
    gain = best.availability - current.availability
    if gain < 5e-5:
        return f"{today}, so there is nothing to gain by changing it."
    hours = number_text(round(gain * YEAR / HOUR, 1))
    return f"{today}, so the gain is {100 * gain:.2f} percentage points, or {hours} h a year."


def _cost_advice(plan: IntervalPlan, contract: float | None) -> Iterator[str]:
    cheapest = _cheapest(plan)
    if not plan.by_cost or not cheapest:
        return
    cost = _cost(cheapest)
    when = (
        "with no PM" if cheapest is plan.without_pm else f"with a PM every {duration_text(cheapest.interval)}"
    )
    advice = f"Maintenance costs least {when}: {cost:,.0f} a year"
    advice += f", against {_cost(plan.current):,.0f} today." if plan.current else "."
    if cheapest is not plan.without_pm and plan.by_cost.verdict is not Verdict.OPTIMUM:
        advice += " The cheapest interval lies beyond anything observed."
    if contract is not None:
        advice += f" The service contract costs {contract:,.0f} a year, so "
        advice += "use the contractor" if cost < contract else "take the contract"
        advice += f" and save {abs(contract - cost):,.0f}."
    yield advice


def _data(plan: IntervalPlan, contract: float | None) -> dict[str, Any]:
    best, current, cheapest = _most_available(plan), plan.current, _cheapest(plan)
    return {
        "verdict": plan.by_availability.verdict,
        "best_interval_seconds": seconds(best and best.interval),
        "best_availability_ratio": best and best.availability,
        "current_interval_seconds": seconds(current and current.interval),
        "current_availability_ratio": current and current.availability,
        "availability_gain_ratio": best and current and best.availability - current.availability,
        "no_pm_availability_ratio": plan.without_pm and plan.without_pm.availability,
        "longest_observed_seconds": seconds(plan.longest_observed),
        "cheapest_interval_seconds": seconds(cheapest and cheapest.interval),
        "cheapest_cost_per_year": cheapest and cheapest.cost_per_year,
        "current_cost_per_year": current and current.cost_per_year,
        "contract_cost_per_year": contract,
        "cheaper_service": (
            None
            if contract is None or not cheapest
            else "contractor"
            if _cost(cheapest) < contract
            else "contract"
        ),
        "intervals": [
            {
                "interval_seconds": seconds(outcome.interval),
                "failed_ratio": outcome.failed_ratio,
                "availability_ratio": outcome.availability,
                "cost_per_year": outcome.cost_per_year,
            }
            for outcome in plan.curve
        ],
    }


def _landmarks(plan: IntervalPlan) -> dict[str, Outcome | None]:
    return {
        "best": plan.by_availability.best,
        "cheapest": plan.by_cost and plan.by_cost.best,
        "today, by calendar" if plan.today_is_by_calendar else "today": plan.current,
    }


def _table(plan: IntervalPlan) -> Table:
    def row(outcome: Outcome) -> list[str]:
        remarks = [name for name, landmark in _landmarks(plan).items() if landmark == outcome]
        if outcome is plan.without_pm:
            interval = "no PM"
        else:
            interval = duration_text(outcome.interval)
            remarks += ["not observed"] if outcome.interval > plan.longest_observed and not remarks else []
        costs = [f"{_cost(outcome):,.0f}"] if plan.by_cost else []
        shares = percent_text(outcome.failed_ratio, 1), percent_text(outcome.availability, 3)
        return [", ".join(remarks), interval, *shares, *costs]

    outcomes = sorted({*plan.curve, *filter(None, (plan.current, plan.without_pm))})
    header = [
        "",
        "interval",
        "fail before the PM",
        "availability",
        *(["cost a year"] if plan.by_cost else []),
    ]
    return Table("Every interval", header, [*map(row, outcomes)])


def _time_axis(label: str, longest: float) -> tuple[Axis, int]:
    name, unit = ("days", DAY) if longest >= 3 * DAY else ("hours", HOUR)
    return Axis(f"{label} ({name})", from_zero=True), unit


def _chart(
    plan: IntervalPlan,
    title: str,
    label: str,
    value: Callable[[Outcome], float],
    contract: float | None = None,
) -> Chart:
    axis, unit = _time_axis("PM interval", plan.curve[-1].interval)
    landmarks = _landmarks(plan)
    del landmarks["best" if value is _cost else "cheapest"]
    marked = {name: outcome for name, outcome in landmarks.items() if outcome}
    # Very short intervals are so bad that they would flatten the part of the curve that matters.
    worst = 2 * max(1 - outcome.availability for outcome in (plan.curve[-1], *marked.values()))
    shown = [outcome for outcome in plan.curve if 1 - outcome.availability <= worst]
    ends = shown[0].interval / unit, shown[-1].interval / unit
    series = [Series("with PM", [(outcome.interval / unit, value(outcome)) for outcome in shown])]
    if plan.without_pm:
        series.append(Series("no PM", [(end, value(plan.without_pm)) for end in ends]))
    if contract is not None:
        series.append(Series("service contract", [(end, contract) for end in ends]))
    marks = [Mark(outcome.interval / unit, value(outcome), name) for name, outcome in marked.items()]
    return Chart(f"{title} by PM interval", axis, Axis(label), series, marks)


def _fit_chart(lives: Sequence[Life], fit: Fit) -> Chart:
    longest = max(life.age for life in lives)
    axis, unit = _time_axis("time since a PM or repair", longest)
    ages = [longest * n / 100 for n in range(101)]
    series = [
        Series("Weibull fit", [(age / unit, 100 * fit.weibull.failed_by(age)) for age in ages]),
        Series(
            "observed (Kaplan-Meier)",
            [(age / unit, 100 * share) for age, share in kaplan_meier(lives)],
            "points",
        ),
    ]
    return Chart("Failures by age", axis, Axis("failed (%)", from_zero=True), series)
