"""Decoding SECS-II items, and encoding IDs."""

import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from e10agent.errors import BadEvent
from e10agent.protocols.secs.items import MAX_DEPTH, MAX_VALUES, decode, id_key, single
from e10agent.sources.secs_link.messages import identifier
from support.secs import encode, number
from support.secs_values import items

ITEMS = items(st.text(st.characters(max_codepoint=127), max_size=300))


@given(ITEMS)
def test_what_secsgem_encodes_is_read_back(pair):
    assert decode(pair[0].encode()) == pair[1]


@given(ITEMS, st.data())
def test_an_item_that_is_cut_short_is_refused(pair, data):
    body = pair[0].encode()
    with pytest.raises(BadEvent):
        decode(body[: data.draw(st.integers(1, len(body) - 1))])


@given(ITEMS, st.integers(0, 1000), st.integers(0, 255))
def test_a_damaged_item_is_read_or_refused_and_never_crashes(pair, position, byte):
    body = bytearray(pair[0].encode())
    body[position % len(body)] = byte
    with contextlib.suppress(BadEvent):
        assert len(id_key(decode(bytes(body)))) <= 200


@pytest.mark.parametrize(
    ("body", "encoding", "value"),
    [
        ("", "utf-8", None),
        ("01 00", "utf-8", []),
        ("03 000001 A501 07", "utf-8", [7]),
        ("01 00 00 00", "utf-8", []),
        ("41 02 B1 A8", "gbk", "报"),
        ("41 02 B1 A8", "shift_jis", "ｱｨ"),
        ("41 02 B1 A8", "utf-8", r"\xb1\xa8"),
        ("45 03 B1 5C 41", "utf-8", "ｱ¥A"),
        ("49 04 0001 62A5", "utf-8", "报"),
        ("91 04 7F800000", "utf-8", math.inf),
        ("81 08 FFF0000000000000", "utf-8", -math.inf),
    ],
)
def test_items_from_the_field(body, encoding, value):
    assert decode(bytes.fromhex(body), encoding) == value


@pytest.mark.parametrize("body", ["40", "FD 00", "A9 03 000000", "01 00 41"])
def test_malformed_items_are_refused(body):
    with pytest.raises(BadEvent):
        decode(bytes.fromhex(body))


def test_padding_and_wrapping_lists_are_dropped():
    assert single(decode(encode([" 5300 \0\0"]))) == "5300"


def test_ids_match_by_value_whatever_their_format():
    bodies = [number(kind, 100) for kind in ("U1", "U2", "U4", "I4")] + [encode("100"), encode("0100 ")]
    assert {id_key(decode(body)) for body in bodies} == {"100"}


def test_an_id_goes_in_a_format_that_holds_it():
    assert identifier("300", "U1") == number("U2", 300)
    assert identifier("Clock", "U4") == encode("Clock")


def test_nesting_and_size_are_limited():
    assert decode(b"\1\1" * (MAX_DEPTH - 1) + b"\1\0")
    with pytest.raises(BadEvent, match="nested"):
        decode(b"\1\1" * 100_000 + b"\1\0")
    for body in (b"\3\xff\xff\xff", b"\xa7" + (MAX_VALUES + 1).to_bytes(3) + bytes(MAX_VALUES + 1)):
        with pytest.raises(BadEvent, match="more than"):
            decode(body)
