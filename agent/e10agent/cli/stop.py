"""`e10-agent stop`."""

from pathlib import Path

import click

from e10agent.cli.running import daemon_options, database_of
from e10agent.daemon import control
from e10agent.times import SECOND


@click.command()
@daemon_options
def command(config_path: Path | None, database: Path | None, timeout: int) -> None:
    """Stop the daemon, and wait until it has ended.

    Its sources stop reading, and what they have taken in is committed.
    """
    control.stop(database_of(config_path, database), timeout / SECOND)
    click.echo("Stopped.", err=True)
