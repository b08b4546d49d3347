"""Reading a host's finished log."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from e10agent.cli.main import command
from e10agent.config.model import Config
from e10agent.errors import UserError
from e10agent.files.context import ReadContext
from e10agent.files.formats.forms import Form, form_of
from e10agent.files.host_logs.reader import shows_a_message
from e10agent.files.input_file import Input
from e10agent.protocols.sml.reader import SmlReader
from e10agent.protocols.sml.times import LogTimes
from e10agent.times import format_time
from support.secs_dialects import xml
from support.secs_logs import LOG_PROFILE, alarm, definition, read, report
from support.secs_sources import Outcome
from support.secs_values import items

DIALECTS = {
    "counted": """2026-01-05 08:00:00.250 Received deviceId=0 systemBytes=17
S6F11 W
<L [3]
  <U4 [1] 9>
  <U4 [1] 100>
  <L [1]
    <L [2]
      <U4 [1] 7>
      <L [2]
        <A [3] "UDT">
        <A [9] "p > 5 "x"">
      >
    >
  >
>.""",
    "named and commented": """2026-01-05 08:00:00,250 INFO [12] - EventReport: 'S6F11' W /* was S6F9 */
<L [3] /* a <list> of
   three */
  <U4 [1] 9 > /* DATAID */
  <U2 [1] 100 >  // CEID, not S5F1 >
  <L [1] * reports <
    <L [2] <U2 [1] 7 > <L [2] <A [8] 'UDT     ' > <A [9] 'p > 5 "x"' > > >
  >
>
.""",
    "one line": "20260105 08:00:00.250 <-- S06F11W "
    "<L<U4 9><I4 0x64><L<L<U1 7><L<A UDT><A 'p > 5 \"x\"'>>>>>.",
    "named twice": """[2026/1/5 8:00:00.25 AM] got S6F11 from the tool
S6F11 W
<L[3/1] <U4[1/1] 9> <U4[1/1] 100> <L,1 <L,2 <U4,1 7> <L,2 <A[3/1] "UDT"> <A "p > 5 " 0x22 "x" 0x22>>>>>""",
    "a prefix on every line": """2026-01-05T09:00:00.250+01:00 DEBUG S6F11 W
2026-01-05T09:00:00.251+01:00 DEBUG <LIST
2026-01-05T09:00:00.251+01:00 DEBUG   <UINT4 9> <UINT4 100>
2026-01-05T09:00:00.251+01:00 INFO  another thread says a > b
2026-01-05T09:00:00.251+01:00 DEBUG   <LIST <LIST <UINT4 7> <LIST <ASCII "UDT"> <ASCII "p > 5 "x"">>>
2026-01-05T09:00:00.251+01:00 DEBUG   >
2026-01-05T09:00:00.251+01:00 DEBUG >""",
    "lists without brackets": """2026.01.05 08:00:00:250 s6f11 w
L,3
  1. <U4 9>
  2. <U4 100>
  3. L,1
     L,2
       <U4 7>
       L,2
         <A "UDT">
         <A 'p > 5 "x"'>""",
}


def parsed(text):
    reader = SmlReader(LogTimes(None, None), {(6, 11)})
    found = [message for number, line in enumerate(text.split("\n")) for message in reader.feed(number, line)]
    return found + reader.finish()


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_each_dialect_gives_the_same_event(dialect, newline):
    text = f"Log opened\n{DIALECTS[dialect]}\nS6F12\n<B 0x00>\n.\n".replace("\n", newline)
    assert shows_a_message(text)
    [event], bad = read(text)
    assert (format_time(event.time), event.state, event.reason, bad) == (
        "2026-01-05T08:00:00.250000Z",
        "unscheduled_downtime",
        'p > 5 "x"',
        [],
    )


@pytest.mark.parametrize("dialect", DIALECTS)
def test_report_reads_each_dialect_with_the_tools_own_profile(tmp_path, monkeypatch, dialect):
    monkeypatch.chdir(tmp_path)
    config = {
        "tools": {"T1": {"sml_log": {"path": "host.log", "profile": "p"}}},
        "profiles": {"p": LOG_PROFILE},
    }
    Path("e10.yaml").write_text(json.dumps(config))
    Path("host.log").write_text(DIALECTS[dialect])
    arguments = "report host.log --config e10.yaml --format json"
    [entity] = json.loads(CliRunner().invoke(command, arguments, catch_exceptions=False).stdout)["entities"]
    assert (entity["tool"], entity["failures"]) == ("T1", 1)


@pytest.mark.parametrize("head", ["tool,time,state\nS6F11,0,PRD", '{"reason": "S6F11 W <L [3]"}', "a,b"])
def test_other_files_are_not_taken_for_a_log(tmp_path, head):
    (tmp_path / "file").write_text(head)
    config = Config()
    context = ReadContext(config, config.profile(None), None, print, print)
    assert form_of(Input(tmp_path / "file", "file"), context) is Form.TABLE


@given(items(st.text(st.characters(max_codepoint=126, exclude_characters='"'), max_size=30)))
def test_what_secsgem_prints_is_read_back(pair):
    [message] = parsed(f"S6F11 W\n{pair[0]} .")
    assert (message.problem, message.item) == (None, pair[1])


@given(
    st.sampled_from(list(DIALECTS.values())),
    st.integers(0, 600),
    st.integers(0, 40),
    st.text("<>\"'/*L[]3\n. ", max_size=5),
)
def test_messages_after_a_damaged_one_are_still_read(text, start, length, noise):
    start %= len(text)
    events, _ = read(f"{text[:start]}{noise}{text[start + length :]}\n{report('09:00:00', 'ENG')}")
    assert (format_time(events[-1].time), events[-1].state) == ("2026-01-05T09:00:00Z", "engineering")


def test_values_may_run_over_lines():
    [message] = parsed('S6F11\n<L <A [3] "a\nb"> <B 0x01\n0x02> <B 80> <B 128> <BOOLEAN T> <F4 inf>>')
    assert message.item == ["a\nb", b"\1\2", 128, 128, True, float("inf")]


@pytest.mark.parametrize("separator", [" ", "\n"])
def test_a_report_of_100_000_values_is_read(separator):
    [message] = parsed("S6F11 W <L " + separator.join(["<U4 1>", '<A "x">'] * 50_000) + ">")
    assert message.item == [1, "x"] * 50_000


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("<L [3] <U4 1> <U4 100>", "cut short"),
        ("<L [3] <U4 1> <U4 100> >", "a list of 3 items holds 2"),
        ("<L <U4 x>>", "'x' is not a valid value"),
        ('<L <A "never closed', "cut short"),
        ("<L " * 100, "nested deeper"),
        ("<L [" + " " * 1_000_000, "cut short"),
        ("<U1 " + "1 " * 500_001 + ">", "more than 500,000"),
        ("no room for it", "no body"),
        ('<L <U4 1> <U4 100> <L <L <U4 7> <L <A "lunch"> <A>>>>>', "'lunch' is not an E10 state"),
    ],
    ids=range(9),
)
def test_a_bad_message_is_named_by_its_line_and_the_next_is_read(body, reason):
    events, [(line, why)] = read(f"\n2026-01-05 08:00:00 S6F11 W\n{body}\n{report('09:00:00', 'ENG')}")
    assert (line, len(events)) == (2, 1)
    assert reason in why


def test_reports_are_learned_from_the_hosts_definitions_unless_refused():
    profile = LOG_PROFILE | {"reports": {}}
    text = definition(2, 3) + report("08:00:00", "PRD") + definition(3, 2, code=3) + report("09:00:00", "UDT")
    text += definition(3, 2) + report("10:00:00", "done", "SBY")
    events, bad = read(text, profile)
    assert ([event.state for event in events], bad) == (["productive", "unscheduled_downtime", "standby"], [])


def test_an_alarm_takes_the_logs_time_on_the_tools_slow_clock():
    profile = LOG_PROFILE | {"fields": {"state": "2", "time": "3"}}
    text = alarm("08:00:00", True) + alarm("08:01:00", False) + report("08:02:00", "PRD", "260105075200")
    events, _ = read(text + alarm("08:03:00", True), profile)
    assert [format_time(event.time)[11:16] for event in events] == ["07:50", "07:51", "07:52", "07:53"]
    assert (Outcome(events).failures, Outcome(events).productive_failures) == (2, 1)


@pytest.mark.parametrize("between", ["\n", ""], ids=["two lines", "one line"])
def test_an_alarm_that_is_moved_to_the_tools_slow_clock_counts_once(between):
    profile = LOG_PROFILE | {"fields": {"state": "2", "time": "3"}}
    leak, state = (
        "<LST><BIN>130</BIN><UI4>9</UI4><ASC>Leak</ASC></LST>",
        xml([1, 100, [[7, ["PRD", "260105075200"]]]]),
    )
    text = between.join(
        f'<SECSMessage s="{s}" f="{f}" time="2026-01-05T{time}Z"><SECSData>{body}</SECSData></SECSMessage>'
        for s, f, time, body in [(5, 1, "08:00:00", leak), (6, 11, "08:02:00", state.replace("\n", ""))]
    )
    events, _ = read(text, profile)
    assert [format_time(event.time)[11:16] for event in events] == ["07:50", "07:52"]


def test_a_day_first_date_is_not_guessed():
    text = report("08:00:00", "PRD").replace("2026-01-05", "05/01/2026")
    events, [(_, why)] = read(text)
    assert not events
    assert "log_time_format" in why
    [event], _ = read(text, LOG_PROFILE | {"log_time_format": "%d/%m/%Y %H:%M:%S"})
    assert format_time(event.time) == "2026-01-05T08:00:00Z"


def test_the_order_of_lines_resolves_the_repeated_hour():
    text = "".join(report(time, "PRD") for time in ("02:10:00", "02:50:00", "02:05:00", "02:55:00"))
    events, _ = read(text.replace("2026-01-05", "2025-10-26"), LOG_PROFILE | {"timezone": "Europe/Berlin"})
    assert [format_time(event.time)[11:16] for event in events] == ["00:10", "00:50", "01:05", "01:55"]


@pytest.mark.parametrize(
    ("profile", "tool", "hint"), [({}, "T1", "--profile"), (LOG_PROFILE, None, "--tool")]
)
def test_a_missing_tool_or_profile_is_named(profile, tool, hint):
    with pytest.raises(UserError, match=hint):
        read(report("08:00:00", "PRD"), profile, tool)


def test_what_no_rule_covers_is_counted_and_named():
    notes = []
    unlisted = "2026-01-05 08:00:00 S6F11 W\n<L <U4 1> <U4 55> <L>>\n.\n"
    unread = "2026-01-05 08:00:00 S5F9 W\n<L>\n.\n"
    alarm = '2026-01-05 08:00:00 S5F1 W\n<L <B 0x80> <U4 77> <A "Lid open">>\n.\n'
    assert read(unlisted * 2 + unread + alarm, note=notes.append) == ([], [])
    assert notes == [
        "host.log: passed over 2 events that no rule covers: 55 x2",
        "host.log: passed over 1 message that no rule covers: S5F9 x1",
        "host.log: passed over 1 alarm that no rule covers: 77 (category 0) Lid open x1",
    ]
