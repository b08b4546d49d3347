"""An older format is upgraded completely or not at all, and never while an older daemon is using it."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from filelock import FileLock

from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.errors import UserError
from e10agent.journal.compactions import Compactions
from e10agent.journal.correction import Action
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.imports import read_imports
from e10agent.journal.reading import Tail
from e10agent.journal.schema import VERSION, connect, format_of, reading, verify
from support.correcting import Site, stored_events
from support.histories import at, hours_in
from support.journal import append_events
from support.released import write_database

# Upgrades each file with a limit on the size of any file. A write past the limit either fails, as on a full
# disk, or kills the process at once.
UPGRADE = """
import os, pathlib, resource, signal, sys
from e10agent.errors import UserError
from e10agent.journal.schema import connect
for path in sys.argv[2:]:
    if not os.fork():
        signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[1]))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(pathlib.Path(path).stem),) * 2)
        try:
            connect(pathlib.Path(path), create=True).close()
        except UserError:
            os._exit(1)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
KILLED = """
import os, pathlib, signal, sqlite3, sys
from e10agent.journal.schema import connect
opened = sqlite3.connect
for path in sys.argv[1:]:
    if not os.fork():
        left = iter(range(int(pathlib.Path(path).stem)))
        def traced(*arguments, **options):
            connection = opened(*arguments, **options)
            connection.set_trace_callback(lambda _: next(left, None) is None and os.kill(os.getpid(), 9))
            return connection
        sqlite3.connect = traced
        connect(pathlib.Path(path), create=True).close()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
# Upgrades each file on a small disk of its own, and copies the result back. The file's name is the number of
# free bytes.
FULL_DISK = """
import pathlib, shutil, subprocess, sys
from e10agent.errors import UserError
from e10agent.journal.schema import connect
for path in map(pathlib.Path, sys.argv[1:]):
    (disk := path.with_suffix(".disk")).mkdir()
    size = f"size={path.stat().st_size + int(path.stem)}"
    subprocess.run(["mount", "-t", "tmpfs", "-o", size, "tmpfs", disk], check=True)
    try:
        connect(pathlib.Path(shutil.copy(path, disk)), create=True).close()
        print(0)
    except UserError:
        print(1)
    shutil.copytree(disk, path.parent, dirs_exist_ok=True)
"""
OWN_MOUNTS = ("unshare", "--map-root-user", "--mount")


@pytest.fixture(params=[("0.1.0", "delete"), ("0.2.0", "wal")], ids="-".join)
def old(request, tmp_path):
    """An old database with summaries, corrections and imports. `support.released` says how it was made."""
    return write_database(tmp_path / "old.db", *request.param)


def read_tool(path, tool):
    with reading(path) as connection:
        tail = Tail.at_end(connection)
        derived = tail.derived_events(tool)
        yield from (event for event in tail.tool_events(tool) if event not in derived)


def meaning(path):
    """Return the database's events, summaries, corrections and imports."""
    with reading(path) as connection:
        tail = Tail(connection)
        events = list(tail.new_events())
        compactions = Compactions(connection, tail.revisions)
        summaries = [one for tool in tail.tools() for one in compactions.summaries(tool, None)]
        corrections = [
            replace(one, rows=one.rows.runs, withdrawn=one.withdrawn.runs)
            for one in stored_corrections(connection)
        ]
        return events, summaries, corrections, read_imports(connection)


def tables(path):
    """Return the database's format and all its rows, without the random identity that an upgrade adds."""
    version = format_of(path)
    with closing(sqlite3.connect(path)) as connection:
        names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        rows = {name: connection.execute(f"SELECT * FROM {name}").fetchall() for (name,) in names}
    return version, rows | {"journal": [row[1:] for row in rows.get("journal", ())]}


def outcomes_of(old, numbers, script, *arguments, under=()):
    """Interrupt the upgrade of copies. Each must be complete in one format, and a second try
    must upgrade it."""
    connect(upgraded := shutil.copy(old, old.with_stem("upgraded"))).close()
    before, after, meant = tables(old), tables(upgraded), meaning(old)
    assert all(meant)
    assert (after[0], meaning(upgraded)) == (VERSION, meant)
    copies = [shutil.copy(old, old.with_stem(str(number))) for number in numbers]
    command = [*under, sys.executable, "-B", "-c", script, *arguments, *copies]
    outcomes = list(map(int, subprocess.check_output(command, text=True).split()))
    for copy, outcome in zip(copies, outcomes, strict=True):
        assert tables(copy) in ([before, after] if outcome else [after])
        connect(copy, create=True).close()
        verify(copy)
        assert tables(copy) == after
    return set(outcomes)


def moments_to_kill(old, monkeypatch):
    """Return the numbers of the statements to kill at: the first and last of each kind, and the end."""
    statements, opened = [], sqlite3.connect

    def traced(*arguments, **options):
        connection = opened(*arguments, **options)
        connection.set_trace_callback(statements.append)
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", traced)
        connect(shutil.copy(old, old.with_stem("traced")), create=True).close()
    # A kill before a query has the same result as a kill before the next write.
    writes = [(sql.split("(")[0], n) for n, sql in enumerate(statements) if not sql.startswith("SELECT")]
    return {*dict(writes).values(), *dict(reversed(writes)).values(), len(statements)}


def test_an_upgrade_survives_a_kill_before_each_kind_of_statement(old, monkeypatch):
    assert outcomes_of(old, moments_to_kill(old, monkeypatch), KILLED) == {-9, 0}


@pytest.mark.parametrize(("handling", "cut_short"), [("SIG_IGN", 1), ("SIG_DFL", -25)])
def test_an_upgrade_survives_a_write_that_fails_or_is_killed_halfway(old, handling, cut_short):
    assert outcomes_of(old, range(0, 180_000, 14_000), UPGRADE, handling) == {cut_short, 0}


def test_an_upgrade_survives_a_full_disk(old):
    trial = [*OWN_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", old.parent]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True, check=False).returncode:
        pytest.skip("a small disk can't be mounted here")
    assert outcomes_of(old, range(0, 200_000, 20_480), FULL_DISK, under=OWN_MOUNTS) == {1, 0}


@pytest.mark.parametrize("holder", ["daemon", "import"])
def test_a_database_in_use_by_an_older_release_is_read_but_not_upgraded(old, holder):
    version, meant, stored = format_of(old), meaning(old), stored_events(old)
    with FileLock(f"{old}.{holder}.lock"):
        with pytest.raises(UserError, match=f"{holder}, which is of an older release. Stop that program"):
            append_events(old, [at(30, PRD)])
        assert (format_of(old), meaning(old)) == (version, meant)
        assert list(read_tool(old, "LIVE")) == [event for event in stored if event.tool == "LIVE"]
    append_events(old, [at(30, PRD)])
    assert (format_of(old), stored_events(old)) == (VERSION, [*stored, at(30, PRD)])


def test_a_database_of_format_2_opens_whole(tmp_path):
    """This frozen dump has what the others lack: a remap of an ignored value, and a merge of live tools."""
    with closing(sqlite3.connect(tmp_path / "e10.db")) as connection:
        connection.executescript((Path(__file__).parent / "format-2.sql").read_text())
    site = Site(tmp_path)
    (entity,) = site.report.values()
    # Three hours follow the start of its voided range.
    assert hours_in(entity) == {PRD: 7, UDT: 2, SDT: 2, SBY: 2, "unknown": 3}
    assert (entity["failures"], entity["equipment_failures"], entity["cycles"]) == (2, 1, 11)
    assert list(read_tool(site.database, "T")) == site.events
    assert [one["undone"] for one in site.listed("imports")] == [None, None, "a mistake"]
    listed = {one["action"]: one["number"] for one in site.listed()}
    assert listed.keys() == {*Action} - {"post", "void", "exported"}
    site.undo(listed["remap"])
    assert site.report["T"]["failures"] == 3
