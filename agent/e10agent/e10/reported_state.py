"""Decides which state is in force, from what the tool and the MES report, their holds, and lost contact."""

from dataclasses import dataclass, field

from e10agent.e10.contact import IN_CONTACT, Contact, Signal
from e10agent.e10.event_content import (
    CLOSES,
    FILES_END,
    LIVE_SOURCE,
    OPENS,
    RETIRES,
    Content,
    shared_content,
)
from e10agent.e10.events import Kind
from e10agent.e10.states import ENG, NST, PRECEDENCE, SDT, UDT, UNKNOWN

_NOTHING = Content(Kind.STATE, UNKNOWN)
_OVERRIDING = (SDT, UDT, ENG, NST)


@dataclass(slots=True)
class ReportedState:
    """What one reporter, the tool or the MES, has said about an entity.

    `plain` is its latest ordinary state. Any open hold or interval overrides that.
    """

    plain: Content | None = None
    # The open holds by their key, and the open intervals by their identity.
    holds: dict[str | int, Content] = field(default_factory=dict)
    contact: Contact = IN_CONTACT
    # Whether a live source follows the entity. It is None before the first, and False while contact is lost.
    is_live: bool | None = None
    # The open intervals that users have posted, by their key. They do not affect the contact.
    posted: dict[str, Content] = field(default_factory=dict)

    def copy(self) -> "ReportedState":
        return ReportedState(self.plain, dict(self.holds), self.contact, self.is_live, dict(self.posted))

    def apply(self, time: int, content: Content, identity: int) -> None:
        kind = content.kind
        if content.posted and kind == Kind.HOLD:
            self.posted[content.key] = content
            return
        if kind in (Kind.LOST, Kind.VOIDED):
            self.contact, _ = self.contact.after(Signal.LOSE, content.key, time)
            self.is_live = self.is_live and False
        elif kind == FILES_END:
            self._forget_files(content)
        elif kind == RETIRES:
            self.plain, self.holds, self.posted = None, {}, {}
        elif kind == CLOSES:
            if self.holds.pop(~identity, None):
                self.plain = shared_content(Kind.STATE, content.between or UNKNOWN)
        elif kind == Kind.REGAINED:
            self.contact, _ = self.contact.after(Signal.REGAIN, content.key, time)
            self.is_live = None if self.is_live is None else True
        elif kind == Kind.RELEASE:
            self.holds.pop(content.key, None)
            self.posted.pop(content.key, None)
        if content.state and kind != CLOSES:
            if content.said_by == LIVE_SOURCE:
                self.is_live = True
            if self.contact.is_lost:
                self.contact, _ = self.contact.after(Signal.STATE, "", time)
            if kind == OPENS:
                self.holds[identity] = content
            elif kind == Kind.HOLD:
                self.holds.pop(content.key, None)
                self.holds[content.key] = content
            else:
                self.plain = content

    def _forget_files(self, end: Content) -> None:
        """Apply the end of the files. The tool becomes unknown, but the MES only stops overriding
        the tool."""
        had_state = self.ruling is not None
        self.holds = {key: hold for key, hold in self.holds.items() if hold.said_by != end.said_by}
        if end.said_by == LIVE_SOURCE:
            self.is_live = None
        if had_state and not self.is_live:
            self.plain = None if end.mes else _NOTHING

    @property
    def ruling(self) -> Content | None:
        """The reporter's present state. Among holds the strongest state wins, and among equals the latest."""
        if not self.holds:
            return self.plain
        return min(reversed(self.holds.values()), key=lambda hold: PRECEDENCE.index(hold.state))


def in_force(tool: ReportedState, mes: ReportedState) -> Content:
    if tool.posted:
        return max(tool.posted.values(), key=lambda interval: interval.posted)
    reported, content = mes, mes.ruling
    if (content is None or content.state not in _OVERRIDING) and (own := tool.ruling):
        reported, content = tool, own
    return _NOTHING if content is None or reported.contact.is_lost else content
