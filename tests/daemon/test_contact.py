"""Links, lost contact and the intake's limits, against a real journal."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from e10agent.config.model import Config
from e10agent.daemon import link as link_module
from e10agent.daemon.admission import Admission
from e10agent.daemon.link import SourceLink
from e10agent.daemon.presence import Presences
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.journal.reading import SourceRecord, read_events, read_rejected, read_sources
from e10agent.journal.writer import open_writer
from support.histories import at, between, hour, hours_in, report


class Site:
    """A journal and a clock that the test sets."""

    def __init__(self, path, monkeypatch):
        self.path, self.hours = path, 0
        monkeypatch.setattr(link_module, "now", lambda: hour(self.hours))

    @asynccontextmanager
    async def run(self, hours, **settings):
        """One life of the agent, which ends as a crash would: with no farewell."""
        self.hours, config = hours, Config.model_validate(settings)
        async with open_writer(self.path, 100, 100) as writer:
            task = asyncio.create_task(writer.run())
            self.admission = Admission(
                config, writer, Presences.recorded_in(History(config, read_events(self.path)))
            )
            yield SourceLink(read_sources(self.path).get("broker") or SourceRecord("broker"), self.admission)
            await writer.write()
            task.cancel()

    def send(self, link, hours, state, own_time=None, **fields):
        self.hours = hours
        link.submit([at(hours if own_time is None else own_time, state, source="broker", **fields)])

    def hours_by_tool(self):
        entities = report(History(Config(), read_events(self.path)), between(0, 10))
        return {entity["tool"]: hours_in(entity) for entity in entities}


@pytest.fixture
def site(tmp_path, monkeypatch):
    return Site(tmp_path / "e10.db", monkeypatch)


async def first_life(site):
    async with site.run(0) as link:
        link.up()
        site.send(link, 0, PRD)
        site.hours = 2
        link.heard()
        link.save()


async def test_the_agents_own_downtime_is_unknown_from_the_last_contact_until_a_state(site):
    await first_life(site)
    async with site.run(5) as link:
        link.up()
        site.send(link, 6, PRD, own_time=0)
    assert site.hours_by_tool() == {"T": {PRD: 6, UNKNOWN: 4}}


async def test_a_resumed_session_cancels_the_loss_even_across_another_restart(site):
    await first_life(site)
    async with site.run(3) as link:
        link.down("refused")
    assert site.hours_by_tool() == {"T": {PRD: 2, UNKNOWN: 8}}
    async with site.run(5) as link:
        link.up(nothing_missed=True)
    assert site.hours_by_tool() == {"T": {PRD: 10}}


async def test_a_resumed_session_does_not_cancel_an_earlier_loss(site):
    await first_life(site)
    async with site.run(3) as link:
        link.up()
        link.down("cut")
        link.up(nothing_missed=True)
    async with site.run(5) as link:
        link.up(nothing_missed=True)
    assert site.hours_by_tool() == {"T": {PRD: 2, UNKNOWN: 8}}


async def test_a_drained_spool_fills_the_gap_afterwards(site):
    await first_life(site)
    async with site.run(5) as link:
        link.up()
        site.send(link, 5, UDT, own_time=4)
        link.up(nothing_missed=True)
    assert site.hours_by_tool() == {"T": {PRD: 4, UDT: 6}}


async def test_silence_is_a_loss_only_with_stale_after(site):
    async with site.run(0, tools={"T": {"stale_after": "1h"}}) as link:
        link.up()
        site.send(link, 0, PRD)
        site.send(link, 0, PRD, tool="QUIET")
        site.send(link, 0.5, None, cycles=1)
        assert site.admission.silent({"broker": hour(0)}, hour(1.4)) == []
        assert site.admission.silent({}, hour(2)) == []
        site.admission.writer.write(site.admission.silent({"broker": hour(0)}, hour(2)))
        site.send(link, 4, SBY)
    assert site.hours_by_tool() == {"QUIET": {PRD: 10}, "T": {PRD: 0.5, UNKNOWN: 3.5, SBY: 6}}


async def test_entities_past_the_limit_are_quarantined_but_listed_ones_never_are(site):
    async with site.run(0, limits={"discovered_entities": 2}, tools={"LISTED": {}}) as link:
        for tool in ("A", "B", "C", "A", "LISTED"):
            site.send(link, 0, PRD, tool=tool)
        with pytest.raises(UserError, match="discovered_entities"):
            site.admission.check([at(0, PRD, tool="D")])
    assert list(site.hours_by_tool()) == ["A", "B", "LISTED"]
    assert [(message.place, link.status.rejected) for message in read_rejected(site.path, 9)] == [("C", 1)]
