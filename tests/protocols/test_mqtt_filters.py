from itertools import product

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from e10agent.protocols.mqtt.filters import covers, without_overlap

TOPICS = [
    "/".join(levels) for depth in (1, 2, 3, 4) for levels in product(("a", "b", "c", "$s"), repeat=depth)
]

filters = st.builds(
    lambda levels, tail: "/".join(levels + tail),
    st.lists(st.sampled_from(["a", "b", "+", "$s"]), min_size=1, max_size=3),
    st.sampled_from([[], ["#"]]),
) | st.just("#")


@given(filters)
def test_a_filter_takes_the_topics_that_paho_says_it_does(topic_filter):
    assert [t for t in TOPICS if covers(topic_filter, t)] == [
        t for t in TOPICS if topic_matches_sub(topic_filter, t)
    ]


@given(st.lists(filters, min_size=1, max_size=5))
def test_every_wanted_topic_matches_exactly_one_subscription(wanted):
    subscribed = without_overlap(wanted)
    for topic in TOPICS:
        if any(covers(topic_filter, topic) for topic_filter in wanted):
            assert sum(covers(topic_filter, topic) for topic_filter in subscribed) == 1


def test_filters_that_do_not_overlap_are_left_alone():
    assert without_overlap(["e10/+", "e10/+/+", "e10/+/status", "mes/#"]) == ["e10/+", "e10/+/+", "mes/#"]
