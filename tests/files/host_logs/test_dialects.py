"""Notations, dates, copies, and logs in several files."""

import gzip
import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from e10agent.cli.main import command
from e10agent.times import format_time
from support.secs import Outcome
from support.secs_dialects import STORY, STORY_DIALECTS, frame, message, rows, sml, story_in, told
from support.secs_logs import LOG_PROFILE, alarm, definition, read, report

NAME = "host-2026-01-05.log"
COUNTING = {"events": {"100": {"cycles": 1}}}
BY_CATEGORY = LOG_PROFILE | {"alarms": {}, "alarm_categories": {2: {}}}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments, profile=LOG_PROFILE):
        Path("e10.yaml").write_text(json.dumps({"profiles": {"p": profile}}))
        is_from_files = ".log" in arguments
        arguments += " --config e10.yaml" + " --profile p --tool T1" * is_from_files
        result = CliRunner().invoke(command, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def figures(output):
    return json.loads(output)["entities"][0]


def times(events):
    return [format_time(event.time)[8:16] for event in events]


@pytest.mark.parametrize("dialect", STORY_DIALECTS)
def test_each_dialect_tells_the_same_story(run, dialect):
    events, bad = read({NAME: story_in(dialect)})
    assert (told(events), bad) == (STORY, [])
    Path(NAME).write_text(story_in(dialect), newline="\r\n")
    assert figures(run(f"report {NAME} --format json"))["mttr_seconds"] == 5


@given(st.sampled_from(list(STORY_DIALECTS)), st.integers(0, 2000), st.integers(0, 60), st.text("<>/ 0a:\n"))
def test_damage_never_crashes_the_reader(dialect, start, length, noise):
    text = story_in(dialect)
    start %= len(text)
    events, _ = read({NAME: text[:start] + noise + text[start + length :]})
    assert len(events) <= 2 * len(STORY)


def test_a_long_preamble_is_passed_over(run):
    Path("a.log").write_text(
        "2026-01-05 07:00:00,123 INFO idle, waiting\n" * 9000 + report("08:00:00", "UDT")
    )
    assert figures(run("report a.log --format json"))["failures"] == 1


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"2026-01-05 08:00:00\n{rows(frame(1, [1, 100, [[7, ['UDT', 'x' * 50]]]])[:48])}", "cut short"),
        ("2026-01-05 08:00:00 fe 80 01 86 0b 00 01 00 00 00 01 01 03 a5 01\n", "several SECS-I blocks"),
        (message("2026-01-05T08:00:00Z", 1, [1, 100, []])[:-30] + "\n", "cut short"),
        (message("yesterday", 1, [1, 100, []]), "not ISO 8601"),
        (message("2026-01-05T08:00:00Z", 1, [1, 100, []]).replace("UI4", "ANY"), "<ANY> is not an item"),
        (
            '<!DOCTYPE x [<!ENTITY e "100">]>\n'
            + message("2026-01-05T08:00:00Z", 1, [1, 100, []]).replace(">100<", ">&e;<"),
            "undefined entity",
        ),
        ('<SECSMessage s="6" f="11"><SECSData>' + "<LST>" * 99 + "</SECSMessage>\n", "nested deeper"),
    ],
    ids=range(7),
)
def test_a_bad_dump_or_element_is_named_and_the_next_is_read(text, reason):
    events, [(_, why)] = read(text + story_in("XML" if "<" in text else "rows"))
    assert (told(events), reason in why) == (STORY, True)


def test_a_message_in_an_xml_comment_is_none():
    text = f"<SECSMessageScenario>\n<!--\n{message('2026-01-05T07:00:00Z', 1, [1, 100, []])}-->\n"
    events, bad = read(text + story_in("XML"))
    assert (told(events), bad) == (STORY, [])


@pytest.mark.parametrize("stamp", ["09:00:00", "05/01/2026 09:00:00", "Jan  5 09:00:00"])
def test_a_line_whose_day_is_not_known_takes_no_other_lines_time(stamp):
    other = "2026-01-04 08:00:00 tick\n" if len(stamp) > 8 else ""
    events, [(_, why)] = read(f"{other}{stamp} S6F11 W\n{sml([1, 100, []])}", COUNTING)
    assert (events, "date and time" in why) == ([], True)


def test_lines_just_out_of_order_at_midnight_keep_their_days():
    stamps = ("2026-01-05 23:59:59", "00:00:01", "23:59:59.5", "00:00:02")
    text = "".join(f"{stamp} S6F11 W\n{sml([n, 100, []])}" for n, stamp in enumerate(stamps, 5))
    assert times(read(text, COUNTING)[0]) == ["05T23:59", "06T00:00", "06T00:00", "06T00:00"]


def wafers(*headers_and_dataids):
    return "".join(
        f"2026-01-05 08:00:{header}\n{sml([dataid, 100, [[7, ['260105080000']]]])}.\n"
        for header, dataid in headers_and_dataids
    )


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (wafers(*(("00 S6F11 W", dataid) for dataid in range(50))), 50),
        (wafers(*((f"00 S6F11 W SystemBytes={system}", 0) for system in (7, 8, 9))), 3),
        (wafers(("00.1 S6F11 W", 0), ("00.2 S6F11 W", 0)), 2),
        (wafers(("00.1 S6F11 W", 5), ("00.2 S6F11 W", 5)), 1),
        (wafers(("00 S6F11 W SB=7", 0), ("45 S6F11 W SB=7", 0)), 1),
        (wafers(*((f"00.{n} {word} S6F11 W", 0) for n, word in enumerate(["queued", "written"] * 3))), 3),
        (wafers(("00.1 got S6F11 W", 5), ("00.2 got S6F11 W", 6), ("00.3 did S6F11 W", 5)), 2),
    ],
    ids=range(7),
)
def test_a_copy_counts_once_and_a_look_alike_again(text, count):
    assert Outcome(read(text, COUNTING)[0]).cycles == count


def test_on_the_tools_clock_dataids_tell_wafers_apart_but_not_a_resend():
    profile = COUNTING | {"fields": {"time": "1"}, "reports": {"7": ["1"]}}
    text = wafers(("00 S6F11 W", 5), ("00 S6F11 W", 6), ("01 S6F11 W", 7))
    text += "2026-01-05 08:00:20 S1F13 W\n<L>\n.\n" + wafers(("21 S6F11 W", 1))
    assert Outcome(read(text, profile)[0]).cycles == 3


def test_an_alarm_that_is_set_again_at_once_stays_set():
    events, _ = read(alarm("08:00:00.1", True) + alarm("08:00:00.2", False) + alarm("08:00:00.3", True))
    assert Outcome(events).state == "unscheduled_downtime"


def test_files_are_one_log_in_any_order(run):
    text = definition(2, 3) + report("08:00:00", "PRD") + alarm("09:00:00", True) + report("09:30:00", "SBY")
    text += alarm("10:00:00", False).replace("0x02", "0x00") + report("18:00:00", "PRD")
    seam = text.index('<A "SBY">')
    seam = text.rindex("\n", 0, seam) + 1
    Path("a.log.1.gz").write_bytes(gzip.compress(text[:seam].encode()))
    Path("a.log").write_text(text[seam:])
    output = run("report a.log a.log.1.gz --format json", BY_CATEGORY | {"reports": {}})
    assert (figures(output)["mttr_seconds"], figures(output)["state_seconds"]["standby"]) == (3600, 8 * 3600)


def test_what_two_files_both_hold_counts_once_and_is_said():
    lines = [(f"{second:02} S6F11 W", 10 + n) for n, second in enumerate(sorted([*range(60)] * 2))]
    notes = []
    events, _ = read({"a": wafers(*lines[:100]), "b": wafers(*lines[20:])}, COUNTING, note=notes.append)
    assert (Outcome(events).cycles, "what both hold counts once" in notes[-1]) == (120, True)


def test_a_missing_day_is_said_and_a_bad_message_has_its_own_files_line():
    notes, later = [], report("08:00:00", "lunch").replace("01-05", "01-08")
    _, [(line, _)] = read({"a": report("08:00:00", "PRD"), "b": later}, note=notes.append)
    assert (line, "is one missing?" in notes[0]) == (2, True)


def test_imports_apart_and_again_end_an_alarm_and_count_each_wafer_once(run):
    profile = BY_CATEGORY | {"events": {"100": {"state": "PRD", "cycles": 1}}, "reports": {}}
    Path("a.log").write_text(wafers(("00 S6F11 W", 5), ("00 S6F11 W", 6)) + alarm("09:00:00", True))
    Path("b.log").write_text(alarm("10:00:00", False).replace("0x02", "0x00") + report("18:00:00", "PRD"))
    for name in ("a.log", "b.log", "a.log"):
        run(f"import {name}", profile)
    found = figures(run("report --format json --to 2026-01-06", profile))
    assert (found["cycles"], found["mttr_seconds"]) == (3, 3600)


@pytest.mark.parametrize("form", ["table", "json", "html"])
def test_the_report_itself_names_what_was_passed_over_or_assumed(run, form):
    Path(NAME).write_text(story_in("date in the name") + alarm("09:00:00", True).replace("U4 9", "U4 77"))
    output = " ".join(run(f"report {NAME} --format {form}").split())
    assert "1 alarm that no rule covers: 77" in output
    assert "pass midnight 1 time" in output
