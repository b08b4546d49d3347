"""Turns a broker's messages into events, lost contacts and rejections."""

import re
from collections.abc import Sequence

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.config.mqtt import Broker
from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import UNKNOWN
from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.payloads import HAS_OTHER_KEYS, Records
from e10agent.mapping.mqtt.reasons import Reasons
from e10agent.mapping.mqtt.routes import Match, Route, Routes
from e10agent.mapping.mqtt.tags import is_event, is_note
from e10agent.mapping.signals.samples import RESENT, RETAINED, RETAINED_UNDATED, UNDATED, is_sample
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.mqtt.outages.continuity import NATS, OWN_TOPICS, Continuity
from e10agent.sources.mqtt.outages.evidence import DROPPED, Evidence
from e10agent.sources.mqtt.outages.outage import Outage
from e10agent.sources.mqtt.reading.device_ids import Ids
from e10agent.sources.mqtt.reading.statuses import Statuses
from e10agent.sources.mqtt.redelivery import Redeliveries
from e10agent.sources.mqtt.sparkplug.nodes import EdgeNodes

_STATE_KEY = re.compile(rb'"stat(?:e|us)"\s*:', re.IGNORECASE)


class Dispatcher:
    def __init__(self, broker: Broker, config: Config, link: Link) -> None:
        self._broker, self._link = broker, link
        self._source = link.name
        self._cursor = link.cursor or ""
        # The third part was release 0.2.0's count of the backlog.
        remembered, marks, _, last_id, *_ = [*self._cursor.split(" "), "", "", ""]
        self.routes = Routes(broker, config)
        self.memory = Memory(remembered)
        self.client_id = broker.client_id or self.memory.client_id
        self.redeliveries = Redeliveries(marks)
        self.continuity = Continuity(self.memory, self.client_id, int(last_id) if last_id.isdecimal() else 0)
        self._evidence = Evidence(self.memory, config, link, (one.topic for one in broker.status_topics))
        self.outage = Outage(self.memory, self.continuity, self._evidence, self.routes, link)
        self._statuses = Statuses(self._evidence, self.outage, self.redeliveries)
        self._ids = Ids(self.memory, link.name, self._evidence.most_entities)
        self.nodes = EdgeNodes(self.memory, self._evidence, broker.max_payload_bytes)
        # In a backlog: the arrival of the latest message that was dated before the backlog began to come,
        # and whether the latest message was dated since.
        self.last_old_message = 0
        self.has_reached_the_present = False
        self._last_arrival = self._last_late_arrival = self._last_numbered = 0
        self._after_gaps: list[Message] = []

    def reconnected(self, will: str | None, *, session_kept: bool) -> None:
        self._last_late_arrival = now()
        self.outage.begin(will, now(), session_kept=session_kept)
        self.has_reached_the_present = False
        self.redeliveries.reconnected(session_kept=session_kept)
        self.nodes.reconnected()

    def paused(self, since: int) -> None:
        self.outage.begin_pause(since, now())
        self.has_reached_the_present = False
        self.nodes.paused()

    def judge(self) -> None:
        self.save()
        self.outage.judge()
        self.save()

    def arrived(self, messages: Sequence[Message]) -> None:
        """Call before `take`, with the messages in the broker's order, which `take` may not have."""
        continuity = self.continuity
        self._after_gaps += [one for one in messages if one.packet_id and continuity.follows_a_gap(one)]
        has_restarted = self.memory.broker == NATS and continuity.is_renumbered
        self.redeliveries.begin_batch(messages, has_restarted=has_restarted)

    def take(self, messages: Sequence[Message]) -> Receipt:
        """Once the receipt settles, all these messages may be acknowledged."""
        redeliveries, continuity, outage, arrival = self.redeliveries, self.continuity, self.outage, now()
        may_lack_flag = self.memory.broker == NATS and continuity.is_renumbered and outage.is_in_backlog
        for message in messages:
            self.has_reached_the_present = False
            if self._after_gaps and message in self._after_gaps:
                self._after_gaps.remove(message)
                outage.messages_are_missing(self._last_numbered, arrival)
            if message.packet_id:
                self._last_numbered = arrival
            if message.topic.startswith(OWN_TOPICS):
                continuity.read(message, arrival)
            elif not redeliveries.is_repeat(message, may_lack_flag=may_lack_flag):
                try:
                    has_own_time = self._read(message)
                except Exception as error:
                    has_own_time = False
                    self._reject(message, error)
                if not has_own_time:
                    redeliveries.remember(message)
        if continuity.has_restarted:
            # Now, so that a crash of the agent can't leave these states standing.
            self._evidence.settle_gaps(before=continuity.started_by or arrival)
        return self.save()

    def save(self) -> Receipt:
        # While the source is up, the last packet id would change the cursor with every message.
        last_id = self.continuity.last_id if self.outage.is_open else 0
        cursor = f"{self.memory.text()} {self.redeliveries.text()} 0 {last_id}"
        is_new, self._cursor = cursor != self._cursor, cursor
        return self._evidence.submit(cursor if is_new else None)

    def _read(self, message: Message) -> bool:
        """True if reading the message a second time would do no harm."""
        match = self.routes.match(message.topic)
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
            self._lose_unread(match, message)
            raise
        if route and not address and len(records) < 2 and read_will(records, route, match, message):
            return False
        if route and records:
            return self._read_records(records, route, match, message) and not address
        # A node's own birth and death are of use even when only its devices are followed.
        if not address or address.kind.endswith("DATA") or (address.device and not route):
            self._link.unmatched("update" if route else "topic", match.topic)
        return not address

    def _records(self, message: Message, match: Match) -> Records:
        route = match.route
        if message.oversize:
            limit = self._broker.max_payload_bytes
            raise BadEvent(f"the message has {message.oversize} bytes, and `max_payload_bytes` is {limit}")
        if match.address:
            tags = route.tags if route else None
            return self.nodes.records(match.address, message.payload, tags, match.names)
        return route.reader.records(message.payload, match.names) if route else []

    def _next_arrival(self) -> int:
        """Two equal messages with no time are two events, so no two arrivals may be equal."""
        arrival = now()
        self._last_arrival = arrival = arrival if arrival > self._last_arrival else self._last_arrival + 1
        return arrival

    def _read_records(self, records: Records, route: Route, match: Match, message: Message) -> bool:
        problems: list[BadEvent] = []
        events: list[Event] = []
        notes: list[Event] = []
        history: list[Event] = []
        arrivals = []
        is_late, unreadable = self.redeliveries.is_late(message), 0
        for record in records:
            if isinstance(record, BadEvent):
                problems.append(record)
                unreadable += 1
                continue
            arrival = self._next_arrival()
            if is_late and not record.get("time"):
                arrival = self._last_late_arrival = self._last_late_arrival + 1
            try:
                if route.reasons and is_note(record) and not route.has_samples:
                    notes.append(route.note(record, arrival))
                    problems += [] if is_event(record) else route.problems[:1]
                if route.reasons and not (is_event(record) or (route.has_samples and record.get("reason"))):
                    continue
                if route.has_samples and "historical" in record and record.keys() & {"signals", "state"}:
                    raise BadEvent("`rules` and `min_duration` take no historical values; import a file")
                event = route.event(record, arrival, self._source)
            except BadEvent as problem:
                problems.append(problem)
                unreadable += _may_have_a_state(record, route, message)
                continue
            problems += route.problems[:1]
            if not event:
                self._keep_ignored(route, message, arrival)
            elif not (route.problems and self._is_noise(event, route, match, message)):
                if HAS_OTHER_KEYS in record and event.id and len(records) == 1:
                    event = self._ids.screened(event, record)
                (history if match.address and "historical" in record else events).append(event)
                if event.time == arrival:
                    arrivals.append(arrival)
        if route.reasons:
            history = Reasons().join(history, notes) if history else history
            events = route.reasons.join(events, notes)
        if message.retained and arrivals and not route.has_samples:
            # Of an undated list, only each entity's last state says anything of the present.
            undated = {event[:2]: event for event in events if event.state and event.time >= arrivals[0]}
            events = [*(event for event in events if event.time < arrivals[0]), *undated.values()]
        if unreadable:
            self._lose_unread(match, message, but={event[:2] for event in events if event.state})
        way = route.template.filter if message.packet_id and not match.address else ""
        for event in events:
            self._hand_over(event, way, message, is_dated=not arrivals or event.time < arrivals[0])
            if event.state and not match.address:
                self._evidence.sent_state_on(match.topic, event[:2])
        if match.address:
            self.nodes.reported(match.address, events, history, self._last_arrival)
        if problems and len(records) > 1:
            raise BadEvent(
                f"{len(problems)} of its {len(records)} events can't be read, the first: {problems[0]}"
            )
        if problems:
            raise problems[0]
        return not arrivals

    def _keep_ignored(self, route: Route, message: Message, arrival: int) -> None:
        """For a later remap, unless its time is unknown. It is no evidence of anything."""
        event = route.ignored.pop()
        if event.time != arrival or not (message.retained or self.outage.is_in_backlog):
            self._link.submit([event])

    def _is_noise(self, event: Event, route: Route, match: Match, message: Message) -> bool:
        """Whether an event whose state can't be read is no state at all, like a thermometer's reading."""
        entity = event[:2]
        if event.state is not UNKNOWN or route.has_rules or event._replace(state=None).says_something:
            return False
        if match.address or entity in self._evidence.senders_on(match.topic, entity):
            return False
        is_bare = b"{" not in message.payload
        if entity in self.memory.heard_on:
            return is_bare
        # A word that the profile lacks is stored, so that a remap can give it a meaning.
        return not route.has_states or (is_bare and bool(event.module))

    def _lose_unread(self, match: Match, message: Message, but: set[EntityKey] | None = None) -> None:
        """The message may have had a state, so all who send their states on its topic are unknown."""
        if message.retained:
            return
        if match.address and but is None:
            self.nodes.unreadable(match.address)
        named = (match.names.get("tool", ""), match.names.get("module", ""))
        senders = self._evidence.senders_on(match.topic, None if match.address else named)
        self._evidence.lose_unread(senders - (but or set()), has_waited=self.outage.has_held(message))

    def _hand_over(self, event: Event, way: str, message: Message, *, is_dated: bool) -> None:
        if message.retained:
            self._hand_over_retained(event, way, message, is_dated=is_dated)
            return
        evidence, outage = self._evidence, self.outage
        # A session keeps nothing at QoS 0.
        is_live = not outage.is_in_backlog or not message.packet_id
        if outage.is_in_backlog and is_dated:
            self.has_reached_the_present = event.time >= outage.backlog_start
            is_live |= self.has_reached_the_present
            if not self.has_reached_the_present:
                self.last_old_message = self._last_arrival
        if event.state and self.continuity.has_restarted is not False:
            evidence.may_follow_a_gap(event)
        waited_undated = not is_dated and way and self.outage.has_held(message)
        if event.key and is_sample(event):
            # Only the remembered values can tell whether it is news, so it says how it came.
            event = event._replace(note=UNDATED if waited_undated else RESENT if message.redelivered else "")
        elif waited_undated and event.state and not evidence.is_outdated(event):
            evidence.waited_undated(event)
        elif (
            event.state is UNKNOWN
            and not message.redelivered
            and (evidence.is_outdated(event) if is_dated else event.id)
        ):
            # A will is dated when its sender connects, or has one id for every death.
            # A bad quality is dated by the last good value.
            evidence.add(event)
            evidence.lose_unread([event[:2]], has_waited=outage.is_in_backlog)
            return
        evidence.accept(event, way, is_live=is_live)

    def _hand_over_retained(self, event: Event, way: str, message: Message, *, is_dated: bool) -> None:
        evidence, stale_before = self._evidence, self.outage.retained_stale_before
        if event.key and is_sample(event):
            sample = event._replace(note=RETAINED if is_dated else RETAINED_UNDATED)
            evidence.retained_sample(sample, way, is_dated=is_dated)
        else:
            evidence.retained(event, way, is_dated=is_dated, is_kept=self.outage.has_brought(message))
        if event.state and stale_before and (not is_dated or event.time < stale_before):
            evidence.lose([event[:2]], DROPPED, self.outage.start)

    def _reject(self, message: Message, error: Exception) -> None:
        reason = str(error)
        if not isinstance(error, BadEvent):
            # Left unacknowledged, this message would come again after each reconnection and block the rest.
            reason = f"the agent failed on this message: {error!r:.200}"
        self._link.reject(message.payload, reason, _topic_of(message))


def _may_have_a_state(record: dict[str, object], route: Route, message: Message) -> bool:
    """For a record that gave no event. In a native one, the state may be under a misspelt key."""
    return "state" in record or (not route.reasons and bool(_STATE_KEY.search(message.payload)))


def _topic_of(message: Message) -> str:
    return message.topic[:1024].decode(errors="replace")
