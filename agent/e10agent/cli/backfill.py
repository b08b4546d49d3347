"""`e10-agent backfill`."""

import re
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from e10agent import clock
from e10agent.cli.file_input import progress_bar
from e10agent.config.model import load_config
from e10agent.errors import UserError
from e10agent.options import config_option, period_options, positive_duration
from e10agent.text import text_of
from e10agent.times import DAY, SECOND, format_time

_MOST_STEPS = 250_000
_OWN_LABELS = ("tool", "module", "window", "state", "group", "source", "flow")


def _label(text: str) -> tuple[str, str]:
    name, _, value = text_of(text, "--label").partition("=")
    if not (value and re.fullmatch(r"(?!__)[a-zA-Z_]\w*", name, re.ASCII)):
        raise ValueError("give NAME=VALUE, such as job=e10-agent")
    if name in _OWN_LABELS:
        raise ValueError(f"the metrics already have a label `{name}`; choose another name")
    return name, value


@click.command()
@config_option(required=True)
@period_options("The time of the first sample.", "Write no sample after this time. [default: now]")
@click.option(
    "--step",
    type=positive_duration,
    default="5m",
    show_default=True,
    metavar="LENGTH",
    help="The time between samples, in whole seconds and at most 1d.",
)
@click.option(
    "--label",
    "labels",
    type=_label,
    multiple=True,
    metavar="NAME=VALUE",
    help="A label that Prometheus adds when it scrapes, such as job=e10-agent. Can be repeated.",
)
@click.option("--all", "everything", is_flag=True, help="Also write the series that no dashboard graph uses.")
@click.option(
    "--no-roll-ups",
    is_flag=True,
    help="Leave out the totals of groups and of the fleet. Use this if the agent is one of several shards.",
)
def command(
    config_path: Path,
    period_name: str | None,
    start: str | None,
    end: str | None,
    step: int,
    labels: tuple[tuple[str, str], ...],
    everything: bool,
    no_roll_ups: bool,
) -> None:
    """Write the metrics of a past period, so that dashboards can show it.

    \b
    Example:
      e10-agent backfill --config e10.yaml --period last-month > metrics.txt

    Save the standard output in a file, and give that to `promtool tsdb create-blocks-from openmetrics`.
    """
    # Imported here, so that `--help` does not load numpy and scipy.
    from e10agent.history.confirmed import end_at_last_contact
    from e10agent.history.history import History
    from e10agent.history.recorded import asked_by_flags
    from e10agent.journal.reading import read_events
    from e10agent.outputs.backfill import backfill

    if start is None and period_name is None:
        raise click.UsageError("Give --from, or --period.")
    if step % SECOND or step > DAY:
        raise UserError("--step must be whole seconds, and at most 1d")
    config, now = load_config(config_path), clock.now()
    first, last, _ = asked_by_flags(config, period_name, start, end)
    if last is not None and last > now:
        click.echo("The period's end is in the future, so the samples stop at the present.", err=True)
    times = range(-(-(first or 0) // SECOND) * SECOND, min(now if last is None else last, now) + 1, step)
    if not times:
        raise UserError(f"--from, {format_time(times.start)}, is after --to or in the future")
    history = end_at_last_contact(History(config, read_events(config.database)))
    extent = history.extent()
    if extent is None or extent.start > times[-1]:
        raise UserError(f"there are no events up to {format_time(times[-1])}")
    times = times[bisect_left(times, extent.start) :]
    if len(times) > _MOST_STEPS:
        raise UserError(
            f"that is {len(times):,} steps, and the limit is {_MOST_STEPS:,}; "
            "use a longer --step for older history, or backfill the period in parts"
        )
    with _progress() as progress:
        options = {"everything": everything, "roll_ups": not no_roll_ups}
        try:
            sys.stdout.buffer.writelines(backfill(history, times, dict(labels), **options, progress=progress))
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise UserError(f"can't write the samples, or keep them in TMPDIR: {error.strerror}") from None
    click.echo(f"Wrote {len(times):,} steps, {format_time(times[0])} to {format_time(times[-1])}.", err=True)


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """Show a progress bar on a terminal. Otherwise print a line at every 10%."""
    printed = set()

    def print_line(doing: str, share: float) -> None:
        if (line := f"{doing}: {int(share * 10) * 10}%") not in printed:
            printed.add(line)
            click.echo(line, err=True)

    with progress_bar() as bar:
        yield bar if sys.stderr.isatty() else print_line
