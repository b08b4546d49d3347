"""One connection to a broker: its inbox, its pings and its subscriptions.

The connection reads the socket one block at a time. A block's messages go into the inbox. Its other packets
are handled at once, by paho unless they answer a ping or end the connection.

Invariants:

- The inbox holds the messages of at most one block. While it is full the socket is not read, so TCP makes
  the broker wait and the agent's memory stays bounded.
- Nothing is acknowledged until the caller says so. A connection is used once, so an acknowledgement can only
  go to the connection that brought its message.
- A broker answers pings in order. So an answer proves that the broker has read all that was sent before
  that ping.
- The first reason for ending is kept. `take` gives out the inbox first, and then raises that reason.

For example, `take` returns messages 7 and 8. The caller stores them, and then calls `acknowledge([7, 8])`
and `ping(callback)`. When the callback runs, the broker has read both acknowledgements.
"""

import asyncio
import contextlib
import ssl
from collections import deque
from collections.abc import Callable, Sequence

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.reasoncodes import ReasonCode

from e10agent.config.mqtt import Broker
from e10agent.protocols.mqtt.framing import Framer, Message, NotMqtt, Packet
from e10agent.sources.mqtt.client.blocks import read_block
from e10agent.sources.mqtt.client.errors import Closed, Silent, SubscriptionRefused
from e10agent.sources.mqtt.client.paho_client import PahoClient

PINGS_PER_KEEPALIVE = 4
# The answer to a subscription queues behind the backlog.
SUBSCRIBE_SECONDS = 300
# AWS IoT Core closes the connection if a request has more filters.
FILTERS_PER_REQUEST = 8
_SESSION_TAKEN_OVER = 0x8E


class Connection(PahoClient):
    def __init__(self, broker: Broker, client_id: str, will: str | None, version_5: bool) -> None:
        """`will` is a topic. The broker publishes an empty message on it when the connection ends."""
        super().__init__(broker, client_id, will, version_5)
        self.will = will
        # Called for the answer to each keep-alive ping, and for the answer to any ping.
        self.on_keepalive: Callable[[], object] | None = None
        self.on_heard: Callable[[], object] = lambda: None
        self._is_websocket = bool(broker.websocket_path)
        self._framer = Framer(broker.max_payload_bytes, version_5)
        self._inbox: list[Message] = []
        self._has_news = asyncio.Event()
        self._is_reading_paused = False
        self._finished = Closed("the agent is stopping")
        self._pinger: asyncio.Task[None] | None = None
        self._unanswered_pings = 0
        self._on_answers: deque[Callable[[], object] | None] = deque()

    @property
    def waiting(self) -> Sequence[Message]:
        """The messages that `take` would return at once."""
        return self._inbox

    async def finish(self) -> None:
        """Wait until the broker has read all that was sent: closing with unread data resets the connection.

        Messages that come meanwhile are dropped unacknowledged, so the session keeps them.
        """
        self.ping(lambda: self.end(self._finished))
        with contextlib.suppress(Closed):
            while True:
                await self.take()

    def close(self) -> None:
        # A DISCONNECT packet would cancel the will.
        self._close(flush=self.ended in (None, self._finished), send_disconnect=not self.will)

    async def take(self) -> list[Message]:
        """Wait for messages, and return all that have come, oldest first."""
        while not self._inbox:
            if self.ended:
                raise self.ended
            self._has_news.clear()
            await self._has_news.wait()
        messages, self._inbox = self._inbox, []
        if self._is_reading_paused and not self.ended:
            self._is_reading_paused = False
            self._loop.add_reader(self._socket.fileno(), self._read)
        return messages

    def ping(self, on_answer: Callable[[], object] | None) -> None:
        if not self.ended:
            self._on_answers.append(on_answer)
            self._send_ping()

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
            raise self.ended or Closed(f"can't subscribe: {error}") from None

    def end(self, why: Closed) -> None:
        super().end(why)
        self._has_news.set()
        if self._pinger:
            self._pinger.cancel()

    def _start_reading(self) -> None:
        self._loop.add_reader(self._socket.fileno(), self._read)
        self._pinger = self._loop.create_task(self._keep_alive())

    def _read(self) -> None:
        if self._inbox:
            self._is_reading_paused = True
            self._loop.remove_reader(self._socket.fileno())
            return
        try:
            if data := read_block(self._socket, is_websocket=self._is_websocket):
                self._unanswered_pings = 0
                self._inbox, packets = self._framer.feed(data)
                for packet in packets:
                    self._handle(packet)
            elif data is not None:
                self._lost("the broker closed the connection")
        except ssl.SSLError as error:
            self.end(Closed(f"TLS failed: {error.reason or error}"))
        except OSError as error:
            self._lost(f"the connection broke: {error.strerror or error}")
        except NotMqtt as error:
            self.end(Closed(f"the peer does not speak MQTT: it sent {error}"))
        if self._inbox:
            self._has_news.set()

    def _handle(self, packet: Packet) -> None:
        if packet.header == paho.PINGRESP and self._on_answers:
            self.on_heard()
            if on_answer := self._on_answers.popleft():
                on_answer()
        elif packet.header == paho.DISCONNECT:
            code = int.from_bytes(packet.body[:1])
            is_taken_over = code == _SESSION_TAKEN_OVER
            why = "another client has the same `client_id`" if is_taken_over else f"code {code:#04x}"
            self.end(Closed(f"the broker ended the connection: {why}"))
        else:
            self._pass_to_paho(packet)

    async def _keep_alive(self) -> None:
        """This counts pings and not seconds, so that a stall of the agent is not taken for a dead broker."""
        while self._unanswered_pings < PINGS_PER_KEEPALIVE:
            await asyncio.sleep(self.keepalive_seconds / PINGS_PER_KEEPALIVE)
            self._unanswered_pings += not self._is_reading_paused
            if self.is_answered:
                self.ping(self.on_keepalive)
        self.end(Silent(f"the broker was silent for {self.keepalive_seconds} s"))


def _in_groups(filters: Sequence[str]) -> list[list[str]]:
    starts = range(0, len(filters), FILTERS_PER_REQUEST)
    return [list(filters[start : start + FILTERS_PER_REQUEST]) for start in starts]
