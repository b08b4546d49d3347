"""F-RPN, capability and OEE, from a broker to a scrape."""

import json
import subprocess
import sys
import time

import pytest

from support.processes import cli
from support.servers import Agent


def test_live_figures_are_exported_and_agree_with_the_report(tmp_path, mosquitto):
    config = {
        "mqtt": mosquitto.address,
        "ideal_cycle_time": "1m",
        "spec_limits": {"cd": {"lower": 7, "upper": 16}},
    }
    start = int(time.time()) - 3600
    with Agent(tmp_path / "agent", config) as agent:
        agent.wait_for_sources()
        for tool, failures in (("A", 4), ("B", 2), ("C", 0)):
            states = ["PRD", *["UDT", "PRD"] * failures]
            events = [{"time": start + 60 * n, "state": state} for n, state in enumerate(states)]
            events += [{"time": start + cd, "measurements": {"cd": cd}} for cd in (9, 10, 11, 11)]
            mosquitto.publish(f"e10/{tool}", *events, {"time": start + 1200, "cycles": 10, "rejects": 1})
        scrape = agent.wait_until(lambda s: s.value("e10_cycles", tool="C", window="all"))
        report = json.loads(cli("report", "--config", agent.config_path, "--format", "json").stdout)

    for window in ("24h", "all"):
        assert [s.value for s in scrape.select("e10_frpn", window=window)] == [1000, 125, 1]
        assert [s.value for s in scrape.select("e10_frpn_high_risk", window=window)] == [1, 1, 0]
        assert scrape.value("e10_oee_quality_ratio", tool="A", window=window) == 0.9
        assert scrape.value("e10_oee_ratio", tool="A", window=window) == pytest.approx(9 / 60, rel=0.05)
        for name, value in {"cp": 1.5, "cpk": 1, "grade": 1, "samples": 3}.items():
            assert scrape.value(f"e10_capability_{name}", tool="A", window=window, measurement="cd") == value
            assert report["entities"][0]["capability"]["cd"][name] == value
    assert [entity["frpn"] for entity in report["entities"]] == [1000, 125, 1]


@pytest.mark.parametrize(
    ("modules", "heavy"),
    [
        ("figures.catalogue outputs.metrics", "scipy.stats scipy.optimize simpy"),
        ("plans.pm_interval.command plans.pm_cycles.command plans.yields.command", "numpy scipy simpy"),
    ],
)
def test_the_daemon_and_help_do_not_load_the_planning_libraries(modules, heavy):
    code = (
        "".join(f"import e10agent.{name}; " for name in modules.split()) + "import sys; print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not set(loaded.split()) & set(heavy.split())
