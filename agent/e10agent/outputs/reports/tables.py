"""The tables of a report.

To add a table, write one function here and put `@report_table()` above it:

    @report_table()
    def cycles(report: Report) -> Iterator[Table]:
        rows = [[name_of(entity), number(entity["cycles"])] for entity in report.entities]
        yield Table("Cycles", ("Entity", "Cycles"), rows)

The terminal, the HTML report and a tool's status page then all show it. The terminal prints the tables in
the order of this file. A table with no rows is left out.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

from e10agent.e10.events import entity_name
from e10agent.e10.states import ABBREVIATIONS
from e10agent.journal.corrections import by_number, names_of
from e10agent.outputs.document.formats import (
    hours,
    in_hours,
    in_words,
    local_time,
    number,
    percent,
    probability,
    share,
    shortened,
)
from e10agent.outputs.document.model import Flag, Table
from e10agent.outputs.reports.alarms import DEGRADATION, is_alarmed
from e10agent.outputs.reports.content import NO_REASON, Entity, Report, key_of, name_of
from e10agent.outputs.reports.drawings import strip
from e10agent.outputs.reports.figures import figure_lines, has_own_states
from e10agent.outputs.reports.trends import mtbf_advice
from e10agent.outputs.reports.verdicts import excess_of, has_trend, lowest_cpk, rank_of, targets_of, trend_of
from e10agent.text import UNDEFINED

TableMaker = Callable[[Report], Iterator[Table]]
# Where a page puts a table: at full width above the charts or below them, two side by side, or at the end.
Place = Literal["above_charts", "below_charts", "side_by_side", "end"]

_MOST_ROWS = 10
_MAIN_HEADER = ("Uptime %", "Failures", "MTBFp h", "Lower h", "Upper h", "MTTR h", "Coverage %")
_CLUSTER_HEADER = ("Flow uptime %", "Failures", "MTBFp h", "Failure time h", "Module failures", "MTTR h")
_MTBF = ("mtbf_productive_seconds", "mtbf_productive_lower_seconds", "mtbf_productive_upper_seconds")

_in_terminal: list[TableMaker] = []
_on_page: list[tuple[Place, TableMaker]] = []


def report_table(
    on_page: Place | None = "side_by_side", *, in_terminal: bool = True
) -> Callable[[TableMaker], TableMaker]:
    """Add the function's tables to every report. Give `on_page=None` if pages show the same in other ways."""

    def register(maker: TableMaker) -> TableMaker:
        if in_terminal:
            _in_terminal.append(maker)
        if on_page:
            _on_page.append((on_page, maker))
        return maker

    return register


def terminal_tables(report: Report) -> Iterator[Table]:
    for maker in _in_terminal:
        yield from maker(report)


def page_tables(report: Report, place: Place, without: TableMaker | None = None) -> Iterator[Table]:
    for own_place, maker in _on_page:
        if own_place == place and maker is not without:
            yield from maker(report)


@report_table(on_page=None)
def all_figures(report: Report) -> Iterator[Table]:
    if not (entity := report.subject):
        return
    rows = []
    for heading, lines in figure_lines(entity):
        rows.append([heading, "", "", "", ""])
        rows += [[f"  {line.label}", line.value, line.lower, line.upper, line.clause] for line in lines]
    is_in_findings = has_trend(entity) or entity["trend_doubt"]
    note = mtbf_advice(entity) if has_own_states(entity) and not is_in_findings else ""
    title = _own_name(entity) if has_own_states(entity) else name_of(entity)
    yield Table(title, ("Figure", "Value", "Lower", "Upper", "E10 clause"), rows, (0, -1), note)


@report_table(on_page=None)
def time_by_state(report: Report) -> Iterator[Table]:
    if (entity := report.subject) and has_own_states(entity):
        seconds = entity["state_seconds"]
        whole = sum(seconds.values())
        rows = [
            [in_words(state).capitalize(), hours(time, ""), percent(time / whole if whole else None, "")]
            for state, time in seconds.items()
        ]
        yield Table("Time by state", ("State", "Hours", "% of period"), rows)


@report_table("above_charts")
def overview(report: Report) -> Iterator[Table]:
    entities = list(filter(has_own_states, _if_several(report)))
    rows = [
        [_own_name(one), *_main_figures(one), Flag("ALARM") if is_alarmed(one) else trend_of(one)]
        for one in entities
    ]
    keys, details = list(map(key_of, entities)), report.details
    strips = [strip(details[key].slices, report.period) if key in details else None for key in keys]
    yield Table("Overview", ("Entity", *_MAIN_HEADER, "Trend"), rows, (0, -1), keys=keys, strips=strips)


@report_table("above_charts")
def clusters(report: Report) -> Iterator[Table]:
    entities = [] if report.subject else [entity for entity in report.entities if "flows" in entity]
    rows = [[name_of(entity), *_cluster_figures(entity)] for entity in entities]
    yield Table("Cluster tools", ("Tool", *_CLUSTER_HEADER), rows, keys=list(map(key_of, entities)))


@report_table("below_charts")
def hours_by_state(report: Report) -> Iterator[Table]:
    entities = list(filter(has_own_states, _if_several(report)))
    rows = [[_own_name(e), *(hours(time, "") for time in e["state_seconds"].values())] for e in entities]
    header = ("Entity", *ABBREVIATIONS.values(), "Unknown")
    note = ", ".join(f"{short} {in_words(state)}" for state, short in ABBREVIATIONS.items()) + "."
    yield Table("Hours by state", header, rows, note=note, keys=list(map(key_of, entities)))


@report_table("below_charts")
def green_to_green(report: Report) -> Iterator[Table]:
    entities = [e for e in _if_several(report) if e["green_to_green_spells"] or e["m_ratio"] is not None]
    rows = [
        [
            _own_name(one),
            *(hours(one[f"green_to_green_{name}_seconds"], "") for name in ("median", "p90", "longest")),
            number(one["m_ratio"]),
            *(hours(one[f"{name}_seconds"], "") for name in ("pm_mean", "repair_median", "repair_p90")),
        ]
        for one in entities
    ]
    header = ("Entity", "G2G h", "G2G P90 h", "Longest h", "M-ratio", "Mean PM h", "Repair h", "Repair P90 h")
    note = (
        "G2G (green-to-green) is the length of one continuous period of downtime. G2G h and Repair h are "
        "medians, and P90 is the 90th percentile. M-ratio is scheduled downtime divided by unscheduled."
    )
    yield Table(
        "Downtime periods, PMs and repairs", header, rows, note=note, keys=list(map(key_of, entities))
    )


@report_table()
def flows(report: Report) -> Iterator[Table]:
    rows = [
        [name_of(entity), name, in_words(flow["state"]), percent(flow["uptime_ratio"], "")]
        for entity in report.entities
        for name, flow in entity.get("flows", {}).items()
    ]
    yield Table("Flows", ("Tool", "Flow", "Last state", "Uptime %"), rows, (0, 1, 2))


@report_table()
def groups(report: Report) -> Iterator[Table]:
    yield pooled_groups(report.data["groups"])


def pooled_groups(pools: Sequence[dict[str, Any]]) -> Table:
    """The fleet's status page shows this table too, without a report."""
    rows = [
        [
            entity_name(pool["group"], pool["module"] or ""),
            *(number(len(pool["tools"])), number(pool["productive_failures"])),
            *(hours(pool[name], "") for name in _MTBF),
        ]
        for pool in pools
        if len(pool["tools"]) > 1 and pool["productive_seconds"]
    ]
    header = ("Group", "Tools", "Productive failures", "MTBFp h", "Lower h", "Upper h")
    return Table(
        "Groups, pooled",
        header,
        rows,
        note="The tools of a group are added together. This assumes that they are alike.",
    )


@report_table()
def targets(report: Report) -> Iterator[Table]:
    found = [(entity, target) for entity in report.entities for target in targets_of(entity)]
    rows = [[_own_name(entity), *target] for entity, target in found]
    header = ("Entity", "Figure", "Target", "Actual", "Verdict")
    note = (
        "An MTBF target is demonstrated if the lower bound is above it, and missed if the upper bound is "
        "below it. If the target is between the bounds, there are too few failures to tell. If the tool has "
        "a trend, the MTBF at the end of the period is used."
    )
    if any(DEGRADATION.active(entity) for entity, _ in found):
        note += " A target is not demonstrated if a degradation alarm shows that the MTBF is now below it."
    yield Table("Targets", header, rows, (0, 1, -1), note, [key_of(entity) for entity, _ in found])


@report_table(on_page=None)
def five_highest_risks(report: Report) -> Iterator[Table]:
    yield _risks(report, 5)


@report_table(in_terminal=False)
def ten_highest_risks(report: Report) -> Iterator[Table]:
    yield _risks(report, 10)


def _risks(report: Report, most: int) -> Table:
    ranked = sorted((one for one in report.entities if one["frpn"]), key=lambda one: -one["frpn"])[:most]
    rows = [
        [name_of(one), *_scores(one), rank_of(one), excess_of(one) or "none", number(lowest_cpk(one))]
        for one in ranked
    ]
    header = ("Entity", "Severity", "Occurrence", "Detection", "F-RPN", "Rank", "Excess", "Lowest Cpk")
    note = (
        "Scores are relative to the group, so some tool always comes first. "
        "Act on the Excess column: it shows what a tool has significantly more of than its peers."
    )
    return Table("F-RPN, highest first", header, rows, (0, -2), note, list(map(key_of, ranked)))


@report_table()
def capabilities(report: Report) -> Iterator[Table]:
    measured = [(one, name, found) for one in report.entities for name, found in one["capability"].items()]
    rows = [
        [
            *(name_of(entity), name, number(found["samples"]), number(found["cp"]), number(found["cpk"])),
            probability(found["yield_ratio"], ""),
            "not capable: off centre" if found["off_centre"] else found["grade_name"] or UNDEFINED,
        ]
        for entity, name, found in measured
    ]
    header = ("Entity", "Measurement", "Samples", "Cp", "Cpk", "Yield %", "Grade")
    yield Table("Process capability", header, rows, (0, 1, -1), keys=[key_of(one[0]) for one in measured])


@report_table(in_terminal=False)
def reason_risks(report: Report) -> Iterator[Table]:
    if entity := report.subject:
        ranked = [one for one in entity["reason_risks"] if one["frpn"]][:_MOST_ROWS]
        rows = [[shortened(one["reason"] or NO_REASON), *_scores(one)] for one in ranked]
        header = ("Reason", "Severity", "Occurrence", "Detection", "F-RPN")
        yield Table(
            "F-RPN of the reasons", header, rows, note="Each reason is scored relative to the others."
        )


@report_table()
def efficiencies(report: Report) -> Iterator[Table]:
    names = ("oee_availability", "oee_operational", "oee_rate", "oee_quality", "oee")
    rated = [entity for entity in _if_several(report) if entity["oee_ratio"] is not None]
    rows = [[name_of(one), *(percent(one[f"{name}_ratio"], "") for name in names)] for one in rated]
    header = ("Entity", "Availability %", "Operational %", "Rate %", "Quality %", "OEE %")
    note = "A rate above 100% means that the ideal cycle time or the cycle count is wrong."
    note *= any(one["oee_implausible"] for one in rated)
    yield Table("OEE (SEMI E79)", header, rows, note=note, keys=list(map(key_of, rated)))


@report_table(on_page=None)
def reasons(report: Report) -> Iterator[Table]:
    """Show the ten reasons with the most downtime, and the five with the most failures."""
    whole = report.breakdown
    by_count = sorted(whole.reasons, key=lambda total: -total.failures)[: _MOST_ROWS // 2]
    shown = [one for rank, one in enumerate(whole.reasons) if rank < _MOST_ROWS or one in by_count]
    rows = [
        [
            shortened(reason) or NO_REASON,
            *(number(failures), share(failures, whole.failures)),
            *(in_hours(downtime, ""), share(downtime, whole.downtime)),
        ]
        for reason, failures, downtime in shown
    ]
    rest = len(whole.reasons) - len(shown)
    note = f"{rest:,} more are not shown. To see all reasons, add --format json." if rest else ""
    if any(total.reason for total in shown):
        yield Table("Reasons", ("Reason", "Failures", "Share", "Downtime h", "Share"), rows, note=note)


@report_table("end")
def by_period(report: Report) -> Iterator[Table]:
    """Yield a table for each entity. A row is named after its period's start, and after its shift if any."""
    parts = report.data.get("periods", ())
    layout = {"month": "%Y-%m", "shift": "%m-%d %H:%M"}.get(str(report.by), "%Y-%m-%d")
    names = [f"{local_time(p['from'], report.zone, layout)} {p.get('shift', '')}".strip() for p in parts]
    unit = str(report.by).capitalize()
    for index, entity in enumerate(report.entities if parts else ()):
        named = list(zip(names, (part["entities"][index] for part in parts), strict=True))
        if "flows" in entity:
            rows = [[name, *_cluster_figures(one)] for name, one in named]
            yield Table(f"{name_of(entity)} by {report.by}", (unit, *_CLUSTER_HEADER), rows)
        if has_own_states(entity):
            rows = [
                [name, *_main_figures(one), hours(one["state_seconds"]["unscheduled_downtime"], "")]
                for name, one in named
            ]
            yield Table(f"{_own_name(entity)} by {report.by}", (unit, *_MAIN_HEADER, "Unscheduled h"), rows)


@report_table(on_page=None)
def corrections(report: Report) -> Iterator[Table]:
    rows = [
        [
            *(str(one.number), names_of([one, *others])),
            one.effect + f" (undone by {one.undone_by})" * bool(one.undone_by),
            one.note,
        ]
        for one, *others in by_number(report.log.corrections)
    ]
    yield Table("Corrections", ("Number", "Entity", "What was changed", "Note"), rows, (1, 2, 3))


def _if_several(report: Report) -> list[Entity]:
    """Return the entities, or none if there is only one. Its list of all figures then has the same values."""
    return report.entities if len(report.entities) > 1 else []


def _own_name(entity: Entity) -> str:
    return name_of(entity) + " (platform)" * ("flows" in entity)


def _main_figures(entity: Entity) -> list[str]:
    return [
        percent(entity["operational_uptime_ratio"], ""),
        number(entity["failures"]),
        *(hours(entity[name], "") for name in (*_MTBF, "mttr_seconds")),
        percent(entity["coverage_ratio"], ""),
    ]


def _cluster_figures(entity: Entity) -> list[str]:
    return [
        percent(entity["cluster_flow_uptime_ratio"], ""),
        number(entity["cluster_failures"]),
        hours(entity["cluster_mtbf_productive_seconds"], ""),
        hours(entity["cluster_mean_failure_time_seconds"], ""),
        number(entity["cluster_module_failures"]),
        hours(entity["cluster_mttr_seconds"], ""),
    ]


def _scores(scored: dict[str, Any]) -> list[str]:
    return [number(scored[name]) for name in ("frpn_severity", "frpn_occurrence", "frpn_detection", "frpn")]
