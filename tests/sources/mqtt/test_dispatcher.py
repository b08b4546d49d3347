"""Redeliveries, retained messages and status topics."""

import pytest

from e10agent.protocols.mqtt.framing import Message
from support.mqtt import Feed, config_with

STATUS = {"status_topics": "e10/{tool}/status"}
EARLY, LATE = "2026-01-05T08:00:00Z", "2026-01-05T09:00:00Z"
ONE = {"cycles": 1}


def reconnect(feed, session_kept=True):
    """To a broker of no known kind, which begins with what it sends again."""
    feed.dispatcher.memory.broker = ""
    feed.dispatcher.memory.changed()
    feed.dispatcher.save()
    feed.reconnect(session_kept=session_kept, has_will=False, uptime=None)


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
    reconnect(feed, session_kept=session_kept)
    assert feed.send("e10/A", payload, packet_id=1, redelivered=redelivered)


def lost_acknowledgements(packet_ids):
    feed = Feed()
    for packet_id in packet_ids:
        feed.send("e10/A", ONE, packet_id=packet_id)
    reconnect(feed)
    return feed


def taken(feed, *messages):
    return [bool(feed.send("e10/A", ONE, packet_id=n, redelivered=is_dup)) for n, is_dup in messages]


def test_resent_messages_count_once_when_the_broker_numbers_them_anew():
    feed = lost_acknowledgements([41, 42])
    assert taken(feed, (1, True), (2, True), (3, True), (4, False)) == [False, False, True, True]


def test_resent_messages_count_once_when_the_broker_does_not_mark_them():
    feed = lost_acknowledgements([41, 42])
    assert taken(feed, (41, False), (42, False), (43, False)) == [False, False, True]


def test_resent_messages_count_once_when_they_come_behind_new_ones_or_on_the_same_connection():
    feed = lost_acknowledgements([41, 42])
    assert taken(feed, (44, False), (41, True), (43, True), (44, True)) == [True, False, True, False]


def test_an_undated_state_that_is_resent_late_does_not_replace_a_newer_one():
    feed = lost_acknowledgements([41])
    feed.judge()
    feed.link.contact.clear()
    feed.send("e10/A", "UDT", packet_id=43)
    assert feed.send("e10/A", "PRD", packet_id=42, redelivered=True)
    assert feed.link.last_state("A", "").state == "unscheduled_downtime"
    assert not feed.link.contact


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
def test_a_retained_message_that_the_session_never_brought_is_believed(topic, payload):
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


def test_one_will_can_stand_for_many_tools():
    feed = Feed(status_topics=[{"topic": "hub", "tools": ["A", "B"]}, {"topic": "hub", "tool": "C"}])
    feed.send("hub", "offline")
    assert feed.link.contact == [("lost", tool, None) for tool in "ABC"]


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


def test_a_gateways_return_revives_no_tool_whose_own_will_stands():
    feed = Feed(status_topics=["link/{tool}", {"topic": "hub", "tools": ["A", "B"]}])
    for topic, payload in [("e10/A", "PRD"), ("hub", "offline"), ("link/A", "offline"), ("hub", "online")]:
        feed.send(topic, payload)
    feed.reconnect()
    feed.end_backlog()
    feed.send("link/A", "offline", retained=True)
    feed.send("hub", "online", retained=True)
    assert feed.judge() == (True, [])
    assert [tool for tool, _ in feed.link.causes] == ["A"]
    feed.send("link/A", "online")
    assert not feed.link.causes


@pytest.mark.parametrize("order", [1, -1])
def test_a_will_that_is_retained_beside_a_state_never_seen_is_dated_back_to_that(order):
    feed = Feed(**STATUS)
    feed.link.last_contact = None
    feed.reconnect(session_kept=False)
    for topic, payload in [("e10/A", {"time": EARLY, "state": "PRD"}), ("e10/A/status", "offline")][::order]:
        feed.send(topic, payload, retained=True)
    assert feed.link.backdated == ["A"]
