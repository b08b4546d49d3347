import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

from support.processes import cli
from support.servers import Agent

LOG = """\
Equipment;Timestamp;Status
ETCH01;13.01.2026 00:00;PRD
ETCH01;13.01.2026 10:00;UDT
ETCH01;13.01.2026 12:00;SBY
"""


def test_a_running_daemon_picks_up_an_import_and_its_export_gives_the_same_figures(tmp_path):
    with Agent(tmp_path) as agent:
        config = ("--config", agent.config_path)
        refused = cli("import", "-", *config, input=LOG + "CVD07;soon;UDT\n", ok=False)
        assert "standard input:5: time 'soon'" in refused.stderr
        cli("import", "-", *config, input=LOG)
        scrape = agent.wait_for_events(3)
        assert scrape.state("ETCH01") == "unknown"
        (shown,) = json.loads(agent.get("/api/v1/status"))["entities"]
        assert shown["never_connected"]
        assert "ETCH01" in agent.get("/?only=unconnected")
        assert scrape.value("e10_mtbf_productive_seconds", tool="ETCH01", window="all") == 36_000
        assert scrape.total("e10_events_total") == 3
        exported = cli("export", *config).stdout
    (entity,) = json.loads(cli("report", "-", "--format", "json", input=exported).stdout)["entities"]
    assert (entity["mtbf_productive_seconds"], entity["mttr_seconds"]) == (36_000, 7200)


def test_a_terminal_shows_a_progress_bar_and_the_result_stays_on_standard_output(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    (tmp_path / "e10.yaml").write_text("database: e10.db\n")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "e10agent", "import", "log.csv", "--config", "e10.yaml"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as child:
        os.close(terminal)
        shown = b""
        with suppress(OSError), open(screen, "rb", buffering=0) as output:
            while more := output.read(4096):
                shown += more
        assert child.stdout.read().startswith(b"Added 3 events")
    assert b"100%" in shown
    assert b"dates are day first" in shown
