"""`e10-agent schema`."""

import json

import click


@click.command()
@click.argument("subject", type=click.Choice(("config", "openapi")), default="config")
def command(subject: str) -> None:
    """Print the config's JSON Schema, or the OpenAPI description of the daemon's routes.

    \b
    Example:
      e10-agent schema config > e10.schema.json
    """
    described: object
    if subject == "config":
        from e10agent.config.schema import config_schema

        described = config_schema()
    else:
        from e10agent.daemon.server import description

        described = description()
    click.echo(json.dumps(described, indent=2))
