"""The real process: start-up and memory, acknowledgements under load, and the lag to a scrape."""

import json
import re
import signal
import socket
import tempfile
import threading
import time
from pathlib import Path
from statistics import median, quantiles

import paho.mqtt.client as mqtt
import yaml

from benchmarks.fleets import fleet_config, fleet_events, seconds_of
from e10agent.journal.importing import import_events
from e10agent.times import format_time
from support.processes import cli, wait_for
from support.servers import Agent, Mosquitto, fetch, fetch_bytes

ENTITIES = 2000


def peak_megabytes(agent):
    status = Path(f"/proc/{agent.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


class SlowStartAgent(Agent):
    def is_ready(self):
        return self.get("/-/healthy")


def one_start(agent):
    started = time.perf_counter()
    with agent:
        wait_for(lambda: agent.get("/-/ready"), timeout=900)
        ready = time.perf_counter() - started
        agent.get("/metrics")
        scraped = time.perf_counter() - started
        agent.get("/metrics")
        return ready, scraped, peak_megabytes(agent)


def start_up(folder, events):
    agent = SlowStartAgent(folder, fleet_config(ENTITIES))
    import_events(agent.database, fleet_events(ENTITIES, events // ENTITIES))
    for name in ("with no snapshot", "from a snapshot"):
        ready, scraped, memory = one_start(agent)
        print(
            f"{ENTITIES} entities, {events} events, {name}: ready in {ready:.1f} s, "
            f"scraped by {scraped:.1f} s, {memory:.0f} MB at its peak"
        )


PUBLISH, PUBACK, QOS_BITS = 3, 4, 0b110


class AckTimer:
    """A proxy that measures the time from each of the broker's PUBLISH packets to the agent's PUBACK.

    It pairs them by their order. QoS 0 packets, such as the broker's uptime, are not acknowledged.
    """

    def __init__(self, broker):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.times = {PUBLISH: [], PUBACK: []}
        threading.Thread(target=self._serve, args=(broker.port,), daemon=True).start()

    def _serve(self, port):
        agent, broker = self.listener.accept()[0], socket.create_connection(("127.0.0.1", port))
        threading.Thread(target=self._relay, args=(agent, broker, PUBACK), daemon=True).start()
        self._relay(broker, agent, PUBLISH)

    def _relay(self, source, target, timed):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        stream = source.makefile("rb")
        while header := stream.read(2):
            while header[-1] & 0x80 and len(header) < 5:
                header += stream.read(1)
            length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[1:]))
            packet = header + stream.read(length)
            if header[0] >> 4 == timed and (timed == PUBACK or header[0] & QOS_BITS):
                self.times[timed].append(time.perf_counter())
            target.sendall(packet)

    def waits_during(self, broker, work):
        """Publishes 200 events a second while `work` runs."""
        first, worker = len(self.times[PUBLISH]), threading.Thread(target=work)
        worker.start()
        with Publisher(broker) as publisher:
            while worker.is_alive():
                publisher.send(f"TOOL{len(self.times[PUBLISH]) % ENTITIES:04}")
                worker.join(0.005)
        wait_for(lambda: len(self.times[PUBACK]) == len(self.times[PUBLISH]))
        return [
            acked - sent
            for sent, acked in zip(self.times[PUBLISH][first:], self.times[PUBACK][first:], strict=True)
        ]


class Publisher:
    def __init__(self, broker):
        self.client, self.sent = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2), 0
        self.client.connect("127.0.0.1", broker.port)

    def send(self, tool):
        self.sent += 1
        event = {"state": ("PRD", "SBY")[self.sent % 2], "time": time.time()}
        self.last = self.client.publish(f"e10/{tool}", json.dumps(event), qos=1)

    def __enter__(self):
        self.client.loop_start()
        return self

    def __exit__(self, *_):
        self.last.wait_for_publish()
        self.client.disconnect()
        self.client.loop_stop()


def snapshots_for(agent, seconds):
    agent.configure(yaml.safe_load(agent.config_path.read_text()) | {"snapshot_every": "0.1s"})
    agent.process.send_signal(signal.SIGHUP)
    time.sleep(seconds)


def acknowledgements(folder):
    """This uses the database that `start_up` left in the folder."""
    rows = folder / "more.csv"
    with rows.open("w") as file:
        file.write("tool,time,state\n")
        file.writelines(f"NEW{e.tool},{format_time(e.time)},{e.state}\n" for e in fleet_events(100, 3000))
    with Mosquitto(folder / "mosquitto", "allow_anonymous true\nset_tcp_nodelay true") as broker:
        timer = AckTimer(broker)
        with Agent(folder, fleet_config(ENTITIES) | {"mqtt": [{"port": timer.port}]}) as agent:
            agent.wait_for_sources()
            config, gzip = ("--config", agent.config_path), {"Accept-Encoding": "gzip"}
            loads = {
                "nothing else": lambda: time.sleep(5),
                "scrapes, back to back": lambda: [
                    fetch_bytes(agent.url + "/metrics", gzip) for _ in range(10)
                ],
                "the status page, back to back": lambda: [fetch(agent.url) for _ in range(10)],
                "a report": lambda: cli("report", *config, "--format", "json"),
                "an import of 300,000 rows": lambda: (cli("import", rows, *config), agent.get("/metrics")),
                "snapshots, back to back": lambda: snapshots_for(agent, 8),
            }
            print("Acknowledgements at 200 events a second (target: 99% within 100 ms), during")
            for name, work in loads.items():
                waits = [1000 * wait for wait in timer.waits_during(broker, work)]
                p99 = quantiles(waits, n=100)[-1]
                print(f"  {name}: median {median(waits):.0f} ms, 99% {p99:.0f} ms, of {len(waits)}")


def lag(folder):
    with Mosquitto(folder / "mosquitto") as broker:
        agent = Agent(folder, fleet_config(100) | {"mqtt": [broker.address]})
        import_events(agent.database, fleet_events(100, 500))
        with agent, Publisher(broker) as publisher:
            agent.wait_for_sources()

            def send_and_see():
                publisher.send("TOOL0000")
                line = f'e10_events_total{{tool="TOOL0000",module=""}} {500 + publisher.sent}'
                wait_for(lambda: line in agent.get("/metrics"))

            lags = [seconds_of(send_and_see) for _ in range(50)]
    print(f"From publishing to a scrape that shows it, 100 entities: median {median(lags):.2f} s, ", end="")
    print(f"longest {max(lags):.2f} s (target: under 1)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lag(Path(scratch, "lag"))
        start_up(Path(scratch, "million"), 10**6)
        acknowledgements(Path(scratch, "million"))
