"""Small files, and the hours that they make known, for the tests of file periods."""

import sqlite3
from contextlib import closing

from e10agent.e10.states import UNKNOWN
from support.files import report
from support.histories import hours_in


def states(*rows):
    """Each row is a tool, a day of January 2026 with its hour, and a state: `A 05T08 PRD`."""
    cells = (row.split() for row in rows)
    return "tool,time,state\n" + "".join(
        f"{tool},2026-01-{time}:00Z,{state}\n" for tool, time, state in cells
    )


def known_hours(site, *flags):
    """Return each tool's hours in each state in January, without the unknown time."""
    entities = report("--config", site.config, "--period", "2026-01", *flags)
    return {
        name: {state: hours for state, hours in hours_in(one).items() if state != UNKNOWN}
        for name, one in entities.items()
    }


def as_format_2(database):
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(
            """DROP TABLE file_periods; DROP TABLE repeated_rows; DROP TABLE corrections;
            DROP TABLE summaries; ALTER TABLE journal DROP COLUMN generation;
            CREATE TABLE acts (number, record); PRAGMA user_version = 2"""
        )
