import os
import re
import subprocess
from pathlib import Path

from support.processes import program

PAGE = Path(__file__).parents[2] / "docs/guide/from-alarm-to-decision.md"


def test_each_command_of_the_page_prints_what_the_page_shows(tmp_path):
    path = os.pathsep.join([str(Path(program("e10-agent")).parent), os.environ["PATH"]])
    sessions = "".join(re.findall(r"```console\n(.*?)```", PAGE.read_text(), re.DOTALL))
    steps = [step.partition("\n") for step in re.split(r"^\$ ", sessions, flags=re.MULTILINE)[1:]]
    assert len(steps) >= 6
    for command, _, shown in steps:
        result = subprocess.run(
            command, shell=True, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        for excerpt in re.split(r"\.\.\.|\n", shown):
            assert " ".join(excerpt.split()) in " ".join(result.stdout.split()), command
    assert (tmp_path / "cvd.html").read_text().count("<svg") == 3
