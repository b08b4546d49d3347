"""A new kind of source takes its own folder, one line in the registry, and its section of the config."""

import asyncio
import subprocess
import sys

import pytest

from e10agent.config.base import SourceSection
from e10agent.config.model import Config
from e10agent.daemon.agent import open_agent
from e10agent.e10.states import PRD, UDT
from e10agent.journal.reading import read_events
from e10agent.sources import registry
from support.secs import until

SPEC = """
import asyncio
from functools import partial

from e10agent.clock import now
from e10agent.e10.events import Event
from e10agent.e10.states import State
from e10agent.sources.spec import SourceSpec
from e10agent.times import SECOND


class BeaconSource:
    def __init__(self, settings, link):
        self.settings, self.link = settings, link

    async def run(self):
        self.link.up()
        await self.link.submit([Event("T", "", now(), State(self.settings.state), source=self.link.name)])
        while True:
            await asyncio.sleep(1)
            self.link.heard()


def specs(config):
    if beacon := config.beacon:
        yield SourceSpec("beacon", partial(BeaconSource, beacon), settings=beacon, max_silence=60 * SECOND)
"""


class Beacon(SourceSection):
    state: str


class ConfigWithBeacon(Config):
    beacon: Beacon | None = None


@pytest.fixture
def registered(tmp_path, monkeypatch):
    (tmp_path / "beacon").mkdir()
    (tmp_path / "beacon/spec.py").write_text(SPEC)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "KINDS", (*registry.KINDS, "beacon.spec"))


async def test_the_daemon_runs_a_registered_source_and_follows_its_settings_on_reload(registered, tmp_path):
    def config(**keys):
        return ConfigWithBeacon(database=tmp_path / "e10.db", **keys)

    def states():
        return [event.state for event in read_events(tmp_path / "e10.db") if event.source and event.state]

    async with open_agent(config(beacon={"state": PRD})) as agent:
        running = asyncio.create_task(agent.run(stop := asyncio.Event()))
        try:
            await until(lambda: states() == [PRD])
            assert [(source.name, source.up) for source in agent.sources()] == [("beacon", True)]
            # With the same settings the source is not restarted, so it sends no second state.
            await agent.reconfigure(config(beacon={"state": PRD}, windows=["1h"]))
            await agent.reconfigure(config(beacon={"state": UDT}))
            await until(lambda: UDT in states())
            assert states() == [PRD, UDT]
            await agent.reconfigure(config())
            assert agent.sources() == []
        finally:
            stop.set()
            await running


def test_the_profile_of_a_new_section_is_among_those_that_the_reader_checks():
    config = ConfigWithBeacon(beacon={"state": PRD, "profile": "lamps"})
    assert config.profile_uses() == [(("beacon", "profile"), "lamps")]


def test_a_kind_that_the_config_does_not_use_is_not_imported():
    probe = (
        "import sys; from e10agent.sources.registry import Config, configured_sources; "
        "configured_sources(Config(mqtt=[{}])); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert [name for name in loaded if name.startswith("e10agent.") and name.endswith(".source")] == [
        "e10agent.sources.mqtt.source"
    ]
