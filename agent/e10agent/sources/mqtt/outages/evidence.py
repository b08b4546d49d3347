"""Decides for each entity whether its state is known, now and while the agent was away.

`Outage` judges the broker's queue as a whole. This module keeps what is particular to each entity:

- how its states come: by which filter and on which topics, and whether a session would queue them
- whether a status topic says that it is offline
- whether its last state is *unconfirmed*: from before this connection, or from the backlog

Invariants:

- Events are collected, and are submitted before any loss and before any question to the link. So events and
  losses reach the journal in the order in which they were read.
- A retained message never replaces a newer state, and never makes an offline entity known again.
- No table of entities grows beyond `most_entities`.

For example, tool A is productive when the agent stops at 08:00. At 09:00 the backlog brings nothing for A,
but its retained message says "down". So a message was missed. A is unknown from 08:00 and down from 09:00,
even if the outage is confirmed for all other tools.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mqtt.memory import Memory

OFFLINE = "its status topic says offline"
DROPPED = "the broker may have dropped a message"
UNDATED = "its state changed at an unknown time"
UNREADABLE = "a message that may have had its state could not be read"
# This stands in for an entry of `status_topics`, for a will that came on an ordinary topic.
USUAL_WILL = "a usual will"

_MOST_TOPICS_PER_ENTITY = 4
_MOST_GAPS = 100_000


class Evidence:
    def __init__(self, memory: Memory, config: Config, link: Link, status_topics: Iterable[str]) -> None:
        self._status_topics = {*status_topics, USUAL_WILL}
        self._memory, self._link = memory, link
        self.most_entities = config.entity_limit
        self._events: list[Event] = []
        self._outage_start: int | None = None
        # Entities whose last state is from before this connection, or may be.
        self._unconfirmed: set[EntityKey] = set()
        # Entities whose last state was first seen in a retained message. The agent has not watched them since
        # the time of that state.
        self._unwatched: set[EntityKey] = set()
        # The losses to store if it turns out that messages may be missing anywhere in the backlog.
        self._gaps: list[Event] = []
        self._senders: defaultdict[str, set[EntityKey]] = defaultdict(set)
        for entity, topics in memory.state_topics.items():
            for topic in topics:
                self._senders[topic].add(entity)

    def begin_outage(self, outage_start: int | None) -> None:
        """Call this when the agent starts to read again, after an outage or a pause."""
        self._outage_start, self._unwatched = outage_start, set()
        self._unconfirmed = set(self._memory.heard_on)

    def submit(self, cursor: str | None = None) -> Receipt:
        events, self._events = self._events, []
        return self._link.submit(events, cursor)

    def add(self, event: Event) -> None:
        """Store an event that says nothing of the present."""
        self._events.append(event)

    def accept(self, event: Event, queued_by: str, *, is_live: bool) -> None:
        """Store an event. `queued_by` is the filter that brought it, or empty if no session queues it."""
        self._events.append(event)
        if not event.state:
            return
        memory, entity = self._memory, event[:2]
        if memory.heard_on.get(entity) != queued_by:
            self._heard_on(entity, queued_by)
        if not is_live and entity in memory.heard_on:
            self._unconfirmed.add(entity)
        elif self._unconfirmed:
            self._unconfirmed.discard(entity)
        if memory.restored and (restored := memory.restored.get(entity)):
            checksum, was_outdated = restored
            if was_outdated != (checksum != _checksum(event)):
                memory.restored[entity] = (checksum, not was_outdated)
                memory.changed()
        if memory.offline and not memory.offline.isdisjoint(keys := (entity, (event.tool, ""))):
            memory.offline.difference_update(keys)
            memory.changed()

    def lose(self, entities: Iterable[EntityKey], why: str, since: int | None = None) -> None:
        self._flush()
        for tool, module in entities:
            self._link.lose(tool, module, why, since=since)

    def may_follow_a_gap(self, event: Event) -> None:
        """Call before a state is accepted, while messages may be missing anywhere in the backlog."""
        if event[:2] not in self._unconfirmed:
            return
        self._flush()
        last = self._link.last_state(*event[:2])
        if last and (self._outage_start or 0) < last.time:
            self._gaps.append(Event(*event[:2], last.time, kind=Kind.LOST, key=DROPPED, mes=event.mes))
        if len(self._gaps) >= _MOST_GAPS:
            self.settle_gaps(before=event.time)

    def settle_gaps(self, before: int) -> None:
        """Store the losses before this time: each such state of the backlog is known only at its instant."""
        self._events += [gap for gap in self._gaps if gap.time < before]
        self._gaps = []

    def lose_unconfirmed(self, before: int) -> None:
        """Record a loss of contact for each unconfirmed entity whose last state is dated before this time."""
        self._flush()
        lasts = {entity: self._link.last_state(*entity) for entity in sorted(self._unconfirmed)}
        old = [entity for entity, last in lasts.items() if not last or last.time < before]
        self._unconfirmed.difference_update(old)
        self.lose(old, DROPPED, self._outage_start)

    def lose_all(self, since: int | None) -> None:
        """Record a loss of contact for all entities, because messages are missing after the last one read."""
        self._unconfirmed = set()
        self.lose(sorted(self._memory.heard_on), DROPPED, since)

    def sent_state_on(self, topic: str, entity: EntityKey) -> None:
        if entity in self._senders.get(topic, ()) or not self._has_room(entity):
            return
        topics = self._memory.state_topics.setdefault(entity, [])
        if len(topics) < _MOST_TOPICS_PER_ENTITY:
            topics.append(topic)
            self._senders[topic].add(entity)
            self._memory.changed()

    def senders_on(self, topic: str, named: EntityKey | None = None) -> set[EntityKey]:
        """Return the entities that send their states on this topic.

        `named` is the entity that the topic names. It is included unless it is known to use other topics.
        """
        senders = set(self._senders.get(topic, ()))
        if named and named in self._memory.heard_on:
            topics = self._memory.state_topics.get(named, ())
            if len(topics) in (0, _MOST_TOPICS_PER_ENTITY):
                senders.add(named)
        return senders

    def lose_unread(self, entities: Iterable[EntityKey], *, has_waited: bool) -> None:
        """Lose entities that changed at an unknown time. If `has_waited`, it may have been in the outage."""
        self.lose(sorted(entities), UNREADABLE, self._outage_start if has_waited else None)

    def is_outdated(self, event: Event) -> bool:
        self._flush()
        last = self._link.last_state(*event[:2])
        return bool(last and event.time < last.time)

    def waited_undated(self, event: Event) -> None:
        """Call this for a queued state with no time. If it is a change, the outage is unknown."""
        if self._differs(event):
            self._lose_outage_of([event[:2]], UNDATED)

    def retained(self, event: Event, queued_by: str, *, is_dated: bool, is_kept: bool) -> None:
        """Read a retained event, which comes at every subscription however old it is.

        `is_kept` says that the session should already have brought the same message.
        """
        memory, entity = self._memory, event[:2]
        self._flush()
        last = self._link.last_state(*entity)
        if is_dated and last and event.time < last.time:
            return
        if not event.state:
            if is_dated:
                self._events.append(event)
            return
        if not is_dated:
            event = event.without_counts()._replace(id="", stamp=None)
            if memory.restored.get(entity) == (_checksum(event), True):
                # This was already retained before the tool's last state. It may be left over. It may also
                # have been sent again, and dropped from the queue.
                self._lose_outage_of([entity], DROPPED)
                return
        is_kept = is_kept and bool(memory.heard_on.get(entity))
        if last and (self._differs(event) or (is_dated and event.time > last.time and not event.stamp)):
            self._lose_outage_of([entity], DROPPED)
        elif is_kept and last:
            if not is_dated and memory.restored.get(entity, (0, False))[1]:
                del memory.restored[entity]
                memory.changed()
            return
        if not is_dated and self._has_room(entity):
            memory.restored[entity] = (_checksum(event), False)
            memory.changed()
        if is_dated:
            self._note_unwatched(event)
        self._accept_retained(event, queued_by, is_dated=is_dated)

    def retained_sample(self, sample: Event, queued_by: str, *, is_dated: bool) -> None:
        if not self._is_offline(sample):
            self._events.append(sample.without_counts())
            self._heard_on(sample[:2], queued_by)
            if is_dated:
                self._note_unwatched(sample)

    def status(self, entity: EntityKey, topic: str, *, is_online: bool, has_waited: bool) -> None:
        """Apply an online or offline status. With no module, it applies to the tool and all its modules.

        `has_waited` says that the status may be from the outage. Each `topic` is a separate cause of loss. So
        when a gateway returns, a tool that has sent its own will stays unknown.
        """
        memory, (tool, module) = self._memory, entity
        self._flush()
        if (entity, topic) in memory.statuses or len(memory.statuses) < self.most_entities:
            if memory.statuses.get((entity, topic)) != is_online:
                memory.statuses[entity, topic] = is_online
                memory.changed()
            if not is_online and entity not in memory.offline:
                memory.offline.add(entity)
                memory.changed()
        if not is_online:
            since = self._outage_start if has_waited else None
            if has_waited:
                unwatched = (e for e in self._unwatched if e[0] == tool and module in ("", e[1]))
                self.lose(unwatched, f"{OFFLINE}: {topic}", 0)
            self._link.lose(tool, module or None, f"{OFFLINE}: {topic}", since=since)
            if has_waited:
                self._keep_outage_unknown(e for e in memory.heard_on if e[0] == tool and module in ("", e[1]))
            return
        self._link.regain(tool, module or None, f"{OFFLINE}: {topic}")
        if all(memory.statuses.get((entity, one), True) for one in self._status_topics):
            # A retained state that came while the entity was offline was lost with this cause.
            self._link.regain(tool, module or None, OFFLINE)
            if entity in memory.offline:
                memory.offline.remove(entity)
                memory.changed()

    def retained_status(self, entity: EntityKey, topic: str, *, is_online: bool, is_kept: bool) -> None:
        if not is_kept or is_online != self._memory.statuses.get((entity, topic), True):
            self.status(entity, topic, is_online=is_online, has_waited=True)

    def status_came(self, entity: EntityKey, *, is_queued: bool) -> None:
        """Note the QoS of a sender's statuses. At QoS 0, its death during an outage would go unnoticed."""
        unqueued = self._memory.unqueued_wills
        if is_queued == (entity in unqueued) and (is_queued or len(unqueued) < self.most_entities):
            unqueued.symmetric_difference_update([entity])
            self._memory.changed()

    def _note_unwatched(self, retained: Event) -> None:
        entity = retained[:2]
        last = self._link.last_state(*entity)
        if not (last and last.time >= retained.time) and self._has_room(entity):
            self._unwatched.add(entity)

    def _accept_retained(self, event: Event, queued_by: str, *, is_dated: bool = False) -> None:
        entity = event[:2]
        is_offline = self._is_offline(event)
        if is_dated or not is_offline:
            self._events.append(event)
            self._heard_on(entity, queued_by)
            self._unconfirmed.discard(entity)
            if is_offline:
                self.lose([entity], OFFLINE, 0 if entity in self._unwatched else None)

    def _lose_outage_of(self, entities: list[EntityKey], why: str) -> None:
        self.lose(entities, why, self._outage_start)
        self._keep_outage_unknown(entities)

    def _keep_outage_unknown(self, entities: Iterable[EntityKey]) -> None:
        memory = self._memory
        if new := {entity for entity in entities if entity in memory.heard_on} - memory.unknown_in_outage:
            memory.unknown_in_outage |= new
            memory.changed()

    def _is_offline(self, event: Event) -> bool:
        return not self._memory.offline.isdisjoint((event[:2], (event.tool, "")))

    def _differs(self, event: Event) -> bool:
        self._flush()
        last = self._link.last_state(*event[:2])
        return bool(last and (last.state != event.state or event.substate not in ("", last.substate)))

    def _heard_on(self, entity: EntityKey, queued_by: str) -> None:
        if self._memory.heard_on.get(entity) != queued_by and self._has_room(entity):
            self._memory.heard_on[entity] = queued_by
            self._memory.changed()

    def _has_room(self, entity: EntityKey) -> bool:
        return entity in self._memory.heard_on or len(self._memory.heard_on) < self.most_entities

    def _flush(self) -> None:
        if self._events:
            self.submit()


def _checksum(event: Event) -> int:
    return zlib.crc32(f"{event.state}/{event.substate}".encode())
