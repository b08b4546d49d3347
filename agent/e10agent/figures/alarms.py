"""The metrics and report fields of the three alarms, and of storms."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from e10agent.e10.sums import Column
from e10agent.figures.declarations import Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Rows
from e10agent.history.alarm_dates import last_instant
from e10agent.history.alarms import Degradation, alarms_of
from e10agent.history.incidents import open_trips
from e10agent.history.peer_alarms import PeerExcess, Peers
from e10agent.history.repair_alarms import SlowRepair, repair_alarms_of
from e10agent.times import SECOND


class Active(NamedTuple):
    """An entity's alarms that are up."""

    degradation: Degradation | None
    repair: SlowRepair | None
    peer: PeerExcess | None


def _peers(rows: Rows) -> Peers:
    return Peers(rows.history)


def active_alarms(rows: Rows) -> list[Active]:
    """At the end of each row's period."""
    history, peers, found = rows.history, rows.shared(_peers), []
    for row in rows.rows:
        key, time = row.key, last_instant(row.period)
        degradation, repair = (
            alarms_of(history, key).active(time),
            repair_alarms_of(history, key).active(time),
        )
        found.append(Active(degradation, repair, peers.alarms_of(key).active(time)))
    return found


def _is_up(kind: str, text: str) -> Figure[Rows]:
    def formula(rows: Rows) -> Column:
        return np.array(
            [getattr(up, kind) is not None for up in rows.shared(active_alarms)], dtype=np.float64
        )

    return Figure(f"{kind}_alarm", "", "", f"1 while {text}.", formula, "now")


def _while_up(kind: str, name: str, text: str, value_of: Callable[[Any], float | None]) -> Figure[Rows]:
    def formula(rows: Rows) -> Column:
        alarms = (getattr(up, kind) for up in rows.shared(active_alarms))
        return np.array([alarm and value_of(alarm) for alarm in alarms], dtype=np.float64)

    return Figure(f"{kind}_{name}", "", "", f"While the {kind} alarm is up: {text}.", formula, "now")


def _since(kind: str, text: str) -> Figure[Rows]:
    return _while_up(
        kind, "since_timestamp_seconds", f"the time of the first failure {text}", lambda a: a.since / SECOND
    )


def _mean(name: str, text: str) -> Figure[Rows]:
    return _while_up("degradation", name, text, lambda alarm: alarm.means.get(name))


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
        _is_up("degradation", "incidents come faster than they used to"),
        _since("degradation", "that looks degraded"),
        _while_up(
            "degradation", "rate_ratio", "how many times as often incidents come", lambda a: a.rate_ratio
        ),
        _mean("mtbf_before_seconds", "the MTBF before the change, on the alarm's clock"),
        _mean("mtbf_after_seconds", "the MTBF since the change, on the alarm's clock"),
        _mean("mcbf_before_cycles", "the MCBF before the change, if its clock is cycles"),
        _mean("mcbf_after_cycles", "the MCBF since the change, if its clock is cycles"),
        Figure(
            "incident_trips", "", "", "The failures of the incident that is open; 0 with none.", _trips, "now"
        ),
        _is_up("repair", "incidents cost more downtime than they used to"),
        _since("repair", "whose repair looks slow"),
        _while_up(
            "repair",
            "downtime_before_seconds",
            "the mean downtime of an incident before the change",
            lambda alarm: alarm.mean_before / SECOND,
        ),
        _while_up(
            "repair",
            "downtime_after_seconds",
            "the mean downtime of an incident since the change",
            lambda alarm: alarm.mean_after / SECOND,
        ),
        _is_up("peer", "it has incidents more often than its peers"),
        _since("peer", "that looks worse than its peers'"),
        _while_up(
            "peer",
            "rate_ratio",
            "how many times as often as its peers it has incidents",
            lambda a: a.rate_ratio,
        ),
    ),
    series=(
        Series(
            "degradation_reason_failures",
            "",
            "While the degradation alarm is up: failures since the change, for the reasons that grew most.",
            _reason_samples,
        ),
    ),
    entity_fields=_listed,
)
