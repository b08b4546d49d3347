"""A source that is up and says nothing."""

import asyncio
from types import SimpleNamespace

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon import supervisor as supervisor_module
from e10agent.daemon.admission import Admission
from e10agent.daemon.reporters import Reporters
from e10agent.daemon.supervisor import Supervisor
from e10agent.e10.events import Event
from e10agent.e10.states import PRD, UNKNOWN
from e10agent.history.history import History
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

    wanted = supervisor_module._Wanted("one", None, None, make, (), SECOND // 10)
    monkeypatch.setattr(supervisor_module, "_sources_of", lambda config: [wanted])
    writer = SimpleNamespace(write=lambda events=(), source=None: journal.extend(events))
    writer.compactions = SimpleNamespace(latest=0)
    supervisor = Supervisor(Admission(Config(), writer, Reporters()), {}, lambda: None)
    await supervisor.follow(Config())
    link = supervisor.links["one"]
    await until(lambda: link.check() and link.timed_out_at)
    timeline = History(Config(), journal).timeline(("T", ""))
    assert (timeline.state_at(confirmed[0] - 1), timeline.state_at(confirmed[0])) == (PRD, UNKNOWN)
    async with asyncio.timeout(10):
        while len(confirmed) < 2:
            await supervisor.restart_timed_out()
            await asyncio.sleep(0.01)
    await supervisor.stop()
