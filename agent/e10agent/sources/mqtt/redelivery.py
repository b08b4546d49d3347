"""MQTT's signs of a resent message, for the filter in `mapping/resends.py`.

A message is remembered until a ping has shown that the broker read its acknowledgement.

MQTT says that resent messages come first, with the DUP flag and their old packet ids. Brokers differ: aedes
leaves out the flag, and RabbitMQ gives new ids. NATS resends late, behind new messages, and gives new ids
after a restart. If NATS was killed, it may also have forgotten what it had sent and what was acknowledged.
"""

import base64
import struct
import zlib
from collections import deque
from collections.abc import Iterable, Sequence

from e10agent.mapping.resends import NO_NUMBER, Fingerprint, ResendFilter
from e10agent.protocols.mqtt.framing import Message

# Well under the 65,535 packet ids, so that an id's next use is not mistaken for its last.
_MOST_STORED = 16_384
# A packet id, or 0 if the message was renumbered, and a checksum.
_STORED = struct.Struct(">HI")


class Redeliveries:
    def __init__(self, text: str = "") -> None:
        self._filter = ResendFilter([])
        # The messages in their stored form, since packing thousands for each save would be slow: the filter's
        # expected ones (None after a change), the batches that await `confirmed`, and the open batch.
        self._packed_expected: bytes | None = None
        self._unconfirmed: deque[bytearray] = deque()
        self._batch = bytearray()
        self._expect(_unpack(text))
        self._awaits_first_id = True
        # Whether this connection has brought a message that was never sent before.
        self._has_seen_new = False

    def reconnected(self, *, session_kept: bool) -> None:
        self._expect(_unpack(self.text()) if session_kept else ())
        self._unconfirmed, self._batch = deque(), bytearray()
        self._awaits_first_id, self._has_seen_new = True, False

    def begin_batch(self, messages: Sequence[Message], *, has_restarted: bool) -> None:
        """If a connection's packet ids start at 1, the broker may have renumbered what it resends."""
        if self._awaits_first_id and (packet_ids := {message.packet_id for message in messages} - {0}):
            self._awaits_first_id = False
            if has_restarted or 1 in packet_ids:
                self._expect(self._filter.expected(), renumbered=True)

    def is_repeat(self, message: Message, *, may_lack_flag: bool) -> bool:
        """`may_lack_flag` is for the backlog of a broker that may have forgotten what it had sent."""
        if not message.packet_id:
            return False
        is_flagged = message.redelivered
        if is_flagged or self._filter.expects_any:
            content, number = _checksum(message), message.packet_id
            if (
                ((is_flagged or not self._has_seen_new) and self._take(content, number))
                or ((is_flagged or may_lack_flag) and self._take(content, NO_NUMBER))
                or (is_flagged and (number, content) in _STORED.iter_unpack(self._unconfirmed_messages()))
            ):
                self.remember(message)
                return True
            if not is_flagged:
                # The id was free, so its last message had been acknowledged.
                self._take(None, number)
        self._has_seen_new |= not is_flagged
        return False

    def is_late(self, message: Message) -> bool:
        """Whether the message is resent behind new ones. It is then older than all of those."""
        return message.redelivered and self._has_seen_new

    def remember(self, message: Message) -> None:
        if message.packet_id:
            self._batch += _STORED.pack(message.packet_id, _checksum(message))

    def expect_no_more(self) -> None:
        self._expect(())

    def end_batch(self) -> bool:
        """Return True if the batch left anything to remember. The caller must then call `confirmed` later."""
        if not self._batch:
            return False
        self._unconfirmed.append(self._batch)
        self._batch = bytearray()
        return True

    def confirmed(self) -> None:
        """The broker has read the acknowledgements of the oldest batch, so it will not resend that batch."""
        self._unconfirmed.popleft()

    def text(self) -> str:
        if self._packed_expected is None:
            self._packed_expected = b"".join(map(_pack, self._filter.expected()))
        packed = self._packed_expected + self._unconfirmed_messages()
        return base64.b64encode(packed[-_MOST_STORED * _STORED.size :]).decode()

    def _unconfirmed_messages(self) -> bytes:
        return b"".join([*self._unconfirmed, self._batch])

    def _expect(self, messages: Iterable[Fingerprint], *, renumbered: bool = False) -> None:
        self._filter.expect(messages, renumbered=renumbered)
        self._packed_expected = None

    def _take(self, content: int | None, number: int) -> bool:
        if was_expected := self._filter.take_expected(content, number):
            self._packed_expected = None
        return was_expected


def _checksum(message: Message) -> int:
    return zlib.crc32(message.payload, zlib.crc32(message.topic))


def _pack(seen: Fingerprint) -> bytes:
    return _STORED.pack(max(seen.number, 0), seen.content)


def _unpack(text: str) -> list[Fingerprint]:
    try:
        stored = _STORED.iter_unpack(base64.b64decode(text))
    except (ValueError, struct.error):
        return []
    return [Fingerprint(content, NO_NUMBER, number or NO_NUMBER) for number, content in stored]
