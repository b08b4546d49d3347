"""HSMS in passive mode, where the tool calls the agent."""

import asyncio
from collections.abc import Callable

from e10agent.protocols.hsms.connection import Connection
from e10agent.protocols.hsms.settings import Settings, address_and_cause
from e10agent.protocols.secs.errors import LinkLost
from e10agent.times import SECOND

_MAX_CALLERS = 8


class Listener:
    """Only one caller at a time is selected. The others are refused, and are disconnected after T7."""

    def __init__(self, settings: Settings, on_selected: Callable[[Connection], None]) -> None:
        self._settings = settings
        self._on_selected = on_selected
        self._callers: list[Connection] = []
        self._server: asyncio.Server | None = None

    async def open(self) -> None:
        host, port = self._settings.host, self._settings.port
        try:
            self._server = await asyncio.get_running_loop().create_server(self._answer, host, port)
        except (OSError, ValueError) as error:
            raise LinkLost(f"can't listen on {address_and_cause(self._settings, error)}") from None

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
