"""Puts each edge node's messages back in the order of their `seq`, because a clustered broker may swap them.

A message that comes early is held until the ones before it have come. For example, 5, 7, 6 is passed on as
5, 6, 7. If 6 does not come within `WAIT_SECONDS`, 7 is passed on, and `EdgeNodes` then sees the gap.
"""

from dataclasses import dataclass, field

from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.routes import Routes
from e10agent.protocols.mqtt import sparkplug as wire
from e10agent.protocols.mqtt.framing import Message
from e10agent.protocols.mqtt.sparkplug import SEQUENCE_LENGTH
from e10agent.sources.mqtt.sparkplug.nodes import MAX_DEVICES

WAIT_SECONDS = 2
MOST_HELD_PER_NODE = 100
MOST_HELD_BYTES = 2**24


@dataclass
class _Node:
    next_seq: int
    held: dict[int, Message] = field(default_factory=dict)


class Sequencer:
    """A sequencer serves one connection. A message that it holds is neither read nor acknowledged."""

    def __init__(self, routes: Routes, max_payload: int) -> None:
        self._routes, self._max_payload = routes, max_payload
        self._nodes: dict[str, _Node] = {}
        # When each node that holds messages stops waiting, soonest first.
        self._deadlines: dict[str, float] = {}
        self._held_bytes = 0

    @property
    def deadline(self) -> float | None:
        return next(iter(self._deadlines.values()), None)

    def arrange(self, messages: list[Message], seconds: float) -> list[Message]:
        """Return the messages that can be read now. `seconds` is the time on any monotonic clock."""
        if not self._routes.has_sparkplug:
            return messages
        due: list[Message] = []
        for message in messages:
            due += self._place(message, seconds)
        for name in [name for name, deadline in self._deadlines.items() if deadline <= seconds]:
            due += self._give_up(name)
        return due

    def _place(self, message: Message, seconds: float) -> list[Message]:
        try:
            match = self._routes.match(message.topic)
            if not match or not match.address or message.oversize or message.retained:
                return [message]
            payload = wire.decode(message.payload, self._max_payload)
        except BadEvent:
            return [message]
        kind, name, _ = match.address
        if kind == "NDEATH" or not payload.HasField("seq"):
            return [*self._give_up(name), message]
        seq = payload.seq % SEQUENCE_LENGTH
        if name not in self._nodes and len(self._nodes) >= MAX_DEVICES:
            return [message]
        node = self._nodes.setdefault(name, _Node(seq))
        if kind == "NBIRTH" or seq == node.next_seq:
            # A held message is from before this birth if its `seq` is closer to the old sequence.
            stale = [n for n in _in_order(node) if _distance(node.next_seq, n) < _distance(seq, n)]
            due = [*(self._release(node, n) for n in stale), message]
            while (seq := (seq + 1) % SEQUENCE_LENGTH) in node.held:
                due.append(self._release(node, seq))
            node.next_seq = seq
            if not node.held:
                self._deadlines.pop(name, None)
            return due
        if seq in node.held or len(node.held) >= MOST_HELD_PER_NODE or self._held_bytes > MOST_HELD_BYTES:
            earlier = self._give_up(name)
            node.next_seq = (seq + 1) % SEQUENCE_LENGTH
            return [*earlier, message]
        node.held[seq] = message
        self._held_bytes += len(message.payload)
        self._deadlines.setdefault(name, seconds + WAIT_SECONDS)
        return []

    def _give_up(self, name: str) -> list[Message]:
        if self._deadlines.pop(name, None) is None:
            return []
        node = self._nodes[name]
        order = _in_order(node)
        node.next_seq = (order[-1] + 1) % SEQUENCE_LENGTH
        return [self._release(node, seq) for seq in order]

    def _release(self, node: _Node, seq: int) -> Message:
        self._held_bytes -= len(node.held[seq].payload)
        return node.held.pop(seq)


def _in_order(node: _Node) -> list[int]:
    return sorted(node.held, key=lambda seq: _distance(node.next_seq, seq))


def _distance(start: int, seq: int) -> int:
    return (seq - start) % SEQUENCE_LENGTH
