"""`e10-agent stop` and `reload`, against the real daemon."""

import stat

from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.errors import UserError
from support.processes import free_port
from support.servers import Agent


def ask(*arguments):
    """Run a command, and return its error message, or None."""
    try:
        result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    except UserError as error:
        return str(error)
    assert result.exit_code == 0, result.output
    return None


def test_reload_reports_its_result_and_stop_waits_until_the_daemon_has_ended(tmp_path):
    with Agent(tmp_path) as agent:
        config, folder = ("--config", agent.config_path), tmp_path / ".e10.db.control"
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        agent.configure({"windows": ["36h"]})
        assert ask("reload", *config) is None
        assert agent.log.count("config reloaded") == 1

        agent.configure({"listen": "127.0.0.1:1"})
        assert ask("reload", *config) == "the old config stays: the daemon needs a restart to change `listen`"
        agent.config_path.write_text("windowz: 1h")
        assert "windowz" in ask("reload", "--database", agent.database)
        assert agent.scrape().value("e10_config_last_reload_successful") == 0
        assert list(folder.iterdir()) == []

        assert ask("stop", "--database", agent.database) is None
        assert not folder.exists()
        assert not (tmp_path / "e10.db-wal").exists()
        assert agent.process.wait(30) == 0


def test_a_start_and_a_reload_give_the_same_warnings_as_check(tmp_path):
    link = {"mode": "passive", "port": free_port(), "profile": "e58"}
    with Agent(tmp_path, {"tools": {"A": {"secs": link}}}) as agent:
        assert agent.log.count("ready profile e58 are examples") == 1
        assert ask("reload", "--config", agent.config_path) is None
        assert agent.log.count("ready profile e58 are examples") == 2


def test_an_old_request_to_stop_or_reload_does_not_reach_a_later_daemon(tmp_path):
    assert ask("stop", "--database", tmp_path / "e10.db").startswith("no daemon takes requests for")
    assert list(tmp_path.iterdir()) == []
    with Agent(tmp_path) as agent:
        agent.kill()
        assert ask("reload", "--config", agent.config_path).startswith("no daemon takes requests for")
        (tmp_path / ".e10.db.control" / "left.stop").touch()
        agent.start()
        assert ask("reload", "--config", agent.config_path) is None
        assert "stopping" not in agent.log
