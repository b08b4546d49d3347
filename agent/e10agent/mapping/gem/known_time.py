"""Which entities of a tool are known according to a capture, and the contact events that say so.

The contact events are dated by the capture and not by the agent's clock. So a followed capture and a finished
file give the same history.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import UDT, State
from e10agent.mapping.gem.alarms import Holds
from e10agent.mapping.gem.gaps import Gaps, Loss


@dataclass(slots=True)
class Knowledge:
    """This is stored in the capture's cursor."""

    # The modules that are known now, with the time of their last confirmation.
    confirmed: dict[str, int] = field(default_factory=dict)
    lost: dict[str, Loss] = field(default_factory=dict)
    # Each module's last state apart from alarms, if it has had one since the last gap.
    plain: dict[str, State] = field(default_factory=dict)
    # The latest losses for each reason, while they can still be taken back.
    revocable: dict[str, list[Loss]] = field(default_factory=dict)


class KnownTime:
    def __init__(self, gaps: Gaps, knowledge: Knowledge, holds: Holds) -> None:
        self._gaps, self.knowledge, self._holds = gaps, knowledge, holds

    def suspect(self, why: str, since: int, modules: Iterable[str] | None = None) -> list[Event]:
        """Make entities unknown from `since`, or from a later confirmation. `revoke` can take that back."""
        knowledge = self.knowledge
        chosen = [one for one in knowledge.confirmed if modules is None or one in modules]
        losses = knowledge.revocable[why] = [self._lose(module, why, since) for module in chosen]
        return [self._gaps.contact_event(loss, Kind.LOST, loss.time) for loss in losses]

    def revoke(self, why: str) -> list[Event]:
        knowledge = self.knowledge
        losses = knowledge.revocable.pop(why, [])
        for loss in losses:
            if knowledge.lost.get(loss.module) == loss:
                del knowledge.lost[loss.module]
                knowledge.confirmed[loss.module] = loss.time
        return [self._gaps.contact_event(loss, Kind.REGAINED, loss.time) for loss in losses]

    def gap(self, why: str, since: int) -> list[Event]:
        """Make all entities unknown, with no way to revoke it. Any state or alarm may have changed."""
        contact_events = self.suspect(why, since)
        self.knowledge.revocable, self.knowledge.plain = {}, {}
        self._holds.doubted |= self._holds.open
        return contact_events

    def hear(self, events: list[Event], present: int) -> list[Event]:
        """Take the tool's events, and return the contact events that must follow them."""
        knowledge, contact_events = self.knowledge, []
        for event in events:
            module = event.module
            if event.kind is Kind.VOID and module in knowledge.confirmed:
                # Its time was a guess, and the event follows again with a better one.
                knowledge.confirmed[module] = 0
            elif event.state and event.kind in (Kind.STATE, Kind.HOLD):
                loss = knowledge.lost.pop(module, None)
                if loss and event.time < loss.time:
                    # A state normally ends a loss of contact. A slow clock dated this state before the
                    # loss, so end the loss here.
                    contact_events.append(
                        self._gaps.contact_event(loss, Kind.REGAINED, max(present, loss.time))
                    )
                if event.kind is Kind.STATE:
                    knowledge.plain[module] = event.state
                elif module not in knowledge.plain:
                    # When the alarm clears, the state from before the gap must not come back.
                    contact_events.append(self._gaps.unknown_state(module, event.time))
                knowledge.confirmed[module] = max(event.time, knowledge.confirmed.get(module, 0))
        if self._holds.doubted or knowledge.lost:
            touched = {
                event.module: event.time for event in events if event.state or event.kind is Kind.RELEASE
            }
            contact_events += [
                contact_event
                for module, time in touched.items()
                for contact_event in self._check_doubted_alarms(module, time)
            ]
        return contact_events

    def _check_doubted_alarms(self, module: str, time: int) -> list[Event]:
        """An alarm from before a gap may have cleared in it. A state that depends on that is unknown."""
        knowledge, why = self.knowledge, "alarm from before a gap"
        holds = {hold for hold in self._holds.open if hold.module == module}
        is_in_doubt = holds and holds <= self._holds.doubted and knowledge.plain.get(module) is not UDT
        loss = knowledge.lost.get(module)
        if is_in_doubt and module in knowledge.confirmed:
            loss = self._lose(module, why, time)
            return [self._gaps.contact_event(loss, Kind.LOST, loss.time)]
        if not is_in_doubt and loss and loss.why == why and module in knowledge.plain:
            del knowledge.lost[module]
            knowledge.confirmed[module] = time = max(time, loss.time)
            return [self._gaps.contact_event(loss, Kind.REGAINED, time)]
        return []

    def _lose(self, module: str, why: str, since: int) -> Loss:
        knowledge = self.knowledge
        loss = knowledge.lost[module] = Loss(module, max(since, knowledge.confirmed.pop(module)), why)
        return loss
