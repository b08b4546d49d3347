"""The files that `init` writes, by their path in the site's folder. Most are adapted from `deploy/`."""

import json
from pathlib import Path

from e10agent.config.base import Address
from e10agent.config.model import Config
from e10agent.config.schema import config_schema
from e10agent.errors import UserError
from e10agent.shipped import shipped

Files = dict[str, str]

CONFIG = "e10.yaml"
# The one folder in which the systemd unit may write.
SERVICE_DATABASE = "/var/lib/e10-agent/e10.db"
# The user and the group of the systemd unit.
SERVICE_USER = "e10-agent"
# `--update` replaces these. The other files are for the site to edit.
RELEASE_FILES = ("e10.schema.json", "prometheus/rules/", "grafana/dashboards/", "systemd/")

# In Grafana's ini, only triple quotes keep a # or a ; from starting a comment.
_GRAFANA = '''\
[paths]
provisioning = """{folder}/provisioning"""
data = """{folder}/data"""
logs = """{folder}/data/log"""
plugins = """{folder}/data/plugins"""

[server]
http_addr = 127.0.0.1
http_port = 3000

[dashboards]
default_home_dashboard_path = """{folder}/dashboards/fleet.json"""
'''


def config_files(*, as_service: bool) -> Files:
    text = Path(__file__).with_name(CONFIG).read_text(encoding="utf-8")
    if as_service:
        text = text.replace("database: e10.db", f"database: {SERVICE_DATABASE}")
    return {CONFIG: text, "e10.schema.json": json.dumps(config_schema(), indent=2) + "\n"}


def monitoring_files(folder: Path, config: Config) -> Files:
    """Adapt the files to one host. In `deploy/` they are for Compose, where each program has its own host."""
    files = copies("deploy", "prometheus", "alertmanager", "grafana")
    grafana, agent = (folder.resolve() / "grafana").as_posix(), _scrape_address(config.listen)
    scheme = "    scheme: https\n" if config.web.tls else ""
    for path, old, new in (
        ("prometheus/prometheus.yml", '"127.0.0.1:19010"', f'"{agent}"'),
        ("prometheus/prometheus.yml", "agent:19010", f'"{agent}"'),
        ("prometheus/prometheus.yml", "job_name: e10-agent\n", f"job_name: e10-agent\n{scheme}"),
        ("prometheus/prometheus.yml", "alertmanager:9093", '"127.0.0.1:9093"'),
        ("grafana/provisioning/datasources/prometheus.yml", "prometheus:9090", "127.0.0.1:9090"),
        # Grafana reads `$` as a variable.
        (
            "grafana/provisioning/dashboards/e10.yml",
            "/etc/grafana/dashboards",
            json.dumps(f"{grafana}/dashboards".replace("$", "$$"), ensure_ascii=False),
        ),
    ):
        files[path] = files[path].replace(old, new)
    return files | {"grafana/grafana.ini": _GRAFANA.format(folder=grafana)}


def copies(parent: str, *folders: str) -> Files:
    root = shipped(parent)
    paths = sorted(path for folder in folders for path in (root / folder).rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def _scrape_address(listen: Address) -> Address:
    if not listen.port:
        raise UserError("`listen` has port 0, which Prometheus can't find; give it a fixed port")
    return listen._replace(host={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listen.host, listen.host))
