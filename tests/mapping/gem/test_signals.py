"""States from a GEM tool's variables: over a link, from a log and from a capture."""

import contextlib
from functools import partial

import pytest
import yaml

from e10agent.e10.events import Kind
from e10agent.sources.secs_capture.source import CaptureSource
from e10agent.sources.secs_link.source import SecsSource
from e10agent.sources.secs_log.source import SmlLogSource
from e10agent.sources.signal_link import SignalLink
from e10agent.sources.stages import StagedSource
from support import secs_logs
from support.captures import Wire, history_of, pcap
from support.files import Folder
from support.secs import Tool, until
from support.secs_sources import FAST, Journal, Outcome, config_of, reconnect, running

PROFILE = {
    "signals": {"red": "2", "power": "3"},
    "events": {"100": {}},
    "max_delay": "0s",
    "rules": [
        {"when": {"red": "on"}, "state": "UDT", "max_gap": "3s"},
        {"when": {"power": ">= 40"}, "state": "PRD"},
        {"state": "SBY"},
    ],
}
STORY = [(10, 0, 50), (20, 1, 50), (21, 0, 9), (22, 1, 9), (30, 0, 9), (40, 0, 60), (50, 0, 61)]
STATES = {10: "PRD", 20: "UDT", 30: "SBY", 40: "PRD"}


class Keeping(Journal):
    def __init__(self):
        super().__init__()
        self.kept = {}

    @property
    def listening_since(self):
        return 0 if self.is_up else None

    def keep(self, name, text):
        self.kept[name] = text

    def up(self, *, nothing_missed=False, but=()):
        super().up(nothing_missed=nothing_missed)

    def lose(self, tool, module, why, *, since=None):
        self.losses.append(why)


@contextlib.asynccontextmanager
async def following(kind, profile=PROFILE, **tool):
    config, journal = config_of(profile, **tool), Keeping()
    first = next(iter(config.followed_captures.values())) if kind is CaptureSource else "T1"
    async with running(StagedSource(partial(kind, first, config), SignalLink(journal, config, ["p"]))):
        await until(lambda: journal.is_up or journal.ups)
        yield journal


def from_file(tmp_path, content):
    folder = Folder(tmp_path)
    folder.config = lambda _: folder.write(yaml.safe_dump({"profiles": {"p": PROFILE}}), "e10.yaml")
    return folder.events(content, tool="T1")


@pytest.mark.parametrize("clock_error", [0, -600])
async def test_a_link_asks_for_the_signals_and_has_them_reported(clock_error):
    async with Tool() as tool:
        tool.variables |= {2: 0, 3: 55.5}
        tool.clock_error = clock_error
        link = {"port": tool.port, "profile": "p"} | FAST
        async with following(SecsSource, PROFILE | {"fields": {"time": "1"}}, secs=link) as journal:
            await until(lambda: journal.states == ["productive"])
            for red in (1, 0, 1, 0, 1):
                await tool.ask(tool.report(100, red))
            await until(lambda: journal.states[-1] == "unscheduled_downtime")
    assert Outcome(journal.events).productive_failures == Outcome(journal.events).failures == 1


async def test_with_no_event_it_polls_and_a_change_between_two_answers_is_unknown():
    async with Tool() as tool:
        tool.variables |= {2: 0, 3: 55}
        link = {"port": tool.port, "profile": "p", "linktest": "20ms"} | FAST
        async with following(SecsSource, PROFILE | {"events": {}}, secs=link) as journal:
            await until(lambda: journal.states == ["productive"])
            tool.variables[3], asked = 70, len(tool.sent(1, 3))
            await until(lambda: len(tool.sent(1, 3)) > asked + 3)
            tool.variables[3] = 7
            await until(lambda: journal.states[-1] == "standby")
        assert not tool.sent(2, 33)
    assert journal.states == ["productive", "unknown", "standby"]


async def test_an_alarm_that_the_tool_cant_confirm_ends_when_the_signals_show_production():
    async with Tool() as tool:
        tool.variables |= {2: 0, 3: 7}
        tool.script[5, 5] = lambda frame: tool.write(frame.abort())
        link = {"port": tool.port, "profile": "p"} | FAST
        async with following(SecsSource, PROFILE | {"alarms": {"9": {}}}, secs=link) as journal:
            await tool.ask(tool.alarm(9, True))
            await reconnect(tool, journal)
            await tool.ask(tool.report(100, 0))
            assert journal.holds("T1")
            tool.variables[3] = 55
            await tool.ask(tool.report(100, 0))
            assert not journal.holds("T1")


async def test_a_log_followed_and_as_a_file(tmp_path):
    reports = (secs_logs.report(f"08:00:{time}", red, power) for time, red, power in STORY)
    text = secs_logs.definition(2, 3) + "".join(reports)
    assert history_of(from_file(tmp_path, text), 50) == STATES
    async with following(SmlLogSource, sml_log={"path": tmp_path / "log.csv", "profile": "p"}) as journal:
        await until(lambda: journal.events and history_of(journal.events, 50) == STATES | {50: "?"})


async def test_a_capture_followed_and_as_a_file_with_a_hole_and_the_hosts_questions(tmp_path):
    wire = Wire().open()
    wire.define(0, 2, 3)
    wire.status(5, {2: 0, 3: 45})
    for time, red, power in STORY:
        wire.report(time, red, power)
    wire.sent.remove(wire.report(60, 1, 50))
    wire.control(65)
    # The lamp's last value is from before the hole.
    wire.status(70, {3: 50})
    wire.status(80, {2: 0})
    wire.status(90, {3: 52})
    wire.status(100, {3: 2})
    wire.close(110)
    states = {5: "PRD", 20: "UDT", 30: "SBY", 40: "PRD", 50: "?", 80: "PRD", 90: "?", 100: "SBY", 110: "?"}
    assert history_of(from_file(tmp_path, pcap(wire.sent)), 120) == states
    capture = {"path": tmp_path / "log.csv", "host": "10.0.3.17", "profile": "p"}
    async with following(CaptureSource, capture=capture) as journal:
        await until(lambda: any(event.kind is Kind.STATE for event in journal.events))
    assert history_of(journal.events, 120) == states
