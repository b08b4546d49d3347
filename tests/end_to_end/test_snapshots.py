import json
import sqlite3
import time
from contextlib import closing

from e10agent.e10.events import Event
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.history.snapshots.file import path_of
from e10agent.journal.importing import import_events
from e10agent.times import DAY, HOUR, format_time
from support.files import run
from support.processes import wait_for
from support.servers import Agent, fetch

START = time.time_ns() // 1000 - 300 * DAY
TOOLS = [f"T{number}" for number in range(60)]
EVENTS = [
    Event(tool, "", START + n * 23 * HOUR, (PRD, UDT, SBY)[n % 3]) for n in range(300) for tool in TOOLS
]
PERIOD = {"from": format_time(START + 10 * DAY), "to": format_time(START + 50 * DAY)}


def test_kills_during_snapshots_lose_nothing_and_old_periods_are_still_answered(tmp_path):
    agent = Agent(tmp_path, {"snapshot_every": "0.1s", "web": {"write_token": "t"}})
    import_events(agent.database, EVENTS)
    snapshot = path_of(agent.database)
    partial = snapshot.with_name(f"{snapshot.name}.partial")
    asked = ("report", "--config", agent.config_path, "--format", "json")
    everyone = json.loads(run(*asked, "--from", PERIOD["from"], "--to", PERIOD["to"]).stdout)["entities"]
    sent = cut_short = 0
    while cut_short < 2:
        partial.unlink(missing_ok=True)
        with agent:
            assert agent.scrape().total("e10_events_total") == len(EVENTS) + sent
            while not partial.exists():
                body = json.dumps({"tool": "T1", "cycles": 1, "id": str(sent := sent + 1)}).encode()
                assert fetch(f"{agent.url}/api/v1/events", body, {"Authorization": "Bearer t"})
        cut_short += partial.exists()
    with agent:
        assert agent.scrape().value("e10_cycles", tool="T1", window="all") == sent
        old = json.loads(agent.get(f"/api/v1/report?tool=T2&from={PERIOD['from']}&to={PERIOD['to']}"))
        assert agent.stop() == 0
    assert old["entities"] == [entity for entity in everyone if entity["tool"] == "T2"]
    assert agent.log.count("rebuilding from the journal") == 1
    assert not partial.exists()
    # With so many peers, one tool's report takes them from the snapshot.
    alone = run(*asked, "--tool", "T2", "--from", PERIOD["from"], "--to", PERIOD["to"])
    assert json.loads(alone.stdout)["entities"] == old["entities"]


def test_damage_in_a_large_file_is_found_after_readiness_and_ends_the_agent(tmp_path):
    agent = Agent(tmp_path)
    import_events(agent.database, EVENTS[:100])
    with closing(sqlite3.connect(agent.database)) as connection, connection:
        connection.execute("CREATE TABLE ballast AS SELECT zeroblob(20000000)")
    with agent.database.open("r+b") as file:
        file.seek(4096 * 2000)
        file.write(b"\xff" * 4096)
    with agent:
        wait_for(lambda: agent.process.poll() is not None, "the agent to end")
    assert agent.process.returncode == 1
    assert agent.log.index("ready") < agent.log.index("is damaged")
    assert not path_of(agent.database).exists()
