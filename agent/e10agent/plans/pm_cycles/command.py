"""`e10-agent plan pm-cycles`."""

import sys
from typing import TYPE_CHECKING, Any

import click

from e10agent.plans.answer import Answer, render
from e10agent.plans.basis import Source, plan_options
from e10agent.plans.pm_cycles.input import PmCyclesFile, PmCyclesOverrides
from e10agent.plans.pm_cycles.model import Model, Workstation, best_cycles

if TYPE_CHECKING:
    from e10agent.plans.pm_cycles.answer import Plans, Simulations

DEFAULT_JOBS = 100_000


@click.command()
@plan_options
@click.option(
    "--simulate",
    is_flag=True,
    help="Check today's cycles and the best cycles by simulation, under each model.",
)
@click.option(
    "--jobs",
    type=click.IntRange(100, 10**8),
    metavar="COUNT",
    help=f"The number of jobs in each simulation.  [default: {DEFAULT_JOBS}]",
)
@click.option("--seed", type=int, help="The random seed of the simulations.  [default: 0]")
def command(simulate: bool, jobs: int | None, seed: int | None, output_format: str, **options: Any) -> None:
    """Find the PM cycles that give jobs the shortest cycle time, under four queueing models.

    FILE describes the jobs and the PM types. With --tool or --group, they are estimated from the recorded
    history instead. FILE is then optional, and can limit the cycles or replace an estimate.
    """
    from e10agent.plans.estimates import Estimates
    from e10agent.plans.pm_cycles.answer import cycles_answer
    from e10agent.plans.pm_cycles.history import cycles_history
    from e10agent.plans.pm_cycles.workstation import workstation_from_file, workstation_from_history

    if not simulate and (jobs, seed) != (None, None):
        raise click.UsageError("--jobs and --seed need --simulate")

    def plan(station: Workstation) -> Answer:
        plans = {model: best_cycles(station, model) for model in Model}
        simulations = _simulations(station, plans, jobs or DEFAULT_JOBS, seed or 0) if simulate else {}
        return cycles_answer(station, plans, simulations)

    source = Source(**options)
    if source.is_history:
        given, past, estimates = source.read(PmCyclesOverrides), source.recorded(), Estimates()
        with source.naming_errors():
            history = cycles_history(past.timelines(), past.period, past.scheduled_reasons)
            answer = past.with_entity_notes(
                estimates.added_to(plan(workstation_from_history(history, given, estimates)))
            )
    else:
        file = source.read(PmCyclesFile)
        with source.naming_errors():
            answer = plan(workstation_from_file(file))
    click.echo(render(answer, output_format))


def _simulations(station: Workstation, plans: "Plans", jobs: int, seed: int) -> "Simulations":
    from e10agent.plans.pm_cycles.simulation import simulate

    today = {"current": station.current_cycles} if station.load(station.current_cycles) < 1 else {}
    simulations = {}
    for model, best in plans.items():
        if sys.stderr.isatty():
            click.echo(f"Simulating {model}...", err=True)
        simulations[model] = {
            name: simulate(station, model, cycles, jobs=jobs, seed=seed)
            for name, cycles in (today | {"best": best}).items()
        }
    return simulations
