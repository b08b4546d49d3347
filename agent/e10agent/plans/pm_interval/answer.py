"""The answer of `plan pm-interval`."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from e10agent.outputs.document.charts import Axis, Chart, Mark, Series
from e10agent.outputs.document.formats import (
    duration_text,
    in_hours,
    number,
    percent,
    precise_percent,
)
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer, seconds
from e10agent.plans.pm_interval.input import PmIntervalFile, PmIntervalKeys
from e10agent.plans.pm_interval.model import (
    YEAR,
    Choice,
    Costs,
    IntervalPlan,
    Maintenance,
    Outcome,
    Verdict,
    cost_of,
    lost_time,
    matters,
    plan_from_table,
)
from e10agent.times import DAY, HOUR

TITLE = "PM interval"
NO_WEAR_OUT = (
    "PM won't help: the data show no rise in failures with the time since the last PM or repair, so there is "
    "no best interval. Look for the cause of the failures, or make repairs shorter."
)
_WITHOUT_A_BEST = {
    Verdict.NO_WEAR_OUT: NO_WEAR_OUT,
    Verdict.NO_GAIN: (
        "PM won't help availability: failures do rise with age, but at every interval the PMs take about as "
        "much time as the repairs that they prevent, or more."
    ),
    Verdict.INCONCLUSIVE: (
        "Inconclusive: failures do rise with age, but the data do not show whether they rise enough to make "
        "a PM worthwhile. Keep today's schedule."
    ),
}


def answer_from_file(file: PmIntervalFile) -> Answer:
    maintenance = Maintenance(file.pm_duration, file.repair_duration, costs_in(file))
    plan = plan_from_table(file.failure_fractions, file.step, maintenance, file.current_interval)
    notes = []
    if plan.without_pm is None:
        surviving = percent(1 - sum(file.failure_fractions))
        notes.append(
            f"By `failure_fractions`, {surviving} of the runs last longer than "
            f"{duration_text(plan.longest_observed)}."
        )
    if file.current_interval and not plan.current:
        notes.append("`current_interval` is longer than `failure_fractions` covers, so it cannot be judged.")
    data = {"current_interval_seconds": seconds(file.current_interval)}
    answer = answer_from_plan(plan, file.contract_cost_per_year)
    return answer._replace(notes=notes, data={**answer.data, **data})


def costs_in(file: PmIntervalKeys) -> Costs | None:
    costs = Costs(file.cost_per_hour or 0, file.cost_per_pm or 0, file.cost_per_failure or 0)
    return costs if file.has_costs else None


def answer_from_plan(plan: IntervalPlan, contract: float | None) -> Answer:
    charts = [_chart(plan, "Availability", "availability (%)", lambda outcome: 100 * outcome.availability)]
    if plan.by_cost:
        charts.append(_chart(plan, "Cost", "cost a year", cost_of, contract))
    return Answer(
        title=TITLE,
        recommendation=[" ".join(_availability_advice(plan)), *_cost_advice(plan, contract)],
        data=_data(plan, contract),
        tables=[_table(plan)],
        charts=charts,
    )


def _most_available(plan: IntervalPlan) -> Outcome | None:
    verdict, best = plan.by_availability
    return None if verdict is Verdict.INCONCLUSIVE else best or plan.without_pm


def _cheapest(plan: IntervalPlan) -> Outcome | None:
    """Return the cheapest outcome. If the data end too early to show it, return their longest interval."""
    if not plan.by_cost or plan.by_cost.verdict is Verdict.INCONCLUSIVE:
        return None
    return plan.by_cost.best or plan.without_pm or plan.curve[-1]


def _gain(plan: IntervalPlan) -> float | None:
    """Return the gain in availability over today: 0 if it is tiny, and None if it needs unobserved ages."""
    best, current = _most_available(plan), plan.current
    if not best or not current or plan.by_availability.verdict is Verdict.BEYOND_OBSERVED:
        return None
    if current.interval > plan.longest_observed and not (plan.without_pm or plan.today_is_by_calendar):
        return None
    return best.availability - current.availability if matters(lost_time, best, current) else 0.0


def _availability_advice(plan: IntervalPlan) -> Iterator[str]:
    verdict, best = plan.by_availability
    renewal = "PM or repair" if plan.repairs_renew else "PM"
    if best and verdict is Verdict.OPTIMUM:
        yield f"Do a PM {duration_text(best.interval)} after the last {renewal}."
        yield f"Availability is then {precise_percent(best.availability)}."
    elif best:
        yield (
            "The best interval is longer than any that was observed: the data end at "
            f"{duration_text(plan.longest_observed)} after a {renewal}. Lengthen the interval in steps, and "
            "plan again."
        )
    else:
        yield _WITHOUT_A_BEST[verdict]
        if without_pm := _most_available(plan):
            yield f"With no PM, availability would be {precise_percent(without_pm.availability)}."
    if plan.current:
        yield _against_today(plan, plan.current)


def _against_today(plan: IntervalPlan, current: Outcome) -> str:
    gain, schedule = _gain(plan), duration_text(current.interval)
    schedule += " (by the calendar, regardless of repairs)" if plan.today_is_by_calendar else ""
    today = f"Today's interval of {schedule} gives {precise_percent(current.availability)}"
    if gain is None:
        return f"{today}."
    if not gain:
        return f"{today}, so changing it would gain almost nothing."
    hours = in_hours(gain * YEAR)
    return f"{today}, so the gain is {percent(gain, '', 2)} percentage points, or {hours} a year."


def _cost_advice(plan: IntervalPlan, contract: float | None) -> Iterator[str]:
    cheapest = _cheapest(plan)
    if not plan.by_cost or not cheapest:
        return
    cost = cost_of(cheapest)
    when = (
        "with no PM" if cheapest is plan.without_pm else f"with a PM every {duration_text(cheapest.interval)}"
    )
    advice = f"Maintenance costs least {when}: {number(cost, 0)} a year"
    if cheapest is not plan.without_pm and plan.by_cost.verdict is not Verdict.OPTIMUM:
        advice += ". This is only a guess, because the cheapest interval is longer than any observed."
    else:
        advice += f", against {number(cost_of(plan.current), 0)} today." if plan.current else "."
    if contract is not None:
        advice += f" The service contract costs {number(contract, 0)} a year, so "
        advice += "use the contractor (pay for each job)" if cost < contract else "take the contract"
        advice += f" and save {number(abs(contract - cost), 0)}."
    yield advice


def _data(plan: IntervalPlan, contract: float | None) -> dict[str, Any]:
    best, current, cheapest = _most_available(plan), plan.current, _cheapest(plan)
    return {
        "verdict": plan.by_availability.verdict,
        "best_interval_seconds": seconds(best and best.interval),
        "best_availability_ratio": best and best.availability,
        "current_interval_seconds": seconds(current and current.interval),
        "current_availability_ratio": current and current.availability,
        "availability_gain_ratio": _gain(plan),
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
            if cost_of(cheapest) < contract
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


def _marked_outcomes(plan: IntervalPlan) -> dict[str, Outcome | None]:
    return {
        "best": plan.by_availability.best,
        "cheapest": plan.by_cost and plan.by_cost.best,
        "today, by calendar" if plan.today_is_by_calendar else "today": plan.current,
    }


def answer_without_plan(verdict: Verdict, words: str, contract: float | None) -> Answer:
    """Return an answer that has no interval, but the same JSON keys as any other."""
    data = _data(IntervalPlan([], Choice(verdict, None), None, None, None, math.nan), contract)
    return Answer(TITLE, [words], data)


def _table(plan: IntervalPlan) -> Table:
    def row(outcome: Outcome) -> list[str]:
        remarks = [name for name, landmark in _marked_outcomes(plan).items() if landmark == outcome]
        if outcome is plan.without_pm:
            interval = "no PM"
        else:
            interval = duration_text(outcome.interval)
            remarks += ["not observed"] if outcome.interval > plan.longest_observed and not remarks else []
        costs = [number(cost_of(outcome), 0)] if plan.by_cost else []
        shares = percent(outcome.failed_ratio), percent(outcome.availability, decimals=3)
        return [", ".join(remarks), interval, *shares, *costs]

    outcomes = sorted({*plan.curve, *filter(None, (plan.current, plan.without_pm))})
    header = [
        "",
        "Interval",
        "Fails before the PM",
        "Availability",
        *(["Cost a year"] if plan.by_cost else []),
    ]
    note = ""
    if plan.today_is_by_calendar and plan.current:
        note = (
            "Today's PMs follow the calendar, regardless of repairs. In the other rows, the interval starts "
            "again after each PM or repair."
        )
    return Table("All intervals compared", header, [*map(row, outcomes)], note=note)


def time_axis(label: str, longest: float) -> tuple[Axis, int]:
    name, unit = ("days", DAY) if longest >= 3 * DAY else ("hours", HOUR)
    return Axis(f"{label} ({name})", from_zero=True), unit


def _chart(
    plan: IntervalPlan,
    title: str,
    label: str,
    value: Callable[[Outcome], float],
    contract: float | None = None,
) -> Chart:
    axis, unit = time_axis("PM interval", plan.curve[-1].interval)
    landmarks = _marked_outcomes(plan)
    del landmarks["best" if value is cost_of else "cheapest"]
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
