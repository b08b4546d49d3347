"""States from signals over MQTT: shapes of payload, outages, and agreement with a file."""

import json
import random
from functools import partial

import pytest
import yaml

from e10agent.times import format_time
from support.files import Folder
from support.mqtt import metric, sparkplug
from support.signals import Live, moment, outcome

LAMPS = {
    "signals": {"red": "red", "green": "green"},
    "min_duration": "5s",
    "rules": [
        {"when": {"red": "on"}, "state": "UDT"},
        {"when": {"green": "on"}, "state": "PRD"},
        {"state": "SBY"},
    ],
}
POWER = {"signals": {"p": "p"}, "rules": [{"when": {"p": ">= 40"}, "state": "PRD"}, {"state": "SBY"}]}
MIXED = {
    "signals": {"red": "red", "p": "p", "n": "n"},
    "min_duration": "4s",
    "max_delay": "3s",
    "rules": [
        {"when": {"red": "on"}, "state": "UDT", "max_gap": "3s"},
        {"when": {"p": ">= 40", "n": "unchanged for 9s"}, "state": "SDT", "min_duration": "0s"},
        {"when": {"p": ">= 40"}, "while": {"p": ">= 30"}, "state": "PRD"},
        {"when": {"p": ">= 5"}, "state": "SBY", "min_duration": "7s"},
    ],
}


@pytest.fixture
def live(monkeypatch):
    return partial(Live, monkeypatch)


def dated(seconds, **values):
    return {"time": format_time(moment(seconds))} | values


def running(live, **options):
    """Green since 0, and it is 60 now."""
    feed = live(LAMPS, **options)
    feed.send("m/M1/red", "0")
    feed.send("m/M1/green", "true")
    feed.wait_until(60)
    return feed


def test_one_topic_for_each_lamp_and_a_restart_between_two_blinks(live):
    feed = running(live)
    for n in range(20):
        feed.wait_until(60 + n)
        feed.send("m/M1/red", "OFF" if n % 2 else "ON")
        if n in (0, 1, 9):
            feed.restart(session_kept=True)
    feed.wait_until(100)
    assert feed.outcome == ([(0, "PRD"), (60, "UDT"), (79, "PRD")], 1)


def test_a_lamp_that_was_never_sent_is_reported_and_not_guessed(live):
    feed = live(LAMPS)
    feed.send("m/M1/green", "1")
    feed.wait_until(30)
    assert (feed.outcome, feed.remarks) == (([], 0), ["M1: no value of red"])


def test_a_lamp_that_is_only_on_its_way_is_not_reported(live):
    feed = live(LAMPS | {"max_delay": "0s"})
    feed.send("m/M1/green", "1")
    feed.wait_until(0.5)
    feed.send("m/M1/red", "0")
    feed.wait_until(30)
    assert (feed.outcome, feed.remarks) == (([(0.5, "PRD")], 0), [])


@pytest.mark.parametrize("loss", ["session", "will"])
def test_after_lost_contact_old_values_are_not_trusted(live, loss):
    feed = running(live)
    if loss == "will":
        feed.send("status/M1", "offline")
    feed.wait_until(100, is_running=False)
    feed.send("status/M1", "online") if loss == "will" else feed.restart(session_kept=False)
    feed.send("m/M1/green", "1")
    feed.wait_until(130)
    feed.send("m/M1/red", "0")
    feed.wait_until(160)
    assert feed.outcome == ([(0, "PRD"), (60, "?"), (130, "PRD")], 0)


@pytest.mark.parametrize(
    ("kept", "red", "states"),
    [
        (True, "0", [(0, "PRD")]),
        (True, "1", [(0, "PRD"), (60, "?"), (100, "UDT")]),
        (False, "0", [(0, "PRD"), (60, "?"), (100, "PRD")]),
    ],
)
def test_retained_values_confirm_or_refute_an_outage(live, kept, red, states):
    feed = running(live)
    feed.wait_until(100, is_running=False)
    feed.reconnect(session_kept=kept)
    feed.end_backlog()
    feed.send("m/M1/green", "1", retained=True)
    feed.send("m/M1/red", red, retained=True)
    feed.judge()
    feed.wait_until(130)
    assert feed.outcome[0] == states


def test_an_old_retained_value_holds_only_from_its_return(live):
    feed = live(POWER)
    feed.send("m/M1", dated(0, p=50))
    feed.wait_until(60)
    feed.wait_until(100, is_running=False)
    feed.reconnect(session_kept=False)
    feed.send("m/M1", dated(0, p=50), retained=True)
    feed.judge()
    feed.wait_until(130)
    assert feed.outcome[0] == [(0, "PRD"), (60, "?"), (100, "PRD")]


@pytest.mark.parametrize("order", [1, -1])
def test_a_value_that_a_dead_sender_left_retained_does_not_last_until_it_is_found(live, order):
    feed = live(POWER)
    feed.reconnect(session_kept=False)
    for topic, payload in [("m/M1", dated(-9000, p=50)), ("status/M1", "offline")][::order]:
        feed.send(topic, payload, retained=True)
    feed.judge()
    feed.wait_until(30)
    assert feed.outcome == ([], 0)


def test_lamps_that_a_will_cut_short_are_not_reported_as_missing(live):
    feed = live(LAMPS)
    for topic, payload in (("m/M1/red", "0"), ("m/M1/green", "1"), ("status/M1", "offline")):
        feed.send(topic, payload)
    feed.wait_until(30)
    assert (feed.outcome, feed.remarks) == (([], 0), [])


@pytest.mark.parametrize("is_tag", [False, True])
def test_a_blinking_lamp_that_is_mapped_by_states_is_one_failure_across_restarts(live, is_tag):
    tags = {"tags": {"red": "state"}} if is_tag else {}
    feed = live({"states": {"on": "UDT/repair", "off": "PRD"}, "min_duration": "5s"} | tags)
    for time, lamp in [(0, 0), (30, 1), (31, 0), *((60 + n, 1 - n % 2) for n in range(20))]:
        feed.wait_until(time)
        feed.send("m/M1" + "/red" * is_tag, "ON" if lamp else "OFF")
        if time in (30, 60, 61, 69):
            feed.restart(session_kept=True)
    feed.wait_until(100)
    assert feed.outcome == ([(0, "PRD"), (60, "UDT"), (79, "PRD")], 1)
    assert [e.substate for e in feed.events if e.state == "unscheduled_downtime"] == ["repair"]


def test_a_state_of_bad_quality_ends_one_that_has_a_minimum_duration(live):
    feed = live({"tags": {"s": "state"}, "min_duration": "5s"})
    for time, quality in ((0, True), (30, False), (60, True)):
        feed.wait_until(time)
        feed.send("m/M1/s", {"v": "PRD", "q": quality})
    feed.wait_until(90)
    assert feed.outcome[0] == [(0, "PRD"), (30, "?"), (60, "PRD")]


def test_a_value_expires_with_no_further_message_and_across_a_restart(live):
    feed = running(lambda profile: live(profile | {"expires_after": {"green": "100s"}}))
    feed.send("m/M1/red", "0")
    feed.restart(session_kept=True)
    feed.wait_until(150)
    assert (feed.outcome[0], feed.remarks) == ([(0, "PRD"), (100, "?")], ["M1: no value of green"])
    feed.send("m/M1/green", "1")
    feed.wait_until(170)
    assert feed.outcome[0] == [(0, "PRD"), (100, "?"), (150, "PRD")]


@pytest.mark.parametrize("is_dated", [False, True])
@pytest.mark.parametrize("kept", [False, True])
def test_a_change_right_after_the_retained_value_wins(live, kept, is_dated):
    feed, at = live(POWER), dated if is_dated else lambda _, **values: values
    feed.send("m/M1", at(0, p=50))
    feed.wait_until(60)
    feed.wait_until(100, is_running=False)
    feed.reconnect(session_kept=kept)
    feed.end_backlog()
    feed.send("m/M1", at(0, p=50), retained=True)
    feed.wait_until(100.5)
    feed.send("m/M1", at(100.5, p=5))
    feed.wait_until(101)
    feed.judge()
    feed.wait_until(130)
    assert feed.outcome[0][-1] == (100.5, "SBY")
    assert ((60, "?") in feed.outcome[0]) is not kept


def test_one_very_late_sample_changes_nothing(live):
    feed = live(POWER)
    for time, stamp, power in ((0, 0, 50), (10, 10, 50), (20, 20, 50), (200, 5, 1)):
        feed.wait_until(time)
        feed.send("m/M1", dated(stamp, p=power))
    feed.wait_until(230)
    assert (feed.outcome[0], "later than" in feed.remarks[0]) == ([(0, "PRD")], True)


@pytest.mark.parametrize(
    ("backlog", "states"),
    [
        ([{"p": 51}, {"p": 52}], [(0, "PRD")]),
        ([{"p": 51}, {"p": 5}], [(0, "PRD"), (60, "?"), (100, "SBY")]),
        ([dated(70, p=51), dated(80, p=5)], [(0, "PRD"), (80, "SBY")]),
    ],
)
def test_a_change_in_a_backlog_needs_its_time(live, backlog, states):
    feed = live(POWER)
    feed.send("m/M1", "50")
    feed.wait_until(60)
    feed.wait_until(100, is_running=False)
    feed.reconnect()
    for payload in backlog:
        feed.send("m/M1", payload)
    # What was acknowledged before the verdict survives too.
    feed.restart(session_kept=True)
    feed.wait_until(130)
    assert feed.outcome[0] == states


def test_a_slow_clock_keeps_its_own_durations_across_a_loss(live):
    feed = live(LAMPS)
    feed.wait_until(600, is_running=False)
    for time, red in ((0, 0), (50, None), (70, 0), (100, 1), (130, 0)):
        feed.wait_until(600 + time)
        feed.send(*(("status/M1", "offline") if red is None else ("m/M1", dated(time, red=red, green=1))))
    feed.wait_until(800)
    assert feed.outcome[0][:5] == [(0, "PRD"), (50, "?"), (70, "PRD"), (100, "UDT"), (130, "PRD")]


def test_a_clock_that_is_set_back_does_not_freeze_the_state(live):
    feed = live(POWER)
    for time in range(0, 300, 10):
        feed.wait_until(time)
        feed.send("m/M1", dated(time, p=50) if time <= 100 else dated(time - 3600, p=5))
    assert feed.outcome[0][:2] == [(0, "PRD"), (100, "?")]
    assert feed.outcome[0][2:] == [(190, "SBY")]


def test_new_rules_read_the_remembered_values(live):
    feed = running(live)
    feed.configure(LAMPS | {"rules": [{"when": {"green": "on"}, "state": "SBY"}]})
    feed.restart(session_kept=True)
    feed.wait_until(90)
    assert feed.outcome[0] == [(0, "PRD"), (60, "SBY")]


def test_a_counter_stops_with_no_further_message_and_its_tag_counts_cycles(live):
    rules = [{"when": {"n": "unchanged for 20s"}, "state": "SBY"}, {"state": "PRD"}]
    feed = live({"signals": {"n": "count"}, "tags": {"count": "cycle_count"}, "rules": rules})
    for n in range(4):
        feed.wait_until(10 * n)
        feed.send("m/M1/count", str(n))
    feed.wait_until(60)
    assert feed.outcome[0] == [(0, "PRD"), (30, "SBY")]
    assert [e.cycle_count for e in feed.events if e.cycle_count is not None] == [0, 1, 2, 3]


def test_a_reason_by_itself_joins_its_failure(live):
    feed = live(LAMPS | {"tags": {"fault": "reason"}})
    feed.send("m/M1/fault", "Jam")
    feed.send("m/M1/red", "1")
    feed.wait_until(10)
    assert [e.reason for e in feed.events if e.state == "unscheduled_downtime"] == ["Jam"]


def test_sparkplug_births_aliases_and_deaths(live):
    feed = live(LAMPS, topics="spBv1.0/G/+/{tool}")
    old = moment(-500) // 1000
    birth = sparkplug(0, metric("red", False, alias=1), metric("green", True, alias=2))
    feed.send("spBv1.0/G/NBIRTH/M1", birth, qos=0)
    feed.wait_until(30)
    feed.send("spBv1.0/G/NDATA/M1", sparkplug(1, metric(None, True, alias=1)), qos=0)
    feed.send("spBv1.0/G/NDATA/M1", sparkplug(2, metric("red", True, historical=1, time=old)), qos=0)
    feed.wait_until(50)
    feed.send("spBv1.0/G/NDEATH/M1", sparkplug(None, metric("bdSeq", 0)))
    feed.wait_until(80)
    again = sparkplug(0, metric("red", False, time=old), metric("green", False, time=old + 9))
    feed.send("spBv1.0/G/NBIRTH/M1", again, qos=0)
    feed.wait_until(100)
    assert feed.outcome == ([(0, "PRD"), (30, "UDT"), (50, "?"), (80, "SBY")], 1)
    assert ["historical" in reason for reason in feed.rejected] == [True]


def test_a_historical_state_never_becomes_the_present_one_under_a_minimum_duration(live):
    feed = live({"min_duration": "5s"}, topics="spBv1.0/G/+/{tool}")
    feed.send("spBv1.0/G/NBIRTH/M1", sparkplug(0, metric("state", "UDT")), qos=0)
    feed.wait_until(30)
    past = metric("state", "PRD", historical=1, time=moment(20) // 1000)
    feed.send("spBv1.0/G/NDATA/M1", sparkplug(1, past), qos=0)
    feed.wait_until(60)
    assert (feed.outcome[0], len(feed.rejected)) == ([(0, "UDT")], 1)


@pytest.mark.parametrize("shape", ["tags", "pairs", "devices"])
def test_a_list_of_samples_within_a_list(live, shape):
    series = {"red": [(0, 0), (20, 1), (21, 0), (22, 1), (30, 0)], "green": [(0, 1), (40, 0)]}
    stamped = {name: [(format_time(moment(t)), v) for t, v in own] for name, own in series.items()}
    if shape == "devices":
        keys = {"list_at": "*.samples", "fields": {"tool": "device"}}
        samples = [{"time": t, name: v} for name, own in stamped.items() for t, v in own]
        payload = [{"device": "M1", "samples": samples}]
    else:
        fields = {"time": "0", "value": "1"} if shape == "pairs" else {"time": "t"}
        keys = {"list_at": "tags.*.values", "tag_fields": fields}
        spell = list if shape == "pairs" else lambda sample: dict(zip("tv", sample, strict=True))
        payload = {"tags": [{"id": name, "values": [*map(spell, own)]} for name, own in stamped.items()]}
    feed = live(LAMPS | keys)
    feed.wait_until(45)
    feed.send("m/gateway" if shape == "devices" else "m/M1", payload)
    feed.wait_until(60)
    assert feed.outcome == ([(0, "PRD"), (20, "UDT"), (30, "PRD"), (40, "SBY")], 1)


def test_plain_states_may_be_in_a_list_within_a_list_too(live):
    feed = live({"list_at": "machines.*.events"})
    feed.wait_until(45)
    events = [dated(0, state="PRD"), dated(9, state="UDT")]
    feed.send("m/M1", {"machines": [{"id": 7, "cycles": 3, "events": events}]})
    assert [(event.state[:3], event.id, event.cycles) for event in feed.events] == [
        ("pro", "", None),
        ("uns", "", None),
    ]


def readings(chance):
    time, count = 0, 0
    for _ in range(60):
        time += chance.choice((0.5, 1, 1, 2, 3, 4, 9, 15))
        count += chance.random() < 0.5
        values = {
            "red": int(chance.random() < 0.3),
            "p": chance.choice((0, 9, 35, 50, 50, 50, None)),
            "n": count,
        }
        yield time, {name: values[name] for name in chance.sample(sorted(values), chance.randint(1, 3))}
    # An end that leaves nothing open.
    yield from ((time + later, {"red": 1, "p": 0, "n": 0}) for later in (1, 9, 18))


@pytest.mark.parametrize("seed", range(40))
def test_live_samples_give_the_states_of_a_file_whatever_the_delays_resends_and_restarts(
    live, tmp_path, seed
):
    chance = random.Random(seed)
    samples, settings = list(readings(chance)), {"stale_after": "12s"} if seed % 4 == 0 else {}
    profile = MIXED | ({"expires_after": {"p": "14s", "n": "20s"}} if seed % 3 == 0 else {})
    feed, delay = live(profile, settings), 0
    # Each sample is late by at most `max_delay`, and now and then all are held up for much longer.
    for due, time, values in sorted((time + chance.uniform(0, 3), time, values) for time, values in samples):
        delay += chance.choice((8, 30)) * (chance.random() < 0.15)
        feed.wait_until(due + delay)
        feed.send("m/M1", dated(time, **values))
        if chance.random() < 0.15:
            feed.reconnect()
            feed.send("m/M1", dated(time, **values), redelivered=True)
            feed.judge()
    feed.wait_until(due + delay + 5)

    folder = Folder(tmp_path)
    folder.config = lambda _: folder.write(
        yaml.safe_dump(settings | {"profiles": {"p": profile}}), "e10.yaml"
    )
    lines = "".join(json.dumps(dated(time, tool="M1", **values)) + "\n" for time, values in samples)
    expected = outcome(folder.events(lines))
    assert len(expected[0]) > 5
    assert feed.outcome == expected
