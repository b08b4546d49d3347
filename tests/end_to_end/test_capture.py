"""A secsgem host and a secs4js tool on loopback, and the agent beside them with only a capture."""

import contextlib
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from e10agent.mapping.capture.traffic import Traffic
from e10agent.protocols.hsms.frames import Frame
from e10agent.protocols.pcap.formats import Decoder, Layout
from e10agent.protocols.pcap.segments import port_of
from support import secs_stacks
from support.captures import PROFILE, Sniffer
from support.files import report
from support.processes import free_port, program
from support.secs_stacks import command_of, equipment, order
from support.servers import Agent


@contextlib.contextmanager
def tool_and_host(port, folder):
    """Gives the tool and the host."""
    host_command = [sys.executable, Path(secs_stacks.__file__).with_name("secs_gem_host.py"), port]
    with equipment(command_of("secs4js", port, "passive", folder)) as tool, equipment(host_command) as host:
        assert host.stdout.readline() == "ready\n"
        yield tool, host


def agent_on(folder, port, path):
    capture = {"path": str(path), "host": "127.0.0.1", "port": port, "profile": "p", "silent_after": "3s"}
    return Agent(folder, {"tools": {"T1": {"capture": capture}}, "profiles": {"p": PROFILE}})


def figure(scrape, name, **labels):
    return scrape.value(f"e10_{name}", tool="T1", window="all", **labels)


def frames_from_our_decoder(path):
    heard = Traffic(()).take(Decoder(Layout()).feed(path.read_bytes()))
    return [
        (time, port_of(talk.tool_end if is_tool else talk.host_end), frame.stype, frame.system)
        + (() if frame.stype else frame.kind)
        for talk, time, is_tool, frame in heard
        if isinstance(frame, Frame)
    ]


def frames_from_tshark(path, port):
    names = [
        "frame.time_epoch",
        "tcp.srcport",
        *(f"hsms.header.{x}" for x in ("stype", "system", "stream", "function")),
    ]
    command = [program("tshark"), "-n", "-r", path, f"-dtcp.port=={port},hsms", "-Yhsms", "-Tfields"]
    lines = subprocess.check_output([*command, *(f"-e{name}" for name in names)], text=True).splitlines()
    rows = (line.split() for line in lines)
    return [(int(time.replace(".", "")) // 1000, *map(int, rest)) for time, *rest in rows]


@pytest.mark.parametrize(("name", "rotation"), [("tcpdump", ("-G", 1)), ("dumpcap", ("-b", "packets:25"))])
def test_a_capture_is_followed_through_rotation_a_kill_and_a_closed_connection(tmp_path, name, rotation):
    port, folder = free_port(), tmp_path / "captures"
    folder.mkdir()
    pattern = folder / ("hsms-%s.pcap" if name == "tcpdump" else "hsms.pcapng")
    with (
        Sniffer(name, port, tmp_path / "sniffer.log", *rotation, "-w", pattern) as sniffer,
        agent_on(tmp_path, port, folder) as agent,
        tool_and_host(port, tmp_path) as (tool, host),
    ):
        agent.wait_for_state("standby", "T1")
        order(tool, state="PRD")
        order(tool, alarm=9, set=True)
        agent.wait_for_state("unscheduled_downtime", "T1")
        agent.kill()
        order(tool, alarm=9, set=False)
        for state in ("UDT", "PRD", "UDT", "ENG"):
            order(tool, state=state)
        agent.start().wait_for_sources()
        scrape = agent.wait_for_state("engineering", "T1")
        assert (figure(scrape, "failures"), figure(scrape, "state_seconds", state="unknown")) == (3, 0)
        host.stdin.close()
        agent.wait_for_state("unknown", "T1")
        live = agent.wait_until(lambda scrape: not scrape.total("e10_source_up"), "the source to be down")
        sniffer.stop()
    files = sorted(folder.iterdir())
    assert len(files) > 1 and not live.total("e10_events_rejected_total")
    filed = report(*files, "--config", agent.config_path)["T1"]
    assert filed["failures"] == 3
    for state in ("standby", "productive", "unscheduled_downtime"):
        assert filed["state_seconds"][state] == pytest.approx(
            figure(live, "state_seconds", state=state), abs=1e-3
        )

    subprocess.run([program("mergecap"), "-a", "-w", whole := tmp_path / "whole.pcapng", *files], check=True)
    read, second_opinion = frames_from_our_decoder(whole), frames_from_tshark(whole, port)
    assert [row[4:] for row in read].count((6, 11)) == 5
    assert read == second_opinion[[row[4:] for row in second_opinion].index((2, 33)) :]


def test_the_time_is_unknown_while_nothing_writes_to_the_pipe(tmp_path):
    port, pipe = free_port(), tmp_path / "pipe"
    os.mkfifo(pipe)
    with (
        agent_on(tmp_path, port, pipe) as agent,
        Sniffer("tcpdump", port, tmp_path / "sniffer.log", "-w", pipe) as sniffer,
        tool_and_host(port, tmp_path) as (tool, _),
    ):
        order(tool, state="PRD")
        agent.wait_for_state("productive", "T1")
        sniffer.kill()
        order(tool, state="UDT")
        productive = figure(agent.wait_for_state("unknown", "T1"), "state_seconds", state="productive")
        assert productive < 2
        sniffer.start()
        order(tool, state="ENG")
        scrape = agent.wait_for_state("engineering", "T1")
    assert figure(scrape, "state_seconds", state="productive") == productive
    assert (figure(scrape, "failures"), figure(scrape, "state_seconds", state="unknown") > 2) == (0, True)


def test_following_the_folder_of_the_database_does_not_release_its_locks(tmp_path):
    with agent_on(tmp_path, free_port(), tmp_path) as agent:
        agent.wait_until(lambda _: "has no message" in agent.log)
        # Were the agent's locks gone, this reader would take itself for the last, and delete the log.
        with contextlib.closing(sqlite3.connect(agent.database)) as other:
            other.execute("SELECT count(*) FROM events")
        assert Path(f"{agent.database}-wal").exists()
