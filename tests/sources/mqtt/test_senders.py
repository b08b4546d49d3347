"""Wills that the config does not name, and messages that can't be read."""

import pytest

from e10agent.clock import now
from e10agent.times import MINUTE
from support.mqtt import Feed, ready_profile

CODES = {"fields": {"state": "code", "time": "at"}, "states": {"10": "PRD", "40": "SBY", "99": "unknown"}}


def producing(*topics, profile=None, **broker):
    feed = Feed(profile, **broker)
    for topic in topics:
        assert feed.send(topic, "PRD")
    feed.restart(session_kept=True)
    return feed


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
def test_a_profiles_own_word_is_no_will_but_its_catch_all_hides_none(states, is_will, events):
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


@pytest.mark.parametrize(
    ("payload", "flags"),
    [
        ('{"state": "UDT", "reason": "8" wafer"}', {}),
        (b"\xff\xfe\xfd", {}),
        ("{", {"oversize": 2**21}),
        ({"State": "UDT"}, {}),
        ([7], {}),
    ],
)
def test_an_unreadable_message_loses_all_who_send_their_states_on_its_topic(payload, flags):
    feed = producing("e10/OTHER", "e10/HUB/PM1")
    feed.send("e10/HUB", [{"tool": tool, "state": "PRD"} for tool in "AB"])
    feed.restart(session_kept=True)
    feed.send("e10/HUB", payload, **flags)
    assert feed.link.contact == [("lost", "A", ""), ("lost", "B", "")]
    assert len(feed.link.rejected) == 1


@pytest.mark.parametrize("profile", [None, {"states": {"1": "PRD"}}])
@pytest.mark.parametrize("topics", [["e10/{tool}", "e10/{tool}/{module}"], "e10/{tool}/#"])
@pytest.mark.parametrize("payload", ["20.5", "{broken", b"\xff", {"interval": 5}])
def test_noise_on_another_topic_makes_no_entity_and_loses_none(payload, topics, profile):
    feed = producing("e10/A", topics=topics, profile=profile)
    assert not feed.send("e10/A/temperature", payload)
    assert not feed.link.contact


@pytest.mark.parametrize("payload", [{"cycles": -1}, {"uptime": 5}])
def test_a_bad_message_that_claims_no_state_leaves_the_state(payload):
    feed = producing("e10/A")
    assert (feed.send("e10/A", payload), feed.link.contact, len(feed.link.rejected)) == ([], [], 1)


@pytest.mark.parametrize("flags", [{}, {"redelivered": True}, {"retained": True}])
@pytest.mark.parametrize(
    ("payload", "state"),
    [
        ({"state": "UDT", "time": "yesterday"}, "unscheduled_downtime"),
        ([{"state": "UDT", "cause": "gremlins", "cycles": -1}], "unscheduled_downtime"),
        ("DOWN", "unknown"),
    ],
)
def test_a_partly_bad_message_keeps_what_can_be_read_and_is_rejected_once(payload, state, flags):
    feed = producing("e10/A")
    assert [event.state for event in feed.send("e10/A", payload, **flags)] == [state]
    assert len(feed.link.rejected) == 1


@pytest.mark.parametrize(("quality", "states"), [(0x80310000, ["unknown"]), (0, []), (None, [])])
def test_a_bad_quality_needs_no_value_beside_it(quality, states):
    feed = Feed({"fields": {"state": "value", "quality": "status.code"}})
    assert [event.state for event in feed.send("e10/A", {"status": {"code": quality}})] == states
    assert not feed.link.rejected
