"""Remembers what each entity has last reported, and whether it is in contact.

A *reporter* is one side that reports an entity's state: the tool itself, or the MES. An entity has at most
one of each. A reporter keeps its source, its last state, its open holds and its `Contact`.

The history knows the same facts, but it is on another thread and sees an event only after the commit. The
links need them at once, so the reporters are a small copy on the event loop. Two rules keep that copy right:

- Every live event passes through `hear` on its way to the journal.
- Every change of contact goes through `signal`, and the caller stores the contact events that it returns. So
  `recorded_in` can rebuild the reporters from the history after a restart.

For example, a will arrives at 10:00, and `signal(LOSE)` returns "contact lost at 10:00". At 10:05 the tool
sends its old state again, dated 09:00. That event is a repeat and would not end the loss. So `hear` returns
"contact regained at 10:05", which is stored after the event.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from e10agent.e10.contact import IN_CONTACT, Contact, Signal
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.history.history import History
from e10agent.sources.contract import LastState

_STATE = Kind.STATE


@dataclass(slots=True, eq=False)
class Reporter:
    tool: str
    module: str
    mes: bool
    source: str = ""
    # The time of its latest event, and the time at which its last event arrived.
    latest: int = 0
    heard: int = 0
    contact: Contact = IN_CONTACT
    holds: set[str] = field(default_factory=set)
    _state: Event | LastState | None = None
    # The losses of contact from before the agent started: the cause and the time of each.
    _recorded_losses: Sequence[tuple[str, int]] = ()

    @property
    def last_state(self) -> LastState | None:
        last = self._state
        return LastState(last.time, last.state, last.substate) if last and last.state else None

    def signal(self, signal: Signal, cause: str, time: int) -> list[Event]:
        """Update the contact, and return the contact events to store."""
        self.contact, contact_events = self.contact.after(signal, cause, time, self.latest)
        return [
            Event(self.tool, self.module, m.time, kind=m.kind, key=m.cause, mes=self.mes)
            for m in contact_events
        ]

    def reopen(self, cause: str, since: int) -> None:
        """Allow the source to cancel its losses from `since` on, even those that a backlog has ended."""
        recorded = [time for name, time in self._recorded_losses if name == cause]
        for start in (*recorded, self.contact.since(cause)):
            if start is not None and start >= since:
                self.signal(Signal.REOPEN, cause, start)

    def hear(self, event: Event, arrival: int) -> Iterable[Event]:
        """Take note of an event, and return the contact events to store after it."""
        self.heard = arrival
        self.source = event.source or self.source
        if event.time > self.latest:
            self.latest = event.time
        if event.kind is _STATE:
            if event.state and (self._state is None or event.time >= self._state.time):
                self._state = event
        elif event.kind is Kind.HOLD:
            self.holds.add(event.key)
        elif event.kind is Kind.RELEASE:
            self.holds.discard(event.key)
        if not (self.contact.is_lost and event.state):
            return ()
        # A state that is dated after the loss ends it. A repeated state, or one from a slow clock, would not,
        # so store the end of the loss too.
        contact_events = self.signal(Signal.STATE, "", arrival)
        if event.kind is _STATE:
            contact_events[-1] = contact_events[-1]._replace(
                state=event.state, substate=event.substate, reason=event.reason, origin=event.origin
            )
        return contact_events


def signal_all(reporters: Iterable[Reporter], signal: Signal, cause: str, time: int) -> list[Event]:
    return [contact_event for reporter in reporters for contact_event in reporter.signal(signal, cause, time)]


class Reporters:
    def __init__(self) -> None:
        self.by_key: dict[tuple[str, str, bool], Reporter] = {}
        self.by_tool: dict[str, list[Reporter]] = {}
        self._compared = (-1, -1)

    def __iter__(self) -> Iterator[Reporter]:
        return iter(self.by_key.values())

    def add(self, reporter: Reporter) -> Reporter:
        self.by_key[reporter.tool, reporter.module, reporter.mes] = reporter
        self.by_tool.setdefault(reporter.tool, []).append(reporter)
        return reporter

    def of(self, tool: str, module: str | None = None) -> list[Reporter]:
        return [reporter for reporter in self.by_tool.get(tool, ()) if module in (None, reporter.module)]

    def forget(self, entities: Iterable[EntityKey]) -> None:
        for tool, module in entities:
            for reporter in self.of(tool, module):
                del self.by_key[tool, module, reporter.mes]
                self.by_tool[tool].remove(reporter)

    def adopt(self, found: Iterable[Reporter]) -> None:
        for reporter in found:
            if (reporter.tool, reporter.module, reporter.mes) not in self.by_key:
                self.add(reporter)

    def missing_from(self, history: History, now: int) -> list[Reporter]:
        """Return the reporters with a live source that the history has, but that are missing here."""
        compared, self._compared = self._compared, (history.fleet.generation, history.fleet.extensions)
        if compared == self._compared:
            return []
        missing = {
            (*key, bool(mes))
            for key, timeline in history.fleet.timelines.items()
            for mes, source in enumerate(timeline.sources)
            if source and (*key, mes) not in self.by_key
        }
        recorded = self.recorded_in(history, now).by_key if missing else {}
        return [reporter for key, reporter in recorded.items() if key in missing]

    @classmethod
    def recorded_in(cls, history: History, now: int) -> "Reporters":
        """Rebuild the reporters as of `now`. A row dated in the future must not delay a loss of contact."""
        reporters = cls()
        for (tool, module), timeline in history.fleet.timelines.items():
            reported_states, latest = timeline.reported_at(now)
            for mes, reported in zip((False, True), reported_states, strict=True):
                source, plain = timeline.sources[mes], reported.plain
                if reported.ruling or source:
                    holds = {key for key in reported.holds if isinstance(key, str)}
                    time = min(timeline.last_state_time, latest)
                    state = LastState(time, plain.state, plain.substate) if plain and plain.state else None
                    contact, heard = reported.contact, latest
                    if source and 0 < timeline.last_live_time < latest:
                        # A later import or correction does not show contact. An imported file has its own
                        # end, but a correction has none.
                        heard = timeline.last_live_time
                        if not timeline.coverage.ends_from(latest, mes):
                            contact = contact._replace(returned=max(contact.returned, latest))
                    past = (contact, holds, state, timeline.losses(mes))
                    reporters.add(Reporter(tool, module, mes, source, heard, heard, *past))
        return reporters
