"""The host names that the server answers to, directly and behind the documented proxy."""

import re
from urllib.error import HTTPError

from support.deployment import ROOT
from support.processes import cli
from support.servers import Agent, Nginx, fetch


def status(url, host, **headers):
    try:
        fetch(url, headers={"Host": host, **headers})
    except HTTPError as error:
        with error:
            assert "`web.hosts`" in error.read().decode()
        return error.code
    return 200


def test_an_open_server_on_loopback_answers_only_to_its_own_names(tmp_path):
    ours = ["localhost", "LOCALHOST.:80", "127.0.0.1:1", "[::1]:19010", "10.1.2.3", "agent:19010"]
    ours += ["e10.localhost", "host.docker.internal:19010"]
    strangers = ["evil.example:19010", "localhost.evil.example", "127.0.0.1.evil.example", "evil."]
    with Agent(tmp_path, {"web": {"write_token": "writes"}}) as agent:
        for path in ("/", "/metrics", "/api/v1/status"):
            assert {status(agent.url + path, host) for host in ours} == {200}
            assert {status(agent.url + path, host) for host in strangers} == {421}
        # A page can send such a header itself.
        assert status(agent.url, "evil.example", **{"X-Forwarded-Host": "localhost"}) == 421
        assert status(agent.url, "e10.fab.example", Authorization="Bearer writes") == 200
        assert status(f"{agent.url}/-/ready", "e10.fab.example") == 200
        assert agent.log.count("unknown host") == 1


def test_the_documented_proxy_works(tmp_path):
    manual = (ROOT / "docs/tasks/deploy.md").read_text()
    block, names = re.search(r"```nginx\n(.*?)```.*?```yaml\n(.*?)```", manual, re.DOTALL).groups()
    with Agent(tmp_path) as agent:
        block = block.replace("19010", str(agent.port))
        passing = block.replace("/e10/", "/passing/").replace("{", "{ proxy_set_header Host $host;")
        with Nginx(tmp_path, block + passing) as nginx:
            url = f"http://127.0.0.1:{nginx.port}"
            for path in ("", "metrics", "api/v1/status"):
                assert status(f"{url}/e10/{path}", "e10.fab.example") == 200
            assert status(f"{url}/passing/", "e10.fab.example") == 421
            agent.config_path.write_text(agent.config_path.read_text() + names)
            cli("reload", "--config", agent.config_path)
            assert status(f"{url}/passing/", "e10.fab.example") == 200
            assert status(f"{url}/passing/", "evil.example") == 421
