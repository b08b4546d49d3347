"""`e10-agent plan`."""

import click

from e10agent.cli.lazy import LazyGroup

COMMANDS = {
    "test-length": (
        "plans.test_length.command",
        "Find the test length that demonstrates an MTBF, or judge a test.",
    ),
    "growth": ("plans.growth.command", "Fit and forecast reliability growth."),
    "pm-interval": ("plans.pm_interval.command", "Find the PM interval with the best availability or cost."),
    "pm-cycles": ("plans.pm_cycles.command", "Find the PM cycles with the shortest cycle time."),
    "yield": ("plans.yields.command", "Compute line yield from Cpk, control limits and die yield."),
}


@click.group(cls=LazyGroup, modules=COMMANDS)
def command() -> None:
    """Plan tests, reliability growth, preventive maintenance (PM) and yield.

    \b
    Examples:
      e10-agent plan test-length --mtbf 400h --confidence 0.8 --failures 4
      e10-agent plan pm-interval --config e10.yaml --tool ETCH01
    """
