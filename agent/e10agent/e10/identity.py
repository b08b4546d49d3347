"""When two events of an entity are the same event. The counting, `import` and `correct void` all ask here.

Two events with no id are the same if they have the same time, by the sender's clock, and say the same.
Two events with one id are the same whatever their times, unless the sender has started its ids again, which
`repeats.py` notices. The source that delivered an event, and the word that its state was mapped from, never
matter: a file can repeat an event that came live.

A repeated event is not counted again. It does still set the state: if a tool sends PRD, UDT and PRD with one
timestamp, that is one failure, and the tool ends up productive.

Identities are 64-bit hashes. Of numbers alone, `hash` is the same in every process.
"""

from e10agent.e10.entries import ABSENT
from e10agent.e10.event_content import FILE, LIVE_SOURCE, OPENS, USER, Content, fingerprint, shared_content
from e10agent.e10.events import Event


def identify(event: Event) -> tuple[Content, int, int]:
    """The event's content, its identity, and a hash of all that it says, with its counts and measurements."""
    (_, _, time, state, substate, reason, cycles, name, source, kind, key, cause, starting, mes, rejects,
     counter, measurements, end, _, stamp, note, reject_count, _, _, _, _) = event  # fmt: skip
    content = shared_content(
        kind if end is None or state is None else OPENS, state, substate, reason, key, cause, starting, mes,
        rejects, None, reject_count, LIVE_SOURCE if source else USER if note else FILE,
    )  # fmt: skip
    readings = fingerprint(repr(sorted(measurements.items()))) if measurements else 0
    cycles, counter = ABSENT if cycles is None else cycles, ABSENT if counter is None else counter
    said = hash((content.digest, cycles, counter, end or 0, readings))
    return content, fingerprint(name) if name else hash((stamp or time, said)), said


def copy_key(event: Event) -> int:
    """Equal for exact copies of an event.

    An import leaves those out. It refuses the same event with another time or content, as a contradiction.
    """
    return hash((event[:3], event.between, identify(event)[1:]))
