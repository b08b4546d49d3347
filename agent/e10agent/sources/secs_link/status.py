"""Asks a tool for its current state, its clock and the alarms that are set."""

import contextlib
import zlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import NamedTuple

from e10agent.errors import BadEvent
from e10agent.mapping.gem.alarms import Alarm, read_alarm
from e10agent.mapping.gem.clock.tool_clock import TOLERANCE
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.vocabulary import Reading, Values
from e10agent.protocols.secs.errors import Aborted, TimedOut, Unanswered
from e10agent.protocols.secs.items import Item, as_list, id_key
from e10agent.protocols.secs.transport import RawMessage
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_link.host import Host

# Of a longer list, only the alarms that a rule covers are asked for again.
_LONG_LIST = 200
# A question that the tool has never answered is put again only after so many rounds.
_ROUNDS_OF_REST = 20


class Status(NamedTuple):
    values: Values
    # Those that are set; None if the tool does not tell.
    alarms: list[Alarm] | None
    # The reading of a running clock, and when it arrived.
    own: int | None
    seen: int


@dataclass(slots=True)
class _Question:
    failure: str
    was_answered: bool = False
    rest: int = 0


class StatusReader:
    def __init__(
        self, host: Host, translator: Translator, notices: LiveNotices, read_now: Callable[[], int]
    ) -> None:
        self._host, self._translator, self._notices, self._now = host, translator, notices, read_now
        self._vocabulary = vocabulary = translator.vocabulary
        readings = [
            *vocabulary.snapshots,
            *vocabulary.polls,
            clock := Reading({}, {"time": vocabulary.clock_variable}, {}),
        ]
        self._clock = clock if vocabulary.clock_variable else None
        vids = [vid for reading in readings for vid in reading.variables]
        self._vids = list(dict.fromkeys(vids))
        self._alarms_set: str | None = None
        self._request = host.requests.variables([vocabulary.spelling(vid) for vid in self._vids])
        self._state = _Question("the tool does not tell its state")
        self._list = _Question("the tool does not list its alarms")
        # The alarms that are set by the last list, and the checksum of that list.
        self._listed: dict[str, Alarm] = {}
        self._checksum: int | None = None
        self._chosen: list[str] = []
        self._has_alarms_set = False
        # Between the tool's two replies: the alarms that are set.
        self._alarms: dict[str, Alarm] | None = None
        self.tells_clock = bool(self._clock)
        # Whether it has ever shown an alarm as set. Some tools never do.
        self.shows_set_alarms = False
        if vocabulary.alarms_set:
            self.read_alarms_from(vocabulary.alarms_set)

    def read_alarms_from(self, vid: str) -> None:
        """`vid` lists the alarms that are set."""
        self._alarms_set, self._vids = vid, list(dict.fromkeys([*self._vids, vid]))
        self._request = self._host.requests.variables([self._vocabulary.spelling(one) for one in self._vids])

    def note(self, alarm: Alarm) -> None:
        """An alarm's message that comes between the two replies is newer than the list."""
        if self._alarms is not None:
            self._alarms[alarm.alid] = alarm

    async def learn_alarms(self) -> list[str]:
        """Gives the alarms in the tool's list that stop it, by the profile."""
        self._chosen, self._checksum, self._list.rest = [], None, 0
        await self._put(self._list, lambda: self._host.list_alarms((), self._on_alarm_list))
        self._alarms = None
        return list(self._translator.holds.described)

    async def read(self, on_status: Callable[[Status], None]) -> bool:
        """`on_status` runs once, before any message that is newer than the status.

        Gives whether the tool answered anything. Raises `Aborted` if it is offline, and `TimedOut` if it
        no longer answers what it did, or refuses to tell its state as it did.
        """
        is_listed, holds = False, self._translator.holds
        if self._chosen and any(hold.alid not in holds.described for hold in holds.open):
            self._chosen = []
        try:
            if self._vocabulary.has_alarms and not self._has_alarms_set:
                is_listed = await self._put(
                    self._list, lambda: self._host.list_alarms(self._chosen, self._on_alarm_list)
                )
            if self._vids and await self._put(self._state, lambda: self._ask_values(on_status)):
                return True
            self.tells_clock = False
            on_status(self._status(None, self._now()))
            return is_listed
        finally:
            self._alarms = None

    async def read_clock(self, on_status: Callable[[Status], None]) -> None:
        if self.tells_clock:
            with contextlib.suppress(Unanswered):
                await self._ask_values(on_status)

    async def _ask_values(self, on_status: Callable[[Status], None]) -> None:
        asked = self._now()
        await self._host.ask(1, 3, self._request, lambda item: on_status(self._status(item, asked)))

    async def _put(self, question: _Question, ask: Callable[[], Awaitable[object]]) -> bool:
        if question.rest:
            question.rest -= 1
            return False
        try:
            await ask()
        except Unanswered as error:
            if isinstance(error, TimedOut) and question.was_answered:
                raise
            # An abort means offline only if S1F1 gets one too, and then that one is raised.
            if isinstance(error, Aborted):
                await self._host.check_online()
            failure = (
                f"{question.failure}: {'it aborts the request' if isinstance(error, Aborted) else error}"
            )
            self._notices.unverified(failure)
            # A refusal vouches for no more than silence does.
            if question is self._state and question.was_answered:
                raise TimedOut(failure) from None
            question.rest = 0 if question.was_answered else _ROUNDS_OF_REST
            if question is self._list:
                self._chosen = []
            return False
        question.was_answered = True
        return True

    def _on_alarm_list(self, raw: RawMessage) -> None:
        # A list can have thousands of rows, and is nearly always the one before.
        if (checksum := zlib.crc32(raw.body)) != self._checksum or raw.skipped:
            try:
                rows = as_list(self._host.read(raw))
            except BadEvent as error:
                self._notices.unverified(f"the tool's list of alarms can't be read: {error}")
                return
            alarms = []
            for row in rows:
                with contextlib.suppress(BadEvent):
                    alarms.append(read_alarm(row))
            if not self._chosen:
                self._describe(alarms)
            elif not alarms:
                self._chosen = []
                return
            self._listed, self._checksum = {alarm.alid: alarm for alarm in alarms if alarm.is_set}, checksum
            self.shows_set_alarms |= bool(self._listed)
        self._alarms = dict(self._listed)

    def _describe(self, alarms: list[Alarm]) -> None:
        vocabulary, holds = self._vocabulary, self._translator.holds
        rules = ((alarm, vocabulary.alarm_rule(alarm.alid, alarm.category)) for alarm in alarms)
        holds.described = {alarm.alid: alarm for alarm, rule in rules if rule and not rule.is_ignored}
        if len(alarms) > _LONG_LIST and self._checksum is None and not vocabulary.has_categories:
            self._chosen = [vocabulary.spelling(alid) for alid in holds.described]
        if alarms and not holds.described and vocabulary.has_unnamed_alarms:
            categories = ", ".join(map(str, sorted({alarm.category or 0 for alarm in alarms})))
            self._notices.incomplete(
                f"no rule covers any of the tool's {len(alarms):,} alarms, of category {categories}; "
                "name those that stop it under `alarms`"
            )

    def _status(self, item: Item, asked: int) -> Status:
        seen, own = self._now(), None
        found = as_list(item) if isinstance(item, list | None) or len(self._vids) > 1 else [item]
        values = dict(zip(self._vids, found, strict=True)) if len(found) == len(self._vids) else {}
        if self._clock:
            time = self._clock.record(values).get("time")
            self.tells_clock = time is not None
            # A slow answer does not show when the clock was read.
            if time is not None and seen - asked < TOLERANCE // 2:
                own = self._translator.read_clock(time, seen, seen)
        alarms = None if self._alarms is None else [alarm for alarm in self._alarms.values() if alarm.is_set]
        if (vid := self._alarms_set) and vid in values:
            known = self._alarms or {}
            alids = filter(None, map(id_key, as_list(values[vid])))
            named = [known.get(alid, Alarm(alid, True))._replace(is_set=True) for alid in alids]
            # A variable that the tool lacks is an empty list too.
            self._has_alarms_set |= bool(named)
            self.shows_set_alarms |= bool(named)
            alarms = named if self._has_alarms_set or alarms is None else alarms
        return Status(values, alarms, own, seen)
