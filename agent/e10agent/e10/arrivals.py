"""Turns one entity's events, in their arrival order, into its entries.

This is where the arrival order matters. A void marks earlier entries, an amendment is set aside, a repeat
gets the time of its original, and an interval becomes two entries.
"""

from dataclasses import replace

from e10agent.e10.amendments import Amendments
from e10agent.e10.entries import ABSENT, Entries
from e10agent.e10.event_content import CLOSES, OPENS, USER, shared_content
from e10agent.e10.events import Event, Kind
from e10agent.e10.identity import identify, voids
from e10agent.e10.regained import RegainedState
from e10agent.e10.repeats import Repeats

_STATE, _LOST, _REGAINED = Kind.STATE, Kind.LOST, Kind.REGAINED


class Arrivals:
    def __init__(self, entries: Entries, amendments: Amendments) -> None:
        self._entries, self._amendments = entries, amendments
        self._posted = 0
        self.repeats = Repeats()
        self.regained = RegainedState(entries)

    def add(self, event: Event) -> int:
        """Add an event, and return the time at which it counts."""
        kind, time = event.kind, event.time
        if kind is not _STATE:
            if kind is Kind.VOID:
                self._void(event)
                return time
            if kind is Kind.AMEND:
                self._amendments.add(event, self._entries)
                return time
            if kind is _REGAINED or kind is _LOST:
                # A summary is final. A contact event from before its end is moved to that end, so that it
                # still has its effect on the time after the summary.
                event = event._replace(time=(time := max(time, self._entries.compacted_before)))
            if kind is _REGAINED and event.state and not self.regained.needs_its_state():
                event = event._replace(state=None, substate="", reason="")
        content, identity, content_hash = identify(event)
        is_interval = content.kind is OPENS
        if event.id or event.stamp or time <= self.repeats.latest_stamp:
            time, is_repeat = self.repeats.place(event, identity, content_hash)
            if is_repeat and is_interval:
                return time
        if content.said_by is USER and kind in (Kind.HOLD, Kind.RELEASE):
            self._posted += 1
            content = replace(content, posted=self._posted)
        elif content.state:
            (self.regained.note_contact_event if kind is _REGAINED else self.regained.note_state)(
                time, identity
            )
        cycles, counter = event.cycles, event.cycle_count
        self._entries.append(
            time,
            content,
            identity,
            ABSENT if cycles is None else cycles,
            ABSENT if counter is None else counter,
        )
        if is_interval:
            closes = shared_content(CLOSES, content.state, mes=content.mes, between=event.between)
            self._entries.append(max(event.end or 0, time), closes, ~identity, ABSENT, ABSENT)
        return time

    def _void(self, void: Event) -> None:
        """Voided events stay in the entries, marked as void, so that their later repeats are void too."""
        entries = self._entries
        instant, identities, contents = entries.instant(void.time), entries.identities, entries.contents
        targets = {
            identities[index]
            for index in instant
            if contents[index].is_data and voids(void, contents[index].state, identities[index])
        }
        voided = [index for index in instant if identities[index] in targets]
        # The end of an interval has the complement of the interval's identity.
        voided += [identities.index(~identities[index]) for index in voided if contents[index].kind == OPENS]
        for index in voided:
            entries.rewrite(index, replace(contents[index], void=True))
