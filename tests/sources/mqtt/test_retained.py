"""Retained messages, and messages that waited in a backlog."""

import pytest

from support.mqtt import Feed, config_with

STATUS = {"status_topics": "e10/{tool}/status"}
EARLY, LATE = "2026-01-05T08:00:00Z", "2026-01-05T09:00:00Z"
ONE = {"cycles": 1}


@pytest.mark.parametrize(("session_kept", "qos"), [(False, 1), (True, 0)])
def test_a_retained_message_restores_the_state_without_its_counts(session_kept, qos):
    feed = Feed()
    feed.send("e10/A", {"state": "UDT", "cycles": 3, "id": "x"}, qos=qos)
    for _ in range(2):
        feed.restart(session_kept=session_kept)
        (event,) = feed.send("e10/A", {"state": "UDT", "cycles": 3, "id": "x"}, qos=qos, retained=True)
        assert (event.state, event.cycles, event.id) == ("unscheduled_downtime", None, "")
    assert not feed.send("e10/B", ONE, retained=True, qos=qos)


@pytest.mark.parametrize("session_kept", [True, False])
@pytest.mark.parametrize("times", [(None, None), (EARLY, LATE)])
def test_a_retained_message_never_overrides_a_newer_state(session_kept, times):
    feed = Feed()
    feed.restart(session_kept=False)
    assert feed.send("e10/A", {"state": "UDT", "time": times[0]}, retained=True)
    feed.send("e10/A", {"state": "PRD", "time": times[1]})
    feed.restart(session_kept=session_kept)
    assert not feed.send("e10/A", {"state": "UDT", "time": times[0]}, retained=True)


def test_a_retained_state_is_accepted_again_once_the_tool_has_returned_to_it():
    feed = Feed()
    feed.send("e10/A", "UDT", retained=True)
    feed.send("e10/A", "PRD")
    feed.send("e10/A", "UDT")
    feed.restart(session_kept=False)
    assert feed.send("e10/A", "UDT", retained=True)


def test_a_retained_message_is_read_once_the_profile_has_been_corrected():
    feed = Feed()
    assert not feed.send("e10/A", "ON", retained=True)
    feed.config = config_with({}, {"states": {"on": "PRD"}})
    feed.restart(session_kept=True)
    assert feed.send("e10/A", "ON", retained=True)


def test_a_retained_message_with_a_time_replaces_one_that_a_full_queue_dropped():
    feed = Feed()
    feed.send("e10/A", {"state": "PRD", "time": EARLY})
    feed.restart(session_kept=True)
    assert feed.send("e10/A", {"state": "UDT", "time": LATE}, retained=True)


@pytest.mark.parametrize("time", [None, EARLY])
def test_a_retained_state_does_not_revive_a_tool_that_is_offline(time):
    feed = Feed(**STATUS)
    feed.send("e10/A/status", "offline")
    feed.restart(session_kept=False)
    events = feed.send("e10/A/PM1", {"state": "PRD", "time": time}, retained=True)
    assert feed.link.contact[1:] == [("lost", "A", "PM1")] * len(events)
    assert len(events) == (1 if time else 0)
    feed.send("e10/A/status", "online")
    assert feed.send("e10/A/PM1", {"state": "PRD", "time": time}, retained=True)
    assert feed.link.contact[-1] == ("regained", "A", None)


def test_an_old_retained_will_is_not_applied_again_in_a_kept_session():
    feed = Feed(**STATUS)
    feed.send("e10/A/status", "offline")
    feed.send("e10/A", "PRD")
    feed.restart(session_kept=True)
    feed.send("e10/A/status", "offline", retained=True)
    assert len(feed.link.contact) == 1


def away(**broker):
    """A and B were productive, and the agent has just connected again."""
    feed = Feed(**STATUS, **broker)
    for tool in "AB":
        feed.send(f"e10/{tool}", {"state": "PRD", "time": EARLY})
    feed.reconnect()
    return feed


@pytest.mark.parametrize(
    ("topic", "payload", "but"),
    [("e10/A", "UDT", ["A"]), ("e10/A", "PRD", []), ("e10/A", ONE, []), ("e10/A/status", "offline", ["A"])],
)
def test_an_undated_change_or_a_will_in_the_backlog_leaves_that_tools_outage_unknown(topic, payload, but):
    feed = away()
    feed.send(topic, payload)
    assert feed.restart(session_kept=True) == (True, [(tool, "") for tool in but])
    assert feed.link.backdated == but


@pytest.mark.parametrize(
    ("topic", "payload"),
    [("e10/A", "UDT"), ("e10/A", {"state": "UDT", "time": LATE}), ("e10/A/status", "offline")],
)
def test_a_retained_message_that_the_session_never_brought_is_accepted(topic, payload):
    feed = away()
    feed.end_backlog()
    assert not feed.send("e10/B", "PRD", retained=True)
    events = feed.send(topic, payload, retained=True)
    assert [event.tool for event in events] == ([] if "status" in topic else ["A"])
    assert feed.judge() == (True, [("A", "")])
    assert feed.link.backdated == ["A"]
    losses = len(feed.link.contact)
    feed.reconnect()
    feed.end_backlog()
    feed.send(topic, payload, retained=True)
    assert (feed.judge(), len(feed.link.contact)) == ((True, []), losses)


def test_a_retained_list_that_ends_in_our_state_contradicts_nothing():
    feed, states = Feed(), [{"state": "PRD"}, {"state": "UDT"}]
    feed.send("e10/A", states)
    feed.reconnect()
    feed.end_backlog()
    assert not feed.send("e10/A", states, retained=True)
    assert feed.judge() == (True, [])


@pytest.mark.parametrize("order", [1, -1])
def test_a_retained_will_beside_a_new_retained_state_is_dated_back_to_that_state(order):
    feed = Feed(**STATUS)
    feed.link.last_contact = None
    feed.reconnect(session_kept=False)
    for topic, payload in [("e10/A", {"time": EARLY, "state": "PRD"}), ("e10/A/status", "offline")][::order]:
        feed.send(topic, payload, retained=True)
    assert feed.link.backdated == ["A"]
