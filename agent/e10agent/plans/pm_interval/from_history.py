"""The answer of `plan pm-interval` from recorded history."""

from collections.abc import Iterable, Iterator
from typing import Any

from e10agent.config.hints import nearest
from e10agent.errors import UserError
from e10agent.outputs.document.charts import Axis, Chart, Series
from e10agent.outputs.document.formats import (
    confidence_level,
    duration_text,
    listed,
    number,
    precise_percent,
)
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer, seconds
from e10agent.plans.estimates import UNMARKED_PMS, Estimates
from e10agent.plans.observed import Observed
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
from e10agent.plans.pm_interval.wear import FEWEST_FAILURES, Account, Renewal, Study, Wear, study
from e10agent.stats.lifetimes import CONFIDENCE, kaplan_meier
from e10agent.text import counted

_FEW_FAILURES = 10
_MOST_ACCOUNTS = 6
_WAIT = "Keep today's schedule. Pool like tools with --group, or plan again later."
_INCONCLUSIVE = {
    Wear.TOO_FEW_FAILURES: f"a verdict needs {FEWEST_FAILURES} failures at a known age. {_WAIT}",
    Wear.UNCLEAR: f"the data neither show that failures rise with age, nor rule it out. {_WAIT}",
    Wear.NO_PM_RENEWS: (
        "failures rise with the time since the last repair, and none of the recorded PMs sets that back. "
        "Look at what the repairs replace: a PM that did the same might pay."
    ),
    Wear.NOTHING_RENEWS: (
        "failures come ever faster, so repairs do not renew this tool, and no PM is recorded that could show "
        "whether one would."
    ),
}


def answer_from_history(history: IntervalHistory, given: PmIntervalOverrides) -> Answer:
    if history.failures < 2:
        found = "one failure" if history.failures else "no failure"
        raise UserError(f"{found} of the equipment; a fit needs two, and is better with 20")
    if given.repairs_renew is False and not history.pm_lengths:
        raise UserError("no PM is recorded, so with `repairs_renew: false` the tool's age is never known")
    studied = study(
        history, frozenset(_pm_type(history, name) for name in given.pm_type), given.repairs_renew
    )
    estimates = Estimates()
    answer = _planned(studied, given, estimates)
    estimates.notes += _notes(studied, merged=history.failures - studied.history.failures)
    if studied.wear is Wear.SHOWN:
        first, *rest = answer.recommendation
        answer = answer._replace(recommendation=[first, " ".join(_what_renews(studied, given)), *rest])
    if studied.wear is not Wear.TOO_FEW_FAILURES and (account := _shown(studied)):
        answer = answer._replace(
            tables=[_accounts_table(studied), *answer.tables],
            charts=[*answer.charts, _fit_chart(account)],
        )
    data = {**answer.data, **_data(studied), "merged_failures": history.failures - studied.history.failures}
    return estimates.added_to(answer._replace(data=data))


def _pm_type(history: IntervalHistory, name: str) -> str:
    known = list(history.pm_lengths)
    if matches := [one for one in known if one == name] or [
        o for o in known if o.casefold() == name.casefold()
    ]:
        return matches[0]
    hint = nearest(name, known) if known else "no PM is recorded"
    raise UserError(f"no type of PM is called {name!r}; {hint}")


def _renewal(studied: Study) -> Renewal:
    """Without wear nothing can show what renews, so the tool is described under its longest PM."""
    if studied.wear is Wear.SHOWN:
        return studied.accounts[0].renewal
    tried = frozenset(name for one in studied.accounts for name in one.renewal.pm_types)
    types = [name for name in studied.history.pm_lengths if name in tried or not tried]
    return Renewal(True, frozenset(types[:1]))


def _shown(studied: Study) -> Account | None:
    """The account whose fit is quoted."""
    renewal = _renewal(studied)
    return next(
        (one for one in studied.accounts if one.renewal == renewal), next(iter(studied.accounts), None)
    )


def _planned(studied: Study, given: PmIntervalOverrides, estimates: Estimates) -> Answer:
    history, renewal, account = studied.history, _renewal(studied), _shown(studied)
    contract, wears = given.contract_cost_per_year, studied.wear is Wear.SHOWN
    if account:
        weibull, lives = account.fit.weibull, len(account.lives)
        estimates.number("weibull_shape", "Weibull shape", Observed(weibull.shape, lives))
        estimates.duration("weibull_scale", "Weibull scale", Observed(weibull.scale, lives))

    def settled(key: str, label: str, observed: Observed | None, *, needed: bool = False) -> float:
        is_known = observed or getattr(given, key)
        return estimates.duration(key, label, observed, getattr(given, key)) if is_known or needed else 0

    schedule, by_calendar = history.schedule(renewal.pm_types, repairs_renew=renewal.by_repair)
    repair = settled("repair_duration", "downtime of a failure", history.repair_duration, needed=wears)
    pm = settled("pm_duration", "downtime of a PM", history.pm_duration(renewal.pm_types), needed=wears)
    current = settled("current_interval", "today's interval", schedule) or None
    today = {"current_interval_seconds": seconds(current), "current_by_calendar": by_calendar}

    if studied.wear in _INCONCLUSIVE or not account:
        answer = answer_without_plan(
            Verdict.INCONCLUSIVE, f"Inconclusive: {_INCONCLUSIVE[studied.wear]}", contract
        )
    elif not (pm and repair):
        answer = answer_without_plan(Verdict.NO_WEAR_OUT, NO_WEAR_OUT, contract)
        answer = answer._replace(notes=["Give `pm_duration` and `repair_duration` for a table."])
    else:
        care, year = Maintenance(pm, repair, costs_in(given)), YEAR * history.operations_share
        tool = Tool(account.fit.weibull if wears else account.fit.without_wear, renewal.by_repair, care, year)
        could_be = [Tool(one.fit.steepest, one.renewal.by_repair, care, year) for one in studied.plausible]
        longest = max(life.age for life in account.lives)
        if not renewal.by_repair:
            # Its intervals take in the repairs.
            longest = max(longest, round(schedule.value) if schedule else 0)
        plan = plan_for(tool, longest, current, by_calendar=by_calendar, could_be=could_be)
        answer = answer_from_plan(plan, contract)
    return answer._replace(data={**answer.data, **today})


def _what_renews(studied: Study, given: PmIntervalOverrides) -> Iterator[str]:
    renewal = studied.accounts[0].renewal
    if given.repairs_renew is not None:
        yield f"As the file says, a repair {'renews' if renewal.by_repair else 'does not renew'} this tool."
    elif not renewal.pm_types:
        yield "No PM is recorded, so this assumes that one would renew the tool as a repair does."
    elif studied.rival:
        yield (
            f"The data lean to {'repairs' if renewal.by_repair else 'only a PM'} renewing this tool, "
            "but do not settle it. If you know, set `repairs_renew` in a plan file."
        )
    elif renewal.by_repair:
        yield "The data show that a repair renews this tool, as a PM does."
    else:
        yield "Only a PM renews this tool: the data show that a repair leaves it as worn as it was."
    if others := [name for name in studied.history.pm_lengths if name not in renewal.pm_types]:
        yield f"The PM meant is {_quoted(renewal.pm_types)}, not {_quoted(others)}."
        if any(one.renewal.pm_types.isdisjoint(renewal.pm_types) for one in studied.plausible):
            yield "The data do not settle that. If you know, name it with --pm-type."


def _quoted(types: Iterable[str]) -> str:
    return listed([f'"{name}"' for name in sorted(types)])


def _notes(studied: Study, merged: int) -> Iterator[str]:
    history = studied.history
    if account := _shown(studied):
        fit, longest = account.fit, duration_text(max(life.age for life in account.lives))
        yield (
            f"The fit rests on {counted(fit.failures, 'failure')} at ages of up to {longest}. The shape is "
            f"between {number(fit.lowest_shape)} and {number(fit.highest_shape)} at "
            f"{confidence_level(2 * CONFIDENCE - 1)} "
            "confidence; above 1, failures rise with age."
        )
        if studied.wear is Wear.SHOWN and fit.failures < _FEW_FAILURES:
            yield "So few failures say little. Pool like tools in a group, or plan again later."
        if studied.wear is Wear.RULED_OUT and history.pm_lengths:
            yield (
                f"Wear after {longest} would not show in this history, and a PM may be there for the process "
                "rather than against failures. So lengthen the interval in steps."
            )
    if merged:
        yield f"{counted(merged, 'failure')} came right after a repair, and counted as part of it."
    planned = _renewal(studied).pm_types
    if other := sum(
        one.downtime for one in history.services if not one.is_failure and one.pm_type not in planned
    ):
        share = other / (history.running_time + sum(one.downtime for one in history.services))
        yield f"The other PMs take {precise_percent(share)} of the time, which no availability here includes."
    if not history.pms_are_marked:
        yield UNMARKED_PMS


def _model(renewal: Renewal) -> str:
    return "repairs_renew" if renewal.by_repair else "only_pm_renews"


def _data(studied: Study) -> dict[str, Any]:
    account, wears = _shown(studied), studied.wear is Wear.SHOWN
    return {
        "model": _model(_renewal(studied)) if wears else None,
        "model_is_settled": wears and bool(studied.history.pm_lengths) and not studied.rival,
        "renewing_pm_types": sorted(_renewal(studied).pm_types) if wears else None,
        "pm_types": list(studied.history.pm_lengths),
        "lives": len(account.lives) if account else 0,
        "failures": account.fit.failures if account else studied.history.failures,
        "weibull_shape_lower": account and account.fit.lowest_shape,
        "weibull_shape_upper": account and account.fit.highest_shape,
        **({"longest_observed_seconds": seconds(max(life.age for life in account.lives))} if account else {}),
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
            for renewal, _, fit in studied.accounts
        ],
    }


def _accounts_table(studied: Study) -> Table:
    rows = [
        [
            ", ".join(["repairs"] * renewal.by_repair + sorted(renewal.pm_types)),
            *(number(fit.failures), number(fit.weibull.shape)),
            *(f"{number(fit.lowest_shape)} to {number(fit.highest_shape)}", number(fit.evidence, 1)),
        ]
        for renewal, _, fit in studied.accounts[:_MOST_ACCOUNTS]
    ]
    header = ["renewed by", "failures", "shape", "bounds", "log likelihood ratio"]
    return Table("What renews the tool, the best supported first", header, rows)


def _fit_chart(account: Account) -> Chart:
    renewal, lives, fit = account
    longest = max(life.age for life in lives)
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
