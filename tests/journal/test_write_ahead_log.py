import sqlite3
from contextlib import closing

import pytest

from e10agent.e10.states import PRD
from e10agent.journal import locks
from e10agent.journal.importing import import_events
from e10agent.journal.schema import connect
from support.histories import at
from support.journal import append_events


def test_no_connection_can_write_during_a_checkpoint_and_the_log_stays_short(tmp_path, monkeypatch):
    path, refused = tmp_path / "e10.db", []
    import_events(path, [at(0, PRD)])
    real_connect = sqlite3.connect

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with (
                closing(real_connect(path, timeout=0)) as rival,
                pytest.raises(sqlite3.OperationalError) as error,
            ):
                rival.execute("BEGIN IMMEDIATE")
            refused.append(str(error.value))

    def traced(*arguments, **options):
        connection = real_connect(*arguments, **options)
        connection.set_trace_callback(try_to_write)
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)
    with closing(connect(path)) as daemon:
        assert daemon.execute("PRAGMA wal_autocheckpoint").fetchone() == (0,)
        daemon.execute("SELECT count(*) FROM events").fetchall()
        for hours in range(30):
            append_events(path, [at(hours, PRD, reason="x" * 2000)] * 200)
        assert path.with_name("e10.db-wal").stat().st_size < 1.5 * locks.LOG_LIMIT_BYTES
    assert len(refused) >= 2 and set(refused) == {"database is locked"}
