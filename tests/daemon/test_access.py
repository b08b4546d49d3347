import base64

import pytest
import trustme
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from e10agent.config.model import load_config
from e10agent.daemon.access import Access, Gate
from e10agent.errors import UserError
from support.deployment import DEPLOY, shipped

GUARDED = "{read_token: reads, write_token: writes, users: {zoë: 'pass:wörd'}}"


def basic(credentials):
    return "Basic " + base64.b64encode(credentials.encode()).decode()


@pytest.fixture
def access(tmp_path):
    def make(settings):
        (tmp_path / "e10.yaml").write_text(f"web: {settings}", encoding="utf-8")
        return Access(load_config(tmp_path / "e10.yaml").web)

    return make


async def answer(access, path="/metrics", authorization=None, host="127.0.0.1"):
    async def anything(request):
        return web.Response()

    app = web.Application(middlewares=[Gate(access).guard])
    app.router.add_get("/{path:.*}", anything)
    async with TestClient(TestServer(app)) as client:
        return await client.get(
            path, headers={"Host": host} | ({"Authorization": authorization} if authorization else {})
        )


@pytest.mark.parametrize(
    "authorization", ["Bearer reads", "bearer  reads", "Bearer writes", basic("zoë:pass:wörd")]
)
async def test_each_kind_of_credentials_is_accepted(access, authorization):
    assert (await answer(access(GUARDED), authorization=authorization)).status == 200


@pytest.mark.parametrize(
    "authorization",
    [
        None,
        "Bearer",
        "Bearer read",
        "Bearer rëads",
        "reads",
        "Basic",
        "Basic ?",
        basic("zoë:"),
        basic("zoe:pass:wörd"),
    ],
)
async def test_wrong_credentials_get_a_challenge(access, authorization):
    response = await answer(access(GUARDED), authorization=authorization)
    assert response.status == 401
    assert response.headers["WWW-Authenticate"].startswith("Basic ")


@pytest.mark.parametrize(
    ("path", "status"),
    [("/-/healthy", 200), ("/-/ready", 200), ("/", 401), ("/api/v1/report", 401), ("/-/ready/x", 401)],
)
async def test_only_the_probes_are_open(access, path, status):
    assert (await answer(access(GUARDED), path)).status == status


async def test_a_write_token_alone_leaves_reading_open(access):
    assert (await answer(access("{write_token: writes}"))).status == 200


async def test_on_a_public_address_host_names_are_checked_only_if_the_config_lists_one(access):
    assert (await answer(access("{}"), host="e10-agent-0.e10-agent:19010")).status == 200
    in_compose = Access(load_config(DEPLOY / "docker/config/e10.yaml").web)
    ((target,),) = (
        one["targets"] for one in shipped("prometheus/prometheus.yml")["scrape_configs"][0]["static_configs"]
    )
    for host, status in ((target, 200), ("127.0.0.1:19010", 200), ("evil.example:19010", 421)):
        assert (await answer(in_compose, host=host)).status == status


def test_a_changed_token_file_takes_effect_and_an_empty_one_lets_nobody_in(access, tmp_path):
    token = tmp_path / "token"
    token.write_text("old\n")
    guarded = access("{read_token: {file: token}}")
    token.write_text("new\n")
    assert guarded.has_token("Bearer new") and not guarded.has_token("Bearer old")
    token.write_text("")
    assert not guarded.is_open and not guarded.has_token("Bearer new") and not guarded.has_token("Bearer ")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("{read_token: }", "would leave the server open"),
        ("{users: {}}", "would leave the server open"),
        ("{hosts: ['https://e10.fab.example']}", "no scheme, port or wildcard"),
        ("{tls: }", "would leave the server open"),
        ("{users: {viewer: }}", "must be the secret"),
        ("{users: {'a:b': c}}", "colon"),
        ("{write_token: {env: E10_TEST_UNSET}}", "E10_TEST_UNSET"),
        ("{write_token: t, writers: [day-shift]}", "nobody can log in"),
        ("{users: {a: b}, writers: [a]}", "add `web.write_token`"),
        ("{login_proxy: {addresses: proxy.example, header: X-User, secret: s}}", "must be an IP address"),
        ("{login_proxy: {addresses: 127.0.0.1, header: 'X-User:', secret: s}}", "name of an HTTP header"),
        ("{login_proxy: {addresses: 127.0.0.1, header: X-User}}", "secret"),
        ("{tls: {certificate: absent.pem}}", "can't read .*absent.pem"),
        ("{tls: {certificate: e10.yaml}}", "PEM"),
        ("{tls: {certificate: one.crt, key: another.key}}", "a certificate and its key"),
    ],
)
def test_unusable_settings_are_refused(access, tmp_path, settings, words):
    trustme.CA().cert_pem.write_to_path(tmp_path / "one.crt")
    trustme.CA().private_key_pem.write_to_path(tmp_path / "another.key")
    with pytest.raises(UserError, match=words):
        access(settings)
