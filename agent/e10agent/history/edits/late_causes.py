"""A failure's cause that is posted as an event after the fact. It is stored as the amendment that it is."""

from bisect import bisect_right
from hashlib import sha256

from e10agent.config.model import Config
from e10agent.e10.events import Event, Kind
from e10agent.history.edits.corrections import correct
from e10agent.history.edits.request import NoSuchTarget
from e10agent.history.history import History
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.schema import reading
from e10agent.times import MINUTE, format_time

# A cause that arrives in order, and no later than this, is the tool's own word on its failure.
_ON_TIME = 5 * MINUTE
_NOTE = "The cause was posted as an event"


def is_bare_cause(event: Event) -> bool:
    return event.kind is Kind.STATE and bool(event.cause) and not event._replace(cause=None).says_something


def is_backdated(event: Event, history: History, arrival: int) -> bool:
    """Whether it comes late, and gives a stored failure another cause."""
    timeline = history.fleet.timelines.get(event[:2])
    if timeline is None or event.time < (timeline.horizon or 0):
        return False
    is_late = event.time < max(timeline.last_time or 0, arrival - _ON_TIME)
    failures = timeline.failures
    return (
        is_late
        and failures.open_at(event.time) is not None
        and (failures.cause(bisect_right(failures.times, event.time) - 1) is not event.cause)
    )


def amend_by_cause(event: Event, config: Config, author: str) -> bool:
    """Gives False if its failure is gone by now. An event that is sent again with its id changes nothing."""
    own_id = ""
    if event.id:
        own_id = (
            f"correction-{sha256(repr((*event[:3], event.id, f'{event.cause}')).encode()).hexdigest()[:32]}"
        )
        with reading(config.database) as connection:
            if any(one.id == own_id for one in stored_corrections(connection)):
                return True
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
