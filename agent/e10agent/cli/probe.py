"""`e10-agent probe`."""

import click

from e10agent.config.base import Address, parse_address
from e10agent.config.secs import SecsLink
from e10agent.errors import UserError
from e10agent.options import duration


def device_id(value: str | int) -> int:
    text = str(value).lower()
    number = int(text, 16 if text.startswith("0x") else 10)
    if not 0 <= number <= 0xFFFF:
        raise ValueError(f"{value} is not from 0 to 65535")
    return number


@click.command()
@click.argument("address", metavar="HOST:PORT", type=parse_address)
@click.option("--device-id", "device", type=device_id, default=0, show_default=True, help="The session ID.")
@click.option(
    "--timeout", type=duration, default="10s", show_default=True, help="How long to wait for a reply."
)
def command(address: Address, device: int, timeout: int) -> None:
    """List a GEM tool's variables, events and alarms, and print a config with a draft profile.

    It changes nothing on the tool. Use a port that is free: for these few seconds the probe is the host.
    """
    import asyncio

    from e10agent.sources.secs.gem.draft import draft_config
    from e10agent.sources.secs.gem.survey import survey_tool
    from e10agent.sources.secs.hsms.errors import LinkLost, Unanswered

    given = {"host": address.host, "port": address.port, "device_id": device, "t3": timeout, "t6": timeout}
    settings = SecsLink().model_copy(update=given)
    try:
        survey = asyncio.run(survey_tool(settings))
    except (LinkLost, Unanswered) as error:
        raise UserError(f"{address}: {error}") from None
    click.echo(draft_config(survey, settings), nl=False)
