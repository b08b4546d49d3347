"""The live part of the simulated fab: its child processes, and the events that they send."""

import asyncio
import json
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from random import Random
from typing import IO

import aiomqtt

from e10agent.clock import now
from e10agent.demo.fab import DEGRADING_TOOL, LAMP_TOOL, MACHINES, SECS_TOOLS
from e10agent.system.process import APART
from e10agent.times import format_time

_SECONDS_PER_CHANGE = 3
_PRODUCTIVE, _STANDBY, _REPAIR = "1100", "2200", "5300"


def free_ports(how_many: int) -> list[int]:
    probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(how_many)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


@contextmanager
def child(module: str, port: int) -> Iterator[IO[bytes]]:
    """Start a child and yield its standard input. It exits when that closes, even after our `kill -9`."""
    command = [sys.executable, "-m", f"e10agent.demo.{module}", str(port)]
    # Ctrl-C reaches only the daemon, which stops first and then ends the child.
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, **APART) as process:
        assert process.stdin
        try:
            yield process.stdin
        finally:
            process.kill()


async def play_equipment(tool: str, equipment: IO[bytes]) -> None:
    """Send a tool's states. Only the degrading tool fails, because such frequent failures raise an alarm."""
    for step in count():
        change = {"code": _STANDBY if step % 4 == 3 else _PRODUCTIVE}
        if tool == DEGRADING_TOOL and step % 200 in range(10, 14):
            change = {"code": _REPAIR, "reason": "Helium backside leak"}
        equipment.write(json.dumps(change).encode() + b"\n")
        await asyncio.sleep(_SECONDS_PER_CHANGE)


async def play_lamps(port: int) -> None:
    """Publish each lamp on its own topic. The red lamp blinks for half a minute, which is one failure."""
    seconds = count()
    while True:
        with suppress(aiomqtt.MqttError):
            async with aiomqtt.Client("127.0.0.1", port) as client:
                for second in seconds:
                    is_down, is_waiting = second in range(30, 60), second % 120 >= 100
                    lamps = {
                        "red": is_down and second % 2 == 0,
                        "amber": is_waiting,
                        "green": not (is_down or is_waiting),
                    }
                    for colour, is_lit in lamps.items():
                        await client.publish(f"lamps/{LAMP_TOOL}/{colour}", "ON" if is_lit else "OFF", qos=1)
                    await asyncio.sleep(1)
        await asyncio.sleep(0.3)


async def play_mqtt(port: int) -> None:
    random = Random(0)
    machines = [machine for machine in MACHINES if machine.tool not in (*SECS_TOOLS, LAMP_TOOL)]
    while True:
        with suppress(aiomqtt.MqttError):
            async with aiomqtt.Client("127.0.0.1", port) as client:
                while True:
                    for machine in machines:
                        state = "productive" if random.random() < 0.8 else "standby"
                        event = {"time": format_time(now()), "state": state}
                        topic = f"e10/{machine.tool}/{machine.module}".rstrip("/")
                        await client.publish(topic, json.dumps(event), qos=1)
                    await asyncio.sleep(_SECONDS_PER_CHANGE)
        await asyncio.sleep(0.3)
