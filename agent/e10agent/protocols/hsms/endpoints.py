"""The former place of `Connection.dial`."""

from e10agent.protocols.hsms.connection import Connection


async def dial(connection: Connection, settings: object) -> None:
    await connection.dial()
