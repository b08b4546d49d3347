"""`restore`, through the real process. test_backup.py tests a broker's resumed session after a restore."""

import json
import os
import re
import resource
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import PRD
from e10agent.journal.backup import mark_restored
from e10agent.journal.importing import import_events
from e10agent.journal.locks import only_one
from e10agent.journal.reading import read_events
from e10agent.journal.schema import VERSION, format_of, verify
from support.processes import cli
from support.servers import Agent, fetch

# Leaves its last commit in the log, as a daemon that is killed does.
CRASH = """
import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.execute("UPDATE events SET reason = 'only in the log'")
os._exit(0)
"""
# In each folder, this runs the command up to the step whose number is the folder's name. That step then kills
# the process or fails.
CUT_SHORT = """
import errno, os, pathlib, sys
import e10agent.cli.restore
from e10agent.cli.main import main
how, backup, *folders = sys.argv[1:]
STEPS = ("os.link", "os.remove", "os.rename", "os.mkdir", "fsync")
fsync = os.fsync
os.fsync = lambda descriptor: sys.audit("fsync") or fsync(descriptor)
for folder in map(pathlib.Path, folders):
    if not os.fork():
        steps = iter(range(int(folder.name), -1000, -1))
        def hook(name, _):
            if name in STEPS and next(steps) == 0:
                if how == "kill":
                    os.kill(os.getpid(), 9)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sys.addaudithook(hook)
        sys.argv[1:], sys.stdout = ["restore", backup, "--config", str(folder / "e10.yaml")], sys.stderr
        main()
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def events(path):
    verify(path)
    return list(read_events(path))


def restore(site, backup, *more, **options):
    return cli("restore", backup, "--config", site.config_path, *more, **options)


def kept_by(result):
    return [Path(name) for name in re.findall("is kept as (.+)", result.stdout)]


def names(site):
    return {path.name for path in site.database.parent.iterdir() if path.suffix not in (".lock", ".yaml")}


@pytest.fixture
def site(tmp_path):
    agent = Agent(tmp_path / "agent")
    import_events(agent.database, (Event("OLD", "", 10**15 + n, PRD) for n in range(300)))
    subprocess.run([sys.executable, "-c", CRASH, agent.database], check=True)
    return agent


@pytest.fixture
def backup(tmp_path):
    import_events(tmp_path / "backup.db", (Event("NEW", "", 10**15 + n, PRD) for n in range(1000)))
    return tmp_path / "backup.db"


def test_the_replaced_database_is_kept_with_its_log_and_can_be_restored(site, backup):
    Path(f"{site.database}.snapshot").write_text("stale")
    site.database.chmod(0o660)
    backup.chmod(0o644)
    before = backup.read_bytes()
    [kept] = kept_by(restore(site, backup))
    assert names(site) == {"e10.db", kept.name}
    assert [path.stat().st_mode & 0o777 for path in (site.database, kept)] == [0o660, 0o660]
    assert backup.read_bytes() == before and events(site.database) == events(backup)
    [second] = kept_by(restore(site, kept))
    assert [event.reason for event in events(site.database)] == ["only in the log"] * 300
    assert events(second) == events(backup) and kept.exists()


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: b"?" * len(data), None])
def test_a_damaged_or_missing_database_is_replaced_and_its_old_files_are_kept(site, backup, damage):
    remains = [Path(f"{site.database}-wal").read_bytes()]
    if damage:
        site.database.write_bytes(damaged := damage(site.database.read_bytes()))
        remains.insert(0, damaged)
    else:
        site.database.unlink()
    kept = kept_by(restore(site, backup))
    assert [path.read_bytes() for path in kept] == remains
    assert names(site) == {"e10.db", *(path.name for path in kept)}
    assert site.database.stat().st_mode & 0o777 == 0o600 and events(site.database) == events(backup)


def test_a_file_that_is_no_usable_backup_changes_nothing(site, backup, tmp_path):
    (tmp_path / "cut.db").write_bytes(backup.read_bytes()[:-8192])
    (tmp_path / "empty.db").touch()
    (tmp_path / "link.db").symlink_to(site.database)
    with closing(sqlite3.connect(backup)) as connection:
        connection.execute(f"PRAGMA user_version = {VERSION + 1}")
    before = names(site), site.database.read_bytes()
    for name, words in {
        "cut.db": "is damaged",
        "empty.db": "is empty",
        "absent.db": "there is no file",
        "link.db": "is the database itself",
        "backup.db": "newer than this release",
        "agent/e10.yaml": "not an e10-agent database",
    }.items():
        assert words in restore(site, tmp_path / name, ok=False).stderr
    assert (names(site), site.database.read_bytes()) == before


def test_a_restore_is_refused_during_an_import_or_a_read(site, backup):
    with only_one("import", site.database):
        assert "e10-agent import; stop that program first" in restore(site, backup, ok=False).stderr
    with closing(sqlite3.connect(site.database)) as reader:
        reader.execute("SELECT count(*) FROM events").fetchall()
        assert "open in another program" in restore(site, backup, ok=False).stderr
    assert names(site) == {"e10.db"} and len(events(site.database)) == 300


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_restore_by_root_keeps_the_owner_of_the_database(site, backup):
    os.chown(site.database, 12345, -1)
    assert "belongs to another user" in restore(site, backup, ok=False).stderr


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_format_is_restored_as_it_is_and_the_daemon_opens_it(tmp_path, version):
    with closing(sqlite3.connect(old := tmp_path / "old.db")) as connection:
        connection.executescript((Path(__file__).parents[1] / f"journal/format-{version}.sql").read_text())
    site = Agent(tmp_path / "agent", {"database": "new/e10.db"})
    assert kept_by(restore(site, old)) == []
    database = tmp_path / "agent/new/e10.db"
    assert format_of(database) == version and events(database) == events(old)
    with site:
        assert site.scrape().select("e10_state") and format_of(database) == VERSION


def test_the_time_since_the_backup_is_unknown_and_the_author_of_the_restore_is_stored(tmp_path):
    def productive_seconds():
        report = cli("report", "--config", site.config_path, "--to", "now", "--format", "json")
        return json.loads(report.stdout)["entities"][0]["state_seconds"][PRD]

    with Agent(tmp_path / "agent", {"web": {"write_token": "sesame"}}) as site:
        event = {"tool": "T", "state": PRD, "time": (began := time.time() - 100)}
        fetch(f"{site.url}/api/v1/events", json.dumps(event).encode(), {"Authorization": "Bearer sesame"})
        cli("backup", copy := tmp_path / "copy.db", "--config", site.config_path)
        most = time.time() - began
        assert "e10-agent daemon; stop that program first" in restore(site, copy, ok=False).stderr
    first_line = restore(site, copy, "--author", "etch-engineer").stdout.splitlines()[0]
    assert first_line.startswith("Restored ") and first_line.endswith("on record is etch-engineer.")
    # The last contact on record may be a moment before the post.
    assert 95 <= productive_seconds() <= most
    with site:
        assert site.scrape().state("T") == "unknown"
        assert 95 <= productive_seconds() <= most
        assert "Restored by etch-engineer" in site.get("/tool?name=T")
    assert "Restored by etch-engineer" in site.log


@pytest.mark.parametrize("made_by_backup", [True, False])
def test_the_gap_begins_at_each_sources_last_contact(tmp_path, made_by_backup):
    stopped, site, start = Agent(tmp_path / "stopped"), Agent(tmp_path / "site"), 10**15
    import_events(copy := stopped.database, [Event(name, "", start, PRD, source=name) for name in "AB"])
    with closing(sqlite3.connect(copy)) as connection, connection:
        connection.execute(
            "INSERT INTO sources VALUES ('A', ?, '', 0), ('B', ?, '', 0)", (start + 5, start + 9)
        )
    if made_by_backup:
        cli("backup", copy := tmp_path / "copy.db", "--config", stopped.config_path)
    restore(site, copy)
    mark_restored(site.database)
    contact_events = {
        event.tool: event.time - start for event in events(site.database) if event.kind is Kind.LOST
    }
    assert contact_events == {"A": 5, "B": 9}


@pytest.mark.parametrize("how", ["kill", "fail"])
def test_an_interrupted_restore_leaves_one_database_in_place_and_keeps_the_old(site, backup, how):
    folders = [shutil.copytree(site.database.parent, backup.parent / str(step)) for step in range(20)]
    old, new = events(site.database), events(backup)
    run = subprocess.run([sys.executable, "-c", CUT_SHORT, how, backup, *folders], capture_output=True)
    codes, outcomes = list(map(int, run.stdout.split())), set()
    assert codes[-1] == 0 and b"Traceback" not in run.stderr, run.stderr.decode()
    for folder, code in zip(folders, codes, strict=True):
        found, kept = events(folder / "e10.db"), list(map(events, folder.glob("e10-replaced-*.db")))
        assert (found, kept) == (new, [old]) or (code and found == old and kept in ([], [old]))
        outcomes.add((bool(code), found == new))
    assert outcomes == {(True, False), (True, True), (False, True)}
    cli("restore", backup, "--config", (last := folders[3]) / "e10.yaml")
    assert events(last / "e10.db") == new and not list(last.glob(".e10-backup-*"))


def test_a_disk_with_no_room_for_the_copy_leaves_the_old_database(site, backup):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (backup.stat().st_size // 2,) * 2)

    assert "no database was deleted" in restore(site, backup, ok=False, preexec_fn=limit).stderr
    assert names(site) == {"e10.db", "e10.db-wal", "e10.db-shm"}
    assert [event.reason for event in events(site.database)] == ["only in the log"] * 300
