"""The real agent, mosquitto, nginx and Prometheus, each on a free loopback port."""

import getpass
import json
import sys
import urllib.parse
import urllib.request

import paho.mqtt.publish
import yaml
from prometheus_client.parser import text_string_to_metric_families

from support.processes import Server, free_port, program, wait_for

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch_bytes(url, headers=None, data=None):
    with _direct.open(urllib.request.Request(url, data, headers or {}), timeout=120) as response:
        return response.read()


def fetch(url, data=None, headers=None):
    return fetch_bytes(url, headers, data).decode()


class Scrape:
    def __init__(self, text):
        self.text = text
        self.samples = [s for family in text_string_to_metric_families(text) for s in family.samples]

    def select(self, name, **labels):
        return [s for s in self.samples if s.name == name and labels.items() <= s.labels.items()]

    def value(self, name, **labels):
        """The one matching sample's value, or None when it is absent."""
        found = self.select(name, **labels)
        assert len(found) <= 1, found
        return found[0].value if found else None

    def total(self, name, **labels):
        return sum(sample.value for sample in self.select(name, **labels))

    def state(self, tool, module=""):
        current = [s for s in self.select("e10_state", tool=tool, module=module) if s.value]
        return current[0].labels["state"] if current else None


class Agent(Server):
    """`e10-agent run`, with its config, database and log in `folder`."""

    def __init__(self, folder, config=None, env=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.config_path = folder / "e10.yaml"
        self.database = folder / "e10.db"
        self.configure(config or {})
        command = [sys.executable, "-m", "e10agent", "run", "--config", self.config_path]
        super().__init__(command, folder / "agent.log", env)

    def configure(self, config):
        settings = {"listen": f"127.0.0.1:{self.port}"} | config
        self.config_path.write_text(yaml.safe_dump(settings, sort_keys=False))

    def is_ready(self):
        return self.get("/-/ready")

    def get(self, path):
        return fetch(self.url + path)

    def scrape(self):
        return Scrape(self.get("/metrics"))

    def wait_until(self, condition, what="the metrics"):
        """The first scrape for which `condition` holds."""
        try:
            return wait_for(lambda: condition(scrape := self.scrape()) and scrape, what)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log[-4000:]}") from None

    def wait_for_sources(self):
        return self.wait_until(lambda s: all(up.value for up in s.select("e10_source_up")), "the sources")

    def wait_for_events(self, count):
        return self.wait_until(lambda s: s.total("e10_events_total") >= count, f"{count} events")

    def wait_for_state(self, state, tool, module=""):
        return self.wait_until(lambda s: s.state(tool, module) == state, f"{tool} {module} to be {state}")


class Broker(Server):
    def publish(self, topic, *payloads, retain=False):
        """At QoS 1, in order. Anything but text or bytes is sent as JSON."""
        encoded = [p if isinstance(p, str | bytes) else json.dumps(p) for p in payloads]
        paho.mqtt.publish.multiple([(topic, p, 1, retain) for p in encoded], "127.0.0.1", self.port)


class Mosquitto(Broker):
    """Its queue has no limit, unless `queue_limit` gives one."""

    def __init__(self, folder, settings="allow_anonymous true", queue_limit=0):
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.address = {"host": "127.0.0.1", "port": self.port}
        config = folder / "mosquitto.conf"
        config.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages {queue_limit}\npersistence true\n"
            f"persistence_location {folder}/\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        super().__init__([program("mosquitto"), "-c", config], folder / "mosquitto.log")


class Nats(Broker):
    """It resends an unacknowledged message after `RESEND_SECONDS`, instead of its default of 30 s."""

    RESEND_SECONDS = 2

    def __init__(self, folder, websocket="no_tls: true"):
        folder.mkdir(parents=True, exist_ok=True)
        self.port, self.websocket_port = free_port(), free_port()
        self.address = {"host": "127.0.0.1", "port": self.port}
        config = folder / "nats.conf"
        config.write_text(
            f'server_name: test\nlisten: 127.0.0.1:{free_port()}\njetstream {{ store_dir: "{folder}" }}\n'
            f"websocket {{ listen: 127.0.0.1:{self.websocket_port}, {websocket} }}\n"
            f'mqtt {{ listen: 127.0.0.1:{self.port}, ack_wait: "{self.RESEND_SECONDS}s" }}\n'
        )
        super().__init__([program("nats-server"), "-c", config], folder / "nats.log")


class Nginx(Server):
    def __init__(self, folder, locations):
        self.port = free_port()
        temporary = "".join(
            f"{kind}_temp_path {folder}/{kind};"
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}} "
            f"http {{ access_log off; {temporary} server {{ listen 127.0.0.1:{self.port}; {locations} }} }}"
        )
        super().__init__(
            [program("nginx"), "-e", "stderr", "-c", folder / "nginx.conf"], folder / "nginx.log"
        )


class Prometheus(Server):
    """Scrapes the given ports every second. `config` is merged over the top level of its own."""

    def __init__(self, folder, ports, config=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        targets = [{"targets": [f"127.0.0.1:{port}" for port in ports]}]
        settings = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "scrape_configs": [{"job_name": "e10-agent", "static_configs": targets}],
        }
        (folder / "prometheus.yml").write_text(yaml.safe_dump(settings | (config or {})))
        command = [
            program("prometheus"),
            f"--config.file={folder}/prometheus.yml",
            f"--storage.tsdb.path={folder}/data",
            f"--web.listen-address=127.0.0.1:{self.port}",
        ]
        super().__init__(command, folder / "prometheus.log")

    def is_ready(self):
        return fetch(f"http://127.0.0.1:{self.port}/-/ready")

    def query(self, expression):
        """The result's rows, as (labels, value)."""
        url = f"http://127.0.0.1:{self.port}/api/v1/query?" + urllib.parse.urlencode({"query": expression})
        return [(row["metric"], float(row["value"][1])) for row in json.loads(fetch(url))["data"]["result"]]
