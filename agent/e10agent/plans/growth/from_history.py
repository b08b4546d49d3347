"""The answer of `plan growth` from recorded history. It gives the same verdict as a report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from e10agent.outputs.document.formats import bounds, in_hours, number
from e10agent.outputs.reports.trends import DOUBTS
from e10agent.plans.answer import Answer, seconds
from e10agent.plans.growth import model
from e10agent.plans.growth.answer import assumed_growth, duane_answer, duane_json, early_life_answer, joined
from e10agent.plans.growth.history import GrowthHistory
from e10agent.plans.growth.input import GrowthPlan
from e10agent.plans.growth.model import Duane
from e10agent.stats.bounds import lower_bound, upper_bound
from e10agent.stats.trend_verdict import Trend
from e10agent.text import counted, listed
from e10agent.times import SECOND

# A line through fewer failures than this shows only chance.
FEWEST_RECORDED = 3
_VERDICTS = {
    "improving": "Reliability is improving",
    "degrading": "Reliability is getting worse",
    "level": "Reliability is about level",
    "inconclusive": "Inconclusive: the data show no change in reliability, but they cannot rule out a change",
}
_BY_AGE = {1: "falls", 0: "does not clearly change", -1: "rises"}


class CurrentMtbf(NamedTuple):
    """The MTBF at the end of the history, with its bounds, and the curve that the forecast follows."""

    curve: Duane
    mtbf: float
    lower: float
    upper: float


def answer_from_history(
    plan: GrowthPlan,
    recorded: GrowthHistory,
    names: Sequence[str],
    confidence: float,
    trend_confidence: float,
) -> Answer:
    trend = Trend.of(recorded.failure_experience, recorded.experience, trend_confidence)
    current = _current_mtbf(trend, recorded, confidence)
    words = _verdict(trend, current)
    if plan.target_mtbf and current:
        words += f" The target of {in_hours(plan.target_mtbf)} {_reaching(trend, current, plan.target_mtbf)}."
    parts = [Answer("", [words], _data(trend, current)), _growth(plan, recorded, trend, current)]
    failures, time = counted(recorded.failures, "failure"), in_hours(recorded.experience)
    notes = [f"The fit uses {failures} in {time} of productive time on {listed(names)}."]
    if len(names) > 1:
        notes.append("These units are assumed to be identical.")
    if len(recorded.failures_per_unit) >= FEWEST_RECORDED:
        parts.append(_early_life(plan, recorded, trend_confidence))
        notes.append("A unit's age is its productive time since the start of the period.")
    data = {"entities": list(names), "failures": recorded.failures}
    return joined(plan, parts, data | {"productive_seconds": recorded.experience / SECOND}, notes)


def _current_mtbf(trend: Trend, recorded: GrowthHistory, confidence: float) -> CurrentMtbf | None:
    total = recorded.experience
    if trend.doubt:
        return None
    if trend.direction and (fit := trend.fit):
        curve = Duane(total, total / fit.failures, fit.slope)
        return CurrentMtbf(curve, fit.instantaneous_mtbf, *fit.limits(confidence))
    mtbf = total / trend.failures
    limits = (float(bound(total, trend.failures, confidence)) for bound in (lower_bound, upper_bound))
    return CurrentMtbf(Duane(total, mtbf, 0), mtbf, *limits)


def _verdict(trend: Trend, current: CurrentMtbf | None) -> str:
    if current is None:
        return (
            f"Inconclusive: {DOUBTS[trend.doubt or 'no_fit']}. There is no reliable MTBF to forecast from. "
            "If the tool was modified, use --from to plan from the time after that."
        )
    words = f"{_VERDICTS[trend.verdict]}."
    if trend.fit and (limits := trend.slope_limits):
        words += f" The AMSAA growth slope is {number(trend.fit.slope)} "
        words += f"({number(limits[0])} to {number(limits[1])})."
    which = "MTBF at the end of the history" if trend.direction else "constant-rate MTBF"
    words += f" The {which} is {in_hours(current.mtbf)} "
    words += f"({bounds(seconds(current.lower), seconds(current.upper))})."
    return words + " This is a rough estimate, because the model fits badly." * bool(
        trend.direction and not trend.fit_accepted
    )


def _reaching(trend: Trend, current: CurrentMtbf, target: int) -> str:
    so_far = current.curve.time
    if current.mtbf >= target:
        is_shown = current.lower > target and (not trend.direction or trend.fit_accepted)
        met = "is met already" if is_shown else "is met by the estimate, but is not yet demonstrated"
        return met + ". It will be missed if this trend continues" * (trend.direction < 0)
    if trend.direction <= 0:
        return "is not met. The data show no growth, so there is no forecast of when it will be met"
    needed = current.curve.time_to_instantaneous(target)
    return (
        f"is reached at about {in_hours(needed)}, after another {in_hours(needed - so_far)}"
        if needed
        else "is out of reach"
    )


def _data(trend: Trend, current: CurrentMtbf | None) -> dict[str, Any]:
    lower, upper = trend.slope_limits or (None, None)
    return {
        "verdict": trend.verdict,
        "trend_doubt": trend.doubt,
        "growth_slope": trend.fit and trend.fit.slope,
        "growth_slope_lower": lower,
        "growth_slope_upper": upper,
        "mtbf_instantaneous_seconds": seconds(trend.fit.instantaneous_mtbf if trend.fit else None),
        "mtbf_to_believe_seconds": seconds(current.mtbf if current else None),
        "mtbf_to_believe_lower_seconds": seconds(current.lower if current else None),
        "mtbf_to_believe_upper_seconds": seconds(current.upper if current else None),
    }


def _growth(plan: GrowthPlan, recorded: GrowthHistory, trend: Trend, current: CurrentMtbf | None) -> Answer:
    points, so_far = recorded.cumulative_mtbf, recorded.experience
    if len(points) < FEWEST_RECORDED:
        return assumed_growth(plan, [(so_far, so_far / recorded.failures)], so_far)
    if plan.growth_rate:
        return assumed_growth(plan, points, so_far)
    line, r_squared = model.fit_duane(points)
    curves = {"AMSAA" if trend.direction else "constant rate": current.curve} if current else {}
    shown = (
        duane_answer(plan, curves, points, so_far) if curves else Answer("", [], {"duane": {"curves": []}})
    )
    # The least-squares line is only in the JSON. It ignores the time since the last failure, and depends too
    # much on the first few failures.
    fit = duane_json(_target_if_improving(trend, plan), "fit", line, so_far)
    return shown._replace(
        data={"duane": {"r_squared": r_squared, "curves": [fit, *shown.data["duane"]["curves"]]}}
    )


def _early_life(plan: GrowthPlan, recorded: GrowthHistory, confidence: float) -> Answer:
    counts = recorded.failures_per_unit
    trend = Trend.of(recorded.failure_exposure, recorded.experience, confidence)
    fitted, r_squared = model.fit_early_life_to_counts(counts)
    answer = early_life_answer(
        _target_if_improving(trend, plan), fitted, r_squared, (counts[0][0], counts[-1][0])
    )
    words = [f"A unit's failure rate {_BY_AGE[trend.direction]} as it ages."]
    agrees = trend.direction * (1 - fitted.shape) > 0
    return answer._replace(recommendation=words) if agrees else Answer("", words, answer.data)


def _target_if_improving(trend: Trend, plan: GrowthPlan) -> GrowthPlan:
    """Remove the target unless the data show growth, so that no time to reach it is forecast."""
    return plan if trend.direction > 0 else plan.model_copy(update={"target_mtbf": None})
