"""SECS figures of the real daemon: durable ingest beside secsgem's host handler, and idle links.

make bench ARGS=secs [--tools 50] [--seconds 10] [--idle-links 500] [--idle-seconds 60]

The tools are simulated in this process. Each sends its next S6F11 when the last is acknowledged, as GEM
equipment does, so every event waits for a commit. `--tools 0` measures only the idle links.
"""

import argparse
import asyncio
import contextlib
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from e10agent.protocols.hsms.frames import Frame, FrameBuffer
from support.secs import Tool, encode, until
from support.servers import Agent

PROFILE = {"fields": {"time": 1, "state": 2, "reason": 3, "cycles": 4}, "events": {100: {}}}
RPTID = 31000
ALARMS = 100
STATES = ("1100", "2200") * 9 + ("1100", "5300")
SECSGEM_HOSTS = f"""
import os, sys
from secsgem import common, gem, hsms
for port in sys.argv[1:]:
    host = gem.GemHostHandler(hsms.HsmsSettings(
        address="127.0.0.1", port=int(port), connect_mode=hsms.HsmsConnectMode.ACTIVE,
        device_type=common.DeviceType.HOST))
    host.report_subscriptions[{RPTID}] = [1, 2, 3, 4]
    host.enable()
sys.stdin.read()
os._exit(0)
"""


class BusyTool(Tool):
    """After `flood`, it does nothing but send reports, at the least cost to the machine."""

    acknowledged = 0

    def flood(self):
        self.writer.transport.set_protocol(_Flood(self, self.writer.transport))


class _Flood(asyncio.Protocol):
    _MARK = "T" * 16

    def __init__(self, tool, transport):
        self._tool, self._transport, self._buffer = tool, transport, FrameBuffer()
        self._streams = transport.get_protocol()
        self._bodies = [encode([1, 100, [[RPTID, [self._MARK, state, "", 1]]]]) for state in STATES]
        self._start = int(time.time() * 100) - 360_000
        self._send()

    def _send(self):
        # An hour ago, and one step of the clock each, so that no event repeats another.
        count = self._tool.acknowledged
        seconds, hundredths = divmod(self._start + count, 100)
        clock = time.strftime("%Y%m%d%H%M%S", time.gmtime(seconds)) + f"{hundredths:02}"
        body = self._bodies[count % len(STATES)].replace(self._MARK.encode(), clock.encode())
        self._transport.write(Frame(0, 0x86, 11, 0, 0, count + 10, body).encode())

    def data_received(self, data):
        self._buffer.feed(data)
        for frame in iter(self._buffer.next_frame, None):
            if frame.kind == (6, 12):
                self._tool.acknowledged += 1
                self._send()
            else:
                self._tool._respond(frame)

    def connection_lost(self, error):
        self._streams.connection_lost(error)


@contextlib.asynccontextmanager
async def simulated(count):
    async with contextlib.AsyncExitStack() as stack:
        tools = [await stack.enter_async_context(BusyTool()) for _ in range(count)]
        for tool in tools:
            tool.clock_error = -3700
        yield tools


@contextlib.asynccontextmanager
async def daemon(tools, profile=PROFILE):
    links = {f"T{n}": {"secs": {"port": tool.port, "profile": "p"}} for n, tool in enumerate(tools)}
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        agent = Agent(Path(folder), {"tools": links, "profiles": {"p": profile}})
        await asyncio.to_thread(stack.enter_context, agent)
        await asyncio.to_thread(agent.wait_for_sources)
        yield agent


async def observe(pid, tools, seconds):
    """Acknowledgements a second, and the share of a core that the process used."""
    process = psutil.Process(pid)

    def sample():
        return time.monotonic(), sum(tool.acknowledged for tool in tools), sum(process.cpu_times()[:2])

    before = sample()
    await asyncio.sleep(seconds)
    elapsed, events, cpu = (last - first for first, last in zip(before, sample(), strict=True))
    return events / elapsed, cpu / elapsed


async def ingest(name, pid, tools, seconds):
    for tool in tools:
        tool.flood()
    await asyncio.sleep(1)
    rate, core = await observe(pid, tools, seconds)
    assert all(tool.acknowledged for tool in tools), "a tool was never answered"
    threads = psutil.Process(pid).num_threads()
    print(f"  {name:32}{rate:8,.0f} events/s  {core / rate * 1e6:5.0f} µs of CPU each  {threads} threads")
    return rate


async def compare_ingest(count, seconds):
    print(f"SECS ingest from {count} tools")
    async with simulated(count) as tools, daemon(tools) as agent:
        ours = await ingest("e10-agent, durable", agent.process.pid, tools, seconds)
        acknowledged = sum(tool.acknowledged for tool in tools)
        scrape = await asyncio.to_thread(agent.wait_for_events, acknowledged)
        assert scrape.total("e10_events_rejected_total") == 0
    async with simulated(count) as tools:
        command = [sys.executable, "-c", SECSGEM_HOSTS, *(str(tool.port) for tool in tools)]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as hosts:
            await until(lambda: all(tool.sent(1, 13) for tool in tools), 120)
            await asyncio.sleep(1)
            theirs = await ingest("secsgem's host, storing nothing", hosts.pid, tools, seconds)
    print(f"  ratio {ours / theirs:.1f} (target: at least 5)")


async def idle(count, seconds):
    """Each tool is asked for its state, its clock and its alarms at every linktest."""
    async with simulated(count) as tools:
        for tool in tools:
            for alid in range(ALARMS):
                tool.alarm(alid, False, category=2 if alid < 5 else 6, text="An interlock has opened")
        async with daemon(tools, PROFILE | {"alarm_categories": {2: {}}}) as agent:
            await asyncio.to_thread(agent.wait_for_events, count)
            for tool in tools:
                tool.received.clear()
            _, core = await observe(agent.process.pid, tools, seconds)
            threads = psutil.Process(agent.process.pid).num_threads()
    rounds = [min(len(tool.sent(1, 3)), len(tool.sent(5, 5))) for tool in tools]
    assert all(rounds), "a tool was never verified; measure for longer than a linktest interval"
    assert all(tool.connections == 1 for tool in tools), "a link was lost"
    # Each check sends one S2F33, to see whether the agent's report is still defined.
    assert all(len(tool.sent(2, 33)) <= len(tool.sent(1, 3)) + 1 for tool in tools), "a link was set up again"
    print(
        f"{count} idle HSMS links with {ALARMS} alarms each, verified {sum(rounds):,} times in {seconds:g} s"
    )
    print(f"  {core:.2%} of a core (target: under 2%), {threads} threads in all")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tools", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--idle-links", type=int, default=500)
    parser.add_argument("--idle-seconds", type=float, default=60)
    options = parser.parse_args()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 10_000), most_files))
    if options.tools:
        asyncio.run(compare_ingest(options.tools, options.seconds))
    asyncio.run(idle(options.idle_links, options.idle_seconds))


if __name__ == "__main__":
    main()
