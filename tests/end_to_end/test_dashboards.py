"""Every query of the Grafana dashboards and the rules, against real Prometheus scraping the demo."""

import json
import re
import sys
import time

import pytest

from e10agent.e10.events import Event
from e10agent.e10.states import State
from e10agent.journal.importing import append_events
from e10agent.times import HOUR
from support.deployment import DEPLOY, ShippedPrometheus, shipped
from support.processes import Server, free_port, wait_for
from support.servers import fetch

DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in DEPLOY.glob("grafana/dashboards/*.json")}
# A degrading tool and a cluster tool. Between them they fill every panel.
CHOICES = {"fleet": [{}], "agents": [{}], "tool": [{"tool": "ETCH03"}, {"tool": "CT01"}]}
AWKWARD_NAMES = ["ETCH0.", 'A"} or up{job="', "C:\\new (2) [x]|y", "$window 蝕刻機's"]


class Demo(Server):
    def __init__(self, folder):
        self.port = free_port()
        self.database = folder / "demo/e10.db"
        command = [sys.executable, "-m", "e10agent", "demo", "--listen", f"127.0.0.1:{self.port}"]
        super().__init__([*command, "--data-dir", self.database.parent], folder / "demo.log")

    def is_ready(self):
        return fetch(f"http://127.0.0.1:{self.port}/-/ready")


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboards")
    with Demo(folder) as demo:
        try:
            now = time.time_ns() // 1000
            events = [Event(name, "", now, State.STANDBY) for name in (*AWKWARD_NAMES, "back`tick")]
            # The demo's cluster has never failed as a whole, and without that it has no MTBF.
            parts = ("", "LL1", "LL2", "TM", "PM1", "PM2", "PM3")
            events += [Event("CT01", part, now - 200 * HOUR, State.UNSCHEDULED_DOWNTIME) for part in parts]
            append_events(demo.database, events)
            with ShippedPrometheus(folder / "prometheus", [demo.port]) as server:
                for ready in ("fleet:e10_coverage:ratio", "rate(e10_journal_commit_seconds_count[1m]) > 0"):
                    wait_for(lambda ready=ready: server.query(ready), ready)
                yield server
        finally:
            demo.stop()


def filled_in(query, values):
    """As Grafana does it. `values` are already regular expressions."""
    return re.sub(r"\$\{(\w+):regex\}|\$__rate_interval", lambda m: values[m[1]] if m[1] else "1m", query)


def options(prometheus, variable, values):
    selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
    return prometheus.api(f"label/{label}/values", **{"match[]": filled_in(selector, values)})


def variables(prometheus, dashboard, chosen):
    """Each variable's value as the dashboard opens, or as chosen; and the names of those with options."""
    values, offered = {}, set()
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            name, found = variable["name"], options(prometheus, variable, values)
            offered |= {name} if found else set()
            if variable.get("includeAll") and name not in chosen:
                values[name] = variable["allValue"]
            else:
                value = chosen.get(name) or variable["current"].get("value") or (found or [""])[0]
                assert value in found or not found
                values[name] = re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value)
    return values, offered


def results(prometheus, target, values):
    query, now = filled_in(target["expr"], values), time.time()
    if target["instant"]:
        rows = prometheus.api("query", query=query)["result"]
        return [row["metric"] for row in rows if row["value"][1] != "NaN"]
    rows = prometheus.api("query_range", query=query, start=now - 60, end=now, step=1)["result"]
    return [row["metric"] for row in rows if any(value != "NaN" for _, value in row["values"])]


@pytest.mark.parametrize("name", DASHBOARDS)
def test_every_variable_and_every_query_has_data(prometheus, name):
    dashboard = DASHBOARDS[name]
    views = [variables(prometheus, dashboard, chosen) for chosen in CHOICES[name]]
    assert set().union(*(offered for _, offered in views)) == set(views[0][0])
    for panel in (panel for panel in dashboard["panels"] if panel["type"] != "row"):
        found = [
            [row for values, _ in views for row in results(prometheus, target, values)]
            for target in panel["targets"]
        ]
        assert found and all(found), (panel["title"], found)
        if panel["type"] == "table":
            labels = [{label for row in rows for label in row} | {"module"} for rows in found]
            assert all(one == labels[0] for one in labels), f"the columns of {panel['title']} can't be merged"


@pytest.mark.parametrize("tool", AWKWARD_NAMES)
def test_a_tools_name_selects_that_tool_alone(prometheus, tool):
    values, _ = variables(prometheus, DASHBOARDS["tool"], {"tool": tool})
    targets = [target for panel in DASHBOARDS["tool"]["panels"] for target in panel.get("targets", ())]
    rows = [row for target in targets for row in results(prometheus, target, values)]
    assert {row["tool"] for row in rows if "tool" in row} == {tool}


def test_a_name_that_would_end_the_quoting_is_not_offered(prometheus):
    (variable,) = (one for one in DASHBOARDS["tool"]["templating"]["list"] if one["name"] == "tool")
    assert prometheus.query('e10_entity_info{tool="back`tick"}')
    assert "back`tick" not in options(prometheus, variable, {})


def test_every_metric_that_a_rule_names_or_records_exists(prometheus):
    groups = shipped("kubernetes/prometheusrule.yaml")["spec"]["groups"]
    named = set(re.findall(r"[\w:]*e10_[\w:]+", json.dumps(groups)))
    # These two are for an alarm whose clock is cycles, which the demo has not.
    named -= {"e10_degradation_mcbf_before_cycles", "e10_degradation_mcbf_after_cycles"}
    # Nor has it a tool whose clock is ahead.
    named -= {"e10_clock_skew_seconds"}
    assert named - set(prometheus.api("label/__name__/values")) == set()
    assert prometheus.rule_errors() == []


def test_the_demos_degrading_tool_alone_raises_the_alert(prometheus):
    firing = wait_for(lambda: prometheus.query('ALERTS{alertname="E10Degradation", alertstate="firing"}'))
    assert [labels["tool"] for labels, _ in firing] == ["ETCH03"]
