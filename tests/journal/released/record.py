"""Runs the old releases to write the databases in this folder, and records what they report about them.

    git archive COMMIT | tar -x -C FOLDER         # for 0.1.0 and for 0.2.0
    python tests/journal/released/record.py FOLDER_OF_0.1.0 FOLDER_OF_0.2.0

It needs mosquitto, libfaketime and, for 0.1.0, aiosqlite.

No test runs this script. Its output is frozen, and represents the files that users have. Each stage is a
process that imports the old release's code, so nothing here may use the present code.
"""

import json
import os
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

HERE = Path(__file__).resolve().parent
FIRST_DAY = datetime(2026, 1, 1)
SETTINGS = json.loads((HERE / "settings.json").read_text())
# The stages of each database, as RELEASE:STAGE. 0.1.0 can't list or undo, so 0.2.0 does that for it.
STORIES = {
    "0.1.0": "1:january 1:february 1:march 1:killed_import 1:freeze 2:ask",
    "0.2.0": "2:january 2:correct_january 2:february 2:march 2:correct_march 2:killed_import 2:freeze 2:ask",
    "0.1.0-then-0.2.0": "1:january 1:february 1:march 1:killed_import 2:correct_march 2:april 2:freeze 2:ask",
}
MAIN = "from e10agent.cli.main import main; main()"
# These two patches only choose a moment. The first runs a command after retention has read the tool RACE, and
# before it writes.
DURING_RETENTION = """
import subprocess
from e10agent.journal import pruning
prune = pruning.prune
def interrupted(path, cutoff, fold):
    def folded(rows):
        groups = list(fold(rows))
        if groups and groups[0][0][0].tool == "RACE":
            subprocess.run({command!r}, check=True, capture_output=True)
        return groups
    return prune(path, cutoff, folded)
pruning.prune = interrupted
"""
KILLED_BEFORE_ITS_END = """
import os, sqlite3
opened = sqlite3.connect
def traced(*arguments, **options):
    connection = opened(*arguments, **options)
    connection.set_trace_callback(lambda sql: "UPDATE imports" in sql and os.kill(os.getpid(), 9))
    return connection
sqlite3.connect = traced
"""


def at(day, hour=0):
    """Local time, in days from New Year."""
    return (FIRST_DAY + timedelta(days=day, hours=hour)).isoformat()


def set_clock(day):
    Path("clock").write_text(f"{datetime.fromisoformat(at(day) + '-06:00').timestamp() - time_now():+.0f}\n")


def time_now():
    return time.time() - float(Path("clock").read_text())


def run(*arguments, config="e10.yaml"):
    from click.testing import CliRunner

    from e10agent.cli.main import command

    result = CliRunner().invoke(command, [*map(str, arguments), "--config", config], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def correct(action, tool, note, config="e10.yaml", **flags):
    """Make a correction. Return its number, if the release prints one."""
    words = [
        f"--{name.replace('_', '-')}" + f"={value}" * (value is not True) for name, value in flags.items()
    ]
    said = run("correct", action, "--tool", tool, "--note", note, *words, config=config).stderr
    return (re.findall(r"correction (\d+)", said) or [None])[0]


def undo(number, command="correct"):
    run(command, "undo", number, "--note", f"Number {number} was a mistake")


def configure(name="e10", **more):
    Path(f"{name}.yaml").write_text(json.dumps(SETTINGS | {"database": f"{name}.db"} | more))


def history(tool, days, module="", down="UDT"):
    """On each of the days, the tool fails from 08:00 to 10:00, and waits from 14:00 to 15:00."""
    rows = ((8, down, "Leak", ""), (10, "PRD", "", ""), (14, "SBY", "", 5), (15, "PRD", "", ""))
    names = ("tool", "module", "time", "state", "reason", "cycles")
    for day in days:
        for hour, *row in rows:
            yield {
                name: one for name, one in zip(names, (tool, module, at(day, hour), *row), strict=True) if one
            }


def load(name, events, *flags, config="e10.yaml"):
    """Import the events. Return the import's number, if the release prints one."""
    columns = ("tool", "module", "time", "state", "reason", "cycles")
    rows = (",".join(str(event.get(column, "")) for column in columns) for event in events)
    Path(name).write_text("\n".join((",".join(columns), *rows, "")))
    return (re.findall(r"import (\d+)", run("import", name, *flags, config=config).stderr) or [None])[0]


def until(check):
    for _ in range(1200):
        with suppress(OSError):
            if check():
                return
        subprocess.run(["sleep", "0.05"], check=True)
    raise TimeoutError(Path("log").read_text())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def started(*command):
    with open("log", "w") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            yield
        finally:
            process.terminate()


@contextmanager
def daemon(preamble="", **more):
    port = free_port()
    configure(listen=f"127.0.0.1:{port}", web={"write_token": "token"}, **more)

    def http(path, body=None):
        data = body and json.dumps(body).encode()
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}{path}", data, {"Authorization": "Bearer token"}
        )
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read().decode()

    with started(sys.executable, "-c", preamble + MAIN, "run", "--config", "e10.yaml"):
        until(lambda: http("/-/ready") is not None)
        yield http
    configure()


def live(days, posted=(), corrections=()):
    """LIVE sends over MQTT, so the daemon's stop is a loss of contact. The others post."""
    port = free_port()
    broker = [{"name": "bay", "port": port}]
    with (
        started(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-p", str(port)),
        daemon(mqtt=broker) as http,
    ):
        until(lambda: re.search(r"e10_source_up{.*} 1", http("/metrics")))
        sent = [json.dumps(event | {"id": event["time"]}) for event in history("LIVE", days)]
        publish = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(port), "-q", "1", "-t", "e10/LIVE", "-l"]
        subprocess.run(publish, input="\n".join(sent), text=True, check=True)
        until(lambda: json.loads(sent[-1])["id"] in run("export").stdout)
        http("/api/v1/events", list(posted))
        for correction in corrections:
            http("/api/v1/corrections", correction)


def retain(preamble=""):
    with daemon(preamble, retention="30d"):
        until(lambda: "old events summarised" in Path("log").read_text())


def posted(days):
    for tool, module in (("POST", ""), ("CT", "pm1"), ("CT", "PM2"), ("RACE", ""), ("WAS", "")):
        yield from history(tool, days, module)


def january():
    set_clock(21)
    configure()
    load("sheet.csv", history("SHEET", (2, 20)))
    measured = [{"tool": "POST", "time": at(2, hour), "measurements": {"depth": hour}} for hour in (11, 12)]
    live((2, 20), [*posted((2, 20)), *measured])
    correct("post", "POST", "Never sent", time=at(5, 1), end=at(5, 4), state="UDT", reason="Arc")
    correct("amend", "POST", "The chiller tripped", time=at(2, 9), cause="facilities")
    correct("void", "CT", "A test signal", module="pm1", time=at(20, 8))
    correct("reset-alarm", "POST", "Overhauled", time=at(10))


def correct_january():
    load("early.csv", history("EARLY", (2, 10, 20, 40), down="PM"), "--profile", "wrong")
    correct("remap", "EARLY", "A PM is no failure", profile="right", to=at(5))
    correct("void", "EARLY", "A trial", **{"from": at(10), "to": at(11)})
    correct("rename", "WAS", "Renamed before its summary", to_tool="IS")
    undo(correct("post", "POST", "Undone before its summary", time=at(6, 1), end=at(6, 2), state="UDT"))


def february():
    set_clock(61)
    days = (40, 50, 60)
    load("sheet.csv", history("SHEET", (2, 20, *days)))
    amend = {"action": "amend", "tool": "LIVE", "time": at(50, 9), "reason": "Seal", "note": "Over HTTP"}
    live(days, posted(days), [amend])
    post = ["correct", "post", "--config=e10.yaml", "--tool=RACE", "--state=UDT", "--note=During retention"]
    post += (f"--time={at(10, 1)}", f"--end={at(10, 2)}")
    retain(DURING_RETENTION.format(command=[sys.executable, "-c", MAIN, *post]))


def export_of_another_database(tool):
    configure(tool)
    other = {"config": f"{tool}.yaml"}
    load("other.csv", history(tool, (40, 50, 60)), **other)
    correct("post", tool, "Posted elsewhere", time=at(45, 1), end=at(45, 2), state="UDT", **other)
    correct("amend", tool, "Amended elsewhere", time=at(50, 9), cause="facilities", **other)
    if correct("void", tool, "Voided elsewhere", time=at(40, 14), **other):
        number = correct("reset-alarm", tool, "Undone elsewhere", time=at(55), **other)
        run("correct", "undo", number, "--note", "An undo elsewhere", **other)
    Path(f"{tool}.jsonl").write_text(run("export", **other).stdout)
    return f"{tool}.jsonl"


def march():
    set_clock(63)
    load("twice.csv", [*history("TWICE", (40, 50, 60)), {"tool": "TWICE", "time": at(50, 8), "state": "SDT"}])
    correct("void", "TWICE", "Both were wrong", time=at(50, 8), all=True)
    correct("post", "POST", "With an end", time=at(45, 1), end=at(45, 3), state="UDT", reason="Arc")
    correct("post", "POST", "With no end", time=at(50, 6), state="ENG")
    correct("post", "POST", "Only a count", time=at(50, 12), cycles=7)
    correct("amend", "POST", "停電 — it's “facilities”", time=at(40, 9), cause="facilities", reason="Power")
    correct("void", "LIVE", "By its id", time=at(40, 8), id=at(40, 8))
    correct("void", "POST", "By its state", time=at(60, 14), state="SBY")
    correct("reset-alarm", "CT", "A new chamber", module="PM2", time=at(55))
    correct("post", "POST", "A post that is then voided", time=at(46, 1), end=at(46, 3), state="UDT")
    correct("void", "POST", "The void of a post", time=at(46, 1))
    correct("post", "SHEET", "It covers a failure", time=at(50, 7), end=at(50, 11), state="SDT")
    run("import", export_of_another_database("MOVED"))
    Path("summarised.jsonl").write_text(run("export", "--tool", "CT").stdout.replace('"CT"', '"TWIN"'))
    run("import", "summarised.jsonl")


def correct_march():
    set_clock(64)
    # A killed import uses up a whole block of row numbers, so the index gets a block.
    Path("big.csv").write_text(
        "tool,time,state\n" + "".join(f"BIG,{at(40, n / 60)},PRD\n" for n in range(16_400))
    )
    kill_import("big.csv")
    pm = list(history("MAP", (40, 45, 50, 55, 60), down="PM"))
    load("map.csv", pm, "--profile", "wrong")
    load("map.csv", [*pm[:-1], pm[-1] | {"cycles": 3}], "--profile", "wrong", "--replace")
    correct("remap", "MAP", "A PM is no failure", profile="right", to=at(42))
    undo(correct("remap", "MAP", "An undone remap", profile="right"))
    correct("amend", "MAP", "It goes with the range", time=at(45, 9), cause="facilities")
    correct("void", "MAP", "A range", **{"from": at(45, 8), "to": at(45, 15)})
    undo(correct("void", "MAP", "An undone range", **{"from": at(55), "to": at(56)}))
    load("fill.csv", history("LIVE", (35, 50)), "--fill")
    undo(load("undone.csv", history("UNDONE", (50,))), "imports")
    undo(correct("post", "POST", "An undone post", time=at(47, 1), end=at(47, 3), state="UDT"))
    undo(correct("amend", "POST", "An undone amendment", time=at(60, 9), cause="facilities"))
    undo(correct("void", "POST", "An undone void", time=at(60, 8)))
    undo(correct("reset-alarm", "POST", "An undone reset", time=at(58)))
    undo(correct("rename", "TWICE", "An undone rename", to_tool="THRICE"))
    correct("rename", "CT", "A module with a summary", module="pm1", to_module="PM1")
    correct("rename", "POST", "A tool with a summary and corrections", to_tool="ETCH")
    load("typo.csv", [*history("typo", (55,)), *history("typo2", (57,))])
    correct("rename", "typo", "A merge", to_tool="TWICE")
    undo(correct("rename", "typo2", "An undone merge", to_tool="MAP"))
    run("import", export_of_another_database("LATER"))
    run("import", export_of_another_database("GONE"))
    undo(json.loads(run("imports", "list", "--format", "json").stdout)[-1]["number"], "imports")


def april():
    """0.2.0 undoes a correction of 0.1.0, and adds to its summaries."""
    listed = json.loads(run("correct", "list", "--format", "json").stdout)
    undo(next(one["number"] for one in listed if one["note"] == "With no end"))
    set_clock(74)
    load("sheet.csv", history("SHEET", (2, 20, 40, 50, 60, 73)))
    retain()


def kill_import(name):
    command = [sys.executable, "-c", KILLED_BEFORE_ITS_END + MAIN, "import", name, "--config", "e10.yaml"]
    assert subprocess.run(command, check=False).returncode == -9


def killed_import():
    kill_import(export_of_another_database("KILLED"))


def figures(config="e10.yaml"):
    entities = json.loads(run("report", "--format", "json", "--to", at(60, 15), config=config).stdout)[
        "entities"
    ]
    return {"/".join(filter(None, (one["tool"], one["module"]))): one for one in entities}


def freeze():
    with closing(sqlite3.connect("e10.db")) as connection:
        names = ("application_id", "user_version")
        head = [f"PRAGMA {name} = {connection.execute(f'PRAGMA {name}').fetchone()[0]};" for name in names]
        Path("dump.sql").write_text("\n".join((*head, *connection.iterdump(), "")))
    Path("export.jsonl").write_text(run("export").stdout)
    entities = figures().values()
    columns = {name: [one[name] for one in entities] for name in next(iter(entities))}
    Path("said.jsonl").write_text("".join(line("report", *column) for column in columns.items()))


def line(*parts):
    return json.dumps(parts, ensure_ascii=False, separators=(",", ":")) + "\n"


def ask():
    """Record both lists. Then try each undo on a copy, and record its refusal or the figures
    that it changes."""
    from e10agent.errors import UserError

    def main_figures(config):
        kept = ("failures", "equipment_failures", "cycles", "state_seconds")
        return {name: {key: one[key] for key in kept} for name, one in figures(config).items()}

    before = main_figures("e10.yaml")
    configure("copy")
    with open("said.jsonl", "a") as said:
        for command in ("correct", "imports"):
            listed = json.loads(run(command, "list", "--format", "json").stdout)
            said.writelines(line(f"{command} list", place, one) for place, one in enumerate(listed))
            for number in dict.fromkeys(one["number"] for one in listed):
                with closing(sqlite3.connect("e10.db")) as old, closing(sqlite3.connect("copy.db")) as copy:
                    old.backup(copy)
                try:
                    run(command, "undo", number, "--note", "A trial", config="copy.yaml")
                    after = main_figures("copy.yaml")
                    outcome = {
                        n: after.get(n) for n in sorted({*before, *after}) if before.get(n) != after.get(n)
                    }
                except UserError as error:
                    outcome = str(error)
                said.write(line(f"{command} undo", number, outcome))


def record(name, releases):
    (faketime,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "clock").write_text("+0\n")
        clock = {"LD_PRELOAD": str(faketime), "FAKETIME_TIMESTAMP_FILE": f"{folder}/clock"}
        clock |= {"FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1", "NO_FAKE_STAT": "1"}
        for release, stage in (step.split(":") for step in STORIES[name].split()):
            code = {"PYTHONPATH": f"{Path(releases[int(release) - 1]).resolve()}/agent"}
            command = [sys.executable, HERE / "record.py", stage]
            subprocess.run(command, cwd=folder, env=os.environ | clock | code, check=True)
        for kept in ("dump.sql", "export.jsonl", "said.jsonl"):
            shutil.copy(Path(folder, kept), HERE / f"{name}.{kept}")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        globals()[sys.argv[1]]()
    else:
        for story in sys.argv[3:] or STORIES:
            record(story, sys.argv[1:3])
