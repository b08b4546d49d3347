"""`e10-agent correct`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from e10agent.config.model import load_config
from e10agent.e10.states import Cause
from e10agent.options import Function, config_option
from e10agent.text import printable

_CAUSE = click.option("--cause", help=f"Of the failure: {', '.join(Cause)}.")
_REASON = click.option("--reason", help="The fault or alarm, as free text.")


def _options(time_help: str, *, time_required: bool = False) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for option in (
            click.option("--note", required=True, help="Why. It is kept with the correction."),
            click.option("--time", required=time_required, metavar="TIME", help=time_help),
            click.option("--module", help="One of its modules. [default: the tool itself]"),
            click.option("--tool", required=True),
            config_option(required=True),
        ):
            function = option(function)
        return function

    return decorate


@click.group()
def command() -> None:
    """Correct the history. Each correction is appended with its note; nothing is overwritten.

    A running daemon picks it up at once. A time with no offset is in the config's `timezone`.
    """


@command.command()
@_options("When it happened. [default: now]")
@click.option("--end", metavar="TIME", help="When the state ended. [default: with the next state]")
@click.option("--state", help="Such as productive, UDT or 5300.")
@click.option("--substate")
@_REASON
@_CAUSE
@click.option("--starting-production", is_flag=True, help="It failed while trying to become productive.")
@click.option("--cycles", type=int, help="Cycles done since the last event.")
def post(**request: Any) -> None:
    """Add an event that was never sent."""
    _correct("post", **request)


@command.command()
@_options("The failure's onset, or any time during it.", time_required=True)
@_CAUSE
@_REASON
def amend(**request: Any) -> None:
    """Set a failure's cause or reason."""
    _correct("amend", **request)


@command.command()
@_options("The event's time, to the second.", time_required=True)
@click.option("--state", help="Its state, if several events share that time.")
@click.option("--id", help="Its id, if several events share that time.")
@click.option("--all", is_flag=True, help="Every event that fits, and not just one.")
def void(**request: Any) -> None:
    """Take back a wrong event."""
    _correct("void", **request)


@command.command("reset-alarm")
@_options("When the overhaul ended. [default: now]")
def reset_alarm(**request: Any) -> None:
    """Clear the alarms, and learn a new baseline."""
    _correct("reset-alarm", **request)


def _correct(action: str, config_path: Path, **request: object) -> None:
    # Imported here, so that `--help` does without numpy and scipy.
    from e10agent.clock import now
    from e10agent.history.edits.corrections import correction
    from e10agent.journal.importing import append_events

    config = load_config(config_path)
    events, effect = correction({"action": action, **request}, config, now())
    append_events(config.database, events)
    click.echo("\n".join(map(printable, effect.split("\n"))))
