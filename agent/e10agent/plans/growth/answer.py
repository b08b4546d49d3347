"""The answer of `plan growth` from a plan file. The answer from history uses the same tables and charts."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from e10agent.errors import UserError
from e10agent.outputs.document.charts import Axis, Chart, Series
from e10agent.outputs.document.formats import (
    in_hours,
    number,
    significant,
)
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer, combined, seconds
from e10agent.plans.growth import model
from e10agent.plans.growth.input import GrowthPlan
from e10agent.plans.growth.model import Duane, EarlyLife, Point
from e10agent.times import HOUR, SECOND

# A plan file has no failure counts, so there are no bounds. A growth rate closer to 0 than this is level.
_LEVEL_RATE = 0.05
_WORDS = {"improving": "improving", "degrading": "getting worse", "level": "about level"}
_NEXT = "next generation"


def answer_from_tables(plan: GrowthPlan) -> Answer:
    if not plan.has_tables:
        raise UserError(
            "give `cumulative_mtbf` or `failures_per_hour`. With no data yet, one starting point such as "
            "`cumulative_mtbf: {200h: 100h}` gives the guideline curves"
        )
    parts, verdicts = [], []
    points = list(plan.cumulative_mtbf.items())
    if len(points) > 1 and not plan.growth_rate:
        (curve, r_squared), so_far = model.fit_duane(points), points[-1][0]
        verdicts.append(_verdict(curve.rate))
        words = f"The Duane growth rate is {number(curve.rate, 3)}: reliability is {_WORDS[verdicts[0]]}. "
        words += (
            f"The instantaneous MTBF at {in_hours(so_far)} is {in_hours(curve.instantaneous_mtbf(so_far))}."
        )
        words += _target_words(plan, {"fit": curve}, so_far)
        parts.append(
            duane_answer(plan, {"fit": curve}, points, so_far, r_squared)._replace(recommendation=[words])
        )
    elif points:
        parts.append(assumed_growth(plan, points, points[-1][0]))
    if rates := list(plan.failures_per_hour.items()):
        fitted, r_squared = model.fit_early_life(rates)
        verdicts.append(_verdict(1 - fitted.shape))
        parts.append(early_life_answer(plan, fitted, r_squared, (rates[0][0], rates[-1][0]), rates))
    return joined(plan, parts, {"verdict": next(iter(verdicts), "inconclusive")}, [])


def _verdict(rate: float) -> str:
    return "improving" if rate >= _LEVEL_RATE else "degrading" if rate <= -_LEVEL_RATE else "level"


def joined(plan: GrowthPlan, parts: Sequence[Answer], data: Mapping[str, Any], notes: list[str]) -> Answer:
    common = {"target_mtbf_seconds": seconds(plan.target_mtbf), "duane": None, "early_life": None, **data}
    notes = [*notes, "The forecast assumes that the growth rate stays the same. It has no confidence bounds."]
    return combined("Reliability growth", [Answer("", [], common, notes=notes), *parts])


def assumed_growth(plan: GrowthPlan, points: Sequence[Point], so_far: float) -> Answer:
    """Forecast from the last point without a fit: at the plan file's rate, or else at the guideline rates."""
    if plan.growth_rate:
        curves = {"given rate": Duane(*points[-1], plan.growth_rate)}
        words = (
            f"The forecast starts at the last point, and uses the given growth rate of {plan.growth_rate:g}."
        )
    else:
        curves = {name: Duane(*points[-1], rate) for name, rate in model.GUIDELINE_RATES.items()}
        words = "There are too few data to fit a curve, so the forecast uses the guideline growth rates."
    words += _target_words(plan, curves, so_far)
    return duane_answer(plan, curves, points, so_far)._replace(recommendation=[words])


def _target_words(plan: GrowthPlan, curves: Mapping[str, Duane], so_far: float) -> str:
    words = ""
    if target := plan.target_mtbf:
        for name, curve in curves.items():
            opening = "The" if name == "fit" else f"At a rate of {number(curve.rate)} ({name}), the"
            words += f" {opening} target of {in_hours(target)} {_reaching(curve, target, so_far)}."
    return words


def duane_answer(
    plan: GrowthPlan,
    given: Mapping[str, Duane],
    points: Sequence[Point],
    so_far: float,
    r_squared: float | None = None,
) -> Answer:
    """Return the JSON, tables and chart of the curves. The caller adds the recommendation."""
    curves, target = dict(given), plan.target_mtbf
    if what_if := plan.next_generation:
        curves[_NEXT] = next(iter(curves.values())).improved(
            points[0][0], what_if.growth_rate, what_if.mtbf_factor
        )

    times = _forecast_times(plan, so_far)
    summary, forecasts = [], []
    for name, curve in curves.items():
        needed = _times_to(target, curve)
        summary.append((name, number(curve.rate, 4), *map(in_hours, (curve.mtbf_at_one_hour, *needed))))
        forecasts += [(name, *map(in_hours, row)) for row in _ahead(curve, times)]
    data = [duane_json(plan, name, curve, so_far) for name, curve in curves.items()]

    header = ("Curve", "Growth rate", "MTBF at 1 h", "Time to target (instantaneous)", "(cumulative)")
    lines = {name: curve.cumulative_mtbf for name, curve in curves.items()}
    return Answer(
        "",
        [],
        {"duane": {"r_squared": r_squared, "curves": data}},
        [
            _summary("Duane growth", r_squared, [header, *summary], target),
            Table(
                "Duane forecast",
                ("Curve", "Accumulated time", "Cumulative MTBF", "Instantaneous MTBF"),
                forecasts,
            ),
        ],
        [
            _chart(
                "Duane plot",
                "accumulated time (h)",
                "cumulative MTBF (h)",
                HOUR,
                points,
                lines,
                (points[0][0], *times),
            )
        ],
    )


def duane_json(plan: GrowthPlan, name: str, curve: Duane, so_far: float) -> dict[str, Any]:
    instantaneous, cumulative = _times_to(plan.target_mtbf, curve)
    keys = ("time_seconds", "cumulative_mtbf_seconds", "instantaneous_mtbf_seconds")
    ahead = _ahead(curve, _forecast_times(plan, so_far))
    return {
        "name": name,
        "growth_rate": curve.rate,
        "mtbf_at_one_hour_seconds": seconds(curve.mtbf_at_one_hour),
        "instantaneous_target_seconds": seconds(instantaneous),
        "cumulative_target_seconds": seconds(cumulative),
        "forecast": [dict(zip(keys, map(seconds, row), strict=True)) for row in ahead],
    }


def _times_to(target: int | None, curve: Duane) -> tuple[float | None, float | None]:
    return (curve.time_to_instantaneous(target), curve.time_to_cumulative(target)) if target else (None, None)


def _ahead(curve: Duane, times: Sequence[float]) -> list[tuple[float | None, ...]]:
    return [(time, curve.cumulative_mtbf(time), curve.instantaneous_mtbf(time)) for time in times]


def _reaching(curve: Duane, target: int, so_far: float) -> str:
    if (curve.instantaneous_mtbf(so_far) or 0) >= target:
        return "is met already"
    needed = curve.time_to_instantaneous(target)
    if needed is None:
        return "is out of reach"
    return f"is reached at {in_hours(needed)}, after another {in_hours(needed - so_far)}"


def early_life_answer(
    plan: GrowthPlan,
    fitted: EarlyLife,
    r_squared: float | None,
    observed: tuple[float, float],
    rates: Sequence[Point] = (),
) -> Answer:
    first, last = observed
    curves, target = {"fit": fitted}, plan.target_mtbf
    if what_if := plan.next_generation:
        curves[_NEXT] = fitted.improved(what_if.shape, what_if.mtbf_factor)
    words = (
        f"The early-life Weibull shape is {number(fitted.shape, 3)} and its scale {in_hours(fitted.scale)}: "
    )
    words += (
        f"a unit's failure rate {'falls' if fitted.shape < 0.95 else 'does not clearly fall'} as it ages."
    )

    ages = _forecast_times(plan, last)
    data, summary, forecasts = [], [], []
    for name, curve in curves.items():
        needed = curve.age_at_mtbf(target) if target else None
        ahead = [(age, curve.failures_per_hour(age)) for age in ages]
        data.append(
            {
                "name": name,
                "shape": curve.shape,
                "scale_seconds": curve.scale / SECOND,
                "target_age_seconds": seconds(needed),
                "forecast": [{"age_seconds": age / SECOND, "failures_per_hour": rate} for age, rate in ahead],
            }
        )
        summary.append((name, number(curve.shape, 4), in_hours(curve.scale), in_hours(needed)))
        forecasts += [
            (name, in_hours(age), significant(rate), in_hours(rate and HOUR / rate)) for age, rate in ahead
        ]

    header = ("Curve", "Shape", "Scale", "Age at target")
    lines = {name: curve.failures_per_hour for name, curve in curves.items()}
    return Answer(
        "",
        [words],
        {"early_life": {"r_squared": r_squared, "curves": data}},
        [
            _summary("Early life", r_squared, [header, *summary], target),
            Table("Early-life forecast", ("Curve", "Age", "Failures per hour", "MTBF"), forecasts),
        ],
        [_chart("Early life", "age (h)", "failures per hour", 1, rates, lines, (first, *ages))],
    )


def _forecast_times(plan: GrowthPlan, so_far: float) -> Sequence[float]:
    return sorted(set(plan.forecast_at)) or [so_far * factor for factor in (1, 2, 5)]


def _chart(
    title: str,
    across: str,
    up: str,
    unit: int,
    points: Sequence[Point],
    lines: Mapping[str, Callable[[float], float | None]],
    times: Sequence[float],
) -> Chart:
    """A power law is a straight line on log axes, so each curve needs only its two end points."""
    ends = [edge([*times, *(x for x, _ in points)]) for edge in (min, max)]
    series = [Series(name, [(x / HOUR, (line(x) or 0) / unit) for x in ends]) for name, line in lines.items()]
    if points:
        series.append(Series("observed", [(x / HOUR, y / unit) for x, y in points], "points"))
    return Chart(title, Axis(across, log=True), Axis(up, log=True), series)


def _summary(title: str, r_squared: float | None, rows: Sequence[Sequence[str]], target: int | None) -> Table:
    """The first row is the header. Without a target, only the first three columns are kept."""
    header, *body = rows if target else [row[:3] for row in rows]
    return Table(title if r_squared is None else f"{title} (R squared {number(r_squared, 3)})", header, body)
