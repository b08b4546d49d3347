"""What a finished capture says of a tool, and where it says nothing."""

import gzip
import random

import pytest
import yaml

from e10agent.config.model import Config, load_config
from e10agent.errors import UserError
from e10agent.files.context import ReadContext
from e10agent.files.reader import read_files
from e10agent.mapping.capture import traffic
from e10agent.protocols.hsms.frames import Frame, SType
from e10agent.protocols.pcap.formats import Decoder, Layout
from support.captures import HOST, PROFILE, RST, START, SYN, TOOL, Wire, history_of, pcap, pcapng
from support.files import report, run
from support.secs import Outcome, binary, encode

ON, OFF = b"\x25\x01\x01", b"\x25\x01\x00"
GIVEN = PROFILE | {"reports": {"7": ["2"]}}
CLOCKED = PROFILE | {"fields": {"time": "1", "state": "2"}}


class Reader:
    def __init__(self, folder):
        self.folder, self.notes = folder, ""

    def write(self, *captures):
        paths = [self.folder / f"hsms{number}" for number in range(len(captures))]
        for path, capture in zip(paths, captures, strict=True):
            path.write_bytes(capture if isinstance(capture, bytes) else pcap(capture))
        return [str(path) for path in paths]

    def config(self, profile=PROFILE, **tools):
        (path := self.folder / "e10.yaml").write_text(
            yaml.safe_dump({"tools": tools, "profiles": {"p": profile}})
        )
        return path

    def events(self, *captures, profile=PROFILE, tool="T1", skip=False, **tools):
        config, notes = load_config(self.config(profile, **tools)), []
        context = ReadContext(
            config, config.profile(None if tools else "p"), tool, notes.append, lambda *_: None
        )
        try:
            return list(read_files(self.write(*captures), context, skip_bad_rows=skip))
        finally:
            self.notes = "\n".join(notes)

    def history(self, *captures, **options):
        return history_of(self.events(*captures, **options), 10**6)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def started(**ends):
    wire = Wire(**ends).open()
    wire.define(0, 2)
    wire.report(10, "PRD")
    return wire


def shift():
    wire = Wire().open()
    wire.define(0, 2)
    wire.status(1, {5: "x", 2: "SBY"})
    wire.report(100, "PRD")
    wire.alarm(3700, True)
    wire.alarm(4300, False)
    wire.report(5000, "UDT")
    wire.report(5600, "PRD")
    wire.control(9000)
    return wire


SHIFT = {1: "SBY", 100: "PRD", 3700: "UDT", 4300: "PRD", 5000: "UDT", 5600: "PRD", 9000: "?"}


def test_report_and_import_give_the_figures(read):
    files, flags = (
        read.write(gzip.compress(pcapng(shift().sent))),
        ("--config", read.config(), "--tool", "T1"),
    )
    from_file = report(*files, *flags, "--profile", "p", "--to", "2026-01-05T10:30:00Z")["T1"]
    assert (from_file["failures"], from_file["mttr_seconds"]) == (2, 600)
    assert (from_file["state_seconds"]["productive"], from_file["coverage_ratio"]) == (7700, 1)
    run("import", *files, *flags, "--profile", "p")
    assert "Added 0 events" in run("import", *files, *flags, "--profile", "p").stdout
    stored = report(*flags, "--from", "2026-01-05T08:00:01Z", "--to", "2026-01-05T11:00:00Z")["T1"]
    assert stored["state_seconds"] == from_file["state_seconds"] | {"unknown": 1800}


def test_files_in_any_order_that_overlap_or_hold_one_direction_each(read):
    wire = shift()
    sent = wire.sent
    assert read.history(sent[12:], sent[:5], sent[3:14]) == SHIFT
    assert read.history(*([one for one in sent if one.sender == end] for end in wire.ends)) == SHIFT
    assert read.notes == ""


def test_a_mirror_that_doubles_and_reorders(read):
    rng, sent = random.Random(1), shift().sent
    for _ in range(20):
        packets = sorted(sent[2:] * 2, key=lambda one: (one.time, rng.random()))
        assert read.history(sent[:2] + packets) == SHIFT


def test_a_mirror_of_one_direction(read):
    wire = shift()
    tools, hosts = ([one for one in wire.sent if one.sender == end] for end in wire.ends)
    assert read.history(tools, profile=GIVEN) == {time: state for time, state in SHIFT.items() if time > 1}
    with pytest.raises(UserError, match="no events"):
        read.events(hosts)
    assert "only the host's side was captured" in read.notes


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


def test_layouts_follow_the_host_unless_the_tool_refuses(read):
    wire = started()
    wire.define(20, 3, 2, code=3)
    wire.report(30, "SBY")
    wire.define(40)
    wire.define(40, 3, 2)
    wire.report(50, "PRD", "UDT")
    wire.control(60)
    assert read.history(wire.sent) == {10: "PRD", 30: "SBY", 50: "UDT", 60: "?"}


def test_joining_inside_a_frame_with_the_layout_from_the_profile(read):
    wire = Wire()
    first, second = (Frame(0, 6, 11, 0, 0, 1, encode([0, 100, [[7, [s]]]])).encode() for s in ("UDT", "PRD"))
    wire.segment(5, TOOL, first[9:] + second[:6])
    wire.segment(6, TOOL, second[6:])
    wire.control(9)
    assert read.history(wire.sent, profile=GIVEN) == {6: "PRD", 9: "?"}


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


def test_wafers_of_one_instant_each_count_and_a_resent_segment_does_not(read):
    wire = started()
    wire.sent += [wire.report(20, "PRD", ceid=101) for _ in range(3)]
    profile = PROFILE | {"events": {"100": {}, "101": {"cycles": 1}}}
    assert Outcome(read.events(wire.sent, profile=profile)).cycles == 3


def fab():
    """Two tools behind one address, and one on IPv6 that calls its host."""
    sent = []
    first, second = (started(tool=("10.0.3.17", port), sent=sent) for port in (5000, 5001))
    third = Wire(tool=("fd00::9", 51234), host=("fd00::2", 6000), sent=sent)
    third.define(0, 2)
    third.report(15, "UDT")
    second.report(20, "SBY")
    Wire(tool=("10.0.0.9", 80), sent=sent).segment(1, HOST, b"GET / HTTP/1.1\r\n\r\n")
    for wire in (first, second, third):
        wire.control(30)
    return sorted(sent, key=lambda one: one.time)


def test_tools_are_told_apart_by_address_and_port(read):
    tools = {
        "A": {"secs": {"host": "10.0.3.17", "profile": "p"}},
        "C": {"capture": {"host": "FD00:0::9", "port": 6000, "profile": "p"}},
    }
    events = read.events(fab(), tool=None, **tools)
    assert [history_of(events, 99, tool) for tool in "AC"] == [{10: "PRD", 30: "?"}, {15: "UDT", 30: "?"}]
    assert "passed over 1 tool that the config does not name: {host: 10.0.3.17, port: 5001}" in read.notes
    assert {event.tool for event in read.events(fab(), tool="C", **tools)} == {"C"}


def test_a_tools_name_is_never_guessed(read):
    with pytest.raises(
        UserError, match=r"has 3 tools that the config does not name(.|\n)*fd00::9\", port: 6000"
    ):
        read.events(fab())
    for tools in ({}, {"A": {"capture": {"host": "10.9.9.9", "profile": "p"}}}):
        with pytest.raises(UserError, match="does not name its tool; give --tool"):
            read.events(shift().sent, tool=None, **tools)
    with pytest.raises(UserError, match="no HSMS conversation"):
        read.events(Wire().open().sent)
    with pytest.raises(UserError, match="capture of T1, and it needs a `profile`"):
        read.events(shift().sent, profile={})


def test_the_hosts_port_may_differ_from_that_of_the_agents_own_link(read):
    assert (
        read.history(shift().sent, T1={"secs": {"host": "10.0.3.17", "port": 5001, "profile": "p"}}) == SHIFT
    )
    assert "{host: 10.0.3.17, port: 5000} is the only address that the config does not name" in read.notes


def test_the_draft_of_one_tool_reads_its_capture(read):
    wire = Wire().open()
    for at, state in enumerate(("Idle", "Running", "Down") * 3):
        wire.report(100 * at, f"lot {at}", state)
        if at == 2:
            wire.close(250)
            wire = Wire(host=("10.0.0.2", 40002), sent=wire.sent).open(260)
    (path,), config = read.write(wire.sent), read.folder / "draft.yaml"
    config.write_text(draft := run("inspect", path, "--tool", "ETCH01").stdout)
    assert "ETCH01, at 10.0.3.17 with port 5000, has 9 event reports" in draft
    seconds = report(path, "--config", config)["ETCH01"]["state_seconds"]
    assert [seconds[state] for state in ("productive", "unscheduled_downtime", "unknown")] == [300, 150, 50]


def test_the_draft_gives_each_tool_its_address_and_its_own_profile(read):
    sent = []
    for port, vid in ((5000, 2), (5001, 44)):
        wire = Wire(tool=("10.0.3.17", port), host=("10.0.0.2", 35000 + port), sent=sent)
        wire.define(0, vid)
        for at, state in enumerate(("SBY", "PRD", "UDT") * 3):
            wire.report(at * (port - 4999), state)
    (path,), config = read.write(sent), read.folder / "draft.yaml"
    config.write_text(run("inspect", path).stdout)
    tools = report(path, "--config", config, "--profile", "draft")
    assert {name: row["state_seconds"]["productive"] for name, row in tools.items()} == {
        "TOOL01": 3,
        "TOOL02": 6,
    }


def test_what_cannot_be_read_is_a_bad_row_and_unknown_time(read):
    wire = started()
    wire.control(15)
    wire.report(20, "Napping")
    wire.ask(25, TOOL, 6, 11, binary(1)[:-1])
    wire.report(30, "SBY")
    wire.control(40)
    with pytest.raises(
        UserError, match=r"2 bad rows(.|\n)*S6F11 of T1 at 2026-01-05T08:00:25Z(.|\n)*'Napping'"
    ):
        read.events(wire.sent)
    assert read.history(wire.sent, skip=True) == {10: "PRD", 20: "?", 30: "SBY", 40: "?"}


def test_a_file_that_is_cut_off_or_damaged(read):
    data = pcap(shift().sent)
    assert read.history(data[:-10]) == {time: state for time, state in SHIFT.items() if time < 5600} | {
        5600: "?"
    }
    assert "it ends inside a packet" in read.notes
    with pytest.raises(UserError, match=f"hsms0: damaged at byte {len(data):,}"):
        read.events(data + b"\xff" * 50)


def test_a_flood_of_other_connections_is_limited_and_the_tools_connection_is_kept(monkeypatch):
    monkeypatch.setattr(traffic, "MAX_CONNECTIONS", 50)
    wire, watched = started(), traffic.Traffic(())
    for port in range(1000, 1200):
        Wire(host=("10.6.6.6", port), sent=wire.sent).segment(20, HOST, flags=SYN)
    list(watched.take(Decoder(Layout()).feed(pcap(wire.sent))))
    assert len(watched.conversations) == 50
    assert [
        one.last_packet - START for one in watched.conversations.values() if one.tool_side is not None
    ] == [10**7]


@pytest.mark.parametrize(
    ("tools", "words"),
    [
        ({"A": {"capture": {"host": "etch01.fab"}}}, "is not an IP address"),
        ({name: {"capture": {"host": "10.0.0.1"}} for name in "AB"}, "has the address and port of A"),
        ({"A": {"capture": {"host": "10.0.0.1", "path": "x"}, "secs": {}}}, "would report each event too"),
    ],
)
def test_mistakes_in_the_config(tools, words):
    with pytest.raises(ValueError, match=words):
        Config.model_validate({"tools": tools})


@pytest.mark.parametrize("ceid", [b"\xa5\x01\x64", b"\xa9\x02\0\x64", b"\x69\x02\0\x64", b"\x41\x03100"])
def test_an_event_that_no_rule_covers_is_counted_and_hides_nothing_even_if_it_is_malformed(read, ceid):
    wire = started()
    wire.segment(20, TOOL, Frame(0, 6, 11, 0, 0, 20, encode([0, 200, [[7, ["SBY"]]]])[:-1]).encode())
    listed = b"\x01\x03\xa5\x01\x00" + ceid + encode([[7, ["UDT"]]])
    wire.segment(30, TOOL, Frame(0, 6, 11, 0, 0, 30, listed).encode())
    wire.control(40)
    assert read.history(wire.sent) == {10: "PRD", 30: "UDT", 40: "?"}
    assert "passed over 1 event that no rule covers: 200 x1" in read.notes


@pytest.mark.parametrize("polled", [(), range(80, 2000, 60)])
def test_with_all_events_disabled_the_state_is_known_only_while_the_host_polls(read, polled):
    wire = Wire().open()
    wire.define(0, 2)
    wire.ask(1, HOST, 2, 37, [OFF, []])
    wire.ask(1, HOST, 2, 37, [ON, [200]])
    for at in range(20, 3000, 30):
        wire.status(at, {2: "PRD"}) if at == 20 or at in polled else wire.control(at)
    assert read.history(wire.sent) == ({20: "PRD", 1940: "?"} if polled else {})
