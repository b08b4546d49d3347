"""Outages and pauses, judged behind real brokers."""

import asyncio
import contextlib
import json
import signal
import time

import aiomqtt
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from structlog.testing import capture_logs

from e10agent.clock import now
from e10agent.sources.mqtt import session
from e10agent.sources.mqtt.outages.continuity import MARKERS, UPTIME
from support.mqtt import RecordingLink, aged, drained, following, until
from support.processes import wait_for
from support.proxy import Proxy
from support.servers import Mosquitto, Nats

CONFIRMED, UNCONFIRMED = (True, []), (False, [])
OPEN = "allow_anonymous true\nsys_interval 1"
ONE = {"time": 1_767_600_000, "cycles": 1}


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    """Brokers for the tests that leave them running. Each new link has a session of its own."""
    folder = tmp_path_factory.mktemp("brokers")
    with (
        Mosquitto(folder / "stock", queue_limit=1000) as stock,
        Mosquitto(folder / "short", OPEN, queue_limit=10) as short,
        Mosquitto(folder / "small", f"{OPEN}\nmax_queued_bytes 300") as small,
        Nats(folder / "nats") as nats,
    ):
        yield {"stock": stock, "short": short, "small": aged(small), "nats": nats}


def cycles(link):
    return sum(event.cycles or 0 for event in link.events)


async def away_from(broker, settings):
    async with following(settings) as link:
        await drained(broker, link)
    return link


async def verdict(settings, link):
    async with following(settings, link):
        return link.ups[-1]


@pytest.mark.parametrize(
    ("name", "protocol", "size", "is_whole"),
    [
        ("stock", "auto", 990, True),
        ("stock", "auto", 1200, False),
        ("short", "5", 9, True),
        ("short", "5", 11, False),
        ("short", "3.1.1", 9, True),
        ("short", "3.1.1", 11, False),
        ("small", "5", 5, True),
        ("small", "5", 20, False),
        ("nats", "auto", 1500, True),
    ],
)
async def test_an_outage_is_confirmed_exactly_when_the_queue_held_it(brokers, name, protocol, size, is_whole):
    broker = brokers[name]
    link = await away_from(broker, settings := broker.address | {"protocol": protocol})
    broker.publish("e10/A", *[ONE] * size)
    async with following(settings, link):
        assert link.ups[-1] == (is_whole, [])
        # NATS delays the messages that find its window full.
        await until(lambda: cycles(link) == size or name != "nats")
    assert (cycles(link) == size, not link.contact) == (is_whole, is_whole)
    assert await verdict(settings, link) == CONFIRMED


@pytest.mark.parametrize("name", ["stock", "nats"])
async def test_a_filter_that_also_takes_the_markers_does_no_harm(brokers, name):
    settings = brokers[name].address | {"topics": [{"topic": "#", "tool": "LAST"}]}
    link = await away_from(brokers[name], settings)
    assert (await verdict(settings, link), link.rejected) == (CONFIRMED, [])


async def test_a_message_that_expired_in_the_queue_is_noticed(brokers):
    broker, properties = brokers["stock"], Properties(PacketTypes.PUBLISH)
    link = await away_from(broker, broker.address)
    properties.MessageExpiryInterval = 1
    async with aiomqtt.Client("127.0.0.1", broker.port, protocol=aiomqtt.ProtocolVersion.V5) as client:
        await client.publish("e10/LAST", "UDT", qos=1, properties=properties)
    expired = int(time.time()) + 2.2
    await until(lambda: time.time() > expired)
    assert await verdict(broker.address, link) == UNCONFIRMED


@pytest.mark.parametrize("name", ["stock", "nats"])
@pytest.mark.parametrize("is_shared", [True, False])
async def test_a_second_agent_spoils_the_outage_only_if_it_is_given_the_same_id(brokers, name, is_shared):
    broker = brokers[name]
    link = await away_from(broker, settings := broker.address | ({"client_id": "same"} if is_shared else {}))
    broker.publish("e10/A", ONE)
    await away_from(broker, settings)
    async with following(settings, link):
        assert link.ups[-1] == (not is_shared, [])
        # NATS may have sent the message to the connection that had just closed. It then resends it late.
        await until(lambda: cycles(link) or is_shared or name != "nats")
    assert cycles(link) == (not is_shared)


async def test_a_change_that_nats_resends_after_the_marker_still_arrives_and_is_doubted(brokers, monkeypatch):
    monkeypatch.setattr(session, "DRAIN_SECONDS", 0.1)
    broker = brokers["nats"]
    with Proxy(broker.port) as proxy:
        async with following(proxy.address) as link:
            await drained(broker, link)
            proxy.swallow()
            broker.publish("e10/LAST", "UDT")
    async with following(broker.address, link):
        await until(lambda: ("LAST", "unscheduled_downtime") in link.states)
    assert "LAST" in link.backdated


async def test_a_link_whose_loss_mosquitto_has_not_noticed_is_confirmed_with_no_will(brokers, monkeypatch):
    monkeypatch.setattr("support.proxy._hang_up", lambda pair: None)
    with Proxy(brokers["stock"].port) as proxy:
        async with following(proxy.address | {"keepalive": "1s"}) as link:
            await drained(brokers["stock"], link)
            proxy.swallow()
            brokers["stock"].publish("e10/A", ONE)
            await until(lambda: len(link.ups) == 2)
        monkeypatch.undo()
    assert (link.ups[1], cycles(link)) == (CONFIRMED, 1)


@pytest.mark.parametrize(("kind", "protocol"), [(Mosquitto, "5"), (Mosquitto, "3.1.1"), (Nats, "auto")])
async def test_a_broker_that_is_killed_and_has_the_session_again_confirms_nothing(tmp_path, kind, protocol):
    with kind(tmp_path, *[OPEN] * (kind is Mosquitto)) as broker:
        link = await away_from(broker, settings := broker.address | {"protocol": protocol})
        if kind is Mosquitto:
            await until(lambda: "closed its connection" in broker.log)
            broker.process.send_signal(signal.SIGUSR1)
            wait_for((tmp_path / "mosquitto.db").exists)
        broker.publish("e10/LAST", "UDT")
        broker.kill()
        broker.start()
        with capture_logs() as logs:
            assert not (await verdict(settings, link))[0]
    assert ("lost", "LAST", "") in link.contact
    assert [line["reason"] for line in logs] == ["the broker restarted"]


@pytest.mark.parametrize(
    ("protocol", "rights"),
    [
        ("5", ["readwrite e10/#", "read $SYS/#"]),
        ("3.1.1", ["readwrite e10/#"]),
        ("3.1.1", ["readwrite #"]),
    ],
)
async def test_without_a_permission_the_messages_come_and_the_log_says_once_what_to_grant(
    tmp_path, monkeypatch, protocol, rights
):
    monkeypatch.setattr(session, "CHECKS_FOR_MARKER", 20)
    (acl := tmp_path / "acl").write_text("".join(f"topic {right}\n" for right in rights))
    settings = f"{OPEN}\nacl_file {acl}"
    with Mosquitto(tmp_path, settings) as broker, Proxy(broker.port) as proxy, capture_logs() as logs:
        async with following(proxy.address | {"protocol": protocol}) as link:
            for ups in (2, 3):
                await drained(broker, link)
                proxy.cut()
                await until(lambda ups=ups: len(link.ups) == ups)
    assert link.ups == [UNCONFIRMED] * 3
    assert sum(f"{MARKERS}#" in line["event"] and UPTIME in line["event"] for line in logs) == 1


@pytest.mark.parametrize("refused", [0x10, 0x82, 0x32])
async def test_a_broker_that_hangs_up_for_a_missing_permission_is_still_followed(brokers, refused):
    """It refuses the will, the subscription or the marker."""

    async def copy(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)

    async def serve(reader, writer):
        answers, upstream = await asyncio.open_connection("127.0.0.1", brokers["stock"].port)
        copying = asyncio.create_task(copy(answers, writer))
        with contextlib.closing(upstream), contextlib.suppress(OSError, EOFError):
            while head := await reader.readexactly(2):
                body = await reader.readexactly(head[1])
                if head[0] == refused and MARKERS.encode() in body:
                    break
                upstream.write(head + body)
        await copying

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        settings = {"port": server.sockets[0].getsockname()[1], "protocol": "3.1.1"}
        with capture_logs() as logs:
            link = await away_from(brokers["stock"], settings)
        brokers["stock"].publish("e10/A", ONE)
        assert (await verdict(settings, link), cycles(link)) == (UNCONFIRMED, 1)
    assert sum("grant it" in line["event"] for line in logs) == 1


@pytest.mark.parametrize(
    ("kind", "size", "is_whole"),
    [("mosquitto", 25, True), ("mosquitto", 60, False), ("other", 15, True), ("other", 25, False)],
)
async def test_a_pause_is_confirmed_by_a_marker(brokers, monkeypatch, kind, size, is_whole):
    """The broker sends 20 messages without an acknowledgement, and queues 10 more."""
    monkeypatch.setattr(session, "PAUSE_SECONDS", 0.5)
    if kind == "other":
        monkeypatch.setattr(session, "VERSION", "$SYS/none")
        monkeypatch.setattr(session, "CHECKS_FOR_MARKER", 20)
    broker = brokers["short"]
    async with following(broker.address | {"protocol": "3.1.1"}) as link:
        await drained(broker, link)
        # This holds up the loop, and so the source.
        broker.publish("e10/A", *[ONE] * size)
        time.sleep(0.6)
        await until(lambda: len(link.ups) > 1)
        await drained(broker, link)
    assert (link.ups[1], not link.contact) == ((is_whole, []), is_whole)
    assert (cycles(link) == size) == (size < 30)


@pytest.mark.parametrize(("size", "lost"), [(25, []), (60, ["LAST"])])
async def test_a_queue_that_fills_while_the_disk_fails_is_noticed(brokers, monkeypatch, size, lost):
    monkeypatch.setattr(session, "PAUSE_SECONDS", 0.5)
    broker = brokers["short"]
    async with following(broker.address | {"protocol": "3.1.1"}) as link:
        await drained(broker, link)
        link.disk_works = False
        await asyncio.to_thread(broker.publish, "e10/A", *[ONE] * size)
        asyncio.get_running_loop().call_later(0.6, link.repair_disk)
        await until(lambda: len(link.ups) > 1)
    assert (link.ups[1], link.backdated) == ((not lost, []), lost)


@pytest.mark.parametrize("is_dated", [True, False])
async def test_a_busy_stream_does_not_keep_an_outage_from_being_confirmed(brokers, is_dated):
    async def chatter():
        async with aiomqtt.Client("127.0.0.1", broker.port) as client:
            while len(link.ups) < 2:
                payload = {"cycles": 1, "time": now() if is_dated else None}
                await client.publish("e10/A", json.dumps(payload), 1)
                await asyncio.sleep(0.005)

    link = await away_from(broker := brokers["stock"], broker.address)
    chattering = asyncio.create_task(chatter())
    assert await verdict(broker.address, link) == CONFIRMED
    await chattering
    assert cycles(link)


async def test_no_outage_is_confirmed_for_a_tool_that_publishes_at_qos_0(brokers):
    broker = brokers["stock"]
    async with following(broker.address) as link, aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.publish("e10/CHEAP", "PRD", qos=0)
        await until(lambda: link.events)
    assert await verdict(broker.address, link) == (True, [("CHEAP", "")])


async def test_the_client_id_is_on_disk_before_it_is_used(brokers):
    broker, link = brokers["stock"], RecordingLink()
    link.disk_works, before = False, broker.log.count("as e10-agent")
    async with following(broker.address, link, wait=False):
        await until(lambda: link.waiting)
        await asyncio.to_thread(broker.publish, "e10/A", ONE)
        assert link.cursor and broker.log.count("as e10-agent") == before
        link.repair_disk()
        await until(lambda: link.is_up)
