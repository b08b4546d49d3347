"""`make dashboards`: draws the dashboards with Grafana's components, and checks their cells.

The demo and its past are set up by the commands of deploy/compose.demo.yaml. Pictures go to dist/dashboards.
An argument names a folder in which to keep the demo's past for the next run.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from e10agent.clock import now
from e10agent.e10.events import Event
from e10agent.e10.states import SDT, UDT
from e10agent.times import HOUR
from support.dashboards import DASHBOARDS, Demo, reply, time_of_a_complete_scrape, variables
from support.deployment import ROOT, ShippedPrometheus, shipped
from support.journal import append_events
from support.processes import program, wait_for
from support.servers import fetch

PAGE, PICTURES = Path(__file__).resolve().with_name("page.html"), ROOT / "dist/dashboards"
# A laptop's screen, less Grafana's margins.
WIDTH, ROW_HEIGHT = 1340, 38
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
INSTANCE = "127.0.0.1:19010"
VIEWS = {
    "fleet": ("fleet", {}),
    "healthy-group": ("fleet", {"group": "cvd"}),
    "plain-tool": ("tool", {"tool": "CVD01"}),
    "degrading-tool": ("tool", {"tool": "ETCH03"}),
    "cluster-tool": ("tool", {"tool": "CT01"}),
    "agents": ("agents", {}),
}
OTHER_MODULES = ("", "LL1", "LL2", "PM1", "PM2", "PM3")
UNFOLDED = ("degrading-tool", "cluster-tool")


def write_history(folder):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for name in ("past", "blocks"):
        service = shipped("compose.demo.yaml")["services"][name]
        script = service["command"][0].replace("$$", "$").replace(" /data", f" {folder}/demo")
        script = script.replace(" /prometheus", f" {folder}/prometheus/data")
        subprocess.run([*service["entrypoint"], script], env=env, check=True)


def stop_the_cluster(database):
    """Stop it five hours ago, with an MES event, because the modules' live events can't end that."""
    onset = now() - 5 * HOUR
    failure = Event("CT01", "TM", onset, UDT, "supplier_delay", "Robot arm collision", mes=True)
    waiting = [failure._replace(module=module, state=SDT, substate="", reason="") for module in OTHER_MODULES]
    append_events(database, [failure, *waiting])


def unfolded_panels(dashboard, unfold):
    """Return the dashboard's panels, with the panels of each row moved below that row."""
    panels, shift = [], 0
    for panel in dashboard["panels"]:
        inner = panel.get("panels", []) if unfold else []
        panels += [
            one | {"gridPos": one["gridPos"] | {"y": one["gridPos"]["y"] + shift}} for one in (panel, *inner)
        ]
        shift += bottom_of(inner) - bottom_of([panel]) if inner else 0
    return panels


def bottom_of(panels):
    return max(panel["gridPos"]["y"] + panel["gridPos"]["h"] for panel in panels)


def draw(browser, prometheus, view, end):
    name, chosen = VIEWS[view]
    values, _ = variables(prometheus, DASHBOARDS[name], chosen)
    span, step = (60, 1) if name == "agents" else (30 * 86400, 1800)
    panels = json.loads(json.dumps(unfolded_panels(DASHBOARDS[name], view in UNFOLDED)))
    for target in (target for panel in panels for target in panel.get("targets", ())):
        target["result"] = reply(prometheus, target, values, end - span, end, step)
    page = browser.new_page(viewport={"width": WIDTH, "height": bottom_of(panels) * ROW_HEIGHT + 8})
    errors = []
    page.on("pageerror", errors.append)
    page.goto(PAGE.as_uri())
    assert not errors, errors
    page.evaluate(
        "data => draw(JSON.parse(data))",
        json.dumps({"panels": panels, "times": [*range(end - span, end + 1, step)]}),
    )
    graphs = sum(
        panel["type"] == "timeseries" and any(t["result"] for t in panel["targets"]) for panel in panels
    )
    wait_for(lambda: errors or page.locator("canvas").count() == graphs, f"the graphs of {view}")
    assert not errors, errors
    page.screenshot(path=PICTURES / f"{view}.png")
    return page.evaluate("read()")


def check(seen, status):
    for view, panels in seen.items():
        for title, panel in panels.items():
            assert not panel["cut"], f"{view}, {title}: cut off: {panel['cut']}"
            assert not panel["empty"] or view in UNFOLDED, f"{view}, {title}: empty"
    fleet, cluster = seen["fleet"], seen["cluster-tool"]
    tools = {row["tool"]: row for row in fleet["Each tool"]["rows"]}
    uptimes = [float(row["Uptime"].rstrip("%")) for row in tools.values()]
    assert tools.keys() == {entity["tool"] for entity in status["entities"]} and uptimes == sorted(uptimes), (
        tools
    )
    for entity in (entity for entity in status["entities"] if not entity["module"]):
        row, is_cluster = tools[entity["tool"]], entity["cluster_failures"] is not None
        own = "cluster_" * is_cluster
        uptime = entity["cluster_flow_uptime_ratio" if is_cluster else "operational_uptime_ratio"]
        assert abs(float(row["Uptime"].rstrip("%")) - uptime * 100) < 0.1, row
        assert abs(int(row["Failures"]) - entity[f"{own}failures"]) <= 1, row
        assert abs(float(row["MTTR"].rstrip(" h")) - entity[f"{own}mttr_seconds"] / 3600) < 0.1, row
    assert tools["CT01"]["State"] == cluster["State"]["text"] == "unscheduled downtime"
    assert cluster["MTBFp"]["text"] == tools["CT01"]["MTBFp"]
    assert {row["flow"]: row["State"] for row in cluster["Flows"]["rows"]} == dict.fromkeys(
        ("oxide", "nitride"), "unscheduled downtime"
    )
    hours = {row["state"]: float(row["Time"].rstrip(" h")) for row in cluster["Time in each state"]["rows"]}
    assert (
        abs(hours["productive"] / int(tools["CT01"]["Failures"]) - float(tools["CT01"]["MTBFp"][:-2])) < 0.5
    )
    assert seen["agents"]["Agents"]["rows"][0]["Entities"] == str(len(status["entities"]))
    down = fleet["Down now"]["rows"][0]
    assert (down["tool"], down["module"], down["reason"]) == ("CT01", "TM", "Robot arm collision")
    alarms = {(row["tool"], row["alarm"]) for row in fleet["Alarms and storms"]["rows"]}
    assert alarms >= {
        ("ETCH03", "fails more often"),
        ("CMP02", "slow repairs"),
        ("CMP03", "worse than peers"),
    }
    worst, second, *_ = seen["degrading-tool"]["Pareto of unscheduled downtime"]["rows"]
    assert worst["reason"] == "Helium backside leak"
    assert float(worst["Cumulative"].rstrip("%")) < float(second["Cumulative"].rstrip("%")) <= 100
    for view in ("healthy-group", "plain-tool"):
        assert seen[view]["Down now"]["rows"] == [{"Down for": "nothing is down"}]
        assert seen[view]["Alarms and storms"]["rows"] == [{"Status": "no alarm"}]


def main(folder):
    write_history(folder)
    PICTURES.mkdir(parents=True, exist_ok=True)
    demo = Demo(folder, "--resume")
    with demo, sync_playwright() as playwright:
        try:
            stop_the_cluster(demo.database)
            with ShippedPrometheus(
                folder / "prometheus", [demo.port], labels={"instance": INSTANCE}
            ) as prometheus:
                browser = playwright.chromium.launch(executable_path=program("chromium"), args=OFFLINE)
                time_of_a_complete_scrape(prometheus)
                status = json.loads(fetch(f"http://127.0.0.1:{demo.port}/api/v1/status?window=90d"))
                seen = {
                    view: draw(browser, prometheus, view, time_of_a_complete_scrape(prometheus))
                    for view in VIEWS
                }
        finally:
            demo.stop()
    check(seen, status)
    print(f"The cells are right. Pictures: {PICTURES}")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary).resolve())
