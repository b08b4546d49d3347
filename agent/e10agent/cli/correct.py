"""`e10-agent correct`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from e10agent.cli.choosing import choice_options
from e10agent.config.choice import Choice
from e10agent.config.model import load_config
from e10agent.e10.states import Cause
from e10agent.options import Function, author_option, config_option, format_option, period_option
from e10agent.text import printable
from e10agent.times import SECOND, format_time

_CAUSE = click.option("--cause", help=f"The failure's cause, one of: {', '.join(Cause)}.")
_REASON = click.option("--reason", help="The fault or alarm, as free text.")


def _stacked(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def note_options(function: Function) -> Function:
    return _stacked(
        config_option(required=True),
        click.option("--note", help="Why you make this correction.  [required, except with --dry-run]"),
        author_option,
        click.option(
            "--dry-run", is_flag=True, help="Show the figures before and after, and change nothing."
        ),
    )(function)


def _entity(without_module: str) -> Callable[[Function], Function]:
    module = click.option("--module", help=f"A module of the tool. [default: {without_module}]")
    return _stacked(note_options, choice_options("TOOL, TOOL/MODULE, or a pattern such as 'ETCH*'."), module)


def _options(time_help: str, *, time_required: bool = False) -> Callable[[Function], Function]:
    time = click.option("--time", required=time_required, metavar="TIME", help=time_help)
    return _stacked(_entity("the tool itself"), time)


def _range_options(function: Function) -> Function:
    return _stacked(
        period_option("period"),
        click.option("--from", metavar="TIME", help="The start of the range. [default: the first event]"),
        click.option(
            "--to", metavar="TIME", help="The end of the range, not included. [default: after the last event]"
        ),
    )(function)


@click.group()
def command() -> None:
    """Correct the stored history. Each correction is kept with its author and note, and can be undone.

    \b
    Examples:
      e10-agent correct list --config e10.yaml
      e10-agent correct undo 4 --config e10.yaml --note "The failure was real"

    To correct several tools at once, repeat --tool, or give a pattern, --group or --label. The correction
    then includes their modules. A running daemon applies a correction at once. A time with no UTC offset is
    read in the config's `timezone`.
    """


@command.command()
@_options("When the event happened. [default: now]")
@click.option("--end", metavar="TIME", help="When the state ended. [default: at the next state]")
@click.option("--state", help="The state, such as productive, UDT or 5300.")
@click.option("--substate", help="The substate, such as repair.")
@_REASON
@_CAUSE
@click.option("--starting-production", is_flag=True, help="The tool failed while it was starting production.")
@click.option("--cycles", type=int, help="The number of cycles since the last event.")
def post(**request: Any) -> None:
    """Add an event that was never sent.

    \b
    Example:
      e10-agent correct post --config e10.yaml --tool ETCH01 --time 2026-01-06T15:00 \\
        --end 2026-01-06T16:00 --state UDT --note "From the logbook"
    """
    carry_out("post", **request)


@command.command()
@_options("The failure's start, or any time during the failure.", time_required=True)
@_CAUSE
@_REASON
@click.option("--state", help="The real state, if this was not a failure. For a PM, write SDT.")
@click.option("--substate", help="The real substate, such as preventive_maintenance. It needs --state.")
def amend(**request: Any) -> None:
    """Set a failure's cause or reason, or its real state.

    \b
    Example:
      e10-agent correct amend --config e10.yaml --tool ETCH01 --time 2026-01-06T03:00 \\
        --state SDT --note "It was a PM"
    """
    carry_out("amend", **request)


@command.command()
@_entity("the tool itself; for a range, also all its modules")
@click.option("--time", metavar="TIME", help="The event's time, to the second.")
@click.option("--state", help="The event's state, if several events have that time.")
@click.option("--id", help="The event's id, if several events have that time.")
@click.option("--all", is_flag=True, help="Void all the events that match, if there are several.")
@_range_options
def void(**request: Any) -> None:
    """Void a wrong event, or all events in a range of time.

    \b
    Example:
      e10-agent correct void --config e10.yaml --tool ETCH01 --time 2026-01-06T03:00 \\
        --note "A sensor test"
    """
    carry_out("void", **request)


@command.command("reset-alarm")
@_options("When the overhaul ended. [default: now]")
def reset_alarm(**request: Any) -> None:
    """Clear the alarms, and learn a new baseline.

    \b
    Example:
      e10-agent correct reset-alarm --config e10.yaml --tool ETCH01 --note "New chamber"
    """
    carry_out("reset-alarm", **request)


@command.command()
@_entity("the tool with all its modules")
@_range_options
@click.option(
    "--profile",
    metavar="NAME",
    help="The profile to use. [default: the present profile of each event's source]",
)
def remap(**request: Any) -> None:
    """Map stored states again, with the present profile.

    \b
    Example:
      e10-agent correct remap --config e10.yaml --tool ETCH01 --note "PM is not a failure"
    """
    carry_out("remap", **request)


@command.command()
@note_options
@click.option("--tool", required=True, help="TOOL, or TOOL/MODULE.")
@click.option("--module", help="A module of the tool. [default: the tool with all its modules]")
@click.option("--to-tool", metavar="NAME", help="The new tool name. [default: the same tool]")
@click.option(
    "--to-module",
    metavar="NAME",
    help="The new module name. '' means the tool itself. [default: the same module]",
)
def rename(**request: Any) -> None:
    """Rename a tool or module, or merge it into another.

    \b
    Example:
      e10-agent correct rename --config e10.yaml --tool ETCH01 --to-tool ET01 --note "New name"
    """
    carry_out("rename", **request)


@command.command()
@click.argument("number", type=int)
@note_options
def undo(**request: Any) -> None:
    """Undo correction NUMBER.

    \b
    Example:
      e10-agent correct undo 4 --config e10.yaml --note "The failure was real"
    """
    carry_out("undo", **request)


@command.command("list")
@config_option(required=True)
@choice_options("List only the corrections of this TOOL, TOOL/MODULE or pattern.")
@_range_options
@format_option("table", "json")
def list_corrections(config_path: Path, choice: Choice, output_format: str, **time_range: str | None) -> None:
    """List the corrections, each with its number, author and note."""
    from e10agent.history.names import corrections_chosen
    from e10agent.history.recorded import asked_by_flags
    from e10agent.journal.corrections import by_number, names_of, read_corrections

    config = load_config(config_path)
    start, end, _ = asked_by_flags(config, time_range["period"], time_range["from"], time_range["to"])
    chosen = corrections_chosen(read_corrections(config.database), choice, config)
    found = by_number(one for one in chosen if one.meets(start, end))
    if output_format == "json":
        entries = [{**parts[0].as_json(), "tools": sorted({one.tool for one in parts})} for parts in found]
        click.echo(json.dumps(entries, indent=2))
        return
    for parts in found:
        one = parts[0]
        made = "" if one.made is None else format_time(one.made - one.made % SECOND, config.timezone)
        undone = f"(undone by {one.undone_by})" if one.undone_by else ""
        heading = (
            str(one.number),
            one.action,
            names_of(parts),
            made,
            one.author and f"by {one.author}",
            undone,
        )
        click.echo(printable("  ".join(filter(None, heading))))
        click.echo(f"    {printable(one.effect)}\n    Note: {printable(one.note)}")
    if not found:
        click.echo("No corrections were found.", err=True)


def carry_out(
    action: str, config_path: Path, author: str, choice: Choice | None = None, **request: object
) -> None:
    # These are imported here, so that `--help` does not load numpy and scipy.
    from e10agent.clock import now
    from e10agent.figures.comparison import compared
    from e10agent.history.edits.choosing import CHOOSING
    from e10agent.history.edits.corrections import correct, plan
    from e10agent.journal.reading import Tail
    from e10agent.journal.schema import reading
    from e10agent.outputs.reports.comparison import comparison_text

    if choice is not None and not any(choice):
        raise click.UsageError("Give --tool, --group or --label.")
    config = load_config(config_path)
    fields = {"action": action, **request, **dict(zip(CHOOSING, choice or (), strict=False))}
    if request["dry_run"]:
        with reading(config.database) as connection:
            planned = plan(fields, config, tail := Tail.at_end(connection), now())
            figures = comparison_text(compared(planned.histories(config, tail)), config.timezone)
        click.echo("This is a dry run. Nothing was changed. Without --dry-run, the result would be:")
        click.echo(f"{_shown(planned.message)}\n\n{figures}")
        return
    message, made, _ = correct(fields, config, author)
    click.echo(_shown(message))
    if made and not action.startswith("undo"):
        click.echo(
            f"This is correction {made.number}. To undo it, use `correct undo {made.number}`.", err=True
        )


def _shown(message: str) -> str:
    return "\n".join(map(printable, message.split("\n")))
