"""`e10-agent export`."""

import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from e10agent.config.hints import nearest
from e10agent.config.model import load_config
from e10agent.e10.coverage import FilePeriod, merged
from e10agent.e10.events import UNCOUNTED, EntityKey, Event, Kind, entity_name, tool_and_module
from e10agent.errors import UserError
from e10agent.files.formats.exported import export_line, period_lines
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.exported_corrections import records_to_export
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading
from e10agent.options import config_option
from e10agent.text import counted, text_of


@click.command()
@config_option(required=True)
@click.option(
    "--tool",
    "tools",
    metavar="NAME",
    multiple=True,
    help="Export only this TOOL or TOOL/MODULE. You can repeat this option.",
)
def command(config_path: Path, tools: tuple[str, ...]) -> None:
    """Write the stored history to standard output, as JSON Lines that `import` and `report` can read.

    \b
    Examples:
      e10-agent export --config e10.yaml > history.jsonl
      e10-agent export --config e10.yaml --tool ETCH01 > etch01.jsonl

    The export includes corrections and lost contact. You can run it while the daemon is running.
    """
    config = load_config(config_path)
    tools = tuple(text_of(tool, "--tool") for tool in tools)
    output, count = sys.stdout.buffer, 0
    try:
        with reading(config.database) as connection:
            for record in _records(connection, tools):
                if isinstance(record, FilePeriod):
                    output.writelines(period_lines(record))
                else:
                    output.write(export_line(record))
                    count += record.kind not in UNCOUNTED
        output.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"the export is incomplete: {error.strerror}") from None
    click.echo(f"Exported {counted(count, 'event')}.", err=True)


def _records(connection: sqlite3.Connection, names: tuple[str, ...]) -> Iterator[Event | FilePeriod]:
    """Yield the corrected events, the voided ranges, the records of corrections, and the periods of files."""
    tail, seen = Tail(connection, only_once=True), set()
    stored = set(Tail.at_end(connection).tools()) if any("/" in name for name in names) else ()
    wanted = {tool_and_module(name, stored) for name in names}

    def is_wanted(key: EntityKey) -> bool:
        return not wanted or (key[0], None) in wanted or key in wanted

    for event in tail.new_records():
        seen.add(event[:2])
        # Imports of older releases stored these records as rows. They are written from the table below.
        if is_wanted(event[:2]) and event.kind is not Kind.NOTE:
            yield event
    yield from (event for event in tail.voided_ranges() if is_wanted(event[:2]))
    for record in records_to_export(stored_corrections(connection, last=tail.seq), tail.revisions):
        if is_wanted(record[:2]) or (not record.module and record.tool in dict(wanted)):
            yield record
    yield from (period.only(is_wanted) for period in merged(tail.periods()))
    known = {name for tool, module in seen for name in (tool, entity_name(tool, module))}
    for name in names:
        if name not in known:
            raise UserError(f"the database has no event of the tool {name!r}; {nearest(name, sorted(known))}")
