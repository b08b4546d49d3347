"""The web server, with its routes: the metrics, the health probes, the pages and the API."""

import errno
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from typing import cast

from aiohttp import web
from prometheus_client import CollectorRegistry

from e10agent.config.base import Address
from e10agent.config.service import Web
from e10agent.daemon.access import HEALTHY, READY, Access, Gate
from e10agent.daemon.agent import Agent
from e10agent.daemon.openapi import describe
from e10agent.daemon.runbooks import runbooks
from e10agent.daemon.scrapes import Scrapes
from e10agent.daemon.write_routes import add_write_routes
from e10agent.errors import UserError
from e10agent.outputs.web import add_routes
from e10agent.outputs.web.api_answers import OpenApi
from e10agent.outputs.web.requests import Json
from e10agent.system.process import error_text


def application(agent: Agent, registry: CollectorRegistry, gate: Gate) -> web.Application:
    async def openapi(request: web.Request) -> Json[OpenApi]:
        """This description."""
        return Json(describe(request.app))

    async def healthy(request: web.Request) -> web.Response:
        """Whether the server answers."""
        return web.Response(text="healthy\n")

    async def ready(request: web.Request) -> web.Response:
        """Whether the journal is loaded and writable, and the system's clock is plausible."""
        problem = agent.problem
        return (
            web.Response(text=f"not ready: {problem}\n", status=503)
            if problem
            else web.Response(text="ready\n")
        )

    app = web.Application(middlewares=[gate.guard])
    scrapes = Scrapes(agent, registry)
    app.add_routes([web.get("/metrics", scrapes.handle), web.get(HEALTHY, healthy), web.get(READY, ready)])
    add_routes(app, agent)
    add_write_routes(app, agent)
    app.router.add_get("/runbooks", runbooks)
    app.router.add_get("/api/v1/openapi.json", openapi)
    return app


def description() -> OpenApi:
    """Return the OpenAPI description. It needs no agent, because no route is called."""
    return describe(application(cast(Agent, None), CollectorRegistry(), Gate(Access(Web()))))


@contextmanager
def bound(listen: Address) -> Iterator[list[socket.socket]]:
    """Open a listening socket for each of the host's addresses. All get one port, even if `listen` has 0."""
    with ExitStack() as stack:
        sockets: list[socket.socket] = []
        try:
            found = socket.getaddrinfo(*listen, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
            wanted = dict.fromkeys((family, address) for family, *_, address in found)
            for place, (family, (host, port, *scope)) in enumerate(wanted, 1):
                port = sockets[0].getsockname()[1] if sockets else port
                try:
                    sockets.append(
                        stack.enter_context(socket.create_server((host, port, *scope), family=family))
                    )
                except OSError as error:
                    # `localhost` may stand for an IPv6 address too, on a machine without IPv6.
                    absent = error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT)
                    if not absent or (place == len(wanted) and not sockets):
                        raise
        except OSError as error:
            why = error_text(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise UserError(f"can't listen on {listen}: {why}; change `listen` or give --listen") from None
        except UnicodeError:
            raise UserError(f"can't listen on {listen}: that is not a valid host name") from None
        yield sockets


@asynccontextmanager
async def serving(
    app: web.Application, sockets: list[socket.socket], tls: ssl.SSLContext | None
) -> AsyncIterator[None]:
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        for listening in sockets:
            await web.SockSite(runner, listening, ssl_context=tls).start()
        yield
    finally:
        await runner.cleanup()
