"""`e10-agent plan pm-interval`."""

from typing import Any

import click

from e10agent.plans.answer import render
from e10agent.plans.basis import Source, plan_options
from e10agent.plans.pm_interval.input import PmIntervalFile, PmIntervalOverrides


@click.command()
@plan_options
@click.option(
    "--pm-type",
    multiple=True,
    metavar="REASON",
    help="The reason of the PM that makes the tool as good as new. Can be repeated.",
)
def command(output_format: str, pm_type: tuple[str, ...], **options: Any) -> None:
    """Find the PM interval with the best availability, and the one with the lowest cost.

    FILE gives the failure distribution and the durations of a PM and a repair. With --tool or --group, they
    are estimated from the recorded history instead. FILE is then optional, and can add costs or replace an
    estimate.
    """
    from e10agent.plans.pm_interval.answer import answer_from_file
    from e10agent.plans.pm_interval.from_history import answer_from_history
    from e10agent.plans.pm_interval.history import interval_history

    source = Source(**options)
    if source.is_history:
        given, past = source.read(PmIntervalOverrides), source.recorded()
        given = given.model_copy(update={"pm_type": pm_type or given.pm_type})
        with source.naming_errors():
            history = interval_history(past.timelines(), past.period, past.scheduled_reasons)
            answer = past.with_entity_notes(past.with_alarms(answer_from_history(history, given)))
    elif pm_type:
        raise click.UsageError("--pm-type selects from history; give --tool or --group too")
    else:
        answer = answer_from_file(source.read(PmIntervalFile))
    click.echo(render(answer, output_format))
