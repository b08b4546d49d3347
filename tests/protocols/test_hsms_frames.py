"""Cutting a stream of bytes into HSMS frames."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from e10agent.protocols.hsms.frames import MAX_FRAME_BYTES, Frame, FrameBuffer, NotHsms


@given(st.lists(st.binary(max_size=40), min_size=1, max_size=5), st.integers(1, 200))
def test_frames_are_found_however_the_stream_is_cut(bodies, size):
    frames = [Frame(0, 0x86, 11, 0, 0, system, body) for system, body in enumerate(bodies)]
    stream, buffer, found = b"".join(frame.encode() for frame in frames), FrameBuffer(), []
    for start in range(0, len(stream), size):
        buffer.feed(stream[start : start + size])
        found += iter(buffer.next_frame, None)
    assert found == frames
    assert not buffer.is_inside_frame


@pytest.mark.parametrize("stream", [b"\0\0\0\x09", b" " * 14, (MAX_FRAME_BYTES + 1).to_bytes(4) + b"x" * 10])
def test_a_length_that_no_frame_has_ends_the_stream(stream):
    buffer = FrameBuffer()
    buffer.feed(stream)
    with pytest.raises(NotHsms):
        buffer.next_frame()
