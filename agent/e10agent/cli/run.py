"""`e10-agent run`."""

import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from e10agent.config.base import Address, parse_address
from e10agent.config.model import Config, load_config
from e10agent.config.service import LogFormat, LogLevel
from e10agent.options import FILE, Function, config_option
from e10agent.system import loop
from e10agent.system.process import HANG_UP, TERMINATE


def _override(name: str, key: str, **options: Any) -> Callable[[Function], Function]:
    variable = "E10_" + name.upper().replace("-", "_")
    return click.option(
        f"--{name}", envvar=variable, show_envvar=True, help=f"Overrides the config's `{key}`.", **options
    )


@click.command()
@config_option(required=True)
@_override("listen", "listen", type=parse_address, metavar="HOST:PORT")
@_override("database", "database", type=FILE)
@_override("log-level", "log.level", type=click.Choice(get_args(LogLevel), case_sensitive=False))
@_override("log-format", "log.format", type=click.Choice(get_args(LogFormat), case_sensitive=False))
def command(
    config_path: Path,
    listen: Address | None,
    database: Path | None,
    log_level: str | None,
    log_format: str | None,
) -> None:
    """Run the daemon, which follows the tools and serves the status page, /metrics and the API.

    \b
    Examples:
      e10-agent run --config e10.yaml
      e10-agent run --config e10.yaml --log-level debug

    To stop it, use `e10-agent stop`, Ctrl-C or SIGTERM. To reload the config, use `e10-agent reload` or
    SIGHUP.

    A flag overrides its environment variable, and both override the config.
    """
    # These handlers cover the second that it takes to import the daemon. A reload is not needed yet, because
    # the config is read after the import.
    if HANG_UP:
        signal.signal(HANG_UP, signal.SIG_IGN)
    signal.signal(TERMINATE, lambda *_: sys.exit())
    from e10agent.daemon.service import serve

    def load() -> Config:
        config = load_config(config_path)
        log = config.log.model_copy(update=_given(level=log_level, format=log_format))
        return config.model_copy(update=_given(listen=listen, database=database, log=log))

    loop.run(serve(load))


def _given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}
