"""Every query of the Grafana dashboards and the rules, against real Prometheus scraping the demo."""

import json
import re
import time

import pytest

from e10agent.e10.events import Event
from e10agent.e10.states import UDT, State
from e10agent.times import HOUR
from support.dashboards import (
    DASHBOARDS,
    Demo,
    options,
    panels_of,
    reply,
    time_of_a_complete_scrape,
    variables,
)
from support.deployment import ROOT, ShippedPrometheus, shipped
from support.journal import append_events
from support.processes import wait_for

# A cluster tool, and a tool in each alarm. Between them they fill every panel.
CHOICES = {
    "fleet": [{}],
    "agents": [{}],
    "tool": [{"tool": "ETCH03"}, {"tool": "CT01"}, {"tool": "CMP02"}, {"tool": "CMP03"}],
}
AWKWARD_NAMES = ["ETCH0.", 'A"} or up{job="', "C:\\new (2) [x]|y", "$window 蝕刻機's"]


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboards")
    with Demo(folder) as demo:
        try:
            now = time.time_ns() // 1000
            events = [Event(name, "", now, State.STANDBY) for name in (*AWKWARD_NAMES, "back`tick")]
            events.append(Event("CT01", "PM2", now - 13 * HOUR, UDT, reason="Arcing", mes=True))
            append_events(demo.database, events)
            with ShippedPrometheus(folder / "prometheus", [demo.port]) as server:
                server.moment = time_of_a_complete_scrape(server)
                yield server
        finally:
            demo.stop()


def results(prometheus, target, values):
    rows = reply(prometheus, target, values, prometheus.moment - 10, prometheus.moment, 1)
    return [row["metric"] for row in rows if any(v != "NaN" for _, v in row.get("values") or [row["value"]])]


@pytest.mark.parametrize("name", DASHBOARDS)
def test_every_variable_and_every_query_has_data(prometheus, name):
    dashboard = DASHBOARDS[name]
    views = [variables(prometheus, dashboard, chosen) for chosen in CHOICES[name]]
    assert set().union(*(offered for _, offered in views)) == set(views[0][0])
    for panel in panels_of(dashboard):
        found = [
            [row for values, _ in views for row in results(prometheus, target, values)]
            for target in panel["targets"]
        ]
        assert found and all(found), (panel["title"], found)
        if panel["type"] == "table":
            labels = [{label for row in rows for label in row} | {"module"} for rows in found]
            assert all(one == labels[0] for one in labels), f"the columns of {panel['title']} can't be merged"


@pytest.mark.parametrize("tool", AWKWARD_NAMES)
def test_a_tools_name_selects_only_that_tool(prometheus, tool):
    values, _ = variables(prometheus, DASHBOARDS["tool"], {"tool": tool})
    targets = [target for panel in panels_of(DASHBOARDS["tool"]) for target in panel["targets"]]
    rows = [row for target in targets for row in results(prometheus, target, values)]
    assert {row["tool"] for row in rows if "tool" in row} == {tool}


def test_a_name_that_would_end_the_quoting_is_not_offered(prometheus):
    (variable,) = (one for one in DASHBOARDS["tool"]["templating"]["list"] if one["name"] == "tool")
    assert "back`tick" in prometheus.api("label/tool/values")
    assert "back`tick" not in options(prometheus, variable, {})


def test_every_metric_that_a_rule_names_or_records_exists(prometheus):
    groups = shipped("kubernetes/prometheusrule.yaml")["spec"]["groups"]
    named = set(re.findall(r"[\w:]*e10_[\w:]+", json.dumps(groups)))
    # These two are for an alarm whose clock is cycles, which the demo has not.
    named -= {"e10_degradation_mcbf_before_cycles", "e10_degradation_mcbf_after_cycles"}
    # Nor has it a tool whose clock is ahead.
    named -= {"e10_clock_skew_seconds"}
    # This one is a label.
    named -= {"e10_url"}
    assert named - set(prometheus.api("label/__name__/values")) == set()
    assert prometheus.rule_errors() == []


def test_only_the_degrading_tool_of_the_demo_raises_the_alert(prometheus):
    firing = wait_for(lambda: prometheus.query('ALERTS{alertname="E10Degradation", alertstate="firing"}'))
    assert [labels["tool"] for labels, _ in firing] == ["ETCH03"]


@pytest.mark.parametrize(("name", "chosen"), [("fleet", {"group": "cvd"}), ("tool", {"tool": "CVD01"})])
def test_a_healthy_group_and_a_plain_tool_leave_no_open_panel_empty(prometheus, name, chosen):
    values, _ = variables(prometheus, DASHBOARDS[name], chosen)
    for panel in panels_of(DASHBOARDS[name], folded=False):
        assert any(results(prometheus, target, values) for target in panel["targets"]), panel["title"]


def test_a_cluster_tool_is_shown_with_the_figures_of_the_whole_cluster(prometheus):
    for rolled_up, figure in (
        ("mtbf_productive_seconds", "mtbf_productive_seconds"),
        ("mttr_seconds", "mttr_seconds"),
        ("operational_uptime", "flow_uptime_ratio"),
    ):
        group = f'group:e10_{rolled_up}:ratio{{group="cluster", window="90d"}}'
        query = f"{group} / on (window) e10_cluster_{figure}"
        (quotient,) = prometheus.api("query", query=query, time=prometheus.moment)["result"]
        assert float(quotient["value"][1]) == pytest.approx(1, abs=1e-4)


def test_the_states_have_the_status_pages_colours():
    style = (ROOT / "agent/e10agent/outputs/templates/style.css").read_text()
    state = next(panel for panel in DASHBOARDS["tool"]["panels"] if panel["title"] == "State")
    (mapping,) = state["fieldConfig"]["defaults"]["mappings"]
    colours = {one["text"]: one["color"] for one in mapping["options"].values()}
    for name in ("productive", "standby", "engineering", "scheduled downtime", "unscheduled downtime"):
        assert colours[name] == re.search(rf"--{name.split()[0]}: (#\w+)", style)[1]
