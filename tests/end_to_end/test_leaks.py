"""What other users of the machine, readers without credentials and strangers' web pages can get."""

import grp
import json
import os
import re
import subprocess
from urllib.error import HTTPError

import pytest

from support.deployment import ROOT, shipped
from support.files import run
from support.processes import cli, wait_for
from support.servers import Agent, Mosquitto, Nginx, fetch

SECRET = "Zq7hunter"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")


@pytest.fixture(autouse=True)
def careless_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def database_files(folder):
    return {path.name: path.stat() for path in folder.glob("*.db*") if path.is_file()}


def modes(folder):
    return {status.st_mode & 0o777 for status in database_files(folder).values()}


def import_a_row(agent, state="PRD"):
    cli(
        "import",
        "-",
        "--config",
        agent.config_path,
        input=f"tool,time,state\n{state},2026-01-05T08:00Z,{state}",
    )


def work_with(agent):
    """Use the agent until every kind of database file exists."""
    import_a_row(agent, "SBY")
    cli("backup", agent.database.with_name("copy.db"), "--config", agent.config_path)
    wanted = {"copy.db", "e10.db", "e10.db-wal", "e10.db-shm", "e10.db.snapshot"}
    wait_for(lambda: wanted <= set(database_files(agent.database.parent)))


def test_a_new_database_and_every_copy_of_it_are_private(tmp_path):
    import_a_row(agent := Agent(tmp_path))
    with agent:
        work_with(agent)
        assert modes(tmp_path) == {0o600}
        agent.database.unlink()
        wait_for(lambda: "the open database was copied" in agent.log)
        assert list(tmp_path.glob("e10-rescued-*.db")) and modes(tmp_path) == {0o600}


def test_database_files_that_everybody_can_read_are_made_private(tmp_path):
    import_a_row(agent := Agent(tmp_path))
    with agent:
        work_with(agent)
    (tmp_path / "copy.db").unlink()
    for name in database_files(tmp_path):
        (tmp_path / name).chmod(0o644)
    with agent:
        assert modes(tmp_path) == {0o600}
        assert "it is now closed to them" in agent.log


@as_root
@pytest.mark.parametrize(("given", "kept"), [(0o660, 0o660), (0o644, 0o640)])
def test_a_database_that_is_shared_with_a_group_stays_shared(tmp_path, given, kept):
    import_a_row(agent := Agent(tmp_path))
    os.chown(agent.database, -1, 10010)
    agent.database.chmod(given)
    with agent:
        work_with(agent)
        assert modes(tmp_path) == {kept}
        assert {status.st_gid for status in database_files(tmp_path).values()} == {10010}


def test_a_config_from_init_is_private_and_so_is_the_one_that_it_replaces(tmp_path):
    config = tmp_path / "e10.yaml"
    cli("init", tmp_path, "--monitoring")
    assert config.stat().st_mode & 0o777 == 0o600
    # Prometheus often runs as another user.
    assert (tmp_path / "prometheus/prometheus.yml").stat().st_mode & 0o004
    config.write_text(f"web: {{read_token: {SECRET}}}")
    config.chmod(0o644)
    cli("init", tmp_path, "--force")
    assert [path.stat().st_mode & 0o777 for path in tmp_path.glob("e10.yaml*")] == [0o600, 0o600]


@as_root
def test_the_services_group_may_read_a_config_from_init(tmp_path, monkeypatch):
    group = next(one for one in grp.getgrall() if one.gr_gid)
    monkeypatch.setattr("e10agent.cli.init.SERVICE_USER", group.gr_name)
    run("init", tmp_path, "--systemd")
    status = (tmp_path / "e10.yaml").stat()
    assert (status.st_mode & 0o777, status.st_gid) == (0o640, group.gr_gid)


def test_a_rejected_payload_is_shown_only_with_credentials_or_in_the_command(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        config = {"mqtt": {"port": broker.port}, "web": {"write_token": "writes"}, "log": {"level": "debug"}}
        with Agent(tmp_path, config) as agent:
            agent.wait_until(lambda scrape: scrape.total("e10_source_up"))
            payloads = [{"cycles": SECRET}, "PRD", SECRET, {"password": SECRET}, {"state": SECRET}]
            payloads += [{"state": "PRD", field: SECRET} for field in ("time", "cause", "cycles")]
            payloads += [{"state": "PRD", "time": {"password": SECRET * 9}}, f'{{"password": {SECRET}']
            broker.publish("e10/KILN1", *payloads)
            wait_for(lambda: "not valid JSON" in agent.get("/api/v1/rejected"))

            showing = ("/", "/tool?name=KILN1", "/api/v1/rejected", "/api/v1/rejected?tool=KILN1")
            others = (
                "/metrics",
                "/handover",
                "/api/v1/status",
                "/api/v1/report",
                "/api/v1/events?tool=KILN1",
            )
            for path in showing:
                assert SECRET in fetch(agent.url + path, headers={"Authorization": "Bearer writes"})
            assert [path for path in showing + others if SECRET in agent.get(path)] == []
            assert "cycles ******** is not a whole number" in agent.get("/api/v1/rejected")
            # A right guess is not confirmed.
            assert json.loads(agent.get(f"/api/v1/rejected?tool={SECRET}")) == {"rejected": []}
            assert "cycles ********" in agent.log and SECRET not in agent.log
            assert SECRET in cli("rejected", "--config", agent.config_path).stdout

            agent.config_path.write_text(f"mqtt: {{username: a, password:{SECRET}}}")
            refusal = cli("reload", "--database", agent.database, ok=False).stderr
            assert "unknown key" in refusal and SECRET not in refusal + agent.log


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


def test_the_compose_stacks_grafana_gets_a_new_password_each_time():
    grafana = shipped("compose.yaml")["services"]["grafana"]
    assert "GF_SECURITY_ADMIN_PASSWORD" not in grafana["environment"]
    command = [
        part.replace("$$", "$").replace("/run.sh", "printenv GF_SECURITY_ADMIN_PASSWORD")
        for part in grafana["entrypoint"]
    ]
    first, second = (subprocess.check_output(command).strip() for _ in range(2))
    assert first != second and len(first) == 32
