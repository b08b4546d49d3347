"""Follows one broker for ever: connects, subscribes, and acknowledges what has reached the disk."""

import asyncio
import contextlib
import time
from collections import deque

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.config.mqtt import Broker
from e10agent.errors import UserError
from e10agent.sources.contract import Backoff, Link, Receipt
from e10agent.sources.mqtt.connection import Closed, Connection, Unanswered, VersionRefused
from e10agent.sources.mqtt.dispatcher import Dispatcher
from e10agent.sources.mqtt.framing import Message
from e10agent.sources.mqtt.tls import tls_context

# Blocks read but not yet on disk. Some brokers ignore Receive Maximum, and rejects take no room in the link.
MAX_BATCHES = 32
ANSWER_SECONDS = 10
# Some brokers never answer MQTT 5, so a first try of it is given less time.
TRIAL_SECONDS = 3
DRAIN_SECONDS = 3
# After a connection that lasted this long, the waits start short again.
STEADY_SECONDS = 1
# By then a broker has sent again whatever it is going to.
REDELIVERY_SECONDS = 10


class MqttSource:
    def __init__(self, broker: Broker, config: Config, link: Link) -> None:
        """Raises `UserError` for a password or certificate that can't be read."""
        if broker.password:
            broker.password.reveal()
        if broker.tls:
            tls_context(broker.tls)
        self._broker, self._config, self._link = broker, config, link
        self._speaks_version_5 = False

    async def run(self) -> None:
        # Made only now: on a reload, this source's forerunner moves the cursor until it has stopped.
        dispatcher = Dispatcher(self._broker, self._config, self._link)
        backoff = Backoff()
        while True:
            session = None
            try:
                session = _Session(await self._connect(), dispatcher, self._link, self._broker)
                await session.follow()
            except (Closed, UserError) as error:
                self._link.down(str(error))
            if session and session.age_seconds > STEADY_SECONDS:
                backoff.reset()
            await backoff.wait()

    async def _connect(self) -> Connection:
        if self._broker.protocol != "auto":
            return await self._open(self._broker.protocol == "5", ANSWER_SECONDS)
        spoke_version_5 = self._speaks_version_5
        try:
            connection = await self._open(True, ANSWER_SECONDS if spoke_version_5 else TRIAL_SECONDS)
        except (VersionRefused, Unanswered) as error:
            self._speaks_version_5 = False
            if spoke_version_5 and isinstance(error, Unanswered):
                # More likely it is restarting. If it was replaced, the next attempt falls back.
                raise
            return await self._open(False, ANSWER_SECONDS)
        self._speaks_version_5 = True
        return connection

    async def _open(self, version_5: bool, answer_seconds: float) -> Connection:
        connection = Connection(self._broker, version_5, self._link.heard)
        try:
            await connection.open(answer_seconds)
        except BaseException:
            connection.close()
            raise
        return connection


class _Session:
    """The life of one connection."""

    def __init__(self, connection: Connection, dispatcher: Dispatcher, link: Link, broker: Broker) -> None:
        self._connection, self._dispatcher, self._link = connection, dispatcher, link
        self._may_request_rebirth = broker.request_rebirth
        self._is_subscribed = False
        self._started = time.monotonic()
        self._unsettled: deque[Receipt] = deque()
        connection.on_keepalive = self._on_keepalive

    @property
    def age_seconds(self) -> float:
        return time.monotonic() - self._started

    async def follow(self) -> None:
        """Ends only by raising `Closed`, or by cancellation."""
        dispatcher = self._dispatcher
        dispatcher.reconnected(session_kept=self._connection.session_present)
        is_complete = dispatcher.memory.subscribed == dispatcher.routes.filters
        if is_complete:
            self._report_up()
        tasks = [asyncio.create_task(self._receive()), asyncio.create_task(self._subscribe(is_complete))]
        try:
            await asyncio.gather(*tasks)
        except asyncio.CancelledError:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(DRAIN_SECONDS):
                    while self._unsettled:
                        await self._oldest_settled()
                    await self._connection.finish()
            raise
        finally:
            for task in tasks:
                task.cancel()
            self._connection.close()

    def _report_up(self) -> None:
        dispatcher = self._dispatcher
        self._link.up(nothing_missed=bool(dispatcher.memory.subscribed), but=dispatcher.entities_not_kept())

    async def _subscribe(self, is_up: bool) -> None:
        dispatcher, wanted = self._dispatcher, self._dispatcher.routes.filters
        # First on disk, or a crash could leave the session with a filter that no later run knows of.
        await dispatcher.save()
        # Always, even in a resumed session: a broker may keep a session and lose its subscriptions.
        unwanted = [topic for topic in dispatcher.memory.requested if topic not in wanted]
        await self._connection.change_subscriptions(wanted, unwanted)
        if not is_up:
            self._report_up()
        dispatcher.subscribed()
        self._is_subscribed = True
        self._request_rebirths()

    async def _receive(self) -> None:
        while True:
            await self._link.room()
            while len(self._unsettled) >= MAX_BATCHES:
                await self._oldest_settled()
            self._take(await self._connection.take())

    async def _oldest_settled(self) -> None:
        oldest = self._unsettled[0]
        settled = asyncio.Event()
        # Callbacks run in order, so this one follows the acknowledgement.
        oldest.then(settled.set)
        await settled.wait()

    def _take(self, messages: list[Message]) -> None:
        receipt = self._dispatcher.take(messages)
        self._link.heard()
        has_marks = self._dispatcher.redeliveries.end_batch()
        packet_ids = [message.packet_id for message in messages if message.packet_id]

        def acknowledge() -> None:
            self._unsettled.popleft()
            self._connection.acknowledge(packet_ids)
            if has_marks:
                self._connection.ping(self._on_acknowledgements_read)

        self._unsettled.append(receipt)
        receipt.then(acknowledge)
        self._request_rebirths()

    def _on_acknowledgements_read(self) -> None:
        self._dispatcher.redeliveries.confirmed()
        self._dispatcher.save()

    def _on_keepalive(self) -> None:
        if self.age_seconds > REDELIVERY_SECONDS and not self._unsettled:
            self._dispatcher.redeliveries.expect_no_more()
            self._dispatcher.save()
        self._request_rebirths()

    def _request_rebirths(self) -> None:
        if self._may_request_rebirth and self._is_subscribed:
            for topic, payload in self._dispatcher.nodes.rebirth_requests(now()):
                self._connection.send(topic, payload)
