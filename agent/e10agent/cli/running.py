"""The options with which `stop` and `reload` find the daemon. They find it through its database."""

from pathlib import Path

import click

from e10agent.config.model import load_config
from e10agent.options import FILE, Function, config_option, positive_duration


def daemon_options(function: Function) -> Function:
    database = click.option(
        "--database",
        type=FILE,
        envvar="E10_DATABASE",
        show_envvar=True,
        help="The daemon's database. If you give it, --config is not needed.",
    )
    timeout = click.option(
        "--timeout",
        type=positive_duration,
        default="60s",
        show_default=True,
        metavar="DURATION",
        help="How long to wait for the daemon.",
    )
    return config_option(required=False)(database(timeout(function)))


def database_of(config_path: Path | None, database: Path | None) -> Path:
    if database:
        return database
    if config_path is None:
        raise click.UsageError("Give --config or --database, to say which daemon you mean.")
    return load_config(config_path).database
