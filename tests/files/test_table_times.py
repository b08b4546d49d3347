from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from e10agent.errors import BadEvent, UserError
from e10agent.files.clock import LocalTimes
from e10agent.times import from_datetime
from support.files import at

BERLIN = "timezone: Europe/Berlin"


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-01-25T20:30:00Z", "2026-01-26 02:00+05:30", "2026-01-25 20:30 UTC", "20260125T203000"),
        *("2026/1/25 20:30", "25/01/2026 20:30", "25.01.2026, 20:30:00", "2026-01-25 20.30"),
        *(
            "1/25/2026 8:30 PM",
            "1/25/26 8:30:00 p.m.",
            "2026-01-25 08:30:00 PM",
            "25-JAN-26 08.30.00.000000 PM",
        ),
        *("Sun, 25 Jan 2026 15:30:00 -0500", "January 25, 2026 8:30pm", "25Jan2026 20:30"),
        *(
            "2026年1月25日 20:30",
            "2026/1/25 下午 08:30:00",
            "2026. 1. 25. 오후 8:30",
            "２０２６/１/２５ ２０:３０",
        ),
        *("46047.85417", "46047,8541666667", "1769373000", "1769373000000.0", "1769373000000000000"),
        *("20260125203000", "260125203000"),
    ],
)
def test_a_time_is_read_in_any_usual_spelling(folder, cell):
    assert folder.times(cell) == [at("2026-01-25T20:30")]


def test_twelve_is_the_first_hour_of_its_half_and_24_is_the_next_midnight(folder):
    times = folder.times("2026/01/25 12:10 AM", "2026/01/25 12:10 PM", "2026/01/25 24:00")
    assert times == [at("2026-01-25T00:10"), at("2026-01-25T12:10"), at("2026-01-26")]


def test_clock_digits_and_serials_are_local_and_epochs_are_not(folder):
    for cell in ("20260125213000", "46047.89583", "1769373000"):
        assert folder.times(cell, profile=BERLIN) == [at("2026-01-25T20:30")]


def test_a_header_that_says_utc_overrules_the_zone(folder):
    (event,) = folder.events("tool,Time (UTC),state\nA,2026-01-25 20:30,PRD\n", BERLIN)
    assert event.time == at("2026-01-25T20:30")


@pytest.mark.parametrize(
    ("day", "clock"),
    [("2026-01-25", "20:30"), ("1/25/2026 0:00", "8:30 PM"), ("20260125", "203000"), ("46047", "0.854167")],
)
def test_date_and_time_may_be_two_columns(folder, day, clock):
    (event,) = folder.events(f"Machine,Date,Time,Status\nA,{day},{clock},PRD\n")
    assert event.time == at("2026-01-25T20:30")


def test_one_date_far_down_the_file_settles_day_and_month(folder):
    assert folder.times(*["01/02/2026"] * 3000, "13/02/2026")[0] == at("2026-02-01")
    assert "day first, as '13/02/2026' shows" in folder.notes
    assert folder.times("01/02/2026", "01/13/2026")[0] == at("2026-01-02")


def test_the_part_that_changes_least_is_the_two_digit_year(folder):
    assert folder.times("13/01/26", "14/01/26")[0] == at("2026-01-13")
    assert folder.times("26/01/13", "26/01/14")[0] == at("2026-01-13")


def test_a_date_that_reads_the_same_either_way_needs_no_setting(folder):
    assert folder.times("02/02/2026") == [at("2026-02-02")]


def test_date_order_decides_an_ambiguous_date(folder):
    assert folder.times("01/02/2026", profile="date_order: MDY") == [at("2026-01-02")]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            ["01/02/2026", "03/02/2026"],
            r"can't be told apart.*--date-order.*dmy \(01 Feb 2026\) or mdy \(02 Jan",
        ),
        (["13/01/26"], "dmy .* or ymd"),
        (["13/01/2026", "01/14/2026"], "01/14/2026 and 13/01/2026 are not in the same order"),
        (["13/01/2026", "31/02/2026"], "log.csv:3: the date '31/02/2026' does not exist"),
        (["0", "3600", "36000"], "3 bad rows(?s:.*)`time_unit` and `time_origin`"),
        (["9" * 35 + ".5"], "log.csv:2: time"),
        (["1.76937E+12"], "has lost its last digits"),
        (["2026-01-25 20:30 CST"], "is not CST in Europe/Berlin; set --timezone"),
        (["week 4 of 2026, Sunday"], "set `time_format`"),
        (["2026-03-29 02:30"], "log.csv:2: .* never happened in Europe/Berlin.*`timezone`"),
        (
            ["2026-10-25 01:00", "2026-10-25 02:30", "2026-10-25 04:00"],
            "log.csv:3: .* twice .*--repeated-hour",
        ),
        (["2026-10-25 04:00", "2026-10-25 02:30", "2026-10-25 02:10", "2026-10-25 05:00"], "--repeated-hour"),
    ],
)
def test_an_ambiguous_time_is_refused_with_the_setting_that_decides_it(folder, cells, message):
    with pytest.raises(UserError, match=message):
        folder.times(*cells, profile=BERLIN)


@pytest.mark.parametrize("name", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
def test_remembering_a_days_offset_changes_no_time_of_the_year(name):
    def outcome(convert, *arguments):
        try:
            return convert(*arguments)
        except BadEvent as error:
            return str(error)

    local = LocalTimes(zone := ZoneInfo(name))
    for step in range(365 * 48):
        moment = datetime(2025, 1, 1, microsecond=7) + timedelta(minutes=30 * step)
        assert outcome(local.time_of, moment) == outcome(from_datetime, moment, zone)


def test_relative_times_count_from_the_origin(folder):
    times = folder.times("0", "1,5", profile=f"time_unit: hours, time_origin: 2026-01-05, {BERLIN}")
    assert times == [at("2026-01-04T23:00"), at("2026-01-05T00:30")]


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_a_step_back_in_the_rows_resolves_the_repeated_hour(folder, step):
    cells = [f"2025-10-26 {clock}" for clock in ("01:50", "02:10", "02:50", "02:20", "03:10")]
    expected = [at(f"2025-10-{utc}") for utc in ("25T23:50", "26T00:10", "26T00:50", "26T01:20", "26T02:10")]
    assert sorted(folder.times(*cells[::step], profile=BERLIN)) == expected


def test_other_tools_resolve_the_repeated_hour_only_in_a_file_sorted_by_time(folder):
    rows = [
        "A,2025-10-26 01:00,PRD",
        "A,2025-10-26 02:50,UDT",
        "B,2025-10-26 02:10,UDT",
        "B,2025-10-26 04:00,PRD",
    ]
    events = folder.events("\n".join(["tool,time,state", *rows]), BERLIN)
    assert [event.time for event in events[-2:]] == [at("2025-10-26T00:50"), at("2025-10-26T01:10")]
    by_tool = "\n".join(["tool,time,state", *rows, "C,2025-10-26 01:00,PRD"])
    assert "--repeated-hour" in folder.refusal(by_tool, BERLIN)


@pytest.mark.parametrize(("choice", "utc"), [("earlier", "00:30"), ("later", "01:30")])
def test_the_setting_resolves_a_single_time_in_the_repeated_hour(folder, choice, utc):
    assert folder.times("2025-10-26 02:30", profile=f"{BERLIN}, repeated_hour: {choice}") == [
        at(f"2025-10-26T{utc}")
    ]


def test_an_interval_across_the_clock_change_resolves_the_repeated_hour(folder):
    content = "tool,start,end,state\nA,2025-10-26 01:00,2025-10-26 02:50,PRD\n"
    content += "A,2025-10-26 02:50,2025-10-26 02:10,UDT\n"
    assert [(event.time, event.end) for event in folder.events(content, BERLIN)] == [
        (at("2025-10-25T23:00"), at("2025-10-26T00:50")),
        (at("2025-10-26T00:50"), at("2025-10-26T01:10")),
    ]


@pytest.mark.parametrize(("header", "cell"), [("Time (GMT+8)", "26 04:30"), ("Start UTC-05:30", "25 15:00")])
def test_a_header_may_have_an_offset(folder, header, cell):
    (event,) = folder.events(f"Tool,{header},State\nA,2026-01-{cell},PRD\n", BERLIN)
    assert event.time == at("2026-01-25T20:30")


def test_a_zones_abbreviation_resolves_the_repeated_hour_and_is_never_guessed(folder):
    times = folder.times("2026-10-25 02:30 CEST", "2026-10-25 02:30 CET", profile=BERLIN)
    assert times == [at("2026-10-25T00:30"), at("2026-10-25T01:30")]
    assert "is not CST in UTC; set --timezone" in folder.refusal(
        "tool,time,state\nA,2026-01-25 14:30 CST,PRD\n"
    )


def test_a_bare_number_beside_a_date_is_not_a_time_of_day(folder):
    assert "write it as in 08:30" in folder.refusal(
        "Tool,Date,Time,State\nA,2026-01-05,08:00,PRD\nA,2026-01-05,830,SBY\n"
    )
