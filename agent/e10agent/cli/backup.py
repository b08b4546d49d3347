"""`e10-agent backup`."""

import os
from datetime import UTC, datetime
from pathlib import Path

import click

from e10agent.clock import now
from e10agent.config.model import load_config
from e10agent.journal.backup import back_up
from e10agent.options import config_option
from e10agent.system.process import terminate_as_ctrl_c
from e10agent.text import printable


@click.command()
@click.argument("destination", type=click.Path())
@config_option(required=True)
def command(destination: str, config_path: Path) -> None:
    """Copy the database to DESTINATION, and print the path of the copy. The daemon can keep running.

    \b
    Example:
      e10-agent backup monday.db --config e10.yaml

    DESTINATION is a new file or a folder. In a folder, the copy's name includes the present time. An existing
    file is never overwritten.
    """
    database, copy = load_config(config_path).database, Path(destination)
    if destination.endswith((os.sep, "/")) or os.path.isdir(copy):
        copy /= f"{database.stem}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db"
    with terminate_as_ctrl_c():
        back_up(database, copy, now())
    click.echo(printable(str(copy)))
