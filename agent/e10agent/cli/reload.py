"""`e10-agent reload`."""

from pathlib import Path

import click

from e10agent.cli.running import daemon_options, database_of
from e10agent.daemon import control
from e10agent.times import SECOND


@click.command()
@daemon_options
def command(config_path: Path | None, database: Path | None, timeout: int) -> None:
    """Have the daemon read its config again, and say whether it took it.

    After a mistake the old config stays, and the exit code is 1.
    """
    control.reload(database_of(config_path, database), timeout / SECOND)
    click.echo("Reloaded.", err=True)
