"""`e10-agent import`."""

from pathlib import Path
from typing import Any

import click

from e10agent.cli.file_input import few_collections, file_options, read_input
from e10agent.config.model import load_config
from e10agent.e10.coverage import FilePeriod
from e10agent.errors import UserError
from e10agent.journal.importing import import_events
from e10agent.journal.imports import ImportRecord
from e10agent.options import author_option, config_option
from e10agent.text import counted, printable

# The sentence for each count in `ImportResult`.
_REMARKS = {
    "too_old": "Left out {count:,} from the input, because `retention` has summarised those rows' time.",
    "still_void": "Left out {rows} that a correction has voided. `correct undo` brings voided rows back.",
    "in_known_time": "Left out {rows} from a time whose state is already known.",
    "replaced": "Removed {rows} that earlier imports had for the same time.",
    "beyond": "Kept {rows} that those imports have outside that time. `imports undo` removes a whole import.",
    "lacking": "The input lacks {rows} that an earlier import has for the same time. "
    "Nothing was removed. To remove such rows, import again with --replace.",
}


@click.command()
@config_option(required=True)
@click.option(
    "--tool", metavar="NAME", help="Import only this tool. If the file has no tool column, use this name."
)
@click.option("--replace", is_flag=True, help="Remove the rows that earlier imports have for the same time.")
@click.option("--fill", is_flag=True, help="Use the files only where the stored state is unknown.")
@author_option
@file_options
@few_collections()
def command(
    config_path: Path, tool: str | None, replace: bool, fill: bool, author: str, **options: Any
) -> None:
    """Add the history in each FILE to the database. Use `-` for standard input.

    \b
    Examples:
      e10-agent import events.csv --config e10.yaml
      e10-agent import stops.csv --config e10.yaml --row-state UDT --between-rows PRD

    Either all rows are imported or none. Importing the same file again changes nothing. The import is refused
    if it contradicts stored rows. A running daemon shows the new history at once.

    Check the time zone before you import. If you import a file again with another time zone, its rows can be
    added a second time. `imports undo` removes an import.
    """
    if not options["files"]:
        raise click.UsageError("Give a FILE, or `-` for standard input.")
    config = load_config(config_path)
    periods: list[FilePeriod] = []
    events = read_input(config, tool, periods, keep_uncounted=True, **options)
    # A file's name need not be valid UTF-8.
    names = [name.encode(errors="replace").decode() for name in options["files"]]
    record = ImportRecord(files=names, profile=options["profile"], author=author)
    try:
        result = import_events(
            config.database, events, record, periods=periods, replace=replace, fill=fill, config=config
        )
    except UserError as error:
        raise UserError(f"Nothing was imported.\n{error}") from None
    added = counted(result.added, "event")
    click.echo(printable(f"Added {added} to {config.database}; {result.already_there:,} already there."))
    for name, remark in _REMARKS.items():
        if count := getattr(result, name):
            click.echo(remark.format(count=count, rows=counted(count, "row")))
    if result.number:
        click.echo(f"This is import {result.number}.", err=True)
