"""What each kind of evidence confirms of an outage."""

import pytest
from structlog.testing import capture_logs

from e10agent.clock import now
from e10agent.sources.mqtt.outages.continuity import NATS, UPTIME, VERSION
from e10agent.times import HOUR, MINUTE, SECOND
from support.mqtt import Feed

CONFIRMED, UNCONFIRMED = (True, []), (False, [])


def away(**how):
    """A and B were productive when the agent went away an hour ago. It has just connected again."""
    feed = Feed()
    for tool in "AB":
        feed.send(f"e10/{tool}", {"state": "PRD", "time": now() - 2 * HOUR})
    feed.link.last_contact = now() - HOUR
    feed.reconnect(**how)
    return feed


def queued(feed, tool, minutes_ago, **flags):
    time = now() - minutes_ago * MINUTE
    feed.send(f"e10/{tool}", {"state": "SBY", "time": time}, **flags)
    return time


def gaps(feed):
    return [event.time for event in feed.link.events if event.kind == "lost"]


def test_a_backlog_of_any_length_between_the_markers_is_confirmed():
    feed = away()
    for _ in range(1200):
        queued(feed, "B", 30)
    assert (feed.judge(), feed.link.contact, gaps(feed)) == (CONFIRMED, [], [])


def test_without_the_opening_marker_only_the_states_in_the_backlog_stand():
    feed = away(has_will=False)
    queued(feed, "B", 30)
    assert (feed.judge(), feed.link.contact) == (UNCONFIRMED, [])
    assert feed.restart(session_kept=True) == CONFIRMED


def test_without_the_closing_marker_no_last_state_stands():
    feed = away()
    queued(feed, "B", 30)
    feed.end_backlog(has_marker=False)
    assert (feed.judge(), feed.link.backdated) == (UNCONFIRMED, ["A", "B"])


def test_a_gap_in_mosquittos_ids_ends_the_states_before_it_and_not_those_after():
    feed = away()
    queued(feed, "B", 30)
    assert not feed.link.contact
    feed.drop()
    queued(feed, "B", 20)
    assert feed.link.backdated == ["A", "B"]
    assert (feed.judge(), feed.link.backdated) == (UNCONFIRMED, ["A", "B"])


def test_a_gap_is_seen_across_a_crash_in_the_backlog():
    feed = away()
    queued(feed, "B", 30)
    feed.drop()
    assert feed.restart(session_kept=True) == UNCONFIRMED


def test_a_second_connection_does_not_make_up_for_a_missing_opening_marker():
    feed = away(has_will=False)
    queued(feed, "B", 30)
    assert feed.restart(session_kept=True) == UNCONFIRMED


def test_a_gap_while_the_source_is_up_makes_all_unknown_unless_it_follows_retained_messages():
    feed = away()
    feed.judge()
    queued(feed, "C", 0, retained=True)
    feed.drop()
    queued(feed, "C", 0)
    assert not feed.link.contact
    feed.drop()
    queued(feed, "C", 0)
    assert feed.link.backdated == ["A", "B", "C"]


def test_packet_ids_that_wrap_around_are_no_gap():
    feed = Feed()
    feed.reconnect(session_kept=False)
    for packet_id in (65_534, 65_535, 1, 2):
        feed.dispatcher.continuity.last_id *= packet_id != 65_534
        queued(feed, "A", 0, packet_id=packet_id)
    assert not feed.link.contact


def test_after_a_restart_only_the_states_since_then_stand():
    feed = away(uptime=15 * 60)
    before = [queued(feed, "B", minutes) for minutes in (40, 30)]
    for minutes in (10, 5):
        queued(feed, "B", minutes)
    assert (feed.judge(), gaps(feed), feed.link.backdated) == (UNCONFIRMED, before, ["A"])


@pytest.mark.parametrize("saw_it_stop", [True, False])
def test_a_retained_state_from_before_a_restart_stands_only_if_the_agent_saw_the_broker_stop(saw_it_stop):
    feed = away(uptime=60)
    feed.dispatcher.outage.saw_the_broker_stop = saw_it_stop
    feed.end_backlog()
    feed.link.contact.clear()
    assert feed.send("e10/A", "PRD", retained=True)
    assert bool(feed.link.contact) != saw_it_stop


def test_a_broker_with_no_uptime_confirms_nothing_and_the_log_says_once_what_to_grant():
    with capture_logs() as logs:
        feed = away(uptime=None)
        first = queued(feed, "B", 30)
        queued(feed, "B", 20)
        assert (feed.judge(), gaps(feed), feed.link.backdated) == (UNCONFIRMED, [first], ["A", "B"])
        feed.dispatcher.reconnected(None, session_kept=True)
        feed.dispatcher.judge()
    assert sum(UPTIME in line["event"] for line in logs) == 1


@pytest.mark.parametrize(
    ("away_seconds", "seconds", "expiry", "has_restarted"),
    [(5, 11, 0, False), (5, 0, 0, None), (5, 0, 52, False), (5, 0, 55, None), (10.5, 11, 0, None)],
)
def test_an_uptime_counts_with_its_age_and_its_rounding(away_seconds, seconds, expiry, has_restarted):
    feed = Feed()
    feed.reconnect(session_kept=False, uptime=None)
    feed.dispatcher.memory.uptime = 0
    feed.send(VERSION, "mosquitto version 2.0.11", qos=0, retained=True)
    feed.judge()
    feed.link.last_contact = now() - int(away_seconds * SECOND)
    feed.reconnect(uptime=None)
    feed.send(UPTIME, f"{seconds} seconds", qos=0, retained=True, expiry=expiry)
    assert feed.dispatcher.continuity.has_restarted is has_restarted


@pytest.mark.parametrize(("first_ids", "is_confirmed"), [([7], True), ([1], False), ([], False)])
def test_a_restart_of_nats_is_remembered_across_a_crash_in_the_backlog(first_ids, is_confirmed):
    feed = Feed()
    feed.dispatcher.memory.broker = NATS
    feed.dispatcher.memory.changed()
    feed.dispatcher.save()
    for packet_ids in (first_ids, [8]):
        feed.reconnect(has_will=False, uptime=None)
        for packet_id in packet_ids:
            queued(feed, "A", 1, packet_id=packet_id)
        feed.dispatcher.save()
    assert feed.dispatcher.continuity.has_restarted != is_confirmed


def test_a_sender_whose_status_comes_at_qos_0_is_not_confirmed_after_any_restart():
    feed = Feed()
    feed.send("e10/A/status", "online", qos=0)
    feed.send("e10/A/PM1", "PRD")
    feed.send("e10/B", "PRD")
    for _ in range(2):
        assert feed.restart(session_kept=True) == (True, [("A", "PM1")])


def test_a_confirmed_outage_names_the_tools_that_stay_unknown_because_of_qos_0():
    feed = Feed()
    feed.send("e10/A", "PRD", qos=0)
    feed.send("e10/B", "PRD")
    with capture_logs() as logs:
        assert feed.restart(session_kept=True) == (True, [("A", "")])
    assert [(one["count"], one["examples"]) for one in logs if "QoS 0" in one["event"]] == [(1, "A")]


def test_no_agents_marker_is_taken_for_a_tools_message():
    feed = Feed(topics="+/+/{tool}/#")
    feed.send("e10-agent/markers/0badc0de/1", "PRD")
    assert feed.link.events == feed.link.rejected == feed.link.passed_over == []


def test_each_new_database_has_a_client_id_of_its_own_and_keeps_it():
    first, second = Feed(), Feed()
    chosen = first.dispatcher.client_id
    first.restart(session_kept=False)
    assert chosen == first.dispatcher.client_id != second.dispatcher.client_id
    assert len(chosen) <= 23
    assert Feed(client_id="bay3").dispatcher.client_id == "bay3"
