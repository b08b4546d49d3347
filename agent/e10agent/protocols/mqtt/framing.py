"""Cuts a broker's byte stream into packets, without ever holding an oversize one."""

from typing import NamedTuple

PUBLISH = 0x30
# The longest topic, a packet id and the length of the properties.
_LONGEST_HEAD = 2 + 65_535 + 2 + 4
_PROPERTIES_ROOM = 65_536
_KEPT_OF_OVERSIZE = 1024
_EXPIRY = 2


class Message(NamedTuple):
    topic: bytes
    payload: bytes
    # This is zero at QoS 0.
    packet_id: int = 0
    redelivered: bool = False
    retained: bool = False
    # When set, this is the payload's real size, and `payload` is only its beginning.
    oversize: int = 0
    # The seconds until the message expires, if the expiry is its first property. Otherwise zero.
    expiry: int = 0


class Packet(NamedTuple):
    """Any packet but PUBLISH."""

    header: int
    body: bytes


class NotMqtt(Exception):
    """The bytes break the protocol, so nothing more can be read from this connection."""


class Framer:
    def __init__(self, max_payload: int, has_properties: bool) -> None:
        self._max_payload = max_payload
        self._max_packet = max_payload + _LONGEST_HEAD + _PROPERTIES_ROOM
        self._has_properties = has_properties
        self._parts: list[bytes] = []
        self._lacking = 0
        self._oversize: Message | None = None

    def feed(self, data: bytes) -> tuple[list[Message], list[Packet]]:
        """Return the messages and the other packets that `data` completes."""
        messages: list[Message] = []
        packets: list[Packet] = []
        if len(data) < self._lacking:
            self._lacking -= len(data)
            if not self._oversize:
                self._parts.append(data)
            return messages, packets
        if self._oversize:
            messages.append(self._oversize)
            data, self._oversize = data[self._lacking :], None
        elif self._parts:
            data = b"".join([*self._parts, data])
        self._parts, self._lacking = [], 0
        if (used := self._split(data, messages, packets)) < len(data):
            self._parts.append(data[used:])
        return messages, packets

    def _split(self, data: bytes, messages: list[Message], packets: list[Packet]) -> int:
        position, size = 0, len(data)
        while position + 1 < size:
            header, length, start = data[position], data[position + 1], position + 2
            if length > 127:
                length, start = _variable_integer(data, position + 1)
                if length < 0:
                    break
            end = start + length
            is_publish = header & 0xF0 == PUBLISH
            if not is_publish and length > self._max_packet:
                raise NotMqtt(f"a control packet of {length} bytes")
            if end > size:
                needed = end if length <= self._max_packet else start + _LONGEST_HEAD
                if needed > size:
                    self._lacking = needed - size
                    break
                self._oversize, self._lacking = self._message(header, data, start, end), end - size
                return size
            if is_publish:
                messages.append(self._message(header, data, start, end))
            else:
                packets.append(Packet(header, data[start:end]))
            position = end
        return position

    def _message(self, header: int, data: bytes, start: int, end: int) -> Message:
        if header & 4:
            raise NotMqtt("a message with a higher QoS than the agent asked for")
        try:
            at = start + 2 + (data[start] << 8 | data[start + 1])
            topic, packet_id, expiry = data[start + 2 : at], 0, 0
            if header & 2:
                packet_id = data[at] << 8 | data[at + 1]
                at += 2
            if self._has_properties:
                length, at = _variable_integer(data, at) if data[at] else (0, at + 1)
                if length > 4 and data[at] == _EXPIRY:
                    expiry = int.from_bytes(data[at + 1 : at + 5])
                at = at + length if length >= 0 else end + 1
        except IndexError:
            at = end + 1
        if at > end:
            raise NotMqtt("a message shorter than its own header")
        oversize, size = 0, end - at
        if size > self._max_payload or end - start > self._max_packet:
            oversize, end = (
                (size if size > self._max_payload else end - start),
                min(end, at + _KEPT_OF_OVERSIZE),
            )
        return tuple.__new__(
            Message, (topic, data[at:end], packet_id, header & 8 > 0, header & 1 > 0, oversize, expiry)
        )


def _variable_integer(data: bytes, position: int) -> tuple[int, int]:
    """The value and the position after it. The value is -1 while its bytes are incomplete."""
    value = 0
    for count, byte in enumerate(data[position : position + 4]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, position + count + 1
    if position + 4 <= len(data):
        raise NotMqtt("a length of more than four bytes")
    return -1, position
