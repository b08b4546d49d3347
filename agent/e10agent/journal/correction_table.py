"""Converts corrections to and from rows of the `corrections` table. The JSON keys are part of the format."""

import sqlite3
from dataclasses import MISSING, fields
from typing import Any

import orjson

from e10agent.journal.correction import FOREVER, Action, Change, Correction, Target
from e10agent.journal.row_set import RowSet

_FREE_NUMBER = """SELECT min(free) FROM (SELECT 1 AS free UNION ALL SELECT number + 1 FROM corrections)
    WHERE free NOT IN (SELECT number FROM corrections)"""
_OF_COLUMNS = ("seq", "number")


def stored_corrections(
    connection: sqlite3.Connection, after: int = 0, last: int = FOREVER, *, only_revisions: bool = False
) -> list[Correction]:
    """Return the corrections with a `seq` above `after` and up to `last`, in the order in which they were
    made."""
    which = "is_revision = 1 AND" if only_revisions else ""
    query = f"SELECT seq, number, record FROM corrections WHERE {which} seq > ? AND seq <= ? ORDER BY seq"
    return [_correction(*row) for row in connection.execute(query, (after, last)).fetchall()]


def free_number(connection: sqlite3.Connection) -> int:
    return int(connection.execute(_FREE_NUMBER).fetchall()[0][0])


def insert_correction(connection: sqlite3.Connection, correction: Correction) -> None:
    record = orjson.dumps(correction, _as_data, orjson.OPT_PASSTHROUGH_DATACLASS).decode()
    row = (correction.seq, correction.number, correction.is_revision, record)
    connection.execute("INSERT INTO corrections VALUES (?, ?, ?, ?)", row)


def _as_data(value: Any) -> object:
    if isinstance(value, RowSet):
        return value.runs
    if isinstance(value, Target):
        return tuple(value)
    given = ((field, getattr(value, field.name)) for field in fields(value) if field.name not in _OF_COLUMNS)
    return {
        field.name: own
        for field, own in given
        if own != field.default and (own or field.default_factory is MISSING)
    }


def _correction(seq: int, number: int, record: str) -> Correction:
    given = orjson.loads(record)
    given |= {"seq": seq, "number": number, "action": Action(given["action"])}
    given["targets"] = [Target(*target) for target in given["targets"]]
    given["changes"] = [
        Change(**one | {"action": Action(one["action"]), "seq": seq}) for one in given.get("changes", ())
    ]
    return Correction(**given | {name: RowSet(given.get(name, ())) for name in ("rows", "withdrawn")})
