"""Time and peak memory of `import`, `export` and `report`, each as a real process, on made-up history.

Usage: make bench ARGS=files [--rows N] [--shapes native,mes,...] [--ten-times]
"""

import argparse
import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

TOOLS = 200
SHEET_ROWS = 1_048_575
CONFIG = """\
profiles:
  mes: {timezone: Asia/Taipei, states: {Running: PRD, Idle: SBY, Down: UDT}}
  intervals: {between_rows: productive}
  pairs: {row_state: UDT, between_rows: productive, pairs: {field: edge, start: set, end: clear}}
"""


def history(rows, step=1):
    """Yield tool, time, state and reason. The tools take turns, and each repeats a cycle of five states."""
    chance = random.Random(1)
    for row in range(rows)[::step]:
        state = ("PRD", "SBY", "PRD", "SBY", "UDT")[row // TOOLS % 5]
        moment = datetime(2020, 1, 1) + timedelta(seconds=15 * row + chance.randrange(15))
        yield f"T{row % TOOLS:03}", moment, state, f"Alarm {chance.randrange(50)}" if state == "UDT" else ""


def native(rows):
    yield "tool,time,state,reason\n"
    for tool, moment, state, reason in history(rows):
        yield f"{tool},{moment.isoformat()}Z,{state},{reason}\n"


def mes(rows):
    """Newest first, with local 12-hour times and the site's own states."""
    words = {"PRD": "Running", "SBY": "Idle", "UDT": "Down"}
    yield "EQP_ID;Timestamp;Status;Reason\n"
    for tool, moment, state, reason in history(rows, -1):
        yield f"{tool};{moment:%m/%d/%Y %I:%M:%S %p};{words[state]};{reason}\n"


def intervals(rows):
    yield "Equipment,Start Time,End Time,Status,Reason\n"
    for tool, moment, state, reason in history(rows):
        yield f"{tool},{moment},{moment + timedelta(minutes=20)},{state},{reason}\n"


def pairs(rows):
    yield "tool,time,edge\n"
    for row, (tool, moment, _, _) in enumerate(history(rows)):
        yield f"{tool},{moment},{'clear' if row // TOOLS % 2 else 'set'}\n"


def jsonl(rows):
    for tool, moment, state, reason in history(rows):
        yield json.dumps({"tool": tool, "time": f"{moment}Z", "state": state, "reason": reason}) + "\n"


TEXT_SHAPES = {shape.__name__: shape for shape in (native, mes, intervals, pairs, jsonl)}


def write(shape, rows, path):
    if shape in TEXT_SHAPES:
        with path.open("w") as file:
            file.writelines(TEXT_SHAPES[shape](rows))
        return
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["Equipment", "Timestamp", "Status", "Reason"])
    for row in history(rows):
        sheet.append(row)
    book.save(path)


def measure(folder, *arguments, output="output"):
    """Run the command, and return its time in seconds and its peak memory in megabytes."""
    command = [sys.executable, "-m", "e10agent", *arguments, "--config", "e10.yaml"]
    started = time.monotonic()
    with (folder / output).open("w") as results, (folder / "errors").open("w") as errors:
        child = subprocess.Popen(command, cwd=folder, stdout=results, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit((folder / "errors").read_text())
    return time.monotonic() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def benchmark(shape, rows):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "e10.yaml").write_text(CONFIG)
        # In a process of its own, because a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write, args=(shape, rows, folder / "history"))
        writer.start()
        writer.join()
        source = ["history", *(["--profile", shape] if f"  {shape}:" in CONFIG else [])]
        costs = {"import": measure(folder, "import", *source)}
        # With `between_rows`, each tool but the first also gets its state from the start of the period.
        added = rows + (TOOLS - 1) * (shape in ("intervals", "pairs"))
        assert (folder / "output").read_text().startswith(f"Added {added:,} events")
        costs["import again"] = measure(folder, "import", *source)
        assert (folder / "output").read_text().startswith("Added 0 events")
        costs["report"] = measure(folder, "report", *source, "--format", "json")
        costs["export"] = measure(folder, "export")
    cells = " | ".join(f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in costs.values())
    print(f"| {shape} | {rows:,} | {cells} |", flush=True)
    return costs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help=f"a multiple of {2 * TOOLS}")
    parser.add_argument("--shapes", default=",".join([*TEXT_SHAPES, "xlsx"]))
    parser.add_argument(
        "--ten-times", action="store_true", help="also run the first shape with ten times the rows"
    )
    options = parser.parse_args()
    shapes = options.shapes.split(",")
    print("| shape | rows | import | import again | report | export |\n|---|---|---|---|---|---|")
    costs = [
        benchmark(shape, min(options.rows, SHEET_ROWS) if shape == "xlsx" else options.rows)
        for shape in shapes
    ]
    if options.ten_times:
        larger = benchmark(shapes[0], 10 * options.rows)
        ratios = (
            f"{s / costs[0][job][0]:.1f}×, {mb / costs[0][job][1]:.1f}×" for job, (s, mb) in larger.items()
        )
        print(f"| {shapes[0]} | 10× | {' | '.join(ratios)} |")


if __name__ == "__main__":
    main()
