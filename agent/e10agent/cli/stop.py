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

    \b
    Example:
      e10-agent stop --config e10.yaml

    The daemon stops reading from its sources, and first stores the events that it has already received.
    """
    control.stop(database_of(config_path, database), timeout / SECOND)
    click.echo("Stopped.", err=True)
