from itertools import pairwise

from e10agent.e10.events import Event
from e10agent.e10.fleet import Fleet
from e10agent.e10.ledger import Period
from e10agent.e10.states import parse_state
from e10agent.plans.stops import read_record
from e10agent.times import HOUR

PM = "SDT/preventive_maintenance"


def record(*states, start=0, end=1000, heard=1000):
    """Gives the runs after stops, and the whole stops as (is a failure, hours down, hours of PM work)."""
    fleet = Fleet()
    fleet.extend(Event("T", "", int(hour * HOUR), *parse_state(state)) for hour, state in states)
    fleet.extend([Event("T", "", heard * HOUR, cycles=0)])
    found = read_record(fleet.timelines["T", ""], Period(start * HOUR, end * HOUR))
    stops = [(s.is_failure, s.downtime / HOUR, s.pm_work / HOUR) for s in found.stops if s.is_whole]
    lives = [
        (run.length / HOUR, bool(run.ended_by and run.ended_by.is_failure))
        for before, run in pairwise(found.runs)
        if before.ended_by and run.length
    ]
    return lives, stops


def test_a_run_lasts_from_one_stop_to_the_next_or_to_the_end():
    lives, stops = record(
        (0, "PRD"), (5, PM), (9, "PRD"), (50, "UDT"), (58, "SBY"), (90, PM), (92, "PRD"), end=100
    )
    assert lives == [(41, True), (32, False), (8, False)]
    assert stops == [(False, 4, 4), (True, 8, 0), (False, 2, 2)]


def test_set_up_and_tests_belong_to_the_stop_that_they_touch():
    around_pm = (20, "SDT/setup"), (21, PM), (25, "SDT/production_test"), (27, "PRD")
    lives, stops = record(
        (0, "PRD"), (1, "UDT"), (2, PM), (3, "PRD"), *around_pm, (30, "SDT/setup"), (31, "PRD")
    )
    assert stops == [(True, 2, 1), (False, 7, 4)] and lives == [(17, False), (973, False)]


def test_a_fault_found_during_a_pm_lengthens_the_pm():
    assert record((0, "PRD"), (1, PM), (2, "UDT"), (5, "PRD")) == ([(995, False)], [(False, 4, 1)])


def test_a_failure_of_no_length_ends_a_life():
    assert record((0, PM), (1, "PRD"), (11, "UDT"), (11, "PRD/rework"))[0] == [(10, True), (989, False)]


def test_a_facilities_failure_neither_ends_a_life_nor_renews_the_tool():
    assert record((0, PM), (1, "PRD"), (5, "UDT/facilities"), (6, "PRD"), (11, "UDT"))[0] == [(10, True)]


def test_a_tool_does_not_age_while_non_scheduled_or_in_a_short_gap():
    states = (0, PM), (1, "PRD"), (2, "NST"), (50, "PRD"), (51, "unknown"), (51.5, "PRD"), (52.5, "UDT")
    assert record(*states)[0] == [(3, True)]


def test_after_a_long_gap_the_age_is_unknown():
    lives, _ = record(
        (0, PM), (1, "PRD"), (11, "unknown"), (99, "PRD"), (100, "UDT"), (101, "PRD"), (106, "UDT")
    )
    assert lives == [(10, False), (5, True)]


def test_a_stop_cut_by_the_period_gives_no_duration():
    assert record((0, "PRD"), (1, PM), (5, "PRD"), (9, "UDT"), (20, "PRD"), start=2, end=10) == (
        [(4, True)],
        [],
    )


def test_a_life_is_not_followed_past_the_tools_last_event():
    assert record((0, PM), (1, "PRD"), heard=11)[0] == [(10, False)]
