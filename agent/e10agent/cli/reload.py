"""`e10-agent reload`."""

from pathlib import Path

import click

from e10agent.cli.running import daemon_options, database_of
from e10agent.daemon import control
from e10agent.times import SECOND


@click.command()
@daemon_options
def command(config_path: Path | None, database: Path | None, timeout: int) -> None:
    """Make the daemon read its config again, and say whether it accepted the new config.

    \b
    Example:
      e10-agent reload --config e10.yaml

    If the new config has a mistake, the daemon keeps the old one, and the exit code is 1.
    """
    control.reload(database_of(config_path, database), timeout / SECOND)
    click.echo("Reloaded.", err=True)
