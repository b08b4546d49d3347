"""How a sender's wrong clock is noticed and corrected."""

from random import Random

import pytest

from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from e10agent.e10.totals import CYCLES
from support.senders import Intake, beat, moment

HOUR = 3600


@pytest.fixture
def intake(monkeypatch):
    return Intake(monkeypatch)


@pytest.mark.parametrize("behind", [8 * HOUR, 3.5 * HOUR, 437, 30 * 24 * HOUR + 11])
def test_a_clock_that_is_behind_is_corrected_from_its_first_event(intake, behind):
    for time, state in ((0, PRD), (100, UDT), (130, PRD)):
        intake.send(time, state, own=time - behind, cycles=1, id=str(time))
    intake.wait_until(200)
    assert intake.spans() == [(0, PRD), (100, UDT), (130, PRD)]
    assert intake.timeline().totals(moment(200))[CYCLES] == 3
    assert intake.inner.offsets == {"T": -behind * 10**6}


@pytest.mark.parametrize("before", [7 * HOUR, -2 * HOUR])
def test_the_hour_that_comes_twice_is_counted_twice(intake, before):
    for time in range(0, 2 * HOUR, 600):
        state = UDT if time == HOUR + 1200 else PRD
        intake.send(time, state, own=time - before - HOUR * (time >= HOUR), cycles=1)
    assert intake.spans() == [(0, PRD), (HOUR + 1200, UDT), (HOUR + 1800, PRD)]
    assert intake.timeline().totals(moment(2 * HOUR))[CYCLES] == 12


def test_a_clock_that_is_set_back_rewrites_nothing(intake):
    sent = [(0, PRD), (4000, SBY), (4002, PRD), (4004, UDT)]
    for time, state in sent:
        intake.send(time, state, own=time - HOUR * bool(time))
    intake.wait_until(4010)
    assert intake.spans() == sent


def test_a_small_step_back_does_not_put_a_failure_before_the_last_state(intake):
    intake.send(100, PRD)
    for time, state in ((110, SBY), (115, PRD), (125, UDT)):
        intake.send(time, state, own=time - 60)
    intake.wait_until(130)
    assert intake.spans() == [(100, PRD), (110, SBY), (115, PRD), (125, UDT)]


def test_a_wrong_clocks_late_events_and_repeats_are_moved_too_also_after_a_restart(intake):
    for time in (0, 100):
        intake.send(time, PRD, own=time - HOUR, cycles=1)
    intake.wait_until(101)
    intake.restart()
    for own, state, cycles in ((0, PRD, 1), (100, PRD, 1), (300, UDT, None), (400, SBY, None)):
        intake.send(1000, state, own=own - HOUR, cycles=cycles)
    intake.link.up(nothing_missed=True)
    assert intake.spans() == [(0, PRD), (300, UDT), (400, SBY)]
    assert intake.timeline().totals(moment(1000))[CYCLES] == 2


def test_a_clock_that_is_put_right_is_trusted_at_once(intake):
    for time in (0, 100):
        intake.send(time, PRD, own=time - HOUR)
    beat(intake, SBY, times=3)
    intake.send(2 * HOUR, UDT, own=200)
    assert intake.spans() == [(0, PRD), (110, SBY), (200, UDT)]


def test_the_backlog_of_a_clock_that_is_ahead_keeps_its_lengths(intake):
    intake.send(0, PRD, own=8 * HOUR)
    intake.wait_until(1000)
    intake.link.submit([intake.event(state, 8 * HOUR + own) for own, state in ((100, UDT), (1000, PRD))])
    intake.wait_until(1001)
    assert intake.spans() == [(0, PRD), (100, UDT), (1000, PRD)]


@pytest.mark.parametrize("every", [0.01, 1, 10])
@pytest.mark.parametrize("seed", range(10))
def test_a_store_and_forward_backlog_keeps_its_own_times(intake, every, seed):
    random, own = Random(seed), -10 * HOUR
    for n in range(200):
        intake.send(n * every, (PRD, UDT)[n % 2], own=(own := own + random.expovariate(1 / 60)))
    assert not any(event.stamp for event in intake.journal)


@pytest.mark.parametrize("is_retained", [True, False])
def test_a_state_that_a_wrong_clock_dated_before_a_restart_keeps_its_length(intake, is_retained):
    if is_retained:
        intake.restart()
    intake.send(10, UDT, own=-8 * HOUR)
    intake.wait_until(11)
    if not is_retained:
        intake.restart()
    intake.link.up(nothing_missed=True)
    for time, state in ((100, PRD), (200, SBY)):
        intake.send(time, state, own=time - 8 * HOUR)
    intake.wait_until(300)
    assert intake.spans() == [(-8 * HOUR, UDT), (100 - 8 * HOUR, UNKNOWN), (100, PRD), (200, SBY)]


def test_a_clock_that_was_right_before_a_restart_leaves_no_gap_when_it_goes_back(intake):
    intake.send(0, PRD)
    intake.wait_until(1)
    intake.restart()
    intake.link.up(nothing_missed=True)
    for time, state in ((2 * HOUR, UDT), (2 * HOUR + 100, SBY)):
        intake.send(time, state, own=time - HOUR)
    intake.wait_until(3 * HOUR)
    assert intake.spans() == [(0, PRD), (2 * HOUR, UDT), (2 * HOUR + 100, SBY)]


def test_a_backlog_between_the_first_events_of_a_wrong_clock_moves_with_them(intake):
    intake.send(0, PRD, own=-8 * HOUR)
    intake.link.down("the connection was cut")
    intake.send(90, UDT, own=50 - 8 * HOUR)
    intake.link.up(nothing_missed=True)
    intake.send(100, PRD, own=100 - 8 * HOUR)
    intake.wait_until(200)
    assert intake.spans() == [(0, PRD), (50, UDT), (100, PRD)]


def test_repeats_from_both_sides_of_a_step_back_count_once(intake):
    sent = [(time, time - HOUR * (time > 10)) for time in (0, 10, 20, 30, 40)]
    for time, own in [*sent, *((100, own) for _, own in sent)]:
        intake.send(time, PRD, own=own, cycles=1)
    assert intake.spans() == [(0, PRD)]
    assert intake.timeline().totals(moment(200))[CYCLES] == 5
