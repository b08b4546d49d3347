"""`e10-agent init`."""

import shutil
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import click

from e10agent.config.model import Config
from e10agent.config.reader import read_yaml
from e10agent.errors import UserError
from e10agent.setup.files import (
    CONFIG,
    RELEASE_FILES,
    SERVICE_DATABASE,
    SERVICE_USER,
    config_files,
    copies,
    monitoring_files,
)
from e10agent.system.permissions import PRIVATE, create_private, let_group_read, protect_like


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
@click.option("--monitoring", is_flag=True, help="Also write files for Prometheus, Alertmanager and Grafana.")
@click.option(
    "--systemd", is_flag=True, help="Also write a systemd unit, and a script to run commands as its user."
)
@click.option("--winsw", is_flag=True, help="Also write the WinSW file for a Windows service.")
@click.option("--plans", is_flag=True, help="Also write example inputs for `plan`.")
@click.option("--update", is_flag=True, help="Replace an older release's rules, dashboards, unit and schema.")
@click.option("--force", is_flag=True, help="Replace every file that differs, including the config.")
def command(
    folder: Path, monitoring: bool, systemd: bool, winsw: bool, plans: bool, update: bool, force: bool
) -> None:
    """Write a commented config, e10.yaml, into FOLDER. The default is the current folder.

    \b
    Examples:
      e10-agent init
      e10-agent init /etc/e10-agent --systemd --monitoring

    The config's JSON Schema is written beside it, for editors. Other users can't read the config, because you
    may add passwords to it.

    A file that exists is kept, unless you give --update or --force. A replaced file is saved as NAME.old.

    The monitoring files are for programs on this host. They use the address in the config's `listen`.
    """
    try:
        files = config_files(as_service=systemd)
        has_own = (folder / CONFIG).exists() and not force
        # An update also covers the optional files that an earlier `init` wrote.
        monitoring |= update and (folder / "prometheus/rules").is_dir()
        systemd |= update and (folder / "systemd").is_dir()
        config = read_yaml(folder / CONFIG, Config) if has_own and (monitoring or systemd) else Config()
        files |= monitoring_files(folder, config) if monitoring else {}
        files |= copies("deploy", "systemd") if systemd else {}
        files |= copies("deploy", "windows") if winsw else {}
        files |= copies("config", "plans") if plans else {}
        for name, text in files.items():
            click.echo(_write(folder / name, text, force or (update and name.startswith(RELEASE_FILES))))
        if not has_own:
            protect_like(folder / CONFIG, (folder / CONFIG).resolve())
            if systemd:
                let_group_read(folder / CONFIG, SERVICE_USER)
    except OSError as error:
        raise UserError(f"{error.filename or folder}: {error.strerror}") from None
    for warning in _remaining_steps(config, monitoring, systemd) if has_own else ():
        click.echo(warning, err=True)
    if not has_own:
        click.echo(f"Add your tools to {folder / CONFIG}, then: e10-agent run --config {folder / CONFIG}")


def _write(path: Path, text: str, may_replace: bool) -> str:
    """Write one file, and return a line that says what was done."""
    data, done = text.encode(), f"wrote     {path}"
    if path.exists():
        if path.read_bytes() == data:
            return f"unchanged {path}"
        if not may_replace:
            return f"kept      {path}, which exists"
        names = (path.with_name(f"{path.name}.old{number or ''}") for number in count())
        old = next(name for name in names if not name.exists())
        # Copy the file instead of moving it, so that it keeps its owner and mode.
        create_private(old)
        shutil.copyfile(path, old)
        protect_like(path, old)
        done = f"replaced  {path}; the old one is {old.name}"
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(PRIVATE if path.name == CONFIG else 0o666, exist_ok=False)
    path.write_bytes(data)
    return done


def _remaining_steps(config: Config, monitoring: bool, systemd: bool) -> Iterator[str]:
    if monitoring and config.web.tls:
        yield "The agent has TLS: give its job in prometheus.yml a `tls_config` that trusts the certificate."
    if monitoring and (config.web.read_token or config.web.users):
        yield "The agent needs credentials: give its job in prometheus.yml `authorization` or `basic_auth`."
    if monitoring and not {"24h", "90d"} <= set(config.windows):
        yield "The alert rules need 24h and 90d among the config's `windows`."
    if systemd and config.database.parent != Path(SERVICE_DATABASE).parent:
        yield f"The systemd unit can write in only one folder: set `database: {SERVICE_DATABASE}`."
