"""Keeps all the TCP connections in a capture, and finds out which end of each is the tool."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from e10agent.mapping.gem.translator import EVENT_MESSAGES
from e10agent.protocols.hsms.frames import Frame
from e10agent.protocols.hsms.stream import Kinds
from e10agent.protocols.pcap.formats import Packet
from e10agent.protocols.pcap.reassembly import Break, Connection, Heard
from e10agent.protocols.pcap.segments import SYN, Segments, address_of, name_of, port_of
from e10agent.times import MINUTE

MAX_CONNECTIONS = 10_000
MAX_BUFFERED_BYTES = 64 * 2**20

# A finished connection is kept this long, so that late copies of its packets do not start a new one.
_LINGER = 2 * MINUTE
_HOST_ASKS = {(1, 3), (1, 11), (1, 15), (1, 17), (1, 21), (1, 23), (5, 3), (5, 5), (6, 23)}
_HOST_ASKS |= {(2, function) for function in (13, 15, 29, 31, 33, 35, 37, 41, 49)}
# Whether the tool is the sender, for each message that only one side sends, and for its reply.
_IS_FROM_TOOL = {
    (stream, function + is_reply): is_tools != is_reply
    for kinds, is_tools in ((EVENT_MESSAGES | {(6, 1)}, True), (_HOST_ASKS, False))
    for stream, function in kinds
    for is_reply in (False, True)
}


@dataclass(slots=True)
class Conversation:
    # The addresses of side 0 and side 1.
    ends: tuple[bytes, bytes]
    # Roughly the time at which it began. The number is unique, even across a restart.
    number: int
    last_packet: int
    connection: Connection = field(default_factory=Connection)
    # None until a message shows it. Either side may be the caller, since a tool may be active or passive.
    tool_side: int | None = None
    is_over: bool = False

    @property
    def tool_end(self) -> bytes:
        return self.ends[self.tool_side or 0]

    @property
    def host_end(self) -> bytes:
        return self.ends[not self.tool_side]

    @property
    def addresses(self) -> tuple[tuple[str, int], tuple[str, int]]:
        """The two ways in which a config can name it: the tool's address with its own or the host's port."""
        address = address_of(self.tool_end)
        return (address, port_of(self.tool_end)), (address, port_of(self.host_end))

    def __str__(self) -> str:
        return f"the tool at {name_of(self.tool_end)} with its host at {name_of(self.host_end)}"


# A conversation, a time, whether the tool sent it, and what came.
Overheard = tuple[Conversation, int, bool, Frame | Break]


class Traffic:
    """A connection's messages are passed on from the first one that shows which end is the tool."""

    def __init__(
        self,
        read: Kinds,
        conversations: Iterable[Conversation] = (),
        is_wanted: Callable[[bytes, bytes], bool] = lambda *ends: True,
    ) -> None:
        self.conversations = {conversation.ends: conversation for conversation in conversations}
        self.segments = Segments()
        self._read, self._is_wanted = read, is_wanted
        self._number = max((conversation.number for conversation in self.conversations.values()), default=0)

    def take(self, packets: Iterable[Packet]) -> Iterator[Overheard]:
        """Limits are applied after the last of `packets`, so give them in batches."""
        conversations, time = self.conversations, 0
        for time, link_type, data in packets:
            if (segment := self.segments.of(link_type, data)) is None:
                continue
            sender, receiver, _, _, flags, content = segment
            side, ends = (1, (receiver, sender)) if sender > receiver else (0, (sender, receiver))
            conversation = conversations.get(ends)
            if conversation and conversation.connection.is_replaced_by(side, segment):
                yield from self._forget(conversation)
                conversation = None
            if conversation is None:
                if not (content or flags & SYN) or not self._is_wanted(*ends):
                    continue
                self._number = max(self._number + 1, time)
                conversation = conversations[ends] = Conversation(ends, self._number, time)
            conversation.last_packet = time
            if heard := conversation.connection.take(side, segment, time, self._read):
                yield from self._with_direction(conversation, heard)
        yield from self._keep_limits(time)

    def advance(self, time: int) -> Iterator[Overheard]:
        """Stop waiting for the bytes that are overdue at `time`."""
        for conversation in self.conversations.values():
            yield from self._with_direction(conversation, conversation.connection.advance(time, self._read))

    def flush(self, conversation: Conversation) -> Iterator[Overheard]:
        """Stop waiting for the conversation's missing bytes."""
        return self._with_direction(conversation, conversation.connection.finish(self._read))

    def finish(self) -> Iterator[Overheard]:
        for conversation in list(self.conversations.values()):
            yield from self._forget(conversation)

    def _with_direction(self, conversation: Conversation, heard: list[Heard]) -> Iterator[Overheard]:
        for time, side, what in heard:
            if isinstance(what, Break):
                conversation.is_over |= what is not Break.HOLE
            elif conversation.tool_side is None and not what.stype and what.kind in _IS_FROM_TOOL:
                conversation.tool_side = side if _IS_FROM_TOOL[what.kind] else 1 - side
            if conversation.tool_side is not None:
                yield conversation, time, side == conversation.tool_side, what

    def _forget(self, conversation: Conversation) -> Iterator[Overheard]:
        yield from self.flush(conversation)
        yield from self._with_direction(conversation, [(conversation.last_packet, 0, Break.CUT)])
        del self.conversations[conversation.ends]

    def _keep_limits(self, time: int) -> Iterator[Overheard]:
        """Drop old connections, and more if a limit is passed. Tools' open connections are dropped last."""
        held = sorted(
            self.conversations.values(),
            key=lambda one: (one.tool_side is not None and not one.is_over, one.last_packet),
        )
        buffered = sum(conversation.connection.buffered_bytes for conversation in held)
        for conversation in held:
            size = conversation.connection.buffered_bytes
            is_done = conversation.is_over or conversation.tool_side is None
            if not (is_done and conversation.last_packet < time - _LINGER):
                if len(self.conversations) <= MAX_CONNECTIONS and (
                    buffered <= MAX_BUFFERED_BYTES or not size
                ):
                    continue
                if not is_done:
                    self.segments.troubles[
                        "at which a tool's connection was dropped, to keep the limits"
                    ] += 1
            buffered -= size
            yield from self._forget(conversation)
