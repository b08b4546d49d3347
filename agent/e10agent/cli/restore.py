"""`e10-agent restore`."""

from pathlib import Path

import click

from e10agent.clock import now
from e10agent.config.model import load_config
from e10agent.journal.restore import restore
from e10agent.options import FILE, author_option, config_option
from e10agent.system.process import terminate_as_ctrl_c
from e10agent.text import printable
from e10agent.times import SECOND, format_time


@click.command()
@click.argument("backup", type=FILE)
@config_option(required=True)
@author_option
def command(backup: Path, config_path: Path, author: str) -> None:
    """Replace the database by a copy of BACKUP. Stop the daemon first.

    \b
    Example:
      e10-agent restore monday.db --config e10.yaml

    The old database is kept in the same folder, and its new name is printed. To undo the restore, restore
    that file.
    """
    config, author = load_config(config_path), printable(author)
    with terminate_as_ctrl_c():
        taken, kept = restore(backup, config.database, author, now())
    click.echo(printable(f"Restored {config.database} from {backup}. The author on record is {author}."))
    if taken:
        since = format_time(taken - taken % SECOND, config.timezone)
        click.echo(
            f"Live tools are unknown from {since} (or their last contact before that) "
            "until they report a state again."
        )
    for file in kept:
        what = "The database that was replaced" if file.suffix == ".db" else "The old database's log"
        click.echo(printable(f"{what} is kept as {file}"))
