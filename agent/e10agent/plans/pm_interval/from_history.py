"""The answer of `plan pm-interval` from recorded history."""

from collections.abc import Iterable, Iterator
from typing import Any

from e10agent.config.hints import nearest
from e10agent.errors import UserError
from e10agent.outputs.document.charts import Axis, Chart, Series
from e10agent.outputs.document.formats import confidence_level, duration_text, number, precise_percent
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer, seconds
from e10agent.plans.estimates import UNMARKED_PMS, Estimates, Observed
from e10agent.plans.pm_interval.answer import (
    NO_WEAR_OUT,
    answer_from_plan,
    answer_without_plan,
    costs_in,
    time_axis,
)
from e10agent.plans.pm_interval.fitted import Tool, plan_for
from e10agent.plans.pm_interval.history import IntervalHistory
from e10agent.plans.pm_interval.input import PmIntervalOverrides
from e10agent.plans.pm_interval.model import YEAR, Maintenance, Verdict
from e10agent.plans.pm_interval.wear import FEWEST_FAILURES, Hypothesis, Renewal, Study, Wear, study
from e10agent.stats.lifetimes import CONFIDENCE, kaplan_meier
from e10agent.text import counted, listed

_FEW_FAILURES = 10
_MOST_HYPOTHESES = 6
_WAIT = "Keep today's schedule. Use --group to plan from several similar tools, or plan again later."
_INCONCLUSIVE = {
    Wear.TOO_FEW_FAILURES: f"the plan needs {FEWEST_FAILURES} failures at a known tool age. {_WAIT}",
    Wear.UNCLEAR: f"the data neither show that failures rise with age, nor rule it out. {_WAIT}",
    Wear.NO_PM_RENEWS: (
        "failures rise with the time since the last repair, and none of the recorded PMs reduces this wear. "
        "Look at which parts the repairs replace. A PM that replaces the same parts might help."
    ),
    Wear.NOTHING_RENEWS: (
        "failures come faster and faster, so repairs do not renew this tool. No PM is recorded, so the data "
        "cannot show whether a PM would renew it."
    ),
}


def answer_from_history(history: IntervalHistory, given: PmIntervalOverrides) -> Answer:
    if history.failures < 2:
        found = "one failure" if history.failures else "no failure"
        raise UserError(f"the equipment caused {found}; a fit needs at least 2, and works better with 20")
    if given.repairs_renew is False and not history.pm_lengths:
        raise UserError("no PM is recorded, so with `repairs_renew: false` the tool's age is never known")
    studied = study(
        history, frozenset(_pm_type(history, name) for name in given.pm_type), given.repairs_renew
    )
    estimates, merged = Estimates(), history.failures - studied.history.failures
    answer = _planned(studied, given, estimates)
    estimates.notes += _notes(studied, merged)
    if studied.wear is Wear.SHOWN:
        first, *rest = answer.recommendation
        answer = answer._replace(recommendation=[first, " ".join(_what_renews(studied, given)), *rest])
    if studied.wear is not Wear.TOO_FEW_FAILURES and (hypothesis := _shown(studied)):
        answer = answer._replace(
            tables=[_hypotheses_table(studied), *answer.tables],
            charts=[*answer.charts, _fit_chart(hypothesis)],
        )
    data = {**answer.data, **_data(studied), "merged_failures": merged}
    return estimates.added_to(answer._replace(data=data))


def _pm_type(history: IntervalHistory, name: str) -> str:
    known = list(history.pm_lengths)
    if matches := [one for one in known if one.casefold() == name.casefold()]:
        return name if name in matches else matches[0]
    hint = nearest(name, known) if known else "no PM is recorded"
    raise UserError(f"no type of PM is called {name!r}; {hint}")


def _renewal(studied: Study) -> Renewal:
    """Return what renews the tool. Without wear the data cannot show that, so assume the longest PM."""
    if studied.wear is Wear.SHOWN:
        return studied.hypotheses[0].renewal
    tried = frozenset(name for one in studied.hypotheses for name in one.renewal.pm_types)
    types = [name for name in studied.history.pm_lengths if name in tried or not tried]
    return Renewal(True, frozenset(types[:1]))


def _shown(studied: Study) -> Hypothesis | None:
    """Return the hypothesis whose fit the answer shows."""
    renewal = _renewal(studied)
    return next(
        (one for one in studied.hypotheses if one.renewal == renewal), next(iter(studied.hypotheses), None)
    )


def _planned(studied: Study, given: PmIntervalOverrides, estimates: Estimates) -> Answer:
    history, renewal, hypothesis = studied.history, _renewal(studied), _shown(studied)
    contract, wears = given.contract_cost_per_year, studied.wear is Wear.SHOWN
    if hypothesis:
        weibull, lives = hypothesis.fit.weibull, len(hypothesis.lives)
        estimates.number("weibull_shape", "Weibull shape", Observed(weibull.shape, lives))
        estimates.duration("weibull_scale", "Weibull scale", Observed(weibull.scale, lives))

    def input_value(key: str, label: str, observed: Observed | None, *, needed: bool = False) -> float:
        is_known = observed or getattr(given, key)
        return estimates.duration(key, label, observed, getattr(given, key)) if is_known or needed else 0

    schedule, by_calendar = history.schedule(renewal.pm_types, repairs_renew=renewal.by_repair)
    repair = input_value("repair_duration", "downtime of a failure", history.repair_duration, needed=wears)
    pm = input_value("pm_duration", "downtime of a PM", history.pm_duration(renewal.pm_types), needed=wears)
    current = input_value("current_interval", "today's interval", schedule) or None
    today = {"current_interval_seconds": seconds(current), "current_by_calendar": by_calendar}

    if studied.wear in _INCONCLUSIVE or not hypothesis:
        answer = answer_without_plan(
            Verdict.INCONCLUSIVE, f"Inconclusive: {_INCONCLUSIVE[studied.wear]}", contract
        )
    elif not (pm and repair):
        answer = answer_without_plan(Verdict.NO_WEAR_OUT, NO_WEAR_OUT, contract)
        answer = answer._replace(notes=["Give `pm_duration` and `repair_duration` for a table."])
    else:
        maintenance, year = Maintenance(pm, repair, costs_in(given)), YEAR * history.operations_share
        tool = Tool(
            hypothesis.fit.weibull if wears else hypothesis.fit.without_wear,
            renewal.by_repair,
            maintenance,
            year,
        )
        worst_cases = [
            Tool(one.fit.steepest, one.renewal.by_repair, maintenance, year) for one in studied.plausible
        ]
        longest = hypothesis.longest_life
        if not renewal.by_repair:
            # Here an interval includes the repair time, so it can be longer than any observed age.
            longest = max(longest, round(schedule.value) if schedule else 0)
        plan = plan_for(tool, longest, current, by_calendar=by_calendar, worst_cases=worst_cases)
        answer = answer_from_plan(plan, contract)
    return answer._replace(data={**answer.data, **today})


def _what_renews(studied: Study, given: PmIntervalOverrides) -> Iterator[str]:
    renewal = studied.hypotheses[0].renewal
    if given.repairs_renew is not None:
        yield f"As the file says, a repair {'renews' if renewal.by_repair else 'does not renew'} this tool."
    elif not renewal.pm_types:
        yield "No PM is recorded, so this assumes that one would renew the tool as a repair does."
    elif studied.rival:
        yield (
            f"The data suggest that {'a repair' if renewal.by_repair else 'only a PM'} renews this tool, "
            "but this is not certain. If you know the answer, set `repairs_renew` in a plan file."
        )
    elif renewal.by_repair:
        yield "The data show that a repair renews this tool, as a PM does."
    else:
        yield "Only a PM renews this tool: the data show that a repair leaves it as worn as it was."
    if others := [name for name in studied.history.pm_lengths if name not in renewal.pm_types]:
        yield f"This advice is for the PM {_quoted(renewal.pm_types)}, not {_quoted(others)}."
        if any(one.renewal.pm_types.isdisjoint(renewal.pm_types) for one in studied.plausible):
            yield "It is not certain which PM renews the tool. If you know, name it with --pm-type."


def _quoted(types: Iterable[str]) -> str:
    return listed([f'"{name}"' for name in sorted(types)])


def _notes(studied: Study, merged: int) -> Iterator[str]:
    history = studied.history
    if hypothesis := _shown(studied):
        fit, longest = hypothesis.fit, duration_text(hypothesis.longest_life)
        yield (
            f"The fit uses {counted(fit.failures, 'failure')} at ages of up to {longest}. The shape is "
            f"between {number(fit.lowest_shape)} and {number(fit.highest_shape)} at "
            f"{confidence_level(2 * CONFIDENCE - 1)} "
            "confidence. A shape above 1 means that failures rise with age."
        )
        if studied.wear is Wear.SHOWN and fit.failures < _FEW_FAILURES:
            yield "With so few failures, the result is uncertain. Use --group, or plan again later."
        if studied.wear is Wear.RULED_OUT and history.pm_lengths:
            yield (
                f"This history cannot show wear that starts after {longest}. A PM may also be needed for the "
                "process, even if it prevents no failures. So lengthen the interval in steps."
            )
    if merged:
        yield f"{counted(merged, 'failure')} came right after a repair, and counted as part of it."
    planned = _renewal(studied).pm_types
    if other := sum(
        one.downtime for one in history.services if not one.is_failure and one.pm_type not in planned
    ):
        share = other / (history.running_time + sum(one.downtime for one in history.services))
        yield f"The other PMs take {precise_percent(share)} of the time. Availability here leaves them out."
    if not history.pms_are_marked:
        yield UNMARKED_PMS


def _model(renewal: Renewal) -> str:
    return "repairs_renew" if renewal.by_repair else "only_pm_renews"


def _data(studied: Study) -> dict[str, Any]:
    hypothesis, wears = _shown(studied), studied.wear is Wear.SHOWN
    return {
        "model": _model(_renewal(studied)) if wears else None,
        "model_is_settled": wears and bool(studied.history.pm_lengths) and not studied.rival,
        "renewing_pm_types": sorted(_renewal(studied).pm_types) if wears else None,
        "pm_types": list(studied.history.pm_lengths),
        "lives": len(hypothesis.lives) if hypothesis else 0,
        "failures": hypothesis.fit.failures if hypothesis else studied.history.failures,
        "weibull_shape_lower": hypothesis and hypothesis.fit.lowest_shape,
        "weibull_shape_upper": hypothesis and hypothesis.fit.highest_shape,
        **({"longest_observed_seconds": seconds(hypothesis.longest_life)} if hypothesis else {}),
        "models": [
            {
                "model": _model(renewal),
                "renewing_pm_types": sorted(renewal.pm_types),
                "failures": fit.failures,
                "weibull_shape": fit.weibull.shape,
                "weibull_shape_lower": fit.lowest_shape,
                "weibull_shape_upper": fit.highest_shape,
                "log_likelihood_ratio": fit.evidence,
            }
            for renewal, _, fit in studied.hypotheses
        ],
    }


def _hypotheses_table(studied: Study) -> Table:
    rows = [
        [
            _renewed_by(renewal),
            *(number(fit.failures), number(fit.weibull.shape)),
            *(f"{number(fit.lowest_shape)} to {number(fit.highest_shape)}", number(fit.evidence, 1)),
        ]
        for renewal, _, fit in studied.hypotheses[:_MOST_HYPOTHESES]
    ]
    header = ["Renewed by", "Failures", "Shape", "Bounds", "Log likelihood ratio"]
    note = (
        "A higher ratio means a better fit. A row moves down if it has fewer than "
        f"{FEWEST_FAILURES} failures. A row with no PM must fit clearly better to come before the others."
    )
    return Table("What renews the tool (the preferred explanation first)", header, rows, note=note)


def _renewed_by(renewal: Renewal) -> str:
    pms = [f'the PM "{name}"' for name in sorted(renewal.pm_types)]
    return listed(["repairs"] * renewal.by_repair + pms)


def _fit_chart(hypothesis: Hypothesis) -> Chart:
    renewal, lives, fit = hypothesis
    longest = hypothesis.longest_life
    axis, unit = time_axis(f"time since a PM{' or repair' * renewal.by_repair}", longest)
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
