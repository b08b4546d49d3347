from e10agent.e10.events import EntityKey
from e10agent.history.alarms.repair import RepairAlarms, RepairKind
from e10agent.history.history import History


def repair_alarms_of(history: History, key: EntityKey) -> RepairAlarms:
    return RepairKind(history).of(key)
