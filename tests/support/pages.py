"""Histories, reports and a running agent for the tests of reports and pages."""

import asyncio
from contextlib import asynccontextmanager

import yaml
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from e10agent.config.model import load_config
from e10agent.daemon.agent import open_agent
from e10agent.daemon.write_routes import add_write_routes
from e10agent.e10.states import PRD, UDT
from e10agent.figures.entity_periods import Rows
from e10agent.journal.importing import import_events
from e10agent.outputs.reports import render
from e10agent.outputs.reports.content import MOST_FAILURES, gather
from e10agent.outputs.web import add_routes
from support.histories import at, history_of

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;</svg></title>"
TOKEN = {"Authorization": "Bearer sesame"}
WRITABLE = {"web": {"write_token": "sesame"}}


def failing(gaps, repair=1, reason="leak", start=0, **entity):
    """Productive for each of `gaps` hours, with a repair after each."""
    events, time = [at(start, PRD, **entity)], start
    for gap in gaps:
        events += [at(time + gap, UDT, reason=reason, **entity), at(time + gap + repair, PRD, **entity)]
        time += gap + repair
    return events


def degrading(**entity):
    """Fifty failures about 40 hours apart, then twenty for a new reason about 2 hours apart. It ends down."""
    healthy = [30 + 7 * number % 21 for number in range(50)]
    end = sum(healthy) + len(healthy)
    worse = failing([1.5 + number % 3 / 2 for number in range(20)], reason="arcing", start=end, **entity)
    return failing(healthy, **entity) + worse[1:-1]


def report_from(events, config=None, by=None, period=None):
    history = history_of(events, config)
    rows = Rows.of_period(history, history.entities(), period or history.extent())
    return gather(rows, by, charts=True, most_failures=MOST_FAILURES["html"])


def rendered(events, output_format, config=None, by=None):
    return render(report_from(events, config, by), output_format)


def recorded(folder, events, config=None):
    """The path of a config whose database has these events."""
    path = folder / "e10.yaml"
    path.write_text(yaml.safe_dump(config or {}))
    import_events(folder / "e10.db", events)
    return path


@asynccontextmanager
async def served(folder, events=(), config=None):
    """An HTTP client of the real agent, which runs in this process."""
    async with open_agent(load_config(recorded(folder, events, config))) as agent:
        stop, app = asyncio.Event(), web.Application()
        running = asyncio.create_task(agent.run(stop))
        add_routes(app, agent)
        add_write_routes(app, agent)
        try:
            await agent.read(lambda history, now: None)
            async with TestClient(TestServer(app)) as client:
                yield client
        finally:
            stop.set()
            await running
