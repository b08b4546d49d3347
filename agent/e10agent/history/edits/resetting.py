"""`correct reset-alarm`: clears an entity's alarms, and starts a new baseline."""

from e10agent.e10.events import Event, Kind
from e10agent.history.alarms.registry import alarm_kinds
from e10agent.history.edits.entity_request import EntityRequest
from e10agent.history.edits.request import Plan, Request
from e10agent.journal.correction import Action


def reset_alarm(request: Request) -> Plan:
    entity = EntityRequest(request)
    message = f"The alarm of {entity.name} starts a new baseline at {entity.when(entity.time)}"
    # For several tools this check is skipped, since it reads every peer's history again for each tool.
    message += ", and is cleared" * (not request.is_of_several and _has_alarm(entity))
    reset = Event(*entity.key, entity.time, kind=Kind.BASELINE, note=request.note)
    return Plan.of_rows(
        Action.RESET_ALARM, [reset], f"Reset the alarm's baseline at {entity.when(entity.time)}", message
    )


def _has_alarm(entity: EntityRequest) -> bool:
    history, key = entity.history, entity.key
    tail, group_of = entity.request.tail, entity.request.config.group_of
    for tool in tail.tools() if group_of(key[0]) else ():
        if tool != key[0] and group_of(tool) == group_of(key[0]):
            history.fleet.extend(tail.tool_events(tool))
    return any(kind.of(key).active(entity.time) for kind in alarm_kinds(history))
