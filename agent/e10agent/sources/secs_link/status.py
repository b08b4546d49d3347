"""Asks a tool for its state, its clock and its alarms. `mapping.gem.verification` judges the answers."""

import contextlib
import zlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from e10agent.errors import BadEvent
from e10agent.mapping.gem.answers import Answer, Question
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.verification.alarm_list import alarms_in_list
from e10agent.mapping.gem.verification.asked import AskedAnswers
from e10agent.protocols.secs.errors import Aborted, TimedOut, Unanswered
from e10agent.protocols.secs.items import Item
from e10agent.protocols.secs.transport import RawMessage
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_link.host import Host

# If the tool has more alarms than this, later requests name only those that a rule covers.
_LONG_LIST = 200
# A request that the tool has never answered is left out for this many rounds.
_ROUNDS_SKIPPED = 20


@dataclass(slots=True)
class _Request:
    failure: str
    was_answered: bool = False
    rounds_to_skip: int = 0


class StatusReader:
    def __init__(
        self,
        host: Host,
        translator: Translator,
        answers: AskedAnswers,
        notices: LiveNotices,
        read_now: Callable[[], int],
    ) -> None:
        self._host, self._notices, self._now = host, notices, read_now
        self._vocabulary, self._holds = translator.vocabulary, translator.holds
        self._verifier, self._alarm_list = answers.verifier, answers.alarm_list
        self._state = _Request("the tool does not tell its state")
        self._list = _Request("the tool does not list its alarms")
        # The checksum of the last list of alarms, and the alarms to ask for. An empty list asks for all.
        self._checksum: int | None = None
        self._chosen: list[str] = []
        self.tells_clock = bool(self._vocabulary.clock_variable)

    async def learn_alarms(self) -> list[str]:
        """Return the alarms in the tool's list that stop the tool, according to the profile."""
        self._chosen, self._checksum, self._list.rounds_to_skip = [], None, 0
        await self._try(self._list, lambda: self._host.list_alarms((), self._on_alarm_list))
        self._alarm_list.end_round()
        return list(self._holds.described)

    async def read(self, on_answer: Callable[[Answer], None]) -> bool:
        """Ask for everything, and return whether the tool answered anything.

        `on_answer` runs once, before any message that is newer than the answer. Raises `Aborted` if the tool
        is offline. Raises `TimedOut` if it stops answering a request, or starts refusing to tell its state.
        """
        is_listed = False
        if self._chosen and any(hold.alid not in self._holds.described for hold in self._holds.open):
            self._chosen = []
        try:
            if self._vocabulary.has_alarms and not self._alarm_list.variable_works:
                is_listed = await self._try(
                    self._list, lambda: self._host.list_alarms(self._chosen, self._on_alarm_list)
                )
            if self._vids() and await self._try(self._state, lambda: self._ask_values(on_answer)):
                return True
            self.tells_clock, seen = False, self._now()
            self._alarm_list.take_answer(no_answer := Answer({}, seen, seen))
            on_answer(no_answer)
            return is_listed
        finally:
            self._alarm_list.end_round()

    async def read_clock(self, on_answer: Callable[[Answer], None]) -> None:
        if self.tells_clock:
            with contextlib.suppress(Unanswered):
                await self._ask_values(on_answer)

    def _vids(self) -> list[str]:
        vocabulary = self._vocabulary
        vids = [vid for reading in (*vocabulary.snapshots, *vocabulary.polls) for vid in reading.variables]
        vids += [*vocabulary.clock_variable, *filter(None, [self._alarm_list.variable])]
        return list(dict.fromkeys(vids))

    async def _ask_values(self, on_answer: Callable[[Answer], None]) -> None:
        vids = self._vids()
        question = Question(self._now(), len(vids), {vid: index for index, vid in enumerate(vids)})

        def on_reply(item: Item) -> None:
            seen = self._now()
            answer = self._verifier.read(question, [] if item is None else item, seen, seen)
            self.tells_clock = answer.has_clock
            self._alarm_list.take_answer(answer)
            on_answer(answer)

        body = self._host.requests.variables([self._vocabulary.spelling(vid) for vid in vids])
        await self._host.ask(1, 3, body, on_reply)

    async def _try(self, request: _Request, ask: Callable[[], Awaitable[object]]) -> bool:
        """Return whether the request was sent and answered."""
        if request.rounds_to_skip:
            request.rounds_to_skip -= 1
            return False
        try:
            await ask()
        except Unanswered as error:
            if isinstance(error, TimedOut) and request.was_answered:
                raise
            # An abort means that the tool is offline only if S1F1 is aborted too.
            if isinstance(error, Aborted):
                await self._host.check_online()
            failure = f"{request.failure}: {'it aborts the request' if isinstance(error, Aborted) else error}"
            self._notices.unverified(failure)
            # A refusal confirms as little as no answer does.
            if request is self._state and request.was_answered:
                raise TimedOut(failure) from None
            request.rounds_to_skip = 0 if request.was_answered else _ROUNDS_SKIPPED
            if request is self._list:
                self._chosen = []
            return False
        request.was_answered = True
        return True

    def _on_alarm_list(self, raw: RawMessage) -> None:
        # A list can have thousands of rows, and nearly always equals the last one.
        if (checksum := zlib.crc32(raw.body)) == self._checksum and not raw.skipped:
            self._alarm_list.begin_round(None)
            return
        try:
            alarms = alarms_in_list(self._host.decode(raw).item)
        except BadEvent as error:
            self._notices.unverified(f"the tool's list of alarms can't be read: {error}")
            return
        if not self._chosen:
            if problem := self._alarm_list.describe(alarms):
                self._notices.incomplete(problem)
            if len(alarms) > _LONG_LIST and self._checksum is None and not self._vocabulary.has_categories:
                self._chosen = [self._vocabulary.spelling(alid) for alid in self._holds.described]
        elif not alarms:
            self._chosen = []
            return
        self._checksum = checksum
        self._alarm_list.begin_round(alarms)
