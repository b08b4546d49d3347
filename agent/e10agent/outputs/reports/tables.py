"""A report's tables, as text cells. The terminal and the pages show the same ones."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from e10agent.e10.events import EntityKey, entity_name
from e10agent.e10.states import ABBREVIATIONS
from e10agent.journal.corrections import by_number, names_of
from e10agent.outputs.document.formats import hours, in_words, local_time, number, percent, share, shortened
from e10agent.outputs.reports.alarms import is_alarmed
from e10agent.outputs.reports.content import NO_REASON, Entity, Report, key_of, name_of
from e10agent.outputs.reports.figures import has_own_states
from e10agent.text import UNDEFINED
from e10agent.times import SECOND

MOST_REASONS = 10
MISSED = "MISSED"
_HEADLINES = ("Uptime %", "Failures", "MTBFp h", "Lower h", "Upper h", "MTTR h", "Coverage %")
_MTBF = ("mtbf_productive_seconds", "mtbf_productive_lower_seconds", "mtbf_productive_upper_seconds")
_VERDICTS = {1: "met", 0: "no evidence", -1: MISSED}
_MTBF_VERDICTS = {1: "demonstrated", 0: "not yet shown", -1: MISSED}


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    # For each column: `<` for words, `>` for numbers.
    align: str
    rows: list[list[str]]
    # For each row, the entity that its first cell names.
    keys: Sequence[EntityKey] = ()
    note: str = ""


class Target(NamedTuple):
    figure: str
    wanted: str
    actual: str
    verdict: str


def overview(report: Report) -> Table:
    entities = list(filter(has_own_states, report.entities))
    rows = [[own_name(entity), *_headlines(entity), _verdict(entity)] for entity in entities]
    return Table("Overview", ("Entity", *_HEADLINES, "Trend"), "<>>>>>>><", rows, list(map(key_of, entities)))


def by_period(report: Report) -> Iterator[Table]:
    """A table for each entity. A period is named after its first day, and a shift also by its own name."""
    parts = report.data.get("periods", ())
    layout = {"month": "%Y-%m", "shift": "%m-%d %H:%M"}.get(str(report.by), "%Y-%m-%d")
    names = [
        f"{local_time(part['from'], report.zone, layout)} {part.get('shift', '')}".strip() for part in parts
    ]
    unit = str(report.by).capitalize()
    for index, entity in enumerate(report.entities if parts else ()):
        named = list(zip(names, (part["entities"][index] for part in parts), strict=True))
        if "flows" in entity:
            rows = [[name, *_cluster_headlines(one)] for name, one in named]
            yield Table(f"{name_of(entity)} by {report.by}", (unit, *_CLUSTER_HEADLINES), "<>>>>>>", rows)
        if has_own_states(entity):
            rows = [[name, *_headlines(one), hours(_downtime(one), "")] for name, one in named]
            header = (unit, *_HEADLINES, "Unscheduled h")
            yield Table(f"{own_name(entity)} by {report.by}", header, "<>>>>>>>>", rows)


def states(entity: Entity) -> Table:
    seconds = entity["state_seconds"]
    whole = sum(seconds.values())
    rows = [
        [in_words(state).capitalize(), hours(time, ""), percent(time / whole if whole else None, "")]
        for state, time in seconds.items()
    ]
    return Table("Time by state", ("State", "Hours", "% of period"), "<>>", rows)


def hours_by_state(report: Report) -> Table:
    entities = list(filter(has_own_states, report.entities))
    rows = [[own_name(one), *(hours(time, "") for time in one["state_seconds"].values())] for one in entities]
    header = ("Entity", *ABBREVIATIONS.values(), "Unknown")
    note = ", ".join(f"{short} {in_words(state)}" for state, short in ABBREVIATIONS.items()) + "."
    return Table("Hours by state", header, "<>>>>>>>", rows, list(map(key_of, entities)), note)


def spells(report: Report) -> Table:
    entities = [one for one in report.entities if one["green_to_green_spells"] or one["m_ratio"] is not None]
    rows = [
        [
            own_name(one),
            *(hours(one[f"green_to_green_{name}_seconds"], "") for name in ("median", "p90", "longest")),
            number(one["m_ratio"]),
            *(hours(one[f"{name}_seconds"], "") for name in ("pm_mean", "repair_median", "repair_p90")),
        ]
        for one in entities
    ]
    header = ("Entity", "G2G h", "G2G P90 h", "Longest h", "M-ratio", "Mean PM h", "Repair h", "Repair P90 h")
    note = "G2G is green-to-green, an unbroken spell of downtime. G2G h and Repair h are medians."
    return Table("Down spells, PMs and repairs", header, "<>>>>>>>", rows, list(map(key_of, entities)), note)


def corrections(report: Report) -> Table:
    rows = [
        [
            *(str(one.number), names_of([one, *others])),
            one.effect + f" (undone by {one.undone_by})" * bool(one.undone_by),
            one.note,
        ]
        for one, *others in by_number(report.log.corrections)
    ]
    return Table("Corrections", ("Number", "Entity", "What was changed", "Note"), "><<<", rows)


def reasons(report: Report) -> Table:
    whole = report.breakdown
    by_count = sorted(whole.reasons, key=lambda total: -total.failures)[: MOST_REASONS // 2]
    shown = [one for rank, one in enumerate(whole.reasons) if rank < MOST_REASONS or one in by_count]
    rows = [
        [
            shortened(reason) or NO_REASON,
            *(number(failures), share(failures, whole.failures)),
            *(hours(downtime / SECOND, ""), share(downtime, whole.downtime)),
        ]
        for reason, failures, downtime in shown
    ]
    rest = len(whole.reasons) - len(shown)
    header = ("Reason", "Failures", "Share", "Downtime h", "Share")
    has_names = any(total.reason for total in shown)
    return Table(
        "Reasons",
        header,
        "<>>>>",
        rows if has_names else [],
        note=f"And {rest:,} more, which the JSON lists." * bool(rest),
    )


_CLUSTER_HEADLINES = ("Flow uptime %", "Failures", "MTBFp h", "Failure time h", "Module failures", "MTTR h")


def clusters(report: Report) -> Table:
    entities = [entity for entity in report.entities if "flows" in entity]
    rows = [[name_of(entity), *_cluster_headlines(entity)] for entity in entities]
    return Table("Cluster tools", ("Tool", *_CLUSTER_HEADLINES), "<>>>>>>", rows, list(map(key_of, entities)))


def flows(report: Report) -> Table:
    rows = [
        [name_of(entity), name, in_words(flow["state"]), percent(flow["uptime_ratio"], "")]
        for entity in report.entities
        for name, flow in entity.get("flows", {}).items()
    ]
    return Table("Flows", ("Tool", "Flow", "Last state", "Uptime %"), "<<<>", rows)


def pools(groups: Sequence[dict[str, Any]]) -> Table:
    rows = [
        [
            entity_name(pool["group"], pool["module"] or ""),
            *(number(len(pool["tools"])), number(pool["productive_failures"])),
            *(hours(pool[name], "") for name in _MTBF),
        ]
        for pool in groups
        if len(pool["tools"]) > 1 and pool["productive_seconds"]
    ]
    header = ("Group", "Tools", "Productive failures", "MTBFp h", "Lower h", "Upper h")
    return Table("Groups, pooled", header, "<>>>>>", rows, note="Pooling assumes that the tools are alike.")


def targets_of(entity: Entity) -> Iterator[Target]:
    kinds = (
        ("MTBFp", "target_mtbf", "seconds", "mtbf_productive_seconds", _MTBF_VERDICTS),
        ("MTTR", "target_mttr", "seconds", "mttr_seconds", _VERDICTS),
        ("operational uptime", "target_uptime", "ratio", "operational_uptime_ratio", _VERDICTS),
    )
    for label, stem, unit, figure, verdicts in kinds:
        if (wanted := entity[f"{stem}_{unit}"]) is not None and has_own_states(entity):
            write = hours if unit == "seconds" else percent
            actual = write(entity[figure])
            if label == "MTBFp" and has_trend(entity):
                actual = f"{write(entity['mtbf_to_believe_seconds'])} reached"
            yield Target(label, write(wanted), actual, verdicts[entity[f"{stem}_status"]])


def targets(entities: Sequence[Entity]) -> Table:
    found = [(entity, own) for entity in entities if (own := list(targets_of(entity)))]
    rows = [[own_name(entity), *target] for entity, own in found for target in own]
    keys = [key_of(entity) for entity, own in found for _ in own]
    note = (
        "An MTBF target is missed or demonstrated only when both bounds lie on one side of it. "
        "Under a trend, they are the bounds of the MTBF reached at the period's end. It is not "
        "demonstrated against a degradation alarm that is up."
    )
    return Table("Targets", ("Entity", "Figure", "Target", "Actual", "Verdict"), "<<>><", rows, keys, note)


def risks(entities: Sequence[Entity], most: int) -> Table:
    ranked = sorted((one for one in entities if one["frpn"]), key=lambda one: -one["frpn"])[:most]
    rows = [
        [name_of(one), *_scores(one), rank_of(one), excess_of(one) or "none", number(lowest_cpk(one))]
        for one in ranked
    ]
    header = ("Entity", "Severity", "Occurrence", "Detection", "F-RPN", "Rank", "Excess", "Lowest Cpk")
    note = (
        "Scores are relative to the group, so some tool always comes first. "
        "Act on an excess: more than its peers have, by more than chance explains."
    )
    return Table("F-RPN, highest first", header, "<>>>>><>", rows, list(map(key_of, ranked)), note)


def reason_risks(entity: Entity) -> Table:
    ranked = [one for one in entity["reason_risks"] if one["frpn"]][:MOST_REASONS]
    rows = [[shortened(one["reason"] or NO_REASON), *_scores(one)] for one in ranked]
    header = ("Reason", "Severity", "Occurrence", "Detection", "F-RPN")
    return Table("F-RPN of the reasons", header, "<>>>>", rows, note="Scores are relative to each other.")


def capabilities(entities: Sequence[Entity]) -> Table:
    measured = [(one, name, found) for one in entities for name, found in one["capability"].items()]
    rows = [
        [
            *(name_of(entity), name, number(found["samples"]), number(found["cp"]), number(found["cpk"])),
            *(percent(found["yield_ratio"], "", 3), _grade(found)),
        ]
        for entity, name, found in measured
    ]
    header = ("Entity", "Measurement", "Samples", "Cp", "Cpk", "Yield %", "Grade")
    return Table("Process capability", header, "<<>>>><", rows, [key_of(one[0]) for one in measured])


def _grade(found: dict[str, Any]) -> str:
    return "not capable: off centre" if found["off_centre"] else found["grade_name"] or UNDEFINED


def efficiencies(entities: Sequence[Entity]) -> Table:
    names = ("oee_availability", "oee_operational", "oee_rate", "oee_quality", "oee")
    rated = [entity for entity in entities if entity["oee_ratio"] is not None]
    rows = [[name_of(one), *(percent(one[f"{name}_ratio"], "") for name in names)] for one in rated]
    header = ("Entity", "Availability %", "Operational %", "Rate %", "Quality %", "OEE %")
    note = "A rate above 100% means a wrong ideal cycle time." * any(one["oee_implausible"] for one in rated)
    return Table("OEE (SEMI E79)", header, "<>>>>>", rows, list(map(key_of, rated)), note)


def lowest_cp(entity: Entity) -> float | None:
    values = [found["cp"] for found in entity["capability"].values() if found["cp"] is not None]
    return min(values, default=None)


def lowest_cpk(entity: Entity) -> float | None:
    return min((one["cpk"] for one in entity["capability"].values() if one["cpk"] is not None), default=None)


def has_trend(entity: Entity) -> bool:
    return entity["trend_verdict"] in ("improving", "degrading")


def trend_of(entity: Entity) -> str:
    if has_trend(entity):
        return str(entity["trend_verdict"])
    return (
        "unclear" if entity["trend_doubt"] else UNDEFINED if entity["trend_direction"] is None else "no trend"
    )


def rank_of(figures: dict[str, Any]) -> str:
    return f"{figures['frpn_rank']:,} of {figures['frpn_ranked']:,}"


def excess_of(figures: dict[str, Any]) -> str:
    """What it has significantly more of than its peers; empty for nothing."""
    return " and ".join(kind for kind in ("failures", "downtime") if figures[f"frpn_excess_{kind}"])


def own_name(entity: Entity) -> str:
    return name_of(entity) + " (platform)" * ("flows" in entity)


def _downtime(entity: Entity) -> float:
    return float(entity["state_seconds"]["unscheduled_downtime"])


def _headlines(entity: Entity) -> list[str]:
    return [
        percent(entity["operational_uptime_ratio"], ""),
        number(entity["failures"]),
        *(hours(entity[name], "") for name in (*_MTBF, "mttr_seconds")),
        percent(entity["coverage_ratio"], ""),
    ]


def _cluster_headlines(entity: Entity) -> list[str]:
    return [
        percent(entity["cluster_flow_uptime_ratio"], ""),
        number(entity["cluster_failures"]),
        hours(entity["cluster_mtbf_productive_seconds"], ""),
        hours(entity["cluster_mean_failure_time_seconds"], ""),
        number(entity["cluster_module_failures"]),
        hours(entity["cluster_mttr_seconds"], ""),
    ]


def _verdict(entity: Entity) -> str:
    return "ALARM" if is_alarmed(entity) else trend_of(entity)


def _scores(scored: dict[str, Any]) -> list[str]:
    return [number(scored[name]) for name in ("frpn_severity", "frpn_occurrence", "frpn_detection", "frpn")]
