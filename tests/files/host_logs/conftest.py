import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from e10agent.cli.main import command
from support.secs_logs import LOG_PROFILE


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments, profile=LOG_PROFILE):
        Path("e10.yaml").write_text(json.dumps({"profiles": {"p": profile}}))
        is_from_files = ".log" in arguments
        arguments += " --config e10.yaml" + " --profile p --tool T1" * is_from_files
        result = CliRunner().invoke(command, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run
