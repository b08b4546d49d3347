"""Takes the agent's own reports, and with them their links, off a tool."""

import asyncio
from collections.abc import Callable

from e10agent.config.profile import Profile
from e10agent.config.secs import SecsLink
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.protocols.hsms.connection import Connection
from e10agent.protocols.hsms.endpoints import Listener, dial
from e10agent.protocols.secs.errors import LinkLost
from e10agent.sources.secs_link.host import Host
from e10agent.sources.secs_link.own_reports import OwnReports

_CALL_SECONDS = 60


async def delete_reports(
    settings: SecsLink, profile: Profile, record: dict[str, list[str]], save: Callable[[], object]
) -> dict[str, int | None]:
    """Gives the tool's DRACK for each report that was still the agent's. Raises `LinkLost` or `Unanswered`.

    Each report leaves `record` as it is dealt with, and `save` is called.
    """
    hosts: asyncio.Queue[Host] = asyncio.Queue()

    def attend(connection: Connection) -> None:
        hosts.put_nowait(host := Host(connection, profile))
        # Event reports are aborted, not acknowledged: nobody here would keep them.
        connection.on_message = host.answer

    listener, connection = Listener(settings, attend), Connection(settings)
    try:
        if settings.mode == "passive":
            await listener.open()
        else:
            attend(connection)
            await dial(connection, settings)
        try:
            host = await asyncio.wait_for(hosts.get(), _CALL_SECONDS)
        except TimeoutError:
            raise LinkLost(f"the tool did not call within {_CALL_SECONDS} s") from None
        await host.establish()
        reports = OwnReports(host, record, Vocabulary(profile), save)
        await reports.forget_replaced()
        return {rptid: await reports.delete(rptid) for rptid in list(record)}
    finally:
        connection.close("the reports are deleted")
        listener.close()
        await asyncio.sleep(0)
