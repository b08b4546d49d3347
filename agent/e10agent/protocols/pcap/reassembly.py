"""Puts the segments of one TCP connection back in order, and returns the HSMS frames in them.

A mirror port may drop, double and reorder packets. For each direction, this module keeps the number of the
next byte that it expects, and a heap of the segments that came too early. These invariants hold:

- Each byte is delivered once, in the order of its stream.
- A segment is delivered after the bytes that it acknowledges. So a request comes before its reply.
- Missing bytes are never skipped silently: they give a `Break.HOLE`.
- The wait for missing bytes is limited. It is 5 s if the other side has acknowledged them, because they will
  not be sent again, and 30 s otherwise. It also ends when too many bytes are waiting.

Example: the tool sends bytes 100 to 149, and the host replies and acknowledges up to 150. The mirror shows
the reply first, so the reply waits. If the tool's bytes come next, both are delivered in the right order. If
they do not come within 5 s, the result is a hole in the tool's stream, and then the reply.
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
WAIT_IF_ACKNOWLEDGED, WAIT_FOR_RESEND = 5 * SECOND, 30 * SECOND

_WRAP, _HALF = 2**32, 2**31
# A sequence number that is further away than this belongs to another connection.
_WINDOW = 2**24
_BYTES_TO_HOLD_A_PIECE = 200


class Break(Enum):
    HOLE = auto()
    # The sender has closed its direction, and all its bytes were seen.
    CLOSED = auto()
    # The connection was reset, replaced or dropped. Its last bytes may not have been seen.
    CUT = auto()


# A time, the side that sent it (0 or 1), and what came.
Heard = tuple[int, int, Frame | Break]


class _Piece(NamedTuple):
    start: int
    time: int
    # This piece was sent after the other side's bytes up to this number.
    follows: int
    data: bytes
    is_last: bool


@dataclass(slots=True)
class _Stream:
    # The number of the next byte, without wrapping at 32 bits. It is 0 until this direction is seen.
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
        """Whether the segment belongs to a later connection between the same ports."""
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
        """Deliver everything that is waiting, because no more segments will come."""
        return self.advance(2**63, read)

    def advance(self, time: int, read: Kinds) -> list[Heard]:
        """Deliver what is in order, and give up on the missing bytes that are overdue at `time`."""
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
        # If each side waits for the other, no byte is missing, and the order in the capture decides.
        return min(due)[2] if len(due) == 2 or (due and not due[0][0]) else None

    def _give_up(self, side: int, time: int, heard: list[Heard]) -> bool:
        own, other = self.streams[side], self.streams[1 - side]
        # Each sign is a byte number that the stream has reached, when that was seen, and how long to wait.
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
            # A resent segment was first sent before the bytes that follow it, so it gets their time.
            time = min(time, stream.waiting[0].time)
        if end > stream.expected:
            for at, frame in stream.framer.feed(data[stream.expected - start :], time, read):
                heard.append((at, side, frame or Break.HOLE))
            stream.expected = end
        if is_last and end == stream.expected and not stream.is_closed:
            stream.expected, stream.is_closed = end + 1, True
            heard.append((time, side, Break.HOLE if stream.framer.is_inside_frame else Break.CLOSED))
