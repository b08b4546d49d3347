"""`inspect` on a host's log, and `report` through its unedited draft."""

import json
import re
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.errors import UserError
from support.secs_dialects import sml, story_in
from support.secs_logs import alarm, report

WORDS = ["Executing", "Idle", "Executing", "Fault", "Executing", "Cooldown", "Idle"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout


def inspected(text, name="a.log"):
    Path(name).write_text(text)
    Path("e10.yaml").write_text(draft := run(f"inspect {name}"))
    return draft, yaml.safe_load(draft)["profiles"]["draft"]


def figures(name="a.log"):
    return json.loads(run(f"report {name} --config e10.yaml --profile draft --format json"))["entities"][0]


def logged(name, item, hour=7):
    return f"2026-01-05 {hour:02}:00:00 {name}\n{sml(item)}.\n"


def changes(values, day="2026-01-05"):
    """Report 7 has a port, the previous state, the state, the clock and a lot's start."""
    text = ""
    for hour, (before, value) in enumerate(zip([values[-1], *values], values, strict=False), 8):
        row = [hour % 2, before, value, f"260105{hour:02}0000", "260105070000"]
        text += logged("S6F11 W", [hour, 100, [[7, row]]], hour) + logged("S6F11 W", [hour, 55, []], hour)
    return text.replace("2026-01-05", day)


def test_the_previous_state_is_not_taken_as_the_state_nor_a_lots_start_as_the_clock():
    text, profile = inspected(changes(WORDS))
    assert profile["fields"] == {"state": "r7v3", "time": "r7v4"}
    assert (profile["events"], profile["states"]["Cooldown"]) == ({100: {}}, "unknown")
    assert ["#", "55", "7"] in [line.split() for line in text.splitlines()]
    assert "Executing x3, Idle x2, Fault x1" in text
    found = figures()
    assert (found["failures"], found["mtbf_productive_seconds"], found["mttr_seconds"]) == (1, 3 * 3600, 3600)


def test_the_logs_definitions_and_names_are_used_and_numbers_are_left_to_choose():
    names = logged("S1F12", [[11, "ControlState", ""], [13, "ProcessState", ""]])
    story = changes([4, 1, 4, 5, 4])
    first, rest = story[: story.index("2026-01-05 09")], story[story.index("2026-01-05 09") :]
    text, profile = inspected(names + first + logged("S2F33 W", [0, [[7, [11, 12, 13, 14, 15]]]], 8) + rest)
    assert (profile["fields"]["state"], profile["reports"]) == (13, {7: [11, 12, 13, 14, 15]})
    assert (set(profile["states"].values()), text.count("choose")) == ({"unknown"}, 3)
    assert figures()["coverage_ratio"] == 0


def test_only_alarms_of_a_stopping_category_that_clear_are_drafted():
    warning, stuck = (alarm("10:30:00", True).replace("U4 9", f"U4 {alid}") for alid in (5, 6))
    alarms = alarm("10:00:00", True) + warning.replace("0x82", "0x83") + stuck + alarm("11:00:00", False)
    text, profile = inspected(report("08:00:00", "Idle") + report("09:00:00", "Running") + alarms)
    assert (profile["alarms"], "No rule covers 2 alarms" in text) == ({9: {}}, True)
    assert figures()["mttr_seconds"] == 3600


def test_with_no_state_variable_each_event_is_left_to_choose():
    _, profile = inspected(logged("S6F11 W", [1, 3, [[7, ["Ready"]]]]) + logged("S6F11 W", [2, 4, []], 8))
    assert profile["events"] == {3: {"state": "unknown"}, 4: {"state": "unknown"}}
    assert figures()["coverage_ratio"] == 0


@pytest.mark.parametrize("dialect", ["XML", "rows", "date in the name"])
def test_other_notations_are_drafted_too(dialect):
    inspected(story_in(dialect), "a-20260105.log")
    assert figures("a-20260105.log")["mttr_seconds"] == 5


@pytest.mark.parametrize(
    ("day", "name", "layout"),
    [
        ("25/01/2026", "a.log", "%d/%m/%Y %H:%M:%S"),
        ("01/05/26", "a-2026-01-05.log", "%m/%d/%y %H:%M:%S"),
        ("05-Jan-2026", "a.log", "%d-%b-%Y %H:%M:%S"),
        ("05/01/2026", "a.log", None),
    ],
)
def test_a_date_order_is_drafted_only_where_it_is_proved(day, name, layout):
    text, profile = inspected(changes(WORDS, day), name)
    assert (profile.get("log_time_format"), "more than one way" in text) == (layout, layout is None)
    # With no time in the log, the tool's clock serves.
    assert figures(name)["mttr_seconds"] == 3600


def test_a_logs_text_stays_text():
    text, profile = inspected(changes(["Run", "Fault", "a: [b\x1b # c", "Run"]))
    assert ("a: [b\x1b # c" in profile["states"], "\x1b" in text) == (True, False)


def test_a_log_with_no_event_is_refused():
    with pytest.raises(UserError, match="no event report or alarm"):
        inspected(logged("S1F13 W", []))


def test_names_in_comments_identify_the_state_and_a_truncated_message_is_skipped():
    text = "".join(logged("S6F11 W", [n, 11, [[1, [n % 3 + 20, n // 4 + 30]]]], n) for n in range(3, 9))
    text = re.sub(r"(<U4 2\d>)", r"\1 /* Name=VID Keyword=PortID */", text)
    text = re.sub(r"(<U4 3\d>)", r"\1 // SystemState", text).replace("11>", "11> /* ToolStatusChange */")
    draft, profile = inspected(text + "2026-01-05 09:00:00 S6F11 W\n<L [3]\n")
    assert (profile["fields"], "11: {}  # ToolStatusChange" in draft) == ({"state": "r1v2"}, True)
    output = run("report a.log --config e10.yaml --profile draft")
    assert ("Skipped 1 bad row" in output, "Not yet checked" in output) == (True, True)


def test_the_draft_and_the_flags_apply_without_the_profile_option():
    inspected(changes(WORDS) + "2026-01-05 20:00:00 S6F11 W\n<L [3] <U4 1>\n.\n")
    output = run("report a.log --config e10.yaml --timezone Asia/Taipei --format json")
    assert json.loads(output)["entities"][0]["failures"] == 1
    assert "Not yet checked in the profile" in output and "Skipped 1 bad row" in output
    assert json.loads(output)["from"] in ("2026-01-05T00:00:00Z", "2026-01-05T08:00:00+08:00")


@pytest.mark.parametrize("half", ["PM", "pm", "p.m.", "下午"])
def test_afternoon_times_are_read_after_a_date_that_starts_with_the_day(half):
    log = report("11:00:00", "UDT") + report(f"01:00:00 {half}", "PRD") + report(f"02:00:00 {half}", "SBY")
    log = log.replace("11:00:00", "11:00:00 AM").replace("2026-01-05", "25/01/2026")
    inspected(log)
    assert figures()["mttr_seconds"] == 2 * 3600
