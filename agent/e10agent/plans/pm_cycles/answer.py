"""The answer of `plan pm-cycles`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from e10agent.outputs.document.charts import Axis, Chart, Mark, Series
from e10agent.outputs.document.formats import (
    change,
    confidence_level,
    number,
    percent,
    precise_hours,
    precise_percent,
)
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer
from e10agent.plans.pm_cycles.model import Cycles, Model, Workstation, cycle_time
from e10agent.plans.pm_cycles.simulation import CONFIDENCE, Estimate
from e10agent.text import UNDEFINED
from e10agent.times import HOUR, SECOND

# Most PMs follow the calendar, and wait until the current job has finished.
USUAL_MODEL = Model.TIME_NON_PREEMPTIVE
_FEWEST_SIMULATED_PMS = 200
_MEANINGS = {
    Model.TIME_PREEMPTIVE: "by calendar, interrupts the job",
    Model.RUN_PREEMPTIVE: "by use, interrupts the job",
    Model.TIME_NON_PREEMPTIVE: "by calendar, waits for the job",
    Model.RUN_NON_PREEMPTIVE: "by use, waits for the job",
}

Plans = Mapping[Model, Cycles]
# The inner keys are `current` and `best`.
Simulations = Mapping[Model, Mapping[str, Estimate]]


def cycles_answer(station: Workstation, plans: Plans, simulations: Simulations) -> Answer:
    tables = [_plans_table(station, plans), _models_table(station, plans), _cross_table(station, plans)]
    if simulations:
        tables.append(_simulation_table(station, plans, simulations))
    return Answer(
        title="PM cycles",
        recommendation=[" ".join(_advice(station, plans)), *_simulation_advice(simulations)],
        data={
            "recommended_model": USUAL_MODEL,
            "current_cycles_seconds": _by_name(station, station.current_cycles),
            "current_load_ratio": station.load(station.current_cycles),
            "current_availability_ratio": 1 - station.pm_share(station.current_cycles),
            "models": {model.value: _model_data(station, plans, simulations, model) for model in Model},
        },
        tables=tables,
        charts=[_chart(station, plans, index) for index in range(len(station.pms))],
        notes=[*_notes(station, plans, simulations)],
    )


def _excess(station: Workstation, plans: Plans, planned: Model, actual: Model) -> float:
    return max(
        cycle_time(station, actual, plans[planned]) / cycle_time(station, actual, plans[actual]) - 1, 0
    )


def _advice(station: Workstation, plans: Plans) -> Iterator[str]:
    cycles = plans[USUAL_MODEL]
    today, best = (cycle_time(station, USUAL_MODEL, plan) for plan in (station.current_cycles, cycles))
    schedule = ", ".join(
        f'"{pm.name}" every {precise_hours(cycle)}' for pm, cycle in zip(station.pms, cycles, strict=True)
    )
    if 0 <= today - best < best / 100:
        yield f"Keep today's cycles: their cycle time of {precise_hours(today)} is within 1% of the best."
    elif math.isinf(today):
        yield (
            f"Today's plan is not stable: its load is {number(station.load(station.current_cycles), 3)}, "
            f"so the queue grows without end. "
            f"Do {schedule}, for a mean cycle time of {precise_hours(best)}."
        )
    else:
        saving = percent(abs(best / today - 1), decimals=0)
        saving += " less" if best < today else " more, as today's cycles are outside their bounds"
        yield f"Do {schedule}."
        yield f"Mean cycle time goes from {precise_hours(today)} to {precise_hours(best)}, {saving}."
    worst = max(_excess(station, plans, USUAL_MODEL, actual) for actual in Model)
    yield (
        f"This assumes that PMs follow the calendar and wait for the current job (model {USUAL_MODEL}). If "
        "one of the other three models applies, these cycles are slower than its best by "
        f"{precise_percent(worst)} in the worst case."
    )


def _simulation_advice(simulations: Simulations) -> Iterator[str]:
    if not simulations:
        return
    best, today = simulations[USUAL_MODEL]["best"], simulations[USUAL_MODEL].get("current")
    advice = f"In the simulation, the best cycles give {_interval(best)}"
    if today is None:
        yield f"{advice}."
    elif best.upper < today.lower:
        yield f"{advice} and today's give {_interval(today)}. That confirms a gain."
    else:
        yield f"{advice} and today's give {_interval(today)}. That does not confirm a gain."


def _interval(estimate: Estimate) -> str:
    return f"{precise_hours(estimate.lower)} to {precise_hours(estimate.upper)}"


def _notes(station: Workstation, plans: Plans, simulations: Simulations) -> Iterator[str]:
    for pm, cycle in zip(station.pms, plans[USUAL_MODEL], strict=True):
        for key, bound in (("min_cycle", pm.min_cycle), ("max_cycle", pm.max_cycle)):
            if math.isclose(cycle, bound, rel_tol=1e-6) and pm.min_cycle < pm.max_cycle:
                why = ", because with no set-up time it costs nothing to split a PM" if not pm.setup else ""
                yield f'"{pm.name}" is at its `{key}`{why}.'
    yield "This assumes that a PM's work is proportional to its cycle, and cycles do not affect failures."
    yield f"The {Model.RUN_PREEMPTIVE} formula counts PMs only in busy time, so its cycle time is too low."
    estimates = [estimate for by_plan in simulations.values() for estimate in by_plan.values()]
    if any(e.fewest_pms < _FEWEST_SIMULATED_PMS or e.upper > 1.3 * e.mean for e in estimates):
        fewest = min(estimate.fewest_pms for estimate in estimates)
        yield f"The simulation is too short: its rarest PM came {fewest:,} times, so raise --jobs."


def _by_name(station: Workstation, durations: Cycles) -> dict[str, float]:
    return {pm.name: duration / SECOND for pm, duration in zip(station.pms, durations, strict=True)}


def _model_data(station: Workstation, plans: Plans, simulations: Simulations, model: Model) -> dict[str, Any]:
    cycles = plans[model]
    data = {
        "current_cycle_time_seconds": cycle_time(station, model, station.current_cycles) / SECOND,
        "best_cycle_time_seconds": cycle_time(station, model, cycles) / SECOND,
        "best_cycles_seconds": _by_name(station, cycles),
        "best_load_ratio": station.load(cycles),
        "best_availability_ratio": 1 - station.pm_share(cycles),
        "cycle_time_under_seconds": {
            actual.value: cycle_time(station, actual, cycles) / SECOND for actual in Model
        },
    }
    for plan, estimate in simulations.get(model, {}).items():
        data[f"simulated_{plan}"] = {
            "cycle_time_seconds": estimate.mean / SECOND,
            "lower_seconds": estimate.lower / SECOND,
            "upper_seconds": estimate.upper / SECOND,
        }
    return data


def _plans_table(station: Workstation, plans: Plans) -> Table:
    columns = [station.current_cycles, *(plans[model] for model in Model)]
    rows = [
        [
            pm.name,
            f"{precise_hours(pm.min_cycle)} to {precise_hours(pm.max_cycle)}",
            *(precise_hours(cycles[index]) for cycles in columns),
        ]
        for index, pm in enumerate(station.pms)
    ]
    rows.append(["availability", "", *(precise_percent(1 - station.pm_share(cycles)) for cycles in columns)])
    rows.append(["load", "", *(precise_percent(station.load(cycles)) for cycles in columns)])
    return Table(
        "Cycles today, and the best under each model",
        ["PM", "Allowed cycles", "Today", *Model],
        rows,
        text_columns=(0, 1),
    )


def _models_table(station: Workstation, plans: Plans) -> Table:
    def row(model: Model) -> list[str]:
        today, best = (
            cycle_time(station, model, cycles) for cycles in (station.current_cycles, plans[model])
        )
        if math.isinf(today):
            return [model, _MEANINGS[model], "not stable", precise_hours(best), UNDEFINED]
        return [model, _MEANINGS[model], precise_hours(today), precise_hours(best), change(best / today - 1)]

    return Table(
        "Mean cycle time", ["Model", "PM", "Today", "Best", "Change"], [*map(row, Model)], text_columns=(0, 1)
    )


def _cross_table(station: Workstation, plans: Plans) -> Table:
    def cell(planned: Model, actual: Model) -> str:
        time = precise_hours(cycle_time(station, actual, plans[planned]))
        return (
            time if planned is actual else f"{time} ({change(_excess(station, plans, planned, actual), 2)})"
        )

    rows = [[planned, *(cell(planned, actual) for actual in Model)] for planned in Model]
    return Table(
        "Cycle time if another model applies", ["Best for", *(f"Under {model}" for model in Model)], rows
    )


def _simulation_table(station: Workstation, plans: Plans, simulations: Simulations) -> Table:
    rows = []
    for model, by_plan in simulations.items():
        for plan, estimate in by_plan.items():
            formula = cycle_time(station, model, plans[model] if plan == "best" else station.current_cycles)
            times = precise_hours(formula), precise_hours(estimate.mean), _interval(estimate)
            rows.append(
                [model, "best" if plan == "best" else "today", *times, number(estimate.mean / formula)]
            )
    header = ["Model", "Plan", "Formula", "Simulated", f"{confidence_level(CONFIDENCE)} interval", "Ratio"]
    return Table("Simulated cycle time", header, rows, text_columns=(0, 1))


def _chart(station: Workstation, plans: Plans, index: int) -> Chart:
    pm = station.pms[index]
    low, high = min(pm.min_cycle, pm.cycle), max(pm.max_cycle, pm.cycle)

    def point(model: Model, cycle: float) -> tuple[float, float]:
        cycles = [*plans[model][:index], cycle, *plans[model][index + 1 :]]
        return cycle / HOUR, cycle_time(station, model, cycles) / HOUR

    def curve(model: Model) -> Series:
        ceiling = 10 * point(model, plans[model][index])[1]
        cycles = sorted([plans[model][index], *(low * (high / low) ** (n / 80) for n in range(81))])
        return Series(model, [(x, y) for x, y in (point(model, cycle) for cycle in cycles) if y <= ceiling])

    marks = [
        Mark(*point(USUAL_MODEL, plans[USUAL_MODEL][index]), "best"),
        Mark(*point(USUAL_MODEL, pm.cycle), "today"),
    ]
    title = f'Cycle time by the cycle of "{pm.name}"' + (
        ", other PMs at their best" if station.pms[1:] else ""
    )
    axes = Axis("PM cycle (hours)", log=True), Axis("mean cycle time (hours)", log=True)
    return Chart(title, *axes, [*map(curve, Model)], marks)
