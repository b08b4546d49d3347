"""Which time a capture shows as known: holes, lost connections, disabled events and answers."""

import pytest

from e10agent.protocols.hsms.frames import SType
from support.captures import HOST, PROFILE, RST, TOOL, Wire, history_of
from support.secs_capture_files import GIVEN, OFF, ON, Reader, started
from support.secs_sources import Outcome

CLOCKED = PROFILE | {"fields": {"time": "1", "state": "2"}}


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def test_a_hole_is_unknown_from_the_last_whole_message_to_the_next_state(read):
    wire = started()
    wire.control(40)
    wire.sent.remove(wire.report(50, "UDT"))
    wire.control(70)
    wire.report(100, "SBY")
    wire.control(130)
    for sent in (wire.sent, [one for one in wire.sent if one.sender == wire.ends[TOOL]]):
        assert read.history(sent, profile=GIVEN) == {10: "PRD", 40: "?", 100: "SBY", 130: "?"}
        assert "1 hole in what the tool sent" in read.notes


def test_a_hole_on_the_hosts_side_hides_no_state_but_may_hide_a_layout(read):
    wire = started()
    wire.report(20, "SBY")
    wire.sent.pop()
    wire.report(30, "PRD")
    wire.sent.remove(wire.define(40, 3))
    wire.report(50, "UDT")
    assert read.history(wire.sent) == {10: "PRD", 20: "SBY", 30: "PRD", 40: "?"}
    assert "changed its reports, and the capture missed that" in read.notes
    assert "1 event had no known layout" in read.notes


def reset(wire):
    wire.control(60, is_answered=False)
    wire.segment(60, TOOL, flags=RST)


def given_up(wire):
    wire.control(55, is_answered=False)
    wire.segment(60, HOST, flags=17)


@pytest.mark.parametrize("port", [40001, 40002])
@pytest.mark.parametrize(
    ("end", "lost"),
    [
        (lambda wire: wire.close(60), 60),
        (lambda wire: wire.control(60, SType.SEPARATE_REQ, is_answered=False), 60),
        (lambda wire: wire.ask(60, HOST, 1, 15, None), 30),
        (lambda wire: wire.ask(60, HOST, 2, 37, [OFF, []]), 60),
        (reset, 30),
        (given_up, 30),
        (lambda wire: None, 30),
    ],
    ids=["closed", "separated", "offline", "disabled", "reset", "given up", "vanished"],
)
def test_contact_ends_with_the_connection_and_returns_with_a_state(read, end, lost, port):
    wire = started()
    wire.control(30)
    end(wire)
    again = Wire(host=("10.0.0.2", port), first=(777, 888), sent=wire.sent).open(100)
    again.status(110, {2: "SBY"})
    again.report(120, "PRD")
    again.control(150)
    assert read.history(wire.sent) == {10: "PRD", lost: "?", 110: "SBY", 120: "PRD", 150: "?"}


def test_a_linktest_that_is_answered_late_shows_an_outage(read):
    wire = started()
    wire.control(30, is_answered=False)
    wire.report(300, "SBY")
    wire.control(310)
    assert read.history(wire.sent) == {300: "SBY", 310: "?"}


def test_events_that_are_disabled_only_for_the_set_up_leave_no_gap(read):
    wire = started()
    wire.ask(20, HOST, 2, 37, [OFF, []])
    wire.ask(21, HOST, 2, 37, [ON, [100]])
    wire.ask(30, HOST, 2, 37, [OFF, [555]])
    wire.ask(40, HOST, 2, 37, [OFF, [100]])
    wire.ask(90, HOST, 2, 37, [ON, [100]])
    assert read.history(wire.sent) == {10: "PRD", 40: "?"}


def test_an_answer_that_no_event_explains_becomes_the_state(read):
    wire = started()
    wire.status(30, {2: "PRD"})
    wire.control(45)
    wire.status(60, {2: "UDT"})
    wire.control(90)
    assert read.history(wire.sent) == {10: "PRD", 30: "?", 60: "UDT", 90: "?"}
    assert (
        "without a message: at 2026-01-05T08:01:00Z, T1 is unscheduled_downtime, not productive" in read.notes
    )


def test_an_answer_may_come_just_before_or_after_its_event(read):
    wire = started()
    wire.status(60, {2: "UDT"})
    wire.report(61, "UDT")
    wire.report(70, "PRD")
    wire.status(70.5, {2: "UDT"})
    wire.control(90)
    assert read.history(wire.sent) == {10: "PRD", 60: "UDT", 70: "PRD", 90: "?"}


def test_an_alarm_after_a_hole_does_not_bring_back_the_state_before_it(read):
    wire = started()
    wire.control(15)
    wire.sent.remove(wire.report(20, "SBY"))
    wire.alarm(30, True)
    wire.alarm(40, False)
    wire.control(50)
    assert read.history(wire.sent) == {10: "PRD", 15: "?", 30: "UDT", 40: "?"}


@pytest.mark.parametrize(
    ("then", "state"),
    [
        (lambda wire: wire.report(60, "PRD"), "PRD"),
        (lambda wire: wire.alarm(60, False), "SBY"),
        (lambda wire: wire.status(60, {4: []}), "SBY"),
        (lambda wire: wire.status(60, {4: [9]}), "UDT"),
    ],
)
def test_an_alarm_that_may_have_cleared_in_a_hole_is_neither_kept_nor_dropped(read, then, state):
    wire = started()
    wire.alarm(20, True)
    wire.control(25)
    wire.sent.remove(wire.alarm(30, False))
    wire.report(40, "SBY")
    then(wire)
    wire.control(70)
    events = read.events(wire.sent, profile=PROFILE | {"alarms_set": "4"})
    assert history_of(events, 99) == {10: "PRD", 20: "UDT", 25: "?", 60: state, 70: "?"}
    assert Outcome(events).failures == 1


@pytest.mark.parametrize("ahead", [-600, 0, 600])
def test_with_a_clock_in_the_profile_all_events_are_dated_by_the_tools_clock(read, ahead):
    def clock(at):
        minutes, seconds = divmod(8 * 3600 + at + ahead, 60)
        return f"20260105{minutes // 60:02}{minutes % 60:02}{seconds:02}"

    wire = Wire().open()
    wire.define(0, 1, 2)
    wire.status(5, {2: "SBY"} | ({1: clock(5)} if ahead > 0 else {}))
    wire.report(10, clock(10), "PRD")
    wire.control(40)
    wire.sent.remove(wire.report(50, clock(50), "UDT"))
    wire.status(100, {2: "SBY"})
    wire.close(130)
    expected = {5: "SBY", 10: "PRD", 40: "?", 100: "SBY", 130: "?"}
    assert read.history(wire.sent, profile=CLOCKED) == {at + ahead: state for at, state in expected.items()}


@pytest.mark.parametrize("polled", [(), range(80, 2000, 60)])
def test_with_all_events_disabled_the_state_is_known_only_while_the_host_polls(read, polled):
    wire = Wire().open()
    wire.define(0, 2)
    wire.ask(1, HOST, 2, 37, [OFF, []])
    wire.ask(1, HOST, 2, 37, [ON, [200]])
    for at in range(20, 3000, 30):
        wire.status(at, {2: "PRD"}) if at == 20 or at in polled else wire.control(at)
    assert read.history(wire.sent) == ({20: "PRD", 1940: "?"} if polled else {})
