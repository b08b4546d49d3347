import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from e10agent.clock import now
from e10agent.e10.events import Event
from e10agent.e10.states import PRD, UDT, Cause
from e10agent.errors import UserError
from e10agent.times import DAY, format_time
from support.files import at, report

CLEAN = """\
tool,time,state,substate,reason,cycles
ETCH01,2026-01-05T00:00:00Z,PRD,,,
ETCH01,2026-01-05T08:00:00Z,UDT,supplier_delay,Kühlwasser fehlt,1200
ETCH01,2026-01-05T09:00:00Z,PRD,,,
"""
EVENTS = [
    Event("ETCH01", "", at("2026-01-05T00:00"), PRD),
    Event("ETCH01", "", at("2026-01-05T08:00"), UDT, "supplier_delay", "Kühlwasser fehlt", 1200),
    Event("ETCH01", "", at("2026-01-05T09:00"), PRD),
]
HEADER, *ROWS = CLEAN.splitlines()
SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "mac accents and line ends": CLEAN.replace("ü", "u\u0308").replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace("1200", "1.200"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "grouped digits": CLEAN.replace("1200", '"1,200"'),
    "whole number with a point": CLEAN.replace("1200", "1200.0"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "quoted after a space": "".join('"' + line.replace(",", '", "') + '"\n' for line in (HEADER, *ROWS)),
    "letter case": "\n".join([HEADER.upper(), *ROWS]).replace("PRD", "productive").replace("supp", "SUPP"),
    "full width and full stop": CLEAN.replace("UDT", "ＵＤＴ").replace("delay", "delay."),
    "title": "Downtime, week 2\nDate:,2026-01-12\n\n" + CLEAN,
    "footers": CLEAN + "(3 rows affected)\nGenerated: 2026-01-12\nPage 1 of 1\n",
    "states in words": CLEAN.replace("PRD", "Productive Time").replace("UDT", "Unscheduled Down"),
    "an unusual header over E10 states": CLEAN.replace(",state,", ",Mode,"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",,,\n", "\n"),
    "null for nothing": CLEAN.replace(",,,\n", ",NULL,,n/a\n"),
    "joined exports": "\n".join([HEADER, ROWS[0], "\ufeff" + HEADER, *ROWS[1:]]),
    "units, comment and total": "\n".join([HEADER, ",UTC,,,,pcs", *ROWS, "# checked", "Total,,,,,1200"]),
    "newest first": "\n".join([HEADER, *reversed(ROWS)]),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(folder, content):
    assert folder.events(content) == EVENTS


@pytest.mark.parametrize(
    "content",
    [
        "tool,module,time,state\nA\0\0\0,PM1 \0,2026-01-05,PRD\0\n",
        '{"tool": "A\\u0000\\u0000", "module": "PM1\\u0000", "time": "2026-01-05", "state": "PRD"}',
    ],
)
def test_padding_nuls_are_removed_from_names(folder, content):
    assert [event[:2] for event in folder.events(content)] == [("A", "PM1")]


def test_a_clean_native_file_needs_no_note(folder):
    folder.events(CLEAN)
    assert folder.notes == ""


@pytest.mark.parametrize(
    "header",
    [
        "Equipment,Timestamp,Status",
        "EQP_ID,EVENT_TIME,NEW_STATE",
        "Machine,Start Time,E10 State",
        "设备,时间,状态",
    ],
)
def test_usual_headers_are_recognised_and_named(folder, header):
    assert folder.events(f"{header},Operator\nETCH01,2026-01-05 00:00,PRD,7\n") == EVENTS[:1]
    tool, time, state = header.split(",")
    assert f"took {tool!r} as tool, {time!r} as time, {state!r} as state; left out 'Operator'" in folder.notes


def test_in_another_systems_table_id_is_ignored_and_cause_is_the_reason(folder):
    (event,) = folder.events("ID,Machine,Timestamp,Status,Cause\n1,A,2026-01-05 00:00,UDT,RF generator\n")
    assert (event.id, event.cause, event.reason) == ("", None, "RF generator")
    (event,) = folder.events("id,tool,time,state,cause\n1,A,2026-01-05 00:00,UDT,facilities\n")
    assert (event.id, event.cause) == ("1", Cause.FACILITIES)


def test_extra_columns_do_not_change_a_native_file(folder):
    content = "tool,date,time,state,hours,duration,to\n"
    content += "A,today,2026-01-05T00:00Z,PRD,9,3,UDT\nA,,2026-01-06,UDT,9,3,PRD\n"
    assert folder.events(content) == [
        Event("A", "", at("2026-01-05"), PRD),
        Event("A", "", at("2026-01-06"), UDT),
    ]


def test_a_profile_names_columns_whatever_their_case_and_codes_match_by_value(folder):
    content = "ASSET;TS;Code;Gas Flow\nA;05-01-26 08:00;3,0;1,5\nA;05-01-26 09:00;2.0;\n"
    profile = """fields: {tool: asset, time: ts, state: code}, measurements: {flow: gas_flow},
        states: {"2": PRD, "3": UDT/repair}, time_format: "%d-%m-%y %H:%M" """
    assert folder.events(content, profile) == [
        Event("A", "", at("2026-01-05T08:00"), UDT, "repair", measurements={"flow": 1.5}),
        Event("A", "", at("2026-01-05T09:00"), PRD),
    ]


def test_a_file_with_no_header_gets_its_columns_from_the_profile(folder):
    assert (
        folder.events("2026-01-05T00:00:00Z|x|PRD\n", "columns: [time, other, state]", "ETCH01") == EVENTS[:1]
    )


def test_the_tool_option_selects_or_names(folder):
    assert folder.events(CLEAN + "CVD07,yesterday,odd,,,\n", tool="ETCH01") == EVENTS
    assert folder.events("time,state\n2026-01-05,PRD\n", tool="ETCH01") == EVENTS[:1]
    assert "did you mean 'ETCH01'" in folder.refusal(CLEAN, tool="ETCH1")


@pytest.mark.parametrize(
    ("cells", "profile", "readings"),
    [
        (["1,234", "0,5"], "", [1.234, 0.5]),
        (["1.234", "1.234,5"], "", [1234, 1234.5]),
        (["1,234", "1,234.5"], "", [1234, 1234.5]),
        (["1 234,5", "−2,5e3"], "", [1234.5, -2500]),
        (["1,234"], 'decimal_mark: ","', [1.234]),
    ],
)
def test_the_decimal_mark_is_found_from_the_whole_file(folder, cells, profile, readings):
    content = "tool;time;measurements.cd\n" + "".join(f"A;2026-01-05;{cell}\n" for cell in cells)
    assert [event.measurements["cd"] for event in folder.events(content, profile)] == readings


@pytest.mark.parametrize(
    ("content", "profile", "message"),
    [
        ("", "", "log.csv is empty"),
        (HEADER, "", "log.csv: no events"),
        ("time,state\n2026-01-05,PRD\n", "", "give --tool NAME"),
        ("tool,when,state\nA,soon,PRD\n", "", "no column for the time among 'tool', 'when' and 'state'"),
        ("tool,duration,state\nA,1,PRD\nA,1,UDT\n", "", "no column for the time"),
        ("tool,time,state,state\nA,2026-01-05,PRD,UDT\n", "", "two columns are called 'state'"),
        (CLEAN, "fields: {reason: reasons}", "'reasons', which is not there; did you mean 'reason'"),
        (
            CLEAN.replace("Kühlwasser fehlt", "leak, small"),
            "",
            "log.csv:3: the row has 7 cells and the header 6",
        ),
        (CLEAN.replace("Kühl", '"Kühl'), "", "log.csv:3: a quotation mark is left open"),
        (CLEAN + 'A,"' + "x" * 200_000, "", "log.csv:5: a cell is longer than"),
        ("tool;time;measurements.cd\nA;2026-01-05;1,234\n", "", "set `decimal_mark`"),
        ("tool\ttime\tcycles\nA\t2026-01-05\t5.000\n", "", "set `decimal_mark`"),
        (b"\x1f\x8b\x08\x00", "", "is compressed"),
        ("<html><table></table></html>", "", "is HTML or XML"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_refused_with_its_cause(folder, content, profile, message):
    assert message in folder.refusal(content, profile)


BAD = CLEAN + 'A,2026-01-06,UDT,,"two\nlines",\nA,soon,PRD,,,\n,2026-01-07,PRD,,,\n'


def test_bad_rows_are_named_by_line(folder):
    refusal = folder.refusal(BAD)
    assert refusal.startswith("2 bad rows")
    assert "log.csv:7: time 'soon'" in refusal
    assert "log.csv:8: the row names no tool" in refusal


def test_skipped_rows_are_counted(folder):
    assert [event.reason for event in folder.events(BAD, skip=True)] == [
        "",
        "Kühlwasser fehlt",
        "",
        "two\nlines",
    ]
    assert "Skipped 2 bad rows" in folder.notes


def test_unmapped_states_are_counted_and_their_snippet_works(folder):
    states = ["Running", "Down", "RUNNING", "Wait: no lot", "7"]
    content = "tool,time,state\n" + "".join(f"A,2026-01-0{day},{s}\n" for day, s in enumerate(states, 1))
    refusal = folder.refusal(content)
    assert "'Running': 2 rows, first at" in refusal
    assert "'Down': 1 row" in refusal
    config = folder.write(refusal[refusal.index("profiles:") :], "pasted.yaml")
    seconds = report(folder.write(content), "--config", config, "--profile", "mine")["A"]["state_seconds"]
    assert (seconds["productive"], seconds["unscheduled_downtime"], seconds["standby"]) == (
        172_800,
        86_400,
        86_400,
    )


def test_rows_with_equal_times_keep_their_order_in_a_long_newest_first_file(folder):
    rows = [f"A,{1_767_225_600 + i // 2},{'UDT' if i % 2 else 'PRD'}\n" for i in range(21_000)]
    turned = folder.events("tool,time,state\n" + "".join(reversed(rows)))
    assert "newest first" in folder.notes
    assert turned == folder.events("tool,time,state\n" + "".join(rows))


def test_the_profile_can_overrule_the_order(folder):
    assert folder.events(SAVED_AS["newest first"], "row_order: oldest_first") == EVENTS[::-1]


def test_a_date_in_the_future_is_pointed_out(folder):
    soon = format_time(now() + 30 * DAY)[:10]
    folder.times(soon)
    assert f"in the future, at {soon}" in folder.notes


SAMPLES = [
    CLEAN,
    "Machine;Date;Start;End;Status\nA;13.01.2026;8:00 PM;21:30;UDT\nA;46035,5;0,25;;PRD\n",
    "Machine,Start,Duration (h),Status\nA,5 Jan 2026 08:00,1:30,UDT\nA,1767225600,1e2,PRD\n",
    '[{"tool": "A", "time": 1767225600.5, "state": "PRD", "measurements": {"cd": 1}, "end": "2026-02-01"}]',
    '{"e10_export":1,"tool":"A","time":"2026-01-05T00:00:00Z","kind":"hold","state":"standby","cycles":1}\n',
    "2026-01-05T00:00:00Z|A:execution|PRD\n2026-01-05T01:00:00Z|A:system|Fault|1|||Hot\n",
]
PIECES = [
    *'0199,;:/.-"{}[]|e\n\0²٣',
    "1e999",
    "9" * 30,
    "24:00",
    "0001-01-01",
    "9999-12-31 24:00",
    "null",
    "\udcff",
]


@settings(max_examples=300, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 200), st.integers(0, 10), st.sampled_from(PIECES)), max_size=3),
)
def test_a_damaged_file_gives_storable_events_or_a_message(folder, text, edits):
    for place, length, piece in edits:
        place %= len(text) + 1
        text = text[:place] + piece + text[place + length :]
    try:
        events = folder.events(
            text.encode(errors="surrogateescape"), "timezone: Europe/Berlin, fault_items: '*'"
        )
    except UserError as error:
        assert "log.csv" in str(error)
    else:
        assert all(event.tool and 0 <= event.time <= (event.end or event.time) < 2**62 for event in events)
