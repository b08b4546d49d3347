"""`e10-agent plan test-length`."""

import click

from e10agent.options import format_option, positive_duration
from e10agent.plans.answer import FORMATS, render


def confidence_level(value: str | float) -> float:
    text = str(value).strip()
    try:
        level = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        level = 0
    if not 0.5 <= level < 1:
        raise ValueError(f"{text!r} is not a confidence from 0.5 to below 1; write 0.8 or 80%")
    return level


@click.command()
@click.option(
    "--mtbf",
    type=positive_duration,
    required=True,
    metavar="DURATION",
    help="The MTBF to demonstrate, such as 400h.",
)
@click.option(
    "--confidence",
    type=confidence_level,
    default=0.9,
    show_default=True,
    metavar="LEVEL",
    help="The confidence level, such as 0.8 or 80%.",
)
@click.option(
    "--failures",
    type=click.IntRange(0, 1_000_000),
    metavar="COUNT",
    help="How many failures the test allows (default: 4). With --tested, how many failures the test had.",
)
@click.option(
    "--tested",
    type=positive_duration,
    metavar="DURATION",
    help="Judge a finished test that had this much productive time.",
)
@click.option(
    "--failure-censored", is_flag=True, help="The finished test was planned to stop at its last failure."
)
@format_option(*FORMATS)
def command(
    mtbf: int,
    confidence: float,
    failures: int | None,
    tested: int | None,
    failure_censored: bool,
    output_format: str,
) -> None:
    """Find how long to test to demonstrate an MTBF, or whether a finished test passed (E10 7.6.5)."""
    # Imported here, so that `--help` does not load scipy.
    from e10agent.plans.test_length.answer import length_answer, verdict_answer

    if tested is None:
        if failure_censored:
            raise click.UsageError("--failure-censored is about a finished test; give --tested too")
        answer = length_answer(mtbf, confidence, 4 if failures is None else failures)
    elif failures is None:
        raise click.UsageError("--tested needs --failures: how many the test had")
    elif failure_censored and not failures:
        raise click.UsageError("a test that stopped at a failure had at least one; check --failures")
    else:
        answer = verdict_answer(mtbf, confidence, failures, tested, failure_censored)
    click.echo(render(answer, output_format))
