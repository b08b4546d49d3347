"""How a sender's pace is learnt, and when its silence means that it has stopped."""

from random import Random

import pytest

from e10agent.e10.states import PRD, SBY, UNKNOWN
from support import senders
from support.senders import Intake, beat, simulate

HOUR = 3600


@pytest.fixture
def intake(monkeypatch):
    return Intake(monkeypatch)


@pytest.mark.parametrize(("every", "times", "limit"), [(0.2, 50, 15), (10, 10, 50), (HOUR, 10, 5 * HOUR)])
def test_a_steady_sender_that_stops_is_unknown_from_its_last_message(intake, every, times, limit):
    beat(intake, every=every, times=times)
    last = intake.seconds
    intake.wait_until(last + limit - 1)
    assert intake.state() is PRD
    intake.send(last + limit + 1, SBY)
    intake.wait_until(last + limit + 2)
    assert intake.spans()[1:] == [(round(last), UNKNOWN), (round(last + limit + 1), SBY)]


def test_the_pace_outlasts_a_restart_and_the_outage_is_no_silence(intake):
    beat(intake)
    intake.wait_until(201)
    intake.restart()
    intake.wait_until(1000)
    intake.link.up(nothing_missed=True)
    intake.wait_until(1040)
    assert intake.state() is PRD
    intake.wait_until(1060)
    assert intake.spans() == [(10, PRD), (200, UNKNOWN)]


def test_a_second_death_of_a_sender_is_noticed_too(intake):
    for _ in range(5):
        beat(intake, times=40)
        intake.wait_until(intake.seconds + 60)
        assert intake.state() is UNKNOWN
        intake.wait_until(intake.seconds + HOUR)


@pytest.mark.parametrize(("fields", "after"), [({}, UNKNOWN), ({"cycles": 1}, SBY)])
def test_a_pace_holds_in_other_states_unless_work_caused_it(intake, fields, after):
    beat(intake, **fields)
    intake.send(205, SBY)
    intake.wait_until(HOUR)
    assert intake.state() is after


def test_the_quiet_modules_of_a_dead_tool_are_unknown_too(intake):
    intake.send(0, PRD, module="A")
    beat(intake)
    intake.wait_until(HOUR)
    assert intake.state("A") is UNKNOWN


def test_stale_after_takes_the_place_of_the_pace(monkeypatch):
    intake = Intake(monkeypatch, has_stale_after=True)
    beat(intake)
    intake.wait_until(HOUR)
    assert intake.state() is PRD


@pytest.mark.parametrize(("every", "count", "own_gap"), [(0.001, 3000, 0.001), (1, 100, 60)])
def test_a_burst_or_a_backlog_is_no_pace(intake, every, count, own_gap):
    for n in range(count):
        intake.send(n * every, PRD, own=(n - count) * own_gap)
    intake.wait_until(HOUR)
    assert intake.spans() == [(round(-count * own_gap), PRD)]


@pytest.mark.parametrize(
    "pattern",
    [
        senders.on_change,
        senders.on_change_twice,
        senders.on_any_change,
        senders.counts_while_producing,
        senders.state_with_each_count,
        senders.heartbeat,
    ],
)
def test_a_living_sender_is_never_unknown(monkeypatch, pattern):
    assert [simulate(monkeypatch, pattern, Random(seed), 3).unknown_seconds() for seed in range(3)] == [0] * 3


def test_pauses_between_lots_are_soon_learnt(monkeypatch):
    intake = simulate(monkeypatch, senders.state_with_each_count_in_lots, Random(1), 10)
    assert intake.unknown_seconds() < 0.01 * intake.seconds


@pytest.mark.parametrize("fields", [{}, {"cycles": 1}])
def test_the_silence_after_a_test_message_is_not_a_regular_pause(intake, fields):
    intake.send(0, PRD)
    intake.wait_until(48 * HOUR)
    beat(intake, **fields)
    intake.wait_until(intake.seconds + 60)
    assert intake.state() is UNKNOWN
