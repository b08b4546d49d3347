"""`e10-agent probe`."""

import contextlib
import secrets
from pathlib import Path
from urllib.parse import urlsplit

import click

from e10agent.config.base import parse_address
from e10agent.config.model import load_config
from e10agent.config.mqtt import Broker
from e10agent.config.secs import SecsLink
from e10agent.errors import UserError
from e10agent.options import config_option, duration, positive_duration
from e10agent.system import loop
from e10agent.times import SECOND


def device_id(value: str | int) -> int:
    text = str(value).lower()
    number = int(text, 16 if text.startswith("0x") else 10)
    if not 0 <= number <= 0xFFFF:
        raise ValueError(f"{value} is not from 0 to 65535")
    return number


@click.command()
@click.argument("address", metavar="HOST:PORT|mqtt://HOST:PORT")
@click.option("--device-id", "device", type=device_id, default=0, show_default=True, help="The session ID.")
@click.option(
    "--timeout", type=duration, default="10s", show_default=True, help="How long to wait for a reply."
)
@click.option(
    "--duration",
    "listening",
    type=positive_duration,
    default="30s",
    show_default=True,
    help="How long to listen to a broker.",
)
@click.option("--topic", "filters", multiple=True, metavar="FILTER", help="Listen to these, instead of #.")
@config_option(required=False)
def command(
    address: str,
    device: int,
    timeout: int,
    listening: int,
    filters: tuple[str, ...],
    config_path: Path | None,
) -> None:
    """List what a GEM tool offers, or what goes through a broker, and print a config with a draft profile.

    It changes nothing on the tool. Use a port that is free: for these few seconds the probe is the host.

    A broker is mqtt://HOST:PORT or mqtts://HOST:PORT. If --config has it, its TLS settings and password are
    used. The probe has a session of its own, and publishes nothing.
    """
    if "://" in address:
        draft = _probe_broker(_broker_at(address, config_path), filters or ("#",), listening, timeout)
    else:
        draft = _probe_tool(address, device, timeout)
    click.echo(draft.encode(), nl=False)


def _probe_tool(text: str, device: int, timeout: int) -> str:
    from e10agent.protocols.hsms.errors import LinkLost, Unanswered
    from e10agent.sources.secs_link.draft import draft_config
    from e10agent.sources.secs_link.survey import survey_tool

    try:
        address = parse_address(text)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="HOST:PORT") from None
    given = {"host": address.host, "port": address.port, "device_id": device, "t3": timeout, "t6": timeout}
    settings = SecsLink().model_copy(update=given)
    try:
        return draft_config(loop.run(survey_tool(settings)), settings)
    except (LinkLost, Unanswered) as error:
        raise UserError(f"{address}: {error}") from None


def _broker_at(address: str, config_path: Path | None) -> Broker:
    """A password goes only to the broker that it is configured for, and mqtts:// is never plain."""
    try:
        url = urlsplit(address)
        if url.scheme not in ("mqtt", "mqtts") or url.path.strip("/") or "@" in url.netloc or url.port == 0:
            raise ValueError
        plain = {"host": url.hostname or "", "tls": url.scheme == "mqtts"}
        given = Broker.model_validate(plain | ({"port": url.port} if url.port else {}))
    except ValueError:
        raise UserError(
            "write a broker as mqtt://HOST:PORT or mqtts://HOST:PORT; "
            "give topics with --topic, and a password in --config"
        ) from None
    for broker in load_config(config_path).mqtt:
        is_there = broker.host.lower() == given.host and url.port in (None, broker.port)
        if (is_there or broker.name == url.netloc) and (broker.tls or not given.tls):
            return broker
    if config_path:
        click.echo(f"{config_path} has no such broker, so none of its settings are used.", err=True)
    return given


def _probe_broker(broker: Broker, filters: tuple[str, ...], listening: int, timeout: int) -> str:
    from e10agent.mapping.drafts.draft import draft_yaml
    from e10agent.sources.mqtt.draft import draft_broker
    from e10agent.sources.mqtt.survey import BrokerSurvey, listen

    # Under the agent's id, a clean session would wipe the agent's queue.
    own = broker.model_copy(update={"client_id": f"e10-probe-{secrets.token_hex(6)}"})
    survey = BrokerSurvey(broker.max_payload_bytes)
    click.echo(f"Listening for {listening / SECOND:g} s; Ctrl-C ends that early.", err=True)
    with contextlib.suppress(KeyboardInterrupt):
        loop.run(listen(own, filters, listening, timeout, survey))
    return draft_yaml(draft_broker(survey, broker))
