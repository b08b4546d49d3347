"""`e10-agent plan pm-interval`."""

from typing import Any

import click

from e10agent.plans.answer import render
from e10agent.plans.basis import Source, plan_options
from e10agent.plans.pm_interval.input import PmIntervalFile, PmIntervalOverrides


@click.command()
@plan_options
@click.option(
    "--pm-type", multiple=True, metavar="REASON", help="The PM that renews the tool. May be repeated."
)
def command(output_format: str, pm_type: tuple[str, ...], **options: Any) -> None:
    """The PM interval with the best availability, and the one with the least cost.

    FILE gives the failure distribution and the durations. With --tool or --group they come from recorded
    history, and FILE, if any, adds costs or replaces an estimate.
    """
    from e10agent.plans.pm_interval.answer import answer_from_file
    from e10agent.plans.pm_interval.from_history import answer_from_history
    from e10agent.plans.pm_interval.history import interval_history

    source = Source(**options)
    if source.is_history:
        given, past = source.read(PmIntervalOverrides), source.recorded()
        given = given.model_copy(update={"pm_type": pm_type or given.pm_type})
        with source.blamed():
            history = interval_history(past.timelines(), past.period, past.scheduled_reasons)
            answer = past.named_with_timelines(past.with_alarms(answer_from_history(history, given)))
    elif pm_type:
        raise click.UsageError("--pm-type selects from history; give --tool or --group too")
    else:
        answer = answer_from_file(source.read(PmIntervalFile))
    click.echo(render(answer, output_format))
