"""Starting real programs on loopback, and waiting on conditions."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from random import SystemRandom

import pytest

DEBIAN_PACKAGES = {
    "promtool": "prometheus",
    "systemd-analyze": "systemd",
    "node": "nodejs",
    "dumpcap": "tshark",
    "mergecap": "tshark",
}
_handed_out = set()


def program(name):
    """The path of an installed program. Without it the test is skipped, or fails in CI."""
    folders = [os.path.dirname(sys.executable), os.environ.get("PATH", ""), "/usr/sbin"]
    path = shutil.which(name, path=os.pathsep.join(folders))
    if path is None:
        missing(f"needs {name}: apt-get install {DEBIAN_PACKAGES.get(name, name)}")
    return path


def missing(message):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(message)


def free_port():
    """Return a port that neither the system nor another worker uses, so it stays free for a restart."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    while True:
        port = SystemRandom().randrange(20_000 + worker % 8, 32_000, 8)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            if port not in _handed_out:
                _handed_out.add(port)
                return port


def wait_for(condition, what="the condition", timeout=60):
    """Poll until `condition` gives something true, and return that. A refused connection is a 'not yet'."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if last := condition():
                return last
        except OSError as error:
            last = error
        assert time.monotonic() < deadline, f"timed out waiting for {what}; last saw {last!r}"
        time.sleep(0.03)


def is_listening(port):
    with socket.create_connection(("127.0.0.1", port), timeout=1):
        return True


def cli(*arguments, ok=True, **options):
    """Run `e10-agent` to its end. `ok` says whether it must succeed or must fail; never with a traceback."""
    command = [sys.executable, "-m", "e10agent", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in result.stderr, result.stderr
    assert (result.returncode == 0) == ok, result.stdout + result.stderr
    return result


class Server:
    """A child process with its output in a file. As a context manager it starts, and is killed at the end."""

    def __init__(self, command, log_path, env=None):
        self.command = [str(part) for part in command]
        self.log_path = log_path
        self.env = env
        self.process = None

    def is_ready(self):
        return is_listening(self.port)

    def start(self):
        with self.log_path.open("ab") as log:
            env = os.environ | (self.env or {})
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=env)

        def started():
            assert self.process.poll() is None, f"{self.command} exited:\n{self.log}"
            return self.is_ready()

        try:
            wait_for(started, f"{self.command} to start")
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
