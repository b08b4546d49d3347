"""Seeded properties: whatever a network and a mirror do to the segments, no frame is invented or doubled."""

import random
from itertools import pairwise

import pytest

from e10agent.protocols.hsms.frames import MAX_FRAME_BYTES, Frame
from e10agent.protocols.hsms.stream import Framer
from e10agent.protocols.pcap.reassembly import MAX_WAITING_BYTES, Break, Connection
from support.captures import ACK, HOST, SYN, TOOL, Wire
from support.secs import binary, encode, number

READ = {(6, 11)}
SEEDS = range(300)
DECOY = Frame(0, 0x86, 11, 0, 0, 0, encode([0, 100, []])).encode()


def frame_of(rng, system):
    if rng.random() < 0.2:
        return Frame(0xFFFF, 0, 0, 0, 5, system)
    values = [
        binary(*rng.randbytes(rng.randrange(60))),
        number("U4", *rng.choices((0, 10, 256, 0x860B), k=rng.randrange(12))),
        binary(*DECOY, 1, 2, 3),
        "PRD",
    ]
    return Frame(
        rng.randrange(3), 0x86, 11, 0, 0, system, encode([system, rng.sample(values, rng.randrange(5))])
    )


def conversation(rng, *, is_split=True):
    """Gives the wire, and each side and frame in the order of sending."""
    wire, frames = (
        Wire(first=[rng.choice((rng.randrange(2**32), 2**32 - rng.randrange(1, 300))) for _ in "th"]),
        [],
    )
    wire.segment(0, HOST, flags=SYN)
    wire.segment(0, TOOL, flags=SYN | ACK)
    for turn in range(12):
        side = rng.choice((TOOL, HOST))
        burst = [frame_of(rng, 10 * turn + index + 1) for index in range(rng.randint(1, 3))]
        frames += [(side, frame) for frame in burst]
        data = b"".join(frame.encode() for frame in burst)
        cuts = sorted(rng.sample(range(1, len(data)), rng.randrange(4) * is_split))
        # No segment ends where a decoy ends, because such a decoy could not be told from a frame.
        cuts = [cut for cut in cuts if not data[:cut].endswith(DECOY)]
        for start, end in pairwise([0, *cuts, len(data)]):
            wire.segment(turn / 100, side, data[start:end])
    return wire, frames


def mistreated(rng, sent):
    """Doubled, resent in other pieces, and out of order, after the first two."""
    packets = []
    for one in sent[2:]:
        packets += [one] * rng.randint(1, 2)
        if rng.random() < 0.3:
            start, end = sorted(rng.choices(range(len(one.data) + 1), k=2))
            packets.append(one._replace(sequence=(one.sequence + start) % 2**32, data=one.data[start:end]))
    order = sorted(range(len(packets)), key=lambda index: index + rng.uniform(0, 8))
    return sent[:2] + [packets[index] for index in order]


def heard_of(wire, sent, connection=None):
    connection, heard = connection or Connection(), []
    for one in sent:
        heard += connection.take(wire.ends.index(one.sender), (b"", b"", *one[3:]), one.time, READ)
    return [(side, what) for _, side, what in heard + connection.finish(READ)]


def of_side(heard, side):
    return [what for sender, what in heard if sender == side]


def test_both_directions_come_out_once_and_in_the_order_of_sending():
    for seed in SEEDS:
        wire, frames = conversation(rng := random.Random(seed))
        assert heard_of(wire, mistreated(rng, wire.sent)) == frames, seed


def test_one_direction_is_enough():
    for seed in SEEDS:
        wire, frames = conversation(rng := random.Random(seed))
        sent = [one for one in mistreated(rng, wire.sent) if one.sender == wire.ends[TOOL]]
        assert heard_of(wire, sent) == [(side, frame) for side, frame in frames if side == TOOL], seed


def spans(wire, frames, side):
    position = wire.sent[1 - side].sequence + 1
    for frame in of_side(frames, side):
        yield frame, {byte % 2**32 for byte in range(position, position + len(frame.encode()))}
        position += len(frame.encode())


def test_a_hole_is_marked_where_it_is_and_costs_only_the_frames_that_it_touches():
    whole = kept = 0
    for seed in SEEDS:
        wire, frames = conversation(rng := random.Random(seed))
        missed = rng.sample(wire.sent[2:], 3)
        wire.segment(1, TOOL)
        heard = heard_of(wire, mistreated(rng, [one for one in wire.sent if one not in missed]))
        for side in (TOOL, HOST):
            own = [one for one in missed if one.sender == wire.ends[side]]
            gone = {(one.sequence + index) % 2**32 for one in own for index in range(len(one.data))}
            found, sent = of_side(heard, side), of_side(frames, side)
            intact = [frame for frame, span in spans(wire, frames, side) if not span & gone]
            got = [what for what in found if isinstance(what, Frame)]
            assert got == [frame for frame in sent if frame in got], seed
            assert all(frame in intact or not frame.body for frame in got), seed
            # Two frames with no hole between them were neighbours.
            for one, following in pairwise([None, *found, None]):
                if Break.HOLE not in (one, following):
                    assert following == dict(pairwise([None, *sent, None]))[one], seed
            whole, kept = whole + len(intact), kept + len(set(got) & set(intact))
    # Any other lost frames lie between two holes, where no end of a segment confirms them.
    assert kept > 0.995 * whole


def test_joining_at_any_byte_gives_every_later_frame():
    for seed in range(40):
        rng = random.Random(seed)
        frames = [frame_of(rng, system) for system in range(1, 4)]
        first, rest = frames[0].encode(), b"".join(frame.encode() for frame in frames[1:])
        for start in range(1, len(first)):
            framer = Framer()
            found = framer.feed(first[start:] + rest[:5], 1, READ) + framer.feed(rest[5:], 2, READ)
            assert found == [(2, frame) for frame in frames[1:]], (seed, start)


def test_noise_holds_no_frame_and_is_not_kept():
    rng, framer = random.Random(1), Framer()
    for time in range(300):
        assert (
            framer.feed(bytes(rng.choices((0, 0, 0, 255, rng.randrange(256)), k=1400)), time * 10**6, READ)
            == []
        )
    assert len(framer.data) < 50_000


def test_a_false_header_delays_the_next_frame_but_does_not_change_its_time():
    real = Frame(0, 0x86, 11, 0, 0, 5, encode([1]))
    false = Frame(0, 0x86, 11, 0, 0, 4, encode("x" * 60_000)).encode()[:30]
    framer = Framer()
    assert framer.feed(false, 0, READ) + framer.feed(real.encode(), 7, READ) == []
    assert framer.feed(real.encode(), 31 * 10**6, READ) == [(7, real), (31 * 10**6, real)]


def test_bytes_that_are_no_frame_are_a_hole():
    real = Frame(0, 0x86, 11, 0, 0, 5, encode([1]))
    found = Framer(is_aligned=True).feed(real.encode() + b"GET / HTTP/1.1\r\n" + real.encode(), 1, READ)
    assert found == [(1, real), (1, None), (1, real)]


@pytest.mark.parametrize(("function", "size"), [(1, 100_000), (11, MAX_FRAME_BYTES)])
def test_a_body_that_is_not_read_or_too_long_is_not_held(function, size):
    data, framer = Frame(0, 0x86, function, 0, 0, 5, bytes(size)).encode() + DECOY, Framer(is_aligned=True)
    found = []
    for start in range(0, len(data), 60_000):
        found += framer.feed(data[start : start + 60_000], 1, READ)
        assert len(framer.data) < 100
    assert [(frame.skipped, len(frame.body)) for _, frame in found] == [(size, 0), (0, len(DECOY) - 14)]


def test_bytes_behind_a_hole_wait_only_up_to_the_limit():
    wire, connection, heard = Wire().open(), Connection(), []
    wire.sent.remove(wire.segment(0, TOOL, DECOY))
    for _ in range(100):
        wire.segment(0, TOOL, Frame(0, 0x86, 11, 0, 0, 5, encode("x" * 60_000)).encode())
    for one in wire.sent:
        heard += connection.take(wire.ends.index(one.sender), (b"", b"", *one[3:]), one.time, READ)
        assert connection.buffered_bytes <= MAX_WAITING_BYTES
    assert [what if what is Break.HOLE else what.name for _, _, what in heard[2:]] == [Break.HOLE] + [
        "S6F11"
    ] * 100
