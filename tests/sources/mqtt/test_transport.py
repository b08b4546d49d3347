"""Passwords, TLS and WebSockets, against real brokers."""

import asyncio
import ssl
import subprocess

import pytest
import trustme

from e10agent.errors import UserError
from support.mqtt import RecordingLink, drained, following, until
from support.processes import free_port, program
from support.servers import Mosquitto, Nats


def cycles(link):
    return [event.cycles for event in link.events if event.cycles is not None]


async def test_a_password_comes_from_a_file_or_the_environment_and_is_never_shown(tmp_path, monkeypatch):
    users, secret = tmp_path / "users", tmp_path / "secret"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", users, "e10", "pässword 1"], check=True)
    monkeypatch.setenv("BROKER_PASSWORD", "pässword 1")
    secret.write_text("outdated-one\n")
    with Mosquitto(tmp_path / "broker", f"password_file {users}") as broker:
        settings = broker.address | {"username": "e10"}
        async with following(settings | {"password": {"env": "BROKER_PASSWORD"}}) as link:
            assert link.is_up
        async with following(settings | {"password": {"file": str(secret)}}, wait=False) as link:
            await until(lambda: link.downs)
            secret.write_bytes("pässword 1\r\n".encode())
            await until(lambda: link.is_up)
    assert link.downs[0] == "the broker refused the connection: Not authorized"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """A broker that demands a client certificate, and the `tls` keys that satisfy it."""
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    for name, identity in (("broker", "127.0.0.1"), ("agent", "agent.example")):
        issued = authority.issue_cert(identity)
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    port = free_port()
    settings = (
        f"allow_anonymous true\nlistener {port} 127.0.0.1\ncafile {folder}/ca.pem\n"
        f"certfile {folder}/broker.pem\nkeyfile {folder}/broker.key\nrequire_certificate true"
    )
    tls = {"ca": folder / "ca.pem", "certificate": folder / "agent.pem", "key": folder / "agent.key"}
    with Mosquitto(folder, settings) as broker:
        yield broker, port, tls


async def test_tls_with_a_client_certificate_carries_large_and_many_messages(secured):
    broker, port, tls = secured
    async with following({"port": port, "tls": tls}) as link:
        payloads = [{"cycles": number, "padding": "x" * number * 300} for number in range(200)]
        await asyncio.to_thread(broker.publish, "e10/A", *payloads)
        await drained(broker, link)
    assert cycles(link) == list(range(200))


@pytest.mark.parametrize("has_tls", [False, True])
async def test_a_websocket_carries_large_and_many_messages(secured, tmp_path, has_tls):
    ca = secured[2]["ca"]
    tls = f'tls {{ cert_file: "{ca.parent}/broker.pem", key_file: "{ca.parent}/broker.key" }}'
    with Nats(tmp_path, tls if has_tls else "no_tls: true") as broker:
        settings = {"port": broker.websocket_port, "websocket_path": "/mqtt", "tls": has_tls and {"ca": ca}}
        async with following(settings) as link:
            payloads = [{"cycles": number, "padding": "x" * number**3 * 5} for number in range(40)] * 5
            await asyncio.to_thread(broker.publish, "e10/A", *payloads)
            await drained(broker, link)
    assert cycles(link) == list(range(40)) * 5
    assert not link.downs


async def test_alpn_names_are_offered_in_the_handshake(secured):
    ca, chosen = secured[2]["ca"], []
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(ca.with_name("broker.pem"), ca.with_name("broker.key"))
    context.set_alpn_protocols(["h2", "x-amzn-mqtt-ca"])

    def serve(_, writer):
        chosen.append(writer.get_extra_info("ssl_object").selected_alpn_protocol())
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0, ssl=context) as server:
        settings = {"port": server.sockets[0].getsockname()[1], "tls": {"ca": ca, "alpn": "x-amzn-mqtt-ca"}}
        async with following(settings, wait=False):
            await until(lambda: chosen)
    assert chosen[0] == "x-amzn-mqtt-ca"


async def test_tls_is_refused_for_a_wrong_authority_a_wrong_name_or_no_client_certificate(secured):
    _, port, tls = secured
    for settings, reason in (
        ({"tls": tls | {"ca": tls["ca"].with_name("other-ca.pem")}}, "certificate verify failed"),
        ({"tls": tls, "host": "localhost"}, "Hostname mismatch"),
        ({"tls": {"ca": tls["ca"]}}, ""),
    ):
        async with following({"port": port} | settings, wait=False) as link:
            await until(lambda link=link: link.downs)
        assert reason in link.downs[0]
        assert not link.ups


async def test_files_that_cannot_be_used_are_named_before_anything_is_contacted(secured, tmp_path):
    _, port, tls = secured
    for settings, message in (
        ({"tls": tls | {"key": tls["key"].with_name("broker.key")}}, "a certificate and its key"),
        ({"tls": {"ca": tls["key"]}}, "no certificate in PEM form"),
        ({"tls": {"ca": tmp_path / "absent.pem"}}, "absent.pem: No such file"),
        ({"username": "e10", "password": {"env": "NO_SUCH_VARIABLE"}}, "NO_SUCH_VARIABLE"),
    ):
        with pytest.raises(UserError, match=message):
            async with following({"port": port} | settings, RecordingLink()):
                pass
