"""The source against real brokers."""

import asyncio
import re

import aiomqtt
import pytest
from amqtt.broker import Broker as Amqtt

from e10agent.protocols.mqtt import sparkplug as wire
from e10agent.sources.mqtt import session
from support.mqtt import aged, drained, following, metric, sparkplug, until
from support.processes import free_port
from support.proxy import Proxy
from support.servers import Mosquitto

both_versions = pytest.mark.parametrize("protocol", ["5", "3.1.1"])
LOGGED = "allow_anonymous true\nlog_type all"


@pytest.fixture
def mosquitto(tmp_path):
    """Over MQTT 3.1.1, the agent waits for a young broker's next uptime."""
    with Mosquitto(tmp_path / "mosquitto", "allow_anonymous true\nsys_interval 1") as broker:
        yield broker


def cycles(link):
    return [event.cycles for event in link.events if event.cycles is not None]


@both_versions
async def test_nothing_is_acknowledged_before_it_is_on_disk(tmp_path, protocol):
    with Mosquitto(tmp_path, LOGGED) as broker:
        async with following(broker.address | {"protocol": protocol, "keepalive": "2s"}) as link:
            await until(lambda: broker.log.count("Received PUBACK") == 1)
            link.disk_works = False
            broker.publish("e10/A", "PRD", "not a state")
            await until(lambda: link.events and link.rejected)
            pings = broker.log.count("Received PINGREQ")
            await until(lambda: broker.log.count("Received PINGREQ") > pings)
            assert broker.log.count("Received PUBACK") == 1
            link.repair_disk()
            await until(lambda: broker.log.count("Received PUBACK") == 3)


@both_versions
async def test_messages_without_time_count_once_when_their_acknowledgements_are_lost(mosquitto, protocol):
    with Proxy(mosquitto.port) as proxy:
        settings = proxy.address | {"protocol": protocol}
        async with following(settings) as link:
            await drained(mosquitto, link)
            proxy.swallow(up=True, down=False)
            mosquitto.publish("e10/A", *[{"cycles": 1}] * 10, "unreadable")
            await until(lambda: link.rejected)
        mosquitto.publish("e10/A", *[{"cycles": 1}] * 5)
        async with following(settings, link):
            await drained(mosquitto, link)
    assert cycles(link) == [1] * 15
    assert len(link.rejected) == 1


async def test_an_acknowledgement_from_an_old_connection_is_never_sent_on_a_new_one(tmp_path):
    with Mosquitto(tmp_path, LOGGED) as broker:
        async with following(broker.address) as link:
            await drained(broker, link)
            # Each connection has a marker to acknowledge too.
            await until(lambda: broker.log.count("Received PUBACK") == 2)
            link.disk_works = False
            broker.publish("e10/A", "PRD", "UDT")
            await until(lambda: len(link.events) == 3)
            broker.kill()
            broker.start()
            await until(lambda: broker.log.count("Sending CONNACK to e10-agent") == 2)
            link.repair_disk()
            await until(lambda: len(link.ups) == 2)
            await drained(broker, link)
            await until(lambda: broker.log.count("Received PUBACK") >= 4)
        await until(lambda: re.search(r"e10-agent\S+ (closed|disconnected)", broker.log))
        assert broker.log.count("Received PUBACK") == 4


async def test_stopping_in_mid_stream_leaves_nothing_stored_to_come_again(mosquitto):
    payloads = [{"time": 1_767_600_000, "cycles": number, "padding": "x" * 20_000} for number in range(600)]
    async with following(mosquitto.address) as link:
        link.disk_works = False
        await asyncio.to_thread(mosquitto.publish, "e10/A", *payloads)
        await until(lambda: len(link.waiting) >= session.MAX_BATCHES)
        asyncio.get_running_loop().call_later(0.05, link.repair_disk)
    async with following(mosquitto.address, link):
        await drained(mosquitto, link)
    assert cycles(link) == list(range(600))


async def test_a_broker_that_lost_its_sessions_is_subscribed_to_again(mosquitto):
    async with following(mosquitto.address) as link:
        mosquitto.kill()
        await until(lambda: not link.is_up)
        mosquitto.start()
        await until(lambda: link.is_up)
        await drained(mosquitto, link)
    assert link.ups == [(False, []), (False, [])]


async def test_a_silent_link_is_given_up_and_made_again(mosquitto):
    with Proxy(mosquitto.port) as proxy:
        async with following(proxy.address | {"keepalive": "1s"}) as link:
            proxy.swallow()
            await drained(mosquitto, link)
    assert "silent" in link.downs[0]


@both_versions
async def test_a_changed_topic_list_takes_effect_on_a_kept_session(tmp_path, protocol):
    with Mosquitto(tmp_path, f"{LOGGED}\nsys_interval 1") as broker:
        settings = aged(broker).address | {"protocol": protocol}
        async with following(settings | {"topics": ["old/{tool}", "e10/{tool}"]}) as link:
            broker.publish("old/A", "PRD")
            await drained(broker, link)
        broker.publish("old/A", "SBY")
        async with following(settings | {"topics": ["new/{tool}", "e10/{tool}"]}, link):
            broker.publish("old/unsent", "UDT")
            broker.publish("new/B", "ENG")
            await drained(broker, link)
        assert [state for state in link.states if state[0] != "LAST"] == [
            ("A", "productive"),
            ("B", "engineering"),
        ]
        assert link.ups[-1] == (True, [("A", "")])
        assert broker.log.count("'old/unsent'") == 1


async def test_overlapping_topics_bring_a_message_once(mosquitto):
    async with following(mosquitto.address | {"topics": ["e10/{tool}/+", "e10/+/{tool}", "e10/#"]}) as link:
        mosquitto.publish("e10/A/x", {"cycles": 1})
        await drained(mosquitto, link, "e10/LAST/x")
    assert cycles(link) == [1]


@both_versions
async def test_a_retained_message_is_taken_once_and_overrides_nothing_newer(mosquitto, protocol):
    settings = mosquitto.address | {"protocol": protocol}
    mosquitto.publish("e10/A", {"state": "UDT", "cycles": 5}, retain=True)
    async with following(settings) as link:
        mosquitto.publish("e10/A", "PRD")
        await drained(mosquitto, link)
    async with following(settings, link):
        await drained(mosquitto, link)
    assert [state for tool, state in link.states if tool == "A"] == ["unscheduled_downtime", "productive"]
    assert cycles(link) == []


async def test_a_will_loses_the_tool(mosquitto):
    will = aiomqtt.Will("e10/A/status", "offline", qos=1)
    async with following(mosquitto.address | {"status_topics": "e10/{tool}/status"}) as link:
        with Proxy(mosquitto.port) as proxy:
            async with aiomqtt.Client("127.0.0.1", proxy.port, will=will):
                proxy.cut()
                await until(lambda: link.contact)
    assert link.contact == [("lost", "A", None)]
    assert not link.rejected


@both_versions
async def test_an_oversize_message_is_refused_and_the_stream_goes_on(mosquitto, protocol):
    async with following(mosquitto.address | {"protocol": protocol}) as link:
        await asyncio.to_thread(mosquitto.publish, "e10/A", b"x" * 12_000_000)
        await drained(mosquitto, link)
    assert link.rejected == [("e10/A", "the message has 12000000 bytes, and `max_payload_bytes` is 1048576")]


async def test_reading_stops_while_the_disk_is_behind_and_nothing_is_lost(mosquitto):
    payloads = [{"cycles": number, "padding": "x" * 20_000} for number in range(400)]
    async with following(mosquitto.address | {"keepalive": "2s"}) as link:
        link.disk_works = False
        await asyncio.to_thread(mosquitto.publish, "e10/A", *payloads)
        await until(lambda: len(link.waiting) >= session.MAX_BATCHES)
        await asyncio.sleep(2.6)  # longer than the keepalive
        assert len(link.events) < 150
        link.repair_disk()
        await drained(mosquitto, link)
    assert cycles(link) == list(range(400))
    assert link.downs == ["the agent was held up, and is catching up"]


async def test_it_falls_back_to_3_1_1():
    address = {"host": "127.0.0.1", "port": free_port()}
    broker = Amqtt(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{address['port']}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        async with following(address) as link, aiomqtt.Client("127.0.0.1", address["port"]) as client:
            await client.publish("e10/A", "PRD", qos=1)
            await until(lambda: link.events)
    finally:
        await broker.shutdown()
    assert not link.downs


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, "does not speak MQTT"),
        (b"\x20\xff\xff\xff\xff\x01", "does not speak MQTT"),
        (b"\x20\x03\x00\x87\x00", "refused the connection: Not authorized"),
        (b"", "check `port` and `tls`"),
        (b"\x20\x03\x00\x00\x00\xe0\x01\x8e", "another client has the same `client_id`"),
    ],
)
async def test_a_peer_that_will_not_serve_is_explained_and_tried_again(answer, reason):
    async def serve(reader, writer):
        await reader.read(1000)
        writer.write(answer)
        if answer:
            await reader.read(1000)
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        settings = {"port": server.sockets[0].getsockname()[1]}
        async with following(settings, wait=False) as link:
            await until(lambda: len(link.downs) >= 2)
    assert reason in link.downs[0]
    assert not link.ups


async def test_a_refused_subscription_keeps_the_source_down():
    async def serve(reader, writer):
        while head := await reader.read(2):
            body = await reader.readexactly(head[1])
            if head[0] == 0x10:
                writer.write(b"\x20\x02\x00\x00")
            elif head[0] == 0x82 and b"e10/+" in body:
                writer.write(b"\x90\x04" + body[:2] + b"\x01\x80")
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        settings = {"port": server.sockets[0].getsockname()[1], "protocol": "3.1.1"}
        async with following(settings, wait=False) as link:
            await until(lambda: link.downs)
    assert "refused the subscription to e10/+/+" in link.downs[0]
    assert not link.ups


async def test_filters_are_requested_eight_at_a_time_and_again_after_a_refusal(monkeypatch):
    monkeypatch.setattr(session, "CHECKS_FOR_MARKER", 1)
    grants, sizes = [1, 0x80, 1], []

    async def serve(reader, writer):
        grant, is_resumed = grants.pop(0), bool(sizes)
        while head := await reader.read(2):
            body = await reader.readexactly(head[1])
            if head[0] == 0x10:
                writer.write(bytes([0x20, 2, is_resumed, 0]))
            elif head[0] == 0xC0:
                writer.write(b"\xd0\0")
            elif head[0] == 0x82 and b"e10-agent" not in body and b"$SYS" not in body:
                sizes.append(count := body.count(b"/+"))
                writer.write(bytes([0x90, 2 + count, *body[:2], *[grant] * count]))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        topics = [f"{number}/{{tool}}" for number in range(9)]
        settings = {"port": server.sockets[0].getsockname()[1], "protocol": "3.1.1", "topics": topics}
        async with following(settings) as link:
            assert sizes == [8, 1]
        async with following(settings, link):
            assert link.ups == [(False, []), (False, [])]


async def test_sparkplug_messages_that_swap_places_lose_nothing_and_a_real_gap_is_noticed(mosquitto):
    async with following(mosquitto.address | {"topics": "spBv1.0/#"}) as link:
        states = {1: "PRD", 3: "SBY", 2: "UDT", 5: "ENG"}
        payloads = [sparkplug(seq, metric("state", state)) for seq, state in states.items()]
        mosquitto.publish("spBv1.0/Fab/DDATA/gw/A", *payloads)
        await until(lambda: len(link.events) == 3)
        assert [state for _, state in link.states] == ["productive", "unscheduled_downtime", "standby"]
        assert not link.contact
        await until(lambda: len(link.events) == 4)
    assert link.contact == [("lost", "A", "")]


@pytest.mark.parametrize("allowed", [True, False])
async def test_a_rebirth_is_requested_only_when_allowed(mosquitto, allowed):
    settings = mosquitto.address | {"topics": ["spBv1.0/#", "e10/{tool}"], "request_rebirth": allowed}
    async with following(settings) as link, aiomqtt.Client("127.0.0.1", mosquitto.port) as node:
        await node.subscribe("spBv1.0/Fab/NCMD/gw")
        await node.publish("spBv1.0/Fab/DDATA/gw/A", sparkplug(7, metric(None, 1, alias=3)))
        await until(lambda: link.rejected)
        await drained(mosquitto, link)
        await node.publish("spBv1.0/Fab/NCMD/gw", b"")
        first = await anext(node.messages)
    asked = [(item.name, item.boolean_value) for item in wire.decode(first.payload, 1000).metrics]
    assert asked == ([(b"Node Control/Rebirth", True)] if allowed else [])
