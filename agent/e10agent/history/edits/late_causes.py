"""A failure's cause that is posted as an event after the fact. It is stored as the amendment that it is."""

from bisect import bisect_right
from collections.abc import Iterable
from hashlib import sha256

from e10agent.config.model import Config
from e10agent.e10.events import Event
from e10agent.e10.identity import copy_key
from e10agent.history.edits.corrections import correct
from e10agent.history.edits.request import NoSuchTarget
from e10agent.history.history import History
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading
from e10agent.times import MINUTE, format_time

# A cause that arrives in order, and no later than this, is the tool's own word on its failure.
_ON_TIME = 5 * MINUTE
_NOTE = "The cause was posted as an event"


def backdated(causes: Iterable[Event], history: History, arrival: int) -> list[Event]:
    """Those that come late, and give a stored failure another cause."""
    found: list[Event] = []
    for event in causes:
        timeline = history.fleet.timelines.get(event[:2])
        if timeline is None or event.time < (timeline.compacted_before or 0):
            continue
        failures = timeline.failures
        is_late = event.time < max(timeline.last_time or 0, arrival - _ON_TIME)
        if is_late and failures.open_at(event.time) is not None:
            cause = failures.cause(bisect_right(failures.times, event.time) - 1)
            # An earlier one of the same array may be about to change that cause.
            if cause is not event.cause or any(one[:2] == event[:2] for one in found):
                found.append(event)
    return found


def amend_by_cause(event: Event, config: Config, author: str) -> bool:
    """Gives False if it is to be stored as an event: its failure is gone, or it first came as an event.

    An event that is sent again changes nothing, so it never overrules what a person has said since.
    """
    series = f"correction-{sha256(repr((*event[:3], event.id)).encode()).hexdigest()[:32]}"
    with reading(config.database) as connection:
        if copy_key(event) in (
            copy_key(one) for one in Tail.at_end(connection).tool_events(*event[:2]) if one.cause
        ):
            return False
        earlier = [one.id for one in stored_corrections(connection) if one.id.startswith(series)]
    # With no id, a sender can go back to the cause that it gave before the last.
    if any(name.endswith(f"-{event.cause}") for name in (earlier if event.id else earlier[-1:])):
        return True
    own_id = f"{series}-{len(earlier)}-{event.cause}"
    fields = {
        "tool": event.tool,
        "module": event.module,
        "time": format_time(event.time),
        "cause": event.cause,
    }
    try:
        correct({"action": "amend", "note": event.reason or _NOTE, **fields}, config, author, own_id)
    except NoSuchTarget:
        return False
    return True
