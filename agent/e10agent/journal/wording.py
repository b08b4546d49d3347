"""Describes events in words, for messages."""

from datetime import tzinfo

from e10agent.e10.events import Event, Kind
from e10agent.times import format_time

_NAMES = ("reason", "cause", "cycles", "cycle_count", "rejects", "reject_count", "measurements", "id")


def content_of(event: Event) -> str:
    said = [f"{name} {getattr(event, name)}" for name in _NAMES if getattr(event, name) not in (None, "", 0)]
    state = "/".join(filter(None, (event.state, event.substate)))
    kind = "" if event.kind is Kind.STATE else f"{event.kind} {event.key}"
    return ", ".join(filter(None, (state, kind, *said)))


def described(event: Event, zone: tzinfo) -> str:
    until = "" if event.end is None else f" to {format_time(event.end, zone)}"
    return f"{format_time(event.time, zone)}{until}  {content_of(event)}"
