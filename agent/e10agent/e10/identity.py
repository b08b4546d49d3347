"""The one definition of when two events of an entity are the same event, and of which events a void takes.

The counting, `import` and `correct void` all use it.

- Two events with no id are the same if they have the same content, and the same time by the sender's clock.
- Two events with one id are the same whatever their times, unless the sender has restarted its ids.
  `repeats.py` detects that.
- The source that delivered an event, and the value that its state was mapped from, never matter. So a file
  can repeat an event that came live.

A repeated event is not counted again. It does still set the state: if a tool sends PRD, UDT and PRD with one
timestamp, that is one failure, and the tool ends up productive.

Identities are 64-bit hashes. Python's `hash` is used only on numbers, for which it is the same in every
process.
"""

from e10agent.e10.entries import ABSENT
from e10agent.e10.event_content import FILE, LIVE_SOURCE, OPENS, USER, Content, fingerprint, shared_content
from e10agent.e10.events import Event
from e10agent.e10.states import State


def identify(event: Event) -> tuple[Content, int, int]:
    """Return the event's content, its identity, and a hash of its content with its counts and
    measurements."""
    (_, _, time, state, substate, reason, cycles, name, source, kind, key, cause, starting, mes, rejects,
     counter, measurements, end, _, stamp, note, reject_count, _, _, _, _) = event  # fmt: skip
    content = shared_content(
        kind if end is None or state is None else OPENS, state, substate, reason, key, cause, starting, mes,
        rejects, None, reject_count, LIVE_SOURCE if source else USER if note else FILE,
    )  # fmt: skip
    readings = fingerprint(repr(sorted(measurements.items()))) if measurements else 0
    cycles, counter = ABSENT if cycles is None else cycles, ABSENT if counter is None else counter
    content_hash = hash((content.digest, cycles, counter, end or 0, readings))
    return content, fingerprint(name) if name else hash((stamp or time, content_hash)), content_hash


def copy_key(event: Event) -> int:
    """Return a key that is equal for exact copies of an event.

    An import leaves out exact copies. It refuses an event that has a stored id with another time or content.
    """
    return hash((event[:3], event.between, identify(event)[1:]))


def voids(void: Event, state: State | None, identity: int) -> bool:
    """Whether a void takes an event of its own instant that has this state and this identity."""
    return void.state in (None, state) and (not void.key or identity == fingerprint(void.key))


def voids_event(void: Event, event: Event) -> bool:
    return voids(void, event.state, identify(event)[1])
