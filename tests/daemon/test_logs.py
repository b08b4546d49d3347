"""The log's level and format. Each test runs in its own process, because both are global."""

import json
import os
import subprocess
import sys

START = """
import logging, structlog
from e10agent.config.service import Log
from e10agent.daemon.logs import configure_logs
configure_logs(Log(level="error"))
log = structlog.get_logger().bind(source="S")
"""


def test_a_new_level_and_format_apply_to_a_logger_that_exists_and_to_libraries():
    script = """
log.warning("hidden")
configure_logs(Log(level="debug", format="json"))
log.debug("shown")
logging.getLogger("library").info("hidden")
logging.getLogger("library").warning("about %s", "this")
try:
    1 / 0
except ZeroDivisionError:
    log.exception("crashed")
"""
    done = subprocess.run([sys.executable, "-c", START + script], capture_output=True, text=True, check=True)
    entries = [json.loads(line) for line in done.stderr.splitlines()]
    assert [(entry["level"], entry["event"], entry.get("source")) for entry in entries] == [
        ("debug", "shown", "S"),
        ("warning", "about this", None),
        ("error", "crashed", "S"),
    ]
    assert all(entry["timestamp"].endswith("Z") for entry in entries)
    assert "ZeroDivisionError" in entries[-1]["exception"]


def test_a_closed_pipe_under_the_log_stops_nothing():
    reading, writing = os.pipe()
    os.close(reading)
    script = START + "log.error('lost'); print('went on')"
    done = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=writing, check=False)
    os.close(writing)
    assert done.stdout == b"went on\n"
