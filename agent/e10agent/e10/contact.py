"""Contact with an entity (counting rule 15), as one table of transitions.

The daemon feeds the table what happens, and stores the *contact events* that the table gives: "lost" and
"regained". A timeline later feeds the table those contact events, in order of time. So a replay is unknown
exactly where the live agent was.

Contact can be lost for several causes at once, such as a broken link and a sender's will. Each cause has a
phase of its own.

For example, a link goes down at 10:00 (OUTAGE), and "lost at 10:00" is stored. At 10:05 the source confirms
that it missed nothing (CONFIRM), so "regained at 10:00" is stored. The two cancel, and no time is unknown.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from e10agent.e10.events import Kind

# The name of the source of posted events.
HTTP = "http"


def link_cause(source: str) -> str:
    """Return the name of the cause for contact that is lost because `source` is down."""
    return f"link {source}"


class Phase(Enum):
    IN_CONTACT = auto()
    LOST = auto()
    # Contact was lost in an outage. The source may still confirm that it missed nothing.
    AWAY = auto()
    # A state has arrived since the outage. The source may still confirm that it missed nothing before that.
    BACK = auto()


class Signal(Enum):
    # A will, a death, silence past `stale_after`, or an answer that contradicts the state.
    LOSE = auto()
    # The cause of the loss is gone, and the last state holds again.
    REGAIN = auto()
    # A state arrives. This signal applies to every cause.
    STATE = auto()
    # The source goes down.
    OUTAGE = auto()
    # The source confirms that it missed nothing.
    CONFIRM = auto()
    # The source can no longer confirm that it missed nothing.
    CLOSE = auto()
    # After a restart: the stored loss at this time is an outage that the source may still confirm.
    REOPEN = auto()


class _Journal(Enum):
    NOTHING = auto()
    LOSS = auto()
    # A loss whose contact event is stored already.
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
    # The times of its "lost" events. A cancellation needs a "regained" event at each of them.
    starts: tuple[int, ...] = ()


class Contact(NamedTuple):
    losses: Mapping[str, Loss] = {}
    is_lost: bool = False
    # When contact was last regained.
    returned: int = 0

    @classmethod
    def lost_since(cls, times: Mapping[str, int]) -> "Contact":
        return cls({cause: Loss(Phase.LOST, (time,)) for cause, time in times.items()}, bool(times))

    def since(self, cause: str) -> int | None:
        return self.losses[cause].starts[0] if cause in self.losses else None

    def after(
        self, signal: Signal, cause: str, time: int, last_event: int = 0
    ) -> tuple["Contact", list[ContactEvent]]:
        """Return the contact after a signal, and the contact events to store.

        A loss is never dated earlier than `last_event`.
        """
        losses, returned, contact_events = dict(self.losses), self.returned, []
        for name in self.losses if signal is Signal.STATE else (cause,):
            phase, starts = losses.pop(name, Loss())
            phase, journal = _TRANSITIONS.get((phase, signal), (phase, _Journal.NOTHING))
            if journal is _Journal.LOSS:
                # A loss that is dated before the last return of contact would end at that return. So a second
                # loss is stored at the time of the return.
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
