"""Follows Sparkplug B edge nodes: their births, aliases, sequence numbers and deaths.

An edge node starts each connection with a birth. The birth names its metrics, may give each a numeric alias,
and has a `bdSeq` that the node's death will repeat. Later messages carry only changes. They are numbered by
`seq`, from 0 to 255 and round again, in one sequence for the node and all its devices.

For each node, this module keeps the next `seq` and the `bdSeq`. For each device, it keeps the aliases and the
entities that the device has reported.

Invariants:

- An alias is used only if its birth came on this connection, with no gap since. Otherwise it could stand
  for another metric by now.
- A gap in `seq`, a death or a new birth makes all the node's entities unknown, until each sends a state.
- A death is ignored only if it is known to belong to an earlier connection of the node.
- A historical state never becomes the present state.

For example:

    NBIRTH seq 0, bdSeq 4
    DBIRTH seq 1, State (alias 7) is PRD    The tool is productive.
    DDATA  seq 2, alias 7 is UDT            The tool is down.
    NDEATH bdSeq 3                          This is ignored, because it is the will of an earlier connection.
    DDATA  seq 4, alias 7 is PRD            seq 3 is missing. The tool is unknown, and a birth is needed.
"""

from dataclasses import dataclass, field
from typing import Any

import structlog

from e10agent.clock import now
from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import State
from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.payloads import Records
from e10agent.mapping.mqtt.tags import Reading, TagMap
from e10agent.mapping.mqtt.topics import Names
from e10agent.protocols.mqtt import sparkplug as wire
from e10agent.protocols.mqtt.sparkplug import BIRTHS, SEQUENCE_LENGTH, Address
from e10agent.sources.mqtt.memory import Device, Memory, Node
from e10agent.sources.mqtt.outages.evidence import Evidence
from e10agent.text import printable
from e10agent.times import MINUTE, SECOND

REBIRTH_INTERVAL = 10 * SECOND
# After this time, a broker has noticed that a node's earlier connection is dead.
LATEST_WILL = 5 * MINUTE
MAX_DEVICES = 50_000

# A birth repeats the last values, so these fields would count again.
_INCREMENTS = ("cycles", "rejects", "measurements")
_HOUSEKEEPING = ("bdSeq", "Node Control/", "Device Control/", "Properties/")

log = structlog.get_logger()


@dataclass
class _Stream:
    next_seq: int | None = None
    heard_at: int | None = None
    # Whether the node's last birth came on this connection, with no gap since.
    knows_bd_seq: bool = False
    needs_birth: bool = False
    asked_at: int = 0
    gap_logged: bool = False


@dataclass
class EdgeNodes:
    memory: Memory
    evidence: Evidence
    max_payload: int
    # Each entity's present state, with its arrival. An entity that is lost has none.
    _present: dict[EntityKey, tuple[Event, int]] = field(default_factory=dict)
    _streams: dict[str, _Stream] = field(default_factory=dict)
    _devices: int = 0

    def reconnected(self) -> None:
        """Forget all births. No session queues them, so the aliases and the bdSeq may have changed."""
        self._present.clear()
        self._streams = {name: _Stream(needs_birth=True) for name in self.memory.nodes}
        self._devices = sum(len(node.devices) + 1 for node in self.memory.nodes.values())
        for node in self.memory.nodes.values():
            self._forget_births(node)

    def paused(self) -> None:
        """The connection was kept, so each node's next `seq` will show whether a birth was missed."""
        self._present.clear()
        for stream in self._streams.values():
            stream.knows_bd_seq, stream.needs_birth = False, True

    def unreadable(self, address: Address) -> None:
        """The message may have had a state of its device, or have been the birth or death of its node."""
        if not (node := self.memory.nodes.get(address.node)):
            return
        stream, why = self._streams[address.node], "a Sparkplug message could not be read"
        stream.needs_birth = True
        if address.kind in ("NBIRTH", "NDEATH"):
            self._lose(node, why)
            self._forget_births(node)
            stream.knows_bd_seq = False
        elif device := node.devices.get(address.device):
            self._lose_entities(device.entities, why)

    def records(self, address: Address, data: bytes, tags: TagMap | None, names: Names) -> Records:
        """Follow one message. `tags` is None for an unwanted device, which still counts in the sequence."""
        payload = wire.decode(data, self.max_payload)
        if address.kind == "NDEATH":
            self._death(address.node, payload)
            return []
        node = self._node(address.node)
        stream = self._streams[address.node]
        if address.kind == "NBIRTH":
            self._lose(node, "its edge node was born again")
            self._forget_births(node)
            node.late_death = None if node.bd_seq is None else (node.bd_seq, now() + LATEST_WILL)
            node.bd_seq, stream.needs_birth, stream.gap_logged = _bd_seq(payload), False, False
            stream.knows_bd_seq = node.bd_seq is not None
        elif payload.HasField("seq") and stream.next_seq not in (None, payload.seq):
            self._gap(address.node, node, stream)
        stream.next_seq = (payload.seq + 1) % SEQUENCE_LENGTH if payload.HasField("seq") else None
        stream.heard_at = now()
        if tags is None:
            return []
        device = self._device(node, address.device)
        if address.kind == "DDEATH":
            self._lose_entities(device.entities, "its Sparkplug device died")
            device.born, device.aliases = False, {}
            return []
        if address.kind in BIRTHS:
            self._learn(address, device, payload, tags)
        stream.needs_birth |= not device.born
        return self._read(device, payload, tags, names, is_birth=address.kind in BIRTHS)

    def reported(self, address: Address, events: list[Event], history: list[Event], arrival: int) -> None:
        """Note a message's events, which the caller has stored, and store its historical events."""
        entities = self.memory.nodes[address.node].devices[address.device].entities
        for event in (*events, *history):
            # The device's death must make this entity unknown.
            if event.state and event[:2] not in entities:
                entities.append(event[:2])
                self.memory.changed()
        self._present.update({event[:2]: (event, arrival) for event in events if event.state})
        if history:
            self._store_history(history, arrival)

    def _store_history(self, history: list[Event], arrival: int) -> None:
        """Store historical events, so that none becomes the present state or restores contact."""
        newest = {event[:2]: event for event in sorted(history, key=lambda event: event.time) if event.state}
        unknown = []
        for entity, event in newest.items():
            present, seen_at = self._present.get(entity, (None, 0))
            if present is None or event.time >= seen_at:
                unknown.append(entity)
                after = max(arrival, event.time) + 1
                self.evidence.add(Event(*entity, after, State.UNKNOWN, source=event.source, mes=event.mes))
            elif event.time >= present.time:
                again = Event(*present[:6], source=present.source, mes=present.mes)._replace(time=seen_at)
                self._present[entity] = (again, seen_at)
                self.evidence.add(again)
        for event in history:
            self.evidence.add(event)
        self._lose_entities(unknown, "only its history is known")

    def rebirth_requests(self, now: int) -> list[tuple[str, bytes]]:
        """Return the topic and payload of a request for each node that should be asked now."""
        requests = []
        for name, stream in self._streams.items():
            if stream.needs_birth and now - stream.asked_at >= REBIRTH_INTERVAL:
                stream.needs_birth, stream.asked_at = False, now
                group, _, node = name.partition("/")
                requests.append((f"{wire.NAMESPACE}/{group}/NCMD/{node}", wire.rebirth_request(now // 1000)))
        return requests

    def _gap(self, name: str, node: Node, stream: _Stream) -> None:
        self._lose(node, "a Sparkplug message was missed", stream.heard_at)
        # A birth may be among what was missed, so neither the aliases nor the bdSeq hold.
        self._forget_births(node)
        stream.knows_bd_seq, stream.needs_birth = False, True
        if not stream.gap_logged:
            stream.gap_logged = True
            log.warning(
                "a Sparkplug message was missed; states are unknown until sent again", node=printable(name)
            )

    def _death(self, name: str, payload: Any) -> None:
        node, bd_seq = self.memory.nodes.get(name), _bd_seq(payload)
        if not node:
            return
        # The will of an earlier connection can come after the birth of the present one.
        late, node.late_death = node.late_death, None
        is_expected = late is not None and late[0] == bd_seq and now() < late[1]
        self.memory.changed()
        if bd_seq in (None, node.bd_seq) or not (is_expected or self._streams[name].knows_bd_seq):
            self._lose(node, "its Sparkplug edge node died")
            self._forget_births(node)
            node.bd_seq, self._streams[name] = None, _Stream()

    def _node(self, name: str) -> Node:
        if name not in self.memory.nodes:
            self._count_device(name)
            self.memory.nodes[name], self._streams[name] = Node(), _Stream()
        return self.memory.nodes[name]

    def _device(self, node: Node, name: str) -> Device:
        if name not in node.devices:
            self._count_device(name)
            node.devices[name] = Device()
        return node.devices[name]

    def _count_device(self, name: str) -> None:
        if self._devices >= MAX_DEVICES or len(name) > 400:
            raise BadEvent(
                f"past the limit of {MAX_DEVICES} Sparkplug nodes and devices, or of 400 characters a name"
            )
        self._devices += 1

    def _lose(self, node: Node, why: str, since: int | None = None) -> None:
        entities = [entity for device in node.devices.values() for entity in device.entities]
        self._lose_entities(entities, why, since)

    def _lose_entities(self, entities: list[EntityKey], why: str, since: int | None = None) -> None:
        for entity in entities:
            self._present.pop(entity, None)
        self.evidence.lose(entities, why, since)

    def _forget_births(self, node: Node) -> None:
        self.memory.changed()
        for device in node.devices.values():
            device.born, device.aliases = False, {}

    def _learn(self, address: Address, device: Device, birth: Any, tags: TagMap) -> None:
        device.born, device.aliases, device.signed = True, {}, {}
        self.memory.changed()
        used, unused = 0, []
        for metric in birth.metrics:
            for name, leaf in wire.leaves(wire.name_of(metric), metric):
                if not tags.target(name):
                    unused.append(name)
                    continue
                used += 1
                if leaf.datatype in wire.SIGNED_BITS:
                    device.signed[name] = leaf.datatype
                if leaf.HasField("alias"):
                    device.aliases[leaf.alias] = name
                if metric.HasField("alias"):
                    device.aliases[metric.alias] = wire.name_of(metric)
        if not used and (offered := [name for name in unused if not name.startswith(_HOUSEKEEPING)]):
            log.info(
                "no metric of this Sparkplug birth is in the profile's `tags`",
                device=printable(f"{address.node}/{address.device}".rstrip("/")),
                metrics=printable(", ".join(offered)[:500]),
            )

    def _read(self, device: Device, payload: Any, tags: TagMap, names: Names, *, is_birth: bool) -> Records:
        readings: list[Reading] = []
        history: list[Reading] = []
        problems: dict[str, BadEvent] = {}
        for metric in payload.metrics:
            outer_name = wire.name_of(metric) or (
                metric.HasField("alias") and device.aliases.get(metric.alias)
            )
            if not outer_name:
                if not device.born:
                    problems["alias"] = BadEvent(
                        "it uses aliases, but no birth was seen since the last outage or gap; "
                        "restart the node, or set `request_rebirth`"
                    )
                continue
            for name, leaf in wire.leaves(outer_name, metric):
                target = tags.target(name)
                is_historical = leaf.is_historical or metric.is_historical
                if not target or (is_birth and target[1].startswith(_INCREMENTS) and not is_historical):
                    continue
                time = leaf.timestamp or metric.timestamp
                if not time and is_historical:
                    problems["time"] = BadEvent(f"the historical value of {name[:60]!r} has no timestamp")
                    continue
                value = wire.value_of(leaf, leaf.datatype or device.signed.get(name, 0))
                reading = Reading(name, value, time or payload.timestamp or None)
                (history if is_historical else readings).append(reading)
        past = tags.records(history, names | {"historical": "true"})
        return [*past, *tags.records(readings, names), *problems.values()]


def _bd_seq(payload: Any) -> int | None:
    values = (wire.value_of(metric, 0) for metric in payload.metrics if metric.name == b"bdSeq")
    return next((value for value in values if isinstance(value, int)), None)
