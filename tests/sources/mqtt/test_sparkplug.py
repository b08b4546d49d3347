import gzip
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from e10agent.clock import now
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.mqtt.sparkplug.order import MOST_HELD_PER_NODE, WAIT_SECONDS, Sequencer
from e10agent.times import SECOND
from support.mqtt import Feed, compressed, metric, ready_profile, sparkplug

T = 1_767_600_000_000
PROFILE = {
    "tags": {
        "State": "state",
        "Parts": "cycles",
        "Offset": "measurements.offset",
        "{module}/Status/State": "state",
    },
    "states": {"1": "PRD", "2": "SBY", "-1": "UDT"},
}


class Gateway:
    """The edge node `gw`, whose devices are tools."""

    def __init__(self, topics="spBv1.0/Fab/+/+/{tool}", profile=PROFILE):
        self.feed = Feed(profile, topics=topics)
        self.link = self.feed.link
        self.seq = 0

    def send(self, kind, device, *metrics, time=T):
        payload, self.seq = sparkplug(self.seq, *metrics, time=time), (self.seq + 1) % 256
        return self.feed.send(f"spBv1.0/Fab/{kind}/gw/{device}".rstrip("/"), payload, qos=0)

    def born(self, bd_seq=0, alias=1):
        self.seq = 0
        self.send("NBIRTH", "", metric("bdSeq", long=bd_seq, datatype=4))
        self.send(
            "DBIRTH", "A", metric("State", 1, alias=alias, datatype=2), metric("Other", 2, alias=3 - alias)
        )
        return self

    def dies(self, bd_seq):
        self.feed.send("spBv1.0/Fab/NDEATH/gw", sparkplug(None, metric("bdSeq", long=bd_seq)))

    def states(self, *metrics):
        return [str(event.state) for event in self.send("DDATA", "A", *metrics)]


def test_aliases_are_rebuilt_at_each_birth():
    gateway = Gateway().born(alias=1)
    assert gateway.states(metric(None, 2, alias=1), metric(None, 1, alias=2)) == ["standby"]
    gateway.born(bd_seq=1, alias=2)
    assert gateway.states(metric(None, 2, alias=1), metric(None, 1, alias=2)) == ["productive"]
    assert not gateway.link.rejected


@pytest.mark.parametrize("fault", ["outage", "lost session", "gap"])
def test_no_alias_is_trusted_after_an_outage_or_a_gap_until_a_birth(fault):
    gateway = Gateway().born()
    if fault == "gap":
        gateway.seq += 2
    else:
        assert gateway.feed.restart(session_kept=fault == "outage")[1] == [("A", "")]
    assert not gateway.states(metric(None, 2, alias=1))
    assert "no birth was seen" in gateway.link.rejected[0][1]
    assert gateway.states(metric("State", 0xFFFF)) == ["unscheduled_downtime"]
    assert gateway.born().states(metric(None, 2, alias=1)) == ["standby"]


def test_a_death_counts_only_with_the_bdseq_of_the_present_birth():
    gateway = Gateway().born(bd_seq=5)
    gateway.dies(bd_seq=4)
    assert not gateway.link.contact
    gateway.dies(bd_seq=5)
    assert gateway.link.contact == [("lost", "A", "")]
    assert not gateway.states(metric(None, 2, alias=1))


@pytest.mark.parametrize(("bd_seq", "counts"), [(4, False), (5, True), (6, True), (0, True)])
def test_after_an_outage_any_death_counts_except_the_late_one_of_the_previous_connection(bd_seq, counts):
    gateway = Gateway().born(bd_seq=4).born(bd_seq=5)
    gateway.feed.restart(session_kept=True)
    gateway.link.contact.clear()
    gateway.dies(bd_seq)
    assert bool(gateway.link.contact) == counts


@pytest.mark.parametrize(
    ("topic", "lost"), [("DDATA/gw/A", "A"), ("DDEATH/gw/B", "B"), ("NDEATH/gw", "AB"), ("DDATA/gw/C", "")]
)
def test_a_broken_payload_loses_those_whose_state_it_may_have_had(topic, lost):
    gateway = Gateway().born()
    gateway.send("DBIRTH", "B", metric("State", 1))
    gateway.feed.send(f"spBv1.0/Fab/{topic}", b"\x12\xff\xff", qos=0)
    assert gateway.link.contact == [("lost", tool, "") for tool in lost]
    assert len(gateway.link.rejected) == 1


def test_a_device_death_loses_that_device_alone():
    gateway = Gateway().born()
    gateway.send("DBIRTH", "B", metric("PM1/Status/State", 1))
    gateway.send("DDEATH", "B")
    assert gateway.link.contact == [("lost", "B", "PM1")]


def test_the_sequence_wraps_and_counts_devices_that_are_not_followed():
    gateway = Gateway(topics="spBv1.0/Fab/+/gw/A").born()
    for _ in range(300):
        assert not gateway.send("DDATA", "B", metric("State", 1))
    gateway.feed.send("spBv1.0/Fab/DCMD/gw/A", sparkplug(9, metric("State", 2)))
    assert gateway.states(metric(None, 2, alias=1)) == ["standby"]
    assert gateway.link.contact == gateway.link.rejected == []
    assert gateway.feed.dispatcher.routes.filters == ["spBv1.0/Fab/+/gw/#"]


def test_a_gap_in_the_sequence_loses_the_tools_and_asks_for_a_birth_now_and_then():
    gateway = Gateway().born(bd_seq=5)
    requests = gateway.feed.dispatcher.nodes.rebirth_requests
    assert not requests(T * 1000)
    gateway.seq += 1
    gateway.states()
    assert gateway.link.backdated == ["A"]
    assert [topic for topic, _ in requests(T * 1000)] == ["spBv1.0/Fab/NCMD/gw"]
    gateway.seq += 1
    gateway.states()
    assert not requests(T * 1000 + SECOND)
    assert requests(T * 1000 + 10 * SECOND)


def test_after_a_gap_that_may_have_held_a_birth_any_death_counts():
    gateway = Gateway().born(bd_seq=5)
    gateway.seq += 9
    gateway.states(metric(None, 2, alias=1))
    gateway.dies(bd_seq=6)
    assert len(gateway.link.contact) == 2


def test_historical_values_keep_their_own_times_and_need_one():
    gateway = Gateway().born()
    old = [
        metric(None, value, alias=1, historical=True, time=T - age)
        for value, age in ((0xFFFF, 900), (1, 500))
    ]
    events = gateway.send("DDATA", "A", *old, metric(None, 2, alias=1, historical=True))
    assert [(event.time // 1000 - T, event.state) for event in events] == [
        (-900, "unscheduled_downtime"),
        (-500, "productive"),
    ]
    assert "has no timestamp" in gateway.link.rejected[0][1]


def test_a_historical_state_does_not_replace_the_one_that_a_birth_gave():
    gateway = Gateway().born()
    gateway.states(metric(None, 2, alias=1, historical=True, time=T + 5))
    assert gateway.link.last_state("A", "").state == "productive"
    assert not gateway.link.contact


def test_a_historical_state_newer_than_all_else_leaves_the_present_unknown():
    gateway = Gateway().born()
    gateway.feed.restart(session_kept=True)
    events = gateway.send("DDATA", "A", metric("State", 1, historical=True, time=now() // 1000 - 5))
    assert [event.state for event in events] == ["unknown", "productive"]
    assert gateway.link.last_state("A", "").state == "unknown"


@pytest.mark.parametrize("pack", [gzip.compress, zlib.compress])
def test_a_compressed_payload_is_read_and_keeps_its_place_in_the_sequence(pack):
    gateway = Gateway().born()
    body = pack(sparkplug(None, metric(None, 2, alias=1)))
    assert gateway.feed.send("spBv1.0/Fab/DDATA/gw/A", compressed(body, seq=2))[0].state == "standby"
    gateway.seq = 3
    assert gateway.states(metric(None, 1, alias=1)) == ["productive"]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (gzip.compress(bytes(2**20 + 1)), "unpacks to more than `max_payload_bytes`"),
        (gzip.compress(sparkplug(2, metric("State", 2)))[:-9], "cut short"),
        (b"plain", "neither GZIP nor DEFLATE"),
        (gzip.compress(compressed(b"")), "compressed twice"),
    ],
    ids=["large", "short", "plain", "twice"],
)
def test_a_compressed_payload_that_cannot_be_read_is_rejected(body, reason):
    gateway = Gateway().born()
    assert not gateway.feed.send("spBv1.0/Fab/DDATA/gw/A", compressed(body))
    assert reason in gateway.link.rejected[0][1]


def numbered(*seqs):
    """Zero is the node's birth."""
    return [
        Message(b"spBv1.0/Fab/DDATA/gw/A" if seq else b"spBv1.0/Fab/NBIRTH/gw", sparkplug(seq))
        for seq in seqs
    ]


@given(st.permutations(range(8)))
def test_messages_that_swapped_places_are_read_in_order(order):
    sequencer = Sequencer(Gateway().feed.dispatcher.routes, 1000)
    assert sequencer.arrange(numbered(90, *order), 0) == numbered(90, *range(8))
    assert sequencer.deadline is None


def test_a_missing_message_is_waited_for_only_briefly_and_only_so_many_are_held():
    sequencer = Sequencer(Gateway().feed.dispatcher.routes, 1000)
    assert sequencer.arrange(numbered(0, 3, 2), 0) == numbered(0)
    assert sequencer.arrange(numbered(4), WAIT_SECONDS) == numbered(2, 3, 4)
    flood = numbered(5, *range(7, 8 + MOST_HELD_PER_NODE))
    assert sequencer.arrange(flood, WAIT_SECONDS) == flood


def test_a_null_or_bad_state_is_unknown_and_a_null_count_is_nothing():
    gateway = Gateway().born()
    assert gateway.states(metric(None, 1, alias=1, null=True), metric("Parts", null=True)) == ["unknown"]
    assert gateway.states(metric(None, 1, alias=1, quality=500)) == ["unknown"]
    assert gateway.states(metric(None, 1, alias=1, quality=192)) == ["productive"]


@pytest.mark.parametrize(
    ("datatype", "sent", "value"),
    [
        (1, {"value": 0xFB}, -5),
        (1, {"value": 0xFFFF_FFFB}, -5),
        (2, {"value": 0xFFFB}, -5),
        (2, {"value": 0xFFFF_8000}, -32768),
        (2, {"value": 0x7FFF}, 32767),
        (3, {"value": 0xFFFF_FFFB}, -5),
        (4, {"long": 2**64 - 5}, -5),
        (6, {"value": 0xFFFB}, 65531),
        (7, {"value": 0xFFFF_FFFB}, 2**32 - 5),
        (10, {"value": -0.25}, -0.25),
    ],
)
def test_integers_are_signed_by_the_type_that_their_birth_gave(datatype, sent, value):
    gateway = Gateway().born()
    gateway.send("DBIRTH", "A", metric("Offset", 0, alias=9, datatype=datatype))
    (event,) = gateway.send("DDATA", "A", metric(alias=9, **sent))
    assert event.measurements == {"offset": value}


def test_a_birth_repeats_no_count():
    (event,) = (
        Gateway().born().send("DBIRTH", "A", metric("State", 1), metric("Parts", 25), metric("Offset", 1.0))
    )
    assert (event.cycles, event.measurements) == (None, None)


def test_a_templates_members_are_named_by_their_path():
    gateway = Gateway().born()
    gateway.send("DBIRTH", "A", metric("PM1", [metric("Status", [metric("State", 1, datatype=1)])], alias=4))
    (event,) = gateway.send("DDATA", "A", metric(None, [metric("Status", [metric("State", 255)])], alias=4))
    assert (event.module, event.state) == ("PM1", "unscheduled_downtime")


def test_a_payload_encoded_with_the_full_sparkplug_schema_is_read():
    # An Int16 of -1 with a quality, a Float, a DataSet and a template, encoded by pysparkplug.
    birth = bytes.fromhex(
        "088098aee9b83312280a055374617465100118fb98aee9b83320024a100a075175616c6974791205080318c00150ffff03"
        "12160a064f666673657418fb98aee9b833200965cdcccc3d120f0a055461626c6520108a010312016112240a03504d3120"
        "1392011a12150a0c5374617475732f5374617465200c7a035342592201541801220178"
    )
    feed = Gateway().feed
    feed.send("spBv1.0/Fab/DBIRTH/gw/A", birth)
    events = feed.send("spBv1.0/Fab/DDATA/gw/A", birth)
    assert [(event.module, event.time // 1000 - T, event.state, event.measurements) for event in events] == [
        ("", 123, "unscheduled_downtime", {"offset": 0.1}),
        ("PM1", 0, "standby", None),
    ]


def test_with_no_placeholder_each_device_or_node_is_a_tool():
    gateway = Gateway(topics="spBv1.0/#", profile=ready_profile("sparkplug"))
    gateway.send("NBIRTH", "", metric("State", "Idle"))
    gateway.send("DBIRTH", "A", metric("State", "Faulted"))
    gateway.feed.send("spBv1.0/STATE/scada", '{"online": true}')
    assert gateway.link.states == [("gw", "standby"), ("A", "unscheduled_downtime")]
    assert not gateway.link.rejected


@given(
    st.binary(min_size=1, max_size=40),
    st.sampled_from(["NBIRTH/gw", "NDEATH/gw", "DBIRTH/gw/A", "DDATA/gw/A"]),
)
def test_no_payload_crashes_the_decoder(noise, place):
    gateway = Gateway().born()
    for payload in (noise, sparkplug(2, metric("State") + noise)):
        gateway.feed.send(f"spBv1.0/Fab/{place}", payload)
    assert not [why for _, why in gateway.link.rejected if "the agent failed" in why]
