"""Takes a broker's messages one batch at a time, and stores their results together with the cursor.

The dispatcher holds all that outlives a connection, and does no network I/O. `Session` calls it. For each
message, in order, it does the following:

1. If the packet id shows that messages before this one are missing, it tells `Outage`.
2. If the message is one of the agent's markers or the broker's uptime, it gives it to `Continuity`.
3. If `Redeliveries` knows the message as a resend, it drops it.
4. Otherwise `MessageReader` reads it. If reading it twice would count twice, the message is remembered.

Invariants:

- A message that can't be read is rejected, and never stops the batch.
- The receipt of a batch settles only when its events and the new cursor are on disk. Only then may its
  messages be acknowledged.

For example, `{"cycles": 1}` arrives with packet id 7. It has no time, so the new cursor remembers it. The
agent crashes after the commit and before the acknowledgement. After the restart the broker sends id 7 again,
and step 3 drops it.

The cursor has three parts, with spaces between them: the `Memory`, the remembered messages, and the last
packet id.
"""

from collections.abc import Sequence

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.config.mqtt import Broker
from e10agent.mapping.mqtt.routes import Routes
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.mqtt.outages.continuity import NATS, OWN_TOPICS, Continuity
from e10agent.sources.mqtt.outages.evidence import Evidence
from e10agent.sources.mqtt.outages.outage import Outage
from e10agent.sources.mqtt.reading.delivery import Delivery
from e10agent.sources.mqtt.reading.events import EventReader
from e10agent.sources.mqtt.reading.messages import MessageReader
from e10agent.sources.mqtt.reading.statuses import Statuses
from e10agent.sources.mqtt.redelivery import Redeliveries
from e10agent.sources.mqtt.sparkplug.nodes import EdgeNodes


class Dispatcher:
    def __init__(self, broker: Broker, config: Config, link: Link) -> None:
        self._cursor = link.cursor or ""
        stored, resends, last_id, *_ = [*self._cursor.split(" "), "", ""]
        self.routes = Routes(broker, config)
        self.memory = memory = Memory.load(stored)
        self.client_id = broker.client_id or memory.client_id
        self.redeliveries = Redeliveries(resends)
        self.continuity = Continuity(memory, self.client_id, int(last_id) if last_id.isdecimal() else 0)
        self._evidence = evidence = Evidence(memory, config, link, (s.topic for s in broker.status_topics))
        self.outage = Outage(memory, self.continuity, evidence, self.routes, link)
        self.nodes = EdgeNodes(memory, evidence, broker.max_payload_bytes)
        self._events = EventReader(memory, evidence, self.outage, self.redeliveries, link)
        self._reader = MessageReader(
            self.routes,
            self.nodes,
            Statuses(evidence, self.outage, self.redeliveries),
            self._events,
            Delivery(evidence, self.outage, self.continuity, self.nodes),
            link,
            broker.max_payload_bytes,
        )
        # When the last message with a packet id arrived, and the unread messages that follow a gap.
        self._last_numbered = 0
        self._after_gaps: list[Message] = []

    def reconnected(self, will: str | None, *, session_kept: bool) -> None:
        self._events.reconnected()
        self.outage.begin(will, now(), session_kept=session_kept)
        self.redeliveries.reconnected(session_kept=session_kept)
        self.nodes.reconnected()

    def paused(self, since: int) -> None:
        self.outage.begin_pause(since, now())
        self.nodes.paused()

    def judge(self) -> None:
        """End the outage, and bring the source up."""
        self.save()
        self.outage.judge()
        self.save()

    def arrived(self, messages: Sequence[Message]) -> None:
        """Call this before `take`, with the broker's order. `take` gets Sparkplug messages in `seq` order."""
        continuity = self.continuity
        self._after_gaps += [one for one in messages if one.packet_id and continuity.follows_a_gap(one)]
        self.redeliveries.begin_batch(messages, has_restarted=self._has_nats_restarted())

    def take(self, messages: Sequence[Message]) -> Receipt:
        """Read a batch. Once the receipt settles, all its messages may be acknowledged."""
        redeliveries, continuity, outage, arrival = self.redeliveries, self.continuity, self.outage, now()
        may_lack_flag = self._has_nats_restarted() and outage.is_in_backlog
        for message in messages:
            outage.has_reached_the_present = False
            if self._after_gaps and message in self._after_gaps:
                self._after_gaps.remove(message)
                outage.messages_are_missing(self._last_numbered, arrival)
            if message.packet_id:
                self._last_numbered = arrival
            if message.topic.startswith(OWN_TOPICS):
                continuity.read(message, arrival)
            elif not redeliveries.is_repeat(message, may_lack_flag=may_lack_flag):
                is_safe_to_repeat = self._reader.read(message)
                if not is_safe_to_repeat:
                    redeliveries.remember(message)
        if continuity.has_restarted:
            # Store the gaps with this batch, so that a crash of the agent can't leave its states standing.
            self._evidence.settle_gaps(before=continuity.started_by or arrival)
        return self.save()

    def save(self) -> Receipt:
        """Submit the waiting events, and the cursor if it has changed."""
        # While the source is up, the last packet id would change the cursor with every message.
        last_id = self.continuity.last_id if self.outage.is_open else 0
        cursor = f"{self.memory.text} {self.redeliveries.text()} {last_id}"
        is_new, self._cursor = cursor != self._cursor, cursor
        return self._evidence.submit(cursor if is_new else None)

    def _has_nats_restarted(self) -> bool:
        return self.memory.broker == NATS and self.continuity.is_renumbered
