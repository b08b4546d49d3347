"""Messages that can't be read."""

import pytest

from support.mqtt import Feed, producing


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
