"""Who is in contact with which entity, and the marks that journal a loss of it (counting rule 15)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from e10agent.e10.events import Event, Kind
from e10agent.history.history import History
from e10agent.sources.contract import LastState


@dataclass(slots=True, eq=False)
class Presence:
    """One party's contact with one entity, as of the last event sent to the journal."""

    tool: str
    module: str
    mes: bool
    source: str = ""
    # The time of its latest event, and when the agent last got one.
    latest: int = 0
    heard: int = 0
    last_state: LastState | None = None
    lost: dict[str, int] = field(default_factory=dict)
    holds: set[str] = field(default_factory=set)

    def lose(self, why: str, time: int) -> list[Event]:
        if why in self.lost:
            return []
        self.lost[why] = max(time, self.latest)
        return [self.mark(Kind.LOST, why, self.lost[why])]

    def regain(self, why: str, time: int) -> list[Event]:
        if why not in self.lost:
            return []
        return [self.mark(Kind.REGAINED, why, max(time, self.lost.pop(why)))]

    def mark(self, kind: Kind, why: str, time: int) -> Event:
        return Event(self.tool, self.module, time, kind=kind, key=why, mes=self.mes)

    def hear(self, event: Event, arrival: int) -> Iterable[Event]:
        """Take note of an event. Gives the marks that must follow it."""
        self.heard = arrival
        self.source = event.source or self.source
        if event.time > self.latest:
            self.latest = event.time
        if (
            event.state
            and event.kind is Kind.STATE
            and (not self.last_state or event.time >= self.last_state.time)
        ):
            self.last_state = LastState(event.time, event.state, event.substate)
        if event.key and event.kind is Kind.HOLD:
            self.holds.add(event.key)
        elif event.key and event.kind is Kind.RELEASE:
            self.holds.discard(event.key)
        return self._return_with(event, arrival) if self.lost and event.state else ()

    def _return_with(self, event: Event, arrival: int) -> list[Event]:
        # A state dated after the loss ends it by itself, but a repeat or a slow clock's would not.
        marks = [mark for why in list(self.lost) for mark in self.regain(why, arrival)]
        if event.kind is Kind.STATE:
            marks[-1] = marks[-1]._replace(state=event.state, substate=event.substate, reason=event.reason)
        return marks


class Presences:
    def __init__(self) -> None:
        self.by_key: dict[tuple[str, str, bool], Presence] = {}
        self.by_tool: dict[str, list[Presence]] = {}

    def __iter__(self) -> Iterator[Presence]:
        return iter(self.by_key.values())

    def add(self, tool: str, module: str, mes: bool) -> Presence:
        presence = self.by_key[tool, module, mes] = Presence(tool, module, mes)
        self.by_tool.setdefault(tool, []).append(presence)
        return presence

    def of(self, tool: str, module: str | None = None) -> list[Presence]:
        return [presence for presence in self.by_tool.get(tool, ()) if module in (None, presence.module)]

    @classmethod
    def recorded_in(cls, history: History) -> "Presences":
        presences = cls()
        for (tool, module), timeline in history.fleet.timelines.items():
            for mes, reported in zip((False, True), timeline.reported_states, strict=True):
                if reported.ruling or timeline.sources[mes]:
                    presence = presences.add(tool, module, mes)
                    presence.source = timeline.sources[mes]
                    presence.latest = presence.heard = timeline.last_time or 0
                    if (plain := reported.plain) and plain.state:
                        presence.last_state = LastState(timeline.last_state_time, plain.state, plain.substate)
                    presence.lost = dict(reported.lost)
                    presence.holds = {key for key in reported.holds if isinstance(key, str)}
        return presences
