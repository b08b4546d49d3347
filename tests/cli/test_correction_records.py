"""Every correction has a number, an author and a date, whether it is for one tool or for many."""

import getpass
import json

import pytest

from e10agent.e10.states import PRD, SBY, SDT, UDT, UNKNOWN
from e10agent.errors import UserError
from e10agent.times import SECOND
from support.correcting import Site, sheet
from support.following import retain
from support.histories import at, hour, hours_in

STOPS = ("--profile", "downtime-log")
TOOLS = {"E1": {"group": "etch", "labels": {"supplier": "Acme"}}, "E2": {"group": "etch"}, "C1": {}}
SHUTDOWN = ("--time", "@08:00", "--end", "@12:00", "--state", "SDT", "--note", "No water")


def stop_list(*rows):
    return sheet(*rows, head="tool,start,end,reason")


def log(site):
    document = site.run("report", "--format", "json").stdout
    return json.loads(document)["failure_log"]


def hours_down(site):
    return {name: hours for name, entity in site.report.items() if (hours := hours_in(entity).get(SDT))}


@pytest.fixture
def fab(tmp_path):
    entities = (("E1", ""), ("E1", "PM1"), ("E2", ""), ("C1", ""))
    events = [at(time, state, "", *key) for key in entities for time, state in ((0, SBY), (20, PRD))]
    return Site(tmp_path, events, tools=TOOLS)


def test_corrections_are_numbered_from_one_and_have_an_author_and_a_date(tmp_path, monkeypatch):
    monkeypatch.delenv("SUDO_USER", raising=False)
    site = Site(tmp_path)
    site.load(sheet("T,@00:00,PRD,", "T,@10:00,UDT,", "T,@12:00,PRD,"), "--author", "night-job")
    numbers = [
        site.correct("amend", "--time", "@11:00", "--cause", "other", "--author", "shift-b"),
        site.correct("rename", "--to-tool", "U"),
    ]
    site.run("correct", "undo", 2, "--note", "a mistake", "--author", "shift-c")
    assert numbers == [1, 2]
    assert [(one["number"], one["author"]) for one in site.listed()] == [
        (1, "shift-b"),
        (2, getpass.getuser()),
        (3, "shift-c"),
    ]
    assert all(one["made"] for one in site.listed())
    assert site.listed("imports")[0]["author"] == "night-job"
    assert "by shift-b" in site.run("correct", "list").stdout


def test_the_record_outlasts_retention_and_a_voided_range(tmp_path):
    site = Site(tmp_path, [at(n * 10, (PRD, UDT)[n % 2]) for n in range(9)])
    site.correct("amend", "--time", "@10:00", "--cause", "other")
    site.correct("amend", "--time", "2026-01-07 03:00", "--cause", "other")
    void = site.correct("void", "--from", "2026-01-07 00:00", "--to", "2026-01-07 05:00")
    retain(site.database, 24)
    assert [(one["number"], one["undone_by"]) for one in site.listed()] == [
        (1, None),
        (2, void),
        (void, None),
    ]


def test_an_export_carries_the_author_and_the_correction_can_be_undone_where_it_arrives(fab, tmp_path):
    fab.run("correct", "post", "--group", "etch", *SHUTDOWN, "--author", "shift-b")
    other, exported = Site(tmp_path / "other"), fab.run("export").stdout
    for site in (other, other, fab):
        site.load(exported)
        assert site.listed() == fab.listed()
    assert (len(fab.listed()), hours_down(other)) == (1, hours_down(fab))
    other.undo(1)
    assert hours_down(other) == {}


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (("--group", "etch"), ["E1", "E1/PM1", "E2"]),
        (("--tool", "E*"), ["E1", "E1/PM1", "E2"]),
        (("--tool", "C1", "--tool", "E1/PM1"), ["C1", "E1/PM1"]),
        (("--label", "supplier=Acme"), ["E1", "E1/PM1"]),
        (("--tool", "*", "--module", "PM1"), ["E1/PM1"]),
        (("--tool", "E1"), ["E1"]),
    ],
)
def test_a_shutdown_is_one_correction_with_one_undo(fab, flags, expected):
    fab.run("correct", "post", *flags, *SHUTDOWN)
    assert hours_down(fab) == dict.fromkeys(expected, 4)
    assert [one["tools"] for one in fab.listed()] == [sorted({name[:2] for name in expected})]
    assert len(fab.listed("correct", "--group", "etch")) == 1
    for output in ("table", "html"):
        assert fab.run("report", "--format", output).stdout.count("No water") == 1
    fab.undo(1)
    assert hours_down(fab) == {}


def test_a_correction_of_several_tools_leaves_out_those_with_nothing_to_correct(fab):
    fab.run(
        "correct", "post", "--tool", "E2", "--tool", "C1", *SHUTDOWN[:4], "--state", "UDT", "--note", "Dip"
    )
    said = fab.run(
        "correct", "amend", "--tool", "*", "--time", "@09:00", "--cause", "facilities", "--note", "Dip"
    )
    assert "Nothing to correct for E1, E1/PM1." in said.stdout
    assert [(one["tool"], one["cause"]) for one in log(fab)] == [("C1", "facilities"), ("E2", "facilities")]
    fab.run("correct", "void", "--group", "etch", "--from", "@00:00", "--note", "A trial")
    assert list(fab.report) == ["C1"]


def test_a_correction_of_several_tools_is_refused_if_one_is_summarised_or_none_fits(fab):
    retain(fab.database, 10)
    fab.load(sheet("NEW,@00:00,SBY,", "NEW,@20:00,PRD,"))
    for flags, message in (
        (("--tool", "*"), "has summarised C1"),
        (("--group", "etsh"), "did you mean 'etch'"),
    ):
        with pytest.raises(UserError, match=message):
            fab.run("correct", "post", *flags, *SHUTDOWN)
    assert (fab.listed(), hours_down(fab)) == ([], {})


def test_nothing_is_posted_for_the_time_after_a_tool_was_retired(fab):
    fab.configure(tools=TOOLS | {"E2": {"group": "etch", "retired": "2026-01-05"}})
    with pytest.raises(UserError, match="E2 was retired"):
        fab.run("correct", "post", "--tool", "E2", *SHUTDOWN)
    assert "Nothing to correct for E2." in fab.run("correct", "post", "--group", "etch", *SHUTDOWN).stdout


def test_a_failure_that_was_a_pm_stays_one_when_its_sheet_is_edited_and_summarised(tmp_path):
    site, others = Site(tmp_path), ("T,@01:00,@02:00,Jam", "T,@20:00,@21:00,Belt")
    site.load(stop_list(*others, "T,@10:00,@10:03,Off"), *STOPS)
    number = site.correct("amend", "--time", "@10:01", "--state", "SDT")
    site.correct("amend", "--time", "@20:30", "--cause", "facilities")
    site.load(stop_list(others[0], "T,@10:05,@10:35,Off", "T,@19:55,@21:00,Belt"), *STOPS, "--replace")
    for _ in ("as it is", "summarised"):
        assert hours_down(site) == {"T": 0.5}
        assert [(one["cause"], len(one["corrections"])) for one in log(site)] == [
            ("facilities", 1),
            ("equipment", 0),
        ]
        retain(site.database, 15)
    with pytest.raises(UserError, match="has summarised"):
        site.undo(number)


@pytest.mark.parametrize(
    "flags", [("--state", "UDT"), ("--state", "SDT", "--cause", "other"), ("--substate", "setup")]
)
def test_an_amendment_that_makes_no_sense_is_refused(tmp_path, flags):
    site = Site(tmp_path, [at(0, PRD), at(8, UDT), at(10, PRD)])
    with pytest.raises(UserError, match="state"):
        site.correct("amend", "--time", "@09:00", *flags)


def test_an_interval_typed_in_whole_seconds_leaves_no_fraction_of_its_failure(tmp_path):
    late = [at(0, state)._replace(time=hour(time) + SECOND // 2) for time, state in ((8, UDT), (10, PRD))]
    site = Site(tmp_path, [at(0, PRD), *late, at(20, SBY)])
    site.correct("post", "--time", "@08:00:00", "--end", "@10:00:00", "--state", "SDT")
    assert site.report["T"]["failures"] == 0


def test_a_posted_cause_is_an_amendment_and_needs_a_failure(tmp_path):
    site = Site(tmp_path, [at(0, PRD), at(8, UDT), at(10, PRD)])
    site.correct("amend", "--time", "@08:00", "--cause", "facilities")
    site.correct("post", "--time", "@09:00", "--cause", "other")
    assert [one["cause"] for one in log(site)] == ["other"]
    with pytest.raises(UserError, match="had no failure"):
        site.correct("post", "--time", "@05:00", "--cause", "other")


@pytest.mark.parametrize("start", ["@09:00", "@10:00"])
def test_downtime_that_an_amendment_would_hide_is_not_posted(tmp_path, start):
    site = Site(tmp_path, [at(0, PRD), at(8, UDT), at(10, PRD), at(20, SBY)])
    site.correct("amend", "--time", "@08:00", "--state", "SDT")
    with pytest.raises(UserError, match="would not count"):
        site.correct("post", "--time", start, "--end", "@12:00", "--state", "UDT")


def test_a_shutdown_takes_the_platform_of_a_cluster_that_reports_only_by_modules(tmp_path):
    events = [at(time, state, "", "CT", "A") for time, state in ((0, PRD), (20, SBY))]
    site = Site(tmp_path, events, tools={"CT": {"key_group": ["A"]}})
    before = site.report["CT"]["cluster_observed_seconds"]
    site.run("correct", "post", "--tool", "*", *SHUTDOWN[:4], "--state", "NST", "--note", "Holiday")
    assert site.report["CT"]["cluster_observed_seconds"] == before - 4 * 3600


def test_a_later_export_carries_the_undo_of_what_an_earlier_one_brought(fab, tmp_path):
    other = Site(tmp_path / "other")
    fab.run("correct", "post", "--group", "etch", *SHUTDOWN)
    other.load(fab.run("export").stdout)
    posted = hours_down(fab)
    fab.undo(1)
    for _ in range(2):
        other.load(fab.run("export").stdout)
        assert (hours_down(other), other.listed()) == ({}, fab.listed())
    other.run("imports", "undo", 2, "--note", "Too early")
    assert hours_down(other) == posted != {}


def test_replaced_rows_do_not_come_back_beside_a_later_file_that_has_their_replacements(tmp_path):
    site, others = Site(tmp_path), ("T,@01:00,@02:00,Jam", "T,@15:00,@16:00,Pump")
    site.load(stop_list(*others, "T,@10:00,@11:00,Belt"), *STOPS)
    site.load(stop_list(*others, "T,@12:00,@13:00,Belt"), *STOPS, "--replace")
    site.load(stop_list(*others, "T,@12:00,@13:00,Belt", "T,@20:00,@21:00,Fan"), *STOPS)
    with pytest.raises(UserError, match="import 3 came after import 2 and covers the same time"):
        site.run("imports", "undo", 2, "--note", "A mistake")


def test_rows_that_were_voided_after_a_rename_stay_void_when_their_file_comes_again(tmp_path):
    site, rows = Site(tmp_path), sheet("T,@00:00,PRD,", "T,@10:00,UDT,", "T,@12:00,PRD,", "V,@00:00,PRD,")
    site.load(rows)
    site.correct("rename", "--to-tool", "U")
    site.run("correct", "void", "--tool", "U", "--to", "@20:00", "--note", "A trial")
    site.load(rows)
    assert list(site.report) == ["V"]


def test_a_failure_that_is_posted_into_the_unknown_time_of_a_pm_counts(tmp_path):
    site = Site(tmp_path, [at(0, PRD), at(2, UDT), at(3, UNKNOWN), at(20, PRD)])
    site.correct("amend", "--time", "@02:00", "--state", "SDT")
    site.correct("post", "--time", "@05:00", "--state", "PRD")
    site.correct("post", "--time", "@10:00", "--end", "@11:00", "--state", "UDT")
    assert site.report["T"]["failures"] == 1
