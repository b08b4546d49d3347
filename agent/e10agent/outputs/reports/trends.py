"""The findings about trends, and the advice on which MTBF to use."""

from collections.abc import Iterator

from e10agent.figures.trend import OTHER_MEANS
from e10agent.outputs.document.formats import bounds, hours, number, p_value
from e10agent.outputs.reports.alarms import DEGRADATION
from e10agent.outputs.reports.content import Entity, Report, name_of
from e10agent.outputs.reports.verdicts import has_trend
from e10agent.text import listed

_MOST = 3
# Why a trend is not reported. Each text is a clause, which reports and plans put into their own sentences.
DOUBTS = {
    "quiet_spell": "failures came faster and faster, and then stopped for an unusually long time",
    "tests_disagree": "the trend test and the AMSAA model disagree about the direction of the trend",
    "bursts": "failures come in bursts, and there is no trend if each burst counts as one failure",
    "no_fit": "the AMSAA model cannot be fitted to these failures",
}


def mtbf_advice(entity: Entity) -> str:
    """Say in a few sentences which MTBF to use, following E10's analysis procedure."""
    constant, reached = hours(entity["mtbf_productive_seconds"]), hours(entity["mtbf_instantaneous_seconds"])
    if doubt := entity["trend_doubt"]:
        why = DOUBTS[doubt][0].upper() + DOUBTS[doubt][1:]
        if doubt == "no_fit":
            return f"{why}, so there is no reliable MTBF."
        if doubt == "bursts":
            return f"{why}. The period's MTBFp is {constant}, but it is less certain than its bounds suggest."
        return (
            f"{why}. So neither the instantaneous MTBF of {reached} nor the period's MTBFp of {constant} is "
            "reliable. If the tool was modified, make a report on the time after that."
        )
    alarm = DEGRADATION.active(entity)
    caution = " The degradation alarm shows that the recent MTBF is lower." * bool(alarm)
    if has_trend(entity):
        limits = bounds(*(entity[f"mtbf_instantaneous_{side}_seconds"] for side in ("lower", "upper")))
        misfit = " This is a rough estimate, because the AMSAA model fits badly."
        misfit *= entity["growth_fit_accepted"] == 0
        recent = alarm and alarm.get("mtbf_after_seconds")
        if recent and recent < entity["mtbf_instantaneous_lower_seconds"]:
            misfit += f"{caution} Until the cause is fixed, expect the alarm's MTBF of {hours(recent)}."
        return (
            f"Use the instantaneous MTBF at the end of the period, {reached} ({limits}), "
            f"instead of the period's average of {constant}.{misfit}"
        )
    limits = bounds(entity["mtbf_productive_lower_seconds"], entity["mtbf_productive_upper_seconds"])
    if entity["mtbf_to_believe"] is None:
        return f"There was no productive failure, so only a bound is known: MTBFp is {limits}." * bool(limits)
    is_tested = entity["trend_direction"] is not None
    why = "The test finds no trend" if is_tested else "There are too few failures to test for a trend"
    if entity.get("trend_withheld"):
        why = "There is no test for a trend if failures have no time of day"
    return f"{why}, so use the period's MTBFp of {constant} ({limits}).{caution}"


def trend_findings(report: Report) -> Iterator[str]:
    trending = sorted(filter(has_trend, report.entities), key=lambda entity: entity["trend_p_value"])
    for entity in trending[:_MOST]:
        verdict = f"{name_of(entity)} is {entity['trend_verdict']}"
        yield f"{verdict} ({_evidence(entity)}). {mtbf_advice(entity)}"
    tested = sum(entity["trend_direction"] is not None for entity in report.entities)
    by_chance = 2 * (1 - report.trend_confidence) * tested
    if trending and by_chance >= 0.95:
        yield (
            f"{len(trending):,} of the {tested:,} entities tested show a trend. "
            f"About {number(by_chance, 0)} would show one by chance alone."
        )
    for entity in [entity for entity in report.entities if entity["trend_doubt"]][:_MOST]:
        yield f"The trend of {name_of(entity)} is unclear. {mtbf_advice(entity)}"
    if (subject := report.subject) and (others := list(_other_trends(subject))):
        yield f"For {name_of(subject)}, {listed(others)}."


def _evidence(entity: Entity) -> str:
    if entity["trend_direction"]:
        return f"p-value {p_value(entity['trend_p_value'])}"
    return f"AMSAA slope {number(entity['growth_slope_lower'])} to {number(entity['growth_slope_upper'])}"


def _other_trends(entity: Entity) -> Iterator[str]:
    """Yield the trends of E-MTBFp, MCBF and E-MCBF that differ from the trend of MTBFp."""
    for mean in OTHER_MEANS:
        verdict = entity[f"{mean.prefix}trend_verdict"]
        if verdict in ("improving", "degrading") and verdict != entity["trend_verdict"]:
            yield f"{mean.label} is {verdict}"
