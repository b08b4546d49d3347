"""The totals of groups and of the fleet, as deploy/prometheus/rules/recording.yml would have recorded them.

A test checks that this module and those rules agree.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from e10agent.config.model import Config
from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, UDT, UNKNOWN, State
from e10agent.e10.sums import Column, ratio
from e10agent.outputs.backfill.past import EntityPast, Labels, Past

# For each sum: the figure that an ordinary tool adds to it, and the figure that a cluster tool adds.
_SUMS = {
    "failures": ("failures", "cluster_failures"),
    "productive_failures": ("productive_failures", "cluster_failures"),
    "downtime_events": ("downtime_events", "cluster_failures"),
    "repair_seconds": ("repair_seconds", "cluster_repair_seconds"),
    "repairs": ("failures", "cluster_module_failures"),
    "lengths_unknown": ("lengths_unknown", "lengths_unknown"),
}


class _Pool:
    """Sums over tools, by name and labels. As in PromQL, a missing value adds nothing."""

    def __init__(self) -> None:
        self.sums: dict[tuple[str, Labels], Column] = {}

    def add(self, name: str, values: Column, **labels: str) -> None:
        key = name, tuple(labels.items())
        self.sums[key] = _added(self.sums[key], values) if key in self.sums else values

    def ratios(self, window: str) -> dict[str, Column]:
        def total(name: str) -> Column:
            return self.sums[f"{name}:sum", (("window", window),)]

        states = {
            dict(labels)["state"]: values
            for (name, labels), values in self.sums.items()
            if name == "state_seconds:sum" and ("window", window) in labels
        }
        known = _added(*(values for state, values in states.items() if state != UNKNOWN))
        downtime = _added(*(values for state, values in states.items() if state in (SDT, UDT)))
        needing_lengths = {
            "mttr_seconds": ratio(total("repair_seconds"), total("repairs")),
            "mtol_seconds": ratio(downtime, total("downtime_events")),
            "operational_uptime": ratio(total("uptime_seconds"), total("operations_seconds")),
            "operational_utilization": ratio(states[PRD], total("operations_seconds")),
        }
        has_lengths = ~(total("lengths_unknown") > 0)
        return {
            "mtbf_productive_seconds": ratio(states[PRD], total("productive_failures")),
            **{name: np.where(has_lengths, column, np.nan) for name, column in needing_lengths.items()},
            "coverage": ratio(known, _added(*states.values())),
        }

    def series(self, level: str, own: Mapping[str, str]) -> Iterator[Past]:
        for (name, labels), values in self.sums.items():
            yield Past(f"{level}:e10_{name}", {**own, **dict(labels)}, values)
            if name == "failures:sum":
                for figure, column in self.ratios(dict(labels)["window"]).items():
                    yield Past(f"{level}:e10_{figure}:ratio", {**own, **dict(labels)}, column)


class RollUps:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._fleet = _Pool()
        self._groups: defaultdict[str, _Pool] = defaultdict(_Pool)

    def add_tool(self, part: EntityPast) -> Past:
        """Call this once for each tool, with any of its entities. Return the series that names its group."""
        tool = part.key[0]
        exists = _added(*part.tool_states.values())
        self._add(tool, "tools:count", exists)
        for state, values in part.tool_states.items():
            self._add(tool, "state:sum", values, state=state)
        return Past("tool:e10_group:info", {"tool": tool, "group": self._config.group_of(tool)}, exists)

    def add_entity(self, entity: EntityPast) -> None:
        tool, module = entity.key
        for window in () if module else self._config.window_lengths:
            is_cluster = not np.isnan(entity.figure("cluster_failures", window="all")).all()
            for name, figures in _SUMS.items():
                self._add(
                    tool, f"{name}:sum", entity.figure(figures[is_cluster], window=window), window=window
                )
            states: dict[str, Column] = {
                state: entity.figure("state_seconds", window=window, state=state) for state in State
            }
            if is_cluster:
                states = _cluster_states(entity, window, states)
                flows = len(self._config.tools[tool].flows) or 1
                uptime = entity.figure("cluster_flow_uptime_seconds", window=window) / flows
                operations = entity.figure("cluster_flow_operations_seconds", window=window) / flows
            else:
                uptime = states[PRD] + states[SBY] + states[ENG]
                operations = uptime + states[SDT] + states[UDT]
            self._add(tool, "uptime_seconds:sum", uptime, window=window)
            self._add(tool, "operations_seconds:sum", operations, window=window)
            for state, values in states.items():
                self._add(tool, "state_seconds:sum", values, window=window, state=state)

    def series(self) -> Iterator[Past]:
        yield from self._fleet.series("fleet", {})
        for group, pool in self._groups.items():
            yield from pool.series("group", {"group": group})

    def _add(self, tool: str, name: str, values: Column, **labels: str) -> None:
        for pool in (self._fleet, self._groups[self._config.group_of(tool)]):
            pool.add(name, values, **labels)


def _cluster_states(entity: EntityPast, window: str, platform: Mapping[str, Column]) -> dict[str, Column]:
    productive, failed, observed = (
        entity.figure(f"cluster_{name}_seconds", window=window)
        for name in ("productive", "unscheduled_downtime", "observed")
    )
    scheduled = _added(*(values for state, values in platform.items() if state != NST))
    return {
        PRD: productive,
        UDT: failed,
        "neutral": observed - productive - failed,
        NST: platform[NST],
        UNKNOWN: np.maximum(scheduled - observed, 0),
    }


def _added(*columns: Column) -> Column:
    return np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))
