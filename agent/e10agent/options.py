"""Options and value types that several commands share."""

import getpass
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from e10agent.times import parse_duration

Function = TypeVar("Function", bound=Callable[..., Any])

# The reader says how to make a file readable, so click must not refuse it first.
FILE = click.Path(dir_okay=False, readable=False, path_type=Path)
# That a period can be cut into.
UNITS = ("shift", "day", "week", "month")


def config_option(*, required: bool) -> Callable[[Function], Function]:
    return click.option(
        "--config",
        "config_path",
        type=FILE,
        required=required,
        envvar="E10_CONFIG",
        show_envvar=True,
        help="The YAML config.",
    )


def note_unused_config(config_path: Path | None) -> None:
    """Without it, figures lack the site's time zone, groups and flows, and look no different."""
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
        help="Such as yesterday, last-week, last-month, this-shift, last-shift, -12h or 2026-07. "
        "In --from and --to, a word or -12h stands for that period's start.",
    )


def duration(value: str | int) -> int:
    """A click type: microseconds."""
    return value if isinstance(value, int) else parse_duration(value)


def positive_duration(value: str | int) -> int:
    length = duration(value)
    if length <= 0:
        raise ValueError("must be longer than zero")
    return length


def author_option(function: Function) -> Function:
    text = "Who does this. It is kept on record.  [default: the system's user]"
    return click.option("--author", metavar="NAME", default=_system_user, type=author_name, help=text)(
        function
    )


def author_name(text: str) -> str:
    """A click type."""
    name = text.encode(errors="replace").decode().strip()
    if not 0 < len(name) <= 200:
        raise ValueError("must have from 1 to 200 characters")
    return name


def _system_user() -> str:
    """Under sudo, the person and not the account that they took."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (OSError, KeyError):
        # A container's user may have no name.
        return "unknown"
