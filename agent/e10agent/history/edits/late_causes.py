"""Stores a failure's cause as an amendment, if it is posted as an event after the failure."""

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

# A cause that arrives in order and within this time is stored as an ordinary event.
_ON_TIME = 5 * MINUTE
_NOTE = "The cause was posted as an event"


def backdated(causes: Iterable[Event], history: History, arrival: int) -> list[Event]:
    """Return the causes that arrive late and would change the cause of a stored failure."""
    found: list[Event] = []
    for event in causes:
        timeline = history.fleet.timelines.get(event[:2])
        if timeline is None or event.time < (timeline.compacted_before or 0):
            continue
        failures = timeline.failures
        is_late = event.time < max(timeline.last_time or 0, arrival - _ON_TIME)
        if is_late and failures.open_at(event.time) is not None:
            cause = failures.cause(bisect_right(failures.times, event.time) - 1)
            # An earlier event of the same request may be about to change that cause.
            if cause is not event.cause or any(one[:2] == event[:2] for one in found):
                found.append(event)
    return found


def amend_by_cause(event: Event, config: Config, author: str) -> bool:
    """Store the cause as an amendment. Return False if the caller should store it as an ordinary event.

    That is so if its failure no longer exists, or if it was stored as an event before. An event that is sent
    again changes nothing, so it never overrules a later correction by a person.
    """
    series = f"correction-{sha256(repr((*event[:3], event.id)).encode()).hexdigest()[:32]}"
    with reading(config.database) as connection:
        if copy_key(event) in (
            copy_key(one) for one in Tail.at_end(connection).tool_events(*event[:2]) if one.cause
        ):
            return False
        earlier = [one.id for one in stored_corrections(connection) if one.id.startswith(series)]
    # Without an id, only the last cause is a repeat. So a sender can return to an earlier cause.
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
