"""The metrics and report fields of the three alarms, and of storms."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from e10agent.e10.sums import Column
from e10agent.figures.declarations import Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Rows
from e10agent.history.alarms.base import last_instant
from e10agent.history.alarms.degradation import Degradation, alarms_of
from e10agent.history.alarms.peer import PeerExcess, Peers
from e10agent.history.alarms.repair import SlowRepair, repair_alarms_of
from e10agent.history.incidents import open_trips
from e10agent.times import SECOND


class Active(NamedTuple):
    """An entity's active alarms."""

    degradation: Degradation | None
    repair: SlowRepair | None
    peer: PeerExcess | None


def _peers(rows: Rows) -> Peers:
    return Peers(rows.history)


def active_alarms(rows: Rows) -> list[Active]:
    """Return the alarms that are active at the end of each row's period."""
    history, peers, found = rows.history, rows.shared(_peers), []
    for row in rows.rows:
        key, time = row.key, last_instant(row.period)
        degradation, repair = (
            alarms_of(history, key).active(time),
            repair_alarms_of(history, key).active(time),
        )
        found.append(Active(degradation, repair, peers.alarms_of(key).active(time)))
    return found


def _is_active(kind: str, text: str) -> Figure[Rows]:
    def formula(rows: Rows) -> Column:
        return np.array(
            [getattr(up, kind) is not None for up in rows.shared(active_alarms)], dtype=np.float64
        )

    return Figure(f"{kind}_alarm", "", "", f"1 while {text}.", formula, "now")


def _while_active(kind: str, name: str, text: str, value_of: Callable[[Any], float | None]) -> Figure[Rows]:
    def formula(rows: Rows) -> Column:
        alarms = (getattr(up, kind) for up in rows.shared(active_alarms))
        return np.array([alarm and value_of(alarm) for alarm in alarms], dtype=np.float64)

    return Figure(f"{kind}_{name}", "", "", f"While the {kind} alarm is active: {text}.", formula, "now")


def _since(kind: str, text: str) -> Figure[Rows]:
    return _while_active(
        kind, "since_timestamp_seconds", f"the time of the first failure {text}", lambda a: a.since / SECOND
    )


def _mean(name: str, text: str) -> Figure[Rows]:
    return _while_active("degradation", name, text, lambda alarm: alarm.means.get(name))


def _trips(rows: Rows) -> Column:
    return rows.column(lambda row: open_trips(rows.history, row.key, last_instant(row.period)))


def _reason_samples(rows: Rows) -> Iterator[Sample]:
    for index, up in enumerate(rows.shared(active_alarms)):
        for reason in up.degradation.reasons if up.degradation else ():
            yield Sample(index, {"reason": reason.reason}, reason.failures)


def _listed(rows: Rows, index: int) -> dict[str, Any]:
    key, period = rows.rows[index].key, rows.rows[index].period
    return {
        "degradation_alarms": [one.as_json() for one in alarms_of(rows.history, key).during(period)],
        "repair_alarms": [one.as_json() for one in repair_alarms_of(rows.history, key).during(period)],
        "peer_alarms": [one.as_json() for one in rows.shared(_peers).alarms_of(key).during(period)],
    }


FAMILY = Family(
    figures=(
        _is_active("degradation", "the entity has incidents more often than it had before"),
        _since("degradation", "after the failure rate rose"),
        _while_active(
            "degradation",
            "rate_ratio",
            "the incident rate since the change, divided by the rate before it",
            lambda a: a.rate_ratio,
        ),
        _mean(
            "mtbf_before_seconds",
            "the MTBF before the change, in productive time or uptime as `alarm.clock` says",
        ),
        _mean(
            "mtbf_after_seconds",
            "the MTBF since the change, in productive time or uptime as `alarm.clock` says",
        ),
        _mean("mcbf_before_cycles", "the MCBF before the change, if `alarm.clock` is `cycles`"),
        _mean("mcbf_after_cycles", "the MCBF since the change, if `alarm.clock` is `cycles`"),
        Figure(
            "incident_trips",
            "",
            "",
            "The number of failures in the ongoing incident, or 0 if there is none.",
            _trips,
            "now",
        ),
        _is_active("repair", "the entity's incidents cause more downtime than they did before"),
        _since("repair", "after repairs became slower"),
        _while_active(
            "repair",
            "downtime_before_seconds",
            "the mean downtime of an incident before the change",
            lambda alarm: alarm.mean_before / SECOND,
        ),
        _while_active(
            "repair",
            "downtime_after_seconds",
            "the mean downtime of an incident since the change",
            lambda alarm: alarm.mean_after / SECOND,
        ),
        _is_active("peer", "the entity has incidents more often than its peers"),
        _since("peer", "after the entity became worse than its peers"),
        _while_active(
            "peer",
            "rate_ratio",
            "the entity's incident rate divided by that of its peers",
            lambda a: a.rate_ratio,
        ),
    ),
    series=(
        Series(
            "degradation_reason_failures",
            "",
            "While the degradation alarm is active: "
            "failures since the change, for the reasons that grew most.",
            _reason_samples,
        ),
    ),
    entity_fields=_listed,
)
