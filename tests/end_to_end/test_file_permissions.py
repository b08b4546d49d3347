"""Other users of the machine can't read the database, its copies or the config."""

import grp
import os

import pytest

from support.files import run
from support.processes import cli, wait_for
from support.servers import Agent

SECRET = "Zq7hunter"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")


@pytest.fixture(autouse=True)
def open_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def database_files(folder):
    return {path.name: path.stat() for path in folder.glob("*.db*") if path.is_file()}


def modes(folder):
    return {status.st_mode & 0o777 for status in database_files(folder).values()}


def import_a_row(agent, state="PRD"):
    cli(
        "import",
        "-",
        "--config",
        agent.config_path,
        input=f"tool,time,state\n{state},2026-01-05T08:00Z,{state}",
    )


def work_with(agent):
    """Use the agent until every kind of database file exists."""
    import_a_row(agent, "SBY")
    cli("backup", agent.database.with_name("copy.db"), "--config", agent.config_path)
    wanted = {"copy.db", "e10.db", "e10.db-wal", "e10.db-shm", "e10.db.snapshot"}
    wait_for(lambda: wanted <= set(database_files(agent.database.parent)))


def test_a_new_database_and_every_copy_of_it_are_private(tmp_path):
    import_a_row(agent := Agent(tmp_path))
    with agent:
        work_with(agent)
        assert modes(tmp_path) == {0o600}
        agent.database.unlink()
        wait_for(lambda: "the open database was copied" in agent.log)
        assert list(tmp_path.glob("e10-rescued-*.db")) and modes(tmp_path) == {0o600}


def test_database_files_that_everybody_can_read_are_made_private(tmp_path):
    import_a_row(agent := Agent(tmp_path))
    with agent:
        work_with(agent)
    (tmp_path / "copy.db").unlink()
    for name in database_files(tmp_path):
        (tmp_path / name).chmod(0o644)
    with agent:
        assert modes(tmp_path) == {0o600}
        assert "it is now closed to them" in agent.log


@as_root
@pytest.mark.parametrize(("given", "kept"), [(0o660, 0o660), (0o644, 0o640)])
def test_a_database_that_is_shared_with_a_group_stays_shared(tmp_path, given, kept):
    import_a_row(agent := Agent(tmp_path))
    os.chown(agent.database, -1, 10010)
    agent.database.chmod(given)
    with agent:
        work_with(agent)
        assert modes(tmp_path) == {kept}
        assert {status.st_gid for status in database_files(tmp_path).values()} == {10010}


def test_a_config_from_init_is_private_and_so_is_the_one_that_it_replaces(tmp_path):
    config = tmp_path / "e10.yaml"
    cli("init", tmp_path, "--monitoring")
    assert config.stat().st_mode & 0o777 == 0o600
    # Prometheus often runs as another user.
    assert (tmp_path / "prometheus/prometheus.yml").stat().st_mode & 0o004
    config.write_text(f"web: {{read_token: {SECRET}}}")
    config.chmod(0o644)
    cli("init", tmp_path, "--force")
    assert [path.stat().st_mode & 0o777 for path in tmp_path.glob("e10.yaml*")] == [0o600, 0o600]


@as_root
def test_the_services_group_may_read_a_config_from_init(tmp_path, monkeypatch):
    group = next(one for one in grp.getgrall() if one.gr_gid)
    monkeypatch.setattr("e10agent.cli.init.SERVICE_USER", group.gr_name)
    run("init", tmp_path, "--systemd")
    status = (tmp_path / "e10.yaml").stat()
    assert (status.st_mode & 0o777, status.st_gid) == (0o640, group.gr_gid)
