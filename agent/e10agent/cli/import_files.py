"""`e10-agent import`."""

from pathlib import Path
from typing import Any

import click

from e10agent.cli.file_input import file_options, read_input
from e10agent.config.model import load_config
from e10agent.errors import UserError
from e10agent.journal.importing import import_events
from e10agent.options import config_option
from e10agent.text import printable


@click.command()
@config_option(required=True)
@click.option("--tool", metavar="NAME", help="Only this tool; or the tool of a file with no such column.")
@file_options
def command(config_path: Path, tool: str | None, **options: Any) -> None:
    """Add the history in each FILE to the database; `-` is standard input.

    It is all or nothing, and changes nothing when repeated. A running daemon picks the history up.
    """
    if not options["files"]:
        raise click.UsageError("Give a FILE, or `-` for standard input.")
    config = load_config(config_path)
    try:
        result = import_events(config.database, read_input(config, tool, **options))
    except UserError as error:
        raise UserError(f"Nothing was imported.\n{error}") from None
    added = f"{result.added:,} event{'' if result.added == 1 else 's'}"
    click.echo(printable(f"Added {added} to {config.database}; {result.already_there:,} already there."))
    if result.too_old:
        click.echo(f"Left out {result.too_old:,} from a time that `retention` has already summed up.")
