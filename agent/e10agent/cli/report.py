"""`e10-agent report`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from e10agent.caveats import Caveats
from e10agent.cli.choosing import choice_options
from e10agent.cli.file_input import few_collections, file_options, read_input
from e10agent.clock import now
from e10agent.config.choice import Choice
from e10agent.config.model import load_config
from e10agent.options import UNITS, config_option, format_option, note_unused_config, period_options


@click.command()
@file_options
@config_option(required=False)
@choice_options(
    "A tool, TOOL/MODULE, or a pattern such as 'ETCH*'. If FILE has no tool column, this names its tool."
)
@period_options(
    "Start the period at this time. [default: the first event]",
    "End the period just before this time. [default: just after the last event]",
)
@click.option(
    "--by",
    type=click.Choice(UNITS, case_sensitive=False),
    help="Also give the figures for each shift, day, week or month.",
)
@format_option("table", "json", "csv", "html", "failures-csv")
@few_collections()
def command(
    config_path: Path | None,
    choice: Choice,
    period_name: str | None,
    start: str | None,
    end: str | None,
    by: str | None,
    output_format: str,
    **options: Any,
) -> None:
    """Report the E10 figures of the events in each FILE. With no FILE, report on the database.

    \b
    Examples:
      e10-agent report stops.csv
      e10-agent report --config e10.yaml --tool ETCH01 --period last-month
    """
    # Imported here, so that `--help` does not load numpy and scipy.
    from e10agent.e10.coverage import FilePeriod, coverage_events
    from e10agent.e10.fleet import in_runs
    from e10agent.figures.entity_periods import Rows
    from e10agent.history.history import History
    from e10agent.history.names import entities_chosen
    from e10agent.history.recorded import asked_by_flags, period_within
    from e10agent.history.selection import selected_history
    from e10agent.journal.corrections import listed, read_corrections
    from e10agent.journal.exported_corrections import CorrectionCollector
    from e10agent.outputs.reports import render
    from e10agent.outputs.reports.content import MOST_FAILURES, gather

    given = [name for name, value in options.items() if value and name != "timezone"]
    if given and not options["files"]:
        raise click.UsageError(f"--{given[0].replace('_', '-')} is for files, and no FILE was given.")
    note_unused_config(config_path)
    config = load_config(config_path)
    zone = None if options["files"] and "timezone" in config.model_fields_set else options["timezone"]
    # In a report on the database, shifts keep the config's time zone even if --timezone names another.
    if zone and (options["files"] or not config.shifts):
        config = config.model_copy(update={"timezone": zone})
    asked = asked_by_flags(config, period_name, start, end, zone)
    caveats, edges = Caveats(), (asked.start, asked.end)

    def note(text: str) -> None:
        caveats.add(text)
        click.echo(text, err=True)

    with ExitStack() as stack:
        if options["files"]:
            collector, options = (
                CorrectionCollector(),
                options | {"keep_others": True, "keep_uncounted": True},
            )
            periods: list[FilePeriod] = []
            # A single --tool also names the tool of a file that has none, unless it is a pattern.
            # Brackets are common in names, so only `*` and `?` make it a pattern here.
            tool = choice.tools[0] if len(choice.tools) == 1 and not {*"*?"} & {*choice.tools[0]} else None
            events = read_input(config, tool, periods, caveats=caveats, asked=asked.edges(now()), **options)
            history = History(config, in_runs(collector.counted(events)), edges)
            history.fleet.extend(coverage_events(periods).values())
            corrections = listed(collector.corrections(config.timezone))
        else:
            history = stack.enter_context(selected_history(config, edges, choice))
            corrections = read_corrections(config.database)
        keys = entities_chosen(history, choice)
        rows = Rows.of_period(history, keys, period_within(history, asked, note))
        charts, most = output_format == "html", MOST_FAILURES[output_format]
        report = gather(
            rows, by, charts=charts, notes=caveats.notes, corrections=corrections, most_failures=most
        )
    text = render(report, output_format)
    # The formats for files are always UTF-8. The table uses the terminal's encoding.
    encoding = sys.stdout.encoding if output_format == "table" else "utf-8"
    click.echo(text.encode(encoding, "backslashreplace"), nl=False)
