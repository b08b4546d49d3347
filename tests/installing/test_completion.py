import os
import re
import sys
from pathlib import Path

from support.deployment import ROOT
from support.shell import Shell


def test_the_line_in_the_manual_turns_on_completion_in_bash(tmp_path):
    line = re.search(r"`(_E10_AGENT_COMPLETE=bash[^`]+)`", (ROOT / "docs/guide/installing.md").read_text())[1]
    env = os.environ | {"HOME": str(tmp_path), "PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin"}
    with Shell(tmp_path, env) as shell:
        shell.run(f"{line} && . ~/.bashrc")
        function = re.search(r"-F (\S+)", shell.run("complete -p e10-agent"))[1]

        def offered(typed):
            words = f"COMP_WORDS=(e10-agent {typed}) COMP_CWORD={len(typed.split())} COMPREPLY=()"
            return shell.run(f"{words}; {function} e10-agent; echo ${{COMPREPLY[*]}}").split()

        assert offered("in") == ["init", "inspect"]
        assert offered("plan pm") == ["pm-interval", "pm-cycles"]
        assert offered("init --mon") == ["--monitoring"]
        assert offered("report --format j") == ["json"]
        assert offered("profiles spa") == ["sparkplug"]
        assert offered("nonsense --x") == []
