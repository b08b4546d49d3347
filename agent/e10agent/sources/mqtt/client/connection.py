"""One connection to a broker. This is the only file that reaches into aiomqtt and its paho client.

aiomqtt 2 acknowledges on receipt, hides the session-present flag, reads a packet of any size into
memory and can't be told to stop reading. So here the socket is read in blocks and PUBLISH packets
are taken out before paho sees them. Connecting, TLS and all other packets stay with the libraries.
"""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from e10agent.config.mqtt import Broker
from e10agent.protocols.mqtt.framing import Framer, Message, NotMqtt, Packet
from e10agent.sources.mqtt.tls import tls_context
from e10agent.times import SECOND

BLOCK_BYTES = 65_536
RECEIVE_MAXIMUM = 4000
NEVER_EXPIRES = 0xFFFF_FFFF
PINGS_PER_KEEPALIVE = 4
# The answer to a subscription queues behind the backlog.
SUBSCRIBE_SECONDS = 300
# AWS IoT Core hangs up on more.
FILTERS_A_REQUEST = 8

_PUBACK = b"\x40\x02"
_UNSUPPORTED_VERSION = 0x84
_TAKEN_OVER = 0x8E
_SILENT = logging.Logger("paho", logging.CRITICAL + 1)


class Closed(Exception):
    """The connection ended, or could not be made. The message says why."""


class VersionRefused(Closed):
    """The broker said that it does not speak this version of MQTT."""


class SubscriptionRefused(Closed):
    """The session may have lacked this subscription for some time."""


class Refused(Closed):
    """The broker answered the request to connect with a refusal."""


class NotListening(Closed):
    """The host answered that nothing listens on the port, so the broker is not running."""


class Silent(Closed):
    """The broker stopped answering."""


class Unanswered(Closed):
    """The broker hung up or stayed silent, as some do for a version of MQTT that they don't know."""


class HungUp(Unanswered):
    """The broker closed the connection in place of an answer."""


class Connection(aiomqtt.Client):
    """Used once, so an acknowledgement can only ever go to the connection that brought its message."""

    def __init__(self, broker: Broker, client_id: str, will: str | None, version_5: bool) -> None:
        """`will` is a topic, on which the broker publishes an empty message when the connection ends."""
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = NEVER_EXPIRES
        properties.ReceiveMaximum = RECEIVE_MAXIMUM
        session: dict[str, Any] = (
            {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": False, "properties": properties}
            if version_5
            else {"protocol": aiomqtt.ProtocolVersion.V311, "clean_session": False}
        )
        super().__init__(
            broker.host,
            broker.port,
            identifier=client_id,
            will=aiomqtt.Will(will, qos=1) if will else None,
            username=broker.username,
            password=broker.password.reveal() if broker.password else None,
            tls_context=tls_context(broker.tls) if broker.tls else None,
            keepalive=broker.keepalive // SECOND,
            logger=_SILENT,
            transport="websockets" if broker.websocket_path else "tcp",
            websocket_path=broker.websocket_path,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **session,
        )
        self.will, self.session_present = will, False
        self._is_websocket = bool(broker.websocket_path)
        self._framer = Framer(broker.max_payload_bytes, version_5)
        self._socket: Any = None
        self._ended: Closed | None = None
        self._finished = Closed("the agent is stopping")
        self._inbox: list[Message] = []
        self._news = asyncio.Event()
        self._paused = False
        self._unanswered_pings = 0
        self._on_pongs: deque[Callable[[], object] | None] = deque()
        self.on_keepalive: Callable[[], object] | None = None
        self.on_heard: Callable[[], object] = lambda: None

    async def open(self, answer_seconds: float) -> None:
        self.timeout = answer_seconds
        try:
            await self.__aenter__()
        except (aiomqtt.MqttError, ValueError) as error:
            if self._socket:
                raise Unanswered(f"no answer within {answer_seconds} s; check `port` and `tls`") from None
            hint = "; check `port` and `websocket_path`" if "WebSocket" in str(error) else ""
            kind = NotListening if isinstance(error.__context__, ConnectionRefusedError) else Closed
            raise kind(f"can't connect: {error}{hint}") from None

    async def finish(self) -> None:
        """Wait until the broker has read all that was sent: closing with unread data resets the connection.

        Messages that come meanwhile are dropped unacknowledged, so the session keeps them.
        """
        self.ping(lambda: self._end(self._finished))
        with contextlib.suppress(Closed):
            while True:
                await self.take()

    def close(self) -> None:
        """Send what is queued, as far as that goes without waiting. A goodbye would cancel the will."""
        self._connected.cancel()
        if self._socket and (not self._ended or self._ended is self._finished):
            if not self.will:
                self._client.disconnect()
            self._client.loop_write()
        self._end(Closed("closed by the agent"))
        if self._socket:
            self._client._sock_close()

    @property
    def has_ended(self) -> bool:
        return self._ended is not None

    @property
    def waiting(self) -> Sequence[Message]:
        """The messages that `take` would give at once."""
        return self._inbox

    async def take(self) -> list[Message]:
        """The messages that have come, oldest first. Until they are taken, no more are read."""
        while not self._inbox:
            if self._ended:
                raise self._ended
            self._news.clear()
            await self._news.wait()
        messages, self._inbox = self._inbox, []
        if self._paused and not self._ended:
            self._paused = False
            self._loop.add_reader(self._socket.fileno(), self._read)
        return messages

    def acknowledge(self, packet_ids: Sequence[int]) -> None:
        if packet_ids and not self._ended:
            packets = _PUBACK + _PUBACK.join([packet_id.to_bytes(2) for packet_id in packet_ids])
            self._client._packet_queue(paho.PUBACK, packets, 0, 1)

    def ping(self, on_pong: Callable[[], object] | None) -> None:
        """The answer proves that the broker has read everything sent before."""
        if not self._ended:
            self._on_pongs.append(on_pong)
            self._client._send_pingreq()

    def send(self, topic: str, payload: bytes, qos: int = 0) -> None:
        if not self._ended:
            self._client.publish(topic, payload, qos)

    def listen(self, topic: str, qos: int) -> None:
        """Subscribe without waiting for the answer, which may be a refusal."""
        if not self._ended:
            self._client.subscribe(topic, qos)

    def stop_listening(self, topic: str) -> None:
        if not self._ended:
            self._client.unsubscribe(topic)

    async def change_subscriptions(self, wanted: Sequence[str], unwanted: Sequence[str]) -> None:
        try:
            for group in _in_groups(wanted):
                codes = await self.subscribe([(topic, 1) for topic in group], timeout=SUBSCRIBE_SECONDS)
                for topic, code in zip(group, codes, strict=False):
                    if isinstance(code, ReasonCode) and code.is_failure:
                        raise SubscriptionRefused(f"the broker refused the subscription to {topic}: {code}")
            for group in _in_groups(unwanted):
                await self.unsubscribe(group, timeout=SUBSCRIBE_SECONDS)
        except aiomqtt.MqttError as error:
            raise self._ended or Closed(f"can't subscribe: {error}") from None

    def _read(self) -> None:
        if self._inbox:
            self._paused = True
            self._loop.remove_reader(self._socket.fileno())
            return
        try:
            # A block is larger than a TLS record, so no decrypted bytes stay behind unseen.
            data = self._read_frames() if self._is_websocket else self._socket.recv(BLOCK_BYTES)
            if not data:
                self._lost("the broker closed the connection")
                return
            self._unanswered_pings = 0
            self._inbox, packets = self._framer.feed(data)
            for packet in packets:
                self._hand_to_paho(packet)
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return
        except ssl.SSLError as error:
            self._end(Closed(f"TLS failed: {error.reason or error}"))
        except OSError as error:
            self._lost(f"the connection broke: {error.strerror or error}")
        except NotMqtt as error:
            self._end(Closed(f"the peer does not speak MQTT: it sent {error}"))
        if self._inbox:
            self._news.set()

    def _read_frames(self) -> bytes:
        """A block's worth of a WebSocket. paho gives a frame at a time, and leaves the rest inside TLS."""
        data = bytearray()
        while len(data) < BLOCK_BYTES or self._socket.pending():
            try:
                if not (frame := self._socket.recv(BLOCK_BYTES)):
                    break
                data += frame
            except (BlockingIOError, ssl.SSLWantReadError):
                if self._socket.pending():
                    continue
                if not data:
                    raise
                break
        return bytes(data)

    def _hand_to_paho(self, packet: Packet) -> None:
        if packet.header == paho.PINGRESP and self._on_pongs:
            self.on_heard()
            if on_pong := self._on_pongs.popleft():
                on_pong()
            return
        if packet.header == paho.DISCONNECT:
            code = int.from_bytes(packet.body[:1])
            why = "another client has the same `client_id`" if code == _TAKEN_OVER else f"code {code:#04x}"
            self._end(Closed(f"the broker ended the connection: {why}"))
            return
        incoming = self._client._in_packet
        incoming["command"], incoming["packet"] = packet.header, bytearray(packet.body)
        incoming["remaining_length"] = len(packet.body)
        try:
            result = self._client._packet_handle()
        except Exception:  # paho raises many kinds for a malformed packet
            result = paho.MQTT_ERR_PROTOCOL
        if result != paho.MQTT_ERR_SUCCESS:
            raise NotMqtt(f"an unexpected packet of type {packet.header >> 4}")

    def _lost(self, reason: str) -> None:
        if self._connected.done():
            self._end(Closed(reason))
        else:
            self._end(HungUp(f"{reason} before it answered; check `port` and `tls`"))

    def _end(self, why: Closed) -> None:
        """The socket is left to `close`: paho deadlocks when it is closed from one of its own callbacks."""
        if self._ended:
            return
        self._ended = why
        self._news.set()
        if not self._connected.done():
            self._connected.set_exception(why)
        if self._socket and self._socket.fileno() >= 0:
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())

    def _start_reading(self, sock: Any) -> None:
        if self._ended:
            self._client._sock_close()
            return
        self._socket = sock
        self._loop.add_reader(sock.fileno(), self._read)
        self._misc_task = self._loop.create_task(self._misc_loop())

    def _write(self) -> None:
        if self._ended:
            return
        self._client.loop_write()
        if not self._ended and self._client.want_write():
            self._loop.add_writer(self._socket.fileno(), self._write)

    # What follows replaces aiomqtt's own handlers.

    async def _misc_loop(self) -> None:
        # Counting pings, not seconds, means that a stall of our own is not taken for a dead broker.
        while self._unanswered_pings < PINGS_PER_KEEPALIVE:
            await asyncio.sleep(self._keepalive / PINGS_PER_KEEPALIVE)
            self._unanswered_pings += not self._paused
            if self._connected.done():
                self.ping(self.on_keepalive)
        self._end(Silent(f"the broker was silent for {self._keepalive} s"))

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        self._from_any_thread(self._start_reading, sock)

    def _on_socket_register_write(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        self._from_any_thread(self._write)

    def _from_any_thread(self, callback: Callable[..., object], *arguments: object) -> None:
        # The thread that connects can outlive the loop.
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _on_connect(
        self, client: paho.Client, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        if reason_code.is_failure:
            refusal = VersionRefused if reason_code.value == _UNSUPPORTED_VERSION else Refused
            self._end(refusal(f"the broker refused the connection: {reason_code}"))
        elif not self._connected.done():
            self.session_present = flags.session_present
            self._keepalive = min(
                self._keepalive, getattr(properties, "ServerKeepAlive", 0) or self._keepalive
            )
            self._connected.set_result(None)

    def _on_disconnect(
        self, client: paho.Client, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        self._lost("the connection broke")


def _in_groups(filters: Sequence[str]) -> list[list[str]]:
    return [list(filters[at : at + FILTERS_A_REQUEST]) for at in range(0, len(filters), FILTERS_A_REQUEST)]
