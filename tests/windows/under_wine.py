"""The installed agent in Python for Windows, under Wine, with its peers on Linux. Run by `make windows`."""

import gzip
import html
import json
import os
import re
import resource
import shutil
import socket
import subprocess
import xml.etree.ElementTree as ET
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from e10agent.cli import main, plan
from support import captures
from support.processes import free_port, is_listening, wait_for
from support.secs import PROFILE
from support.secs_logs import LOG_PROFILE, report
from support.secs_stacks import command_of, equipment, order
from support.servers import Agent

pytestmark = pytest.mark.timeout(1800)

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SERVICE = ET.parse(ROOT / "deploy/windows/e10-service.xml")
PYTHON, AGENT = r"C:\e10\Scripts\python.exe", SERVICE.findtext("executable")
# So that it is the installed package that runs.
WINE = ["env", "-u", "PYTHONPATH", "wine"]
# Python under Wine can't start with a Linux file for a standard stream.
PIPED = ["sh", "-c", 'exec "$@" 2>&1', "sh"]
QUICK = {"t5": "500ms"}
ROWS = "time,tool,state,reason\n" + "".join(
    f"2026-01-{day:02}T00:00Z,蝕刻1,PRD,\n2026-01-{day:02}T{10 + day}:00Z,蝕刻1,UDT,ΔP 真空\n"
    for day in range(1, 9)
)


@pytest.fixture(autouse=True, scope="module")
def wine_server():
    """Start it first. Otherwise Wine's own processes would keep the first command's pipes open."""
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    assert os.environ["WINEPREFIX"], "these tests need a prefix of their own"
    subprocess.run(["wineserver", "--wait"], check=True)
    subprocess.run(["wineserver", "--persistent"], check=True, **quiet)
    try:
        subprocess.run(["wine", "wineboot"], check=True, **quiet)
        yield
    finally:
        subprocess.run(["wineserver", "--kill"], check=True)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder. Its name is outside the code page, and has what a URI must escape."""
    path = tmp_path / "fab 蝕刻 #1"
    path.mkdir()
    monkeypatch.chdir(path)
    return path


def windows(*command, ok=True, given=b""):
    result = subprocess.run([*WINE, *map(str, command)], input=given, capture_output=True)
    result.stderr = result.stderr.decode()
    assert "Traceback" not in result.stderr, result.stderr
    assert (result.returncode == 0) == ok, result.stderr
    return result


def cli(*arguments, **options):
    return windows(AGENT, *arguments, **options)


def on_linux(*arguments):
    result = CliRunner().invoke(main.command, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout_bytes


def rounded(output):
    """The systems' mathematical libraries differ in a number's last bit."""
    return re.sub(r"\d+\.\d{8,}", lambda number: f"{float(number[0]):.10g}", output.decode())


class WindowsAgent(Agent):
    def __init__(self, folder, config=None, arguments=("run", "--config", "e10.yaml")):
        super().__init__(folder, config)
        self.arguments = arguments

    def start(self):
        self.log_path.touch()
        command = [*WINE, PYTHON, HERE / "console.py", self.log_path.name, AGENT, *self.arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, **pipes)

        def is_ready():
            assert self.process.poll() is None, self.log
            return self.is_ready()

        try:
            wait_for(is_ready, "the start", timeout=600)
        except BaseException:
            self.kill()
            raise
        return self

    def press_ctrl_c(self):
        """Gives the exit code."""
        _, errors = self.process.communicate(b"ctrl-c\n", timeout=120)
        assert b"Traceback" not in errors, errors
        assert "Traceback" not in self.log, self.log
        return self.process.returncode

    def kill(self):
        if self.process.poll() is None:
            self.process.stdin.close()
            self.process.wait(120)
        wait_for(lambda: not self._answers(), "the end")

    def _answers(self):
        try:
            return is_listening(self.port)
        except ConnectionRefusedError:
            return False


def failures(scrape):
    return {one.labels["tool"]: one.value for one in scrape.select("e10_failures", window="all")}


def test_four_sources_work_through_rotations_a_reload_a_kill_and_a_backup(folder, tmp_path, mosquitto):
    port, seconds = free_port(), iter(range(3600))
    config = {
        "mqtt": [mosquitto.address],
        "tools": {
            "GEM": {"secs": {"port": port, "profile": "gem"} | QUICK},
            "LOG": {"sml_log": {"path": r"logs\host.log", "profile": "log"}},
            "TAP": {"capture": {"path": "ring", "host": "10.0.3.17", "profile": "tap"}},
        },
        "profiles": {"gem": PROFILE, "tap": captures.PROFILE, "log": LOG_PROFILE},
    }
    (folder / "logs").mkdir()
    (folder / "ring").mkdir()
    wire = captures.Wire()
    wire.open()
    wire.define(1, 2)
    for at, state in enumerate(("PRD", "UDT", "SBY"), 2):
        wire.report(at, state)
    Path("ring/1.pcap.gz").write_bytes(gzip.compress(captures.pcap(wire.sent[:8])))
    Path("ring/2.pcap").write_bytes(captures.pcap(wire.sent[8:]))

    def fail_in_log(times):
        """With a rotation after each."""
        for _ in range(times):
            for state in ("PRD", "UDT"):
                order(host, write=report("08:{:02}:{:02}".format(*divmod(next(seconds), 60)), state))
            order(host, rotate=True)

    def fail_on_mqtt(day):
        states = ("PRD", "UDT")
        mosquitto.publish(
            "e10/蝕刻1", *({"time": f"2026-01-0{day}T0{n}:00Z", "state": states[n]} for n in (0, 1))
        )

    with (
        equipment(command_of("secsgem", port, "passive", tmp_path)) as tool,
        equipment([*PIPED, *WINE, PYTHON, HERE / "log_host.py", r"logs\host.log"]) as host,
    ):
        order(host, write=report("07:59:59", "SBY"))
        with WindowsAgent(folder, config) as agent:
            agent.wait_for_state("standby", "GEM")
            order(tool, state="PRD")
            order(tool, state="UDT")
            fail_on_mqtt(1)
            for count in range(5, 21, 5):
                fail_in_log(5)
                agent.wait_until(lambda scrape, count=count: failures(scrape).get("LOG") == count)
            agent.wait_until(lambda scrape: failures(scrape) == {"GEM": 1, "TAP": 1, "LOG": 20, "蝕刻1": 1})

            windows(PYTHON, "-c", "import os; os.remove('ring/1.pcap.gz')")

            agent.configure(config | {"windows": ["36h"]})
            cli("reload", "--config", "e10.yaml")
            assert agent.scrape().select("e10_failures", window="36h")

            agent.kill()
            fail_on_mqtt(2)
            fail_in_log(2)
            agent.start().wait_for_state("unscheduled_downtime", "GEM")
            expected = {"GEM": 1, "TAP": 1, "LOG": 22, "蝕刻1": 2}
            scrape = agent.wait_until(lambda scrape: failures(scrape) == expected)
            assert scrape.total("e10_events_total", tool="LOG") == 45
            assert scrape.total("e10_events_rejected_total") == 0
            assert "蝕刻1" in agent.get("/")
            assert "E10AgentAbsent" in agent.get("/runbooks")

            second = cli("run", "--config", "e10.yaml", "--listen", "127.0.0.1:0", ok=False)
            assert "is in use by another e10-agent daemon" in second.stderr
            (folder / "backups").mkdir()
            cli("backup", "--config", "e10.yaml", "backups\\")
            cli("stop", "--config", "e10.yaml")
            assert agent.process.wait(60) == 0
            assert "Traceback" not in agent.log
            assert "may be lost" not in agent.log
            assert "can't read" not in agent.log
        assert b"deleted" in cli("detach", "GEM", "--config", "e10.yaml").stdout.lower()
        assert yaml.safe_load(cli("probe", f"127.0.0.1:{port}").stdout)["tools"]
    assert (folder / "e10.db.snapshot").exists()
    [copy] = (folder / "backups").iterdir()
    Path("copy.yaml").write_text(yaml.safe_dump({"database": str(copy)}))
    entities = json.loads(on_linux("report", "--config", "copy.yaml", "--format", "json"))["entities"]
    assert {one["tool"]: one["failures"] for one in entities} == expected


def test_a_file_that_is_being_read_can_be_renamed_and_deleted():
    script = """
import os
from e10agent.system.files import open_shared
for opener in (open, open_shared):
    open("日誌.log", "w").close()
    with opener("日誌.log"):
        try:
            os.rename("日誌.log", "old.log")
            os.remove("old.log")
            print("free")
        except PermissionError:
            print("blocked")
"""
    # The first shows that Wine keeps the rule.
    assert windows(PYTHON, "-c", script).stdout.split() == [b"blocked", b"free"]


def test_the_services_command_survives_600_connections_and_stops_on_ctrl_c(folder):
    data = Path(os.environ["WINEPREFIX"], "drive_c/ProgramData/e10-agent")
    shutil.rmtree(data, ignore_errors=True)
    agent = WindowsAgent(data, arguments=SERVICE.findtext("arguments").split())
    agent.log_path = folder / "agent.log"
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with agent, ExitStack() as stack:
        for _ in range(600):
            caller = stack.enter_context(socket.create_connection(("127.0.0.1", agent.port)))
            caller.sendall(b"GET /-/healthy HTTP/1.1\r\nHost: agent\r\n\r\n")
            assert caller.recv(99).startswith(b"HTTP/1.1 200")
        assert agent.scrape().total("e10_ready") == 1
        assert agent.press_ctrl_c() == 0
    assert "stopped" in agent.log


def test_the_demo_runs_and_stops_on_ctrl_c(folder):
    demo = WindowsAgent(folder)
    demo.arguments = ("demo", "--listen", f"127.0.0.1:{demo.port}")
    with demo:
        demo.wait_for_sources()
        assert demo.press_ctrl_c() == 0
    assert "stopped" in demo.log


def test_the_signal_of_ctrl_break_stops_the_daemon():
    # Raised from within, since Wine does not deliver the key.
    script = """
import os, signal, threading, time
from e10agent.cli.main import main
def press():
    while not os.path.exists(".e10.db.control"):
        time.sleep(0.1)
    signal.raise_signal(signal.SIGBREAK)
threading.Thread(target=press, daemon=True).start()
main()
"""
    Path("e10.yaml").write_text("listen: 127.0.0.1:0")
    assert "stopped" in windows(PYTHON, "-c", script, "run", "--config", "e10.yaml").stderr


def test_the_other_commands_write_what_they_do_on_linux(folder, mosquitto):
    header, *rows = ROWS.splitlines(keepends=True)
    Path("a.csv").write_text(header + "".join(rows[:8]))
    Path("b.csv").write_text(header + "".join(rows[8:]))
    Path("e10.yaml").write_text("timezone: Asia/Taipei\n")
    for name in ("pm-cycles.yaml", "pm-interval.yaml", "growth.yaml", "yield.yaml"):
        shutil.copy(ROOT / "config/plans" / name, name)
    config, period = ("--config", "e10.yaml"), ("--from", "2026-01-01", "--to", "2026-01-08")

    cli("import", "*.csv", *config)
    note = "100%% of %PATH% *"
    cli("correct", "rename", "--tool", "蝕刻1", "--to-tool", "蝕刻2", "--note", note, *config)
    assert note in on_linux("export", *config).decode()
    compared = [
        ("report", *config, *period),
        ("report", *config, *period, "--format", "csv"),
        ("export", *config),
        ("inspect", "a.csv"),
        ("imports", "list", *config),
        ("rejected", *config),
        ("profiles", "e58"),
        ("schema", "config"),
        ("plan", "test-length", "--mtbf", "400h", "--confidence", "0.8", "--failures", "4"),
        ("plan", "growth", "growth.yaml"),
        ("plan", "pm-interval", "pm-interval.yaml"),
        ("plan", "pm-cycles", "pm-cycles.yaml"),
        ("plan", "yield", "yield.yaml"),
    ]
    for arguments in compared:
        assert rounded(cli(*arguments).stdout) == rounded(on_linux(*arguments)), arguments

    cli("init", "new", "--monitoring", "--plans")
    cli("check", "--config", r"new\e10.yaml")
    page = cli("report", "-", "--format", "html", given=ROWS.encode()).stdout
    assert "真空" in html.unescape(page.decode())
    samples = cli("backfill", *config, "--from", "2026-01-05", "--to", "2026-01-05T01:00").stdout
    assert samples.endswith(b"\n# EOF\n")
    assert b"\r" not in samples
    mosquitto.publish("e10/T", "PRD", retain=True)
    assert yaml.safe_load(cli("probe", f"mqtt://127.0.0.1:{mosquitto.port}", "--duration", "2s").stdout)[
        "mqtt"
    ]
    assert "refused" in cli("probe", f"127.0.0.1:{free_port()}", ok=False).stderr

    leave = (
        "import subprocess as s, sys; p = s.Popen(sys.argv[1:], stdout=s.PIPE); p.stdout.close(); p.wait()"
    )
    assert windows(PYTHON, "-c", leave, AGENT, "export", *config).stderr == ""

    share = Path(os.environ["WINEPREFIX"], "dosdevices/unc/nas/e10")
    shutil.rmtree(share, ignore_errors=True)
    share.mkdir(parents=True)
    cli("backup", *config, r"\\nas\e10\copy.db")
    assert os.listdir(share) == ["copy.db"]
    cli("restore", *config, r"\\nas\e10\copy.db")

    elsewhere = {"run", "reload", "stop", "demo", "backup", "restore", "detach"}
    here = {"import", "correct", "init", "check", "backfill", "probe"} | {
        arguments[0] for arguments in compared
    }
    assert here | elsewhere == set(main.COMMANDS)
    assert {arguments[1] for arguments in compared if arguments[0] == "plan"} == set(plan.COMMANDS)
