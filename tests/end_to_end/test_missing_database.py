"""The daemon when its database is deleted, replaced or overwritten."""

import json
import shutil
import urllib.error
import urllib.request

import pytest

from e10agent.e10.states import PRD, SBY, UDT
from e10agent.journal.importing import import_events
from e10agent.journal.reading import read_events
from support.histories import at
from support.processes import cli, wait_for
from support.servers import Agent

WRITABLE = {"web": {"write_token": "sesame"}}


def post(agent, state):
    body = json.dumps({"tool": "T", "state": state}).encode()
    request = urllib.request.Request(f"{agent.url}/api/v1/events", body, {"Authorization": "Bearer sesame"})
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return response.status
    except urllib.error.HTTPError as refusal:
        return refusal.code


def states_in(path):
    return [event.state for event in read_events(path)]


def delete(agent, other):
    for path in agent.database.parent.glob("e10.db*"):
        path.unlink()


def replace(agent, other):
    other.replace(agent.database)


def delete_the_log(agent, other):
    agent.database.with_name("e10.db-wal").unlink()


@pytest.mark.parametrize("mishap", [delete, replace, delete_the_log])
def test_a_daemon_whose_database_is_gone_acknowledges_nothing_and_saves_its_events(tmp_path, mishap):
    import_events(other := tmp_path / "other.db", [at(0, SBY)])
    with Agent(tmp_path / "agent", WRITABLE) as agent:
        assert post(agent, PRD) == 200
        mishap(agent, other)
        wait_for(lambda: "was copied" in agent.log)
        scrape = agent.scrape()
        assert (post(agent, UDT), scrape.total("e10_ready"), scrape.total("e10_journal_writable")) == (
            503,
            0,
            0,
        )
        agent.stop()
    (rescued,) = agent.database.parent.glob("e10-rescued-*.db")
    assert states_in(rescued) == [PRD]
    if mishap is replace:
        assert states_in(agent.database) == [SBY]


@pytest.mark.parametrize("is_backup", [True, False])
def test_a_file_that_is_copied_over_the_database_is_noticed(tmp_path, is_backup):
    other = tmp_path / "other.db"
    with Agent(tmp_path / "agent", WRITABLE) as agent:
        assert post(agent, PRD) == 200
        if is_backup:
            cli("backup", other, "--config", agent.config_path)
        else:
            import_events(other, [at(0, SBY)])
        shutil.copyfile(other, agent.database)
        wait_for(lambda: "was overwritten" in agent.log)
        assert post(agent, UDT) == 503
