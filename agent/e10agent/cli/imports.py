"""`e10-agent imports`."""

import json
from pathlib import Path
from typing import Any

import click

from e10agent.cli.correct import carry_out, note_options
from e10agent.config.model import load_config
from e10agent.options import config_option, format_option
from e10agent.text import counted, printable
from e10agent.times import SECOND, format_time


@click.group()
def command() -> None:
    """List the imports in the database, or undo one.

    \b
    Examples:
      e10-agent imports list --config e10.yaml
      e10-agent imports undo 3 --config e10.yaml --note "Wrong time zone"
    """


@command.command("list")
@config_option(required=True)
@format_option("table", "json")
def list_imports(config_path: Path, output_format: str) -> None:
    """List the imports with their numbers, oldest first."""
    # These are imported here, so that `--help` does not load numpy.
    from e10agent.journal.imports import read_imports
    from e10agent.journal.reading import Tail
    from e10agent.journal.schema import reading

    config = load_config(config_path)
    with reading(config.database) as connection:
        imports, undone = read_imports(connection), Tail.at_end(connection).revisions.undone_imports

    def when(time: int | None) -> str | None:
        return None if time is None else format_time(time - time % SECOND, config.timezone)

    listed = [
        {
            "number": one.number,
            "made": when(one.record.made),
            "author": one.record.author,
            "files": one.record.files,
            "profile": one.record.profile,
            "events": one.record.added,
            "tools": sorted(one.record.tools),
            "from": when(one.record.first if one.record.tools else None),
            "to": when(one.record.last if one.record.tools else None),
            "undone": undone[one.batch].note if one.batch in undone else None,
        }
        for one in imports
    ]
    if output_format == "json":
        click.echo(json.dumps(listed, indent=2))
    elif listed:
        click.echo("\n".join(printable(line) for one in listed for line in _lines(one)))
    else:
        click.echo("Nothing has been imported.", err=True)


def _lines(one: dict[str, Any]) -> list[str]:
    tools = ", ".join(one["tools"]) if len(one["tools"]) <= 5 else counted(len(one["tools"]), "tool")
    extent = f" of {tools}, from {one['from']} to {one['to']}" if tools else ""
    return [
        "  ".join(filter(None, (str(one["number"]), one["made"], one["author"], ", ".join(one["files"])))),
        f"    {counted(one['events'], 'event')}{extent}",
        *([f"    Undone: {one['undone']}"] if one["undone"] else []),
    ]


@command.command(short_help="Undo import NUMBER.")
@click.argument("number", type=int)
@note_options
def undo(**request: Any) -> None:
    """Remove the rows that import NUMBER added, and bring back the rows that it replaced.

    A row is kept if a later import contained it too.
    """
    carry_out("undo-import", **request)
