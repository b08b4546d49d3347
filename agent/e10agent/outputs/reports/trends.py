"""What a report says of trends, and of which MTBF to believe."""

from collections.abc import Iterator

from e10agent.figures.trend import OTHER_MEANS
from e10agent.outputs.document.formats import bounds, hours, listed, number, p_value
from e10agent.outputs.reports.alarms import DEGRADATION
from e10agent.outputs.reports.content import Entity, Report, name_of
from e10agent.outputs.reports.verdicts import has_trend

_MOST = 3
_DOUBTS = {
    "quiet_spell": "Failures came faster and faster, and then stopped for longer than chance explains",
    "tests_disagree": "The AMSAA fit leans the other way from the trend test",
}


def mtbf_to_believe(entity: Entity) -> str:
    """E10's analysis procedure, as one sentence or two."""
    constant, reached = hours(entity["mtbf_productive_seconds"]), hours(entity["mtbf_instantaneous_seconds"])
    if entity["trend_doubt"] == "no_fit":
        return "The AMSAA model can't be fitted to these failures, so there is no MTBF to believe."
    if entity["trend_doubt"] == "bursts":
        return (
            "Failures come in bursts, which the trend test takes for a trend; with each burst counted once, "
            f"that trend is not there. The period's MTBFp is {constant}, and its bounds are too narrow."
        )
    if entity["trend_doubt"]:
        return (
            f"{_DOUBTS[entity['trend_doubt']]}, so neither the instantaneous {reached} nor the period's "
            f"{constant} is a safe MTBF. If the tool was changed, report on the time since."
        )
    alarm = DEGRADATION.active(entity)
    caution = " The alarm says that it has been lower of late." * bool(alarm)
    if has_trend(entity):
        limits = bounds(*(entity[f"mtbf_instantaneous_{side}_seconds"] for side in ("lower", "upper")))
        misfit = " The AMSAA model fits badly, so that is rough." * (entity["growth_fit_accepted"] == 0)
        recent = alarm and alarm.get("mtbf_after_seconds")
        misfit += caution * bool(recent and recent < entity["mtbf_instantaneous_lower_seconds"])
        return f"Believe the instantaneous MTBF of {reached} ({limits}), not the period's {constant}.{misfit}"
    limits = bounds(entity["mtbf_productive_lower_seconds"], entity["mtbf_productive_upper_seconds"])
    if entity["mtbf_to_believe"] is None:
        return f"With no productive failure, all that can be said is that MTBFp is {limits}." * bool(limits)
    is_tested = entity["trend_direction"] is not None
    why = "The test finds no trend" if is_tested else "Too few failures to test for a trend"
    if entity.get("trend_withheld"):
        why = "Without times of day there is no test for a trend"
    return f"{why}, so believe the constant-rate MTBFp of {constant} ({limits}).{caution}"


def trend_findings(report: Report) -> Iterator[str]:
    trending = sorted(filter(has_trend, report.entities), key=lambda entity: entity["trend_p_value"])
    for entity in trending[:_MOST]:
        verdict = f"{name_of(entity)} is {entity['trend_verdict']}"
        yield f"{verdict} ({_evidence(entity)}). {mtbf_to_believe(entity)}"
    tested = sum(entity["trend_direction"] is not None for entity in report.entities)
    by_chance = 2 * (1 - report.trend_confidence) * tested
    if trending and by_chance >= 0.95:
        yield (
            f"{len(trending):,} of the {tested:,} entities tested show a trend; "
            f"chance alone would give about {by_chance:,.0f}."
        )
    for entity in [entity for entity in report.entities if entity["trend_doubt"]][:_MOST]:
        yield f"The trend of {name_of(entity)} is unclear. {mtbf_to_believe(entity)}"
    if (subject := report.subject) and (others := list(_other_trends(subject))):
        yield f"For {name_of(subject)}, {listed(others)}."


def _evidence(entity: Entity) -> str:
    if entity["trend_direction"]:
        return f"p-value {p_value(entity['trend_p_value'])}"
    return f"AMSAA slope {number(entity['growth_slope_lower'])} to {number(entity['growth_slope_upper'])}"


def _other_trends(entity: Entity) -> Iterator[str]:
    """Those that MTBFp does not show."""
    for mean in OTHER_MEANS:
        verdict = entity[f"{mean.prefix}trend_verdict"]
        if verdict in ("improving", "degrading") and verdict != entity["trend_verdict"]:
            yield f"{mean.label} is {verdict}"
