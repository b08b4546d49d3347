"""Turns the records of one message into events, and dates those that have no time of their own."""

import re
from dataclasses import dataclass

from e10agent.clock import now
from e10agent.e10.events import Event
from e10agent.e10.states import UNKNOWN
from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.payloads import HAS_OTHER_KEYS, Records
from e10agent.mapping.mqtt.reasons import Reasons
from e10agent.mapping.mqtt.routes import Match, Route
from e10agent.mapping.mqtt.tags import is_event, is_note
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import Link
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.mqtt.outages.evidence import Evidence
from e10agent.sources.mqtt.outages.outage import Outage
from e10agent.sources.mqtt.reading.device_ids import DeviceIds
from e10agent.sources.mqtt.redelivery import Redeliveries

ALL_DATED = 2**63
_STATE_KEY = re.compile(rb'"stat(?:e|us)"\s*:', re.IGNORECASE)


@dataclass(slots=True)
class Content:
    """What one message said."""

    events: list[Event]
    # The events that Sparkplug marks as historical.
    history: list[Event]
    problems: list[BadEvent]
    # Whether a record that can't be read may have had a state.
    may_lack_a_state: bool = False
    # The time that was given to the first event with no time of its own. Earlier events have their own.
    undated_from: int = ALL_DATED
    # The arrival of the last record.
    arrival: int = 0


class EventReader:
    def __init__(
        self, memory: Memory, evidence: Evidence, outage: Outage, redeliveries: Redeliveries, link: Link
    ) -> None:
        self._memory, self._evidence, self._outage = memory, evidence, outage
        self._redeliveries, self._link, self._source = redeliveries, link, link.name
        self._device_ids = DeviceIds(memory, link.name, evidence.most_entities)
        self._last_arrival = self._last_late_arrival = 0

    def reconnected(self) -> None:
        self._last_late_arrival = now()

    def read(self, records: Records, route: Route, match: Match, message: Message) -> Content:
        content = Content([], [], [])
        notes: list[Event] = []
        is_late = self._redeliveries.is_late(message)
        for record in records:
            if isinstance(record, BadEvent):
                content.problems.append(record)
                content.may_lack_a_state = True
                continue
            # Two equal messages with no time are two events, so no two arrivals may be equal.
            arrival = self._last_arrival = max(now(), self._last_arrival + 1)
            if is_late and not record.get("time"):
                # A late resend is older than this connection's new messages, so it is dated before them.
                arrival = self._last_late_arrival = self._last_late_arrival + 1
            try:
                if route.reasons and is_note(record) and not route.has_samples:
                    notes.append(route.note(record, arrival))
                    content.problems += [] if is_event(record) else route.problems[:1]
                if route.reasons and not (is_event(record) or (route.has_samples and record.get("reason"))):
                    continue
                if route.has_samples and "historical" in record and record.keys() & {"signals", "state"}:
                    raise BadEvent("`rules` and `min_duration` take no historical values; import a file")
                event = route.event(record, arrival, self._source)
            except BadEvent as problem:
                content.problems.append(problem)
                content.may_lack_a_state |= _may_have_a_state(record, route, message)
                continue
            content.problems += route.problems[:1]
            if not event:
                self._store_ignored(route.ignored.pop(), message, arrival)
            elif not (route.problems and self._is_noise(event, route, match, message)):
                if HAS_OTHER_KEYS in record and event.id and len(records) == 1:
                    event = self._device_ids.without_device_id(event)
                is_historical = match.address and "historical" in record
                (content.history if is_historical else content.events).append(event)
                if event.time == arrival and content.undated_from == ALL_DATED:
                    content.undated_from = arrival
        if route.reasons:
            content.history = Reasons().join(content.history, notes) if content.history else []
            content.events = route.reasons.join(content.events, notes)
        content.arrival = self._last_arrival
        return content

    def _store_ignored(self, event: Event, message: Message, arrival: int) -> None:
        """Store a state that the profile ignores, for a later remap, unless its time is unknown."""
        if event.time != arrival or not (message.retained or self._outage.is_in_backlog):
            self._link.submit([event])

    def _is_noise(self, event: Event, route: Route, match: Match, message: Message) -> bool:
        """Whether an event whose state can't be read is no state at all, like a thermometer's reading."""
        entity = event[:2]
        if event.state is not UNKNOWN or route.has_rules or event._replace(state=None).says_something:
            return False
        if match.address or entity in self._evidence.senders_on(match.topic, entity):
            return False
        is_bare = b"{" not in message.payload
        if entity in self._memory.heard_on:
            return is_bare
        # A word that the profile lacks is stored, so that a remap can give it a meaning.
        return not route.has_states or (is_bare and bool(event.module))


def _may_have_a_state(record: dict[str, object], route: Route, message: Message) -> bool:
    """Whether a record that gave no event may have had a state. A native one may have a misspelt key."""
    return "state" in record or (not route.reasons and bool(_STATE_KEY.search(message.payload)))
