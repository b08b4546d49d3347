"""Redeliveries, retained messages and status topics."""

import pytest

from e10agent.sources.mqtt.framing import Message
from support.mqtt import Feed, config_with

STATUS = {"status_topics": "e10/{tool}/status"}
EARLY, LATE = "2026-01-05T08:00:00Z", "2026-01-05T09:00:00Z"
ONE = {"cycles": 1}


def test_equal_messages_with_no_time_are_separate_events():
    feed = Feed()
    feed.dispatcher.take([Message(b"e10/A", b'[{"cycles": 1}, {"cycles": 1}]', n) for n in range(1, 101)])
    assert len({event.time for event in feed.link.events}) == 200


@pytest.mark.parametrize("payload", [ONE, ONE | {"time": "2199-01-01T00:00:00Z"}])
def test_a_redelivery_is_recognised_after_any_number_of_restarts(payload):
    feed = Feed()
    feed.send("e10/A", payload, packet_id=7)
    for _ in range(3):
        feed.restart(session_kept=True)
        assert not feed.send("e10/A", payload, packet_id=7, redelivered=True)
    assert feed.send("e10/A", payload, packet_id=8, redelivered=True)


@pytest.mark.parametrize(
    ("session_kept", "payload", "redelivered"),
    [(True, ONE, False), (True, {"cycles": 2}, True), (False, ONE, True)],
)
def test_a_packet_id_that_is_used_again_is_no_redelivery(session_kept, payload, redelivered):
    feed = Feed()
    feed.send("e10/A", ONE, packet_id=1)
    feed.restart(session_kept=session_kept)
    assert feed.send("e10/A", payload, packet_id=1, redelivered=redelivered)


def test_a_message_whose_acknowledgement_arrived_is_forgotten():
    feed = Feed()
    feed.send("e10/A", ONE, packet_id=1)
    feed.dispatcher.redeliveries.end_batch()
    feed.dispatcher.redeliveries.confirmed()
    feed.dispatcher.save()
    feed.restart(session_kept=True)
    assert feed.send("e10/A", ONE, packet_id=1, redelivered=True)


def test_a_cursor_of_another_kind_of_source_is_ignored():
    feed = Feed()
    feed.link.cursor = '{"offset": 12, "inode": "é"}'
    feed.restart(session_kept=True)
    assert feed.send("e10/A", "PRD")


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


def test_a_retained_state_is_believed_again_once_the_tool_has_returned_to_it():
    feed = Feed()
    feed.send("e10/A", "UDT", retained=True)
    feed.send("e10/A", "PRD")
    feed.send("e10/A", "UDT")
    feed.restart(session_kept=False)
    assert feed.send("e10/A", "UDT", retained=True)


def test_a_retained_message_is_read_once_the_profile_has_been_mended():
    feed = Feed()
    assert not feed.send("e10/A", "ON", retained=True)
    feed.config = config_with({}, {"states": {"on": "PRD"}})
    feed.restart(session_kept=True)
    assert feed.send("e10/A", "ON", retained=True)


def test_a_retained_message_with_a_time_mends_what_a_full_broker_queue_dropped():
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
    feed.restart(session_kept=True)
    feed.send("e10/A/status", "offline", retained=True)
    assert not feed.link.contact


def test_a_status_topic_can_use_json_and_words_of_its_own():
    status = {
        "topic": "gw/{module}",
        "tool": "A",
        "field": "link.state",
        "online": "UP",
        "offline": ["DOWN", "9"],
    }
    feed = Feed(status_topics=[status])
    for word in ("down", "up", 9.0, "sideways"):
        feed.send("gw/PM1", {"link": {"state": word}})
    assert feed.link.contact == [("lost", "A", "PM1"), ("regained", "A", "PM1"), ("lost", "A", "PM1")]
    assert "'sideways' is in neither" in feed.link.rejected[0][1]
