"""CPU time of deriving states from power readings: from a file, and live behind mosquitto.

Usage: PYTHONPATH=tests python -m benchmarks.signals [--samples N]
"""

import argparse
import random
import resource
import tempfile
from pathlib import Path

import paho.mqtt.publish
import psutil

from e10agent.clock import now
from e10agent.times import SECOND
from support.processes import cli
from support.servers import Agent, Mosquitto

TOOLS = 100


def readings(count):
    """One a second of each tool, which runs for five minutes and waits for five."""
    chance, start = random.Random(0), now() // SECOND - count // TOOLS - 60
    for number in range(count):
        second, tool = divmod(number, TOOLS)
        watts = chance.gauss(60 if (second + 7 * tool) % 600 < 300 else 12, 3)
        yield f"M{tool}", start + second, round(watts, 1)


def from_a_file(folder, count):
    path = folder / "power.csv"
    path.write_text("tool,time,power\n" + "".join("{},{},{}\n".format(*row) for row in readings(count)))
    cli("report", path, "--profile", "power-plug", "--format", "json")
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = used.ru_utime + used.ru_stime
    print(f"report: {count:,} rows in {seconds:.1f} s of CPU, {used.ru_maxrss / 1024:.0f} MB")


def live(folder, count):
    messages = [
        (f"m/{tool}", f'{{"time":{time},"power":{watts}}}', 1) for tool, time, watts in readings(count)
    ]
    topics = ["e10/{tool}", {"topic": "m/{tool}", "profile": "power-plug"}]
    with (
        Mosquitto(folder / "mosquitto") as broker,
        Agent(folder / "agent", {"mqtt": [broker.address | {"topics": topics}]}) as agent,
    ):
        agent.wait_for_sources()
        process = psutil.Process(agent.process.pid)
        before = sum(process.cpu_times()[:2])
        paho.mqtt.publish.multiple([*messages, ("e10/LAST", "SBY", 1)], "127.0.0.1", broker.port)
        agent.wait_for_state("standby", "LAST")
        seconds = sum(process.cpu_times()[:2]) - before
    print(f"live: {count:,} messages of {TOOLS} tools, {count / seconds:,.0f} a second of CPU")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500_000)
    count = parser.parse_args().samples
    with tempfile.TemporaryDirectory() as folder:
        from_a_file(Path(folder), count)
        live(Path(folder), count // 10)


if __name__ == "__main__":
    main()
