"""Getting a selected HSMS connection, by calling the tool or by waiting for its call."""

import asyncio
from collections.abc import Callable

from e10agent.config.base import Address
from e10agent.config.secs import SecsLink
from e10agent.protocols.hsms.connection import Connection
from e10agent.protocols.secs.errors import LinkLost
from e10agent.system.process import error_text
from e10agent.times import SECOND

_MAX_CALLERS = 8
_SETTLING_SECONDS = 0.1


def _cause(error: OSError | ValueError) -> str:
    number = getattr(error, "errno", None) or 0
    return error_text(number) if number > 0 else str(error) or "no answer within T6"


async def dial(connection: Connection, settings: SecsLink) -> None:
    """Active mode: connect and select."""
    try:
        async with asyncio.timeout(settings.t6 / SECOND):
            await asyncio.get_running_loop().create_connection(
                lambda: connection, settings.host, settings.port
            )
    except (OSError, ValueError) as error:
        hint = "; the tool is off, or another host holds it" * isinstance(error, ConnectionRefusedError)
        address = Address(settings.host, settings.port)
        raise LinkLost(f"can't connect to {address}: {_cause(error)}{hint}") from None
    # Some stacks accept a connection a moment before they can take its Select.
    await asyncio.sleep(min(settings.t5 / SECOND / 10, _SETTLING_SECONDS))
    await connection.select()


class Listener:
    """Passive mode. One caller at a time is selected; the others are refused, and dropped after T7."""

    def __init__(self, settings: SecsLink, on_selected: Callable[[Connection], None]) -> None:
        self._settings = settings
        self._on_selected = on_selected
        self._callers: list[Connection] = []
        self._server: asyncio.Server | None = None

    async def open(self) -> None:
        host, port = self._settings.host, self._settings.port
        try:
            self._server = await asyncio.get_running_loop().create_server(self._answer, host, port)
        except (OSError, ValueError) as error:
            raise LinkLost(f"can't listen on {Address(host, port)}: {_cause(error)}") from None

    def close(self) -> None:
        if self._server:
            self._server.close()
        for caller in self._callers:
            caller.close("the agent is stopping")

    def _answer(self) -> Connection:
        connection = Connection(self._settings)
        connection.on_open = lambda: self._admit(connection)
        connection.on_select = lambda: self._grant(connection)
        return connection

    def _admit(self, connection: Connection) -> None:
        def drop_unless_selected() -> None:
            if not connection.is_selected:
                connection.close("no Select within T7")

        self._callers = [caller for caller in self._callers if not caller.ended.done()] + [connection]
        if len(self._callers) > _MAX_CALLERS:
            next(caller for caller in self._callers if not caller.is_selected).close("too many callers")
        t7 = asyncio.get_running_loop().call_later(self._settings.t7 / SECOND, drop_unless_selected)
        connection.ended.add_done_callback(lambda _: t7.cancel())

    def _grant(self, connection: Connection) -> bool:
        if any(caller.is_selected for caller in self._callers):
            return False
        self._on_selected(connection)
        return True
