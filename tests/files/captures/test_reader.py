"""Reading finished captures: their files, their tools' addresses, report layouts and drafts."""

import gzip
import random

import pytest

from e10agent.config.model import Config
from e10agent.errors import UserError
from e10agent.mapping.capture import traffic
from e10agent.protocols.hsms.frames import Frame
from e10agent.protocols.pcap.formats import Decoder, Layout
from support.captures import HOST, PROFILE, START, SYN, TOOL, Wire, history_of, pcap, pcapng
from support.files import report, run
from support.secs import binary, encode
from support.secs_capture_files import GIVEN, Reader, started
from support.secs_sources import Outcome


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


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
