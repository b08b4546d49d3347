"""`e10-agent plan`."""

import click

from e10agent.cli.lazy import LazyGroup

COMMANDS = {
    "test-length": (
        "plans.test_length.command",
        "How long to test to demonstrate an MTBF, or whether a test passed.",
    ),
    "growth": ("plans.growth.command", "Fit and forecast reliability growth."),
    "pm-interval": ("plans.pm_interval.command", "The PM interval with the best availability or cost."),
    "pm-cycles": ("plans.pm_cycles.command", "The PM cycles with the shortest cycle time."),
    "yield": ("plans.yields.command", "Line yield from Cpk, control limits and defect yield."),
}


@click.group(cls=LazyGroup, modules=COMMANDS)
def command() -> None:
    """From figures to decisions."""
