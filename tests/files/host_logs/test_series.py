"""One log in several files."""

import gzip
from pathlib import Path

from support.host_logs import BY_CATEGORY, COUNTING, figures, wafers
from support.secs_logs import alarm, definition, read, report
from support.secs_sources import Outcome


def test_files_are_one_log_in_any_order(run):
    text = definition(2, 3) + report("08:00:00", "PRD") + alarm("09:00:00", True) + report("09:30:00", "SBY")
    text += alarm("10:00:00", False).replace("0x02", "0x00") + report("18:00:00", "PRD")
    seam = text.index('<A "SBY">')
    seam = text.rindex("\n", 0, seam) + 1
    Path("a.log.1.gz").write_bytes(gzip.compress(text[:seam].encode()))
    Path("a.log").write_text(text[seam:])
    output = run("report a.log a.log.1.gz --format json", BY_CATEGORY | {"reports": {}})
    assert (figures(output)["mttr_seconds"], figures(output)["state_seconds"]["standby"]) == (3600, 8 * 3600)


def test_messages_in_two_files_count_once_with_a_note():
    lines = [(f"{second:02} S6F11 W", 10 + n) for n, second in enumerate(sorted([*range(60)] * 2))]
    notes = []
    events, _ = read({"a": wafers(*lines[:100]), "b": wafers(*lines[20:])}, COUNTING, note=notes.append)
    assert (Outcome(events).cycles, "what both hold counts once" in notes[-1]) == (120, True)


def test_a_missing_day_gets_a_note_and_line_numbers_are_per_file():
    notes, later = [], report("08:00:00", "lunch").replace("01-05", "01-08")
    _, [(line, _)] = read({"a": report("08:00:00", "PRD"), "b": later}, note=notes.append)
    assert (line, "is one missing?" in notes[0]) == (2, True)


def test_separate_and_repeated_imports_end_an_alarm_and_count_each_wafer_once(run):
    profile = BY_CATEGORY | {"events": {"100": {"state": "PRD", "cycles": 1}}, "reports": {}}
    Path("a.log").write_text(wafers(("00 S6F11 W", 5), ("00 S6F11 W", 6)) + alarm("09:00:00", True))
    Path("b.log").write_text(alarm("10:00:00", False).replace("0x02", "0x00") + report("18:00:00", "PRD"))
    for name in ("a.log", "b.log", "a.log"):
        run(f"import {name}", profile)
    found = figures(run("report --format json --to 2026-01-06", profile))
    assert (found["cycles"], found["mttr_seconds"]) == (3, 3600)
