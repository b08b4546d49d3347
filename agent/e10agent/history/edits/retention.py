"""Folding a tool's old events into summaries that leave `all` figures and the alarms as they were."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import orjson

from e10agent.config.model import Config
from e10agent.e10.events import Event, Kind
from e10agent.e10.failures import ONGOING
from e10agent.e10.ledger import Period
from e10agent.history.alarms import alarms_of
from e10agent.history.clusters import cluster_of
from e10agent.history.history import History
from e10agent.history.peer_alarms import quiet_instants


def fold(config: Config, events: Sequence[Event], cutoff: int) -> Iterator[tuple[list[Event], list[int]]]:
    """Summaries, each lot with the indexes of the `events` that it replaces.

    `events` are all of one tool's, in arrival order. A cluster's modules are folded together.
    """
    layout = config.tools.get(events[0].tool)
    units: dict[str, list[int]] = defaultdict(list)
    for index, event in enumerate(events):
        units["" if layout and layout.is_cluster else event.module].append(index)
    for indexes in units.values():
        own = [events[index] for index in indexes]
        times, horizon = _instants(own), cutoff
        while True:
            old = [n for n, time in enumerate(times) if time < horizon or own[n].kind is Kind.SUMMARY]
            history = History(config, (own[n] for n in old))
            unfinished = min(_unfinished(history, [own[n] for n in old], horizon), default=None)
            if unfinished is None:
                break
            horizon = unfinished
        earlier = [own[n].time for n in old if own[n].kind is Kind.SUMMARY]
        if len(old) > len(earlier) and horizon >= max(earlier, default=0):
            yield list(_summaries(history, horizon)), [indexes[n] for n in old]


def _instants(events: Sequence[Event]) -> list[int]:
    """A repeat goes with its original, whatever its own time: left behind, it would count as new."""
    firsts: dict[object, int] = {}
    times = []
    for event in events:
        content = event.id or (event.stamp or event.time, event[3:7])
        remembered = event.id or event.stamp
        lookup = firsts.setdefault if remembered else firsts.get
        times.append(lookup((event.module, content), event.time))
    return times


def _unfinished(history: History, events: Sequence[Event], horizon: int) -> Iterator[int]:
    """The starts of what reaches the horizon. A failure's cause may yet be given; an interval must end."""
    for event in events:
        if event.end is not None and event.time < horizon <= event.end:
            yield event.time
    for timeline in history.fleet.timelines.values():
        failures = timeline.failures
        if failures.ends and failures.ends[-1] == ONGOING and failures.times[-1] < horizon:
            yield failures.times[-1]


def _summaries(history: History, horizon: int) -> Iterator[Event]:
    for key, timeline in history.fleet.timelines.items():
        # An alarm that a quiet run cleared is dated by the totals of that instant.
        alarms = alarms_of(history, key).during(Period(0, horizon))
        cleared = [alarm.cleared for alarm in alarms if alarm.cleared]
        summary = timeline.summary(horizon, [*cleared, *quiet_instants(history, key, horizon)])
        summary["measurements"] = history.samples.summary(key)
        if cluster := cluster_of(history, key[0]):
            summary["cluster"] = cluster.summary(horizon)
        yield Event(*key, horizon, kind=Kind.SUMMARY, note=orjson.dumps(summary).decode())
