"""`e10-agent check`."""

from pathlib import Path

import click

from e10agent.config.model import load_config
from e10agent.config.warnings import warnings_of
from e10agent.options import config_option


@click.command()
@config_option(required=True)
def command(config_path: Path) -> None:
    """Check a config for mistakes. This does not open the database, and contacts no tool or broker.

    \b
    Example:
      e10-agent check --config e10.yaml
    """
    config = load_config(config_path)
    counts = {"tool": len(config.tools), "broker": len(config.mqtt), "profile": len(config.profiles)}
    found = ", ".join(f"{count} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())
    click.echo(f"{config_path} is valid: {found}.")
    for warning in warnings_of(config):
        click.echo(warning, err=True)
