"""A GEM tool over HSMS, followed for ever."""

import asyncio

from e10agent.config.base import Address
from e10agent.config.model import Config
from e10agent.config.secs import SecsLink
from e10agent.sources.contract import Backoff, Link
from e10agent.sources.secs.gem.host import Host
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.session import Session
from e10agent.sources.secs.gem.setup import ReportSetup
from e10agent.sources.secs.gem.translator import Translator
from e10agent.sources.secs.gem.vocabulary import unusable
from e10agent.sources.secs.hsms.connection import Connection, LinkLost
from e10agent.sources.secs.hsms.endpoints import Listener, dial
from e10agent.times import SECOND

_LONGEST_WAIT_SECONDS = 15


class SecsSource:
    def __init__(self, tool: str, config: Config, link: Link) -> None:
        self._tool, self._link = tool, link
        self._settings = settings = config.tools[tool].secs or SecsLink()
        self._profile = profile = config.profile(settings.profile)
        self._zone = config.zone_of(tool, profile)
        self._memory = memory = Memory.load(link.cursor)
        if memory.position or settings.listen_only:
            # Not ours to delete: learned from a log, or left for another host to redefine.
            memory.reports, memory.plan, memory.position = {}, "", None
        self._translator = Translator(tool, config, profile, memory, link.name)
        self._setup = ReportSetup(
            self._translator.vocabulary, memory, settings.first_report_id, profile.id_type.rptid
        )
        t5 = settings.t5 / SECOND
        self._backoff = Backoff(t5, max(t5, _LONGEST_WAIT_SECONDS))

    async def run(self) -> None:
        if reason := unusable(self._profile):
            self._link.down(f"not connecting: {reason}")
            await asyncio.Event().wait()
        # Nothing shows what the tool did while the agent was stopped, unless its spool does later.
        self._link.down("connecting")
        while True:
            try:
                await (self._listen() if self._settings.mode == "passive" else self._call())
            except LinkLost as error:
                self._link.down(str(error))
            await self._backoff.wait()

    async def _call(self) -> None:
        connection = Connection(self._settings)
        session = self._session(connection)
        try:
            await dial(connection, self._settings)
            await session.run()
        finally:
            connection.close("the agent closed the link")
            if session.was_up:
                self._backoff.reset()

    async def _listen(self) -> None:
        sessions: asyncio.Queue[Session] = asyncio.Queue()
        listener = Listener(self._settings, lambda connection: sessions.put_nowait(self._session(connection)))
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
        self._translator.reconnected()
        host = Host(connection, self._profile, self._zone)
        return Session(
            self._tool, self._settings, host, self._link, self._memory, self._translator, self._setup
        )
