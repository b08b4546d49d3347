import json
import re
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

import psutil
import pytest

from support.processes import Server, cli, free_port, missing, program, wait_for
from support.servers import Agent

ROOT = Path(__file__).parents[2]


class Demo(Agent):
    def __init__(self, folder, command=(sys.executable, "-m", "e10agent")):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        command = [*command, "demo", "--listen", f"127.0.0.1:{self.port}"]
        Server.__init__(self, command, folder / "demo.log", {"TMPDIR": str(folder)})

    def wait_for_live_events(self, *tools):
        def counts(scrape):
            return [scrape.total("e10_events_total", tool=tool) for tool in tools]

        before = counts(self.wait_for_sources())
        return self.wait_until(lambda s: all(new > old for new, old in zip(counts(s), before, strict=True)))

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_demo_runs_live_and_leaves_no_child_behind(tmp_path, stop):
    with Demo(tmp_path) as demo:
        metrics = demo.wait_for_live_events("ETCH01", "CVD01")
        if stop == signal.SIGTERM:
            demo.wait_for_state("productive", "SAW01")
        children, page = demo.children(), demo.get("/")
        demo.process.send_signal(stop)
        code = demo.process.wait(30)
    assert [s.labels["tool"] for s in metrics.select("e10_degradation_alarm") if s.value] == ["ETCH03"]
    assert re.search(r"CMP02.*?Repairs [\d.]+ h → [\d.]+ h", page, re.S)
    assert re.search(r"CMP03.*?Fails [\d.]+ times as often as its peers", page, re.S)
    assert metrics.value("e10_cluster_flow_uptime_ratio", tool="CT01", window="90d") < 1
    lint = subprocess.run(
        [program("promtool"), "check", "metrics"], input=metrics.text, text=True, capture_output=True
    )
    assert (lint.returncode, lint.stdout + lint.stderr) == (0, "")
    assert "SIMULATED" in demo.log
    assert demo.url in demo.log
    assert len(children) == 3
    wait_for(lambda: not any(map(is_alive, children)), "the children to exit")
    if stop != signal.SIGKILL:
        assert (code, "Traceback" in demo.log, list(tmp_path.iterdir())) == (0, False, [demo.log_path])


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_demos_history_has_its_trends_and_alarms_and_overwrites_nothing(tmp_path):
    cli("demo", "--data-dir", tmp_path, "--history-only")
    entities = json.loads(cli("report", "--config", tmp_path / "e10.yaml", "--format", "json").stdout)[
        "entities"
    ]
    assert {e["tool"]: e["trend_direction"] for e in entities if e["trend_direction"]} == {
        "ETCH02": 1,
        "ETCH03": -1,
    }
    alarmed = [
        [e["tool"] for e in entities if e[f"{kind}_alarms"]] for kind in ("degradation", "repair", "peer")
    ]
    assert alarmed == [["ETCH03"], ["CMP02"], ["CMP03", "ETCH03"]]
    assert "overwrites nothing" in cli("demo", "--data-dir", tmp_path, "--history-only", ok=False).stderr
    assert [e["cluster_failures"] > 5 for e in entities if e["cluster_failures"] is not None] == [True]


def test_the_demo_resumes_its_own_folder_and_no_other(tmp_path):
    resume = ("demo", "--data-dir", tmp_path, "--history-only", "--resume")
    (tmp_path / "e10.db").write_text("a database")
    (tmp_path / "e10.yaml").write_text("timezone: UTC\n")
    assert "overwrites nothing" in cli(*resume, ok=False).stderr
    (tmp_path / "e10.yaml").write_text("# The demo's simulated fab.\n")
    cli(*resume)
    assert "CT01" in (tmp_path / "e10.yaml").read_text()
    assert (tmp_path / "e10.db").read_text() == "a database"


@pytest.mark.timeout(500)
def test_the_demo_a_report_and_init_run_from_a_wheel_and_from_a_git_url(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    installed = tmp_path / "venv/bin/e10-agent"
    program("git")
    if not (ROOT / ".git").exists():
        missing("needs a git checkout")
    venv.create(tmp_path / "venv")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        tmp_path / "venv/bin/python",
        "install",
        "-q",
        "--no-compile",
    ]
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT], check=True
    )
    for source in ([*tmp_path.glob("*.whl")], ["--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}"]):
        subprocess.run([*pip, *source], check=True, cwd=tmp_path)
        with Demo(tmp_path, [installed]) as demo:
            demo.wait_for_live_events("ETCH01")
            assert "ETCH03" in demo.get("/")
            assert "E10Degradation" in demo.get("/runbooks")
            assert (len(demo.children()), demo.stop()) == (2, 0)
        (tmp_path / "stops.csv").write_text("Equipment,Start,End\nA,2026-03-02 08:10,2026-03-02 09:40\n")
        report = [installed, "report", "stops.csv", "--profile", "downtime-log", "--format", "json"]
        (entity,) = json.loads(subprocess.check_output(report, cwd=tmp_path))["entities"]
        assert (entity["failures"], entity["mttr_seconds"]) == (1, 5400)
        subprocess.run([installed, "init", "site", "--monitoring", "--systemd", "--plans"], cwd=tmp_path)
        written = {path.name for path in (tmp_path / "site").rglob("*")}
        assert written >= {"e10.yaml", "alerts.yml", "fleet.json", "e10-agent.service", "yield.yaml"}
        shutil.rmtree(tmp_path / "site")
    assert "the `demo` extra" in demo.log
