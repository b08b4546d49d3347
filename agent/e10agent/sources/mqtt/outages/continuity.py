"""Collects the evidence that a broker's queue for the agent lost nothing. It does no I/O.

MQTT does not tell a client what its queue has dropped, so a resumed session proves nothing. The agent
therefore sends empty messages of its own, called markers, through that queue. An outage is confirmed only
if all of these hold:

1. The opening marker arrives. It is the agent's will, so the broker queues it when the connection ends.
   It is the first to go if the queue drops its oldest messages, if messages expire, or if another client
   reads the session.
2. The closing marker arrives. The agent publishes it after the backlog, so it comes last.
3. No message between them is missing. mosquitto gives a message its packet id before it tries to queue it,
   so one that was dropped, that expired or that another client took leaves a gap in the ids. NATS has no
   queue for each client, and refuses a message that it can't store.
4. The broker did not restart, since an older saved copy of the queue can pass the tests above. mosquitto
   publishes its uptime. NATS starts its packet ids at 1 again after a restart, and otherwise only when all
   are acknowledged. So there the agent leaves its last marker, the anchor, unacknowledged. Other brokers
   give no such evidence.

For example, a mosquitto that keeps 3 messages is sent 5 while the agent is away. The agent then reads the
opening marker with id 41, two messages with 42 and 43, and the closing marker with 47. Three are missing.

The evidence is kept in `Memory` until `judged` is called, so it survives a crash in the middle of a backlog.

A pause is a time in which the agent stayed connected and did not keep up. It needs only 2 and 3. With any
other broker, the agent holds its acknowledgements back until the marker comes. That shows that no message
was waiting in the queue.
"""

import re
import secrets
import zlib
from collections.abc import Iterable

from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.mqtt.memory import Memory
from e10agent.times import SECOND

MARKERS = "e10-agent/markers/"
# Only NATS treats the star as a wildcard. It then sends a second copy of each marker, at QoS 0.
NATS_FILTER = f"{MARKERS}*/+"
VERSION, UPTIME = "$SYS/broker/version", "$SYS/broker/uptime"
# A topic with one of these prefixes never carries a tool's message. It may be meant for another agent.
OWN_TOPICS = (MARKERS.encode(), VERSION.encode(), UPTIME.encode())
MOSQUITTO, NATS = "mosquitto", "nats"

# This stands for the will of a connection that had none, so it never arrives.
_NO_WILL = "none"
_LAST_ID = 65_535
# Some versions of mosquitto let the uptime expire after this many seconds. The time left shows its age.
_UPTIME_EXPIRY = 60
# How long the agent waits for a newer uptime. mosquitto renews it every 11 s, and its age grows every second.
_RENEWAL, _ROUNDING = 12 * SECOND, 12 * SECOND // 10
_SECONDS = re.compile(rb"(\d{1,12}) seconds")


class Continuity:
    def __init__(self, memory: Memory, client_id: str, last_id: int) -> None:
        self._memory = memory
        self._prefix = f"{MARKERS}{zlib.crc32(client_id.encode()):08x}/"
        self.filter = f"{self._prefix}+"
        # The packet id of the session's latest message, or 0 if that is not known.
        self.last_id = last_id
        self._follows_retained = self._may_wrap = False
        self._marker = b""
        self.has_marker = False
        # The anchor's packet id, once it has come on this connection.
        self._anchor_id = 0
        # Whether this connection resumed a session, and its outage is still to be judged.
        self._is_resuming = False
        # Whether the packet ids have started again, or may have done so unseen.
        self.is_renumbered = False
        self._restart_by_uptime: bool | None = None
        # The broker has been running since this time or longer. None if it does not say.
        self.started_by: int | None = None
        self._outage_start = 0
        self._undecided_until: int | None = None

    def new_topic(self) -> str:
        """Return the topic for one marker. A marker has an empty payload."""
        return self._prefix + secrets.token_hex(6)

    def connected(self, will: str | None, outage_start: int | None, *, session_kept: bool) -> None:
        memory = self._memory
        if not session_kept:
            memory.broker, memory.anchor, memory.wills, self.last_id = "", "", [], 0
        elif memory.broker == MOSQUITTO and self.last_id and memory.wills:
            # The ids cover the start of this outage. mosquitto sends no will if it had not noticed the loss.
            memory.wills.pop()
        memory.wills = [*memory.wills[-20:], will or _NO_WILL]
        self._is_resuming, self._restart_by_uptime = session_kept, None
        self.is_renumbered, self._anchor_id = memory.may_be_renumbered, 0
        # This stays set until the first id is read. If that id is 1, it stays set until the outage is judged.
        memory.may_be_renumbered = True
        memory.changed()
        self._outage_start, self._undecided_until, self.started_by = outage_start or 0, None, None
        self._may_wrap, self._follows_retained = self.last_id > _LAST_ID // 2, False
        self.expect_marker("")

    def expect_marker(self, topic: str) -> None:
        self._marker, self.has_marker = topic.encode(), False

    @property
    def has_opening_markers(self) -> bool:
        """Whether only the will of the present connection is still to come."""
        return len(self._memory.wills) <= 1

    @property
    def has_restarted(self) -> bool | None:
        """Whether the broker restarted in this outage. None while there is no evidence either way."""
        if not self._is_resuming:
            return False
        return self.is_renumbered if self._memory.broker == NATS else self._restart_by_uptime

    def judged(self) -> None:
        self._memory.wills, self._is_resuming = self._memory.wills[-1:], False
        self._memory.may_be_renumbered = False

    def follows_a_gap(self, message: Message) -> bool:
        """Take note of a message at QoS 1, and say whether its packet id shows that others are missing."""
        memory, packet_id = self._memory, message.packet_id
        is_next = packet_id == self.last_id % _LAST_ID + 1 or not self.last_id
        self._may_wrap |= packet_id > _LAST_ID // 2
        self.is_renumbered |= packet_id == 1 and not self._may_wrap
        if memory.may_be_renumbered != (self.is_renumbered and self._is_resuming):
            memory.may_be_renumbered = not memory.may_be_renumbered
            memory.changed()
        if message.redelivered and not is_next:
            return False
        # A subscription can bring more retained messages than the queue holds. That loses no event.
        is_gap = not (is_next or self._follows_retained)
        self.last_id, self._follows_retained = packet_id, message.retained
        # A backlog can begin before the kind of broker is known, and the broker may be mosquitto.
        return is_gap and (memory.broker == MOSQUITTO or (not memory.broker and self._is_resuming))

    def read(self, message: Message, arrival: int) -> None:
        """Read a message on one of `OWN_TOPICS`."""
        memory, topic = self._memory, message.topic.decode(errors="replace")
        if topic in memory.wills[:-1]:
            memory.wills.remove(topic)
            memory.changed()
        elif message.topic == self._marker and message.packet_id:
            self.has_marker = True
            if memory.broker == NATS:
                memory.anchor = topic
                memory.changed()
        elif message.topic == self._marker and not memory.broker:
            memory.broker = NATS
            memory.changed()
        elif topic == VERSION and message.payload.startswith(b"mosquitto version") and not memory.broker:
            memory.broker = MOSQUITTO
            memory.changed()
        elif topic == UPTIME and message.retained and (seconds := _SECONDS.fullmatch(message.payload)):
            self._read_uptime(int(seconds[1]), message.expiry, arrival)

    def to_acknowledge(self, messages: Iterable[Message]) -> list[int]:
        """Return the packet ids to acknowledge. A new anchor is left out, and the old anchor is added."""
        anchor, packet_ids = self._memory.anchor.encode(), []
        for message in messages:
            if message.topic != anchor:
                packet_ids.append(message.packet_id)
            elif message.packet_id not in (0, self._anchor_id):
                packet_ids.append(self._anchor_id)
                self._anchor_id = message.packet_id
        return [packet_id for packet_id in packet_ids if packet_id]

    @property
    def needs_another_marker(self) -> bool:
        """An anchor with the id 1 would look like a restart when it is sent again."""
        return self._anchor_id == 1

    @property
    def awaits_uptime(self) -> bool:
        """Whether the uptime was too old to decide by, so that it must be asked for again."""
        return self.has_restarted is None and self._undecided_until is not None

    def _read_uptime(self, seconds: int, expiry: int, arrival: int) -> None:
        memory = self._memory
        if memory.broker != MOSQUITTO:
            return
        age = _UPTIME_EXPIRY - expiry if 0 < expiry <= _UPTIME_EXPIRY else 0
        # The uptime and its age are both differences of whole seconds, so each can be almost 1 s too long.
        started_by = arrival - (max(seconds - 1, 0) + max(age - 1, 0)) * SECOND
        self.started_by = min(started_by, self.started_by or started_by)
        if self.has_restarted is None:
            is_renewed = self._undecided_until is not None and seconds != memory.uptime
            self._undecided_until = self._undecided_until or arrival + (_ROUNDING if expiry else _RENEWAL)
            if seconds >= memory.uptime and self.started_by <= self._outage_start:
                self._restart_by_uptime = False
            elif seconds < memory.uptime or is_renewed or arrival > self._undecided_until:
                self._restart_by_uptime = True
        if seconds != memory.uptime:
            memory.uptime = seconds
            memory.changed()
