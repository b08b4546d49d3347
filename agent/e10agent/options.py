"""Options and value types that several commands share."""

import getpass
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from e10agent.times import parse_duration

Function = TypeVar("Function", bound=Callable[..., Any])

# `readable=False` turns click's check off, because our own message says how to make the file readable.
FILE = click.Path(dir_okay=False, readable=False, path_type=Path)
# The units into which a period can be cut.
UNITS = ("shift", "day", "week", "month")


def config_option(*, required: bool) -> Callable[[Function], Function]:
    return click.option(
        "--config",
        "config_path",
        type=FILE,
        required=required,
        envvar="E10_CONFIG",
        show_envvar=True,
        help="The config file, in YAML.",
    )


def note_unused_config(config_path: Path | None) -> None:
    """Warn about an unused e10.yaml. Without it the figures look normal, but lack the site's settings."""
    if config_path is None and Path("e10.yaml").is_file():
        click.echo("e10.yaml is not used: give --config e10.yaml, or set E10_CONFIG.", err=True)


def format_option(*choices: str) -> Callable[[Function], Function]:
    choice = click.Choice(choices, case_sensitive=False)
    return click.option("--format", "output_format", type=choice, default=choices[0], show_default=True)


def period_option(name: str = "period_name") -> Callable[[Function], Function]:
    return click.option(
        "--period",
        name,
        metavar="NAME",
        help="A period such as yesterday, last-week, last-month, this-shift, last-shift, -12h or 2026-07. "
        "These words also work in --from and --to: `--from yesterday` means the start of yesterday.",
    )


def period_options(start_help: str, end_help: str) -> Callable[[Function], Function]:
    """Add `--period`, `--from` and `--to`, as the arguments `period_name`, `start` and `end`."""
    start = click.option("--from", "start", metavar="TIME", help=start_help)
    end = click.option("--to", "end", metavar="TIME", help=end_help)
    return lambda function: period_option()(start(end(function)))


def duration(value: str | int) -> int:
    """Convert a flag's value to microseconds."""
    return value if isinstance(value, int) else parse_duration(value)


def positive_duration(value: str | int) -> int:
    length = duration(value)
    if length <= 0:
        raise ValueError("must be longer than zero")
    return length


def author_option(function: Function) -> Function:
    text = "Who makes this change. The name is stored with it.  [default: the system's user]"
    return click.option("--author", metavar="NAME", default=_system_user, type=author_name, help=text)(
        function
    )


def author_name(text: str) -> str:
    """Check and clean an author's name."""
    name = text.encode(errors="replace").decode().strip()
    if not 0 < len(name) <= 200:
        raise ValueError("must have from 1 to 200 characters")
    return name


def _system_user() -> str:
    """Return the user's name. Under sudo, that is the person who ran sudo."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (OSError, KeyError):
        # A container's user may have no name.
        return "unknown"
