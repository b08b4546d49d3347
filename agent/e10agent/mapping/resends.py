"""Recognises a message that is sent again, when the message has no time or id of its own.

A sender repeats a message whose acknowledgement did not arrive. If the message has a time or an id, the core
knows the repeat (see `e10/identity.py`). A message with neither is dated by its arrival, so its repeat would
count as a second event. Equal content alone proves nothing: two messages that both say "one more wafer" are
usually two wafers.

The filter keeps two things:

- `recent` has a fingerprint of each of the latest messages, oldest first. MQTT has thousands of these, so it
  keeps them itself, in a packed form.
- The *expected* messages are those of an earlier connection, which may come again on this one.

A message is a resend only if it has the content of a remembered message, and one of these holds:

1. It also has that message's number, so the transport says that they are one message: `is_repeat`.
2. That message is expected, and the protocol gives a sign of a resend, such as MQTT's DUP flag or a unique
   DATAID in GEM. The caller looks for the sign, and then calls `take_expected`.

Invariants:

- An expected message matches only once. If two were expected and three come, the third is new.
- The caller stores the fingerprints in its cursor, in the same transaction as the events. So after a crash,
  a message is remembered exactly if it was counted.

For example, every one of these messages says "one more wafer":

    number 41             new
    number 42             new
    (the connection breaks, and the sender starts its numbers again)
    number 1, flagged     a resend of 41
    number 2, flagged     a resend of 42
    number 3, flagged     new: it was sent before, but it never arrived
    number 3, flagged     a resend, by its number
"""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

NO_NUMBER = -1


class Fingerprint(NamedTuple):
    """What is remembered of a message. Cursors store the fields in this order."""

    # A checksum.
    content: int
    # The sender's own number for the message, which is GEM's DATAID. A resend keeps it.
    data_id: int = NO_NUMBER
    # The transport's number: an MQTT packet id, or SECS system bytes. A new connection may change it.
    number: int = NO_NUMBER


def checksum(*parts: object) -> int:
    """A checksum of plain values. Cursors store it, so it is the same in every process and release."""
    return zlib.crc32(ascii(parts).encode())


class ResendFilter:
    def __init__(self, recent: list[Fingerprint], limit: int | None = None) -> None:
        """The filter changes `recent` in place, and keeps at most `limit` messages in it."""
        self.recent, self._limit = recent, limit
        # The contents that are expected under each number, oldest first. No list is empty.
        self._expected: dict[int, list[int]] = {}

    def remember(self, message: Fingerprint) -> None:
        self.recent.append(message)
        if self._limit:
            del self.recent[: -self._limit]

    def is_repeat(self, message: Fingerprint) -> bool:
        """Whether a recent message has the same content and the same number."""
        return message.number != NO_NUMBER and message in self.recent

    def has_unique_data_id(self, message: Fingerprint) -> bool:
        """Whether exactly one recent message has this DATAID. Some tools give all reports the same one."""
        return message.data_id > 0 and [seen.data_id for seen in self.recent].count(message.data_id) == 1

    def expect(self, messages: Iterable[Fingerprint], *, renumbered: bool = False) -> None:
        """From now on, expect these messages and no others. If `renumbered`, only their contents count."""
        expected: dict[int, list[int]] = {}
        for content, _, number in messages:
            expected.setdefault(NO_NUMBER if renumbered else number, []).append(content)
        self._expected = expected

    @property
    def expects_any(self) -> bool:
        return bool(self._expected)

    def expected(self) -> list[Fingerprint]:
        return [
            Fingerprint(content, NO_NUMBER, number)
            for number, contents in self._expected.items()
            for content in contents
        ]

    def take_expected(self, content: int | None, number: int = NO_NUMBER) -> bool:
        """Stop expecting the oldest message with this content and number. Return False if there is none.

        A `content` of None matches any content. `NO_NUMBER` matches only the renumbered messages.
        """
        contents = self._expected.get(number)
        if not contents or (content is not None and content not in contents):
            return False
        contents.remove(contents[0] if content is None else content)
        if not contents:
            del self._expected[number]
        return True
