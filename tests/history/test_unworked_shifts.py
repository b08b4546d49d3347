"""Time outside a tool's worked shifts. Hour 0 is midnight at the start of a Monday."""

import json
from random import Random

import pytest
from pydantic import ValidationError

from e10agent.config.model import Config
from e10agent.e10.events import Event, Kind
from e10agent.e10.ledger import Period
from e10agent.e10.states import NST, PRD, SBY, SDT, UDT
from e10agent.figures.status import tool_state
from e10agent.history.history import History
from e10agent.times import parse_time
from support.following import Site, metrics
from support.histories import (
    assert_close,
    at,
    between,
    figures,
    history_of,
    hour,
    hours_in,
    random_events,
    report,
)
from support.pages import recorded
from support.processes import cli

SHIFTS = {"early": "06:00", "late": "14:00", "night": "22:00"}
DAYS = {"shifts": SHIFTS, "worked_shifts": ["early", "late"]}
EVERYTHING = DAYS | {"unworked_states": ["standby", "productive", "unknown"]}


def test_standby_outside_the_worked_shifts_is_non_scheduled_with_no_event_to_say_so():
    events = [at(6, PRD), at(20, SBY)]
    day = figures(events, between(6, 54), DAYS)
    assert hours_in(day) == {"productive": 14, "standby": 18, "non_scheduled": 16}
    assert day["operational_utilization_ratio"] == 14 / 32
    assert history_of(events, DAYS).timeline(("T", "")).status(hour(47)) == (NST, "unworked_shift", hour(46))


def test_work_and_downtime_count_in_any_shift():
    events = [at(6, PRD), at(23, UDT), at(25, SDT), at(26, SBY)]
    assert hours_in(figures(events, between(6, 31), DAYS)) == {
        "productive": 17,
        "unscheduled_downtime": 2,
        "scheduled_downtime": 1,
        "non_scheduled": 4,
        "standby": 1,
    }


def test_a_list_of_stops_has_no_production_at_weekends():
    weekdays = {"shifts": {"day": {"start": "08:00", "end": "16:00", "days": "mon-fri"}}}
    config = weekdays | {"worked_shifts": "all", "unworked_states": "PRD"}
    stops = [at(time, UDT, end=hour(time + 1), between=PRD) for time in (10, 130)]
    week = figures([at(0, PRD), *stops], between(0, 168), config)
    assert hours_in(week) == {"productive": 39, "unscheduled_downtime": 2, "non_scheduled": 127}
    assert week["mtbf_productive_seconds"] == 19.5 * 3600


@pytest.mark.parametrize(("state", "night"), [(SBY, "non_scheduled"), (UDT, "unknown")])
def test_a_tool_that_is_switched_off_is_unworked_unless_it_was_down(state, night):
    events = [at(20, state), at(22, kind=Kind.LOST, key="link")]
    assert hours_in(figures(events, between(22, 30), EVERYTHING)) == {night: 8}
    assert hours_in(figures(events, between(22, 30), DAYS)) == {"unknown": 8}
    assert hours_in(figures(events, between(0, 6), EVERYTHING)) == {"unknown": 6}


@pytest.mark.parametrize(("saturday", "night"), [("2026-03-28", 7), ("2026-10-24", 9)])
def test_an_unworked_night_follows_the_clocks(saturday, night):
    start = parse_time(f"{saturday}T12:00Z", None)
    period = Period(start, start + hour(24) - hour(0))
    found = figures([Event("T", "", start, SBY)], period, DAYS | {"timezone": "Europe/Berlin"})
    assert hours_in(found) == {"standby": 24 - night, "non_scheduled": night}


@pytest.mark.parametrize("platform", [[], [at(6, SBY)]])
def test_a_cluster_is_unworked_only_while_every_part_is(platform):
    events = [*platform, at(6, PRD, module="A"), at(6, SBY, module="B"), at(24, SBY, module="A")]
    history = history_of(events, DAYS | {"tools": {"T": {"flows": {"f": ["A", "B"]}}}})
    cluster = report(history, between(6, 54))[0]
    assert cluster["cluster_productive_seconds"] == 18 * 3600
    assert cluster["cluster_observed_seconds"] == cluster["cluster_flow_operations_seconds"] == 34 * 3600
    assert [tool_state(history, "T", hour(time)) for time in (23, 25, 31, 71)] == [PRD, NST, SBY, NST]


@pytest.mark.parametrize("seed", range(3))
def test_a_timetable_changes_no_count_and_earlier_questions_change_no_answer(seed):
    events, random = random_events(seed, 300, ties=True), Random(seed)
    plain, whole = (figures(events, between(0, 400), config) for config in ({}, EVERYTHING))
    for name in ("failures", "productive_failures", "downtime_events", "repair_seconds", "mtol_seconds"):
        assert whole[name] == plain[name]
    assert whole["state_seconds"]["productive"] < plain["state_seconds"]["productive"]
    history = history_of([], EVERYTHING)
    for event in events:
        history.fleet.extend([event])
        history.timeline(("T", "")).totals(event.time + hour(random.randrange(40)) - hour(0))
    assert_close(report(history, between(0, 400))[0], whole)


def test_the_past_follows_a_changed_config(tmp_path):
    events, changed = [at(6, PRD), at(20, SBY)], Config.model_validate(DAYS)
    with Site(tmp_path / "e10.db", Config()) as site:
        site.receive(events, 60)
        site.save()
        site.restart(changed)
        assert metrics(site.history, 60) == metrics(History(changed, events), 60)
        site.history.reconfigure(Config())
        site.receive([], 60)
        assert metrics(site.history, 60) == metrics(History(Config(), events), 60)


def test_the_nearest_setting_wins():
    tools = {"A": {"group": "g"}, "B": {"group": "g", "worked_shifts": "always"}}
    config = DAYS | {"groups": {"g": {"worked_shifts": "Night"}}, "tools": tools}
    entities = report(history_of([at(0, SBY, tool=name) for name in "ABC"], config), between(0, 24))
    assert [hours_in(entity)["standby"] for entity in entities] == [8, 24, 16]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"worked_shifts": "early"}, "has no `shifts`"),
        ({"shifts": SHIFTS, "tools": {"T": {"worked_shifts": ["erly"]}}}, "did you mean 'early'"),
        ({"shifts": SHIFTS, "worked_shifts": []}, "at least 1"),
        (DAYS | {"unworked_states": "UDT"}, "must be standby, productive or unknown"),
    ],
)
def test_a_bad_setting_is_refused_with_the_reason(config, message):
    with pytest.raises(ValidationError, match=message):
        Config.model_validate(config)


@pytest.mark.parametrize("earlier", [[], [at(0, NST, "installation", module="B")]])
def test_a_module_that_first_reports_in_an_unworked_shift_is_an_alternative(earlier):
    events = [*earlier, at(1, SBY, module="B"), at(2, UDT, module="A"), at(3, SBY, module="A")]
    cluster = figures(events, between(1, 6), DAYS | {"tools": {"T": {"flows": {"f": [["A", "B"]]}}}})
    assert (cluster["cluster_failures"], cluster["cluster_observed_seconds"]) == (0, 3600)


def test_the_readers_time_zone_moves_no_shift(tmp_path):
    config = recorded(tmp_path, [at(0, SBY), at(48, PRD)], DAYS)
    flags = ("--timezone", "Asia/Tokyo", "--from", "2026-01-05 09:00", "--to", "2026-01-05 17:00")
    data = json.loads(cli("report", "--config", config, *flags, "--by", "shift", "--format", "json").stdout)
    assert hours_in(data["entities"][0]) == {"non_scheduled": 6, "standby": 2}
    assert [(one["shift"], one["from"][11:16]) for one in data["periods"]] == [
        *(("night", "00:00"), ("early", "06:00"))
    ]
