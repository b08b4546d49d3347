"""Rows that are intervals: with an end, with a duration, or as pairs of a start and an end."""

import pytest

from support.files import at, report, run

DOWNTIME = "row_state: UDT, between_rows: productive"
PAIRS = f"{DOWNTIME}, pairs: {{field: edge, start: set, end: clear, key: code}}"
LOG = """\
Equipment,Start Time,End Time,Reason
A,2026-01-05 10:00,2026-01-05 11:00,leak
A,2026-01-05 10:30,2026-01-05 12:00,overlaps
A,2026-01-05 12:00,2026-01-05 13:00,touches
A,2026-01-05 20:00,2026-01-05 20:00,no length
"""


def summary(entity):
    """Failures, and hours down and productive."""
    seconds = entity["state_seconds"]
    return entity["failures"], seconds["unscheduled_downtime"] / 3600, seconds["productive"] / 3600


def edges(*rows):
    return "tool,time,edge,code\n" + "".join(f"A,2026-01-05 {hour:02}:00,{rest}\n" for hour, rest in rows)


def test_a_downtime_log_is_productive_between_its_rows(folder):
    assert summary(folder.figures(LOG, DOWNTIME)["A"]) == (2, 3, 7)


def test_observed_from_counts_the_time_before_the_first_failure(folder):
    entity = folder.figures(LOG, f"{DOWNTIME}, observed_from: 2026-01-05")["A"]
    assert summary(entity) == (2, 3, 17)
    assert entity["mtbf_productive_seconds"] == 8.5 * 3600


def test_a_log_with_no_state_is_refused_with_a_profile_that_reads_it(folder):
    refusal = folder.refusal(LOG)
    config = folder.write(refusal[refusal.index("profiles:") :], "pasted.yaml")
    assert summary(report(folder.write(LOG), "--config", config, "--profile", "mine")["A"]) == (2, 3, 7)


def test_downtime_with_nothing_between_is_pointed_out(folder):
    folder.events(LOG, "row_state: UDT")
    assert "set `between_rows: productive`" in folder.notes


def test_the_row_state_is_not_put_through_the_profiles_states(folder):
    assert folder.events(LOG, 'row_state: SDT/setup, states: {"*": PRD}')[0][3:5] == (
        "scheduled_downtime",
        "setup",
    )


@pytest.mark.parametrize(
    ("header", "cell", "profile"),
    [
        *(("Duration (min)", "90", ""), ("duration_s", "5400", ""), ("Downtime Hours", "1,5", "")),
        *(("Duration", "1:30:00", ""), ("Duration", "0 days 01:30:00.000", ""), ("Duration [h]", "1:30", "")),
        *(("Duration", "1h 30m", ""), ("Duration", "PT90M", ""), ("Duration", "90", "duration_unit: min")),
    ],
)
def test_a_duration_has_its_unit_in_the_cell_the_header_or_the_profile(folder, header, cell, profile):
    (event,) = folder.events(f"Tool;Start;{header};State\nA;2026-01-05 10:00;{cell};UDT\n", profile)
    assert event.end == at("2026-01-05T11:30")


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("Duration", "90", "'Duration' has no unit"),
        ("Duration", "1:30", "h:mm or m:ss"),
        ("Duration (h)", "-1", "log.csv:2: duration '-1' is negative"),
        ("End", "2026-01-05 09:00", "log.csv:2: the row ends (2026-01-05 09:00:00) before it starts"),
    ],
)
def test_a_doubtful_length_is_refused(folder, header, cell, message):
    assert message in folder.refusal(f"Tool,Start,{header},State\nA,2026-01-05 10:00,{cell},UDT\n")


@pytest.mark.parametrize(
    "content",
    [
        "Tool,Date,From,To,State\nA,2026-01-05,23:00,01:30,UDT\n",
        "Tool,Start Date,Start Time,End Date,End Time,State\nA,2026-01-05,23:00,2026-01-06,1:30 AM,UDT\n",
    ],
)
def test_an_interval_in_separate_columns_may_pass_midnight(folder, content):
    (event,) = folder.events(content)
    assert (event.time, event.end) == (at("2026-01-05T23:00"), at("2026-01-06T01:30"))


def test_periodic_samples_of_one_failure_count_once(folder):
    states = ["PRD", "PRD", "UDT", "UDT", "UDT", "PRD"]
    rows = "".join(f"A,2026-01-05 0{hour}:00,{state},{100 + hour}\n" for hour, state in enumerate(states))
    entity = folder.figures("tool,time,state,cycle_count\n" + rows)["A"]
    assert (*summary(entity), entity["cycles"]) == (1, 3, 2, 5)


def test_a_missing_end_before_later_rows_is_a_bad_row(folder):
    assert "log.csv:2: the row has no end" in folder.refusal(
        LOG.replace("2026-01-05 11:00", "NULL"), DOWNTIME
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            [(1, "set,x"), (2, "set,y"), (3, "clear,x"), (4, "clear,y"), (6, "set,x"), (7, "CLEAR,x")],
            (2, 4, 2),
        ),
        ([(1, "set,x"), (2, "set,x"), (3, "clear,x"), (4, "clear,x")], (1, 3, 0)),
        ([(1, "set,x"), (2, "set,x"), (2, "clear,x"), (4, "clear,x")], (1, 3, 0)),
        ([(1, "clear,x"), (1, "set,x"), (3, "set,x"), (4, "clear,x")], (2, 1, 2)),
        ([(1, "set,x"), (1, "set,x"), (2, "clear,x"), (5, "set,y")], (2, 1, 3)),
    ],
    ids=["overlapping", "nested", "touching", "no length", "repeated start"],
)
def test_starts_and_ends_pair_into_intervals(folder, rows, expected):
    assert summary(folder.figures(edges(*rows), PAIRS)["A"]) == expected


def test_a_start_with_no_end_before_a_later_pair_is_a_bad_row(folder):
    refusal = folder.refusal(edges((1, "set,x"), (2, "set,x"), (3, "clear,x"), (4, "ack,x")), PAIRS)
    assert "log.csv:2: this start has no end" in refusal
    assert "log.csv:5: 'ack' is neither" in refusal


OPEN_ROW = "Tool,Start,End,Cycles\nA,2026-01-05 01:00,,5\n"


@pytest.mark.parametrize(
    ("profile", "first", "second"),
    [
        (DOWNTIME, OPEN_ROW, OPEN_ROW.replace(",,", ",2026-01-05 03:00,")),
        (PAIRS, edges((1, "set,x")), edges((3, "clear,x"))),
        (PAIRS, edges((1, "set,x")), edges((1, "set,x"), (3, "clear,x"))),
    ],
    ids=["finished row", "end alone", "whole pair"],
)
@pytest.mark.parametrize("step", [1, -1], ids=["in order", "old file last"])
def test_a_later_import_ends_an_open_interval(folder, profile, first, second, step):
    config = folder.config(profile)
    files = [folder.write(first, "first.csv"), folder.write(second, "second.csv")]
    options = ("--config", config, "--profile", "p")
    until = ("--to", "2026-01-05T10:00Z")
    assert summary(report(files[0], *options, *until)["A"]) == (1, 9, 0)
    for file in files[::step]:
        run("import", file, *options)
    # A report on the files covers the time up to --to. A report on the database ends with the last row.
    for source, productive in ((("--config", config), 0), ((*files[::step], *options), 7)):
        entity = report(*source, *until)["A"]
        assert summary(entity) == (1, 2, productive)
        assert entity["cycles"] == (5 if first == OPEN_ROW else 0)


def test_flags_read_a_list_of_failures_with_no_profile(folder):
    assert "--row-state UDT --between-rows PRD" in folder.refusal(LOG)
    assert summary(report(folder.write(LOG), "--row-state", "UDT", "--between-rows", "PRD")["A"]) == (2, 3, 7)


@pytest.mark.parametrize("end", ["open", "Ongoing", "9999-12-31 23:59", "31.12.9999", "1900-01-01 00:00"])
def test_a_placeholder_for_the_end_leaves_the_last_row_open(folder, end):
    (event,) = folder.events(f"Tool,Start,End,State\nA,2026-01-05 10:00,{end},UDT\n")
    assert (event.time, event.end) == (at("2026-01-05T10:00"), None)


@pytest.mark.parametrize(("hours", "day"), [("4", "06"), ("52", "08"), ("-20", "06"), ("", "06")])
def test_the_duration_decides_the_day_of_an_end_without_a_date(folder, hours, day):
    (event,) = folder.events(
        f"Tool,Date,Start,End,Duration (h),State\nA,2026-01-05,22:00,02:00,{hours},UDT\n"
    )
    assert event.end == at(f"2026-01-{day}T02:00")
