"""How fast a QoS 1 backlog is taken in: the agent, beside bare paho and two exporters that store nothing.

Usage: make bench ARGS=mqtt [--messages N] [--rounds N] [--no-peers]

Each subscriber gets a mosquitto of its own, subscribes, and is frozen while the backlog is published.
The clock runs from its thaw until its own count shows every message. For the agent that is
`e10_events_total`, so each event is on disk and through its state machine by then.
"""

import argparse
import contextlib
import json
import random
import re
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import yaml

from support.processes import Server, free_port, wait_for
from support.servers import Agent, Mosquitto, fetch

TOOLS = 100
POLL_SECONDS = 0.1
PYPI_EXPORTER = "mqtt-exporter==1.12.1"

BARE_PAHO = """
import http.server, sys, threading
import paho.mqtt.client as paho

count = 0
def on_message(*_):
    global count
    count += 1

class Count(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.wfile.write(b"HTTP/1.0 200 OK\\r\\n\\r\\nmessages{} %d\\n" % count)

server = http.server.HTTPServer(("127.0.0.1", int(sys.argv[2])), Count)
threading.Thread(target=server.serve_forever, daemon=True).start()
client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=int(sys.argv[3]))
client.on_connect = lambda *_: client.subscribe("e10/+", 1)
client.on_message = on_message
client.connect("127.0.0.1", int(sys.argv[1]), 600)
client.loop_forever()
"""


def served(command, folder, port, env=None):
    server = Server(command, folder / "subscriber.log", env)
    server.port = port
    return server


def agent(folder, broker):
    return Agent(folder, {"mqtt": [broker.address | {"keepalive": "10m"}]}), "e10_events_total"


def bare_paho(level):
    def make(folder, broker):
        port = free_port()
        return served([sys.executable, "-c", BARE_PAHO, broker.port, port, level], folder, port), "messages"

    return make


def pypi_exporter(scratch):
    subprocess.run([sys.executable, "-m", "venv", scratch / "venv"], check=True)
    if subprocess.run([scratch / "venv/bin/pip", "install", "-q", PYPI_EXPORTER]).returncode:
        return None

    def make(folder, broker):
        port = free_port()
        env = {
            "MQTT_ADDRESS": "127.0.0.1",
            "MQTT_PORT": str(broker.port),
            "MQTT_TOPIC": "e10/+",
            "MQTT_KEEPALIVE": "600",
            "PROMETHEUS_ADDRESS": "127.0.0.1",
            "PROMETHEUS_PORT": str(port),
        }
        return served([scratch / "venv/bin/mqtt-exporter"], folder, port, env), "mqtt_message_total"

    return make


def debian_exporter(folder, broker):
    port, config = free_port(), folder / "exporter.yaml"
    settings = {
        "mqtt": {"server": f"tcp://127.0.0.1:{broker.port}", "topic_path": "e10/+", "qos": 1},
        "cache": {"timeout": "1h"},
        "metrics": [{"prom_name": "cycles", "mqtt_name": "cycles", "type": "gauge"}],
    }
    config.write_text(yaml.safe_dump(settings))
    listen = ["-listen-address", "127.0.0.1", "-listen-port", port]
    return served(
        ["prometheus-mqtt-exporter", "-config", config, *listen], folder, port
    ), "\\w*received_messages"


def packet(header, body):
    assert len(body) < 128
    return bytes([header, len(body)]) + body


def backlog(count):
    """PUBLISH packets: each tool changes state every ten minutes, up to a minute ago."""
    draw, first = random.Random(1), int(time.time()) - 60 - count * 600 // TOOLS
    packets = []
    for number in range(count):
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(first + number * 600 // TOOLS))
        state = draw.choices(["PRD", "SBY", "SDT", "UDT"], [50, 35, 5, 10])[0]
        payload = json.dumps({"time": moment, "state": state, "cycles": draw.randrange(25)})
        topic = f"e10/TOOL{number % TOOLS:03}".encode()
        packet_id = (number % 65_535 + 1).to_bytes(2)
        packets.append(packet(0x32, len(topic).to_bytes(2) + topic + packet_id + payload.encode()))
    return packets


def publish(port, packets):
    """Straight onto a socket: a client library would take longer than the subscribers' keepalives."""
    with socket.create_connection(("127.0.0.1", port)) as connection:
        data = packet(0x10, b"\0\4MQTT\4\2\0\0\0\3fab") + b"".join(packets)
        threading.Thread(target=connection.sendall, args=(data,)).start()
        answers = connection.makefile("rb").read(4 + 4 * len(packets))
        assert len(answers) == 4 + 4 * len(packets), "the broker hung up"


def rate(make, folder, packets):
    """Messages a second."""
    with Mosquitto(folder / "mosquitto", "allow_anonymous true\nlog_type subscribe") as broker:
        subscriber, counter = make(folder, broker)
        pattern = re.compile(rf"^{counter}{{.*}} (\S+)$", re.MULTILINE)

        def count():
            return sum(map(float, pattern.findall(fetch(f"http://127.0.0.1:{subscriber.port}/metrics"))))

        with subscriber:
            wait_for(lambda: "e10/+" in broker.log, "the subscription")
            count()
            subscriber.process.send_signal(signal.SIGSTOP)
            publish(broker.port, packets)
            started = time.perf_counter()
            subscriber.process.send_signal(signal.SIGCONT)
            while count() < len(packets):
                assert time.perf_counter() - started < 600, f"stuck at {count()}:\n{subscriber.log[-2000:]}"
                time.sleep(POLL_SECONDS)
            return len(packets) / (time.perf_counter() - started)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--messages", type=int, default=60_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true", help="leave out the two exporters")
    options = parser.parse_args()
    packets = backlog(options.messages)
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bare = {"bare paho, MQTT 3.1.1": bare_paho(4), "bare paho, MQTT 5": bare_paho(5)}
        subscribers = {"e10-agent, durable": agent} | bare
        if not options.no_peers:
            subscribers["mqtt-exporter (subscribes at QoS 0)"] = pypi_exporter(scratch)
            subscribers["prometheus-mqtt-exporter"] = (
                shutil.which("prometheus-mqtt-exporter") and debian_exporter
            )
        rates = {name: [] for name, make in subscribers.items() if make}
        for _ in range(options.rounds):
            for name, found in rates.items():
                found.append(rate(subscribers[name], Path(tempfile.mkdtemp(dir=scratch)), packets))
    baseline = max(statistics.median(rates[name]) for name in bare)
    print(
        f"MQTT ingest of {options.messages:,} messages from {TOOLS} tools, median of {options.rounds} rounds"
    )
    print(f"{'':38}{'messages/s':>11}{'range':>18}  ratio to the faster bare paho (target: 0.5)")
    for name in subscribers:
        if found := rates.get(name):
            middle, spread = statistics.median(found), f"{min(found):,.0f}-{max(found):,.0f}"
            print(f"{name:38}{middle:11,.0f}{spread:>18}  {middle / baseline:.2f}")
        else:
            print(f"{name:38}not installed")


if __name__ == "__main__":
    main()
