"""Who may write over HTTP and under which name, asked directly and through the documented nginx block."""

import base64
from contextlib import asynccontextmanager

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from e10agent.config.model import load_config
from e10agent.daemon.access import Access, Gate
from e10agent.daemon.authors import writer_of
from e10agent.outputs.web.requests import Json, answering
from support.login_proxy import PROXY_SECRET, documented_proxy, documented_settings

JSON = {"Content-Type": "application/json"}
USERS = "web: {users: {etch-engineer: pw, day-shift: pw}, read_token: reads, write_token: writes%s}"


def login(name, password="pw"):
    return {"Authorization": "Basic " + base64.b64encode(f"{name}:{password}".encode()).decode()}


@asynccontextmanager
async def serving(folder, settings):
    (folder / "e10.yaml").write_text(settings)
    config = load_config(folder / "e10.yaml")

    async def write(request):
        return Json(writer_of(request, config))

    app = web.Application(middlewares=[Gate(Access(config.web)).guard])
    app.router.add_post("/", answering(write))
    async with TestServer(app) as server:
        yield server.port


async def author(port, headers, path="/"):
    """The author's name, or the status of the refusal."""
    async with aiohttp.request("POST", f"http://127.0.0.1:{port}{path}", headers=headers) as answer:
        return await answer.json() if answer.ok else answer.status


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"Authorization": "Bearer writes"}, None),
        ({"Authorization": "Bearer writes", "X-Forwarded-User": "etch-engineer"}, None),
        ({"Authorization": "Bearer reads"} | JSON, 401),
        (login("etch-engineer") | JSON, "etch-engineer"),
        (login("etch-engineer") | JSON | {"Sec-Fetch-Site": "same-origin"}, "etch-engineer"),
        (login("etch-engineer", "wrong") | JSON, 401),
        (login("day-shift") | JSON, 403),
        (login("day-shift") | {"X-E10-Write-Token": "writes"}, "day-shift"),
        (login("day-shift") | {"X-E10-Write-Token": "reads"}, 403),
        # What a form or a script on another site can make a browser send.
        (login("etch-engineer") | {"Content-Type": "text/plain"}, 403),
        (login("etch-engineer") | {"Content-Type": "text/plain; application/json"}, 403),
        (login("etch-engineer") | JSON | {"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
async def test_a_write_needs_the_token_or_a_writers_login(tmp_path, headers, expected):
    async with serving(tmp_path, USERS % ", writers: etch-*") as port:
        assert await author(port, headers) == expected


async def test_a_config_with_no_writers_lets_no_user_write(tmp_path):
    async with serving(tmp_path, USERS % "") as port:
        assert await author(port, login("etch-engineer") | JSON) == 403


async def test_a_users_name_is_accepted_only_from_the_proxy(tmp_path):
    claim, token = {"X-Forwarded-User": "etch-engineer"} | JSON, {"X-E10-Write-Token": "writes"}
    async with serving(tmp_path, documented_settings(tmp_path, "writes")) as port:
        with documented_proxy(tmp_path, port, ["etch-engineer", "day-shift", "zoë"]) as nginx:

            async def through(headers):
                return await author(nginx.port, headers, "/e10/")

            assert await through(login("etch-engineer") | JSON) == "etch-engineer"
            assert await through(login("zoë") | token) == "zoë"
            assert await through(claim) == 401
            assert await through(login("day-shift") | claim) == 403
            assert await through(login("day-shift") | claim | token) == "day-shift"
        # These come from the proxy's address too.
        assert await author(port, claim) == 401
        assert await author(port, claim | {"X-E10-Proxy-Secret": "guess"}) == 401
        assert await author(port, claim | token) is None


async def test_the_secret_counts_only_from_the_proxys_address_and_with_one_name(tmp_path):
    settings = documented_settings(tmp_path, "writes")
    sent = [*JSON.items(), ("X-E10-Proxy-Secret", PROXY_SECRET), ("X-Forwarded-User", "etch-engineer")]
    async with serving(tmp_path, settings.replace("127.0.0.1", "127.0.0.0/24")) as port:
        assert await author(port, sent) == "etch-engineer"
        assert await author(port, [*sent, ("X-Forwarded-User", "day-shift")]) == 401
    async with serving(tmp_path, settings.replace("127.0.0.1", "127.0.0.2")) as port:
        assert await author(port, sent) == 401
