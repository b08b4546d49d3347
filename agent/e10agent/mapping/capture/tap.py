"""Gives the messages in a capture's packets to the `Watch` of each tool, and returns the events."""

from collections.abc import Callable, Iterable, Iterator

from e10agent.e10.events import Event
from e10agent.mapping.capture.traffic import Conversation, Overheard, Traffic
from e10agent.mapping.capture.watch import Watch
from e10agent.protocols.pcap.formats import Packet
from e10agent.protocols.pcap.reassembly import Break


class Tap:
    def __init__(self, traffic: Traffic, watch_of: Callable[[Conversation], Watch | None]) -> None:
        """`watch_of` is called once for each connection. It returns None if that is not a known tool's."""
        self.traffic = traffic
        self._watch_of = watch_of
        self._watches: dict[int, Watch | None] = {}

    def take(self, packets: Iterable[Packet], ceiling: int) -> list[Event]:
        events = list(self._events(self.traffic.take(packets), ceiling))
        kept = {conversation.number for conversation in self.traffic.conversations.values()}
        self._watches = {number: watch for number, watch in self._watches.items() if number in kept}
        return events

    def advance(self, time: int, ceiling: int) -> list[Event]:
        return list(self._events(self.traffic.advance(time), ceiling))

    def finish(self, ceiling: int) -> list[Event]:
        return list(self._events(self.traffic.finish(), ceiling))

    def _events(self, overheard: Iterable[Overheard], ceiling: int) -> Iterator[Event]:
        for conversation, time, is_from_tool, what in overheard:
            number = conversation.number
            if number not in self._watches:
                self._watches[number] = self._watch_of(conversation)
            if (watch := self._watches[number]) is None:
                continue
            memory = watch.memory
            # A tool has one host on a port. But its old connection may end late, or never be closed.
            if number != memory.connection:
                if isinstance(what, Break) or conversation.is_over:
                    continue
                if number < memory.connection and memory.is_connected:
                    watch.note_second_connection(str(conversation))
                    continue
                for former in self.traffic.conversations.values():
                    if former.number == memory.connection:
                        yield from self._events(self.traffic.flush(former), ceiling)
                yield from watch.connect(number, time, ceiling)
            yield from watch.hear(time, is_from_tool, what, ceiling)
