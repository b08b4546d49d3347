"""Recognises a message that a host has logged twice, and keeps apart events that only look the same.

A host may log one message in two notations, or once as `queued` and again as `written`. Such a copy is left
out. But two wafers may also finish in the same second with equal reports, and both must count.
"""

from typing import NamedTuple

from e10agent.e10.events import Event
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.reports import FORMATTED_REPORT
from e10agent.mapping.resends import checksum
from e10agent.protocols.secs.items import Item, as_list, id_key
from e10agent.protocols.secs.message import Message
from e10agent.times import MINUTE, SECOND

_REMEMBERED = 32
_SOON = 2 * SECOND
_NONE = 0


class _LoggedMessage(NamedTuple):
    """The cursor stores the fields in this order. Most are checksums, to keep it small."""

    seen: int
    # The message's kind and its first two items, which are the same in every notation.
    head: int
    content: int
    # The system bytes and the DATAID, or `_NONE`.
    number: int
    data_id: int
    # How the message and its copies were logged.
    notations: list[int]
    wordings: list[int]


class Copies:
    def __init__(self, memory: Memory, *, has_own_times: bool) -> None:
        """`has_own_times` says that events carry the tool's clock, so a resend has its original's time."""
        self._memory, self._has_own_times = memory, has_own_times
        memory.logged[:] = map(_LoggedMessage._make, memory.logged)
        self._recent: list[_LoggedMessage] = memory.logged
        # How many messages were taken for copies.
        self.count = 0

    def is_copy(self, message: Message, seen: int | None) -> bool:
        recent = self._recent
        dataid, rest = _split(message)
        head = [id_key(item) for item in (dataid, *rest[: 1 if dataid is not None else 2])]
        new = _LoggedMessage(
            seen or (recent[-1].seen if recent else 0),
            checksum(message.kind, head),
            checksum(message.kind, message.item),
            checksum(message.system) if message.system.strip("0x ") else _NONE,
            checksum(head[0]) if head[0] not in ("", "0", "1") else _NONE,
            [message.notation],
            [checksum(message.wording)],
        )
        earliest = new.seen - _SOON
        for old in [one for one in recent[:-1] if one.seen >= earliest] + recent[-1:]:
            if old.head == new.head and self._repeats(new, old, is_timed=seen is not None):
                old.notations[:] = {*old.notations, *new.notations}
                old.wordings[:] = [*old.wordings[-4:], *new.wordings]
                self.count += 1
                return True
        recent.append(new)
        del recent[:-_REMEMBERED]
        return False

    def _repeats(self, new: _LoggedMessage, old: _LoggedMessage, *, is_timed: bool) -> bool:
        """Equal content is not enough. A copy also has the same numbers, or is logged in another way."""
        apart, is_next = abs(new.seen - old.seen), old is self._recent[-1]
        if new.notations[0] not in old.notations:
            return apart <= _SOON
        if new.content != old.content or apart > (MINUTE if is_next else _SOON):
            return False
        if _NONE not in (new.number, old.number):
            if new.number != old.number:
                return False
            # Some logs show the same system bytes throughout.
            if [one.number for one in self._recent].count(new.number) == 1:
                return True
        is_numbered = new.data_id != _NONE and [one.data_id for one in self._recent].count(new.data_id) == 1
        return (
            is_timed and apart <= _SOON and ((is_numbered and is_next) or new.wordings[0] not in old.wordings)
        )

    def reconnected(self) -> None:
        """Forget the numbers, because a message that is sent again on a new connection may have new ones."""
        self._recent.clear()
        for entry in self._memory.counted:
            entry[2] = _NONE

    def with_id_if_alike(self, event: Event, message: Message) -> Event:
        """Give an id to a count that looks like an earlier one. Without it, the core would see a repeat."""
        dataid, rest = _split(message)
        time, counted = event.stamp or event.time, self._memory.counted
        look, reports = checksum(time, event.module, event[3:7], event.rejects), checksum(rest)
        numbers = checksum(dataid, "" if self._has_own_times else message.system)
        alike = [entry for entry in counted if entry[0] == look]
        ordinal = next((n for _, *own, n in alike if own in ([reports, numbers], [reports, _NONE])), None)
        if ordinal is None:
            ordinal = alike[-1][3] + 1 if alike else 0
            counted.append([look, reports, numbers, ordinal])
            del counted[:-_REMEMBERED]
        else:
            self.count += 1
        return event._replace(id=f"{time}-{look:08x}-{ordinal}") if ordinal else event


def _split(message: Message) -> tuple[Item, list[Item]]:
    """Return the DATAID of an event report, and the other items."""
    items = as_list(message.item)[message.kind == FORMATTED_REPORT :]
    return (items[0], items[1:]) if message.kind[0] == 6 and items else (None, items)
