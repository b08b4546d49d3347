"""An older format is upgraded whole or not at all, and never under a daemon of an older release."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.errors import UserError
from e10agent.journal.correction import Action
from e10agent.journal.gate import append_events
from e10agent.journal.reading import Tail, read_events
from e10agent.journal.schema import VERSION, connect, format_of, reading, verify
from support.histories import at, hours_in
from support.mending import Site, stored_events

# Upgrades the file, with no room past so many bytes of any file. A write that does not fit either
# fails, as on a full disk, or ends the process on the spot.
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


@pytest.fixture(params=["wal", "delete"])
def old(request, tmp_path):
    """As a daemon leaves it, and as a backup is."""
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((Path(__file__).parent / "format-1.sql").read_text())
        connection.execute(f"PRAGMA journal_mode = {request.param}")
    return tmp_path / "old.db"


def read_tool(path, tool):
    with reading(path) as connection:
        tail = Tail.at_end(connection)
        derived = tail.derived_events(tool)
        yield from (event for event in tail.tool_events(tool) if event not in derived)


def outcomes_of(old, numbers, script, *arguments):
    """Each copy must be whole after its upgrade was cut short, and after a second try."""
    events, stored = list(read_events(old)), stored_events(old)
    copies = [shutil.copy(old, old.with_stem(str(number))) for number in numbers]
    printed = subprocess.check_output([sys.executable, "-B", "-c", script, *arguments, *copies], text=True)
    for copy in copies:
        assert list(read_events(copy)) == events
        connect(copy, create=True).close()
        verify(copy)
        assert (format_of(copy), list(read_tool(copy, "T"))) == (VERSION, stored)
        assert list(read_events(copy)) == events
    return set(map(int, printed.split()))


def test_an_upgrade_survives_a_kill_before_any_statement(old):
    assert outcomes_of(old, range(70), KILLED) == {-9, 0}


@pytest.mark.parametrize(("handling", "cut_short"), [("SIG_IGN", 1), ("SIG_DFL", -25)])
def test_an_upgrade_survives_a_full_disk_or_a_kill_within_any_write(old, handling, cut_short):
    assert outcomes_of(old, range(0, 110_000, 4096), UPGRADE, handling) == {cut_short, 0}


@pytest.mark.parametrize("holder", ["daemon", "import"])
def test_an_older_release_at_work_keeps_its_format_and_can_be_read(old, holder):
    with FileLock(f"{old}.{holder}.lock"):
        with pytest.raises(UserError, match=f"{holder}, of an older release; stop that first"):
            append_events(old, [at(30, PRD)])
        assert len(stored_events(old)) == len(list(read_tool(old, "T"))) == 12
        assert format_of(old) == 1
    append_events(old, [at(30, PRD)])
    assert (format_of(old), len(stored_events(old))) == (VERSION, 13)


def test_a_database_of_format_2_opens_whole(tmp_path):
    """The dump is frozen: it stands for the files that users have. It has an act of each kind."""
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
