"""Keeps a connection to a GEM tool open, and runs a `Session` on each connection."""

import asyncio

from e10agent.clock import now
from e10agent.config.base import Address
from e10agent.config.model import Config
from e10agent.config.secs import SecsLink
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.vocabulary import unusable
from e10agent.protocols.secs.errors import Ending, LinkLost, Taken
from e10agent.protocols.secs.transport import Connection
from e10agent.protocols.transports import TRANSPORTS
from e10agent.sources.contract import Backoff, Link
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_link.host import Host
from e10agent.sources.secs_link.session import Session
from e10agent.times import MINUTE, SECOND

_LONGEST_WAIT_SECONDS = 15
# How long a tool may still hold the agent's session, depending on how that ended. A refusal within this time
# need not mean that the tool has another host.
_SESSION_HELD_FOR = {Ending.SEPARATED: SECOND, Ending.HUNG_UP: 15 * SECOND, Ending.BROKEN: 3 * MINUTE}


class SecsSource:
    def __init__(self, tool: str, config: Config, link: Link) -> None:
        self._tool, self._link = tool, link
        self._settings = settings = config.tools[tool].secs or SecsLink()
        self._transport = TRANSPORTS[settings.transport]
        self._profile = profile = config.profile(settings.profile)
        self._has_stale_after = bool(config.settings_of(tool).stale_after)
        self._memory = memory = Memory.of_a_link(link.cursor)
        self._notices = LiveNotices(tool, link)
        self._translator = Translator(tool, config, profile, memory, self._notices, link.name)
        self._translator.tolerate_flaws()
        for rptid in self._translator.vocabulary.host_reports if settings.listen_only else ():
            memory.reports.pop(rptid, None)
        t5 = settings.t5 / SECOND
        self._backoff = Backoff(t5, max(t5, _LONGEST_WAIT_SECONDS))

    async def run(self) -> None:
        if reason := unusable(self._profile):
            self._link.down(f"not connecting: {reason}")
            await asyncio.Event().wait()
        # The time in which the agent was stopped is unknown, unless the tool's spool fills it later.
        self._link.down("connecting")
        memory = self._memory
        if memory.selected:
            last_alive = max(memory.selected, self._link.last_contact or 0)
            memory.selected, memory.held_until = 0, last_alive + _SESSION_HELD_FOR[Ending.BROKEN]
        while True:
            try:
                await (self._listen() if self._settings.mode == "passive" else self._call())
            except Taken as error:
                if self._settings.retry_when_taken:
                    self._link.down(str(error))
                elif now() < memory.held_until:
                    self._link.down(f"{error}, unless that is the agent's own last session; trying again")
                else:
                    self._link.down(
                        f"{error}. The agent will not call again until a reload, so that it does not take "
                        "the port from that host; see `retry_when_taken`"
                    )
                    return
            except LinkLost as error:
                self._link.down(str(error))
            await self._backoff.wait()

    async def _call(self) -> None:
        connection = self._transport.connection(self._settings)
        session, memory = self._session(connection), self._memory
        try:
            await connection.dial()
            memory.selected = now()
            self._link.submit([], memory.dump())
            await session.run()
        except LinkLost as error:
            if memory.selected:
                # Go down before the cursor is stored, because storing it would count as contact.
                self._link.down(str(error))
            raise
        finally:
            # A tool that has stopped answering may not read a Separate either.
            ending = connection.ending if connection.ended.done() else None
            connection.close("the agent closed the link")
            if memory.selected:
                is_stopping = bool((task := asyncio.current_task()) and task.cancelling())
                ending = ending or (Ending.SEPARATED if is_stopping else Ending.BROKEN)
                memory.selected, memory.held_until = 0, now() + _SESSION_HELD_FOR[ending]
                self._link.submit([], memory.dump())
            if session.was_up:
                self._backoff.reset()

    async def _listen(self) -> None:
        sessions: asyncio.Queue[Session] = asyncio.Queue()
        listener = self._transport.listener(
            self._settings, lambda connection: sessions.put_nowait(self._session(connection))
        )
        try:
            await listener.open()
            self._link.down(
                f"waiting for the tool's call on {Address(self._settings.host, self._settings.port)}"
            )
            while True:
                session = await sessions.get()
                try:
                    await session.run()
                except LinkLost as error:
                    session.connection.close(str(error))
                    self._link.down(str(error))
        finally:
            listener.close()

    def _session(self, connection: Connection) -> Session:
        self._translator.reconnected(now())
        self._translator.gaps.doubt_states()
        host = Host(connection, self._profile)
        return Session(
            self._tool,
            self._settings,
            host,
            self._link,
            self._memory,
            self._translator,
            self._notices,
            has_stale_after=self._has_stale_after,
        )
