"""aiomqtt's client, adapted so that the agent reads the socket. Only this file uses the libraries' internals.

aiomqtt 2 acknowledges a message on receipt, hides the session-present flag, reads a packet of any size into
memory, and can't be told to stop reading. So the agent takes PUBLISH packets out of the stream before paho
sees them. Connecting, TLS, writing and all other packets stay with the libraries.
"""

import contextlib
import logging
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from e10agent.config.mqtt import Broker
from e10agent.protocols.mqtt.framing import NotMqtt, Packet
from e10agent.sources.mqtt.client.errors import (
    Closed,
    HungUp,
    NotListening,
    Refused,
    Unanswered,
    VersionRefused,
)
from e10agent.sources.mqtt.tls import tls_context
from e10agent.times import SECOND

# How many unacknowledged messages an MQTT 5 broker may send.
RECEIVE_MAXIMUM = 4000
_NEVER_EXPIRES = 0xFFFF_FFFF
_PUBACK = b"\x40\x02"
_UNSUPPORTED_VERSION = 0x84
_SILENT = logging.Logger("paho", logging.CRITICAL + 1)


class PahoClient(aiomqtt.Client, ABC):
    """The base of `Connection`. After the connection has ended, the methods that send do nothing."""

    def __init__(self, broker: Broker, client_id: str, will: str | None, version_5: bool) -> None:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _NEVER_EXPIRES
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
        self.session_present = False
        # The broker may ask for a shorter time than the config has.
        self.keepalive_seconds = broker.keepalive // SECOND
        self.ended: Closed | None = None
        self._socket: Any = None

    @abstractmethod
    def _start_reading(self) -> None:
        """Called when `_socket` is open."""

    @property
    def is_answered(self) -> bool:
        """Whether the request to connect is no longer waiting for its answer."""
        return self._connected.done()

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

    def _close(self, *, flush: bool, send_disconnect: bool) -> None:
        """With `flush`, first send what is queued, as far as that is possible without waiting."""
        self._connected.cancel()
        if self._socket and flush:
            if send_disconnect:
                self._client.disconnect()
            self._client.loop_write()
        self.end(Closed("closed by the agent"))
        if self._socket:
            self._client._sock_close()

    def end(self, why: Closed) -> None:
        """The socket is left to `close`: paho deadlocks when it is closed from one of its own callbacks."""
        if self.ended:
            return
        self.ended = why
        if not self._connected.done():
            self._connected.set_exception(why)
        if self._socket and self._socket.fileno() >= 0:
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())

    def _lost(self, reason: str) -> None:
        """End the connection, because the broker closed it or it broke."""
        if self.is_answered:
            self.end(Closed(reason))
        else:
            self.end(HungUp(f"{reason} before it answered; check `port` and `tls`"))

    def acknowledge(self, packet_ids: Sequence[int]) -> None:
        if packet_ids and not self.ended:
            packets = _PUBACK + _PUBACK.join([packet_id.to_bytes(2) for packet_id in packet_ids])
            self._client._packet_queue(paho.PUBACK, packets, 0, 1)

    def _send_ping(self) -> None:
        if not self.ended:
            self._client._send_pingreq()

    def send(self, topic: str, payload: bytes, qos: int = 0) -> None:
        if not self.ended:
            self._client.publish(topic, payload, qos)

    def listen(self, topic: str, qos: int) -> None:
        """Subscribe without waiting for the answer. A refusal is ignored."""
        if not self.ended:
            self._client.subscribe(topic, qos)

    def stop_listening(self, topic: str) -> None:
        if not self.ended:
            self._client.unsubscribe(topic)

    def _pass_to_paho(self, packet: Packet) -> None:
        """Let paho handle a packet as if paho had read it."""
        incoming = self._client._in_packet
        incoming["command"], incoming["packet"] = packet.header, bytearray(packet.body)
        incoming["remaining_length"] = len(packet.body)
        try:
            result = self._client._packet_handle()
        except Exception:  # paho raises many kinds for a malformed packet
            result = paho.MQTT_ERR_PROTOCOL
        if result != paho.MQTT_ERR_SUCCESS:
            raise NotMqtt(f"an unexpected packet of type {packet.header >> 4}")

    def _take_socket(self, sock: Any) -> None:
        if self.ended:
            self._client._sock_close()
            return
        self._socket = sock
        self._start_reading()

    def _write(self) -> None:
        if self.ended:
            return
        self._client.loop_write()
        if not self.ended and self._client.want_write():
            self._loop.add_writer(self._socket.fileno(), self._write)

    def _from_any_thread(self, callback: Callable[..., object], *arguments: object) -> None:
        # The thread that connects can outlive the loop.
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(callback, *arguments)

    # The methods below replace aiomqtt's own handlers.

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        self._from_any_thread(self._take_socket, sock)

    def _on_socket_register_write(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        self._from_any_thread(self._write)

    def _on_connect(
        self, client: paho.Client, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        if reason_code.is_failure:
            refusal = VersionRefused if reason_code.value == _UNSUPPORTED_VERSION else Refused
            self.end(refusal(f"the broker refused the connection: {reason_code}"))
        elif not self._connected.done():
            self.session_present = flags.session_present
            if asked := getattr(properties, "ServerKeepAlive", 0):
                self.keepalive_seconds = min(self.keepalive_seconds, asked)
            self._connected.set_result(None)

    def _on_disconnect(
        self, client: paho.Client, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        self._lost("the connection broke")
