import json
from itertools import islice, pairwise

import pytest
from click.testing import CliRunner

from e10agent import clock
from e10agent.cli.report import command
from e10agent.config.model import Config, load_config
from e10agent.e10.ledger import Period
from e10agent.e10.states import PRD, UDT
from e10agent.errors import UserError
from e10agent.history.periods import asked, split
from e10agent.history.recorded import asked_by_flags, period_within
from e10agent.outputs.document.formats import local_time
from e10agent.times import HOUR, parse_time
from support.histories import at, between, history_of, hour
from support.pages import failing, recorded, served

SHIFTS = {"shifts": {"Day": "06:00", "Night": "18:00"}}
BERLIN = SHIFTS | {"timezone": "Europe/Berlin"}
WEEKDAYS = {"shifts": {"early": {"start": "06:00", "end": "14:00", "days": "mon-fri"}}}


def calendar_of(config):
    return Config.model_validate(config).calendar


def edges(now, name=None, start=None, end=None, config=BERLIN):
    calendar = calendar_of(config)
    present = parse_time(now, calendar.zone)
    period = asked(calendar, present, name, start, end).until(present, 0, calendar.zone)
    return " to ".join(local_time(edge, calendar.zone, "%m-%d %H:%M") for edge in period[:2])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("today", "01-07 00:00 to 01-07 03:30"),
        ("Yesterday", "01-06 00:00 to 01-07 00:00"),
        ("this week", "01-05 00:00 to 01-07 03:30"),
        ("last-week", "12-29 00:00 to 01-05 00:00"),
        ("last_month", "12-01 00:00 to 01-01 00:00"),
        ("last-quarter", "10-01 00:00 to 01-01 00:00"),
        *((name, "01-06 15:30 to 01-07 03:30") for name in ("-12h", "12h", "last 12 hours", "now-12h")),
        *((name, "01-06 18:00 to 01-07 03:30") for name in ("this-shift", "night", "this night shift")),
        *((name, "01-06 06:00 to 01-06 18:00") for name in ("last-shift", "day", "previous shift")),
        ("last-night", "01-05 18:00 to 01-06 06:00"),
        ("2025-Q3", "07-01 00:00 to 10-01 00:00"),
        ("2026-01", "01-01 00:00 to 01-07 03:30"),
        ("2025-02-28", "02-28 00:00 to 03-01 00:00"),
    ],
)
def test_a_name_gives_its_period_cut_at_the_present(name, expected):
    assert edges("2026-01-07 03:30", name) == expected


def test_as_a_time_a_name_is_its_periods_start():
    now = "2026-01-07 03:30"
    assert edges(now, start="yesterday", end="today") == edges(now, "yesterday")
    assert edges(now, start="yesterday", end="yesterday") == edges(now, "yesterday")
    assert edges(now, start="-2d", end="-1h") == "01-05 03:30 to 01-07 02:30"
    assert edges(now, start="last-shift", end="now") == "01-06 06:00 to 01-07 03:30"


def test_the_work_week_may_start_on_any_day_and_at_any_time():
    config = {"week_start": "Sunday 18:00"}
    assert edges("2026-01-11 17:59", "last-week", config=config) == "12-28 18:00 to 01-04 18:00"
    assert edges("2026-01-11 18:00", "last-week", config=config) == "01-04 18:00 to 01-11 18:00"
    parts = split(between(0, 400), "week", calendar_of(config))
    assert [part.start for part in parts] == [hour(0), hour(162), hour(330)]


@pytest.mark.parametrize(
    ("shifts", "day", "hours"),
    [
        (SHIFTS["shifts"], "2026-03-28", [6, 12, 11, 12]),
        (SHIFTS["shifts"], "2026-10-24", [6, 12, 13, 12]),
        # The clocks skip 02:30 in March, and repeat it in October.
        ({"a": "02:30", "b": "14:30"}, "2026-03-28", [2.5, 12, 11.5, 11.5]),
        ({"a": "02:30", "b": "14:30"}, "2026-10-24", [2.5, 12, 12, 13]),
    ],
)
def test_shifts_keep_to_the_local_clock(shifts, day, hours):
    calendar = calendar_of(BERLIN | {"shifts": shifts})
    start = parse_time(day, calendar.zone)
    parts = split(Period(start, start + 60 * HOUR), "shift", calendar)
    assert [(part.end - part.start) / HOUR for part in parts[:4]] == hours


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
def test_a_year_of_shifts_and_breaks_leaves_no_gap(zone):
    shifts = {"a": "23:30-02:15", "b": "02:15-02:45", "c": {"start": "09:00", "end": "17:00", "days": "sat"}}
    turns = list(islice(calendar_of({"timezone": zone, "shifts": shifts}).turns(hour(0)), 1300))
    assert all(one.start < one.end == following.start for one, following in pairwise(turns))


def test_there_is_no_current_shift_between_two_shifts():
    assert edges("2026-01-11 12:00", "last-shift", config=WEEKDAYS) == "01-09 06:00 to 01-09 14:00"
    with pytest.raises(UserError, match="no such shift is under way; the latest is last-shift"):
        edges("2026-01-11 12:00", "this-shift", config=WEEKDAYS)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"name": "yesteday"}, "did you mean 'yesterday'"),
        ({"start": "last-weak"}, "did you mean 'last-week'"),
        ({"name": "last-shift", "config": {}}, "no `shifts`"),
        ({"name": "2026-02-30"}, "no such date"),
        ({"name": "2027"}, "in the future"),
        ({"name": "today", "end": "now"}, "either"),
    ],
)
def test_a_bad_name_is_refused_with_the_reason(given, message):
    with pytest.raises(UserError, match=message):
        edges("2026-01-07 03:30", **given)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shifts:\n  a: 06:00-15:00\n  b: 14:00", ":3: shifts.b: on Monday it starts before 'a' has ended"),
        ("shifts:\n  a: 06:00\n  b: 06:00", "starts before 'a' has ended"),
        ("shifts:\n  a: 6 am", "shifts.a.start: '6 am' is not a time of day"),
        ("shifts:\n  week: 06:00", "means something else"),
        ("shifts:\n  a: {start: 06:00, days: [mon-fry]}", "did you mean 'friday'"),
        ("week_start: sundae", "week_start: 'sundae' is not a day"),
    ],
)
def test_a_bad_calendar_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "e10.yaml").write_text(text)
    with pytest.raises(UserError, match=message):
        load_config(tmp_path / "e10.yaml")


@pytest.mark.parametrize(
    "flags",
    [
        ("--period", "this-shift"),
        ("--from", "this-shift"),
        ("--from", "2026-01-05T06:00", "--to", "2026-01-05T18:00"),
    ],
)
def test_a_shift_in_progress_counts_only_the_time_that_has_passed(tmp_path, monkeypatch, flags):
    config = recorded(tmp_path, [at(0, PRD, module="A"), at(7, UDT, module="A"), at(0, PRD)], SHIFTS)
    monkeypatch.setattr(clock, "now", lambda: hour(9))
    result = CliRunner().invoke(
        command, ["--config", str(config), "--tool", "T/A", "--format", "json", *flags]
    )
    (entity,) = json.loads(result.stdout)["entities"]
    assert (entity["module"], entity["state_seconds"]["unscheduled_downtime"]) == ("A", 7200)


def test_input_that_ends_soon_is_cut_at_the_present_and_a_simulation_is_not(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: hour(9))

    def period_of(gaps, start=None):
        history = history_of(failing(gaps))
        return period_within(history, asked_by_flags(history.config, None, start, None))

    assert period_of([20]) == between(0, 9, True)
    assert period_of([2000]) == between(0, 2001, True)
    assert period_of([2000], "-2h") == between(7, 9, True)


async def test_every_route_and_page_takes_the_period(tmp_path):
    async def get(route):
        return await (await client.get(f"{route}&period=2026-01-06")).text()

    events = [*failing([10], reason="leak", module="A"), *failing([10], reason="arc", start=20, module="A")]
    async with served(tmp_path, [*events, at(60, UDT, module="A")], SHIFTS) as client:
        for route in ("/api/v1/failures?tool=T/A", "/api/v1/events?tool=T/A", "/tool?name=T/A"):
            assert [word in await get(route) for word in ("leak", "arc")] == [False, True], route
        (status,) = json.loads(await get("/api/v1/status?tool=T/A"))["entities"]
        parts = json.loads(await get("/api/v1/report?by=shift"))["periods"]
        page = await (await client.get("/?from=2026-01-05T18:00&to=2026-01-06T06:00")).text()
    assert (status["failures"], status["state"]) == (1, UDT)
    shifts = [(part["shift"], part["entities"][0]["failures"]) for part in parts]
    assert shifts == [("Night", 0), ("Day", 1), ("Night", 0)]
    assert "Shift Night: Mon 2026-01-05 18:00 to Tue 2026-01-06 06:00" in page
    assert "0 failures" in page
