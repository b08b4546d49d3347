"""The timeline of a tool whose clock is set, in logs and in the translator alone."""

import random
from datetime import UTC, datetime

import pytest

from e10agent.e10.fleet import Fleet
from e10agent.mapping.gem.clock.tool_clock import Arrival, ClockInDoubt
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.reports import REPORT
from e10agent.mapping.gem.translator import Translator
from e10agent.protocols.secs.message import Message
from e10agent.sources.live_notices import LiveNotices
from e10agent.times import HOUR, MINUTE, SECOND
from support.secs_logs import read
from support.secs_sources import Journal, Outcome, config_of

STATE = {"fields": {"time": "1", "state": "2"}, "events": {"100": {}}}
KNOWN_REPORT = {"reports": {"7": ["1", "2"]}}
MIDNIGHT = int(datetime(2026, 1, 5, tzinfo=UTC).timestamp()) * SECOND


def digits(time):
    return f"{datetime.fromtimestamp(time / SECOND, UTC):%Y%m%d%H%M%S}"


def logged(hour, message):
    return f"{datetime.fromtimestamp(MIDNIGHT / SECOND + hour * 3600, UTC):%Y-%m-%d %H:%M:%S} {message}\n.\n"


def event(hour, own, state):
    values = f'<L <A "{digits(MIDNIGHT + own * HOUR)}"> <A "{state}">>'
    return logged(hour, f"S6F11 W\n<L <U4 1> <U4 100> <L <L <U4 7> {values}>>>")


def set_clock(hour, own, answered=None):
    request = logged(hour, f'S2F31 W\n<A "{digits(MIDNIGHT + own * HOUR)}">')
    return request + logged(answered or hour, "S2F32\n<B 0x00>")


def hours_down(events):
    fleet = Fleet()
    fleet.extend(events)
    timeline = fleet.timelines["T1", ""]
    steps = range(timeline.last_time - 24 * HOUR + MINUTE // 2, timeline.last_time, MINUTE)
    return sum(timeline.state_at(time) == "unscheduled_downtime" for time in steps) / 60


def read_log(*texts):
    notes = []
    events, bad = read(
        dict(zip(("host.log", "next.log"), texts, strict=False)), STATE | KNOWN_REPORT, note=notes.append
    )
    assert not bad
    return events, notes


@pytest.mark.parametrize("shows_s2f31", [False, True])
@pytest.mark.parametrize(("error", "set_to"), [(0, -2.9), (0, -5), (2.9, 0), (0, 2), (-2, 0)])
def test_a_repair_keeps_its_length_across_a_step_in_a_log(error, set_to, shows_s2f31):
    text = event(8, 8 + error, "PRD") + event(9, 9 + error, "UDT") + set_clock(10, 10 + set_to) * shows_s2f31
    events, [note] = read_log(text + event(12, 12 + set_to, "PRD") + event(13, 13 + set_to, "SBY"))
    assert (hours_down(events), Outcome(events).state, Outcome(events).failures) == (3, "standby", 1)
    assert note.startswith("host.log: the tool's clock was set")


@pytest.mark.parametrize(("own", "order"), [(6, 1), (11, -1)])
def test_a_repair_keeps_its_length_across_a_step_and_two_files(own, order):
    files = [event(9, 9, "UDT") + event(10, own - 1, "UDT"), event(12, own + 1, "PRD")]
    assert hours_down(read_log(*files[::order])[0]) == 3


def test_a_repair_keeps_its_length_when_the_log_uses_the_tools_clock():
    events, _ = read_log(event(9, 9, "UDT") + set_clock(10, 5, answered=5) + event(7, 7, "PRD"))
    assert hours_down(events) == 3


@pytest.mark.parametrize("sign", ["S1F13 W\n<L>", "S6F23 W\n<U1 0>"])
def test_a_backlog_in_a_log_is_not_taken_for_a_step(sign):
    events, notes = read_log(
        event(8, 8, "PRD") + logged(13, sign) + event(13, 9, "UDT") + event(13, 12, "PRD")
    )
    assert (hours_down(events), notes) == (3, [])


def test_a_log_whose_times_go_back_says_so():
    _, [note] = read_log(event(9, 9, "UDT") + event(7, 7, "PRD"))
    assert "the log's times go back" in note


@pytest.mark.parametrize("seed", range(40))
def test_through_steps_spools_and_restarts_each_event_is_at_its_true_time_or_in_doubt(seed):
    draw, config = random.Random(seed), config_of(STATE | KNOWN_REPORT)
    memory, time, error = Memory(), MIDNIGHT, 0

    def connect():
        fresh = Translator("T1", config, config.profile("p"), memory, LiveNotices("T1", Journal()))
        fresh.read_clock(digits(time + error), time, time)
        return fresh

    def deliver(item, arrival):
        try:
            return translator.translate(Message(REPORT, item), arrival)
        except ClockInDoubt:
            translator.read_clock(digits(time + error), time, time)
            return translator.translate(Message(REPORT, item), arrival._replace(may_wait=False))

    translator = connect()
    for _ in range(30):
        is_away, batch = draw.random() < 0.4, []
        count = draw.randint(1, 4) if is_away else 1
        step_at = draw.randrange(2 * count)
        for index in range(count):
            time += draw.randint(10, 5000) * SECOND
            if index == step_at:
                error += draw.choice((-1, 1)) * draw.randint(10, 10_000) * SECOND
            batch.append((time, [1, 100, [[7, [digits(time + error), draw.choice(("PRD", "UDT"))]]]]))
        if is_away:
            time += draw.randint(10, 5000) * SECOND
            memory = Memory.load(memory.dump())
            translator = connect()
        for true_time, item in batch:
            arrival = Arrival(time, time, is_spooled=is_away, may_wait=True)
            first, *contact_events = deliver(item, arrival)
            assert first.time == true_time or [one.kind for one in contact_events] == ["lost"]
            assert deliver(item, arrival)[0] == first


@pytest.mark.parametrize("set_to", [0, 1])
def test_a_reading_that_a_fast_clock_shows_again_makes_a_second_event(set_to):
    config, events = config_of(STATE | KNOWN_REPORT), []
    translator = Translator("T1", config, config.profile("p"), Memory(), LiveNotices("T1", Journal()))

    def send(hour, error, state):
        time = MIDNIGHT + round(hour * HOUR)
        translator.read_clock(own := digits(time + error * HOUR), time, time)
        for _ in ("sent", "and resent"):
            events.extend(
                translator.translate(Message(REPORT, [1, 100, [[7, [own, state]]]]), Arrival(time, time))
            )

    send(7, 3, "PRD")
    send(8, 3, "UDT")
    for number in range(20):
        send(9 + number / 50, 3, "PRD")
    send(11 - set_to, set_to, "UDT")
    send(12, set_to, "PRD")
    assert (Outcome(events).failures, hours_down(events)) == (2, 2 + set_to)
