"""The figures of cluster tools (E10 Related Information 1). They are given on the tool's own row."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from e10agent.e10 import cluster as totals
from e10agent.e10.cluster import Cluster
from e10agent.e10.flows import ClusterState, FlowState
from e10agent.e10.sums import Column, ratio
from e10agent.figures.declarations import Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Rows
from e10agent.history.clusters import cluster_of
from e10agent.times import SECOND


def _clusters(rows: Rows) -> dict[int, Cluster]:
    """Return the cluster of each row that is a cluster tool, by row index."""
    names = {name for name, tool in rows.config.tools.items() if tool.is_cluster}
    own_rows = {
        index: row.tool for index, row in enumerate(rows.rows) if row.tool in names and not row.module
    }
    by_tool = {tool: cluster_of(rows.history, tool) for tool in set(own_rows.values())}
    return {index: cluster for index, tool in own_rows.items() if (cluster := by_tool[tool])}


class _ClusterSums:
    def __init__(self, rows: Rows) -> None:
        table = np.full((len(rows.rows), totals.FIRST_FLOW + 2), np.nan)
        # By row number and flow: uptime and operations time.
        self.flows: dict[int, dict[str, tuple[float, float]]] = {}
        for index, cluster in rows.shared(_clusters).items():
            row = rows.rows[index]
            # A cluster's window `all` starts with the first event of any module, not only of its platform.
            before = cluster.totals(0 if row.window == "all" else row.period.start)
            within = np.subtract(cluster.totals(row.period.end, row.period.closed), before)
            flows = within[totals.FIRST_FLOW :].reshape(-1, 2)
            table[index] = [*within[: totals.FIRST_FLOW], *flows.sum(axis=0)]
            self.flows[index] = dict(zip(cluster.flows, map(tuple, (flows / SECOND).tolist()), strict=True))
        self.failures = table[:, totals.FAILURES]
        self.module_failures = table[:, totals.MODULE_FAILURES]
        seconds = table / SECOND
        self.productive = seconds[:, totals.PRODUCTIVE]
        self.unscheduled = seconds[:, totals.UNSCHEDULED]
        self.observed = seconds[:, totals.OBSERVED]
        self.repair = seconds[:, totals.REPAIR]
        self.flow_uptime, self.flow_operations = seconds[:, -2], seconds[:, -1]


def _figure(name: str, clause: str, text: str, formula: Callable[[_ClusterSums], Column]) -> Figure[Rows]:
    def of_rows(rows: Rows) -> Column:
        return formula(rows.shared(_ClusterSums))

    return Figure(f"cluster_{name}", "cluster", clause, text, of_rows, whole=name.endswith("failures"))


# fmt: off
_FIGURES = (
    _figure("failures", "R1-6.2", "How often every flow had failed while no module was productive.",
            lambda s: s.failures),
    _figure("module_failures", "R1-3.3", "Failures of all modules and the platform.",
            lambda s: s.module_failures),
    _figure("productive_seconds", "R1-6.1.1", "Time in which some module was productive.",
            lambda s: s.productive),
    _figure("unscheduled_downtime_seconds", "R1-6.1.2",
            "Time in which every flow had failed and no module was productive.", lambda s: s.unscheduled),
    _figure("repair_seconds", "R1-3.2", "Repair time of all modules and the platform.", lambda s: s.repair),
    _figure("observed_seconds", "R1-2.3.1", "Scheduled time in which some module's state was known.",
            lambda s: s.observed),
    _figure("flow_uptime_seconds", "R1-7.3.1", "The sum of all flows' uptime.", lambda s: s.flow_uptime),
    _figure("flow_operations_seconds", "R1-7.3.1", "The sum of all flows' operations time.",
            lambda s: s.flow_operations),
    _figure("mtbf_productive_seconds", "R1-7.2.1", "The cluster's productive time divided by its failures.",
            lambda s: ratio(s.productive, s.failures)),
    _figure("mean_failure_time_seconds", "R1-7.2.2",
            "The cluster's unscheduled downtime divided by its failures.",
            lambda s: ratio(s.unscheduled, s.failures)),
    _figure("mttr_seconds", "R1-3.2", "Module repair time divided by module failures.",
            lambda s: ratio(s.repair, s.module_failures)),
    _figure("module_failures_per_second", "R1-3.1",
            "Total failure rate: module failures divided by observed time.",
            lambda s: ratio(s.module_failures, s.observed)),
    _figure("flow_uptime_ratio", "R1-7.3.1", "All flows' uptime divided by all flows' operations time.",
            lambda s: ratio(s.flow_uptime, s.flow_operations)),
)
# fmt: on


def _flow_uptimes(rows: Rows) -> Iterator[Sample]:
    for index, flows in rows.shared(_ClusterSums).flows.items():
        for flow, (uptime, operations) in flows.items():
            if operations:
                yield Sample(index, {"flow": flow}, uptime / operations)


def _cluster_states(rows: Rows) -> Iterator[Sample]:
    for index, cluster in rows.shared(_clusters).items():
        current = cluster.state(rows.rows[index].period.end)
        yield from (Sample(index, {"state": state}, state is current) for state in ClusterState)


def _flow_states(rows: Rows) -> Iterator[Sample]:
    for index, cluster in rows.shared(_clusters).items():
        for flow, current in cluster.flow_states(rows.rows[index].period.end).items():
            yield from (
                Sample(index, {"flow": flow, "state": state}, state is current) for state in FlowState
            )


def _reported(rows: Rows, tool: str) -> dict[str, bool]:
    return {module: module in rows.history.modules(tool) for module in rows.config.tools[tool].modules}


def _modules_reported(rows: Rows) -> Iterator[Sample]:
    for index in rows.shared(_clusters):
        tool = rows.rows[index].tool
        for module, reported in _reported(rows, tool).items():
            yield Sample(None, {"tool": tool, "module": module}, reported)


def _entity_fields(rows: Rows, index: int) -> dict[str, Any]:
    """The states are those at the period's end."""
    cluster, row = rows.shared(_clusters).get(index), rows.rows[index]
    if cluster is None:
        return {}
    state, states = cluster.closing_states(row.period.end - (not row.period.closed))
    return {
        "cluster_state": state,
        "flows": {
            flow: {
                "state": states[flow],
                "uptime_seconds": uptime,
                "operations_seconds": operations,
                "uptime_ratio": uptime / operations if operations else None,
            }
            for flow, (uptime, operations) in rows.shared(_ClusterSums).flows[index].items()
        },
        "modules_never_reported": [name for name, seen in _reported(rows, row.tool).items() if not seen],
    }


FAMILY = Family(
    _FIGURES,
    (
        Series(
            "cluster_state", "cluster", "1 for the cluster's current state, 0 for the rest.", _cluster_states
        ),
        Series("flow_state", "cluster", "1 for a flow's current state, 0 for the rest.", _flow_states),
        Series(
            "flow_uptime_ratio",
            "cluster",
            "A flow's uptime divided by its operations time.",
            _flow_uptimes,
            True,
        ),
        Series(
            "cluster_module_reported",
            "cluster",
            "For each module in a flow or in the key group: 1 if it has ever reported, otherwise 0.",
            _modules_reported,
        ),
    ),
    _entity_fields,
)
