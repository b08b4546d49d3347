"""Fills the tables of corrections and of summaries, for a database of format 1 or 2."""

import sqlite3
from dataclasses import fields, replace

import orjson

from e10agent.journal.correction import FOREVER, Action, Change, Correction, Target
from e10agent.journal.correction_table import insert_correction
from e10agent.journal.exported_corrections import corrections_among
from e10agent.journal.index import rows_with_notes
from e10agent.journal.row_set import RowSet
from e10agent.journal.rows import rows_at

_IS_SUMMARY = """detail LIKE '{"kind":"summary"%'"""
_SUMMARIES = f"""INSERT INTO summaries SELECT seq, tool, module, time, batch FROM events
    WHERE seq IN (SELECT value FROM json_each(?)) AND {_IS_SUMMARY}"""
_IS_FINISHED = "(batch IS NULL OR batch IN (SELECT batch FROM imports WHERE arrived_after IS NOT NULL))"
_BY_FIRST_WORD = {"Gave": Action.AMEND, "Voided": Action.VOID, "Reset": Action.RESET_ALARM}


def find_old_corrections(connection: sqlite3.Connection) -> None:
    """Find and store the old corrections. Each keeps its old number, which was its `seq`."""
    ((last,),) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchall()
    noted = rows_with_notes(connection, last)
    connection.execute(_SUMMARIES, (orjson.dumps(noted).decode(),))
    rows = rows_at(connection, noted, f"NOT {_IS_SUMMARY} AND {_IS_FINISHED}")
    found = {one.seq: replace(one, number=one.seq) for one in corrections_among(rows)}
    for number, record in connection.execute("SELECT number, record FROM acts ORDER BY number").fetchall():
        found[number] = stored = _from_format_2_record(number, record)
        if stored.undoes is not None and stored.undoes not in found:
            found[stored.undoes] = _undone_by(stored, stored.undoes)
    for correction in found.values():
        insert_correction(connection, correction)


def _undone_by(undo: Correction, number: int) -> Correction:
    """Rebuild the record of an undone correction whose rows retention has deleted.

    Its number must stay taken. Otherwise the undo would apply to the next correction that got that number.
    """
    effect = undo.effect.partition(": ")[2]
    action = _BY_FIRST_WORD.get(effect.partition(" ")[0], Action.POST)
    return Correction(action, undo.targets, effect, number=number, seq=number, rows=undo.withdrawn)


def _from_format_2_record(number: int, record: str) -> Correction:
    stored = orjson.loads(record)
    stored["action"] = Action(stored["action"])
    module = stored.get("new_module" if stored.get("new_tool") else "module")
    time_range = min(stored.get("reaches", FOREVER), stored["made"]), stored.get("end", FOREVER)
    change = {field.name: stored[field.name] for field in fields(Change) if field.name in stored}
    return Correction(
        stored["action"],
        [Target(tool, module, *time_range) for tool in stored["tools"]],
        stored.get("effect", ""),
        stored["note"],
        made=stored["made"],
        number=number,
        seq=number,
        changes=[Change(**change)] if stored.get("tool") else [],
        withdrawn=RowSet.of(stored.get("rows", ())),
        undoes=stored.get("undoes"),
        batch=stored.get("batch"),
    )
