"""The daemon's main function. It runs the agent and its web server until it is told to stop."""

import ipaddress
from collections.abc import Callable

import structlog

from e10agent import __version__
from e10agent.config.base import Address
from e10agent.config.model import Config
from e10agent.config.warnings import warnings_of
from e10agent.daemon.access import Access, Gate
from e10agent.daemon.agent import open_agent
from e10agent.daemon.health import own_metrics
from e10agent.daemon.logs import configure_logs
from e10agent.daemon.orders import Orders
from e10agent.daemon.reload import Reloader
from e10agent.daemon.server import application, bound, serving

log = structlog.get_logger()


async def serve(load: Callable[[], Config], on_listening: Callable[[Address], None] | None = None) -> None:
    """Run until told to stop. A reload calls `load` again."""
    orders = Orders()
    config = load()
    configure_logs(config.log)
    for warning in warnings_of(config):
        log.warning(warning)
    gate = Gate(Access(config.web))
    # Bind the port first, so that a start that fails on the port creates no database.
    with bound(config.listen) as sockets:
        if all(ipaddress.ip_address(one.getsockname()[0]).is_loopback for one in sockets):
            gate.loopback_name = config.listen.host
        async with open_agent(config) as agent:
            reloader = Reloader(load, agent, gate)
            app = application(agent, own_metrics(agent, reloader), gate)
            async with (
                orders.handling(config.database, reloader),
                serving(app, sockets, gate.listening_context),
            ):
                address = Address(config.listen.host, sockets[0].getsockname()[1])
                log.info("listening", address=str(address), tls=bool(config.web.tls), version=__version__)
                if gate.access.is_open and not gate.loopback_name:
                    log.warning(
                        "anyone who can reach this address can read the figures; see `web.read_token`"
                    )
                if on_listening:
                    on_listening(address)
                await agent.run(orders.stop)
    log.info("stopped")
