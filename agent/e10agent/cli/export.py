"""`e10-agent export`."""

import sys
from pathlib import Path

import click

from e10agent.config.hints import nearest
from e10agent.config.model import load_config
from e10agent.errors import UserError
from e10agent.journal.reading import read_events
from e10agent.options import config_option
from e10agent.sources.files.exported import export_line
from e10agent.text import text_of


@click.command()
@config_option(required=True)
@click.option(
    "--tool", "tools", metavar="NAME", multiple=True, help="Only this tool and its modules. Repeatable."
)
def command(config_path: Path, tools: tuple[str, ...]) -> None:
    """Write the journal to standard output, as JSON Lines that `import` and `report` read.

    It includes corrections and lost contact, and may run while the daemon does.
    """
    config = load_config(config_path)
    tools = tuple(text_of(tool, "--tool") for tool in tools)
    output = sys.stdout.buffer
    seen: set[str] = set()
    count = 0
    try:
        for event in read_events(config.database):
            seen.add(event.tool)
            if not tools or event.tool in tools:
                output.write(export_line(event))
                count += 1
        output.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"the export is incomplete: {error.strerror}") from None
    for tool in tools:
        if tool not in seen:
            raise UserError(
                f"{config.database} has no event of the tool {tool!r}; {nearest(tool, sorted(seen))}"
            )
    click.echo(f"Exported {count:,} event{'' if count == 1 else 's'}.", err=True)
