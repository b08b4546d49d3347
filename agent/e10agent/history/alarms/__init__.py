"""The alarms, with one file for each kind. `registry.py` says how to add one."""

from e10agent.e10.events import EntityKey
from e10agent.history.alarms.degradation import DegradationAlarms, DegradationKind
from e10agent.history.history import History


def alarms_of(history: History, key: EntityKey) -> DegradationAlarms:
    return DegradationKind(history).of(key)
