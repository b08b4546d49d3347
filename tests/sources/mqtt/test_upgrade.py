"""The MQTT source goes on from the cursors that the releases wrote."""

import sqlite3
from contextlib import closing

import pytest

from e10agent.clock import now
from e10agent.journal.schema import connect
from e10agent.times import MINUTE
from support.mqtt import Feed
from support.released import RELEASES, write_database

CURSORS = "SELECT name, cursor FROM sources"


def upgraded_cursors(path):
    with closing(connect(path)) as database:
        return dict(database.execute(CURSORS))


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgraded_source_keeps_its_session_and_does_not_confirm_the_outage(tmp_path, release):
    feed = Feed()
    feed.link.cursor = upgraded_cursors(write_database(tmp_path / "e10.db", release))["bay"]
    feed.reconnect(has_will=False)
    feed.send("e10/A", {"state": "SBY", "time": now() - MINUTE})
    assert (feed.dispatcher.client_id, feed.judge(), feed.link.contact) == ("e10-agent", (False, []), [])
    feed.send("e10/LIVE", "{broken")
    assert feed.link.contact == [("lost", "LIVE", "")]
    assert feed.restart(session_kept=True) == (True, [])


def test_the_upgrade_keeps_possible_resends_and_other_cursors_and_drops_the_count_of_the_backlog(tmp_path):
    path = write_database(tmp_path / "e10.db", "0.2.0")
    others = {"tool": '{"plan": "é a"}', "blank": "", "none": None}
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE sources SET cursor = replace(cursor, '  0', ' AAcAAAAB 17')")
        database.executemany("INSERT INTO sources VALUES (?, 0, ?, 0)", others.items())
    cursors = upgraded_cursors(path)
    assert cursors["bay"].split(" ")[1:] == ["AAcAAAAB"]
    assert {name: cursors[name] for name in others} == others
