import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from structlog.testing import capture_logs

from support.mqtt import Feed, ready_profile

EIGHT = 1_767_600_000_000_000  # 2026-01-05T08:00:00Z


def brief(events):
    return [(event.tool, event.module, str(event.state)) for event in events]


def test_the_topic_names_the_entity_unless_the_payload_does():
    feed = Feed()
    feed.send("e10/ETCH01", {"state": "PRD"})
    feed.send("e10/ETCH01/PM1", {"state": "UDT", "module": None})
    feed.send("e10/any", {"tool": "CVD07", "module": "PM2", "state": "SBY"})
    assert brief(feed.link.events) == [
        ("ETCH01", "", "productive"),
        ("ETCH01", "PM1", "unscheduled_downtime"),
        ("CVD07", "PM2", "standby"),
    ]


@pytest.mark.parametrize(
    "payload", [b"ON", b"on\r\n", b'"ON"', b"1", b"1.0", b"true", b"ON\0", b"\xef\xbb\xbfON"]
)
def test_a_bare_payload_is_the_state(payload):
    feed = Feed(ready_profile("on-off"), topics=[{"topic": "stat/plug7/POWER", "tool": "PUMP7"}])
    assert brief(feed.send("stat/plug7/POWER", payload)) == [("PUMP7", "", "productive")]


def test_a_bare_e58_code_is_not_taken_for_a_number():
    assert [(e.state, e.substate) for e in Feed().send("e10/A", "22E0")] == [("standby", "no_product")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_is_read_in_any_unicode_encoding(encoding):
    (event,) = Feed().send("e10/A", '{"state": "UDT", "reason": "真空泄漏"}'.encode(encoding))
    assert event.reason == "真空泄漏"


def test_a_legacy_encoding_is_read_only_when_the_profile_names_it():
    payload = '{"state": "UDT", "reason": "真空泄漏"}'.encode("gbk")
    assert Feed({"encoding": "gbk"}).send("e10/A", payload)[0].reason == "真空泄漏"
    feed = Feed()
    assert not feed.send("e10/A", payload)
    assert "set `encoding`" in feed.link.rejected[0][1]


def test_the_state_is_kept_when_a_sensor_gives_no_number():
    (event,) = Feed().send("e10/A", '{"state": "UDT", "measurements": {"a": NaN, "b": 2}}')
    assert (event.state, event.measurements) == ("unscheduled_downtime", {"b": 2})


def test_a_profile_reaches_into_nested_json():
    profile = {
        "fields": {"tool": "asset.id", "state": "status.codes.0", "time": "header.sent.at"},
        "measurements": {"depth": "measurements.etch.depth"},
        "states": {"3": "UDT/repair"},
    }
    document = {
        "id": None,
        "asset": {"id": 17},
        "status": {"codes": [3.0, 1]},
        "header": {"sent.at": "2026-01-05T08:00:00Z"},
        "measurements": {"etch": {"depth": 1.5}},
    }
    (event,) = Feed(profile).send("e10/x", document)
    assert event[:5] == ("17", "", EIGHT, "unscheduled_downtime", "repair")
    assert event.measurements == {"depth": 1.5}


@pytest.mark.parametrize(
    "time",
    [
        "1767600000999999999",
        '"1767600000999999999"',
        "1767600000999999999.0",
        "1767600000.999999999",
        "1767600000999.999999",
    ],
)
def test_a_nanosecond_epoch_never_goes_through_a_float(time):
    (event,) = Feed().send("e10/A", f'{{"state": "PRD", "time": {time}}}')
    assert event.time == EIGHT + 999_999


def test_an_array_keeps_its_good_events_and_rejects_the_rest_once():
    feed = Feed()
    events = feed.send(
        "e10/A", [{"state": "PRD"}, {"state": "nonsense"}, 4, {"state": "UDT", "module": "PM1"}]
    )
    assert brief(events) == [("A", "", "productive"), ("A", "PM1", "unscheduled_downtime")]
    ((_, reason),) = feed.link.rejected
    assert reason.startswith("2 of its 4 events can't be read, the first: state 'nonsense'")


def test_listed_events_share_their_envelope_but_not_its_id_or_counts():
    document = {
        "tool": "B",
        "id": "batch-1",
        "cycles": 9,
        "data": {"log": [{"state": "PRD"}, {"state": "SBY"}]},
    }
    events = Feed({"list_at": "data.log"}).send("e10/A", document)
    assert [(event.tool, event.id, event.cycles) for event in events] == [("B", "", None)] * 2


def test_a_gateway_batch_becomes_one_event_for_each_tool_and_instant():
    values = [
        {"id": "Line1.State", "t": 1541021024193, "v": 7},
        {"id": "Line1.Fault", "t": 1541021024193, "v": "Jam"},
        {"id": "Line1.Temperature", "t": 1541021024193, "v": [1, 2]},
        {"id": "Plant.Line2.CycleCount", "t": 1541021024193, "v": 40, "q": True},
        {"id": "Line1.State", "t": 1541021025000, "v": 1},
        {"id": "Line3.Fault", "t": 1541021025000, "v": "alone, this is no event"},
    ]
    feed = Feed(ready_profile("gateway"), topics="iotgateway")
    assert [
        (e.tool, e.time, e.state, e.reason, e.cycle_count)
        for e in feed.send("iotgateway", {"values": values})
    ] == [
        ("Line1", 1541021024193000, "unscheduled_downtime", "Jam", None),
        ("Plant.Line2", 1541021024193000, None, "", 40),
        ("Line1", 1541021025000000, "productive", "", None),
    ]
    assert not feed.link.rejected


def test_a_tag_of_bad_quality_makes_the_state_unknown_whatever_the_profile_maps():
    profile = {
        "list_at": "values",
        "tags": {"{tool}.S": "state", "{tool}.N": "cycle_count"},
        "states": {"*": "PRD"},
    }
    values = [{"id": "A.S", "v": 0, "q": False}, {"id": "A.N", "v": 0, "q": False}]
    (event,) = Feed(profile).send("e10/x", {"values": values})
    assert (event.state, event.cycle_count) == ("unknown", None)


@pytest.mark.parametrize("item", [{"name": "A.State", "v": 1}, {"id": "A.State", "value": 1}])
def test_a_batch_of_another_shape_is_rejected_and_not_read_as_unknown(item):
    feed = Feed(ready_profile("gateway"))
    assert not feed.send("e10/x", {"values": [item]})
    assert "check the profile's `tag_fields`" in feed.link.rejected[0][1]


def test_the_topic_can_name_the_tag():
    profile = {"tags": {"status": "state", "count": "cycle_count", "depth": "measurements.depth"}}
    feed = Feed(profile, topics="plant/{tool}/{tag}")
    for tag, value in (("status", "PRD"), ("count", "12"), ("depth", "1.5"), ("photo", b"\xff\xd8")):
        feed.send(f"plant/A/{tag}", value)
    assert [(e.state, e.cycle_count, e.measurements) for e in feed.link.events] == [
        ("productive", None, None),
        (None, 12, None),
        (None, None, {"depth": 1.5}),
    ]
    assert not feed.link.rejected


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (bytes(range(128, 256)), "not utf-8 text"),
        (b"\x01\x02\x03", "neither JSON nor a plain value"),
        (b'{"state": "PRD"', "not valid JSON"),
        (b"{}", "no state, count or measurement"),
        (b"null", "is not an E10 state"),
        (b'{"state": {"a": 1}}', "must be text or a number"),
        (b'{"state": "PRD", "x": ' + b"[" * 64 + b"]" * 64 + b"}", "nested deeper than 64"),
        (b"[" * 1_000_000, "nested deeper than 64"),
        (b"[" + b"{}," * 10_000 + b"{}]", "more than 10000 items"),
        (b'{"cycles": ' + b"9" * 5000 + b"}", "not valid JSON"),
        (json.dumps({"state": "PRD", "tool": "x" * 201}), "longer than 200"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_an_unreadable_payload_is_rejected_with_its_reason(payload, reason):
    feed = Feed()
    assert not feed.send("e10/A", payload)
    assert [(place, reason in why) for place, why in feed.link.rejected] == [("e10/A", True)]


def test_nesting_at_the_limit_is_read():
    assert Feed().send("e10/A", b'{"state": "PRD", "y": [], "x": ' + b"[" * 63 + b"]" * 63 + b"}")


def test_an_empty_payload_and_a_foreign_topic_are_ignored():
    feed = Feed()
    assert feed.send("e10/A", b"") + feed.send("other/A", "PRD") == feed.link.rejected == []
    assert feed.link.passed_over == [("topic", "other/A")]


@pytest.mark.parametrize(
    ("profile", "event_id"),
    [
        (None, "0"),
        ({"timezone": "Asia/Taipei"}, "0"),
        ({"fields": {"state": "mode"}}, ""),
        ({"states": {"on": "PRD"}}, ""),
        ({"fields": {"state": "mode", "id": "id"}}, "0"),
    ],
)
def test_a_foreign_id_identifies_the_event_only_if_the_profile_maps_it(profile, event_id):
    assert Feed(profile).send("e10/A", {"id": 0, "state": "PRD", "mode": "PRD"})[0].id == event_id


@pytest.mark.parametrize("topic", [{"topic": "cnc/LATHE", "tool": "LATHE"}, "cnc/{tool}"])
@pytest.mark.parametrize("wrap", [lambda event: event, lambda event: [event]])
def test_a_lathes_tool_number_makes_no_new_tool(topic, wrap):
    feed = Feed({"fields": {"state": "mode"}}, topics=[topic])
    assert feed.send("cnc/LATHE", wrap({"tool": 7, "mode": "PRD"}))[0].tool == "LATHE"


def test_a_name_fixed_in_the_config_beats_even_a_mapped_one():
    feed = Feed({"fields": {"tool": "asset"}}, topics=[{"topic": "cnc", "tool": "LATHE"}])
    assert feed.send("cnc", {"asset": "B", "state": "PRD"})[0].tool == "LATHE"


@pytest.mark.parametrize(
    ("profile", "payload"),
    [
        ({"fields": {"state": "mode"}}, {"rssi": -60, "time": "up 3 days"}),
        (ready_profile("gateway"), {"values": [{"id": "A.Temperature", "v": 20}]}),
        (ready_profile("gateway"), {"heartbeat": 7}),
    ],
)
def test_an_update_with_nothing_mapped_is_counted_and_not_rejected(profile, payload):
    feed = Feed(profile)
    assert feed.send("e10/A", payload) == feed.link.rejected == []
    assert feed.link.passed_over == [("update", "e10/A")]


@pytest.mark.parametrize(("apart", "reason"), [(-3, "Jam"), (3, "Jam"), (-5000, ""), (5000, "")])
@pytest.mark.parametrize("is_one_message", [True, False])
def test_a_reason_stamped_close_to_its_state_belongs_to_it(apart, reason, is_one_message):
    feed, time = Feed(ready_profile("gateway")), EIGHT // 1000
    values = [
        {"id": "A.State", "v": 7, "t": time},
        {"id": "A.CycleCount", "v": 5, "t": time},
        {"id": "A.Fault", "v": "Jam", "t": time + apart},
        {"id": "B.Fault", "v": "Another tool's", "t": time},
    ]
    values.sort(key=lambda value: value["t"])
    for some in [values] if is_one_message else [[value] for value in values]:
        feed.send("e10/x", {"values": some})
    states = [event for event in feed.link.events if event.state]
    assert {(event.tool, event.time) for event in states} == {("A", EIGHT)}
    assert states[-1].reason == reason
    assert [event.cycle_count for event in feed.link.events if event.cycle_count] == [5]


def states_with(qualities, **profile):
    feed = Feed({"tags": {"S": "state"}} | profile)
    return [feed.send("e10/A", [{"id": "S", "v": "PRD", "q": q}])[0].state for q in qualities]


@pytest.mark.parametrize(
    "quality",
    [
        *(None, True, 0, "0", 1, 192, 216, "0xC0", 0x1C0, 0x480, 0x0096_0000, "Good", "GoodClamped"),
        *({}, {"Code": 0}, {"Code": 0, "Symbol": None}),
    ],
)
def test_a_good_opc_quality_keeps_the_value(quality):
    assert states_with([quality]) == ["productive"]


@pytest.mark.parametrize(
    "quality",
    [False, 24, 64, 500, 0x8031_0000, -0x7FCF_0000, 0x408F_0000, "Bad", "UncertainSubNormal", "stale", [1]],
)
def test_a_bad_or_uncertain_quality_makes_the_state_unknown(quality):
    assert states_with([quality, {"Code": quality}]) == ["unknown"] * 2


def test_zero_is_bad_for_a_tag_that_has_shown_opc_da_qualities_or_whose_profile_says_so():
    assert states_with([192, 0]) == ["productive", "unknown"]
    assert states_with([0, 3.0, "Fine!"], good_qualities=["3", "fine*"]) == ["unknown", *["productive"] * 2]


keys = st.sampled_from(["state", "time", "tool", "measurements", "cycles", "values", "id", "v", "t", "q"])
scalars = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["PRD", "A.State", "", "\ud800"])
)
documents = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner), max_leaves=12
)


@given(documents.map(json.dumps) | st.binary(), st.sampled_from([None, ready_profile("gateway")]))
def test_no_payload_crashes_the_reader(payload, profile):
    feed = Feed(profile)
    feed.send("e10/A", payload)
    assert not [why for _, why in feed.link.rejected if "the agent failed" in why]


def test_a_fixed_name_wins_over_the_one_in_a_tag():
    feed = Feed({"tags": {"{tool}.S": "state"}}, topics=[{"topic": "gw", "tool": "LATHE"}])
    assert [event.tool for event in feed.send("gw", [{"id": "Channel1.S", "v": "PRD"}])] == ["LATHE"]


@pytest.mark.parametrize("topics", ["e10/{tool}", [{"topic": "e10/A", "tool": "A"}]])
@pytest.mark.parametrize(("more", "later_id"), [({"watts": 3}, ""), ({}, "0")])
def test_a_constant_id_among_foreign_keys_is_ignored_with_a_warning(topics, more, later_id):
    feed, ids = Feed(topics=topics), []
    with capture_logs() as logs:
        for state in ("PRD", "PRD", "UDT", "PRD"):
            ids += [event.id for event in feed.send("e10/A", {"id": 0, "state": state} | more)]
            feed.restart(session_kept=True)
    assert ids == ["0", "0", later_id, later_id]
    assert any("the same `id`" in line["event"] for line in logs) == bool(more)


def test_ids_that_vary_are_kept_whatever_else_the_payload_has():
    feed = Feed()
    sent = [("a", "PRD"), ("a", "PRD"), ("b", "UDT"), ("a", "SBY"), ("b", "PRD")]
    for event_id, state in sent:
        feed.send("e10/A", {"id": event_id, "state": state, "lot": "L1"})
    assert [event.id for event in feed.link.events] == [event_id for event_id, _ in sent]
