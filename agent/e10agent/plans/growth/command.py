"""`e10-agent plan growth`."""

from typing import Any

import click

from e10agent.e10.events import entity_name
from e10agent.errors import UserError
from e10agent.options import positive_duration
from e10agent.plans.answer import render
from e10agent.plans.basis import Source, plan_options
from e10agent.plans.growth.input import GrowthPlan


@click.command()
@plan_options
@click.option(
    "--target", type=positive_duration, metavar="DURATION", help="Forecast when this MTBF is reached."
)
@click.option(
    "--at",
    type=positive_duration,
    multiple=True,
    metavar="DURATION",
    help="Forecast the MTBF after this much operating time. Can be repeated.",
)
def command(output_format: str, target: int | None, at: tuple[int, ...], **options: Any) -> None:
    """Fit and forecast Duane growth and the early-life failure rate.

    FILE gives a table of cumulative MTBF or of failures per hour. With --tool or --group, the data come from
    the recorded history instead. FILE is then optional, and can add a target or a next generation.
    """
    from e10agent.plans.growth.answer import answer_from_tables
    from e10agent.plans.growth.from_history import answer_from_history
    from e10agent.plans.growth.history import growth_history

    source = Source(**options)
    plan = source.read(GrowthPlan)
    plan = plan.model_copy(
        update={"target_mtbf": target or plan.target_mtbf, "forecast_at": at or plan.forecast_at}
    )
    if source.is_history and plan.has_tables:
        raise UserError(f"{source.file}: give either a table in this file or --tool/--group, not both")
    if source.is_history:
        past = source.recorded()
        timelines, config = past.timelines(), past.history.config
        with source.naming_errors():
            recorded = growth_history(list(timelines.values()), past.period)
            names = [entity_name(*key) for key in timelines]
            answer = answer_from_history(plan, recorded, names, config.confidence, config.trend_confidence)
        answer = past.with_name_and_period(past.with_alarms(answer))
    else:
        with source.naming_errors():
            answer = answer_from_tables(plan)
    click.echo(render(answer, output_format))
