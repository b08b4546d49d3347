"""Recognises a resent message that has no time or id of its own to be recognised by.

A broker sends a message again when its acknowledgement did not arrive. So each such message's packet id
and checksum are stored in the same transaction as its events, and dropped once a ping has shown that
the broker read the acknowledgement.

MQTT has resent messages come first, marked DUP, under their old packet ids. Brokers differ: aedes leaves
out the mark, RabbitMQ numbers them anew, and NATS sends them late, behind new ones, and numbers them
anew if it was restarted. If it was killed, it may also have forgotten that it sent them, or that they
were acknowledged.
"""

import base64
import zlib
from collections import deque
from collections.abc import Sequence

from e10agent.protocols.mqtt.framing import Message

# Well under the 65,535 packet ids, so that an id's next use is not taken for its last.
MAX_MARKS = 16_384
_ID_BYTES = 2
_MARK_BYTES = 6
_ANY_ID = bytes(_ID_BYTES)


class Redeliveries:
    def __init__(self, text: str = "") -> None:
        try:
            marks = base64.b64decode(text)
        except ValueError:
            marks = b""
        # From earlier connections, oldest first: these may come again.
        self._expected = bytearray(marks)
        # From this connection: the batch being read, and those whose acknowledgements are in doubt.
        self._batch = bytearray()
        self._in_doubt: deque[bytearray] = deque()
        self._is_first = True
        # Whether this connection has brought a message that was never sent before.
        self.has_seen_new = False

    def reconnected(self, *, session_kept: bool) -> None:
        self._expected = bytearray(self._marks() if session_kept else b"")
        self._batch, self._in_doubt = bytearray(), deque()
        self._is_first, self.has_seen_new = True, False

    def begin_batch(self, messages: Sequence[Message], *, has_restarted: bool) -> None:
        """A broker that starts at 1 may have numbered anew. Then only the checksums are left to go by."""
        if self._is_first and (packet_ids := {message.packet_id for message in messages} - {0}):
            self._is_first = False
            if has_restarted or 1 in packet_ids:
                for start in range(0, len(self._expected), _MARK_BYTES):
                    self._expected[start : start + _ID_BYTES] = _ANY_ID

    def is_repeat(self, message: Message, *, may_be_unmarked: bool) -> bool:
        """`may_be_unmarked`: it is in the backlog of a broker that may have forgotten what it had sent."""
        if not message.packet_id:
            return False
        if not self._expected and not message.redelivered:
            self.has_seen_new = True
            return False
        mark = _mark(message)
        if message.redelivered:
            is_repeat = (
                self._take(mark)
                or self._take(_ANY_ID + mark[_ID_BYTES:])
                or any(_find(marks, mark) >= 0 for marks in (self._batch, *self._in_doubt))
            )
        else:
            is_repeat = (not self.has_seen_new and self._take(mark)) or (
                may_be_unmarked and self._take(_ANY_ID + mark[_ID_BYTES:])
            )
        if is_repeat:
            self._batch += mark
        elif not message.redelivered:
            self.has_seen_new = True
            # The id was free, so its last message had been acknowledged.
            self._take(mark[:_ID_BYTES])
        return is_repeat

    def is_late(self, message: Message) -> bool:
        """Whether it is resent out of turn. It is then older than all new messages of this connection."""
        return message.redelivered and self.has_seen_new

    def note(self, message: Message) -> None:
        """Remember a new message."""
        if message.packet_id:
            self._batch += _mark(message)

    def expect_no_more(self) -> None:
        self._expected.clear()

    def end_batch(self) -> bool:
        """True if the batch noted any message. Then call `confirmed` for it in due course."""
        if not self._batch:
            return False
        self._in_doubt.append(self._batch)
        self._batch = bytearray()
        return True

    def confirmed(self) -> None:
        """The broker has read the acknowledgements of the oldest batch."""
        self._in_doubt.popleft()

    def text(self) -> str:
        return base64.b64encode(self._marks()).decode()

    def _marks(self) -> bytes:
        return b"".join([self._expected, *self._in_doubt, self._batch])[-MAX_MARKS * _MARK_BYTES :]

    def _take(self, beginning: bytes) -> bool:
        """Stop expecting the oldest mark that begins so. False if there is none."""
        start = _find(self._expected, beginning)
        if start >= 0:
            del self._expected[start : start + _MARK_BYTES]
        return start >= 0


def _mark(message: Message) -> bytes:
    return (message.packet_id << 32 | zlib.crc32(message.payload, zlib.crc32(message.topic))).to_bytes(
        _MARK_BYTES
    )


def _find(marks: bytearray, beginning: bytes) -> int:
    start = marks.find(beginning)
    while start > 0 and start % _MARK_BYTES:
        start = marks.find(beginning, start + 1)
    return start
