"""Passwords stay out of the log, the pages and the Compose file."""

import json
import subprocess

from support.deployment import shipped
from support.mqtt import aged
from support.processes import cli, wait_for
from support.servers import Agent, Mosquitto, fetch

SECRET = "Zq7hunter"


def test_a_rejected_payload_is_shown_only_with_credentials_or_in_the_command(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        aged(broker)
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


def test_the_compose_stacks_grafana_gets_a_new_password_each_time():
    grafana = shipped("compose.yaml")["services"]["grafana"]
    assert "GF_SECURITY_ADMIN_PASSWORD" not in grafana["environment"]
    command = [
        part.replace("$$", "$").replace("/run.sh", "printenv GF_SECURITY_ADMIN_PASSWORD")
        for part in grafana["entrypoint"]
    ]
    first, second = (subprocess.check_output(command).strip() for _ in range(2))
    assert first != second and len(first) == 32
