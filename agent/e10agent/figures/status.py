"""What each entity is doing now."""

from collections.abc import Iterator

import numpy as np

from e10agent.e10.cluster import Cluster
from e10agent.e10.events import EntityKey
from e10agent.e10.flows import ClusterState, FlowState
from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, UDT, UNKNOWN, State
from e10agent.e10.sums import Column
from e10agent.e10.timeline import Status
from e10agent.figures.declarations import BY_STATE, Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Row, Rows
from e10agent.history.clusters import cluster_of
from e10agent.history.history import History
from e10agent.times import SECOND

_ONE_HOT = dict(zip(State, np.eye(len(State)), strict=True))
# A module that is unknown may be productive.
_BEST_FIRST = (PRD, UNKNOWN, ENG, SBY, SDT, UDT, NST)


def source_of(history: History, key: EntityKey) -> str:
    """Return the entity's live source. It is empty if the entity's events were only imported or posted."""
    tool = history.config.tools.get(key[0])
    own, mes = history.timeline(key).sources
    return own or (tool.source_name(key[0]) if tool else "") or mes


def statuses(rows: Rows) -> list[Status]:
    return [row.timeline.status(row.period.end) for row in rows.rows]


def _state(rows: Rows) -> Column:
    return np.array([_ONE_HOT[status.state] for status in rows.shared(statuses)]).reshape(-1, len(State))


def tool_state(history: History, tool: str, time: int) -> State:
    """Return the state of a whole tool.

    A cluster tool has the cluster's state. Any other tool has its own state, or, if only its modules report,
    the best of their states.
    """
    if cluster := cluster_of(history, tool):
        return _cluster_state(cluster, time)
    parts = history.modules(tool)
    if "" in parts and (own := parts[""].status(time)).since is not None:
        return own.state
    states = {status.state for part in parts.values() if (status := part.status(time)).since is not None}
    return next((state for state in _BEST_FIRST if state in states), UNKNOWN)


def _cluster_state(cluster: Cluster, time: int) -> State:
    """Split E10's neutral state into scheduled downtime, engineering and standby, as a person would."""
    state = cluster.state(time)
    if state is not ClusterState.NEUTRAL:
        return State(state)
    flows = set(cluster.flow_states(time).values())
    if FlowState.GENERAL_DOWNTIME in flows and FlowState.UP not in flows:
        return SDT
    return ENG if ENG in cluster.installed(time).values() else SBY


def _tool_states(rows: Rows) -> Iterator[Sample]:
    for tool, time in {row.tool: row.period.end for row in rows.rows}.items():
        current = tool_state(rows.history, tool, time)
        for state in _ONE_HOT:
            yield Sample(None, {"tool": tool, "state": state}, state is current)


def _since(rows: Rows) -> Column:
    return np.array([status.since for status in rows.shared(statuses)], dtype=np.float64) / SECOND


def _event_count(row: Row) -> int:
    return row.timeline.event_count


def info_labels(history: History, key: EntityKey) -> dict[str, str]:
    config = history.config
    own = config.tools[key[0]].labels if key[0] in config.tools else {}
    return {"group": config.group_of(key[0]), "source": source_of(history, key), **own}


def _info(rows: Rows) -> Iterator[Sample]:
    for index, row in enumerate(rows.rows):
        yield Sample(index, info_labels(rows.history, row.key), 1)


FAMILY = Family(
    figures=(
        Figure("state", "", "5", "1 for the current state, 0 for the rest.", _state, "now", by=BY_STATE),
        Figure("state_since_timestamp_seconds", "", "", "When the current state began.", _since, "now"),
        Figure(
            "last_event_timestamp_seconds",
            "",
            "",
            "The time of the latest event.",
            lambda rows: rows.column(lambda row: row.timeline.last_time) / SECOND,
            "now",
        ),
        Figure(
            "events_total",
            "",
            "",
            "The number of stored events, not counting duplicates.",
            lambda rows: rows.column(_event_count),
            "now",
            type="counter",
        ),
    ),
    series=(
        Series("entity_info", "", "Always 1. Join on it for an entity's group, source and labels.", _info),
        Series(
            "tool_state",
            "",
            "1 for the whole tool's state, 0 for the rest. A cluster tool's state comes from its modules.",
            _tool_states,
        ),
    ),
)
