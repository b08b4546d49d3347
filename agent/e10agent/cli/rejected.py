"""`e10-agent rejected`."""

import json
from pathlib import Path

import click

from e10agent import clock
from e10agent.config.model import load_config
from e10agent.e10.events import tool_and_module
from e10agent.history.periods import asked
from e10agent.history.rejections import rejections
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading
from e10agent.options import config_option, format_option, period_options
from e10agent.text import printable, text_of
from e10agent.times import SECOND, format_time


@click.command()
@config_option(required=True)
@click.option("--tool", metavar="NAME", help="Only messages that name this tool or came over its link.")
@period_options(
    "Only messages that arrived at this time or later.", "Only messages that arrived before this time."
)
@click.option(
    "--limit", type=click.IntRange(1, 10**9), default=50, show_default=True, help="List at most this many."
)
@format_option("table", "json")
def command(
    config_path: Path,
    tool: str | None,
    period_name: str | None,
    start: str | None,
    end: str | None,
    limit: int,
    output_format: str,
) -> None:
    """List the messages that could not be read, newest first, each with the reason.

    \b
    Example:
      e10-agent rejected --config e10.yaml --tool ETCH01 --period yesterday
    """
    config, now = load_config(config_path), clock.now()
    edges = asked(config.calendar, now, period_name, start, end, dashes="--")
    if tool and "/" in (tool := text_of(tool, "--tool")):
        with reading(config.database) as connection:
            tool, _ = tool_and_module(tool, {*config.tools, *Tail.at_end(connection).tools()})
    period = None if edges.start is edges.end is None else edges.until(now, 0, config.timezone)
    messages = rejections(config, limit, tool, period)
    if output_format == "json":
        click.echo(json.dumps([message.as_json() for message in messages], indent=2))
        return
    for message in messages:
        when = format_time(message.time - message.time % SECOND)
        click.echo(printable(f"{when}  {message.source}  {message.place}: {message.reason}"))
        click.echo(printable(f"    {message.text[:300]}"))
    if not messages:
        click.echo(f"No {'such ' * bool(tool or period)}message has been rejected.", err=True)
