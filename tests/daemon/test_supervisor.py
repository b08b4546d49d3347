"""How the supervisor treats a source that hangs, and two sources with one name."""

import asyncio
from types import SimpleNamespace

import pytest

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon import supervisor as supervisor_module
from e10agent.daemon.admission import Admission
from e10agent.daemon.reporters import Reporters
from e10agent.daemon.supervisor import Supervisor
from e10agent.e10.events import Event
from e10agent.e10.states import PRD, UNKNOWN
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.sources.spec import SourceSpec
from e10agent.times import SECOND
from support.secs import until


async def test_a_source_that_hangs_is_unknown_from_its_last_confirmation_and_is_started_again(monkeypatch):
    journal, confirmed = [], []

    async def hang(link):
        link.up()
        if not confirmed:
            link.submit([Event("T", "", now() - 10 * SECOND, PRD, source="one")])
        confirmed.append(link.last_contact)
        await asyncio.Event().wait()

    def make(link):
        return SimpleNamespace(run=lambda: hang(link))

    monkeypatch.setattr(supervisor_module, "_MARGIN", 0)
    writer = SimpleNamespace(write=lambda events=(), source=None: journal.extend(events))
    writer.compactions = SimpleNamespace(latest=0)
    supervisor = Supervisor(Admission(Config(), writer, Reporters()), {})
    await supervisor.apply(Config(), [SourceSpec("one", make, settings=None, max_silence=SECOND // 10)])
    link = supervisor.links["one"]
    await until(lambda: link.check() and link.timed_out_at)
    timeline = History(Config(), journal).timeline(("T", ""))
    assert (timeline.state_at(confirmed[0] - 1), timeline.state_at(confirmed[0])) == (PRD, UNKNOWN)
    async with asyncio.timeout(10):
        while len(confirmed) < 2:
            await supervisor.restart_timed_out()
            await asyncio.sleep(0.01)
    await supervisor.stop()


async def test_two_sources_with_one_name_are_refused():
    supervisor = Supervisor(Admission(Config(), None, Reporters()), {})
    with pytest.raises(UserError, match="two sources are called 'http'"):
        await supervisor.apply(Config(), [SourceSpec("http", None, None, 0)] * 2)
    assert supervisor.links == {}
