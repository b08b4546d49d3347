"""What each entity is doing now."""

from collections.abc import Iterator

import numpy as np

from e10agent.e10.events import EntityKey
from e10agent.e10.states import State
from e10agent.e10.sums import Column
from e10agent.e10.timeline import Status
from e10agent.figures.declarations import BY_STATE, Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Row, Rows
from e10agent.history.history import History
from e10agent.times import SECOND

_ONE_HOT = dict(zip(State, np.eye(len(State)), strict=True))


def source_of(history: History, key: EntityKey) -> str:
    """The live source that an entity depends on; empty when it has only been imported or posted."""
    tool = history.config.tools.get(key[0])
    own, mes = history.timeline(key).sources
    if tool and (tool.secs or tool.sml_log):
        return own or key[0]
    return own or (tool.capture.source_name if tool and tool.capture else "") or mes


def _statuses(rows: Rows) -> list[Status]:
    return [row.timeline.status(row.period.end) for row in rows.rows]


def _state(rows: Rows) -> Column:
    return np.array([_ONE_HOT[status.state] for status in rows.shared(_statuses)]).reshape(-1, len(State))


def _since(rows: Rows) -> Column:
    return np.array([status.since for status in rows.shared(_statuses)], dtype=np.float64) / SECOND


def _event_count(row: Row) -> int:
    return row.timeline.event_count


def _info(rows: Rows) -> Iterator[Sample]:
    for index, row in enumerate(rows.rows):
        labels = {"group": rows.config.group_of(row.tool), "source": source_of(rows.history, row.key)}
        yield Sample(index, labels, 1)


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
            "Events stored, repeats excluded.",
            lambda rows: rows.column(_event_count),
            "now",
            type="counter",
        ),
    ),
    series=(Series("entity_info", "", "Always 1. Join on it for an entity's group and source.", _info),),
)
