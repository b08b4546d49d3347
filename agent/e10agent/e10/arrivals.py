"""Takes one entity's events in their arrival order through small stages, and into its entries."""

from e10agent.e10.entries import ABSENT, Entries
from e10agent.e10.event_content import CLOSES, FILE, LIVE_SOURCE, OPENS, USER, fingerprint, shared_content
from e10agent.e10.events import Event, Kind
from e10agent.e10.repeats import Repeats
from e10agent.e10.returns import Returns
from e10agent.e10.voids import void

_STATE, _LOST, _REGAINED, _VOID = Kind.STATE, Kind.LOST, Kind.REGAINED, Kind.VOID


class Arrivals:
    """Identities are 64-bit hashes. Of numbers alone, `hash` is the same in every process."""

    def __init__(self, entries: Entries) -> None:
        self._entries = entries
        self.repeats = Repeats()
        self.returns = Returns(entries)

    def add(self, event: Event) -> int:
        """Gives its instant."""
        (_, _, time, state, substate, reason, cycles, name, source, kind, key, cause, starting, mes, rejects,
         counter, measurements, end, between, stamp, note, reject_count, _) = event  # fmt: skip
        if kind is not _STATE:
            if kind is _VOID:
                void(self._entries, event)
                return time
            if kind is _REGAINED or kind is _LOST:
                # A summary is final, but a loss of contact that dates from its time still holds after it.
                time = max(time, self._entries.horizon)
            if kind is _REGAINED and state and not self.returns.needs_its_state():
                state, substate, reason = None, "", ""
        is_interval = end is not None and state is not None
        content = shared_content(
            OPENS if is_interval else kind, state, substate, reason, key, cause, starting, mes, rejects,
            None, reject_count, LIVE_SOURCE if source else USER if note else FILE,
        )  # fmt: skip
        cycles, counter = ABSENT if cycles is None else cycles, ABSENT if counter is None else counter
        readings = fingerprint(repr(sorted(measurements.items()))) if measurements else 0
        if name:
            # An interval's id is a ticket's number, so one with other content is the same stop, reworded.
            said = 0 if is_interval else hash((content.digest, cycles, counter, readings))
            identity = fingerprint(name)
        else:
            identity, said = hash((stamp or time, content.digest, cycles, counter, end or 0, readings)), None
        if name or stamp or time <= self.repeats.latest_stamp:
            time, is_repeat = self.repeats.place(identity, time, stamp, said)
            if is_repeat and is_interval:
                return time
        if state:
            (self.returns.note_mark if kind is _REGAINED else self.returns.note_state)(time, identity)
        self._entries.append(time, content, identity, cycles, counter)
        if end is not None and is_interval:
            closes = shared_content(CLOSES, state, mes=mes, between=between)
            self._entries.append(max(end, time), closes, ~identity, ABSENT, ABSENT)
        return time
