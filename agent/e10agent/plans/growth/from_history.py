"""The answer of `plan growth` from recorded history. Its verdict is the one that reports give."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from e10agent.outputs.document.formats import (
    bounds,
    in_hours,
    listed,
    number,
)
from e10agent.plans.answer import Answer, seconds
from e10agent.plans.growth import model
from e10agent.plans.growth.answer import duane_answer, early_life_answer, joined, supposed_growth
from e10agent.plans.growth.history import GrowthHistory
from e10agent.plans.growth.input import GrowthPlan
from e10agent.plans.growth.model import Duane
from e10agent.stats.bounds import lower_bound, upper_bound
from e10agent.stats.trend_verdict import Trend
from e10agent.text import counted
from e10agent.times import SECOND

# Through fewer recorded failures, a line shows chance and not growth.
FEWEST_RECORDED = 3
_VERDICTS = {
    "improving": "Reliability is improving",
    "degrading": "Reliability is getting worse",
    "level": "Reliability is about level",
    "inconclusive": "Inconclusive: the data show no change in reliability, and can't rule one out",
}
_DOUBTS = {
    "quiet_spell": "failures came faster and faster, and then stopped for longer than chance explains",
    "tests_disagree": "the AMSAA fit does not bear out E10's trend test",
    "bursts": "failures come in bursts, and with each counted once the trend is not there",
    "no_fit": "the AMSAA model can't be fitted to these failures",
}
_BY_AGE = {1: "falls", 0: "does not clearly change", -1: "rises"}


class Standing(NamedTuple):
    """The MTBF to believe at the end of the history, and the curve that leads on from it."""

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
    standing = _standing(trend, recorded, confidence)
    words = _verdict(trend, standing)
    if plan.target_mtbf and standing:
        words += (
            f" The target of {in_hours(plan.target_mtbf)} {_reaching(trend, standing, plan.target_mtbf)}."
        )
    parts = [Answer("", [words], _data(trend, standing)), _growth(plan, recorded, trend, standing)]
    failures, time = counted(recorded.failures, "failure"), in_hours(recorded.experience)
    notes = [f"From {failures} in {time} of productive time on {listed(names)}."]
    if len(names) > 1:
        notes.append("They are taken to be identical.")
    if len(recorded.failures_per_unit) >= FEWEST_RECORDED:
        parts.append(_early_life(plan, recorded, trend_confidence))
        notes.append("A unit's age is its productive time since the start of the period.")
    data = {"entities": list(names), "failures": recorded.failures}
    return joined(plan, parts, data | {"productive_seconds": recorded.experience / SECOND}, notes)


def _standing(trend: Trend, recorded: GrowthHistory, confidence: float) -> Standing | None:
    total = recorded.experience
    if trend.doubt:
        return None
    if trend.direction and (fit := trend.fit):
        curve = Duane(total, total / fit.failures, fit.slope)
        return Standing(curve, fit.instantaneous_mtbf, *fit.limits(confidence))
    mtbf = total / trend.failures
    limits = (float(bound(total, trend.failures, confidence)) for bound in (lower_bound, upper_bound))
    return Standing(Duane(total, mtbf, 0), mtbf, *limits)


def _verdict(trend: Trend, standing: Standing | None) -> str:
    if standing is None:
        return (
            f"Inconclusive: {_DOUBTS[trend.doubt or 'no_fit']}. No MTBF is safe to forecast from. "
            "If the tool was changed, plan from the time since, with --from."
        )
    words = f"{_VERDICTS[trend.verdict]}."
    if trend.fit and (limits := trend.slope_limits):
        words += f" The AMSAA growth slope is {number(trend.fit.slope)} "
        words += f"({number(limits[0])} to {number(limits[1])})."
    which = "MTBF reached" if trend.direction else "constant-rate MTBF"
    words += f" The {which} is {in_hours(standing.mtbf)} "
    words += f"({bounds(seconds(standing.lower), seconds(standing.upper))})."
    return words + " The model fits badly, so that is rough." * bool(
        trend.direction and not trend.fit_accepted
    )


def _reaching(trend: Trend, standing: Standing, target: int) -> str:
    so_far = standing.curve.time
    if standing.mtbf >= target:
        is_shown = standing.lower > target and (not trend.direction or trend.fit_accepted)
        met = "is met already" if is_shown else "is within the estimate, but not yet demonstrated"
        return met + ", and will be lost if this goes on" * (trend.direction < 0)
    if trend.direction <= 0:
        return "is not met, and with no growth shown there is no date for it"
    needed = standing.curve.time_to_instantaneous(target)
    return (
        f"is reached at about {in_hours(needed)}, or {in_hours(needed - so_far)} more"
        if needed
        else "is out of reach"
    )


def _data(trend: Trend, standing: Standing | None) -> dict[str, Any]:
    lower, upper = trend.slope_limits or (None, None)
    return {
        "verdict": trend.verdict,
        "trend_doubt": trend.doubt,
        "growth_slope": trend.fit and trend.fit.slope,
        "growth_slope_lower": lower,
        "growth_slope_upper": upper,
        "mtbf_instantaneous_seconds": seconds(trend.fit.instantaneous_mtbf if trend.fit else None),
        "mtbf_to_believe_seconds": seconds(standing.mtbf if standing else None),
        "mtbf_to_believe_lower_seconds": seconds(standing.lower if standing else None),
        "mtbf_to_believe_upper_seconds": seconds(standing.upper if standing else None),
    }


def _growth(plan: GrowthPlan, recorded: GrowthHistory, trend: Trend, standing: Standing | None) -> Answer:
    points, so_far = recorded.cumulative_mtbf, recorded.experience
    if len(points) < FEWEST_RECORDED:
        return supposed_growth(plan, [(so_far, so_far / recorded.failures)], so_far)
    if plan.growth_rate:
        return supposed_growth(plan, points, so_far)
    line, r_squared = model.fit_duane(points)
    curves = {"AMSAA" if trend.direction else "constant rate": standing.curve} if standing else {}
    shown = (
        duane_answer(plan, curves, points, so_far) if curves else Answer("", [], {"duane": {"curves": []}})
    )
    # The least-squares line ignores the time since the last failure, and leans on the first few: JSON only.
    (fit, *_) = duane_answer(_aiming_if(trend, plan), {"fit": line}, points, so_far).data["duane"]["curves"]
    return shown._replace(
        data={"duane": {"r_squared": r_squared, "curves": [fit, *shown.data["duane"]["curves"]]}}
    )


def _early_life(plan: GrowthPlan, recorded: GrowthHistory, confidence: float) -> Answer:
    counts = recorded.failures_per_unit
    trend = Trend.of(recorded.failure_exposure, recorded.experience, confidence)
    fitted, r_squared = model.fit_early_life_to_counts(counts)
    answer = early_life_answer(_aiming_if(trend, plan), fitted, r_squared, (counts[0][0], counts[-1][0]))
    words = [f"A unit's failure rate {_BY_AGE[trend.direction]} as it ages."]
    is_borne_out = trend.direction * (1 - fitted.shape) > 0
    return answer._replace(recommendation=words) if is_borne_out else Answer("", words, answer.data)


def _aiming_if(trend: Trend, plan: GrowthPlan) -> GrowthPlan:
    """A curve gives a date for the target only where growth is shown."""
    return plan if trend.direction > 0 else plan.model_copy(update={"target_mtbf": None})
