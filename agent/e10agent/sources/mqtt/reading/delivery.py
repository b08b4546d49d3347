"""Passes a message's events to `Evidence`, according to how the message was delivered.

| the message came            | what its state shows                                                   |
|-----------------------------|------------------------------------------------------------------------|
| live                        | The present.                                                           |
| in a backlog, with a time   | The state from that time. It lasts if no later message is missing.     |
| in a backlog, with no time  | The present. If it is a change, its time in the outage is unknown.     |
| retained                    | The last state that the broker knows. It may be very old.              |
| unreadable                  | Nothing. All entities that send their states on its topic are unknown. |
"""

from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import UNKNOWN
from e10agent.mapping.mqtt.routes import Match, Route
from e10agent.mapping.signals.samples import RESENT, RETAINED, RETAINED_UNDATED, UNDATED, is_sample
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.mqtt.outages.continuity import Continuity
from e10agent.sources.mqtt.outages.evidence import DROPPED, Evidence
from e10agent.sources.mqtt.outages.outage import Outage
from e10agent.sources.mqtt.reading.events import Content
from e10agent.sources.mqtt.sparkplug.nodes import EdgeNodes


class Delivery:
    def __init__(self, evidence: Evidence, outage: Outage, continuity: Continuity, nodes: EdgeNodes) -> None:
        self._evidence, self._outage, self._continuity, self._nodes = evidence, outage, continuity, nodes

    def deliver(self, content: Content, route: Route, match: Match, message: Message) -> None:
        events, undated_from = content.events, content.undated_from
        if message.retained and not route.has_samples:
            # In a retained list with no times, only each entity's last state says anything about the present.
            last = {event[:2]: event for event in events if event.state and event.time >= undated_from}
            events = [*(event for event in events if event.time < undated_from), *last.values()]
        if content.may_lack_a_state:
            self.unreadable(match, message, but={event[:2] for event in events if event.state})
        # A session queues nothing at QoS 0, and Sparkplug is meant to be sent at QoS 0.
        queued_by = route.template.filter if message.packet_id and not match.address else ""
        for event in events:
            is_dated = event.time < undated_from
            if message.retained:
                self._retained(event, queued_by, message, is_dated=is_dated)
            else:
                self._published(event, queued_by, message, content.arrival, is_dated=is_dated)
            if event.state and not match.address:
                self._evidence.sent_state_on(match.topic, event[:2])
        if match.address:
            self._nodes.reported(match.address, events, content.history, content.arrival)

    def unreadable(self, match: Match, message: Message, but: set[EntityKey] | None = None) -> None:
        """If only a part of the message is unreadable, `but` has the entities whose states were read."""
        if message.retained:
            return
        if match.address and but is None:
            self._nodes.unreadable(match.address)
        named = (match.names.get("tool", ""), match.names.get("module", ""))
        senders = self._evidence.senders_on(match.topic, None if match.address else named)
        self._evidence.lose_unread(senders - (but or set()), has_waited=self._outage.has_held(message))

    def _published(
        self, event: Event, queued_by: str, message: Message, arrival: int, *, is_dated: bool
    ) -> None:
        evidence, outage = self._evidence, self._outage
        is_live = not outage.is_in_backlog or not message.packet_id
        if outage.is_in_backlog and is_dated:
            outage.note_progress(event.time, arrival)
            is_live |= outage.has_reached_the_present
        if event.state and self._continuity.has_restarted is not False:
            evidence.may_follow_a_gap(event)
        waited_undated = not is_dated and queued_by and outage.has_held(message)
        if event.key and is_sample(event):
            # Only the stage that has the signals' last values can tell whether a sample is a change.
            # The note tells that stage how the sample arrived.
            event = event._replace(note=UNDATED if waited_undated else RESENT if message.redelivered else "")
        elif waited_undated and event.state and not evidence.is_outdated(event):
            evidence.waited_undated(event)
        elif (
            event.state is UNKNOWN
            and not message.redelivered
            and (evidence.is_outdated(event) if is_dated else event.id)
        ):
            # This `unknown` holds from now, although the core would take it for an old or a repeated event.
            # A will is dated when its sender connects, or has one id for every death. A bad quality is dated
            # by the last good value.
            evidence.add(event)
            evidence.lose_unread([event[:2]], has_waited=outage.is_in_backlog)
            return
        evidence.accept(event, queued_by, is_live=is_live)

    def _retained(self, event: Event, queued_by: str, message: Message, *, is_dated: bool) -> None:
        evidence, outage, stale_before = self._evidence, self._outage, self._outage.retained_stale_before
        if event.key and is_sample(event):
            sample = event._replace(note=RETAINED if is_dated else RETAINED_UNDATED)
            evidence.retained_sample(sample, queued_by, is_dated=is_dated)
        else:
            evidence.retained(event, queued_by, is_dated=is_dated, is_kept=outage.has_brought(message))
        if event.state and stale_before and (not is_dated or event.time < stale_before):
            evidence.lose([event[:2]], DROPPED, outage.start)
