"""`e10-agent rejected`."""

import json
from pathlib import Path

import click

from e10agent.config.model import load_config
from e10agent.journal.reading import read_rejected
from e10agent.options import config_option, format_option
from e10agent.text import printable
from e10agent.times import SECOND, format_time


@click.command()
@config_option(required=True)
@click.option(
    "--limit", type=click.IntRange(1, 10**9), default=50, show_default=True, help="At most so many."
)
@format_option("table", "json")
def command(config_path: Path, limit: int, output_format: str) -> None:
    """List the messages that could not be read, newest first, each with the reason."""
    messages = read_rejected(load_config(config_path).database, limit)
    if output_format == "json":
        click.echo(json.dumps([message.as_json() for message in messages], indent=2))
        return
    for message in messages:
        when = format_time(message.time - message.time % SECOND)
        click.echo(printable(f"{when}  {message.source}  {message.place}: {message.reason}"))
        click.echo(printable(f"    {message.text[:300]}"))
    if not messages:
        click.echo("No message has been rejected.", err=True)
