"""Decides what one message is: a status, a Sparkplug message, events, or something to reject."""

from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.payloads import Records
from e10agent.mapping.mqtt.routes import Match, Route, Routes
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import Link
from e10agent.sources.mqtt.reading.delivery import Delivery
from e10agent.sources.mqtt.reading.events import EventReader
from e10agent.sources.mqtt.reading.statuses import Statuses
from e10agent.sources.mqtt.sparkplug.nodes import EdgeNodes


class MessageReader:
    def __init__(
        self,
        routes: Routes,
        nodes: EdgeNodes,
        statuses: Statuses,
        events: EventReader,
        delivery: Delivery,
        link: Link,
        max_payload: int,
    ) -> None:
        self._routes, self._nodes, self._statuses, self._events = routes, nodes, statuses, events
        self._delivery, self._link, self._max_payload = delivery, link, max_payload

    def read(self, message: Message) -> bool:
        """Read or reject the message. Return True if reading it a second time would do no harm."""
        try:
            return self._read(message)
        except BadEvent as problem:
            reason = str(problem)
        except Exception as error:
            # Left unacknowledged, this message would come again after each reconnection and block the rest.
            reason = f"the agent failed on this message: {error!r:.200}"
        self._link.reject(message.payload, reason, _topic_of(message))
        return False

    def _read(self, message: Message) -> bool:
        match = self._routes.match(message.topic)
        if match is None:
            self._link.unmatched("topic", _topic_of(message))
            return True
        route, address, read_will = match.route, match.address, self._statuses.read_usual
        # An empty payload only clears a retained message.
        if not (message.payload or message.oversize) or not (route or match.statuses or address):
            return True
        if match.statuses and self._statuses.read_listed(message, match):
            return False
        try:
            records = self._records(message, match)
        except BadEvent:
            if route and not (address or message.oversize) and read_will([], route, match, message):
                return False
            self._delivery.unreadable(match, message)
            raise
        if route and not address and len(records) < 2 and read_will(records, route, match, message):
            return False
        if route and records:
            return self._read_records(records, route, match, message) and not address
        # A node's own birth and death are useful even when only its devices are followed.
        if not address or address.kind.endswith("DATA") or (address.device and not route):
            self._link.unmatched("update" if route else "topic", match.topic)
        return not address

    def _records(self, message: Message, match: Match) -> Records:
        route = match.route
        if message.oversize:
            limit = self._max_payload
            raise BadEvent(f"the message has {message.oversize} bytes, and `max_payload_bytes` is {limit}")
        if match.address:
            tags = route.tags if route else None
            return self._nodes.records(match.address, message.payload, tags, match.names)
        return route.reader.records(message.payload, match.names) if route else []

    def _read_records(self, records: Records, route: Route, match: Match, message: Message) -> bool:
        """Return True if every event has its own time. Good events are kept even if others are rejected."""
        content = self._events.read(records, route, match, message)
        self._delivery.deliver(content, route, match, message)
        if problems := content.problems:
            if len(records) == 1:
                raise problems[0]
            raise BadEvent(
                f"{len(problems)} of its {len(records)} events can't be read, the first: {problems[0]}"
            )
        return content.undated_from is None


def _topic_of(message: Message) -> str:
    return message.topic[:1024].decode(errors="replace")
