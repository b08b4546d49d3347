"""A file covers its own period and no more (counting rule 21), in reports on files and in the database."""

import itertools
import json

import pytest

from e10agent.config.model import load_config
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY, SDT, UDT, UNKNOWN
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.journal.reading import read_events
from support import following, secs_logs
from support.correcting import Site
from support.file_periods import as_format_2, known_hours, states
from support.files import report, run
from support.histories import assert_close, at, hour, hours_in
from support.journal import append_events

STOPS = ("--row-state", "UDT", "--between-rows", "PRD")


def stops(*days, month="03", tool="T"):
    rows = (f"{tool},2026-{month}-{day:02}T08:00Z,2026-{month}-{day:02}T10:00Z,Jam\n" for day in days)
    return "tool,start,end,reason\n" + "".join(rows)


NIGHTS = (
    states("A 05T00 PRD", "B 05T00 SBY", "A 05T22 SBY"),
    states("A 06T03 PRD", "A 06T21 SBY"),
    states("C 07T02 PRD", "C 07T20 SBY"),
)


@pytest.mark.parametrize("order", list(itertools.permutations(NIGHTS)))
def test_nightly_files_are_one_history_in_any_order(tmp_path, order):
    site = Site(tmp_path)
    for night in order:
        site.load(night)
    assert known_hours(site) == {"A": {PRD: 40, SBY: 28}, "B": {SBY: 68}, "C": {PRD: 18}}


def test_undoing_one_nightly_file_leaves_its_time_unknown(tmp_path):
    site = Site(tmp_path)
    for night in NIGHTS:
        site.load(night)
    site.undo(2, "imports")
    assert known_hours(site) == {"A": {PRD: 22}, "B": {SBY: 22}, "C": {PRD: 18}}


def test_a_long_gap_between_files_is_unknown_unless_the_file_has_one_as_long(tmp_path):
    later = states("A 20T00 SBY", "A 20T01 PRD")
    for name, rows, productive in (("short", ("A 16T00 PRD",), 12), ("long", ("A 11T00 PRD",), 9 * 24)):
        site = Site(tmp_path / name)
        site.load(states(*rows, "A 16T12 PRD"))
        site.load(later)
        assert known_hours(site) == {"A": {PRD: productive, SBY: 1}}


def test_files_of_another_kind_or_area_do_not_extend_a_tools_period(tmp_path):
    site = Site(tmp_path, profiles={"mes": {"role": "mes"}, "other": {}})
    site.load(states("A 05T00 PRD", "A 05T10 PRD"))
    site.load(states("B 05T00 PRD", "B 05T12 PRD"))
    site.load(states("B 05T20 PRD", "B 06T12 PRD"))
    site.load(states("C 05T11 PRD", "C 09T00 PRD"), "--profile", "other")
    site.load(states("A 05T11 PRD", "A 09T00 PRD"), "--profile", "mes")
    site.load("time,state\n2026-01-06T13:00Z,PRD\n2026-01-09T00:00Z,PRD\n", "--tool", "D")
    found = known_hours(site)
    assert (found["A"], found["B"]) == ({PRD: 10}, {PRD: 36})


def test_one_tool_of_a_file_has_the_whole_file_s_period(tmp_path):
    site = Site(tmp_path)
    site.load(NIGHTS[0], "--tool", "B")
    assert known_hours(site) == {"B": {SBY: 22}}


def test_a_file_with_only_counts_does_not_make_the_state_known(tmp_path):
    site = Site(tmp_path)
    site.load(states("A 05T00 PRD", "A 05T10 PRD"))
    site.load("tool,time,cycles\nA,2026-01-05T11:00Z,5\nA,2026-01-06T11:00Z,5\n")
    assert known_hours(site) == {"A": {PRD: 10}}


def test_a_tool_that_is_connected_later_was_not_down_until_then(tmp_path):
    site = Site(tmp_path)
    site.load(states("T 05T00 PRD", "T 05T08 UDT", "U 05T10 PRD"))
    append_events(site.database, [at(14 * 24, PRD, source="mqtt")])
    entity = site.report["T"]
    assert (entity["failures"], entity["mttr_seconds"]) == (1, 2 * 3600)


def test_an_alarm_that_a_file_leaves_open_ends_with_the_file(tmp_path):
    pairs = {"pairs": {"field": "edge", "start": "set", "end": "clear"}, "row_state": "UDT"}
    site = Site(tmp_path, profiles={"alarms": pairs})
    site.load("tool,time,edge\nT,2026-01-05T08:00Z,set\nU,2026-01-05T10:00Z,set\n", "--profile", "alarms")
    append_events(site.database, [at(100, PRD, source="mqtt"), at(101, SBY, source="mqtt")])
    assert known_hours(site, "--tool", "T")["T"][UDT] == 2


def test_the_end_of_a_file_does_not_end_the_state_from_a_live_source(tmp_path):
    live = [at(0, PRD, source="mqtt"), at(1, kind=Kind.LOST, key="link"), at(5, PRD, source="mqtt")]
    site = Site(tmp_path, [*live, at(30, SBY, source="mqtt")])
    site.load(states("T 05T02 UDT", "T 05T03 PRD", "U 05T09 PRD"), "--fill")
    assert hours_in(site.report["T"]) == {PRD: 28, UDT: 1, UNKNOWN: 1}


def test_the_end_of_an_mes_s_file_ends_only_its_logged_state(tmp_path):
    site = Site(tmp_path, profiles={"mes": {"role": "mes"}})
    site.load(states("T 05T00 SBY", "T 06T00 SBY"))
    site.load(states("T 05T08 SDT", "U 05T10 SDT"), "--profile", "mes")
    assert known_hours(site)["T"] == {SBY: 22, SDT: 2}


def test_a_row_with_a_date_in_the_future_does_not_make_the_present_known(tmp_path, monkeypatch):
    monkeypatch.setattr("e10agent.cli.file_input.now", lambda: hour(48))
    site = Site(tmp_path)
    site.load(states("A 05T00 PRD", "B 05T10 PRD", "B 25T10 SBY"))
    assert known_hours(site) == {"A": {PRD: 10}, "B": {}}


def test_a_report_reaches_the_edges_of_its_period_only_over_ordinary_gaps(tmp_path):
    sheet = stops(*range(2, 30, 3))
    coverage = {
        period: report("-", "--period", period, stdin=sheet)["T"]["coverage_ratio"]
        for period in ("2026-03", "2026-Q1", "2026")
    }
    assert coverage["2026-03"] == 1
    assert coverage["2026-Q1"] == pytest.approx((29 * 24 + 16) / (90 * 24))
    assert coverage["2026"] < 28 / 300


def test_the_months_between_two_sheets_of_one_report_are_unknown(tmp_path):
    for month in ("01", "06"):
        (tmp_path / f"{month}.csv").write_text(
            stops(1, 2, month=month) + f"U,2026-{month}-03T08:00Z,2026-{month}-03T09:00Z,Jam\n"
        )
    found = report(tmp_path / "01.csv", tmp_path / "06.csv")
    assert [hours_in(found[tool])[PRD] for tool in "TU"] == [2 * 45, 2 * 48]


def test_observed_from_and_to_replace_the_files_own_period(tmp_path):
    flags = ("--observed-from", "2026-03-01", "--observed-to", "2026-05-01")
    assert hours_in(report("-", *flags, stdin=stops(10, 11))["T"]) == {PRD: 61 * 24 - 4, UDT: 4}
    log = states("A 05T00 PRD", "A 06T12 UDT", "A 08T00 PRD")
    narrow = ("--observed-from", "2026-01-06", "--observed-to", "2026-01-07", "--period", "2026-01")
    assert hours_in(report("-", *narrow, stdin=log)["A"]) == {PRD: 12, UDT: 12, UNKNOWN: 30 * 24}
    with pytest.raises(UserError, match="`observed_to` must be later"):
        run("report", "-", "--observed-from", "2026-01-07", "--observed-to", "2026-01-06", stdin=log)


def test_importing_a_file_again_with_observed_to_extends_it_once(tmp_path):
    site, log = Site(tmp_path), states("A 05T00 PRD", "A 05T10 SBY")
    for flags in ((), ("--observed-to", "2026-01-06"), ("--observed-to", "2026-01-06"), ()):
        site.load(log, *flags)
    assert (hours_in(site.report["A"]), len(site.listed("imports"))) == ({PRD: 10, SBY: 14}, 2)
    site.undo(2, "imports")
    assert known_hours(site) == {"A": {PRD: 10}}


def test_a_voided_range_is_unknown_until_the_next_state(tmp_path):
    site = Site(tmp_path)
    site.load(states("T 05T08 PRD", "T 05T10 UDT", "T 05T11 SBY", "T 05T20 PRD", "T 05T21 SBY"))
    number = site.correct("void", "--from", "@09:00", "--to", "@12:00")
    assert hours_in(site.report["T"]) == {PRD: 2, UNKNOWN: 11}
    site.undo(number)
    assert hours_in(site.report["T"]) == {PRD: 3, UDT: 1, SBY: 9}


def test_a_state_goes_on_after_a_voided_range_that_had_only_counts(tmp_path):
    site = Site(tmp_path, [at(0, PRD), at(3, cycles=500), at(0, SBY, module="M"), at(10, SBY)])
    site.correct("void", "--from", "@02:00", "--to", "@04:00")
    assert [hours_in(one) for one in site.report.values()] == [{PRD: 8, UNKNOWN: 2}, {SBY: 8, UNKNOWN: 2}]


FAILURES = "tool,failure time,reason\n" + "".join(f"T,2026-03-{day:02}T08:00Z,Jam\n" for day in range(2, 30))
DATED = "tool,date,minutes\n" + "".join(f"T,2026-03-{1 + n * n // 60:02},{10 + n}\n" for n in range(42))


@pytest.mark.parametrize(
    ("sheet", "withheld", "given"),
    [(FAILURES, "mttr_seconds", "trend_direction"), (DATED, "trend_direction", "mttr_seconds")],
)
def test_figures_that_a_file_cannot_give_stay_empty_after_import_and_export(tmp_path, sheet, withheld, given):
    site, of_file = Site(tmp_path), report("-", *STOPS, stdin=sheet)["T"]
    site.load(sheet, *STOPS)
    assert (of_file[withheld], of_file[given] is None) == (None, False)
    assert site.report["T"] == of_file
    assert report("-", stdin=site.run("export").stdout)["T"] == of_file
    as_format_2(site.database)
    assert site.report["T"] == of_file


def test_failures_with_no_length_affect_no_later_period_and_no_repair_alarm(tmp_path):
    site = Site(tmp_path)
    site.load(FAILURES, *STOPS)
    turns = (
        at(2400 + 24 * day + n, state, source="mqtt")
        for day in range(30)
        for n, state in ((0, UDT), (1, PRD))
    )
    append_events(site.database, list(turns))
    assert (site.report["T"]["mttr_seconds"], site.report["T"]["repair_alarms"]) == (None, [])
    assert report("--config", site.config, "--from", "2026-04-01")["T"]["mttr_seconds"] == 3600


def test_an_export_keeps_periods_and_voided_ranges_also_of_one_tool(tmp_path):
    site = Site(tmp_path / "a")
    for night in NIGHTS:
        site.load(night)
    site.correct("void", "--from", "2026-01-06T01:00", "--to", "2026-01-06T04:00", tool="A")
    site.correct("rename", "--to-tool", "Z", tool="B")
    expected = known_hours(site)
    assert expected["Z"] == {SBY: 68}
    for number, tools in enumerate((("A", "C", "Z"), ("Z",))):
        other = Site(tmp_path / str(number))
        other.load(site.run("export", *(f"--tool={tool}" for tool in tools)).stdout)
        assert known_hours(other) == {tool: expected[tool] for tool in tools}
    assert "Added 0 events" in site.load(site.run("export").stdout)


def test_an_export_with_no_periods_covers_its_imported_rows(tmp_path):
    site = Site(tmp_path / "a")
    site.load(NIGHTS[0])
    lines = [line for line in site.run("export").stdout.splitlines() if "file_period" not in line]
    other = Site(tmp_path / "b")
    other.load("\n".join(lines))
    assert known_hours(other) == {"A": {PRD: 22}, "B": {SBY: 22}}


def test_a_running_agent_agrees_with_a_new_one_after_each_nightly_import(tmp_path):
    site = Site(tmp_path)
    config = load_config(site.config)
    steps = [
        *(lambda night=night: site.load(night) for night in NIGHTS[::-1]),
        lambda: site.undo(2, "imports"),
        lambda: site.load(NIGHTS[1]),
        lambda: site.correct("void", "--from", "2026-01-06T01:00", "--to", "2026-01-06T04:00", tool="A"),
        lambda: following.retain(site.database, 23, config),
        lambda: site.load(states("A 08T02 UDT", "A 08T03 PRD")),
    ]
    with following.Site(site.database, config) as agent:
        for step in steps:
            step()
            agent.receive([], 100)
            assert_close(
                following.metrics(agent.history, 100),
                following.metrics(History(config, read_events(site.database)), 100),
            )
            agent.save()
            agent.restart()
    assert known_hours(site)["B"] == {SBY: 75}


def test_a_tool_is_not_counted_from_the_day_that_it_is_retired(tmp_path):
    site = Site(tmp_path, tools={"OLD": {"retired": "2026-01-07"}, "SOON": {"retired": "2099-01-01"}})
    site.load(states("OLD 05T00 PRD", "OLD 06T00 UDT", "OLD 09T00 PRD", "SOON 05T00 PRD", "SOON 10T00 PRD"))
    assert known_hours(site) == {"OLD": {PRD: 24, UDT: 24}, "SOON": {PRD: 120}}
    later = json.loads(site.run("report", "--from", "2026-01-08", "--format", "json").stdout)
    assert (later["reasons"], later["failure_log"]) == ([], [])
    assert History(load_config(site.config), read_events(site.database)).entities(live=True) == [("SOON", "")]


def test_a_host_s_log_covers_the_time_up_to_its_last_message(tmp_path):
    site = Site(tmp_path, profiles={"log": secs_logs.LOG_PROFILE})
    unlisted = secs_logs.report("11:00:00", "PRD").replace("<U4 100>", "<U4 999>")
    site.load(secs_logs.report("08:00:00", "PRD") + unlisted, "--profile", "log", "--tool", "T")
    assert known_hours(site) == {"T": {PRD: 3}}


def test_an_export_of_live_events_covers_the_time_up_to_its_last_row(tmp_path):
    site = Site(tmp_path / "a", [at(0, PRD, source="mqtt"), at(5, SBY, tool="U", source="mqtt")])
    exported, other = site.run("export").stdout, Site(tmp_path / "b")
    other.load(exported)
    assert known_hours(other) == {"T": {PRD: 5}, "U": {}}
    assert hours_in(report("-", "--period", "2026-01", stdin=exported)["T"])[PRD] == 5


def test_files_cover_a_tool_whose_live_source_has_stopped(tmp_path):
    site = Site(tmp_path, [at(-5, SBY, tool="B", source="mqtt")])
    site.load(NIGHTS[0])
    assert known_hours(site)["B"] == {SBY: 22}


def test_a_report_ends_with_a_cluster_s_state_on_the_last_row(tmp_path):
    site = Site(tmp_path, tools={"C": {"flows": {"f": ["A"]}}})
    site.load("tool,module,time,state\nC,A,2026-01-05T00:00Z,PRD\nC,A,2026-01-05T08:00Z,UDT\n")
    assert site.report["C"]["cluster_state"] == UDT
    assert report("--config", site.config, "--period", "2026-01")["C"]["cluster_state"] == UNKNOWN


def test_nightly_files_that_overlap_leave_no_gap_even_if_they_share_no_tool(tmp_path):
    site = Site(tmp_path)
    for tool, start, end in (("A", "05T08", "06T01"), ("B", "06T00", "06T09"), ("C", "07T00", "07T09")):
        site.load(f"tool,start,end\n{tool},2026-01-{start}:00Z,2026-01-{end}:00Z\n", *STOPS)
    assert known_hours(site) == {"A": {UDT: 17, PRD: 32}, "B": {UDT: 9, PRD: 24}, "C": {UDT: 9}}


@pytest.mark.parametrize("connected", [7, 50])
def test_an_imported_export_still_ends_there_when_it_is_exported_again(tmp_path, connected):
    first = Site(tmp_path / "a", [at(0, PRD, source="mqtt"), at(5, PRD, tool="U", source="mqtt")])
    second, third = Site(tmp_path / "b"), Site(tmp_path / "c")
    second.load(first.run("export").stdout)
    later = [at(connected, SBY), at(connected + 10, PRD), at(connected + 9, SBY, tool="V")]
    append_events(second.database, [event._replace(source="mqtt") for event in later])
    third.load(second.run("export").stdout)
    assert known_hours(third) == {"T": {PRD: 5, SBY: 10}, "U": {}, "V": {SBY: 1}}
