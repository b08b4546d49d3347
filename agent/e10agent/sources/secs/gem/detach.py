"""Takes the agent's own reports, and with them their links, off a tool."""

import asyncio
from datetime import UTC

from e10agent.config.profile import Profile
from e10agent.config.secs import SecsLink
from e10agent.sources.secs.gem.host import Host
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.setup import ReportSetup
from e10agent.sources.secs.gem.vocabulary import Vocabulary
from e10agent.sources.secs.hsms.connection import Connection
from e10agent.sources.secs.hsms.endpoints import Listener, dial
from e10agent.sources.secs.hsms.errors import LinkLost
from e10agent.sources.secs.items import code_of

_CALL_SECONDS = 60


def own_reports(settings: SecsLink, profile: Profile, cursor: str | None) -> list[str]:
    """Those that the database records, or without a record those that this config would define."""
    memory = Memory.load(cursor)
    if memory.position:
        memory = Memory()
    if memory.plan or settings.listen_only:
        return list(memory.reports)
    return ReportSetup(
        Vocabulary(profile), memory, settings.first_report_id, profile.id_type.rptid
    ).planned_ids


async def delete_reports(settings: SecsLink, profile: Profile, rptids: list[str]) -> dict[str, int | None]:
    """Gives the tool's DRACK for each. Raises `LinkLost` or `Unanswered`."""
    hosts: asyncio.Queue[Host] = asyncio.Queue()

    def attend(connection: Connection) -> None:
        hosts.put_nowait(host := Host(connection, profile, UTC))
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
        return {rptid: code_of(await host.ask(2, 33, host.requests.define(rptid, []))) for rptid in rptids}
    finally:
        connection.close("the reports are deleted")
        listener.close()
        await asyncio.sleep(0)
