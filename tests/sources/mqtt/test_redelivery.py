"""Messages that the broker sends again count once."""

import pytest

from e10agent.protocols.mqtt.framing import Message
from support.mqtt import Feed

ONE = {"cycles": 1}


def reconnect(feed, session_kept=True):
    """Reconnect to a broker of no known kind, which begins with its resends."""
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


def test_resent_messages_count_once_when_the_broker_leaves_out_the_dup_flag():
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
