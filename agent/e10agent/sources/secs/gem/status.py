"""Asks a tool for its current state and for the alarms that are set."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

from e10agent.errors import BadEvent
from e10agent.sources.secs.gem.host import Host
from e10agent.sources.secs.gem.translator import Alarm, read_alarm
from e10agent.sources.secs.gem.vocabulary import Values, Vocabulary
from e10agent.sources.secs.hsms.connection import Aborted, Unanswered
from e10agent.sources.secs.items import Item, as_list, id_key


class Status(NamedTuple):
    values: Values
    # Those that are set; None if the tool does not tell.
    alarms: list[Alarm] | None


class StatusReader:
    def __init__(self, host: Host, vocabulary: Vocabulary) -> None:
        self._host, self._vocabulary = host, vocabulary
        vids = [vid for reading in vocabulary.snapshots for vid in reading.variables]
        self._vids = list(dict.fromkeys(filter(None, [*vids, vocabulary.alarms_set])))
        # Between the tool's two replies: all its alarms.
        self._alarms: dict[str, Alarm] | None = None

    def note(self, alarm: Alarm) -> None:
        """An S5F1 that comes between the two replies is newer than the list."""
        if self._alarms is not None:
            self._alarms[alarm.alid] = alarm

    async def read(self, on_status: Callable[[Status], None]) -> list[str]:
        """Gives what went wrong. `on_status` runs once, before any message that is newer than the status."""
        host, problems = self._host, []
        try:
            if self._vocabulary.has_alarms:
                try:
                    await host.list_alarms(self._on_alarm_list)
                except Unanswered as error:
                    problems.append(f"the tool does not list its alarms: {await self._if_online(error)}")
            if self._vids:
                body = host.requests.variables([self._vocabulary.spelling(vid) for vid in self._vids])
                try:
                    await host.ask(1, 3, body, lambda item: on_status(self._status(item)))
                    return problems
                except Unanswered as error:
                    problems.append(f"the tool does not tell its state: {await self._if_online(error)}")
            on_status(self._status(None))
            return problems
        finally:
            self._alarms = None

    async def _if_online(self, error: Unanswered) -> str:
        """An abort means offline only if S1F1 gets one too, and then that one is raised."""
        if not isinstance(error, Aborted):
            return str(error)
        await self._host.check_online()
        return "it aborts the request"

    def _on_alarm_list(self, item: Item) -> None:
        self._alarms = {}
        for row in as_list(item):
            with contextlib.suppress(BadEvent):
                self.note(read_alarm(row))

    def _status(self, item: Item) -> Status:
        found = as_list(item) if isinstance(item, list | None) or len(self._vids) > 1 else [item]
        values = dict(zip(self._vids, found, strict=True)) if len(found) == len(self._vids) else {}
        if (vid := self._vocabulary.alarms_set) and vid in values:
            described = self._alarms or {}
            alids = filter(None, map(id_key, as_list(values[vid])))
            return Status(values, [described.get(alid, Alarm(alid, True)) for alid in alids])
        if self._alarms is None:
            return Status(values, None)
        return Status(values, [alarm for alarm in self._alarms.values() if alarm.is_set])
