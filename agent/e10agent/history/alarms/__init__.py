"""The alarms, with one file for each kind. `registry.py` says how to add one."""

from e10agent.history.alarms.degradation import alarms_of

__all__ = ["alarms_of"]
