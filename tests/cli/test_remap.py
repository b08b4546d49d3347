"""Mapping stored states again, after the profile has been corrected."""

import pytest

from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.errors import UserError
from support import secs_logs
from support.correcting import Site, sheet
from support.files import report
from support.histories import at, hours_in

LOG = sheet(
    *("T,@00:00,RUN,,5", "T,@02:00,PM,,5", "T,@03:00,RUN,,", "T,@06:00,PM,setup,", "T,@08:00,RUN,,"),
    *("T,@09:00,IDLE,,", "T,@10:00,IDLE,,7", "T,@12:00,RUN,,"),
    head="tool,time,state,substate,cycles",
)
RIGHT = {"RUN": "PRD", "PM": "SDT/preventive_maintenance", "IDLE": "SBY"}


def states(mapping):
    return {"profiles": {"p": {"states": mapping}}}


def imported(folder, mapping):
    site = Site(folder, **states(mapping))
    site.load(LOG, "--profile", "p")
    return site


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (RIGHT | {"PM": "UDT/repair"}, RIGHT),
        (RIGHT | {"IDLE": "ignore"}, RIGHT),
        (RIGHT, RIGHT | {"IDLE": "ignore", "PM": "ignore"}),
    ],
)
def test_a_remap_gives_what_the_corrected_profile_would_have_given(tmp_path, first, second):
    site, expected = imported(tmp_path, first), imported(tmp_path / "right", second)
    before, moved = site.report, Site(tmp_path / "moved", **states(second))
    moved.load(site.run("export").stdout)
    site.configure(**states(second))
    assert site.report == before != expected.report
    number = site.correct("remap")
    moved.correct("remap")
    assert site.events == moved.events == expected.events
    assert "Nothing changes" in site.run("correct", "remap", "--tool", "T", "--note", "again").stdout
    assert "Added 0 events" in site.load(LOG, "--profile", "p")
    site.undo(number)
    assert site.report == before


def test_a_remap_changes_only_its_range_and_a_voided_event_stays_void(tmp_path):
    site = imported(tmp_path, RIGHT | {"PM": "UDT"})
    site.correct("void", "--time", "@02:00")
    site.configure(**states(RIGHT | {"IDLE": "ENG"}))
    site.correct("remap", "--from", "@01:00", "--to", "@09:00")
    assert hours_in(site.report["T"]) == {PRD: 7, SDT: 2, SBY: 3}


def test_a_remap_refuses_an_unmapped_value_and_a_missing_profile(tmp_path):
    site = imported(tmp_path, RIGHT)
    site.configure(**states({"RUN": "PRD", "IDLE": "SBY"}))
    with pytest.raises(UserError, match=r"does not map 'PM' \(profile p\)"):
        site.correct("remap")
    site.configure(profiles={"q": {"states": RIGHT | {"PM": "UDT"}}})
    with pytest.raises(UserError, match="profile 'p', which is no longer in the config"):
        site.correct("remap")
    site.correct("remap", "--profile", "q")
    assert hours_in(site.report["T"])[UDT] == 3


def test_a_name_stored_with_padding_is_merged_by_its_printed_form(tmp_path):
    site = Site(tmp_path, [at(0, PRD, tool="T\0\0"), at(4, UDT)])
    site.correct("rename", "--to-tool", "T", tool=r"T\x00\x00")
    assert site.report == report("-", stdin=sheet("T,@00:00,PRD,", "T,@04:00,UDT,"))


def test_a_secs_events_fixed_state_and_an_ignored_value_are_remapped(tmp_path):
    def config(fixed, idle):
        events = {"100": {}, "200": {"state": fixed}}
        return {"profiles": {"p": secs_logs.LOG_PROFILE | {"events": events, "states": {"IDLE": idle}}}}

    states = (("00:00:00", "PRD"), ("02:00:00", "IDLE"), ("03:00:00", "fixed"), ("07:00:00", "PRD"))
    reports = [secs_logs.report(*state) for state in states]
    reports[2] = reports[2].replace("<U4 100>", "<U4 200>")
    site, flags = Site(tmp_path, **config("UDT", "ignore")), ("--profile", "p", "--tool", "T")
    with pytest.raises(UserError, match="2099-01-05T00:00:00Z is over a year"):
        site.load(reports[0].replace("2026", "2099"), *flags)
    site.load("".join(reports), *flags)
    assert hours_in(site.report["T"]) == {PRD: 3, UDT: 4}
    site.configure(**config("SDT", "SBY"))
    site.correct("remap")
    assert hours_in(site.report["T"]) == {PRD: 2, SBY: 1, SDT: 4}


@pytest.mark.parametrize(
    "rules",
    [
        {"alarms": {"9": "SDT/setup"}},
        {"alarms": {"9": "ignore"}},
        {"alarms": {}, "alarm_categories": {2: "SBY"}},
    ],
)
def test_an_alarms_rule_is_remapped_and_back(tmp_path, rules):
    log = secs_logs.report("00:00:00", "PRD") + secs_logs.alarm("02:00:00", True)
    log += secs_logs.alarm("03:00:00", False) + secs_logs.report("07:00:00", "PRD")
    first, second = ({"profiles": {"p": secs_logs.LOG_PROFILE | own}} for own in ({}, rules))
    site, expected = Site(tmp_path, **first), Site(tmp_path / "right", **second)
    for one in (site, expected):
        one.load(log, "--profile", "p", "--tool", "T")
    before = site.report
    site.configure(**second)
    site.correct("remap")
    assert site.report == expected.report != before
    moved = Site(tmp_path / "moved", **first)
    moved.load(site.run("export").stdout)
    moved.correct("remap")
    assert moved.report == before


def test_a_row_state_is_remapped_and_the_time_between_rows_is_replaced(tmp_path):
    stops = sheet("T,@01:00,@02:00,", "T,@05:00,@07:00,setup", head="tool,time,end,substate")

    def config(rows, between):
        return {"profiles": {"p": {"row_state": rows, "between_rows": between}}}

    site = Site(tmp_path, **config("UDT", "SBY"))
    site.load(stops, "--profile", "p")
    site.configure(**config("SDT/preventive_maintenance", "SBY"))
    site.correct("remap")
    assert [event.substate for event in site.events] == ["preventive_maintenance", "setup"]
    assert hours_in(site.report["T"]) == {SDT: 3, SBY: 3}
    site.configure(**config("SDT/preventive_maintenance", "PRD"))
    site.load(stops, "--profile", "p", "--replace")
    assert hours_in(site.report["T"]) == {SDT: 3, PRD: 3}
