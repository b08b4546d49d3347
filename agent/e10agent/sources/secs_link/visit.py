"""A short connection to a tool, for a command such as `probe` or `detach`."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from e10agent.config.profile import Profile
from e10agent.config.secs import SecsLink
from e10agent.protocols.secs.errors import LinkLost
from e10agent.protocols.secs.transport import Connection
from e10agent.protocols.transports import TRANSPORTS
from e10agent.sources.secs_link.host import Host

_CALL_SECONDS = 60


@contextlib.asynccontextmanager
async def visit(settings: SecsLink, profile: Profile) -> AsyncIterator[Host]:
    """Connect and establish communication. Raises `LinkLost` or `Unanswered`."""
    hosts: asyncio.Queue[Host] = asyncio.Queue()

    def attend(connection: Connection) -> None:
        hosts.put_nowait(host := Host(connection, profile))
        # Event reports are aborted and not acknowledged, because nothing here would store them.
        connection.on_message = host.answer

    transport = TRANSPORTS[settings.transport]
    listener, connection = transport.listener(settings, attend), transport.connection(settings)
    try:
        if settings.mode == "passive":
            await listener.open()
        else:
            attend(connection)
            await connection.dial()
        try:
            host = await asyncio.wait_for(hosts.get(), _CALL_SECONDS)
        except TimeoutError:
            raise LinkLost(f"the tool did not call within {_CALL_SECONDS} s") from None
        await host.establish()
        yield host
    finally:
        connection.close("the command is done")
        listener.close()
        await asyncio.sleep(0)
