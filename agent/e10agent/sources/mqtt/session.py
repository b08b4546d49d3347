"""The life of one connection: takes in the backlog, subscribes, and acknowledges what is on disk."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Iterable

from e10agent.clock import now
from e10agent.config.mqtt import Broker
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mqtt.connection import Connection, SubscriptionRefused
from e10agent.sources.mqtt.dispatcher import Dispatcher
from e10agent.sources.mqtt.framing import Message
from e10agent.sources.mqtt.sparkplug_order import Sequencer
from e10agent.times import SECOND

# Blocks read but not yet on disk. Some brokers ignore Receive Maximum, and rejects take no room in the link.
MAX_BATCHES = 32
DRAIN_SECONDS = 3
# By then a broker has sent again whatever it is going to. NATS takes 30 s.
REDELIVERY_SECONDS = 120
# MQTT does not mark the end of a backlog. It is over once the broker has had nothing old to send at so many
# looks. Counting looks, not seconds, means that a stall of our own is not taken for its end.
LOOK_SECONDS = 0.01
LOOKS_AFTER_BACKLOG = 20
LOOKS_AFTER_RETAINED = 5
# A stream that never lets up is waited on for this long after its last old message, and so long in all.
PATIENCE_SECONDS = 10
LONGEST_BACKLOG_SECONDS = 600
# Messages that wait this long for the disk leave the broker's queue to fill, as in an outage.
STALL_SECONDS = 2


class Session:
    def __init__(self, connection: Connection, dispatcher: Dispatcher, link: Link, broker: Broker) -> None:
        self._connection, self._dispatcher, self._link = connection, dispatcher, link
        self._may_request_rebirth = broker.request_rebirth
        self._sequencer = Sequencer(dispatcher.routes, broker.max_payload_bytes)
        self._is_subscribed = self._is_caught_up = False
        self._started = time.monotonic()
        self._unsettled: deque[Receipt] = deque()
        self._batches = self._new_messages = 0
        # The broker could have sent more, and has not.
        self._is_idle = False
        connection.on_keepalive = self._on_keepalive

    @property
    def age_seconds(self) -> float:
        return time.monotonic() - self._started

    async def follow(self) -> None:
        """Ends only by raising `Closed`, or by cancellation."""
        self._dispatcher.reconnected(session_kept=self._connection.session_present)
        tasks = [asyncio.create_task(self._receive()), asyncio.create_task(self._judge_backlogs())]
        try:
            await asyncio.gather(*tasks)
        except asyncio.CancelledError:
            self._take_held()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(DRAIN_SECONDS):
                    while self._unsettled:
                        await self._oldest_settled()
                    await self._connection.finish()
            raise
        finally:
            for task in tasks:
                task.cancel()
            self._take_held()
            self._connection.close()

    async def _judge_backlogs(self) -> None:
        """That of the outage, after which the source is up; then that of each stall."""
        dispatcher, wanted = self._dispatcher, self._dispatcher.routes.filters
        # Before subscribing, since retained messages would queue behind the backlog, or find no room there.
        if dispatcher.is_in_backlog:
            self._connection.ping(self._on_first_answer)
            await self._take_backlog()
        # First on disk, or a crash could leave the session with a filter that no later run knows of.
        await dispatcher.save()
        # Always, even in a resumed session: a broker may keep a session and lose its subscriptions.
        unwanted = [topic for topic in dispatcher.memory.requested if topic not in wanted]
        try:
            await self._connection.change_subscriptions(wanted, unwanted)
        except SubscriptionRefused as refusal:
            dispatcher.doubt(str(refusal))
            dispatcher.save()
            raise
        self._is_subscribed = True
        self._request_rebirths()
        # A retained message that comes later still takes the outage back.
        await self._caught_up(LOOKS_AFTER_RETAINED, 1)
        dispatcher.judge()
        while True:
            self._is_caught_up = True
            await self._stall()
            await self._take_backlog()
            dispatcher.start_afresh()

    async def _stall(self) -> None:
        """Returns when the disk has held messages up and works again."""
        while True:
            since, oldest = now(), self._unsettled[0] if self._unsettled else None
            await asyncio.sleep(STALL_SECONDS)
            if self._unsettled and self._unsettled[0] is oldest:
                break
        # What comes before the answer was in flight, and took no room in the queue.
        answered = asyncio.Event()
        self._connection.ping(answered.set)
        await self._oldest_settled()
        await answered.wait()
        self._is_caught_up = False
        self._dispatcher.expect_backlog(since - STALL_SECONDS * SECOND)

    async def _take_backlog(self) -> None:
        if not await self._caught_up(LOOKS_AFTER_BACKLOG, PATIENCE_SECONDS):
            self._dispatcher.doubt("the broker's backlog can't be told from its live messages")
        self._dispatcher.end_backlog()

    async def _caught_up(self, looks: int, patience_seconds: float) -> bool:
        dispatcher, started = self._dispatcher, now()
        self._is_idle = False
        # Otherwise the next acknowledgement asks.
        if not self._unsettled:
            self._ask_if_idle()
        while looks:
            await asyncio.sleep(LOOK_SECONDS)
            is_idle = self._is_idle and not self._connection.waiting
            looks -= is_idle or dispatcher.backlog.has_reached_the_present
            waited = now() - max(started, dispatcher.last_old_message)
            if not is_idle and (
                waited > patience_seconds * SECOND or now() - started > LONGEST_BACKLOG_SECONDS * SECOND
            ):
                return False
        return True

    def _ask_if_idle(self) -> None:
        """By its answer the broker has read our acknowledgements, which make room for more messages."""
        batches = self._batches

        def on_answer() -> None:
            self._is_idle = batches == self._batches

        self._connection.ping(on_answer)

    def _on_first_answer(self) -> None:
        self._dispatcher.backlog.opened_with(self._new_messages + _count_new(self._connection.waiting))

    async def _receive(self) -> None:
        while True:
            await self._link.room()
            while len(self._unsettled) >= MAX_BATCHES:
                await self._oldest_settled()
            messages, deadline = [], self._sequencer.deadline
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    messages = await self._connection.take()
            if not self._is_caught_up:
                self._batches, self._is_idle = self._batches + 1, False
                self._new_messages += _count_new(messages)
            self._take(self._sequencer.arrange(messages, asyncio.get_running_loop().time()))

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
            if not self._is_caught_up:
                self._ask_if_idle()

        self._unsettled.append(receipt)
        receipt.then(acknowledge)
        self._request_rebirths()

    def _take_held(self) -> None:
        if held := self._sequencer.arrange([], math.inf):
            self._take(held)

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


def _count_new(messages: Iterable[Message]) -> int:
    return sum(not message.redelivered for message in messages)
