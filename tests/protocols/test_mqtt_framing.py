import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from e10agent.protocols.mqtt.framing import Framer, Message, NotMqtt, Packet


def length(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + length(number // 128)


def publish(message, properties=None):
    header = 0x30 | 8 * message.redelivered | 2 * bool(message.packet_id) | message.retained
    body = len(message.topic).to_bytes(2) + message.topic
    body += message.packet_id.to_bytes(2) if message.packet_id else b""
    body += b"" if properties is None else length(len(properties)) + properties
    return bytes([header]) + length(len(body + message.payload)) + body + message.payload


def read(framer, stream, size):
    results = [framer.feed(stream[at : at + size]) for at in range(0, len(stream), size)]
    return [m for messages, _ in results for m in messages], [p for _, packets in results for p in packets]


messages = st.builds(
    Message,
    st.binary(min_size=1, max_size=20),
    st.binary(max_size=300),
    st.integers(0, 65535),
    st.booleans(),
    st.booleans(),
    st.just(0),
    st.just(0),
)


@given(
    st.lists(messages, max_size=5), st.sampled_from([None, b"", b"\x01\x01", b"p" * 200]), st.integers(1, 400)
)
def test_a_stream_split_anywhere_gives_the_same_packets(sent, properties, size):
    stream = b"".join(publish(message, properties) + b"\xd0\x00" for message in sent)
    assert read(Framer(300, properties is not None), stream, size) == (sent, [Packet(0xD0, b"")] * len(sent))


@pytest.mark.parametrize("size", [1000, 65_536, 10**7])
@pytest.mark.parametrize("payload_size", [2001, 140_000, 3_000_000])
def test_of_an_oversize_payload_only_the_start_is_kept(size, payload_size):
    large, after = Message(b"a", b"x" * payload_size, 7), Message(b"b", b"y" * 2000, 8)
    found, _ = read(Framer(2000, True), publish(large, b"") + publish(after, b""), size)
    assert found == [Message(b"a", b"x" * 1024, 7, oversize=payload_size), after]


def test_the_largest_packet_that_mqtt_allows_is_skipped_in_little_memory():
    framer, block = Framer(2**20, False), bytes(65_536)
    found, _ = framer.feed(b"\x30\xff\xff\xff\x7f\x00\x01a" + block[4:])
    tracemalloc.start()
    for _ in range(4095):
        found += framer.feed(bytes(65_536))[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [message.oversize for message in found] == [2**28 - 4]
    assert peak < 1_000_000


@given(st.binary(max_size=60), st.booleans())
def test_any_bytes_give_packets_or_a_refusal_however_they_are_split(stream, has_properties):
    def outcome(size):
        try:
            return read(Framer(10, has_properties), stream, size)
        except NotMqtt:
            return "refused"

    assert outcome(1) == outcome(100)
