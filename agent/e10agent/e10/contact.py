"""Contact with an entity (counting rule 15), as one table of transitions.

The daemon feeds it what happens, and journals the marks that it gives. A timeline feeds it those marks
again, in the order of their times. Each cause of a loss, such as a link or a will, has a phase of its own.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from e10agent.e10.events import Kind

# The name of the source of posted events.
HTTP = "http"


def link_cause(source: str) -> str:
    """The cause of the losses that come from a source's outages."""
    return f"link {source}"


class Phase(Enum):
    IN_CONTACT = auto()
    LOST = auto()
    # Lost in an outage that the source may yet vouch for.
    AWAY = auto()
    # A state has come since, but the gap before it may yet be vouched for.
    BACK = auto()


class Signal(Enum):
    # A will, a death, silence past `stale_after`, or an answer that contradicts the state.
    LOSE = auto()
    # That cause is gone, and the last state holds again.
    REGAIN = auto()
    # A state arrives. It goes to every cause.
    STATE = auto()
    # The source goes down.
    OUTAGE = auto()
    # The source shows that nothing was missed.
    CONFIRM = auto()
    # The source has had its chance to show that.
    CLOSE = auto()
    # After a restart: a loss at this time is that of an outage which has not had that chance.
    REOPEN = auto()


class _Journal(Enum):
    NOTHING = auto()
    LOSS = auto()
    # Its mark is there already.
    EARLIER_LOSS = auto()
    RETURN = auto()
    CANCELLATION = auto()


# A pair that is not listed changes nothing.
# fmt: off
_TRANSITIONS = {
    (Phase.IN_CONTACT, Signal.LOSE):   (Phase.LOST,       _Journal.LOSS),
    (Phase.IN_CONTACT, Signal.OUTAGE): (Phase.AWAY,       _Journal.LOSS),
    (Phase.IN_CONTACT, Signal.REOPEN): (Phase.BACK,       _Journal.EARLIER_LOSS),
    (Phase.LOST,       Signal.REGAIN): (Phase.IN_CONTACT, _Journal.RETURN),
    (Phase.LOST,       Signal.STATE):  (Phase.IN_CONTACT, _Journal.RETURN),
    (Phase.LOST,       Signal.REOPEN): (Phase.AWAY,       _Journal.EARLIER_LOSS),
    (Phase.AWAY,       Signal.REOPEN): (Phase.AWAY,       _Journal.EARLIER_LOSS),
    (Phase.AWAY,       Signal.STATE):  (Phase.BACK,       _Journal.RETURN),
    (Phase.AWAY,       Signal.CONFIRM):  (Phase.IN_CONTACT, _Journal.CANCELLATION),
    (Phase.AWAY,       Signal.CLOSE):  (Phase.LOST,       _Journal.NOTHING),
    (Phase.BACK,       Signal.REOPEN): (Phase.BACK,       _Journal.EARLIER_LOSS),
    (Phase.BACK,       Signal.OUTAGE): (Phase.AWAY,       _Journal.LOSS),
    (Phase.BACK,       Signal.CONFIRM):  (Phase.IN_CONTACT, _Journal.CANCELLATION),
    (Phase.BACK,       Signal.CLOSE):  (Phase.IN_CONTACT, _Journal.NOTHING),
}
# fmt: on


class ContactEvent(NamedTuple):
    kind: Kind
    cause: str
    time: int


class Loss(NamedTuple):
    phase: Phase = Phase.IN_CONTACT
    # The times of its marks, which a cancellation must each undo.
    starts: tuple[int, ...] = ()


class Contact(NamedTuple):
    losses: Mapping[str, Loss] = {}
    is_lost: bool = False
    # The time of the latest return.
    returned: int = 0

    @classmethod
    def lost_since(cls, times: Mapping[str, int]) -> "Contact":
        return cls({cause: Loss(Phase.LOST, (time,)) for cause, time in times.items()}, bool(times))

    def since(self, cause: str) -> int | None:
        return self.losses[cause].starts[0] if cause in self.losses else None

    def after(
        self, signal: Signal, cause: str, time: int, last_event: int = 0
    ) -> tuple["Contact", list[ContactEvent]]:
        """The contact that follows, and the marks to journal. No loss is earlier than `last_event`."""
        losses, returned, contact_events = dict(self.losses), self.returned, []
        for name in self.losses if signal is Signal.STATE else (cause,):
            phase, starts = losses.pop(name, Loss())
            phase, journal = _TRANSITIONS.get((phase, signal), (phase, _Journal.NOTHING))
            if journal is _Journal.LOSS:
                # A loss that is dated back over a return would end there, so it is marked there again.
                start = max(time, last_event)
                new = (start, returned) if start < returned else (start,)
                contact_events += [ContactEvent(Kind.LOST, name, one) for one in new]
                starts = tuple(dict.fromkeys(starts + new))
            elif journal is _Journal.EARLIER_LOSS:
                starts = tuple(sorted({*starts, time}))
            elif journal is _Journal.RETURN:
                returned = max(returned, time, *starts)
                contact_events.append(ContactEvent(Kind.REGAINED, name, returned))
            elif journal is _Journal.CANCELLATION:
                contact_events += [ContactEvent(Kind.REGAINED, name, start) for start in starts]
                returned = max(returned, *starts)
            if phase is not Phase.IN_CONTACT:
                losses[name] = Loss(phase, starts)
        if signal is Signal.REGAIN:
            returned = max(returned, time)
        is_lost = any(loss.phase is not Phase.BACK for loss in losses.values())
        return Contact(losses, is_lost, returned), contact_events


IN_CONTACT = Contact()
