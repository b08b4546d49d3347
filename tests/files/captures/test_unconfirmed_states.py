"""Whole traffic, with linktests answered, that still does not confirm a tool's state."""

import pytest

from e10agent.protocols.hsms.frames import Frame
from support.captures import HOST, Wire, history_of, pcap
from support.files import Folder

PROFILE = """
profiles:
  p: {fields: {state: 2}, events: {100: {}, 101: {state: UDT}}}
"""


@pytest.fixture
def wire():
    wire = Wire().open()
    wire.define(0, 2)
    wire.report(10, "PRD")
    return wire


def history(wire, tmp_path):
    for at in range(100, 400, 30):
        wire.control(at)
    folder = Folder(tmp_path)
    folder.config = lambda _: folder.write(PROFILE, "e10.yaml")
    return history_of(folder.events(pcap(wire.sent), tool="T1"), 300)


def test_a_tool_that_answers_only_linktests_is_unknown_from_the_hosts_question(wire, tmp_path):
    wire.segment(20, HOST, Frame(0, 0x81, 1, 0, 0, 999).encode())
    assert history(wire, tmp_path) == {10: "PRD", 20: "?"}


@pytest.mark.parametrize(("before", "expected"), [("PRD", {10: "PRD", 20: "?"}), ([], {10: "PRD"})])
def test_a_variable_that_loses_its_value_is_unknown(wire, tmp_path, before, expected):
    wire.status(20, {2: before})
    wire.status(30, {2: []})
    assert history(wire, tmp_path) == expected


def test_a_state_is_unknown_while_the_event_that_would_end_it_is_disabled(wire, tmp_path):
    wire.ask(20, HOST, 2, 37, [b"\x25\x01\x00", [101]])
    wire.report(40, "PRD")
    assert history(wire, tmp_path) == {10: "PRD", 20: "?"}
