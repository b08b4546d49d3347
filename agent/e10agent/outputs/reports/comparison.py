"""The figures before and after a correction, as a dry run prints them."""

from datetime import tzinfo
from typing import Any

from e10agent.e10.events import entity_name
from e10agent.outputs.document.formats import hours, in_words, local_time, number, percent
from e10agent.outputs.document.model import Table
from e10agent.outputs.document.terminal import blocks_as_text
from e10agent.text import UNDEFINED

_ALWAYS = ("failures", "MTBFp", "MTTR", "operational uptime")
_LINES = (
    ("failures", "failures", number),
    ("productive failures", "productive_failures", number),
    ("equipment failures", "equipment_failures", number),
    ("downtime events", "downtime_events", number),
    ("cycles", "cycles", number),
    ("MTBFp", "mtbf_productive_seconds", hours),
    ("MTTR", "mttr_seconds", hours),
    ("operational uptime", "operational_uptime_ratio", percent),
    ("coverage", "coverage_ratio", percent),
    ("cluster failures", "cluster_failures", number),
    ("cluster MTBFp", "cluster_mtbf_productive_seconds", hours),
)


def comparison_text(entities: list[dict[str, Any]], zone: tzinfo) -> str:
    """Print the result of `figures.comparison.compared`: four main figures, and the others that change."""
    changed = [entity for entity in entities if entity["before"] != entity["after"]]
    return blocks_as_text(_table(entity, zone) for entity in changed) or "No figure changes."


def _table(entity: dict[str, Any], zone: tzinfo) -> Table:
    before, after = (_cells(entity[side], zone) for side in ("before", "after"))
    rows = []
    for label in before or after:
        cells = [side.get(label, UNDEFINED) for side in (before, after)]
        if label in _ALWAYS or (cells[0] != cells[1] and not {*cells} <= {UNDEFINED, "0", "0 h"}):
            rows.append([label, *cells])
    header = ("figure", "before" if before else "(none)", "after" if after else "(gone)")
    return Table(entity_name(entity["tool"], entity["module"] or ""), header, rows)


def _cells(figures: dict[str, Any] | None, zone: tzinfo) -> dict[str, str]:
    if figures is None:
        return {}
    alarms = figures["degradation_alarms"]
    return {
        **{edge: local_time(figures[edge], zone) for edge in ("from", "to")},
        **{label: shown(figures[name]) for label, name, shown in _LINES},
        **{in_words(state): hours(seconds) for state, seconds in figures["state_seconds"].items()},
        "alarms raised": number(len(alarms)),
        "alarms still active": number(sum(alarm["cleared"] is None for alarm in alarms)),
    }
