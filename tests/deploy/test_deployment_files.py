import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from kubernetes_validate import utils as kubernetes
from paho.mqtt.client import CallbackAPIVersion, Client

from e10agent import __version__
from e10agent.config.model import load_config
from e10agent.setup.files import SERVICE_DATABASE
from support.deployment import DEPLOY, ROOT, Container, dockerfile, shipped
from support.processes import program, wait_for
from support.servers import Mosquitto

CASES = ROOT / "tests/deploy/rule_cases.yml"
GROUPS = [
    group for path in sorted(DEPLOY.glob("prometheus/rules/*.yml")) for group in shipped(path)["groups"]
]
ALERTS = [rule for group in GROUPS for rule in group["rules"] if "alert" in rule]


def passes(name, *arguments):
    result = subprocess.run([program(name), *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_the_rules_pass_their_promtool_cases():
    passes("promtool", "test", "rules", CASES)


def test_every_alert_fires_once_with_two_jobs_and_stays_active_through_a_gap(tmp_path):
    """An agent with all that can be wrong, which gives no scrape from minute 70 to minute 119."""
    troubles = {
        **dict.fromkeys(("degradation_alarm", "repair_alarm", "peer_alarm"), "1"),
        "incident_trips": "6",
        "events_total": "9",
        "clock_skew_seconds": "300",
        "state_info": "1",
        "failure_onset_timestamp_seconds": "-9000",
        "down_too_long_seconds": "60",
    }
    troubles = {f'{name}{{tool="T", ': value for name, value in troubles.items()} | {
        'target_uptime_status{tool="T", window="90d", ': "-1",
        'coverage_ratio{tool="T", window="24h", ': "0.5",
        # A tool's own label has just been changed, so both series are there.
        'entity_info{tool="T", source="S", supplier="Acme", ': "1",
        'entity_info{tool="T", source="S", supplier="Other", ': "1",
        'source_up{source="S", ': "0",
        'events_rejected_total{source="S", ': "0+1",
        "journal_queued_events{": "5",
        "journal_commit_seconds_count{": "5",
        "agent_clock_seconds{": "-9000",
        "config_last_reload_successful{": "0",
    }
    series = [
        {"series": f'e10_{start}instance="a", job="{job}"}}', "values": f"{value}x69 stale _x49 {value}x9"}
        for start, value in troubles.items()
        for job in ("e10-agent", "other")
    ]
    series += [
        {"series": 'e10_entity_info{tool="T", instance="b"}', "values": "1x130"},
        {"series": 'up{job="e10-agent", instance="c"}', "values": "0x130"},
    ]
    once = [{"labels": f'{{alertname="{rule["alert"]}"}}', "value": 1} for rule in ALERTS]
    checks = [
        {
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": f"{n}m",
            "exp_samples": once,
        }
        for n in (69, 70, 119, 125)
    ]
    cases = {
        "rule_files": [str(DEPLOY / "prometheus/rules/*.yml")],
        "tests": [{"interval": "1m", "input_series": series, "promql_expr_test": checks}],
    }
    (tmp_path / "cases.yml").write_text(yaml.safe_dump(cases))
    passes("promtool", "test", "rules", tmp_path / "cases.yml")


def test_prometheus_takes_its_config_and_finds_the_rules():
    assert "2 rule files found" in passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")


@pytest.mark.parametrize("rule", ALERTS, ids=lambda rule: rule["alert"])
def test_an_alert_has_a_severity_a_runbook_and_cases_that_fire_and_that_do_not(rule):
    name = rule["alert"]
    assert rule["labels"]["severity"] in ("warning", "critical")
    assert rule["annotations"]["runbook"].endswith(f"/runbooks#{name.lower()}")
    assert f"\n## {name}\n" in (ROOT / "docs/tasks/runbooks.md").read_text()
    cases = [case for test in shipped(CASES)["tests"] for case in test.get("alert_rule_test", ())]
    assert {"exp_alerts" in case for case in cases if case["alertname"] == name} == {True, False}


def test_the_generated_files_are_up_to_date(tmp_path):
    subprocess.run([sys.executable, "-B", DEPLOY / "generate", tmp_path], check=True)
    made = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")]
    assert len(made) == 4
    for path in made:
        assert (DEPLOY / path).read_text() == (tmp_path / path).read_text(), "run: python deploy/generate"
    assert shipped("kubernetes/prometheusrule.yaml")["spec"] == {"groups": GROUPS}


@pytest.mark.parametrize("name", ["statefulset.yaml", "service.yaml"])
def test_kubernetes_objects_fit_the_strict_schema(name):
    assert kubernetes.validate(shipped(f"kubernetes/{name}"), "1.33", strict=True) == "1.33"


def test_each_pod_has_a_config_and_each_tool_one_shard():
    kustomization, pods = shipped("kubernetes/kustomization.yaml"), shipped("kubernetes/statefulset.yaml")
    files = kustomization["configMapGenerator"][0]["files"]
    assert files == [f"shards/{pods['metadata']['name']}-{n}.yaml" for n in range(pods["spec"]["replicas"])]
    shards = [load_config(DEPLOY / "kubernetes" / file) for file in files]
    assert all(shard.only_listed_tools for shard in shards)
    names = [
        name for shard in shards for name in (*shard.tools, *(broker.client_id for broker in shard.mqtt))
    ]
    assert len(names) == len(set(names))
    manifests = {path.name for path in DEPLOY.glob("kubernetes/*.yaml")}
    assert manifests == {*kustomization["resources"], "kustomization.yaml"}


def test_the_pod_monitor_finds_the_pods_under_the_job_that_the_rules_use():
    monitor, pod = shipped("kubernetes/podmonitor.yaml")["spec"], shipped("kubernetes/statefulset.yaml")
    labels, (container,) = (
        pod["spec"]["template"]["metadata"]["labels"],
        pod["spec"]["template"]["spec"]["containers"],
    )
    assert monitor["selector"]["matchLabels"] == labels
    assert (
        labels[monitor["jobLabel"]] == shipped("prometheus/prometheus.yml")["scrape_configs"][0]["job_name"]
    )
    assert {
        "name": monitor["podMetricsEndpoints"][0]["port"],
        "containerPort": int(dockerfile("EXPOSE")[0]),
    } in container["ports"]


def test_the_dockerfile_copies_every_file_that_the_wheel_needs():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    copied = tuple(line.split()[0] for line in dockerfile("COPY"))
    for path in wheel["force-include"]:
        assert f"!{path}" in (ROOT / ".dockerignore").read_text().split()
        assert path.startswith(copied)


def test_the_dockerfile_passes_hadolint():
    passes("hadolint", ROOT / "Dockerfile")


def test_the_images_start_command_runs_and_its_health_check_follows_it(tmp_path):
    def health():
        return subprocess.run(container.health_check, env=container.env, capture_output=True).returncode

    with Container(tmp_path, sys.prefix) as container:
        wait_for(lambda: health() == 0, "a healthy container")
        assert container.stop() == 0
    assert health() == 1
    assert (tmp_path / dockerfile("VOLUME")[0].lstrip("/") / "e10.db").exists()


def test_compose_fits_its_schema_stays_on_loopback_and_mounts_what_exists():
    passes("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")
    compose = shipped("compose.yaml")
    for service in compose["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for source in (volume.split(":")[0] for volume in service["volumes"]):
            assert source in compose["volumes"] or (DEPLOY / source).exists()
    assert load_config(DEPLOY / "docker/config/e10.yaml").mqtt[0].host in compose["services"]
    assert compose["services"]["agent"]["image"] == f"e10-agent:{__version__}"
    assert shipped("kubernetes/kustomization.yaml")["images"][0]["newTag"] == __version__


def test_the_demos_compose_file_fits_its_schema_and_backfills_under_the_scrapes_labels():
    passes("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.demo.yaml")
    (job,) = shipped("prometheus/prometheus.yml")["scrape_configs"]
    (script,) = shipped("compose.demo.yaml")["services"]["past"]["command"]
    labels = dict(re.findall(r"--label (\w+)=(\S+)", script))
    assert labels == {"job": job["job_name"], **job["static_configs"][0]["labels"]}


def test_the_systemd_unit_verifies_and_may_write_its_database(tmp_path):
    text = (DEPLOY / "systemd/e10-agent.service").read_text()
    unit = tmp_path / "e10-agent.service"
    unit.write_text(text.replace("/opt/e10", sys.prefix))
    # An unknown key is only a warning.
    assert unit.name not in passes("systemd-analyze", "verify", unit)
    state = re.search(r"^StateDirectory=(.*)", text, re.MULTILINE)[1]
    assert SERVICE_DATABASE.startswith(f"/var/lib/{state}/")


def test_mosquitto_keeps_a_long_queue_through_its_own_restart(tmp_path):
    broker, received = Mosquitto(tmp_path), []
    text = (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    text = text.replace("listener 1883", f"listener {broker.port} 127.0.0.1").replace(
        "/mosquitto/data", str(tmp_path)
    )
    user = (tmp_path / "mosquitto.conf").read_text().splitlines()[0]
    (tmp_path / "mosquitto.conf").write_text(f"{user}\n{text}")
    client = Client(CallbackAPIVersion.VERSION2, "absent", clean_session=False)
    client.on_subscribe = lambda *_: client.disconnect()
    client.on_message = lambda _client, _data, message: received.append(int(message.payload))
    with broker:
        client.connect(**broker.address)
        client.subscribe("e10/#", qos=1)
        client.loop_forever()
        broker.publish("e10/T1", *range(1500))
        assert broker.stop() == 0
    with broker:
        client.connect(**broker.address)
        client.loop_start()
        try:
            wait_for(lambda: len(received) >= 1500, "more than the default queue of 1,000")
        finally:
            client.disconnect()
            client.loop_stop()
    assert received == list(range(1500))
