"""Logs each alarm as it is raised and cleared."""

from typing import Any

import structlog

from e10agent.e10.events import EntityKey, entity_name
from e10agent.e10.ledger import Period
from e10agent.e10.timeline import Timeline, Watch
from e10agent.history.alarms.base import Alarm, Alarms
from e10agent.history.alarms.registry import alarm_kinds
from e10agent.history.history import History

log = structlog.get_logger()


class AlarmLog:
    def __init__(self) -> None:
        self._generation = -1
        self._watched: dict[EntityKey, tuple[Timeline, Watch]] = {}
        self._seen = (-1, -1)
        self._ahead: set[EntityKey] = set()
        # The time at which each active alarm was raised, by entity and kind of alarm.
        self._active: dict[tuple[EntityKey, str], int] = {}

    def check(self, history: History, now: int) -> None:
        """Log what has changed. This runs twice a second, so it must be very quick when nothing has."""
        if self._generation != history.fleet.generation:
            self._generation, before, self._watched = history.fleet.generation, self._watched, {}
            for key in history.entities(live=True):
                timeline = history.timeline(key)
                self._watched[key] = timeline, (watch := history.derived(("log", key), timeline.watch))
                # A watch that comes from a snapshot reports no changes, but this log has not seen its alarms
                # yet.
                if key not in before:
                    watch.note(0)
        watched = self._watched
        # Even with no new event, an alarm can clear, and a failure that was dated in the future can begin.
        due = {key for key, _ in self._active if key in watched}
        due.update(self._ahead & watched.keys())
        if self._seen != (seen := (self._generation, history.fleet.extensions)):
            self._seen = seen
            due.update(key for key, (_, watch) in watched.items() if watch.take() is not None)
        self._ahead = {key for key in due if watched[key][0].last_state_time > now}
        for kind in alarm_kinds(history):
            for key in sorted(kind.alarmed_beside(due) & watched.keys() | due):
                self._follow(key, kind.name, kind.of(key), now)

    def _follow(self, key: EntityKey, kind: str, alarms: Alarms[Any], now: int) -> None:
        raised, logged = alarms.raised(now), self._active.pop((key, kind), None)
        if logged is not None and raised != logged:
            since_then = alarms.during(Period(min(logged, now), now, closed=True))
            if since_then and since_then[0].cleared is not None:
                log.info(f"{kind} alarm cleared", **_fields(key, since_then[0]))
                logged = None
            elif raised is None:
                why = "after late events or new settings, the data no longer supports it"
                log.info(f"{kind} alarm withdrawn", entity=entity_name(*key), why=why)
        if raised is not None:
            if logged is None and (alarm := alarms.active(now)):
                log.warning(f"{kind} alarm raised", **_fields(key, alarm))
            self._active[key, kind] = raised


def _fields(key: EntityKey, alarm: Alarm) -> dict[str, Any]:
    given = {name: value for name, value in alarm.as_json().items() if value is not None}
    fields = {name: round(value, 1) if isinstance(value, float) else value for name, value in given.items()}
    fields["reasons"] = {reason: amount for reason, amount, *_ in map(dict.values, given["reasons"])}
    return {"entity": entity_name(*key), **fields}
