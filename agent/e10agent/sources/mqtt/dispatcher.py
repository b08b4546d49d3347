"""Takes a broker's messages one batch at a time, and stores their results together with the cursor.

The dispatcher holds all that outlives a connection, and does no network I/O. `Session` calls it. For each
message, in order, it does the following:

1. If the packet id shows that messages before this one are missing, it tells `Outage`.
2. If the message is one of the agent's markers or the broker's uptime, it gives it to `Continuity`.
3. If `Redeliveries` knows the message as a resend, it drops it.
4. Otherwise it reads the message as a status, a Sparkplug message or events (see `reading/`). If reading it
   twice would count twice, the message is remembered.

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
from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.payloads import Records
from e10agent.mapping.mqtt.routes import Match, Routes
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.mqtt.outages.continuity import NATS, OWN_TOPICS, Continuity
from e10agent.sources.mqtt.outages.evidence import Evidence
from e10agent.sources.mqtt.outages.outage import Outage
from e10agent.sources.mqtt.reading.delivery import Delivery
from e10agent.sources.mqtt.reading.events import ALL_DATED, EventReader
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
        self._statuses = Statuses(evidence, self.outage, self.redeliveries)
        self._events = EventReader(memory, evidence, self.outage, self.redeliveries, link)
        self._delivery = Delivery(evidence, self.outage, self.continuity, self.nodes)
        self._link, self._max_payload = link, broker.max_payload_bytes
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
                try:
                    if self._read(message):
                        continue
                except BadEvent as problem:
                    self._link.reject(message.payload, str(problem), _topic_of(message))
                except Exception as error:
                    # Unacknowledged, this message would come again on each connection and block the rest.
                    reason = f"the agent failed on this message: {error!r:.200}"
                    self._link.reject(message.payload, reason, _topic_of(message))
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

    def _read(self, message: Message) -> bool:
        """Return True if reading the message a second time would do no harm. Raises `BadEvent`."""
        match = self.routes.match(message.topic)
        if match is None:
            self._link.unmatched("topic", _topic_of(message))
            return True
        route, address, statuses = match.route, match.address, self._statuses
        # An empty payload only clears a retained message.
        if not (message.payload or message.oversize) or not (route or match.statuses or address):
            return True
        if match.statuses and statuses.read_listed(message, match):
            return False
        try:
            records = self._records(message, match)
        except BadEvent:
            if route and not (address or message.oversize) and statuses.read_usual([], route, match, message):
                return False
            self._delivery.unreadable(match, message)
            raise
        if route and not address and len(records) < 2 and statuses.read_usual(records, route, match, message):
            return False
        if not (route and records):
            # A node's own birth and death are useful even when only its devices are followed.
            if not address or address.kind.endswith("DATA") or (address.device and not route):
                self._link.unmatched("update" if route else "topic", match.topic)
            return not address
        # The good events are kept, even if the message is then rejected for its other events.
        content = self._events.read(records, route, match, message)
        self._delivery.deliver(content, route, match, message)
        if problems := content.problems:
            if len(records) == 1:
                raise problems[0]
            raise BadEvent(
                f"{len(problems)} of its {len(records)} events can't be read, the first: {problems[0]}"
            )
        return content.undated_from == ALL_DATED and not address

    def _records(self, message: Message, match: Match) -> Records:
        route = match.route
        if message.oversize:
            limit = self._max_payload
            raise BadEvent(f"the message has {message.oversize} bytes, and `max_payload_bytes` is {limit}")
        if match.address:
            tags = route.tags if route else None
            return self.nodes.records(match.address, message.payload, tags, match.names)
        return route.reader.records(message.payload, match.names) if route else []


def _topic_of(message: Message) -> str:
    return message.topic[:1024].decode(errors="replace")
