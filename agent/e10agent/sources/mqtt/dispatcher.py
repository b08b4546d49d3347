"""Turns a broker's messages into events, lost contacts and rejections, and judges each outage by them."""

from collections.abc import Iterable

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.config.mqtt import Broker
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mapping import name_of, tool_of
from e10agent.sources.mqtt.backlog import Backlog
from e10agent.sources.mqtt.evidence import Evidence
from e10agent.sources.mqtt.framing import Message
from e10agent.sources.mqtt.ids import Ids
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.mqtt.payloads import Records, says_online
from e10agent.sources.mqtt.reasons import Reasons
from e10agent.sources.mqtt.redelivery import Redeliveries
from e10agent.sources.mqtt.routes import Match, Route, Routes
from e10agent.sources.mqtt.sparkplug import EdgeNodes
from e10agent.sources.mqtt.tags import is_event, is_note
from e10agent.sources.mqtt.topics import covers
from e10agent.sources.signals.samples import RESENT, RETAINED, RETAINED_UNDATED, UNDATED, is_sample


class Dispatcher:
    """After `reconnected` comes the backlog, up to `end_backlog`; then retained messages; then `judge`."""

    def __init__(self, broker: Broker, config: Config, link: Link) -> None:
        self._broker, self._link = broker, link
        self._source = link.name
        self._cursor = link.cursor or ""
        remembered, marks, counted, *_ = [*self._cursor.split(" "), "", ""]
        self.routes = Routes(broker, config)
        self.memory = Memory(remembered)
        self.redeliveries = Redeliveries(marks)
        self.backlog = Backlog(broker.queue_limit, int(counted) if counted.isdecimal() else 0)
        self._evidence = Evidence(self.memory, config, link, (one.topic for one in broker.status_topics))
        self._ids = Ids(self.memory, link.name, self._evidence.most_entities)
        self.nodes = EdgeNodes(self.memory, self._evidence, broker.max_payload_bytes)
        self.is_in_backlog = False
        # The arrival of the latest message that was dated before the backlog began to come.
        self.last_old_message = 0
        self._backlog_start = self._last_arrival = self._last_late_arrival = 0
        self._is_live = False
        self._kept_filters: list[str] = []

    def reconnected(self, *, session_kept: bool) -> None:
        if not session_kept:
            self.memory.subscribed, self.memory.requested = [], []
        self.memory.requested = list(dict.fromkeys([*self.memory.requested, *self.routes.filters]))
        self.memory.changed()
        self._kept_filters = self.memory.subscribed
        self._last_late_arrival = now()
        self.expect_backlog(self._link.last_contact)
        self.is_in_backlog = session_kept
        self.redeliveries.reconnected(session_kept=session_kept)
        self.nodes.reconnected(session_kept=session_kept and bool(self._kept_filters))

    def expect_backlog(self, since: int | None) -> None:
        self.is_in_backlog, self.backlog.has_reached_the_present = True, False
        self._backlog_start = self.last_old_message = now()
        self._evidence.returned(since)

    def end_backlog(self) -> None:
        self.is_in_backlog = False
        if reason := self.backlog.doubt:
            self.doubt(reason)

    def doubt(self, reason: str) -> None:
        """The session does not vouch for this outage, whatever later connections bring."""
        self._evidence.doubt_the_session(reason)

    def judge(self) -> None:
        """All is subscribed to and taken in: tell the link for whom the outage is known time."""
        memory = self.memory
        # A session proves nothing for an entity that uses QoS 0, or whose topic was given up.
        kept = {
            old: any(covers(new, old) for new in self.routes.entry_filters)
            for old in set(memory.heard_on.values())
            if old
        }
        but = memory.unvouched | {entity for entity, old in memory.heard_on.items() if not kept.get(old)}
        self.save()
        self._link.up(nothing_missed=bool(memory.subscribed), but=but)
        self.start_afresh()

    def start_afresh(self) -> None:
        """What was in doubt is journalled, so the session is trusted again from here."""
        memory = self.memory
        memory.subscribed = memory.requested = self.routes.filters
        memory.unvouched, memory.has_all_statuses = set(), True
        memory.changed()
        self.backlog = Backlog(self._broker.queue_limit)
        self.save()

    def take(self, messages: Iterable[Message]) -> Receipt:
        """Once the receipt settles, all these messages may be acknowledged."""
        redeliveries = self.redeliveries
        for message in messages:
            self._is_live = False
            if not redeliveries.is_repeat(message):
                try:
                    has_own_time = self._read(message)
                except Exception as error:
                    has_own_time = False
                    self._reject(message, error)
                if not has_own_time:
                    redeliveries.note(message)
            if self.is_in_backlog:
                self.backlog.count(is_live=self._is_live, is_resent=message.redelivered)
        return self.save()

    def save(self) -> Receipt:
        cursor = f"{self.memory.text()} {self.redeliveries.text()} {self.backlog.counted}"
        is_new, self._cursor = cursor != self._cursor, cursor
        return self._evidence.submit(cursor if is_new else None)

    def _read(self, message: Message) -> bool:
        """True if reading the message a second time would do no harm."""
        match = self.routes.match(message.topic)
        if match is None:
            self._link.unmatched("topic", _topic_of(message))
            return True
        names, route, statuses, address = match
        # An empty payload only clears a retained message.
        if not (message.payload or message.oversize) or not (route or statuses or address):
            return True
        if message.oversize:
            limit = self._broker.max_payload_bytes
            raise BadEvent(f"the message has {message.oversize} bytes, and `max_payload_bytes` is {limit}")
        if statuses:
            self._read_status(message, match)
            return False
        records: Records = []
        if address:
            records = self.nodes.records(address, message.payload, route.tags if route else None, names)
        elif route:
            records = route.reader.records(message.payload, names)
        if route and len(records) == 1 and not (route.reasons or message.retained or message.redelivered):
            return self._read_one(records[0], route, message)
        if route and records:
            return self._read_records(records, route, match, message) and not address
        # A node's own birth and death are of use even when only its devices are followed.
        if not address or address.kind.endswith("DATA") or (address.device and not route):
            self._link.unmatched("update" if route else "topic", _topic_of(message))
        return not address

    def _read_one(self, record: dict[str, object] | BadEvent, route: Route, message: Message) -> bool:
        """`_read_records` for a lone native event, which most messages are."""
        if isinstance(record, BadEvent):
            raise record
        arrival = self._next_arrival()
        if not (event := route.event(record, arrival, self._source)):
            self._keep_ignored(route, message, arrival)
            return True
        if event.id:
            event = self._ids.screened(event, record)
        is_dated, way = event.time != arrival, route.template.filter if message.packet_id else ""
        if self.is_in_backlog:
            self._hand_over(event, way, message, is_dated=is_dated)
        else:
            self._evidence.accept(event, way, is_live=True)
        return is_dated

    def _keep_ignored(self, route: Route, message: Message, arrival: int) -> None:
        """For a later remap, unless its time is unknown. It is no evidence of anything."""
        event = route.ignored.pop()
        if event.time != arrival or not (message.retained or self.is_in_backlog):
            self._link.submit([event])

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
        is_late = self._is_late(message)
        for record in records:
            if isinstance(record, BadEvent):
                problems.append(record)
                continue
            arrival = self._next_arrival()
            if is_late and not record.get("time"):
                arrival = self._last_late_arrival = self._last_late_arrival + 1
            try:
                if route.reasons and is_note(record) and not route.has_samples:
                    notes.append(route.note(record, arrival))
                if route.reasons and not (is_event(record) or (route.has_samples and record.get("reason"))):
                    continue
                if route.has_samples and "historical" in record and record.keys() & {"signals", "state"}:
                    raise BadEvent("`rules` and `min_duration` take no historical values; import a file")
                event = route.event(record, arrival, self._source)
                problems += route.unmapped
            except BadEvent as problem:
                problems.append(problem)
                continue
            if not event:
                self._keep_ignored(route, message, arrival)
            else:
                if event.id and not route.reasons and len(records) == 1:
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
        way = route.template.filter if message.packet_id and not match.address else ""
        for event in events:
            self._hand_over(event, way, message, is_dated=not arrivals or event.time < arrivals[0])
        if match.address:
            self.nodes.reported(match.address, events, history, self._last_arrival)
        if problems and len(records) > 1:
            raise BadEvent(
                f"{len(problems)} of its {len(records)} events can't be read, the first: {problems[0]}"
            )
        if problems:
            raise problems[0]
        return not arrivals

    def _hand_over(self, event: Event, way: str, message: Message, *, is_dated: bool) -> None:
        evidence = self._evidence
        if event.key and is_sample(event):
            self._hand_over_sample(event, way, message, is_dated=is_dated)
            return
        if message.retained:
            evidence.retained(event, way, is_dated=is_dated, is_kept=self._session_covers(message))
            return
        self._note_progress(event, is_dated=is_dated)
        if not is_dated and event.state and way and (self.is_in_backlog or message.redelivered):
            last = self._link.last_state(*event[:2])
            if not last or last.time <= event.time:
                evidence.waited_undated(event)
        # A session keeps nothing at QoS 0.
        evidence.accept(event, way, is_live=self._is_live or not self.is_in_backlog or not message.packet_id)

    def _hand_over_sample(self, sample: Event, way: str, message: Message, *, is_dated: bool) -> None:
        """Only the remembered values can tell whether it is news, so it says how it came."""
        if message.retained:
            self._evidence.retained_sample(
                sample._replace(note=RETAINED if is_dated else RETAINED_UNDATED), way, is_dated=is_dated
            )
            return
        self._note_progress(sample, is_dated=is_dated)
        if not is_dated and way and (self.is_in_backlog or message.redelivered):
            sample = sample._replace(note=UNDATED)
        elif message.redelivered:
            sample = sample._replace(note=RESENT)
        is_live = self._is_live or not self.is_in_backlog or not message.packet_id
        self._evidence.accept(sample, way, is_live=is_live)

    def _note_progress(self, event: Event, *, is_dated: bool) -> None:
        if self.is_in_backlog:
            self._is_live = is_dated and event.time >= self._backlog_start
            if self._is_live and (reason := self.backlog.doubt):
                # Now, since a loss can't be dated before an entity's last event.
                self.doubt(reason)
            elif is_dated and not self._is_live:
                self.last_old_message = self._last_arrival
                if event.state and self.backlog.is_at_the_cut:
                    self._evidence.may_follow_a_gap(event)

    def _is_late(self, message: Message) -> bool:
        """Whether it is resent out of turn. It is then older than all new messages of this connection."""
        return message.redelivered and self.redeliveries.has_seen_new

    def _session_covers(self, message: Message) -> bool:
        """Whether the session had this retained message's topic when it was published, and was to keep it."""
        return bool(message.packet_id) and any(
            covers(kept, _topic_of(message)) for kept in self._kept_filters
        )

    def _read_status(self, message: Message, match: Match) -> None:
        problems = []
        for status, names in match.statuses:
            try:
                is_online = says_online(message.payload, status)
            except BadEvent as problem:
                problems.append(problem)
                continue
            entity = tool_of(names), name_of(names.get("module"), "module")
            if message.retained:
                is_kept = self._session_covers(message)
                self._evidence.retained_status(entity, status.topic, is_online=is_online, is_kept=is_kept)
            elif not (is_online and self._is_late(message)):
                has_waited = self.is_in_backlog or message.redelivered
                self._evidence.status(entity, status.topic, is_online=is_online, has_waited=has_waited)
        if len(problems) == len(match.statuses):
            raise problems[0]

    def _reject(self, message: Message, error: Exception) -> None:
        reason = str(error)
        if not isinstance(error, BadEvent):
            # Left unacknowledged, this message would come again after each reconnection and block the rest.
            reason = f"the agent failed on this message: {error!r:.200}"
        self._link.reject(message.payload, reason, _topic_of(message))


def _topic_of(message: Message) -> str:
    return message.topic[:1024].decode(errors="replace")
