"""The guide as it is written, from a package that it installs, but on free ports and with shorter waits."""

import json
import os
import re
import sys
import sysconfig
import time
import urllib.parse
from pathlib import Path

import yaml

from support.dashboards import panels_of, reply, variables
from support.deployment import ROOT
from support.processes import free_port, program, wait_for
from support.secs_stacks import equipment, order
from support.servers import fetch
from support.shell import Shell

BLOCKS = re.findall(
    r"```(console|yaml)\n(.*?)```", (ROOT / "docs/guide/first-tool.md").read_text(), re.DOTALL
)
# They only ask, so they are repeated until what runs in the background has got there.
QUESTIONS = ("curl", "promtool", "amtool")


class Reader:
    def __init__(self, shell, site):
        self.shell, self.site = shell, site
        self.ports = {port: str(free_port()) for port in ("5001", "19010", "9090", "9093")}

    def here(self, text):
        text = re.sub(rf"\b({'|'.join(self.ports)})\b", lambda port: self.ports[port[0]], text)
        text = text.replace("~/e10", str(self.site)).replace("pip install", "pip install --no-deps")
        # The simulated tool's clock is in UTC.
        return text.replace("10.0.3.17", "127.0.0.1").replace("Asia/Taipei", "UTC").replace(": 2h", ": 1s")

    def type(self, command, shown):
        def is_as_shown():
            code, self.output = self.shell.attempt(self.here(command))
            excerpts = (" ".join(excerpt.split()) for excerpt in re.split(r"\.\.\.|\n", shown))
            return code == 0 and all(excerpt in " ".join(self.output.split()) for excerpt in excerpts)

        try:
            assert wait_for(is_as_shown) if command.startswith(QUESTIONS) else is_as_shown()
        except AssertionError:
            logs = "".join(path.read_text()[-1500:] for path in self.site.glob("*.log"))
            raise AssertionError(f"$ {command}\n{self.output}\n{logs}") from None
        if command.startswith("pip"):
            # The dependencies are this environment's, so that none is downloaded.
            self.shell.run(f"export PYTHONPATH={sysconfig.get_path('purelib')}")
        if command.startswith("e10-agent init"):
            for path in (
                self.site / "e10.yaml",
                *self.site.glob("*/*.yml"),
                *self.site.glob("grafana/**/*.yml"),
            ):
                path.write_text(self.here(path.read_text()).replace("30s", "1s").replace("25s", "1s"))

    def edit_the_draft(self, text):
        path = self.site / "e10.yaml"
        above, _, draft = path.read_text().partition("\ntools:\n")
        drafted, edited = yaml.safe_load(f"tools:\n{draft}")["profiles"]["draft"], yaml.safe_load(text)
        assert drafted | {"events": {100: {}}} == edited["profiles"]["etcher"]
        path.write_text(f"{above}\n{self.here(text)}")

    def follow(self):
        for kind, text in BLOCKS:
            if kind == "yaml":
                self.edit_the_draft(text)
            for step in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                self.type(*step.split("\n", 1))


class DataSource:
    """Prometheus, at the address that Grafana is given."""

    def __init__(self, site):
        provisioned = yaml.safe_load((site / "grafana/provisioning/datasources/prometheus.yml").read_text())
        self.site, self.url = site, provisioned["datasources"][0]["url"]

    def api(self, path, **parameters):
        return json.loads(fetch(f"{self.url}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"))["data"]

    def shows(self, name, chosen):
        dashboard = json.loads((self.site / f"grafana/dashboards/{name}.json").read_text())
        values, now = variables(self, dashboard, chosen)[0], int(time.time())
        targets = [target for panel in panels_of(dashboard) for target in panel["targets"]]
        rows = [row["metric"] for target in targets for row in reply(self, target, values, now - 5, now, 1)]
        return any(row.get("reason") == "RF trip" and (chosen | row)["tool"] == "ETCH01" for row in rows)


def test_the_guide_leads_to_a_tool_on_a_dashboard_with_an_alert(tmp_path):
    programs, site = tmp_path / "bin", tmp_path / "e10"
    programs.mkdir()
    for name in ("prometheus", "promtool", "amtool", "curl", "prometheus-alertmanager"):
        (programs / name.removeprefix("prometheus-")).symlink_to(program(name))
    (programs / "python3").symlink_to(Path(sys.executable).resolve())
    env = os.environ | {"PATH": f"{programs}:/usr/bin:/bin", "PYTHONPATH": "", "no_proxy": "127.0.0.1"}
    with Shell(ROOT, env) as shell:
        reader = Reader(shell, site)
        with equipment([sys.executable, "-m", "e10agent.demo.equipment", reader.ports["5001"]]) as tool:
            reader.follow()
            assert str(site) in shell.run("python -c 'import e10agent; print(e10agent.__file__)'")

            def alerts():
                found = json.loads(fetch(reader.here("http://127.0.0.1:9093/api/v2/alerts")))
                return {(one["labels"]["alertname"], one["labels"].get("tool")): one for one in found}

            order(tool, wait=False, code="5300", reason="RF trip")
            wait_for(lambda: list(alerts()) == [("E10DownTooLong", "ETCH01")], "the tool's alert alone")
            (alert,) = alerts().values()
            assert "RF trip" in alert["annotations"]["description"]
            assert "E10DownTooLong" in fetch(alert["annotations"]["runbook"])
            source = DataSource(site)
            wait_for(lambda: source.shows("fleet", {}), "the failure on the fleet's dashboard")
            wait_for(lambda: source.shows("tool", {"tool": "ETCH01"}), "the failure on the tool's dashboard")
