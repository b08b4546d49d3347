"""Logs each degradation alarm as it is raised and cleared."""

from typing import Any

import structlog

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, entity_name
from e10agent.e10.ledger import Period
from e10agent.history.alarms import Degradation, EntityAlarms, alarms_of
from e10agent.history.history import History

log = structlog.get_logger()


class AlarmLog:
    def __init__(self) -> None:
        self._watched: dict[EntityKey, EntityAlarms] = {}
        self._config: Config | None = None
        self._entities = 0
        self._up: dict[EntityKey, Degradation] = {}

    def check(self, history: History, now: int) -> None:
        """Called twice a second on the history's thread, so it must cost next to nothing when idle."""
        if self._config is not history.config or self._entities != len(history.fleet.timelines):
            self._config, self._entities = history.config, len(history.fleet.timelines)
            self._watched = {key: alarms_of(history, key) for key in history.entities(live=True)}
        for key, alarms in self._watched.items():
            alarm, logged = alarms.active(now), self._up.get(key)
            if logged and (alarm is None or alarm.raised != logged.raised):
                since_then = alarms.during(Period(min(logged.raised, now), now, closed=True))
                if since_then and since_then[0].cleared is not None:
                    log.info("degradation alarm cleared", **_fields(key, since_then[0]))
                    logged = None
                elif alarm is None:
                    why = "late events or new settings no longer bear it out"
                    log.info("degradation alarm withdrawn", entity=entity_name(*key), why=why)
                del self._up[key]
            if alarm:
                if logged is None:
                    log.warning("degradation alarm raised", **_fields(key, alarm))
                self._up[key] = alarm


def _fields(key: EntityKey, alarm: Degradation) -> dict[str, Any]:
    fields = {name: value for name, value in alarm.as_json().items() if value is not None}
    fields |= {name: round(mean, 1) for name, mean in alarm.means.items()}
    fields["reasons"] = {reason.reason: reason.failures for reason in alarm.reasons}
    return {"entity": entity_name(*key), **fields}
