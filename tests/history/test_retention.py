from random import Random

import pytest

from e10agent.e10.states import PRD, SBY, UDT, Cause
from e10agent.errors import UserError
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import entities_of
from e10agent.history.edits.retention import attested_time
from e10agent.history.history import History
from e10agent.journal.importing import import_events
from e10agent.journal.reading import read_events
from e10agent.times import DAY
from support.following import CONFIG, retain
from support.histories import at, between, hour, report
from support.journal import append_events


def test_an_alarm_that_a_quiet_run_cleared_keeps_its_dates(tmp_path):
    random, time, events = Random(1), 0, []
    for mean in [50] * 50 + [5] * 30:
        events += [at(time, PRD), at(time := time + random.expovariate(1 / mean), UDT)]
        time += 1
    events += [at(time + n * 10, (PRD, SBY)[n % 2]) for n in range(900)]
    import_events(tmp_path / "e10.db", events)
    for cutoff in (time + 7000, time + 8000):
        retain(tmp_path / "e10.db", cutoff)
    kept = list(read_events(tmp_path / "e10.db"))
    alarms = report(History(CONFIG, kept))[0]["degradation_alarms"]
    assert len(kept) <= 101
    assert alarms == report(History(CONFIG, events))[0]["degradation_alarms"]
    assert alarms[-1]["cleared_by"] == "recovery"


def test_a_failure_under_way_is_kept_whole_so_that_its_cause_can_still_be_given(tmp_path):
    path = tmp_path / "e10.db"
    import_events(path, [at(0, PRD), at(5, UDT), at(6, UDT, "repair")])
    assert retain(path, 100) == 1
    append_events(path, [at(120, cause=Cause.FACILITIES), at(130, PRD)])
    entity = report(History(CONFIG, read_events(path)))[0]
    assert (entity["failures"], entity["equipment_failures"], entity["repair_seconds"]) == (1, 0, 0)


def test_a_period_that_cuts_summarised_time_is_refused(tmp_path):
    import_events(tmp_path / "e10.db", [at(n, (PRD, SBY)[n % 2]) for n in range(100)])
    retain(tmp_path / "e10.db", 48)
    history = History(CONFIG, read_events(tmp_path / "e10.db"))
    for period in (between(10, 60), between(0, 30)):
        with pytest.raises(UserError, match="summarised T before 2026-01-07"):
            report(history, period)
    assert report(history, between(48, 60))[0]["state_seconds"][PRD] == 6 * 3600


@pytest.mark.parametrize(
    ("imported", "live", "expected"),
    [
        (range(10), [], 9),
        ([], range(10), 9),
        (range(10), [375], 9),
        ([], [*range(10), 375, 376], 9),
        ([], [*range(10), *range(375, 383)], 382),
        ([0, 200], [], 200),
    ],
)
def test_after_a_long_silence_the_clock_is_trusted_only_after_a_week_of_live_events(imported, live, expected):
    days = sorted([*((day * DAY, True) for day in imported), *((day * DAY, False) for day in live)])
    assert attested_time(days, 120 * DAY) == expected * DAY


def test_the_last_event_stays_so_that_no_later_one_is_too_old(tmp_path):
    import_events(tmp_path / "e10.db", [at(0, PRD), at(5, SBY, "no_product"), at(6, SBY, "no_host")])
    assert retain(tmp_path / "e10.db", 9000) == 2
    append_events(tmp_path / "e10.db", [at(7, UDT)])
    timeline = History(CONFIG, read_events(tmp_path / "e10.db")).timeline(("T", ""))
    assert (timeline.status(hour(6)).since, timeline.status(hour(8)).state) == (hour(5), UDT)


def test_a_peer_whose_summary_the_period_cuts_is_not_ranked(tmp_path):
    events = [at(n, (PRD, UDT)[n % 2], tool=tool) for tool in "ABD" for n in range(50, 99)]
    import_events(tmp_path / "e10.db", [*events, *(at(n, (PRD, UDT)[n % 2], tool="OLD") for n in range(99))])
    retain(tmp_path / "e10.db", 48)
    history = History(CONFIG, read_events(tmp_path / "e10.db"))
    ranked = [
        entities_of(Rows.of_period(history, [("A", "")], between(start, 90)))[0]["frpn_ranked"]
        for start in (20, 48)
    ]
    assert ranked == [3, 4]
