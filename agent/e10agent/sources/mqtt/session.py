"""Runs one connection: takes in the backlog, subscribes, and acknowledges what is on disk.

Two tasks run for as long as the connection lasts:

- `_receive` reads batches of messages, and gives them to the `Dispatcher`. It acknowledges each batch when
  the batch is on disk.
- `_judge_outages` leads the `Outage` through its steps. It does so once after connecting, and again after
  each pause of the agent. The source is up in between.

Invariants:

- A message is acknowledged only after its events are on disk, and batches are acknowledged in order.
- A filter is stored in the cursor before it is subscribed to.
- Before anything counts as contact or makes room in the broker's queue, `_look_for_pause` runs. So a time
  in which the agent was not reading is never confirmed by mistake.

For example, the agent resumes a session with 500 queued messages. `_receive` stores and acknowledges them.
When the broker has been idle for 20 checks, `_judge_outages` publishes the closing marker and waits for it.
It then subscribes, waits for the retained messages, and judges the outage. Now the source is up.
"""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Callable

from e10agent.clock import now
from e10agent.config.mqtt import Broker
from e10agent.protocols.mqtt.filters import covers
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mqtt.client.connection import Connection
from e10agent.sources.mqtt.client.errors import SubscriptionRefused
from e10agent.sources.mqtt.dispatcher import Dispatcher
from e10agent.sources.mqtt.outages.continuity import MOSQUITTO, NATS, NATS_FILTER, UPTIME, VERSION
from e10agent.sources.mqtt.sparkplug.order import Sequencer
from e10agent.times import SECOND

# The limit on batches that are read but not yet on disk. Other limits are not enough: some brokers ignore
# Receive Maximum, and rejected messages take no room in the link.
MAX_BATCHES = 32
DRAIN_SECONDS = 3
# After this time, a broker has resent all that it is going to resend. NATS takes 30 s.
REDELIVERY_SECONDS = 120
# NATS answers a ping before it has stored the acknowledgements that it has read.
NATS_STORING_SECONDS = 1
# MQTT does not mark the end of a backlog. It is taken to be over when this many checks have found that the
# broker has nothing old to send. With a count of seconds, a stall of the agent would look like the end.
CHECK_SECONDS = 0.01
CHECKS_AFTER_BACKLOG = 20
CHECKS_FOR_MARKER = 100
CHECKS_AFTER_RETAINED = 5
# If the broker is never idle, the wait ends this long after its last old message, or after the longest time.
BUSY_STREAM_SECONDS = 10
LONGEST_BACKLOG_SECONDS = 600
# The agent is paused if it has not read, or has owed an acknowledgement, for this long.
PAUSE_SECONDS = 2
# Until mosquitto's uptime shows whether it restarted, the agent asks again: this often, and for this long.
UPTIME_EVERY_SECONDS = 0.1
UPTIME_SECONDS = 14


class Session:
    def __init__(self, connection: Connection, dispatcher: Dispatcher, link: Link, broker: Broker) -> None:
        self._connection, self._dispatcher, self._link = connection, dispatcher, link
        self._outage, self._continuity = dispatcher.outage, dispatcher.continuity
        self._may_request_rebirth = broker.request_rebirth
        self._sequencer = Sequencer(dispatcher.routes, broker.max_payload_bytes)
        self._is_subscribed = self.was_up = False
        self._started = self._last_read = time.monotonic()
        self._unsettled: deque[Receipt] = deque()
        self._batches = 0
        # Whether the broker could have sent more messages, and has not.
        self._is_idle = False
        self._is_paused = asyncio.Event()
        # After a pause, the acknowledgements that wait for the marker.
        self._held: list[Callable[[], None]] | None = None
        connection.on_keepalive, connection.on_heard = self._on_keepalive, self._on_heard

    @property
    def age_seconds(self) -> float:
        return time.monotonic() - self._started

    async def follow(self) -> None:
        """This ends only by raising `Closed`, or by cancellation."""
        self._dispatcher.reconnected(self._connection.will, session_kept=self._connection.session_present)
        self._dispatcher.save()
        tasks = [asyncio.create_task(self._receive()), asyncio.create_task(self._judge_outages())]
        try:
            await asyncio.gather(*tasks)
        except asyncio.CancelledError:
            self._take_held_sparkplug()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(DRAIN_SECONDS):
                    while self._unsettled:
                        await self._oldest_settled()
                    await self._connection.finish()
            raise
        finally:
            for task in tasks:
                task.cancel()
            self._take_held_sparkplug()
            self._connection.close()

    async def _judge_outages(self) -> None:
        self._ask_for_evidence()
        while True:
            self._is_paused.clear()
            # Take the backlog before subscribing. Retained messages would queue behind it, or be dropped.
            if is_resumed := self._outage.is_in_backlog:
                await self._take_backlog()
            self._outage.apply_evidence()
            await self._subscribe()
            if not is_resumed:
                # This shows at once whether the agent has the permissions, and which kind of broker it is.
                await self._send_marker()
            # A retained message that comes after this wait can still make the outage unknown.
            await self._catch_up(CHECKS_AFTER_RETAINED, 1)
            self._look_for_pause(self._last_read)
            if not self._is_paused.is_set():
                self._dispatcher.judge()
                self.was_up = True
                await self._is_paused.wait()

    def _ask_for_evidence(self) -> None:
        connection, continuity = self._connection, self._continuity
        if not connection.will:
            return
        # With two matching subscriptions, a marker would come twice or use up two packet ids.
        if any(covers(one, continuity.filter) for one in self._dispatcher.routes.filters):
            connection.stop_listening(continuity.filter)
        else:
            connection.listen(continuity.filter, 1)
        connection.listen(NATS_FILTER, 0)
        self._ask_for_uptime()

    def _ask_for_uptime(self) -> None:
        """Only the retained value is wanted. Later ones could fill the queue while the agent is away."""
        if self._connection.will:
            for topic in (VERSION, UPTIME):
                self._connection.listen(topic, 0)
                self._connection.stop_listening(topic)

    async def _watch_uptime(self) -> None:
        """The answer comes at QoS 0, so a broker that is busy with a backlog may drop it."""
        while self._continuity.has_restarted is None:
            await asyncio.sleep(UPTIME_EVERY_SECONDS if self._dispatcher.memory.broker == MOSQUITTO else 1)
            self._ask_for_uptime()

    async def _take_backlog(self) -> None:
        watch = asyncio.create_task(self._watch_uptime())
        try:
            await self._catch_up(CHECKS_AFTER_BACKLOG, BUSY_STREAM_SECONDS)
            if self._continuity.has_restarted is None:
                self._ask_for_uptime()
            await self._send_marker()
            self._outage.end_backlog()
            held, self._held = self._held or [], None
            for acknowledge in held:
                acknowledge()
            if self._continuity.awaits_uptime:
                await asyncio.wait([watch], timeout=UPTIME_SECONDS)
        finally:
            watch.cancel()

    async def _send_marker(self) -> None:
        if self._connection.will:
            self._continuity.expect_marker(topic := self._continuity.new_topic())
            self._connection.send(topic, b"", qos=1)
            await self._catch_up(CHECKS_FOR_MARKER, BUSY_STREAM_SECONDS, lambda: self._continuity.has_marker)
            if self._continuity.has_marker and self._continuity.needs_another_marker:
                await self._send_marker()

    async def _subscribe(self) -> None:
        """Subscribe even in a resumed session, because a broker may keep it and lose its subscriptions."""
        dispatcher, wanted = self._dispatcher, self._dispatcher.routes.filters
        # Store the filters first, or a crash could leave the session with one that no later run knows of.
        await dispatcher.save()
        unwanted = [topic for topic in dispatcher.memory.requested if topic not in wanted]
        try:
            await self._connection.change_subscriptions(wanted, unwanted)
        except SubscriptionRefused as refusal:
            self._outage.leave_unconfirmed(str(refusal))
            dispatcher.save()
            raise
        self._is_subscribed = True
        self._request_rebirths()

    async def _catch_up(
        self, checks: int, busy_seconds: float, is_done: Callable[[], bool] = lambda: False
    ) -> None:
        """Wait until the broker has had nothing old to send at this many checks, or until `is_done`."""
        outage, started = self._outage, now()
        self._is_idle = False
        # If a batch is still on its way to the disk, its acknowledgement asks instead.
        if not self._unsettled:
            self._ask_if_idle()
        while checks and not is_done():
            await asyncio.sleep(CHECK_SECONDS)
            if time.monotonic() - self._last_read > PAUSE_SECONDS / 2:
                # The agent is not reading, so this check says nothing about the broker.
                started = now()
                continue
            is_idle = self._is_idle and not self._connection.waiting
            checks -= is_idle or outage.has_reached_the_present
            waited = now() - max(started, outage.last_old_message)
            if not is_idle and (
                waited > busy_seconds * SECOND or now() - started > LONGEST_BACKLOG_SECONDS * SECOND
            ):
                return

    def _ask_if_idle(self) -> None:
        """Ping the broker. It is idle if it sends no message before its answer.

        By the time of the answer it has read the agent's acknowledgements, which make room for more messages.
        """
        batches = self._batches

        def on_answer() -> None:
            self._is_idle = batches == self._batches

        self._connection.ping(on_answer)

    async def _receive(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            await self._link.room()
            while len(self._unsettled) >= MAX_BATCHES:
                await self._oldest_settled()
            messages, deadline = [], self._sequencer.deadline or math.inf
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(min(deadline, loop.time() + PAUSE_SECONDS / 4)):
                    messages = await self._connection.take()
            self._look_for_pause(self._last_read)
            self._last_read = time.monotonic()
            if messages and self._outage.is_open:
                self._batches, self._is_idle = self._batches + 1, False
            self._dispatcher.arrived(messages)
            if (due := self._sequencer.arrange(messages, loop.time())) or messages:
                self._take(due)

    def _look_for_pause(self, since: float) -> None:
        """Begin an outage if more than `PAUSE_SECONDS` have passed since this time of the monotonic clock."""
        seconds = time.monotonic() - since
        if seconds > PAUSE_SECONDS and not self._outage.is_in_backlog:
            self._dispatcher.paused(now() - int(seconds * SECOND))
            self._held = None if self._dispatcher.memory.broker else []
            self._is_paused.set()

    async def _oldest_settled(self) -> None:
        oldest = self._unsettled[0]
        settled = asyncio.Event()
        # Callbacks run in order, so this one follows the acknowledgement.
        oldest.then(settled.set)
        await settled.wait()

    def _take(self, messages: list[Message]) -> None:
        taken, receipt = time.monotonic(), self._dispatcher.take(messages)
        self._link.heard()
        is_remembered = self._dispatcher.redeliveries.end_batch()
        packet_ids = self._continuity.to_acknowledge(messages)

        def acknowledge() -> None:
            self._connection.acknowledge(packet_ids)
            if is_remembered:
                self._confirm_acknowledgements()

        def on_disk() -> None:
            self._unsettled.popleft()
            if packet_ids and not self._connection.ended:
                self._look_for_pause(taken)
            if self._held is None:
                acknowledge()
            else:
                self._held.append(acknowledge)
            if self._outage.is_open:
                self._ask_if_idle()

        self._unsettled.append(receipt)
        receipt.then(on_disk)
        self._request_rebirths()

    def _take_held_sparkplug(self) -> None:
        if held := self._sequencer.arrange([], math.inf):
            self._take(held)

    def _confirm_acknowledgements(self) -> None:
        def on_answer() -> None:
            self._dispatcher.redeliveries.confirmed()
            self._dispatcher.save()

        if self._dispatcher.memory.broker == NATS:
            asyncio.get_running_loop().call_later(NATS_STORING_SECONDS, self._connection.ping, on_answer)
        else:
            self._connection.ping(on_answer)

    def _on_heard(self) -> None:
        self._look_for_pause(self._last_read)
        self._link.heard()

    def _on_keepalive(self) -> None:
        if self.age_seconds > REDELIVERY_SECONDS and not self._unsettled:
            self._dispatcher.redeliveries.expect_no_more()
            self._dispatcher.save()
        self._request_rebirths()

    def _request_rebirths(self) -> None:
        if self._may_request_rebirth and self._is_subscribed:
            for topic, payload in self._dispatcher.nodes.rebirth_requests(now()):
                self._connection.send(topic, payload)
