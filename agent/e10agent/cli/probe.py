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
from e10agent.mapping.drafts.draft import Draft
from e10agent.options import config_option, duration, positive_duration
from e10agent.system import loop
from e10agent.times import SECOND


def device_id(value: str | int) -> int:
    text = str(value).lower()
    number = int(text, 16 if text.startswith("0x") else 10)
    if not 0 <= number <= 0xFFFF:
        raise ValueError(f"{value} is not a number from 0 to 65535")
    return number


@click.command()
@click.argument("address", metavar="HOST:PORT|mqtt://HOST:PORT")
@click.option(
    "--device-id",
    "device",
    type=device_id,
    default=0,
    show_default=True,
    help="The tool's device ID (the HSMS session ID).",
)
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
@click.option(
    "--topic",
    "filters",
    multiple=True,
    metavar="FILTER",
    help="Listen only to these topics, instead of all (#). You can repeat this option.",
)
@config_option(required=False)
def command(
    address: str,
    device: int,
    timeout: int,
    listening: int,
    filters: tuple[str, ...],
    config_path: Path | None,
) -> None:
    """Show what a GEM tool or an MQTT broker offers, and print a config with a draft profile.

    \b
    Examples:
      e10-agent probe 10.0.3.17:5001 > draft.yaml
      e10-agent probe mqtt://broker.fab:1883 --topic "plant/#" --duration 10m > draft.yaml

    For a tool, give HOST:PORT. The probe changes nothing on the tool, but it acts as the tool's host for a
    few seconds. So use a port that no other host is using.

    For a broker, give mqtt://HOST:PORT or mqtts://HOST:PORT. If this broker is in the config, the probe uses
    its TLS settings and password. The probe has its own session, and publishes nothing.
    """
    # Imported here, so that `--help` does not load the YAML printer.
    from e10agent.mapping.drafts.printer import draft_yaml

    if "://" in address:
        draft = _probe_broker(_broker_at(address, config_path), filters or ("#",), listening, timeout)
    else:
        draft = _probe_tool(address, device, timeout)
    click.echo(draft_yaml(draft).encode(), nl=False)


def _probe_tool(text: str, device: int, timeout: int) -> Draft:
    from e10agent.protocols.secs.errors import LinkLost, Unanswered
    from e10agent.sources.secs_link.draft import draft_tool
    from e10agent.sources.secs_link.survey import survey_tool

    try:
        address = parse_address(text)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="HOST:PORT") from None
    given = {"host": address.host, "port": address.port, "device_id": device, "t3": timeout, "t6": timeout}
    settings = SecsLink().model_copy(update=given)
    try:
        return draft_tool(loop.run(survey_tool(settings)), settings)
    except (LinkLost, Unanswered) as error:
        raise UserError(f"{address}: {error}") from None


def _broker_at(address: str, config_path: Path | None) -> Broker:
    """Return the config's broker at this address, or else a broker with default settings.

    A password is sent only to the broker that it is configured for, and mqtts:// always uses TLS.
    """
    try:
        url = urlsplit(address)
        if url.scheme not in ("mqtt", "mqtts") or url.path.strip("/") or "@" in url.netloc or url.port == 0:
            raise ValueError
        plain = {"host": url.hostname or "", "tls": url.scheme == "mqtts"}
        given = Broker.model_validate(plain | ({"port": url.port} if url.port else {}))
    except ValueError:
        raise UserError(
            "write the broker's address as mqtt://HOST:PORT or mqtts://HOST:PORT. "
            "Give topics with --topic, and put a user name and password in a file for --config"
        ) from None
    for broker in load_config(config_path).mqtt:
        is_there = broker.host.lower() == given.host and url.port in (None, broker.port)
        if (is_there or broker.name == url.netloc) and (broker.tls or not given.tls):
            return broker
    if config_path:
        click.echo(f"{config_path} does not list this broker, so the probe uses default settings.", err=True)
    return given


def _probe_broker(broker: Broker, filters: tuple[str, ...], listening: int, timeout: int) -> Draft:
    from e10agent.sources.mqtt.draft import draft_broker
    from e10agent.sources.mqtt.survey import BrokerSurvey, listen

    # A clean session with the agent's client ID would delete the messages that are queued for the agent.
    own = broker.model_copy(update={"client_id": f"e10-probe-{secrets.token_hex(6)}"})
    survey = BrokerSurvey(broker.max_payload_bytes)
    click.echo(f"Listening for {listening / SECOND:g} s. Press Ctrl-C to stop early.", err=True)
    with contextlib.suppress(KeyboardInterrupt):
        loop.run(listen(own, filters, listening, timeout, survey))
    return draft_broker(survey, broker)
