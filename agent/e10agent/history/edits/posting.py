"""`correct post`: adds an event or an interval that was never sent."""

from uuid import uuid4

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import UDT
from e10agent.e10.timetable import UNWORKED_SHIFT
from e10agent.errors import UserError
from e10agent.history.edits.amending import amend
from e10agent.history.edits.entity_request import EntityRequest
from e10agent.history.edits.request import NoSuchTarget, Plan, Request
from e10agent.journal.correction import Action
from e10agent.journal.wording import content_of
from e10agent.times import SECOND, format_time


def post(request: Request) -> Plan:
    entity = EntityRequest(request)
    event = entity.event_from(request.fields, entity.time)
    if event.is_bare_cause and entity.end is None:
        return amend(request.with_fields(time=format_time(entity.time)))
    rows, message = [event], f"Posted for {entity.name}: {entity.described(event)}"
    effect = f"Posted {content_of(event)} at {entity.when(entity.time)}"
    failures = entity.timeline.amendments.spans(entity.time, (entity.end or entity.time) + SECOND)
    if entity.end is not None:
        if event.state is None or entity.end <= entity.time:
            raise UserError("`end` needs a state, and an earlier `time` at which that state began")
        # Pages show a failure's end in whole seconds. If the user typed that end, cover the fraction too.
        end = max([entity.end, *(end for _, end in failures if end - end % SECOND == entity.end)])
        # It is stored as a hold, so that the tool's own state applies again afterwards.
        hold = event._replace(kind=Kind.HOLD, key=f"correction-{uuid4()}")
        rows = [hold, Event(*entity.key, end, kind=Kind.RELEASE, key=hold.key, note=hold.note)]
        message, effect = (f"{text}, until {entity.when(entity.end)}" for text in (message, effect))
    elif event.state not in (None, UDT) and any(entity.in_typed_second(start) for start, _ in failures):
        message += "\nThe failure that began then still counts. To remove it, use `correct amend --state`."
    entity.history.fleet.extend(rows)
    (in_force, substate, _), timetable = entity.timeline.status(entity.time), entity.timeline.timetable
    if event.state is UDT and entity.timeline.amendments.is_recast(entity.time):
        raise NoSuchTarget(
            f"this downtime would be part of a failure of {entity.name} that was amended to another state, "
            "so it would not count. Undo that amendment, and post each of the two intervals with its end"
        )
    if timetable and event.state in timetable.idle and substate == UNWORKED_SHIFT:
        message += "\nThat time is outside the tool's `worked_shifts`, so it counts as non_scheduled."
    elif event.state and in_force is not event.state:
        message += (
            f"\nThe state at that time stays {in_force}, because an interval, an alarm or the MES says so. "
            "Void that event, or post this one again with an end."
        )
    return Plan.of_rows(Action.POST, rows, effect, message)
