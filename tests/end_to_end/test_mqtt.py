"""The real process, behind a real mosquitto."""

import json
import resource
import signal
import socket
import subprocess
import time
import urllib.error

import paho.mqtt.publish
import pytest

from e10agent.clock import now
from e10agent.sources.mqtt.session import PAUSE_SECONDS
from e10agent.times import HOUR, MINUTE, SECOND, format_time
from support.mqtt import aged, metric, sparkplug
from support.processes import cli, free_port, program, wait_for
from support.proxy import Proxy
from support.servers import Agent, Mosquitto, Prometheus

PRD, UDT = "productive", "unscheduled_downtime"


def figure(scrape, name, tool, **labels):
    return scrape.value(f"e10_{name}", tool=tool, module="", window="all", **labels)


def unknown_seconds(scrape, tool):
    return figure(scrape, "state_seconds", tool, state="unknown")


def report(agent, *arguments):
    return json.loads(cli("report", "--config", agent.config_path, "--format", "json", *arguments).stdout)


def caught_up(agent, broker):
    """A scrape that has everything published so far."""
    agent.wait_for_sources()
    marker = f"MARKER{now()}"
    broker.publish(f"e10/{marker}", "SBY")
    return agent.wait_for_state("standby", marker)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """One agent for the tests that leave it as it is."""
    folder = tmp_path_factory.mktemp("running")
    with Mosquitto(folder / "mosquitto") as broker:
        topics = ["e10/{tool}", {"topic": "spBv1.0/Fab/+/+/{tool}", "profile": "nodes"}]
        config = {
            "mqtt": [broker.address | {"name": "bay", "topics": topics, "status_topics": "status/{tool}"}],
            "profiles": {"nodes": {"tags": {"State": "state"}}},
            "limits": {"quarantine": 100},
        }
        with Agent(folder, config) as agent:
            agent.wait_for_sources()
            yield agent, broker


def test_events_reach_a_query_answered_by_prometheus(running, tmp_path):
    agent, broker = running
    start = now() - 10 * HOUR
    hours = {0: "PRD", 3: "UDT", 4: "PRD", 9: "UDT"}
    with Prometheus(tmp_path, [agent.port]) as prometheus:
        broker.publish("e10/ETCH01", *({"time": start + h * HOUR, "state": s} for h, s in hours.items()))
        agent.wait_for_state(UDT, "ETCH01")
        query = 'e10_mtbf_productive_seconds{window="24h"} and on (tool) e10_failures{tool="ETCH01"} == 2'
        ((labels, seconds),) = wait_for(lambda: prometheus.query(query), "the query")
    assert (labels["tool"], seconds) == ("ETCH01", 4 * 3600)
    subprocess.run(
        [program("promtool"), "check", "metrics"], input=agent.get("/metrics").encode(), check=True
    )


def test_a_thousand_unreadable_payloads_are_counted_kept_within_bounds_and_stall_nothing(running):
    agent, broker = running
    before = agent.scrape().value("e10_events_rejected_total", source="bay")
    broker.publish("e10/NOISY", *["{broken"] * 998, b"x" * (2**20 + 1), bytes(range(256)), "PRD")
    scrape = agent.wait_for_state(PRD, "NOISY")
    assert scrape.value("e10_events_rejected_total", source="bay") == before + 1000
    listed = cli("rejected", "--config", agent.config_path, "--format", "json", "--limit", 5000).stdout
    assert listed.count("e10/NOISY") == 100
    assert "max_payload_bytes" in listed
    assert "not valid JSON" in listed
    assert 1 <= agent.log.count("message rejected") < 10


def test_a_clock_that_runs_ahead_is_exported_and_does_not_freeze_the_state(running):
    agent, broker = running
    broker.publish("e10/FAST", {"time": now() + HOUR, "state": "UDT"})
    assert 3500 < agent.wait_for_state(UDT, "FAST").value("e10_clock_skew_seconds", tool="FAST") <= 3600
    broker.publish("e10/FAST", {"time": now(), "state": "PRD"})
    assert agent.wait_for_state(PRD, "FAST").value("e10_clock_skew_seconds", tool="FAST") == 0


def test_a_status_topic_makes_a_tool_unknown_until_it_returns_and_that_is_one_failure(running):
    agent, broker = running
    broker.publish("e10/FLAKY", "UDT")
    for comeback in (("status/FLAKY", "online"), ("e10/FLAKY", {"time": now() - MINUTE, "state": "UDT"})):
        broker.publish("status/FLAKY", "offline")
        agent.wait_for_state("unknown", "FLAKY")
        broker.publish(*comeback)
        scrape = agent.wait_for_state(UDT, "FLAKY")
    assert figure(scrape, "failures", "FLAKY") == 1
    assert unknown_seconds(scrape, "FLAKY") > 0


def test_a_sparkplug_node_reconnects_and_its_buffered_events_count(running):
    agent, broker = running

    def send_birth(bd_seq):
        broker.publish("spBv1.0/Fab/NBIRTH/gw", sparkplug(0, metric("bdSeq", long=bd_seq)))
        broker.publish("spBv1.0/Fab/DBIRTH/gw/PLUG", sparkplug(1, metric("State", "PRD", alias=1)))
        agent.wait_for_state(PRD, "PLUG")

    send_birth(0)
    broker.publish("spBv1.0/Fab/NDEATH/gw", sparkplug(None, metric("bdSeq", long=0)))
    agent.wait_for_state("unknown", "PLUG")
    failed_at = now() // 1000
    wait_for(lambda: now() // 1000 > failed_at)
    send_birth(1)
    kept = metric(None, "UDT", alias=1, historical=True, time=failed_at)
    broker.publish("spBv1.0/Fab/DDATA/gw/PLUG", sparkplug(2, kept))
    scrape = caught_up(agent, broker)
    assert (scrape.state("PLUG"), figure(scrape, "failures", "PLUG")) == (PRD, 1)


def test_after_kill_9_the_figures_are_exactly_those_of_an_unbroken_run(mosquitto, tmp_path):
    states, start = ["PRD", "UDT", "SBY", "PRD", "SDT", "UDT/supplier_delay", "ENG"], now()
    sent = []

    def publish(count):
        events = [
            {"tool": "A", "time": format_time(now()), "state": states[n % 7], "cycles": n}
            for n in range(count)
        ]
        sent.extend(events)
        mosquitto.publish("e10/A", *events)

    with Proxy(aged(mosquitto).port) as proxy, Agent(tmp_path, {"mqtt": [proxy.address]}) as agent:
        agent.wait_for_sources()
        publish(500)
        agent.wait_for_events(500)
        proxy.swallow(up=True, down=False)
        publish(500)
        agent.wait_for_events(1000)
        agent.kill()
        publish(500)
        agent.start()
        scrape = caught_up(agent, mosquitto)
        period = ("--tool", "A", "--from", format_time(start), "--to", format_time(now()))
        (tmp_path / "sent.jsonl").write_text("\n".join(map(json.dumps, sent)))
        assert report(agent, *period) == report(agent, tmp_path / "sent.jsonl", *period)
    assert scrape.value("e10_events_total", tool="A") == 1500
    assert unknown_seconds(scrape, "A") == 0


def test_a_restart_of_the_agent_is_known_time_and_a_restart_of_the_broker_is_not(mosquitto, tmp_path):
    aged(mosquitto)
    mosquitto.publish("e10/RETAINED", {"state": "UDT", "cycles": 5}, retain=True)
    mosquitto.publish("e10/OUTDATED", {"state": "UDT", "time": now() - SECOND}, retain=True)
    with Agent(tmp_path, {"mqtt": [mosquitto.address | {"name": "bay"}]}) as agent:
        agent.wait_for_sources()
        mosquitto.publish("e10/OUTDATED", "PRD")
        mosquitto.publish("e10/PLAIN", "PRD")
        paho.mqtt.publish.single("e10/QOS0", "PRD", qos=0, hostname="127.0.0.1", port=mosquitto.port)
        agent.wait_for_state(PRD, "QOS0")

        agent.stop()
        agent.start()
        scrape = caught_up(agent, mosquitto)
        states = [scrape.state(t) for t in ("RETAINED", "OUTDATED", "PLAIN", "QOS0")]
        assert states == [UDT, PRD, PRD, "unknown"]
        assert unknown_seconds(scrape, "PLAIN") == unknown_seconds(scrape, "RETAINED") == 0

        mosquitto.stop()
        assert agent.wait_for_state("unknown", "PLAIN").value("e10_source_up", source="bay") == 0
        mosquitto.start()
        scrape = caught_up(agent, mosquitto)
    assert [scrape.state(t) for t in ("RETAINED", "OUTDATED", "PLAIN")] == [UDT, "unknown", "unknown"]
    assert figure(scrape, "failures", "RETAINED") == figure(scrape, "failures", "OUTDATED") == 1
    assert figure(scrape, "cycles", "RETAINED") == 0
    assert unknown_seconds(scrape, "RETAINED") > 0


def test_after_a_full_queue_a_tool_stays_unknown_or_has_its_retained_state(tmp_path):
    with (
        Mosquitto(tmp_path / "mosquitto", queue_limit=20) as broker,
        Agent(tmp_path, {"mqtt": [aged(broker).address]}) as agent,
    ):
        agent.wait_for_sources()
        broker.publish("e10/RETAINS", "PRD", retain=True)
        broker.publish("e10/QUIET", "PRD")
        caught_up(agent, broker)
        agent.stop()
        broker.publish("e10/CHATTY", *({"time": now(), "state": s} for s in ["PRD"] * 20 + ["UDT"]))
        broker.publish("e10/QUIET", "UDT")
        broker.publish("e10/RETAINS", "UDT", retain=True)
        for _ in range(2):
            agent.start()
            scrape = caught_up(agent, broker)
            assert [scrape.state(t) for t in ("CHATTY", "QUIET", "RETAINS")] == ["unknown", "unknown", UDT]
            assert unknown_seconds(scrape, "RETAINS") > 0
            assert figure(scrape, "failures", "RETAINS") == 1
            agent.stop()


def test_a_pause_of_the_agent_is_known_time_unless_the_queue_overflowed(tmp_path):
    def suspended(messages):
        ups = agent.log.count("source is up")
        agent.process.send_signal(signal.SIGSTOP)
        until = time.monotonic() + PAUSE_SECONDS
        broker.publish("e10/CHATTY", *({"time": now(), "cycles": 1} for _ in range(messages)))
        wait_for(lambda: time.monotonic() > until)
        agent.process.send_signal(signal.SIGCONT)
        wait_for(lambda: agent.log.count("source is up") > ups)
        return caught_up(agent, broker)

    with (
        Mosquitto(tmp_path / "mosquitto", queue_limit=20) as broker,
        Agent(tmp_path, {"mqtt": [broker.address | {"protocol": "3.1.1"}]}) as agent,
    ):
        agent.wait_for_sources()
        broker.publish("e10/QUIET", "PRD")
        agent.wait_for_state(PRD, "QUIET")
        assert unknown_seconds(suspended(30), "QUIET") == 0
        scrape = suspended(50)
    assert scrape.state("QUIET") == "unknown"
    assert unknown_seconds(scrape, "QUIET") > PAUSE_SECONDS


def test_old_events_of_an_offline_sparkplug_device_count_but_it_stays_offline(running):
    agent, broker = running
    broker.publish("spBv1.0/Fab/DBIRTH/old/PAST", sparkplug(1, metric("State", "PRD")))
    broker.publish("spBv1.0/Fab/DDEATH/old/PAST", sparkplug(2))
    agent.wait_until(lambda scrape: scrape.state("PAST") == "unknown")
    first = now() // 1000 + 1
    wait_for(lambda: now() // 1000 > first + 1)
    kept = [metric("State", state, historical=True, time=first + n) for n, state in enumerate(["UDT", "PRD"])]
    broker.publish("spBv1.0/Fab/DDATA/old/PAST", sparkplug(3, kept[0]), sparkplug(4, kept[1]))
    scrape = caught_up(agent, broker)
    assert (scrape.state("PAST"), figure(scrape, "failures", "PAST")) == ("unknown", 1)
    broker.publish("spBv1.0/Fab/DBIRTH/old/PAST", sparkplug(5, metric("State", "SBY", time=first + 1)))
    agent.wait_for_state("standby", "PAST")


def test_a_silent_tool_goes_unknown_and_a_retired_one_leaves_the_metrics_but_not_the_reports(
    mosquitto, tmp_path
):
    tools = {"QUIET": {"stale_after": "1s"}, "OLD": {"retired": True}}
    config = {"mqtt": [mosquitto.address], "tools": tools, "limits": {"discovered_entities": 1}}
    with Agent(tmp_path, config) as agent:
        agent.wait_for_sources()
        for tool in ("OLD", "QUIET", "PATIENT", "ONE_TOO_MANY"):
            mosquitto.publish(f"e10/{tool}", "UDT")
        agent.wait_for_state(UDT, "PATIENT")
        scrape = agent.wait_for_state("unknown", "QUIET")
        assert scrape.state("PATIENT") == UDT
        assert {sample.labels["tool"] for sample in scrape.select("e10_state")} == {"QUIET", "PATIENT"}
        assert scrape.total("e10_events_rejected_total") == 1
        assert report(agent, "--tool", "OLD")["entities"][0]["failures"] == 1


def test_a_disk_that_refuses_writes_stops_acknowledgements_and_nothing_is_lost(tmp_path):
    def readiness():
        try:
            return agent.get("/-/ready") and None
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read().decode()

    def limit_files(size):
        resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with (
        Mosquitto(tmp_path / "mosquitto", "allow_anonymous true\nlog_type all") as broker,
        Agent(tmp_path, {"mqtt": [broker.address], "limits": {"queue_depth": 100}}) as agent,
    ):
        caught_up(agent, broker)
        wait_for(lambda: broker.log.count("Received PUBACK") == 2, "those of its marker and of one event")
        # No write past this offset works: that leaves room for the log, and none for the database.
        limit_files(4096)
        broker.publish("e10/A", *[{"cycles": 1}] * 3000)
        code, why = wait_for(readiness, "not-ready")
        assert (code, "the journal can't be written" in why) == (503, True)
        assert agent.get("/-/healthy")
        assert agent.scrape().value("e10_journal_writable") == 0
        assert broker.log.count("Received PUBACK") == 2

        limit_files(resource.RLIM_INFINITY)
        assert figure(caught_up(agent, broker), "cycles", "A") == 3000
        assert readiness() is None
        assert "the journal can't be written" in agent.log


def test_bad_sources_do_not_affect_a_good_one(mosquitto, tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        Mosquitto(tmp_path / "strict", "allow_anonymous false") as strict,
        Mosquitto(tmp_path / "noisy") as noisy,
    ):
        brokers = [
            {"name": "absent", "port": free_port()},
            {"name": "mute", "port": mute.getsockname()[1]},
            strict.address | {"name": "strict", "username": "e10", "password": "hunter2"},
            noisy.address | {"name": "noisy"},
            mosquitto.address | {"name": "good"},
        ]
        tools = {"GEM": {"secs": {"host": "127.0.0.1", "port": mute.getsockname()[1]}}}
        with Agent(tmp_path, {"mqtt": brokers, "tools": tools, "log": {"level": "debug"}}) as agent:
            agent.wait_until(lambda scrape: scrape.total("e10_source_up") == 2)
            mosquitto.publish("e10/GOOD", "PRD")
            noisy.publish("e10/NOISY", *[b"\xff"] * 500, "PRD")
            agent.wait_for_state(PRD, "NOISY")
            noisy.kill()
            agent.wait_for_state("unknown", "NOISY")
            mosquitto.publish("e10/GOOD", "UDT")
            scrape = agent.wait_for_state(UDT, "GOOD")
            wait_for(lambda: "Not authorized" in agent.log)
            assert agent.stop() == 0
    assert [up.labels["source"] for up in scrape.select("e10_source_up") if up.value] == ["good"]
    assert unknown_seconds(scrape, "GOOD") == scrape.value("e10_events_rejected_total", source="good") == 0
    assert "hunter2" not in agent.log
    assert "Traceback" not in agent.log


def test_a_missing_password_file_gives_a_clear_one_line_error(tmp_path):
    broker = {"port": free_port(), "username": "e10", "password": {"file": "absent.txt"}}
    result = cli("run", "--config", Agent(tmp_path, {"mqtt": [broker]}).config_path, ok=False)
    assert result.stderr.splitlines()[-1].endswith(
        "absent.txt: can't read the secret: No such file or directory"
    )


def test_a_state_that_is_retained_beside_a_will_is_unknown_from_its_own_time(mosquitto, tmp_path):
    mosquitto.publish("status/A", "offline", retain=True)
    for tool in "AB":
        mosquitto.publish(f"e10/{tool}", {"time": now() - 10 * HOUR, "state": "PRD"}, retain=True)
    with Agent(tmp_path, {"mqtt": [mosquitto.address | {"status_topics": "status/{tool}"}]}) as agent:
        agent.wait_for_sources()
        scrape = agent.wait_for_state(PRD, "B")
    assert [round(unknown_seconds(scrape, tool) / 3600) for tool in "AB"] == [10, 0]
