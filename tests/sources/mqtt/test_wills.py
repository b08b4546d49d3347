"""Wills that the config does not name, or that share a topic with states."""

import pytest

from e10agent.clock import now
from e10agent.times import MINUTE
from support.mqtt import Feed, producing, ready_profile

CODES = {"fields": {"state": "code", "time": "at"}, "states": {"10": "PRD", "40": "SBY", "99": "unknown"}}


@pytest.mark.parametrize(
    ("topic", "offline", "online", "module"),
    [
        ("e10/A", "offline", "online", None),
        ("e10/A", '"Connection Lost"', "Connected", None),
        ("e10/A", {"state": "OFFLINE", "time": 1_767_600_000}, {"state": "online"}, None),
        ("e10/A", {"connected": False}, {"connected": True}, None),
        ("e10/A/status", "0", "1", None),
        ("e10/A/LWT", "Offline", "Online", None),
        ("e10/A/status", {"status": "disconnected", "reason": "will"}, {"status": "online"}, None),
        ("e10/A/online", "false", "true", None),
        ("e10/A/PM1", "offline", "online", "PM1"),
        ("e10/A/status", {"module": "PM1", "online": 0}, {"module": "PM1", "online": 1}, "PM1"),
    ],
)
def test_a_usual_will_and_birth_need_no_config(topic, offline, online, module):
    feed = producing("e10/A", "e10/A/PM1")
    assert not feed.send(topic, offline)
    feed.restart(session_kept=True)
    assert not feed.send(topic, online)
    assert feed.link.contact == [("lost", "A", module), ("regained", "A", module)]
    assert not feed.link.rejected


@pytest.mark.parametrize(
    ("states", "is_will", "events"),
    [
        ({"offline": "NST"}, False, 1),
        ({"off*": "NST"}, False, 1),
        ({"*": "PRD"}, True, 0),
        ({"1": "PRD"}, True, 1),
    ],
)
def test_a_word_is_a_will_unless_the_profile_maps_it_by_name(states, is_will, events):
    feed = producing("e10/A", profile={"states": states})
    assert len(feed.send("e10/A", "offline")) == events
    assert bool(feed.link.contact) == is_will


def test_a_number_on_a_state_topic_named_status_is_no_birth():
    feed = producing("fab/A/status", profile={"states": {"2": "PRD"}}, topics="fab/{tool}/+")
    assert [event.state for event in feed.send("fab/A/status", "1")] == ["unknown"]


def test_an_unknown_that_is_dated_at_the_senders_start_ends_the_present_state():
    feed = Feed(CODES)
    feed.send("e10/A", {"code": 10, "at": now()})
    feed.send("e10/A", {"code": 99, "at": now() - MINUTE})
    assert feed.link.contact == [("lost", "A", "")]


def test_a_will_with_one_id_for_every_death_is_no_repeat():
    feed = Feed()
    for number in range(2):
        feed.send("e10/A", {"state": "PRD", "id": number})
        feed.send("e10/A", {"state": "unknown", "id": "will"})
    assert feed.link.contact == [("lost", "A", "")] * 2


def test_a_status_topic_can_also_be_the_state_topic():
    status = {"topic": "e10/{tool}", "field": "code", "online": ["10", "1"], "offline": "99"}
    feed = Feed(CODES, status_topics=[status])
    states = [[str(e.state) for e in feed.send("e10/A", {"code": code})] for code in (10, 40, 99, 1)]
    assert states == [["productive"], ["standby"], [], []]
    assert (feed.link.contact, feed.link.rejected) == ([("lost", "A", None), ("regained", "A", None)], [])


def test_a_status_topic_that_a_wildcard_covers_makes_no_module():
    feed = Feed(ready_profile("on-off"), status_topics="e10/{tool}/link")
    assert not feed.send("e10/A/link", "1")
