"""The entries of `status_topics`."""

from support.mqtt import Feed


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
