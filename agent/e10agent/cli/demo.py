"""`e10-agent demo`."""

import asyncio
import signal
import tempfile
from collections.abc import Coroutine
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
import yaml

from e10agent.clock import now
from e10agent.config.base import Address, parse_address
from e10agent.config.model import Config
from e10agent.config.reader import read_yaml
from e10agent.daemon.service import serve
from e10agent.demo import fab, live
from e10agent.demo.past import history_until
from e10agent.errors import UserError
from e10agent.journal.importing import import_events
from e10agent.system import loop
from e10agent.system.process import TERMINATE

_HEADING = "# The demo's simulated fab."


@click.command()
@click.option(
    "--listen", type=parse_address, default="127.0.0.1:19010", show_default=True, metavar="HOST:PORT"
)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the demo's config and database in this folder. [default: a temporary one]",
)
@click.option("--history-only", is_flag=True, help="Write the config and the database, and exit.")
@click.option("--resume", is_flag=True, help="Continue an earlier demo in --data-dir.")
def command(listen: Address, data_dir: Path | None, history_only: bool, resume: bool) -> None:
    """Run the daemon on a simulated fab, until you press Ctrl-C.

    \b
    Examples:
      e10-agent demo
      e10-agent demo --history-only --data-dir demo
    """
    if data_dir is None and (history_only or resume):
        raise click.UsageError(f"{'--history-only' if history_only else '--resume'} needs --data-dir")
    if data_dir and history_only:
        path = _write_files(data_dir, fab.config_of(str(listen), {}, None), resume)
        click.echo(f"Wrote a simulated history. Try: e10-agent report --config {path}")
        return
    # Until the daemon installs its own signal handlers, SIGTERM must clean up as Ctrl-C does.
    signal.signal(TERMINATE, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        folder = data_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="e10-demo-")))
        spare_port, *ports = live.free_ports(1 + len(fab.SECS_TOOLS))
        broker_port = spare_port if find_spec("amqtt") else None
        secs_ports = dict(zip(fab.SECS_TOOLS, ports, strict=True))
        tools = {
            tool: stack.enter_context(live.child("equipment", port)) for tool, port in secs_ports.items()
        }
        if broker_port:
            stack.enter_context(live.child("broker", broker_port))
        path = _write_files(folder, fab.config_of(str(listen), secs_ports, broker_port), resume)
        players = [live.play_equipment(tool, pipe) for tool, pipe in tools.items()]
        players += [live.play_mqtt(broker_port), live.play_lamps(broker_port)] if broker_port else []
        loop.run(_run(path, players, broker_port))


def _write_files(folder: Path, config: dict[str, Any], resume: bool) -> Path:
    path, database = folder / "e10.yaml", folder / "e10.db"
    try:
        if not (resume and path.exists() and path.read_bytes().startswith(_HEADING.encode())):
            for existing in filter(Path.exists, (path, database)):
                raise UserError(
                    f"{existing} exists, and the demo overwrites nothing; choose another --data-dir"
                )
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{_HEADING}\n" + yaml.safe_dump(config, sort_keys=False), "utf-8")
    except OSError as error:
        raise UserError(f"{folder}: {error.strerror}") from None
    if not database.exists():
        import_events(database, history_until(now()))
    return path


async def _run(path: Path, players: list[Coroutine[Any, Any, None]], broker_port: int | None) -> None:
    def announce(address: Address) -> None:
        mqtt = f"the others over MQTT (port {broker_port})"
        no_mqtt = "the others send nothing (the `demo` extra adds an MQTT broker for them)"
        click.echo(
            f"\ne10-agent demo: ALL DATA IS SIMULATED, with {fab.HISTORY_DAYS} days of history.\n\n"
            f"  Status page  http://{address}/\n"
            f"  Metrics      http://{address}/metrics\n"
            f"  Report       e10-agent report --config {path}\n\n"
            f"{fab.DEGRADING_TOOL} is degrading and has an alarm; ETCH02 is improving; CT01 is a cluster.\n"
            f"{fab.BURSTY_TOOL}'s faults come in bursts, which raise no alarm; "
            f"{fab.SLOWLY_REPAIRED_TOOL}'s repairs have slowed;\n"
            f"the new {fab.WORSE_THAN_PEERS_TOOL} fails more often than its peers.\n"
            f"{fab.LAMP_TOOL} has only a stack light, from which its states are derived.\n"
            f"{' and '.join(fab.SECS_TOOLS)} report live over SECS/GEM; {mqtt if broker_port else no_mqtt}.\n"
            "Ctrl-C stops it.\n"
        )

    tasks = [asyncio.create_task(player) for player in players]
    try:
        # Don't use `load_config`, because E10_DATABASE must never point the demo at a real database.
        await serve(lambda: read_yaml(path, Config), announce)
    finally:
        for task in tasks:
            task.cancel()
