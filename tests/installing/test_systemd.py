"""The manual's systemd steps under a folder of their own, and then the runbooks' commands."""

import getpass
import os
import re
import sys
from pathlib import Path

from support.deployment import ROOT
from support.processes import free_port, wait_for
from support.servers import fetch
from support.shell import Shell

STEPS = re.search(r"## systemd.*?```sh\n(.*?)```", (ROOT / "docs/tasks/deploy.md").read_text(), re.DOTALL)[1]
COMMANDS = re.findall(r"`(e10-agent\s[^`]+)`", (ROOT / "docs/tasks/runbooks.md").read_text())
VALUES = {
    "NAME": "ETCH01",
    "DATE": "2026-01-01",
    "TIME": "2026-01-05T09:00:00Z",
    "STATE": "SBY",
    "UDT": "UDT",
}
VALUES |= {"WHY": "why", "CAUSE": "facilities", "FILE": "history.csv"}
HISTORY = "tool,time,state\nETCH01,2026-01-05T08:00:00Z,PRD\nETCH01,2026-01-05T09:00:00Z,UDT\n"


def follow_the_steps(root, venv, user):
    """`user` is a name and a group. The steps that need the system itself are left out."""

    def with_test_paths(text):
        text = re.sub(r"(?<![\w/])/(etc|var|usr/local)/", rf"{root}/\1/", text).replace("/opt/e10", str(venv))
        return re.sub(r"(user=|-o |-R |-g )e10-agent\b", lambda m: m[1] + user[m[1] in ("-R ", "-g ")], text)

    for folder in ("etc/systemd/system", "usr/local/bin"):
        (root / folder).mkdir(parents=True)
    with Shell(root, os.environ) as shell:
        for step in STEPS.splitlines():
            if not step.startswith(("python3 -m venv", "useradd", "systemctl")):
                shell.run(with_test_paths(step))
            if " init " in step:
                for path in (root / "etc/e10-agent/e10.yaml", *root.glob("etc/e10-agent/systemd/*")):
                    path.write_text(with_test_paths(path.read_text()))
        # The unit's StateDirectory.
        shell.run(with_test_paths("install -d -m 750 -o e10-agent -g e10-agent /var/lib/e10-agent"))


def run_the_runbooks(root):
    unit = (root / "etc/systemd/system/e10-agent.service").read_text()
    environment, start = (
        re.search(rf"^{key}=(.*)", unit, re.MULTILINE)[1] for key in ("Environment", "ExecStart")
    )
    (root / "history.csv").write_text(HISTORY)
    port = free_port()
    with Shell(root, os.environ | {"PATH": f"{root}/usr/local/bin:/usr/bin:/bin"}) as shell:
        user = re.search(r"^user=(.*)", (root / "usr/local/bin/e10-agent").read_text(), re.MULTILINE)[1]
        as_service = "" if user == getpass.getuser() else f"/usr/sbin/runuser -u {user} --"
        shell.run(f"{as_service} env {environment} E10_LISTEN=127.0.0.1:{port} {start} 2> agent.log &")
        wait_for(lambda: fetch(f"http://127.0.0.1:{port}/-/ready"), "the service")
        shell.run("e10-agent import history.csv")
        # A failure has to be amended before it is voided.
        for command in sorted(dict.fromkeys(COMMANDS), key=lambda text: (" void" in text, " post" in text)):
            shell.run(re.sub(r"\b[A-Z]{3,}\b", lambda word: VALUES[word[0]], " ".join(command.split())))
        shell.run(f"e10-agent backup {root}/var/backups/e10/")
        wait_for(lambda: 'tool="ETCH01"' in fetch(f"http://127.0.0.1:{port}/metrics"), "the same database")
        assert {path.owner() for path in root.glob("var/*/e10*/*")} == {user}


def test_after_the_systemd_steps_the_runbooks_commands_work(tmp_path):
    assert len(COMMANDS) >= 8
    follow_the_steps(tmp_path, Path(sys.prefix), (getpass.getuser(), str(os.getgid())))
    run_the_runbooks(tmp_path)
