"""A sample is an event whose state is still to be derived from signals.

Because it is an event, a source can date it, order it and confirm it like any other. Its state is `unknown`,
and its readings are in `key`. It never reaches the journal.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import orjson

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import UNKNOWN, Cause
from e10agent.text import text_of

# A sample's `note` says how it came.
RETAINED, RETAINED_UNDATED = "retained", "retained with no time"
# The sample may have been read before.
RESENT = "resent"
# The sample waited in a backlog, and has no time of its own.
UNDATED = "undated"
# The sample answers a poll, so its values may have changed at any time since the last sample.
POLLED = "polled"
MAX_VALUE_LENGTH = 200
# The one signal of a profile that has a minimum duration and no rules: the state that its source gave.
OWN_STATE = "state"

_PREFIX = "\x1esample"
_NO_READING = frozenset(("", "-", "--", "nan", "inf", "-inf", "null", "\\n", "unavailable", "n/a", "#n/a"))

# Each signal's value. It is None if the sender could not read it.
Readings = dict[str, str | None]


class Details(NamedTuple):
    """What goes with a state."""

    substate: str = ""
    cause: Cause | None = None
    starting_production: bool = False


class Sample(NamedTuple):
    """A sample with no `readings` is a loss of contact, and its `reason` is the cause of that loss."""

    time: int
    readings: Readings | None
    reason: str = ""
    note: str = ""
    # For a sample that came after an outage: when the outage began.
    since: int = 0
    details: Details = Details()

    @classmethod
    def of(cls, event: Event, readings: Readings, since: int = 0) -> "Sample":
        details = _details(event.substate, event.cause, event.starting_production)
        return cls(event.time, readings, event.reason, event.note, since, details)


# A file's samples are all in memory at once, so equal details are shared.
_details = lru_cache(1000)(Details)


def as_sample(event: Event, profile: str, values: Mapping[str, object]) -> Event:
    texts = {name: text_of(value, f"signal {name!r}")[:MAX_VALUE_LENGTH] for name, value in values.items()}
    readings = {name: None if text.lower() in _NO_READING else text for name, text in texts.items()}
    return event._replace(state=UNKNOWN, key=_PREFIX + orjson.dumps((profile, readings)).decode())


def is_sample(event: Event) -> bool:
    return event.key.startswith(_PREFIX) and event.kind is Kind.STATE


def content_of(key: str) -> tuple[str, Readings]:
    """The name of the profile, and the readings."""
    profile, readings = orjson.loads(key.removeprefix(_PREFIX))
    return profile, readings


def counts_of(sample: Event) -> list[Event]:
    """Return the sample's counts and measurements as an event, since they do not depend on the rules."""
    if not (sample.has_counts or sample.measurements):
        return []
    stateless = sample._replace(state=None, substate="", reason="", cause=None, starting_production=False)
    return [stateless._replace(key="", note="", origin="")]
