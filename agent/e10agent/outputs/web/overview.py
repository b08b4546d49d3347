"""A summary of each entity: its current state, its alarms and its main figures."""

from typing import Any, NamedTuple

from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.e10.states import UDT, UNKNOWN
from e10agent.e10.timeline import Timeline
from e10agent.figures.alarms import active_alarms
from e10agent.figures.capability import measured
from e10agent.figures.entity_periods import Row, Rows
from e10agent.figures.report import REPORT_FIGURES, values_of
from e10agent.figures.status import source_of
from e10agent.history.alarms.base import Alarm
from e10agent.history.clusters import cluster_of
from e10agent.history.incidents import open_trips
from e10agent.times import format_time

# The alert E10FailureStorm uses the same limit.
_STORM_TRIPS = 5
_TARGETS = {"target_mtbf_status": "MTBF", "target_mttr_status": "MTTR", "target_uptime_status": "uptime"}
AT_A_GLANCE = (
    *("operational_uptime_ratio", "coverage_ratio", "failures", "mttr_seconds", "trend_direction"),
    *("mtbf_productive_seconds", "mtbf_productive_lower_seconds", "mtbf_productive_upper_seconds"),
    *("cluster_flow_uptime_ratio", "cluster_mtbf_productive_seconds", "cluster_mttr_seconds"),
    *("cluster_failures", "cluster_module_failures", "frpn", "frpn_high_risk", "oee_ratio", *_TARGETS),
    *("frpn_rank", "frpn_ranked", "frpn_excess_failures", "frpn_excess_downtime", "oee_implausible"),
)


class Overview(NamedTuple):
    key: EntityKey
    period: Period
    group: str
    source: str
    # A cluster tool has the cluster's state, not its platform's.
    cluster: bool
    state: str
    substate: str
    since: int | None
    # The reason of the ongoing failure. For a cluster tool, it is that of the module that failed last.
    reason: str
    # The active alarm of each kind, by the kind's name.
    active: dict[str, Alarm | None]
    # The number of failures in the ongoing incident.
    trips: int
    never_reported: list[str]
    # True if no live source has ever sent an event for the entity.
    never_connected: bool
    lowest_cp: float | None
    lowest_cpk: float | None
    figures: dict[str, Any]

    @property
    def missed(self) -> list[str]:
        return [label for name, label in _TARGETS.items() if self.figures[name] == -1]

    @property
    def is_storm(self) -> bool:
        return self.trips >= _STORM_TRIPS

    @property
    def troubles(self) -> dict[str, bool]:
        """Which problems the entity has, in order from the most serious."""
        return {
            "down": self.state == UDT,
            "alarm": any(self.active.values()),
            "unknown": self.state == UNKNOWN,
            "missed": bool(self.missed),
            "unconnected": self.never_connected,
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "tool": self.key[0],
            "module": self.key[1] or None,
            "state": self.state,
            "since": None if self.since is None else format_time(self.since),
            **{name: getattr(self, name) or None for name in ("substate", "reason", "group", "source")},
            **{f"{kind}_alarm": alarm and alarm.as_json() for kind, alarm in self.active.items()},
            "incident_trips": self.trips,
            "modules_never_reported": self.never_reported,
            "never_connected": self.never_connected,
            "lowest_cp": self.lowest_cp,
            "lowest_cpk": self.lowest_cpk,
            **self.figures,
        }


def overviews(rows: Rows, now: int) -> list[Overview]:
    """The figures are those of each row's period. States and alarms are those of `now`."""
    present = rows
    if any(row.period.end != now for row in rows.rows):
        present = Rows(rows.history, [row._replace(period=Period(now, now, True)) for row in rows.rows])
    columns = {one.name: values_of(one, rows) for one in REPORT_FIGURES if one.name in AT_A_GLANCE}
    return [
        _overview(rows, row, now, alarms, dict(zip(columns, values, strict=True)))
        for row, alarms, values in zip(
            rows.rows, active_alarms(present), zip(*columns.values(), strict=True), strict=True
        )
    ]


def worst_first(overview: Overview) -> tuple[object, ...]:
    """A sort key: by troubles, then by uptime."""
    uptime = overview.figures["cluster_flow_uptime_ratio" if overview.cluster else "operational_uptime_ratio"]
    return (*(not has for has in overview.troubles.values()), 2 if uptime is None else uptime, overview.key)


def _last_to_fail(modules: dict[str, Timeline], now: int) -> tuple[int, str] | None:
    """Return the start and the reason of a cluster's latest ongoing failure, such as "PM1: leak"."""
    each = ((one.failures.open_at(now), name) for name, one in modules.items())
    named = ((found[0], ": ".join(filter(None, (name, found[1])))) for found, name in each if found)
    return max(named, default=None)


def _overview(
    rows: Rows, row: Row, now: int, alarms: dict[str, Alarm | None], figures: dict[str, Any]
) -> Overview:
    history = rows.history
    state: str
    state, substate, since = row.timeline.status(now)
    failure = row.timeline.failures.open_at(now)
    source, silent, parts = source_of(history, row.key), [], [row.timeline]
    if cluster := None if row.module else cluster_of(history, row.tool):
        modules = history.modules(row.tool)
        state, substate, since = cluster.state(now), "", cluster.since(now)
        failure, parts = _last_to_fail(modules, now), list(modules.values())
        silent = [name for name in rows.config.tools[row.tool].modules if name not in modules]
        source = source or max((source_of(history, (row.tool, name)) for name in modules), default="")
    reason = failure[1] if failure and state == UDT else ""
    found = measured(history, row.key, None if row.window == "all" else row.period).values()
    cp = min((one.capability.cp for one in found if one.capability), default=None)
    cpk = min((one.capability.cpk for one in found if one.capability), default=None)
    trips = open_trips(history, row.key, now)
    identity = (row.key, row.period, rows.config.group_of(row.tool), source, cluster is not None)
    is_unconnected = not any(name for part in parts for name in part.sources)
    return Overview(
        *identity, state, substate, since, reason, alarms, trips, silent, is_unconnected, cp, cpk, figures
    )
