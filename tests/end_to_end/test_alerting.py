"""From a tool's events to a notification, through real mosquitto, Prometheus and Alertmanager."""

import json
import random
import time

from support.deployment import Alertmanager, ShippedPrometheus, webhook
from support.mqtt import aged
from support.processes import wait_for
from support.servers import Agent, fetch

HOUR = 3600


def failing(start, gaps, reason):
    """Gives the events, and the time of the last."""
    events = []
    for gap in gaps:
        start += round(gap * HOUR)
        events.append({"time": start, "state": "UDT", "reason": reason})
        start += HOUR // 2
        events.append({"time": start, "state": "PRD"})
    return events, start


def test_the_alert_on_a_degrading_tool_reaches_the_webhook(tmp_path, mosquitto):
    chance = random.Random(1)
    usual, short = [chance.uniform(20, 80) for _ in range(60)], [chance.uniform(1, 3) for _ in range(15)]
    start = round(time.time() - (sum(usual + short) + 40) * HOUR)
    healthy, change = failing(start, usual, "MFC drift")
    degraded, _ = failing(change, short, "Flowcool leak")
    config = {"mqtt": [mosquitto.address], "tools": {"ETCH01": {"group": "etch"}}}
    with (
        webhook() as (url, alerts),
        Alertmanager(tmp_path / "alertmanager", url) as alertmanager,
        Agent(tmp_path / "agent", config) as agent,
        ShippedPrometheus(tmp_path / "prometheus", [agent.port], alertmanager) as prometheus,
    ):
        agent.wait_for_sources()
        for tool in ("ETCH01", "ETCH02"):
            mosquitto.publish(f"e10/{tool}", {"time": start, "state": "PRD"}, *healthy)
        wait_for(lambda: [n for _, n in prometheus.query("e10_events_total")] == [121, 121], "the history")
        assert not alerts

        mosquitto.publish("e10/ETCH01", *degraded)
        (alert,) = wait_for(lambda: alerts, "the webhook")

        assert alert["status"] == "firing"
        assert alert["labels"] == {
            "alertname": "E10Degradation",
            "severity": "critical",
            "instance": f"127.0.0.1:{agent.port}",
            "group": "etch",
            "source": f"127.0.0.1:{mosquitto.port}",
            "tool": "ETCH01",
        }
        assert alert["annotations"]["summary"] == "ETCH01 fails more often than it used to"
        assert "MTBF was" in alert["annotations"]["description"]
        assert "Flowcool leak" in alert["annotations"]["description"]
        assert prometheus.rule_errors() == []


def test_a_long_failure_is_one_alert_through_restarts_of_the_broker_and_the_agent(tmp_path, mosquitto):
    aged(mosquitto)
    config = {"mqtt": [mosquitto.address], "tools": {"CVD01": {"down_too_long": "12h"}}}
    failure = {"time": round(time.time() - 5 * HOUR), "state": "UDT", "reason": "Pump <trip>"}

    def after(condition):
        """The alert as it stands once the rules have seen that."""
        wait_for(lambda: prometheus.query(condition), condition)
        wait_for_evaluation = f"timestamp(entity:e10_entity_info:held) > {time.time() + 0.5}"
        wait_for(lambda: prometheus.query(wait_for_evaluation))
        return prometheus.query('ALERTS_FOR_STATE{alertname="E10DownTooLong"}')

    with (
        webhook() as (url, alerts),
        Alertmanager(tmp_path / "alertmanager", url) as alertmanager,
        Agent(tmp_path / "agent", config) as agent,
        ShippedPrometheus(tmp_path / "prometheus", [agent.port], alertmanager) as prometheus,
    ):
        agent.wait_for_sources()
        for tool in ("CVD01", "ETCH01"):
            mosquitto.publish(f"e10/{tool}", failure)
        (alert,) = wait_for(lambda: alerts, "the webhook")
        assert alert["annotations"]["summary"].startswith("ETCH01 has been in unscheduled downtime for 5h")
        assert alert["annotations"]["description"].startswith("Pump <trip>, since ")
        page, _, anchor = alert["annotations"]["runbook"].partition("#")
        assert f'id="{anchor}">E10DownTooLong</h2>' in fetch(page)

        (active_since,) = after("count(e10_failure_onset_timestamp_seconds) == 2")
        mosquitto.stop()
        assert after('e10_state{state="unknown"} == 1') == [active_since]
        agent.stop()
        assert after("up == 0") == [active_since]
        mosquitto.start()
        agent.start()
        assert after("e10_source_up == 1") == [active_since]
        mosquitto.publish("e10/ETCH01", {"state": "PRD"})
        assert after('e10_state{state="productive"} == 1') == []
        assert prometheus.rule_errors() == []


def test_a_source_or_an_agent_that_is_down_mutes_the_alerts_of_only_its_own_tools(tmp_path):
    def alert(name, instance, **labels):
        return {"labels": {"alertname": name, "instance": instance, **labels}}

    muted = [
        alert("E10DownTooLong", "a", tool="T1", source="bay3"),
        alert("E10LowCoverage", "a", tool="T1", module="PM1", source="bay3"),
        alert("E10Degradation", "gone", tool="T2"),
        alert("E10SourceDown", "gone", source="bay5"),
    ]
    heard = [
        alert("E10SourceDown", "a", source="bay3"),
        alert("E10AgentAbsent", "gone"),
        alert("E10DownTooLong", "a", tool="T3", source="bay4"),
        alert("E10DownTooLong", "a", tool="T4"),
        alert("E10DownTooLong", "b", tool="T5", source="bay3"),
        alert("DiskFull", "gone"),
    ]
    with webhook() as (url, _), Alertmanager(tmp_path / "alertmanager", url) as alertmanager:
        api = f"http://127.0.0.1:{alertmanager.port}/api/v2/alerts"
        fetch(api, json.dumps(heard + muted).encode(), {"Content-Type": "application/json"})

        def not_inhibited():
            return [{"labels": one["labels"]} for one in json.loads(fetch(f"{api}?inhibited=false"))]

        found = wait_for(lambda: len(found := not_inhibited()) <= len(heard) and found, "the inhibition")
    assert all(one in found for one in heard)
