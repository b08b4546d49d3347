"""One TCP connection, put back in order: each byte once, and each request before its reply.

An acknowledgement tells what its sender had received. That orders the two directions, and shows bytes that
the capture missed.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from heapq import heappop, heappush
from typing import NamedTuple

from e10agent.protocols.hsms.frames import Frame
from e10agent.protocols.hsms.stream import Framer, Kinds
from e10agent.protocols.pcap.segments import ACK, FIN, RST, SYN, Segment
from e10agent.times import SECOND

MAX_WAITING_BYTES = 4 * 2**20
# Bytes that were acknowledged will not be sent again, and can only be late at the mirror. Others may be.
WAIT_IF_ACKNOWLEDGED, WAIT_FOR_RESEND = 5 * SECOND, 30 * SECOND

_WRAP, _HALF = 2**32, 2**31
# A number that is further off belongs to another connection.
_WINDOW = 2**24
_BYTES_TO_HOLD_A_PIECE = 200


class Break(Enum):
    HOLE = auto()
    # The sender has finished, with all its bytes seen.
    CLOSED = auto()
    # Reset, replaced or forgotten. What was sent last may not have been seen.
    CUT = auto()


# A time, the side that sent it (0 or 1), and what came.
Heard = tuple[int, int, Frame | Break]


class _Piece(NamedTuple):
    start: int
    time: int
    # The other side's bytes up to here came before it.
    follows: int
    data: bytes
    is_last: bool


@dataclass(slots=True)
class _Stream:
    # The next byte's number, which does not wrap. It is 0 until this direction is seen.
    expected: int = 0
    # The sequence number of its SYN.
    initial: int | None = None
    is_closed: bool = False
    # A heap.
    waiting: list[_Piece] = field(default_factory=list)
    waiting_bytes: int = 0
    framer: Framer = field(default_factory=Framer)

    def distance_to(self, number: int) -> int:
        return (number - self.expected + _HALF) % _WRAP - _HALF


@dataclass(slots=True)
class Connection:
    streams: tuple[_Stream, _Stream] = field(default_factory=lambda: (_Stream(), _Stream()))
    # The side that opened it, if that was seen.
    caller: int | None = None

    @property
    def buffered_bytes(self) -> int:
        return sum(stream.waiting_bytes + len(stream.framer.data) for stream in self.streams)

    def is_replaced_by(self, side: int, segment: Segment) -> bool:
        """Whether the segment is of a later connection between the same ports."""
        stream, (_, _, sequence, _, flags, data) = self.streams[side], segment
        if not stream.expected or flags & RST:
            return False
        distance = stream.distance_to(sequence)
        if flags & SYN:
            is_late = stream.initial is None and -_WINDOW < distance < 0 and not stream.is_closed
            return sequence != stream.initial and not is_late
        return distance < -_WINDOW or (stream.is_closed and distance >= 0 and bool(data))

    def take(self, side: int, segment: Segment, time: int, read: Kinds) -> list[Heard]:
        _, _, sequence, acknowledged, flags, data = segment
        own, other = self.streams[side], self.streams[1 - side]
        heard: list[Heard] = []
        if flags & RST:
            return [*self.finish(read), (time, side, Break.CUT)]
        if flags & SYN:
            own.initial, sequence = sequence, sequence + 1
            self.caller = 1 - side if flags & ACK else side
        if not own.expected:
            own.expected, own.framer.is_aligned = _WRAP + sequence, bool(flags & SYN)
        start, follows = own.expected + own.distance_to(sequence), 0
        if flags & ACK and other.expected and 0 < (ahead := other.distance_to(acknowledged)) < _WINDOW:
            follows = other.expected + ahead
        is_last = bool(flags & FIN)
        if own.waiting or other.waiting or follows or start > own.expected:
            heappush(own.waiting, _Piece(start, time, follows, data, is_last))
            own.waiting_bytes += len(data) + _BYTES_TO_HOLD_A_PIECE
            return self.advance(time, read)
        if data or is_last:
            self._deliver(side, (start, time, 0, data, is_last), read, heard)
        return heard

    def finish(self, read: Kinds) -> list[Heard]:
        """Nothing more will come."""
        return self.advance(2**63, read)

    def advance(self, time: int, read: Kinds) -> list[Heard]:
        """Delivers what is in order, and gives up the bytes that have been waited for long enough."""
        heard: list[Heard] = []
        while True:
            if (side := self._next_side()) is not None:
                stream = self.streams[side]
                piece = heappop(stream.waiting)
                stream.waiting_bytes -= len(piece.data) + _BYTES_TO_HOLD_A_PIECE
                self._deliver(side, piece, read, heard)
            elif not any(self._give_up(side, time, heard) for side in (0, 1)):
                return heard

    def _next_side(self) -> int | None:
        due = [
            (stream.waiting[0].follows > self.streams[1 - side].expected, stream.waiting[0].time, side)
            for side, stream in enumerate(self.streams)
            if stream.waiting and stream.waiting[0].start <= stream.expected
        ]
        # Where each waits for the other, no byte is missing, and the capture's order decides.
        return min(due)[2] if len(due) == 2 or (due and not due[0][0]) else None

    def _give_up(self, side: int, time: int, heard: list[Heard]) -> bool:
        own, other = self.streams[side], self.streams[1 - side]
        # Each is a byte that is known to have been reached, since when, and how long to wait for it.
        signs = [(piece.start, piece.time, WAIT_FOR_RESEND) for piece in own.waiting[:1]]
        signs += [(piece.follows, piece.time, WAIT_IF_ACKNOWLEDGED) for piece in other.waiting[:1]]
        is_full = own.waiting_bytes + other.waiting_bytes > MAX_WAITING_BYTES
        if own.waiting and own.waiting[0].start <= own.expected:
            return False
        signs = [sign for sign in signs if sign[0] > own.expected]
        overdue = [since for _, since, wait in signs if is_full or time > since + wait]
        if not overdue:
            return False
        reached = min(signs)[0]
        own.framer.miss(reached - own.expected)
        own.expected = reached
        heard.append((min(overdue), side, Break.HOLE))
        return True

    def _deliver(
        self, side: int, piece: tuple[int, int, int, bytes, bool], read: Kinds, heard: list[Heard]
    ) -> None:
        stream = self.streams[side]
        start, time, _, data, is_last = piece
        end = start + len(data)
        if stream.waiting and stream.waiting[0].start >= end:
            # It was first sent before the bytes that follow it.
            time = min(time, stream.waiting[0].time)
        if end > stream.expected:
            for at, frame in stream.framer.feed(data[stream.expected - start :], time, read):
                heard.append((at, side, frame or Break.HOLE))
            stream.expected = end
        if is_last and end == stream.expected and not stream.is_closed:
            stream.expected, stream.is_closed = end + 1, True
            heard.append((time, side, Break.HOLE if stream.framer.is_inside_frame else Break.CLOSED))
