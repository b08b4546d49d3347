"""`import --fill`, which adds only the time that is unknown."""

from random import Random

import pytest

from e10agent.e10.events import Kind
from e10agent.e10.states import ENG, PRD, SBY, SDT, UDT
from e10agent.errors import UserError
from e10agent.journal.importing import import_events
from e10agent.times import MINUTE, SECOND, format_time
from support.correcting import Site, sheet
from support.histories import at, figures, hours_in
from support.journal import append_events

INTERVALS = "tool,time,end,state"


def truth(seed):
    random, time = Random(seed), 0
    for number in range(40):
        time += random.randint(1, 3)
        state = (PRD, random.choice((UDT, SBY)))[number % 2]
        yield at(time, state, cycles=random.randint(1, 9))


@pytest.mark.parametrize("offset", [0, SECOND // 4, -SECOND // 4])
@pytest.mark.parametrize("seed", range(4))
def test_filling_an_outage_from_the_mes_gives_the_true_figures(tmp_path, seed, offset):
    """The MES has the same events as the live source, in whole seconds."""
    events = list(truth(seed))
    live = [event._replace(time=event.time + offset, source="s") for event in events]
    lost = at(0, kind=Kind.LOST, key="link")._replace(time=live[14].time + seed % 2 * 600 * SECOND)
    # Contact may return together with a state, or between two states.
    returned = live[25]._replace(time=live[25].time + 60 * SECOND, cycles=None) if seed > 1 else live[25]
    site = Site(tmp_path, [*live[5:15], lost, returned, *live[26:35]])
    if offset:
        with pytest.raises(UserError, match="count something twice"):
            import_events(site.database, events)
    import_events(site.database, events, fill=True)
    got, expected = site.report["T"], figures(events)
    assert (got["failures"], got["cycles"]) == (expected["failures"], expected["cycles"])
    assert hours_in(got)[UDT] == pytest.approx(hours_in(expected)[UDT], abs=1e-3)
    assert got["coverage_ratio"] == pytest.approx(1)
    assert import_events(site.database, events, fill=True).added == 0


def test_filling_cuts_intervals_to_the_gap_and_gives_way_when_contact_returns(tmp_path):
    contact_events = [at(2, kind=Kind.LOST, key="link"), at(6, kind=Kind.REGAINED, key="link")]
    site = Site(tmp_path, [at(0, PRD, source="s"), *contact_events, at(10, SBY, source="s")])
    stops = sheet("T,@01:00,@03:00,SDT", "T,@05:00,@08:00,UDT", head=INTERVALS)
    with pytest.raises(UserError, match="2 rows would contradict"):
        site.load(stops)
    site.load(stops, "--fill", "--between-rows", "SBY")
    expected = {PRD: 6, SBY: 2, UDT: 1, "scheduled_downtime": 1, "unknown": 0}
    assert hours_in(site.report["T"]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("offset", [0, -SECOND // 4])
@pytest.mark.parametrize("is_lost", [False, True])
@pytest.mark.parametrize(
    ("states", "expected"),
    [
        ((PRD, UDT), {SBY: 1, UDT: 4}),
        ((UDT, PRD), {SBY: 1, PRD: 4}),
        ((PRD, UDT, ENG), {SBY: 1, ENG: 4}),
    ],
)
def test_filling_from_a_stored_instant_goes_on_in_the_files_last_state(
    tmp_path, states, expected, is_lost, offset
):
    last = at(1, UDT)._replace(time=at(1, UDT).time + offset)
    lost = at(1, kind=Kind.LOST, key="link")._replace(time=last.time)
    site = Site(tmp_path, [at(0, SBY), last, *[lost] * is_lost])
    filed = [at(0, SBY), *(at(1, state) for state in states), at(5, SBY)]
    import_events(site.database, filed, fill=True)
    got = {state: hours for state, hours in hours_in(site.report["T"]).items() if hours > 1e-3}
    assert (got, site.report["T"]["failures"]) == (pytest.approx(expected, abs=1e-3), 1)
    assert import_events(site.database, filed, fill=True).added == 0


def test_a_running_counter_has_counted_the_gap_already(tmp_path):
    lost = at(1, kind=Kind.LOST, key="link")
    site = Site(tmp_path, [at(0, PRD, cycle_count=100), lost, at(9, PRD, cycle_count=160)])
    rows = sheet("T,@03:00,UDT,20", "T,@05:00,PRD,0")
    with pytest.raises(UserError, match="count something twice"):
        site.load(rows)
    site.load(rows, "--fill")
    assert (site.report["T"]["cycles"], site.report["T"]["failures"]) == (60, 1)


@pytest.mark.parametrize("is_live", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_filling_a_voided_range_does_not_bring_back_the_state_from_before_it(tmp_path, seed, is_live):
    random, right = Random(seed), list(truth(seed))
    first, last = sorted(random.sample(range(1, len(right) - 1), 2))
    wrong = [e._replace(state=ENG) if first <= n <= last else e for n, e in enumerate(right)]
    site = Site(tmp_path, wrong if is_live else ())
    if not is_live:
        import_events(site.database, wrong)
    start, end = right[first].time - MINUTE, right[last].time + MINUTE
    site.correct("void", "--from", format_time(start), "--to", format_time(end))
    import_events(site.database, right, fill=True)
    assert figures(site.events) == figures(right)


def test_a_fill_gives_the_start_of_a_voided_range_the_state_that_the_file_has_then(tmp_path):
    site = Site(tmp_path)
    site.load(sheet("T,@00:00,PRD,", "T,@04:00,SBY,", "T,@07:00,ENG,", "T,@12:00,ENG,"))
    site.correct("void", "--from", "@05:00", "--to", "@13:00")
    site.load(sheet("T,@03:00,SDT,", "T,@06:00,PRD,", "T,@12:00,PRD,"), "--fill")
    assert hours_in(site.report["T"]) == {PRD: 10, SBY: 1, SDT: 1}


def test_a_fill_keeps_live_events_that_came_into_a_range_after_it_was_voided(tmp_path):
    site = Site(tmp_path, [at(0, PRD, source="link"), at(2, UDT, source="link")])
    site.correct("void", "--from", "@01:00", "--to", "@20:00")
    append_events(site.database, [at(5, SBY, source="link"), at(22, PRD, source="link")])
    site.load(sheet("T,@08:00,UDT,", "T,@09:00,PRD,"), "--fill")
    assert site.report["T"]["failures"] == 0
