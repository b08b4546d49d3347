"""Running the daemon: errors at the start, flags, signals and TLS."""

import base64
import json
import os
import pty
import signal
import socket
import sqlite3
import ssl
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from http.client import HTTPSConnection

import pytest
import trustme

from e10agent import __version__
from e10agent.demo import dialect
from e10agent.e10.events import Event
from e10agent.e10.states import State
from e10agent.journal.importing import import_events
from e10agent.journal.reading import read_events
from support.deployment import DEPLOY
from support.mqtt import aged
from support.processes import cli, free_port, wait_for
from support.secs_stacks import equipment
from support.servers import Agent, fetch


def refusal(agent, *flags):
    result = cli("run", "--config", agent.config_path, *flags, ok=False)
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    return line


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def reload(agent, config):
    """Reload with this config, and return whether the daemon accepted it."""
    before = agent.log.count("reloaded")
    agent.configure(config)
    agent.process.send_signal(signal.SIGHUP)
    wait_for(lambda: agent.log.count("reloaded") > before, "the reload")
    return "not reloaded" not in [line for line in agent.log.splitlines() if "reloaded" in line][-1]


def test_a_port_in_use_gives_a_one_line_error_and_creates_no_database(tmp_path):
    agent = Agent(tmp_path)
    with socket.create_server(("127.0.0.1", agent.port)):
        assert f"127.0.0.1:{agent.port}: Address already in use" in refusal(agent)
    assert list(files_in(tmp_path)) == ["e10.yaml"]


def test_a_bad_config_gives_a_one_line_error(tmp_path):
    line = refusal(Agent(tmp_path, {"windwos": ["1h"]}))
    assert "e10.yaml:2" in line and "windows" in line


def foreign(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE recipes (name TEXT)")


def ours(path):
    import_events(path, [Event("T1", "", 10**15 + n, State.PRODUCTIVE) for n in range(2000)])


def newer(path):
    ours(path)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 999")


def damaged(path):
    ours(path)
    with path.open("r+b") as file:
        file.seek(path.stat().st_size // 8192 * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("make", "words"), [(foreign, "not an e10-agent database"), (newer, "newer"), (damaged, "is damaged")]
)
def test_an_unusable_database_gives_a_one_line_error_and_is_not_changed(tmp_path, make, words):
    agent = Agent(tmp_path)
    make(agent.database)
    before = files_in(tmp_path)
    line = refusal(agent)
    assert words in line and str(agent.database) in line
    assert files_in(tmp_path) == before


def test_flags_override_the_environment_and_the_config_and_a_second_daemon_is_refused(tmp_path):
    environment = {
        "E10_LISTEN": f"127.0.0.1:{free_port()}",
        "E10_DATABASE": str(tmp_path / "named.db"),
        "E10_LOG_FORMAT": "json",
        "E10_LOG_LEVEL": "error",
    }
    agent = Agent(tmp_path, {"listen": f"127.0.0.1:{free_port()}", "log": {"level": "warning"}}, environment)
    agent.command += ["--listen", f"127.0.0.1:{agent.port}", "--log-level", "info"]
    with agent:
        entries = {entry["event"]: entry for entry in map(json.loads, agent.log.splitlines())}
        assert entries["listening"]["address"] == f"127.0.0.1:{agent.port}"
        assert (tmp_path / "named.db").exists() and not agent.database.exists()
        assert agent.scrape().value("e10_build_info", version=__version__) == 1
        assert reload(agent, {"listen": "127.0.0.1:1", "database": "overridden.db"})

        line = refusal(agent, "--database", tmp_path / "named.db", "--listen", "127.0.0.1:0")
        assert "named.db is in use by another e10-agent daemon" in line
        assert agent.get("/-/ready")


def test_sighup_applies_all_of_a_good_config_and_nothing_of_a_bad_one(tmp_path, mosquitto):
    aged(mosquitto)
    config = {"mqtt": [mosquitto.address | {"client_id": "steady"}]}
    with Agent(tmp_path, config) as agent:
        first = agent.wait_for_sources()
        mosquitto.publish("e10/T1", {"state": "PRD"})
        agent.wait_for_events(1)

        config |= {"windows": ["1h"], "tools": {"T1": {"group": "etch"}}}
        assert reload(agent, config | {"log": {"format": "json"}})
        scrape = agent.scrape()
        assert {s.labels["window"] for s in scrape.select("e10_failures")} == {"1h", "all"}
        assert scrape.value("e10_entity_info", group="etch") == 1
        taken = "e10_config_last_reload_success_timestamp_seconds"
        assert scrape.value(taken) > first.value(taken)

        for mistake, words in [
            ({"windwos": []}, "unknown key"),
            ({"listen": "127.0.0.1:1"}, "restart to change `listen`"),
            ({"database": "other.db"}, "restart to change `database`"),
            ({"web": {"tls": {"certificate": "x.pem"}}}, "restart to change whether"),
            ({"web": {"read_token": {"file": "absent"}}}, "can't read the secret"),
        ]:
            assert not reload(agent, config | {"windows": ["2h"]} | mistake)
            assert words in json.loads(agent.log.splitlines()[-1])["why"]
            kept = agent.scrape()
            assert kept.value("e10_config_last_reload_successful") == 0
            assert kept.value(taken) == scrape.value(taken)
            assert kept.select("e10_failures", window="1h")

        assert reload(agent, config | {"log": {"format": "json"}})
        assert agent.scrape().value("e10_state_seconds", state="unknown", window="all") == 0
        mosquitto.publish("e10/T1", "unreadable", {"state": "UDT"})
        scrape = agent.wait_for_events(2)
        assert scrape.value("e10_config_last_reload_successful") == 1
        assert mosquitto.log.count(" as steady ") == 1
        # This logger was made before the format changed.
        assert json.loads(agent.log.splitlines()[-1])["event"] == "message rejected"


def test_sighup_adds_and_drops_secs_links_and_leaves_the_others_connected(tmp_path):
    ports = {tool: free_port() for tool in ("KEPT", "DROPPED", "ADDED")}

    def config(*tools):
        links = {tool: {"secs": {"port": ports[tool], "profile": "p", "t5": "100ms"}} for tool in tools}
        return {"tools": links, "profiles": {"p": dialect.PROFILE}}

    with ExitStack() as stack:
        for port in ports.values():
            stack.enter_context(equipment([sys.executable, "-m", "e10agent.demo.equipment", port]))
        agent = stack.enter_context(Agent(tmp_path, config("KEPT", "DROPPED")))
        agent.wait_for_sources()
        assert reload(agent, config("KEPT", "ADDED"))
        scrape = agent.wait_for_sources()
        assert {up.labels["source"] for up in scrape.select("e10_source_up")} == {"KEPT", "ADDED"}
        agent.wait_for_state("unknown", "DROPPED")
        assert scrape.value("e10_coverage_ratio", tool="KEPT", window="all") == 1
        assert sum("source is up" in line and "KEPT" in line for line in agent.log.splitlines()) == 1


def test_sigterm_in_mid_stream_loses_nothing_and_leaves_one_file(tmp_path, mosquitto):
    aged(mosquitto)
    start, count = round(time.time()) - 10_000, 4000
    events = [{"time": start + n, "state": ("PRD", "UDT")[n % 2]} for n in range(count)]
    agent = Agent(tmp_path, {"mqtt": [mosquitto.address]})
    publisher = threading.Thread(target=mosquitto.publish, args=("e10/T1", *events))
    with agent:
        agent.wait_for_sources()
        # The journal is held up, so that events are certain to be waiting when the signal comes.
        with closing(sqlite3.connect(agent.database)) as other:
            other.execute("BEGIN IMMEDIATE")
            publisher.start()
            waiting = agent.wait_until(lambda s: s.value("e10_journal_queued_events"), "a queue")
            agent.process.terminate()
            wait_for(lambda: "stopping" in agent.log)
        assert agent.process.wait(30) == 0
    publisher.join()
    assert "stopped" in agent.log.splitlines()[-1]
    assert not list(tmp_path.glob("e10.db-*"))
    stored = [event for event in read_events(agent.database) if event.state]
    assert len(stored) >= waiting.value("e10_journal_queued_events")
    with agent:
        scrape = agent.wait_for_events(count)
        assert scrape.value("e10_events_total") == count
        assert scrape.value("e10_failures", window="all") == count / 2
        assert (
            scrape.value("e10_journal_lag_seconds_sum") > scrape.value("e10_journal_commit_seconds_sum") > 0
        )


def test_closing_its_terminal_stops_the_daemon(tmp_path):
    agent = Agent(tmp_path)
    window, terminal = pty.openpty()
    with subprocess.Popen(agent.command, stderr=terminal) as process:
        try:
            os.close(terminal)
            wait_for(lambda: fetch(f"{agent.url}/-/ready"))
            os.close(window)
            process.send_signal(signal.SIGHUP)
            assert process.wait(30) == 0
        finally:
            process.kill()


class TlsAgent(Agent):
    def certify(self):
        authority, self.trust = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        authority.configure_trust(self.trust)
        certificate = authority.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(self.config_path.parent / "agent.crt")
        certificate.private_key_pem.write_to_path(self.config_path.parent / "agent.key")

    def status(self, path, authorization=""):
        with closing(HTTPSConnection("127.0.0.1", self.port, timeout=30, context=self.trust)) as connection:
            connection.request("GET", path, headers={"Authorization": authorization})
            return connection.getresponse().status

    def is_ready(self):
        return self.status("/-/ready") == 200


def test_tls_and_credentials_guard_the_server_and_a_reload_replaces_both(tmp_path):
    tls = {"certificate": "agent.crt", "key": "agent.key"}
    agent = TlsAgent(tmp_path, {"web": {"tls": tls, "read_token": "first-token"}})
    agent.certify()
    with agent:
        assert agent.status("/metrics") == 401
        assert agent.status("/metrics", "Bearer first-token") == 200
        with pytest.raises(OSError):
            agent.get("/-/healthy")
        check = [sys.executable, DEPLOY / "docker/healthcheck.py"]
        assert subprocess.run(check, env={"E10_LISTEN": f"127.0.0.1:{agent.port}"}).returncode == 0

        agent.certify()
        with pytest.raises(ssl.SSLCertVerificationError):
            agent.status("/-/healthy")
        assert reload(agent, {"web": {"tls": tls, "users": {"viewer": "a-password"}}})
        assert agent.status("/metrics", "Bearer first-token") == 401
        assert agent.status("/metrics", "Basic " + base64.b64encode(b"viewer:a-password").decode()) == 200
        assert not any(secret in agent.log for secret in ("first-token", "a-password", "Traceback"))
