"""`backup`, and what the daemon knows after a backup is restored."""

import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from e10agent.cli.backup import command
from e10agent.e10.events import Event
from e10agent.e10.states import State
from e10agent.errors import UserError
from e10agent.journal.importing import import_events
from e10agent.journal.reading import read_events
from support.journal import append_events
from support.processes import cli, wait_for
from support.servers import Agent


def back_up(agent, destination):
    arguments = [str(destination), "--config", str(agent.config_path)]
    return Path(CliRunner().invoke(command, arguments, catch_exceptions=False).stdout.strip())


def event(number):
    return Event("T1", "", 10**15 + number, State.PRODUCTIVE)


@pytest.fixture
def stopped(tmp_path):
    agent = Agent(tmp_path / "agent")
    import_events(agent.database, map(event, range(2000)))
    return agent


def test_a_restored_backup_has_its_history_and_the_time_since_is_unknown(tmp_path, mosquitto):
    agent = Agent(tmp_path / "agent", {"mqtt": [mosquitto.address]})
    start = round(time.time()) - 1000
    history = [{"time": start + 100 * n, "state": ("PRD", "UDT")[n % 2]} for n in range(7)]
    with agent:
        agent.wait_for_sources()
        for tool in ("IDLE", "BUSY"):
            mosquitto.publish(f"e10/{tool}", *history)
        agent.wait_for_events(14)
        copy = back_up(agent, tmp_path / "copy.db")
        assert list(read_events(copy)) == list(read_events(agent.database))
        mosquitto.publish("e10/IDLE", {"state": "SDT"})
        agent.wait_for_events(15)
    backlog = [{"time": time.time(), "state": state} for state in ("UDT", "SBY")]
    mosquitto.publish("e10/BUSY", *backlog)

    shutil.copy(copy, agent.database)
    assert (
        "e10.db-wal was left by an earlier database"
        in cli("run", "--config", agent.config_path, ok=False).stderr
    )
    assert agent.database.read_bytes() == copy.read_bytes()
    cli("restore", copy, "--config", agent.config_path)

    with agent:
        agent.wait_for_sources()
        scrape = agent.wait_for_events(16)
        assert scrape.value("e10_mttr_seconds", tool="IDLE", window="all") == 100
        # The broker has resumed the session, but IDLE's last state is lost.
        assert scrape.state("IDLE") == "unknown"
        assert scrape.state("BUSY") == "standby"
        assert scrape.value("e10_failures", tool="BUSY", window="all") == 4
        mosquitto.publish("e10/IDLE", {"state": "PRD"})
        agent.wait_for_state("productive", "IDLE")
        assert agent.stop() == 0
    with agent:
        agent.wait_for_sources()
        assert agent.scrape().state("IDLE") == "productive"
    assert agent.log.count("restored backup") == 1


def test_a_copy_taken_during_writes_holds_whole_transactions(stopped, tmp_path):
    written, done = [], threading.Event()

    def write():
        while not done.is_set():
            first = 2000 + 500 * len(written)
            append_events(stopped.database, [event(first + n) for n in range(500)])
            written.append(first)

    writer = threading.Thread(target=write)
    # This open connection keeps the write-ahead log in place, as the daemon's does.
    with closing(sqlite3.connect(stopped.database)) as held:
        held.execute("SELECT count(*) FROM events").fetchall()
        writer.start()
        try:
            before = wait_for(lambda: len(written))
            events = list(read_events(back_up(stopped, tmp_path / "copy.db")))
        finally:
            done.set()
            writer.join()
    assert len(events) >= 2000 + 500 * before and len(events) % 500 == 0
    assert events == [event(n) for n in range(len(events))]


def test_a_folder_gets_one_file_named_by_the_time_and_as_private_as_the_database(stopped, tmp_path):
    stopped.database.chmod(0o600)
    (folder := tmp_path / "back ups?").mkdir()
    copy = back_up(stopped, folder)
    assert list(folder.iterdir()) == [copy]
    assert copy.match("e10-2*T*Z.db") and copy.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("destination", "words"),
    [
        ("agent/e10.db", "already exists"),
        ("agent/e10.db-wal", "the database's own"),
        ("absent/copy.db", "No such file"),
        ("absent/", "No such file"),
    ],
)
def test_a_destination_that_cannot_be_used_is_refused(stopped, tmp_path, destination, words):
    before = stopped.database.read_bytes()
    with pytest.raises(UserError, match=words):
        back_up(stopped, f"{tmp_path}/{destination}")
    assert stopped.database.read_bytes() == before


def test_a_damaged_or_absent_database_gives_no_backup(stopped, tmp_path):
    stopped.database.write_bytes(stopped.database.read_bytes()[:-8192])
    with pytest.raises(UserError, match="is damaged"):
        back_up(stopped, tmp_path)
    stopped.database.unlink()
    with pytest.raises(UserError, match="no database"):
        back_up(stopped, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["agent"]


@pytest.mark.parametrize("stop", [subprocess.Popen.terminate, subprocess.Popen.kill])
def test_a_stopped_backup_leaves_nothing_behind(tmp_path, stop):
    agent, folder = Agent(tmp_path / "agent"), tmp_path / "backups"
    folder.mkdir()
    import_events(agent.database, (event(number)._replace(reason="x" * 1500) for number in range(30_000)))
    arguments = ["backup", folder, "--config", agent.config_path]
    with subprocess.Popen([sys.executable, "-m", "e10agent", *arguments], stderr=subprocess.PIPE) as backup:
        while not any(folder.glob(".*/partial")):
            assert backup.poll() is None
        stop(backup)
        assert b"Traceback" not in backup.stderr.read()
    assert len(list(folder.iterdir())) == (stop is subprocess.Popen.kill)
    assert [back_up(agent, folder)] == list(folder.iterdir())
