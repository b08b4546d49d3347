"""The catalogue's figures as lines of a table: a label, the clause, the value and its bounds."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from e10agent.figures.report import REPORT_FIGURES
from e10agent.figures.trend import OTHER_MEANS
from e10agent.outputs.document.formats import hours, number, p_value, precise_percent
from e10agent.outputs.reports.content import Entity
from e10agent.text import UNDEFINED

# For each heading, the name and label of its figures. Targets and F-RPN have tables of their own.
LABELS = {
    "Reliability": {
        "mtbf_productive_seconds": "MTBFp",
        "equipment_mtbf_productive_seconds": "E-MTBFp",
        "mtbf_uptime_seconds": "MTBF on uptime",
        "mcbf_cycles": "MCBF",
        "equipment_mcbf_cycles": "E-MCBF",
    },
    "Availability": {
        "operational_uptime_ratio": "Operational uptime",
        "equipment_dependent_uptime_ratio": "Equipment-dependent uptime",
        "supplier_dependent_uptime_ratio": "Supplier-dependent uptime",
        "coverage_ratio": "Coverage",
    },
    "Maintainability": {
        "mttr_seconds": "MTTR",
        "equipment_mttr_seconds": "E-MTTR",
        "mtol_seconds": "MTOL",
        "equipment_dependent_scheduled_downtime_ratio": "Equipment-dependent scheduled downtime",
        "supplier_dependent_scheduled_downtime_ratio": "Supplier-dependent scheduled downtime",
    },
    "Downtime periods, PMs and repairs": {
        "green_to_green_spells": "Downtime periods that ended",
        "green_to_green_median_seconds": "Green-to-green, median",
        "green_to_green_p90_seconds": "Green-to-green, 90th percentile",
        "green_to_green_longest_seconds": "Green-to-green, longest",
        "m_ratio": "M-ratio",
        "pms": "PMs",
        "pm_mean_seconds": "Mean PM length",
        "repair_median_seconds": "Repair time, median",
        "repair_p90_seconds": "Repair time, 90th percentile",
        "repair_longest_seconds": "Repair time, longest",
        "repair_stdev_seconds": "Repair time, standard deviation",
    },
    "Utilization": {
        "operational_utilization_ratio": "Operational utilization",
        "total_utilization_ratio": "Total utilization",
    },
    "Counts": {
        "failures": "Failures",
        "productive_failures": "Productive failures",
        "equipment_failures": "Equipment-related failures",
        "equipment_productive_failures": "Equipment-related productive failures",
        "downtime_events": "Downtime events",
        "cycles": "Cycles",
        "repair_seconds": "Repair time",
        "equipment_repair_seconds": "Equipment-related repair time",
    },
    "Trend and growth": {
        "trend_direction": "Trend of time between failures",
        "trend_reversals": "Reversals",
        "trend_p_value": "p-value",
        "growth_slope": "AMSAA growth slope",
        "growth_fit_accepted": "AMSAA fit",
        "mtbf_instantaneous_seconds": "Instantaneous MTBF",
        "mtbf_to_believe_seconds": "MTBF to use",
    },
    **{
        f"Trend and growth of {mean.label}": {
            f"{mean.prefix}trend_direction": "Trend of time between failures",
            f"{mean.prefix}trend_p_value": "p-value",
            f"{mean.prefix}growth_slope": "AMSAA growth slope",
            f"{mean.stem}_instantaneous_{mean.unit}": f"Instantaneous {mean.label}",
        }
        for mean in OTHER_MEANS
    },
    "Cluster": {
        "cluster_mtbf_productive_seconds": "Cluster MTBFp",
        "cluster_mean_failure_time_seconds": "Mean failure time",
        "cluster_mttr_seconds": "Cluster MTTR",
        "cluster_module_failures_per_second": "Total failure rate",
        "cluster_flow_uptime_ratio": "Flow uptime",
        "cluster_failures": "Cluster failures",
        "cluster_module_failures": "Module failures",
        "cluster_productive_seconds": "Productive time",
        "cluster_unscheduled_downtime_seconds": "Unscheduled downtime",
    },
    "OEE (SEMI E79)": {
        "oee_ratio": "OEE",
        "oee_availability_ratio": "Availability efficiency",
        "oee_operational_ratio": "Operational efficiency",
        "oee_rate_ratio": "Rate efficiency",
        "oee_quality_ratio": "Quality efficiency",
        "oee_implausible": "Ideal cycle time",
    },
}

_DECLARED = {figure.name: figure for figure in REPORT_FIGURES}
_BY_UNIT: dict[str, Callable[[Any], str]] = {
    "seconds": hours,
    "ratio": precise_percent,
    "per_second": lambda rate: f"{number(rate * 3_600_000)} in 1,000 h",
}
# The format of figures whose names end like this. It takes precedence over the unit's format.
_BY_NAME: dict[str, Callable[[Any], str]] = {
    "trend_direction": {1: "rising", 0: "no trend", -1: "falling"}.__getitem__,
    "trend_reversals": lambda reversals: f"{reversals:,.1f}".removesuffix(".0"),
    "trend_p_value": p_value,
    "m_ratio": number,
    "oee_implausible": lambda implausible: "suspect" if implausible else "plausible",
    "growth_fit_accepted": lambda accepted: "accepted" if accepted else "rejected",
}


class Line(NamedTuple):
    label: str
    clause: str
    help: str
    value: str
    # Empty for a figure that has no bounds.
    lower: str
    upper: str

    @property
    def bounds(self) -> str:
        if self.upper == UNDEFINED:
            return "" if self.lower == UNDEFINED else f"over {self.lower}"
        return self.lower and f"{self.lower.removesuffix(' h')} to {self.upper}"


def figure_lines(entity: Entity) -> Iterator[tuple[str, list[Line]]]:
    """Yield each heading with its lines. A heading is left out if none of its figures has a value."""
    for heading, labels in LABELS.items():
        if _repeats(entity, heading):
            continue
        if (heading == "Cluster" or has_own_states(entity)) and any(entity[n] is not None for n in labels):
            yield heading, [_line(entity, name, label) for name, label in labels.items()]


def _repeats(entity: Entity, heading: str) -> bool:
    """If the equipment caused every failure, the trends of E-MTBFp and E-MCBF repeat MTBFp's and MCBF's."""
    counts = {"Trend and growth of E-MTBFp": "productive_failures", "Trend and growth of E-MCBF": "failures"}
    return heading in counts and entity[counts[heading]] == entity[f"equipment_{counts[heading]}"]


def has_own_states(entity: Entity) -> bool:
    """False for a cluster tool whose platform does not report."""
    return "flows" not in entity or bool(entity["coverage_ratio"])


def _line(entity: Entity, name: str, label: str) -> Line:
    figure = _DECLARED[name]
    by_name = (write for ending, write in _BY_NAME.items() if name.endswith(ending))
    write = next(by_name, _BY_UNIT.get(figure.unit, number))
    unit = figure.unit and f"_{figure.unit}"
    names = (name, *(f"{name.removesuffix(unit)}_{side}{unit}" for side in ("lower", "upper")))
    texts = ["" if n not in entity else UNDEFINED if entity[n] is None else write(entity[n]) for n in names]
    if texts[0] == texts[1] == UNDEFINED:
        texts[1:] = "", ""
    return Line(label, figure.clause, figure.help, *texts)
