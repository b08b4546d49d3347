"""Notices when a source or a tool has gone silent, and keeps each source's last contact on disk."""

import asyncio
from collections.abc import Mapping

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon.admission import Admission
from e10agent.daemon.link import SourceLink
from e10agent.daemon.silence import Silence
from e10agent.journal.presence import note_daemon

_TICK_SECONDS = 0.5
_TICKS_PER_SAVE = 10


class ContactWatch:
    def __init__(self, config: Config, admission: Admission, links: Mapping[str, SourceLink]) -> None:
        self._admission = admission
        self._links = links
        self._database = config.database
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._silence = Silence(config)

    async def run(self) -> None:
        while True:
            for _ in range(_TICKS_PER_SAVE):
                await asyncio.sleep(_TICK_SECONDS)
                self._check()
            for link in self._links.values():
                link.save()

    def _check(self) -> None:
        for link in self._links.values():
            link.check()
        note_daemon(self._database, is_at_work=True)
        if self._silence.is_watched:
            up_since = {name: since for name, link in self._links.items() if (since := link.listening_since)}
            if contact_events := self._silence.contact_events(self._admission.reporters, up_since, now()):
                self._admission.writer.write(contact_events)
