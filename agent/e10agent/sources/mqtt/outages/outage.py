"""Judges an outage or a pause of the agent, and tells the link which entities were known through it.

An outage is *open* from `begin` or `begin_pause` until `judge`, and the source is down for that time.
`Session` calls the steps in this order:

    begin, (the backlog), end_backlog, apply_evidence, (the retained messages), judge

`Continuity` has the evidence. What stays unknown depends on where messages may be missing:

| messages may be missing       | what is unknown                                         |
|-------------------------------|---------------------------------------------------------|
| before the backlog            | Each entity, until its first state in the backlog       |
| at one place, or at the end   | Each entity, from its last state before that place      |
| anywhere, as after a restart  | All of the outage. Its events still count.              |

Invariant: an outage is confirmed only if `memory.subscribed` is not empty at `judge`. Any doubt empties that
list, and the list is stored. So a crash or a second connection can't make a doubted outage confirmed.

For example, tools A and B are productive when the agent stops at 08:00. At 09:00 the backlog brings "B is on
standby since 08:30", but no opening marker. B is unknown from 08:00 to 08:30, and on standby after that. A is
unknown from 08:00 until it sends a state.
"""

import structlog

from e10agent.e10.events import entity_name
from e10agent.mapping.mqtt.routes import Routes
from e10agent.protocols.mqtt.filters import covers
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import Link
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.mqtt.outages.continuity import MARKERS, UPTIME, VERSION, Continuity
from e10agent.sources.mqtt.outages.evidence import Evidence
from e10agent.times import MINUTE

_FOR_EVER = 2**63
_NAMED = 5
_GAP = "the broker dropped messages, or another client with the same `client_id` took them"
_NO_OPENING = "the agent's marker of the start of the outage did not come back"
_NO_CLOSING = "the agent's marker of the end of the outage did not come back"
_RESTARTED = "the broker restarted"
_NO_UPTIME = "the broker does not show whether it restarted"

log = structlog.get_logger()


class Outage:
    def __init__(
        self, memory: Memory, continuity: Continuity, evidence: Evidence, routes: Routes, link: Link
    ) -> None:
        self._memory, self._continuity, self._evidence = memory, continuity, evidence
        self._routes, self._link = routes, link
        self.start: int | None = None
        self.is_open = self.is_in_backlog = False
        # When the backlog began to come, and when the last message that was dated before then arrived.
        self._backlog_start = self.last_old_message = 0
        # Whether the latest message was dated after the backlog began to come.
        self.has_reached_the_present = False
        # Whether the broker closed the last connection and has been down since. If so, it can't have taken a
        # message that the agent has not read.
        self.saw_the_broker_stop = False
        # A restarted broker may have older retained messages. Those dated before this time confirm nothing.
        self.retained_stale_before = 0
        # The filters whose messages have all arrived.
        self._kept_filters: list[str] = []
        self._is_resumed = self._has_advised = False
        self._next_gap_log = 0

    def begin(self, will: str | None, time: int, *, session_kept: bool) -> None:
        memory = self._memory
        if not session_kept:
            memory.subscribed, memory.requested = [], []
        memory.requested = list(dict.fromkeys([*memory.requested, *self._routes.filters]))
        self._continuity.connected(will, self._link.last_contact, session_kept=session_kept)
        self._open(self._link.last_contact, time)
        self._is_resumed = self.is_in_backlog = session_kept

    def begin_pause(self, start: int, time: int) -> None:
        self._link.down("the agent was held up, and is catching up")
        self._continuity.expect_marker("")
        self._open(min(start, self._link.last_contact or start), time)
        self._is_resumed = self.is_in_backlog = True

    def note_progress(self, time: int, arrival: int) -> None:
        """The backlog has brought an event with this time of its own."""
        self.has_reached_the_present = time >= self._backlog_start
        if not self.has_reached_the_present:
            self.last_old_message = arrival

    def end_backlog(self) -> None:
        self.is_in_backlog = False
        if self._is_resumed and not self._continuity.has_marker:
            self._evidence.lose_unconfirmed(_FOR_EVER)

    def apply_evidence(self) -> None:
        """Make unknown what the evidence does not confirm. Call this when all the evidence has come."""
        continuity, evidence = self._continuity, self._evidence
        complete_from, self.retained_stale_before = 0, 0
        if continuity.has_restarted is not False:
            complete_from = continuity.started_by or _FOR_EVER
            if continuity.started_by and not self.saw_the_broker_stop:
                self.retained_stale_before = complete_from
            evidence.lose_unconfirmed(complete_from)
        evidence.settle_gaps(before=complete_from)
        if continuity.has_restarted:
            self.leave_unconfirmed(_RESTARTED)
        elif self._is_resumed and not continuity.has_marker:
            self.leave_unconfirmed(_NO_CLOSING)
        elif continuity.has_restarted is None:
            self.leave_unconfirmed(_NO_UPTIME)
        elif not continuity.has_opening_markers:
            self.leave_unconfirmed(_NO_OPENING)
        self._kept_filters = self._memory.subscribed

    def messages_are_missing(self, since: int, time: int) -> None:
        """The packet ids show a gap before the next message. `since` is when the last message arrived."""
        self._evidence.lose_all(self.start if self.is_open else since)
        if self.is_open:
            self.leave_unconfirmed(_GAP)
        elif time >= self._next_gap_log:
            self._next_gap_log = time + MINUTE
            log.warning("states are unknown until they are sent again", source=self._link.name, reason=_GAP)

    def leave_unconfirmed(self, reason: str) -> None:
        """Leave this outage unconfirmed, whatever later connections bring."""
        self._kept_filters = []
        if self._memory.subscribed:
            self._memory.subscribed = []
            self._memory.changed()
            log.warning("the outage counts as unknown time", source=self._link.name, reason=reason)

    def has_held(self, message: Message) -> bool:
        """Whether the message may have waited in the broker, so that its arrival does not date it."""
        return self.is_in_backlog or message.redelivered

    def has_brought(self, retained: Message) -> bool:
        """Whether this retained message has also come through the session."""
        topic = retained.topic.decode(errors="replace")
        return bool(retained.packet_id) and any(covers(one, topic) for one in self._kept_filters)

    def judge(self) -> None:
        memory = self._memory
        # A session proves nothing for an entity that uses QoS 0, or whose topic is no longer in the config.
        kept = {
            old: any(covers(new, old) for new in self._routes.entry_filters)
            for old in set(memory.heard_on.values())
            if old
        }
        unqueued = {
            entity
            for entity, old in memory.heard_on.items()
            if not old or not memory.unqueued_wills.isdisjoint((entity, (entity[0], "")))
        }
        not_kept = {entity for entity, old in memory.heard_on.items() if not kept.get(old)}
        but = memory.unknown_in_outage | unqueued | not_kept
        if unqueued and memory.subscribed:
            log.warning(
                "the outage is unknown time for entities that send at QoS 0 or with Sparkplug, "
                "because the broker does not keep their messages",
                source=self._link.name,
                count=len(unqueued),
                examples=", ".join(entity_name(*entity) for entity in sorted(unqueued)[:_NAMED]),
            )
        self._advise()
        self._link.up(nothing_missed=bool(memory.subscribed), but=but)
        # The losses are now in the journal, so the session is trusted again from here.
        memory.subscribed = memory.requested = self._routes.filters
        memory.unknown_in_outage, self.is_open = set(), False
        self._continuity.judged()
        memory.changed()

    def _open(self, start: int | None, time: int) -> None:
        self.start, self._backlog_start, self.is_open, self._kept_filters = start, time, True, []
        self.has_reached_the_present = False
        self._evidence.begin_outage(start)

    def _advise(self) -> None:
        continuity = self._continuity
        if not self._has_advised and (not continuity.has_marker or continuity.has_restarted is None):
            self._has_advised = True
            log.warning(
                "the agent can't confirm what happens while it is away, so its outages are unknown time; "
                f"grant it the right to publish and subscribe to {MARKERS}#, and on mosquitto to read "
                f"{UPTIME} and {VERSION}; brokers other than mosquitto and NATS confirm no outage",
                source=self._link.name,
            )
