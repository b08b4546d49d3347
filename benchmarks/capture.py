"""CPU time and peak memory of reading a capture, beside tshark on the same file, each as a real process.

Usage: PYTHONPATH=tests python -m benchmarks.capture [--reports N]
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

TOOLS = 20
CONFIG = "tools:\n{}profiles:\n  p: {{fields: {{state: 2}}, events: {{100: {{}}}}}}\n".format(
    "".join(f"  T{n}: {{capture: {{host: 10.0.3.{n}, profile: p}}}}\n" for n in range(TOOLS))
)
# By shape: the link layer, and one in how many event reports is a change of state.
SHAPES = {"plain": ("ethernet", 10), "all states": ("ethernet", 1), "VLAN": ("vlan", 10)}


def write(path, reports, link, every):
    """Each report has ten values, its reply and a bare ACK. Each tool has a linktest every tenth report."""
    from support.captures import TOOL, Wire, pcap

    sent = []
    wires = [Wire(tool=(f"10.0.3.{n}", 5000), sent=sent).open() for n in range(TOOLS)]
    for wire in wires:
        wire.define(0, *range(2, 12))
    with path.open("wb") as file:
        for turn in range(reports // TOOLS):
            state = ("PRD", "SBY", "PRD", "UDT")[turn // every % 4]
            for wire in wires:
                values = [state, f"LOT{turn // 25}", *range(turn, turn + 5), 1.5, 2.5, "recipe"]
                wire.report(3 * turn, *values, ceid=200 if turn % every else 100)
                wire.segment(3 * turn, TOOL)
                if not turn % 10:
                    wire.control(3 * turn)
            file.write(pcap(sent, link)[24 if turn else 0 :])
            sent.clear()


def measure(*command):
    """CPU seconds, peak megabytes, and the file that has its output."""
    output = tempfile.TemporaryFile()  # noqa: SIM115
    process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    output.seek(0)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, output


def compare(folder, shape, reports):
    path, config, (link, every) = folder / "hsms.pcap", folder / "e10.yaml", SHAPES[shape]
    config.write_text(CONFIG)
    # In a process of its own, since a child's peak memory starts at its parent's.
    writer = multiprocessing.Process(target=write, args=(path, reports, link, every))
    writer.start()
    writer.join()
    *ours, output = measure(
        sys.executable, "-m", "e10agent", "report", path, "--config", config, "--format=json"
    )
    assert sum(entity["failures"] for entity in json.load(output)["entities"]) == reports // every // 4
    fields = ("frame.time_epoch", "ip.src", "hsms.data.item.value.uint32", "hsms.data.item.value.string")
    shown = ("-dtcp.port==5000,hsms", "-Yhsms.header.function==11", "-Tfields", *(f"-e{f}" for f in fields))
    *theirs, output = measure("tshark", "-n", "-r", path, *shown)
    assert sum(1 for _ in output) == reports
    size = path.stat().st_size / 1e6
    print(
        f"{shape:12}{reports:>9,}{size:>7.0f}"
        + "{:>9.1f}{:>7.0f}".format(*ours)
        + "{:>10.1f}{:>7.0f}".format(*theirs)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--reports", type=int, default=40_000, help="a multiple of 800")
    count = parser.parse_args().reports
    print(f"{'shape':12}{'reports':>9}{'MB':>7}{'report s':>9}{'MB':>7}{'tshark s':>10}{'MB':>7}")
    with tempfile.TemporaryDirectory() as name:
        for shape, reports in [*((shape, count) for shape in SHAPES), ("plain", 10 * count)]:
            compare(Path(name), shape, reports)
