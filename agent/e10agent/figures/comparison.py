"""The main figures of the same entities in two histories, such as before and after a correction."""

from collections.abc import Iterable
from typing import Any

from e10agent.e10.events import EntityKey
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import entities_of
from e10agent.history.history import History
from e10agent.times import format_time

_COMPARED = (
    *("state_seconds", "failures", "productive_failures", "equipment_failures", "downtime_events", "cycles"),
    *("mtbf_productive_seconds", "mttr_seconds", "operational_uptime_ratio", "coverage_ratio"),
    *("cluster_failures", "cluster_mtbf_productive_seconds"),
)


def compared(histories: Iterable[tuple[History, History]]) -> list[dict[str, Any]]:
    """Return JSON data. Each side covers its whole history, and is None if it does not have the entity."""
    found = []
    for pair in histories:
        before, after = map(_figures, pair)
        for tool, module in sorted({*before, *after}):
            sides = {"before": before.get((tool, module)), "after": after.get((tool, module))}
            found.append({"tool": tool, "module": module or None} | sides)
    return found


def _figures(history: History) -> dict[EntityKey, dict[str, Any]]:
    if (period := history.extent()) is None:
        return {}
    keys, edges = history.entities(), {"from": format_time(period.start), "to": format_time(period.end)}
    return {
        key: edges
        | {name: entity[name] for name in _COMPARED}
        | {"degradation_alarms": entity["degradation_alarms"]}
        for key, entity in zip(keys, entities_of(Rows.of_period(history, keys, period)), strict=True)
    }
