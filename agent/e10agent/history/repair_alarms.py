from e10agent.history.alarms.repair import repair_alarms_of

__all__ = ["repair_alarms_of"]
