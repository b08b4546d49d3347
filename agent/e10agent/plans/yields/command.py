"""`e10-agent plan yield`."""

from typing import Any

import click

from e10agent.e10.events import entity_name
from e10agent.plans.answer import Answer, render
from e10agent.plans.basis import Source, plan_options
from e10agent.plans.yields.answer import answer_from_file, answer_from_history
from e10agent.plans.yields.input import YieldFile, YieldOverrides


@click.command()
@plan_options
def command(output_format: str, **options: Any) -> None:
    """Compute line yield from Cpk, the limits of count charts, and baseline and systematic die yield.

    FILE gives each step's Cpk, the figures of a wafer map, or both. With --tool or --group, the Cpk comes
    from the recorded history: each tool is a line, and each measurement with `spec_limits` is a step. FILE
    is then optional, and can add `count_limits` and `defects`.
    """
    source = Source(**options)
    answer = _from_history(source) if source.is_history else answer_from_file(source.read(YieldFile))
    click.echo(render(answer, output_format))


def _from_history(source: Source) -> Answer:
    from e10agent.figures.capability import measured

    given, past = source.read(YieldOverrides), source.recorded()
    lines = {entity_name(*key): measured(past.history, key, past.period) for key in past.keys}
    with source.naming_errors():
        return past.with_name_and_period(answer_from_history(lines, given))
