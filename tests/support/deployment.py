"""Runs the files in deploy/ with the real programs, on loopback."""

import json
import re
import shlex
import threading
import urllib.parse
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import yaml

from support.processes import Server, free_port, program
from support.servers import Prometheus, fetch

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"


def shipped(path):
    return yaml.safe_load((DEPLOY / path).read_text())


class ShippedPrometheus(Prometheus):
    """The shipped config and rules; if `quick`, with a scrape every second."""

    def __init__(self, folder, ports, alertmanager=None, quick=True, labels=None):
        config = shipped("prometheus/prometheus.yml")
        config["rule_files"] = [str(DEPLOY / "prometheus" / pattern) for pattern in config["rule_files"]]
        config["scrape_configs"][0]["static_configs"] = [_on_loopback(ports)[0] | {"labels": labels or {}}]
        receivers = _on_loopback([alertmanager.port] if alertmanager else [])
        config["alerting"]["alertmanagers"][0]["static_configs"] = receivers
        if quick:
            config["global"] = {"scrape_interval": "1s", "evaluation_interval": "500ms"}
        super().__init__(folder, ports, config)
        arguments = shipped("compose.yaml")["services"]["prometheus"]["command"]
        self.command += [argument for argument in arguments if "retention" in argument]
        # A target is otherwise first scraped five seconds after the start.
        self.command.append("--scrape.discovery-reload-interval=100ms")

    def api(self, path, **parameters):
        query = urllib.parse.urlencode(parameters)
        return json.loads(fetch(f"http://127.0.0.1:{self.port}/api/v1/{path}?{query}"))["data"]

    def rule_errors(self):
        rules = [rule for group in self.api("rules")["groups"] for rule in group["rules"]]
        return [(rule["name"], rule["lastError"]) for rule in rules if rule.get("lastError")]


def _on_loopback(ports):
    return [{"targets": [f"127.0.0.1:{port}" for port in ports]}]


class Alertmanager(Server):
    """The shipped config, with a webhook added and no wait before the first notification."""

    def __init__(self, folder, webhook):
        folder.mkdir(parents=True)
        self.port = free_port()
        config = shipped("alertmanager/alertmanager.yml")
        config["route"]["group_wait"] = "0s"
        config["receivers"][0]["webhook_configs"] = [{"url": webhook}]
        (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
        command = [
            program("prometheus-alertmanager"),
            f"--config.file={folder}/alertmanager.yml",
            f"--storage.path={folder}/data",
            f"--web.listen-address=127.0.0.1:{self.port}",
            "--cluster.listen-address=",
        ]
        super().__init__(command, folder / "alertmanager.log")


@contextmanager
def webhook():
    """Yield the webhook's URL, and the list of the alerts that it has received."""
    alerts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            alerts.extend(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", alerts
        finally:
            server.shutdown()


def dockerfile(instruction):
    """The arguments of each use of an instruction."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{instruction} (.*)", text, re.MULTILINE)


class Container(Server):
    """The image's start command and environment, with `root` for its file system and `venv` for /opt/e10."""

    def __init__(self, root, venv):
        self.port = free_port()
        env = dict(pair.split("=", 1) for pair in shlex.split(dockerfile("ENV")[0]))
        env = {name: f"{root}{value}" if value.startswith("/") else value for name, value in env.items()}
        env |= {"PATH": f"{venv}/bin", "E10_LISTEN": f"127.0.0.1:{self.port}"}
        self.config_path = Path(env["E10_CONFIG"])
        for folder in (self.config_path.parent, Path(env["E10_DATABASE"]).parent):
            folder.mkdir(parents=True)
        self.config_path.touch()
        self.health_check = json.loads(dockerfile("HEALTHCHECK")[0].partition(" CMD ")[2])
        sources = {target: ROOT / source for *_, source, target in map(str.split, dockerfile("COPY"))}
        self.health_check[1] = sources[self.health_check[1]]
        command = json.loads(dockerfile("ENTRYPOINT")[0]) + json.loads(dockerfile("CMD")[0])
        super().__init__(command, root / "container.log", env)
