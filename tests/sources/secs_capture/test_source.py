"""Following a capture: rotation, silence, and a restart at any byte."""

import asyncio
import gzip
import os
import random
from pathlib import Path

import psutil
import pytest
from structlog.testing import capture_logs

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.e10.events import Kind
from e10agent.sources.secs_capture import pipe as pipe_module
from e10agent.sources.secs_capture import source as source_module
from e10agent.sources.secs_capture.folder import Folder, Position
from e10agent.sources.secs_capture.source import CaptureSource
from e10agent.times import SECOND
from support.captures import PROFILE, START, TOOL, Wire, history_of, pcap, pcapng
from support.secs import until
from support.secs_sources import Journal, running


class Link(Journal):
    def __init__(self):
        super().__init__()
        self.verdicts = 0

    def lose(self, tool, module, why, *, since=None):
        self.losses.append((tool, why))

    def heard(self):
        self.verdicts += 1

    def down(self, reason):
        super().down(reason)
        self.verdicts += 1

    async def caught_up(self):
        """Wait until a read that began after this call has reached the end."""
        before = self.verdicts
        await until(lambda: self.verdicts > before + 1)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(source_module, "_POLL_SECONDS", 0.002)


def following(path, link, hosts=("10.0.3.17",), **settings):
    tools = {
        f"T{number}": {"capture": {"path": path, "host": host, "profile": "p"} | settings}
        for number, host in enumerate(hosts, 1)
    }
    profile = PROFILE | {"events": {"100": {}, "101": {"cycles": 1}}}
    config = Config.model_validate({"tools": tools, "profiles": {"p": profile}})
    (captures,) = config.followed_captures.values()
    return running(CaptureSource(captures, config, link))


def present():
    return round((now() - START) / SECOND, 3)


def eventful():
    wire = Wire().open()
    wire.define(0, 2)
    wire.status(1, {2: "SBY"})
    wire.define(5, 3, 2, code=3)
    for at in (10, 10, 11):
        wire.report(at, "PRD", ceid=101)
    wire.alarm(20, True)
    wire.control(25)
    wire.sent.remove(wire.alarm(30, False))
    wire.report(40, "SBY")
    wire.alarm(60, False)
    wire.status(70, {2: "SBY"})
    wire.status(80, {2: "UDT"})
    wire.status(90, {2: "PRD"})
    wire.report(91, "PRD")
    wire.close(100)
    return wire.sent


EVENTFUL = {1: "SBY", 10: "PRD", 20: "UDT", 25: "?", 60: "SBY", 70: "?", 80: "UDT", 90: "PRD", 100: "?"}


def halved(one):
    cut = len(one.data) // 2
    second = one._replace(sequence=(one.sequence + cut) % 2**32, data=one.data[cut:])
    return [second, one._replace(data=one.data[:cut])] if cut else [one]


@pytest.mark.parametrize("write", [pcap, pcapng])
async def test_a_restart_at_any_point_loses_and_doubles_nothing(tmp_path, write):
    sent, rng, link = [half for one in eventful() for half in halved(one)], random.Random(1), Link()
    # A ring of two names, as `tcpdump -W 2` writes.
    for number, start in enumerate(range(0, len(sent), 20)):
        data, path = write(sent[start : start + 20]), tmp_path / f"hsms{number % 2}"
        for end in [*sorted(rng.sample(range(len(data)), 15)), len(data)]:
            path.write_bytes(data[:end])
            async with following(tmp_path, link):
                await link.caught_up()
    assert history_of(link.events, 999) == EVENTFUL
    told = [event for event in link.events if event.kind in (Kind.STATE, Kind.HOLD, Kind.RELEASE)]
    assert len(told) == len(set(told)) == 10
    assert (sum(event.cycles or 0 for event in told), link.rejected) == (3, [])
    assert link.ups[0] is False and all(link.ups[1:])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
async def test_the_cursor_of_release_0_2_0_resumes_at_the_right_place(tmp_path, pack):
    """That release stored the cursor between the S1F3 at second 80 and its answer."""
    sent, link = eventful(), Link()
    link.cursor = (Path(__file__).parent / "cursors" / "0.2.0.json").read_text()
    (tmp_path / "renamed").write_bytes(pack(pcap(sent[:31])))
    (tmp_path / "next").write_bytes(pcap(sent[31:]))
    async with following(tmp_path, link):
        await link.caught_up()
    assert history_of(link.events, 999) == {80: "UDT", 90: "PRD", 100: "?"}
    assert (link.ups, link.losses, link.rejected) == ([True], [], [])


async def test_files_that_were_compressed_renamed_or_damaged_meanwhile(tmp_path):
    sent, link = eventful(), Link()
    (first := tmp_path / "z").write_bytes(pcap(sent[:12]))
    async with following(tmp_path, link):
        await link.caught_up()
    first.unlink()
    (tmp_path / "z.gz").write_bytes(gzip.compress(pcap(sent[:20])))
    (tmp_path / "y").write_bytes(pcap(sent[20:25]) + b"\xff" * 99)
    (tmp_path / "x").write_bytes(pcapng(sent[25:]))
    (tmp_path / "x.gz").write_bytes(gzip.compress(pcapng(sent[25:]))[:200])
    (tmp_path / "notes.txt").write_text("The mirror is on port 7 of the switch.")
    (tmp_path / "old").mkdir()
    async with following(tmp_path, link):
        await link.caught_up()
    assert history_of(link.events, 999) == EVENTFUL
    assert [line.count("y is damaged at byte") for line in link.rejected] == [1]


async def test_a_file_that_was_overwritten_before_it_was_read_is_a_hole(tmp_path):
    wire, link, path = Wire().open(), Link(), tmp_path / "hsms.pcap"
    wire.define(0, 2)
    for at, state in ((10, "PRD"), (50, "UDT"), (90, "SBY")):
        wire.report(at, state)
        wire.control(at + 20)
        path.write_bytes(pcap(wire.sent))
        wire.sent.clear()
        if state != "UDT":
            with capture_logs() as logs:
                async with following(path, link):
                    await link.caught_up()
                    await until(lambda state=state: state == "PRD" or link.states[-1] == "standby")
            assert ("the capture lacks some of what T1 sent" in str(logs)) == (state == "SBY")
    assert history_of(link.events, 999) == {10: "PRD", 30: "?", 90: "SBY", 110: "?"}


@pytest.mark.parametrize("is_whole", [True, False])
async def test_a_capture_that_stops_is_unknown_unless_it_goes_on_with_no_byte_missing(tmp_path, is_whole):
    wire, link, path, began = Wire().open(), Link(), tmp_path / "hsms.pcap", present()
    wire.define(0, 2)
    wire.report(began - 9, "PRD")
    wire.control(began)
    path.write_bytes(pcap(wire.sent))
    async with following(path, link, silent_after="300ms"):
        await until(lambda: any(event.kind is Kind.LOST for event in link.events))
        await link.saw_down("no open connection with a message since")
        assert list(history_of(link.events, present()).values()) == ["PRD", "?"]
        if not is_whole:
            wire.sent.remove(wire.report(began + 0.1, "UDT"))
        wire.segment(began + 0.2, TOOL)
        wire.control(began + 6)
        path.write_bytes(pcap(wire.sent))
        await until(lambda: link.ups[1:])
        assert list(history_of(link.events, began + 0.25).values()) == ["PRD"] + ["?"] * (not is_whole)


async def test_one_source_serves_all_its_tools_and_one_that_goes_silent_is_unknown_alone(tmp_path):
    sent, link, began = [], Link(), present()
    for host, last in (("10.0.3.17", began), ("10.0.3.18", began - 500), ("10.0.3.19", began)):
        wire = Wire(tool=(host, 5000), sent=sent)
        wire.define(0, 2)
        wire.report(10, "PRD")
        wire.control(last)
    (tmp_path / "hsms.pcap0").write_bytes(pcap(sent))
    async with following(tmp_path / "hsms.pcap", link, ("10.0.3.17", "10.0.3.18")):
        await link.caught_up()
    assert link.is_up
    assert {event.tool for event in link.events} == {"T1", "T2"}
    assert [list(history_of(link.events, began, tool).values()) for tool in ("T1", "T2")] == [
        ["PRD"],
        ["PRD", "?"],
    ]
    link.losses.clear()
    async with following(tmp_path / "hsms.pcap", link, ("10.0.3.19",)):
        await link.caught_up()
    assert link.losses == [("T1", "not in the capture"), ("T2", "not in the capture")]


async def test_a_pipe_that_comes_late_and_outlives_a_reload_and_its_writer(tmp_path):
    sent, link, path = eventful(), Link(), tmp_path / "pipe"
    data = pcap(sent[:20])
    async with following(path, link):
        await link.saw_down("No such file")
        path.touch()
        await link.saw_down("has no message")
        path.unlink()
        os.mkfifo(path)
        pipe = await asyncio.to_thread(path.open, "wb", buffering=0)
        pipe.write(data[:-5])
        await until(lambda: len(link.states) == 4)
    async with following(path, link):
        pump, _ = pipe_module._readers[path]
        pipe.write(data[-5:])
        pipe.close()
        await until(lambda: not pump.is_alive())
        await asyncio.to_thread(path.write_bytes, pcapng(sent[20:]))
        await until(lambda: history_of(link.events, 999) == EVENTFUL)


def test_no_capture_file_stays_open(tmp_path):
    (tmp_path / "hsms").write_bytes(pcap(eventful() * 100))
    folder, count, is_at_end = Folder(tmp_path, Position()), 0, False
    while not is_at_end:
        batch = folder.read()
        count, is_at_end = count + len(batch.packets), batch.is_at_end
        assert not [file for file in psutil.Process().open_files() if str(tmp_path) in file.path]
    assert count == 100 * len(eventful())
