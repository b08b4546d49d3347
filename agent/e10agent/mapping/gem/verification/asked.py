"""Checks the answers that a tool gives to the agent's own link.

An answer that differs only raises a suspicion. The link then waits for `event_delay` and asks again. If no
message about that variable has come in between, a message was missed.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from e10agent.e10.events import Event, Kind, entity_name
from e10agent.mapping.gem.alarms import Alarm, Hold
from e10agent.mapping.gem.answers import Answer
from e10agent.mapping.gem.expected_values import UNMAPPED, Variable
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.verification.alarm_list import AlarmList
from e10agent.mapping.gem.verification.verifier import MISSED, NO_VALUE, Finding, Verifier
from e10agent.mapping.gem.vocabulary import Reading, module_of
from e10agent.mapping.notices import Notices

_UNCONFIRMED = "unconfirmed events"
_ALARMS: Variable = ()
_ADVICE = (
    "Another host may have disabled an event, the tool may be spooling (see `drain_spool`), "
    "or the profile may lack an event"
)


class Contact(Protocol):
    """The part of a source's link to the journal that records which time is known."""

    @property
    def last_contact(self) -> int | None: ...

    def lose(self, tool: str, module: str | None, why: str, *, since: int) -> object: ...

    def regain(self, tool: str, module: str | None, why: str) -> object: ...

    def last_state(self, tool: str, module: str) -> Any: ...


class LinkNotices(Notices, Protocol):
    def once(self, title: str, problem: str) -> None: ...

    def incomplete(self, problem: str) -> None: ...

    def unverified(self, problem: str) -> None: ...


@dataclass(slots=True)
class _Check:
    """The record of one state variable, or of all the alarms."""

    # When the answer last agreed, on the tool's timeline.
    agreed: int = 0
    # While the answer differs: how many messages about the variable had come when that was found.
    suspected_at: int | None = None
    has_value: bool = True

    def note(self, agrees: bool, messages: int, present: int) -> None:
        self.suspected_at = None if agrees else messages
        if agrees:
            self.agreed = present


class AskedAnswers:
    """The checks of one connection."""

    def __init__(
        self,
        translator: Translator,
        memory: Memory,
        contact: Contact,
        submit: Callable[[list[Event]], object],
        notices: LinkNotices,
    ) -> None:
        self._translator, self._tool, self._memory = translator, translator.tool, memory
        self._contact, self._submit, self._notices = contact, submit, notices
        self.verifier, self.alarm_list = Verifier(translator, notices, _ADVICE), AlarmList(translator)
        self._readings: list[Reading] = []
        self._checks: dict[Variable, _Check] = {}
        # Whether the tool's answer has left out an alarm that the tool itself reported as set.
        self._has_omitted_alarm = False
        last = contact.last_contact or 0
        self._outage_start = last and translator.present(last, last)
        # The entities whose state the last answer gave.
        self.answered_for: set[str] = set()
        # The caller resets this, and sets the tool up again.
        self.has_corrected = False

    @property
    def is_suspicious(self) -> bool:
        """Whether an answer has differed, so that the tool must be asked again."""
        return any(check.suspected_at is not None for check in self._checks.values())

    def start(self, answer: Answer, working: Collection[str], *, is_first: bool, had_messages: bool) -> None:
        """Take the answer after a set-up as the current state. `working` are the events that were set up."""
        translator, vocabulary = self._translator, self._translator.vocabulary
        reported = {vocabulary.events[ceid].essential_variable for ceid in working}
        self._readings = [r for r in vocabulary.snapshots if r.essential_variable in reported]
        self.answered_for = self._modules_in(answer)
        alarms, holds = self.alarm_list.set_alarms, set(translator.holds.open)
        alarms = None if self._hides_alarms else alarms
        events, problems = self._translator.snapshot(self._readings, alarms, answer, with_baseline=is_first)
        # A spool, or the time before a new set-up, is known unless this answer shows a missed message.
        has_known_time = had_messages or self._checks
        if has_known_time and (holds != translator.holds.open or any(map(self._is_a_change, events))):
            since = min((check.agreed for check in self._checks.values()), default=self._outage_start)
            self._contact.lose(self._tool, None, MISSED, since=since)
            self._memory.outdated |= set(self._memory.modules) - self.answered_for
        self._submit(events + self._translator.samples(answer))
        for reading in vocabulary.snapshots:
            if reading not in self._readings:
                problems.append(f"no event that reports variable {reading.essential_variable} works")
        for problem in problems:
            self._notices.incomplete(f"the current state is not known: {problem}")
        present = translator.present(answer.seen, answer.ceiling)
        self._checks = {_ALARMS: _Check(present)} | {
            r.fields["state"]: _Check(present, has_value="state" in r.record(answer.values))
            for r in self._readings
        }

    def check(self, answer: Answer, *, is_repeated: bool, is_busy: bool) -> None:
        """Check a routine answer. `is_repeated` says that the tool was asked again because of a suspicion.

        `is_busy` says that the tool waits for an acknowledgement, so its next event may be waiting too.
        """
        translator, may_correct = self._translator, is_repeated and not is_busy
        if corrections := translator.after_corrections([]):
            self._submit(corrections)
        present = translator.present(answer.seen, answer.ceiling)
        if not is_busy and (samples := self._translator.samples(answer)):
            self._submit(samples)
        self.answered_for = self._modules_in(answer)
        findings = (self.verifier.examine(reading, answer) for reading in self._readings)
        wrong = [finding for finding in findings if self._is_wrong(finding, may_correct, present)]
        alarms = self.alarm_list.set_alarms
        holds = self._wrong_holds(alarms, may_correct, present)
        if wrong or holds:
            self._correct(answer, wrong, holds, alarms if holds else None)
            for key in [finding.variable for finding in wrong] + [_ALARMS] * bool(holds):
                self._checks[key] = _Check(present)

    def lose_unconfirmed(self, enabled: Collection[str], since: int) -> None:
        """An entity with no state variable is known only while all of its events are known to be enabled."""
        for module in self.lose_events(self._translator.vocabulary.events.keys() - enabled, since):
            self._notices.once(
                "SECS state is unknown between events",
                f"S1F3 reads no state variable of {entity_name(self._tool, module)}, and not all of its "
                "events are known to be enabled",
            )

    def lose_events(self, ceids: Iterable[str], since: int) -> set[str]:
        """These events may have been missed. Make the entities that need them unknown, and return them."""
        modules: set[str] = set()
        for reading in map(self._translator.vocabulary.events.__getitem__, ceids):
            if reading.tells_state:
                modules.update(
                    self._memory.modules if "module" in reading.fields else [module_of(reading.fixed)]
                )
        modules -= self.answered_for
        for module in modules:
            self._contact.lose(self._tool, module, _UNCONFIRMED, since=since)
        self._memory.outdated |= modules
        return modules

    @property
    def _hides_alarms(self) -> bool:
        return self._has_omitted_alarm and not self.alarm_list.shows_set_alarms

    def _is_a_change(self, event: Event) -> bool:
        last = self._contact.last_state(self._tool, event.module)
        return bool(last and event.kind is Kind.STATE and event.state not in (None, last.state))

    def _is_wrong(self, finding: Finding, may_correct: bool, present: int) -> bool:
        check, agrees = self._checks[finding.variable], self.verifier.agrees(finding)
        module = finding.module if finding.has_fixed_module else None
        # A variable may lose its value, for example while the tool restarts.
        if check.has_value and finding.value is None:
            self._contact.lose(self._tool, module, NO_VALUE, since=check.agreed)
            self.has_corrected = True
        elif not check.has_value and finding.value is not None and agrees:
            self._contact.regain(self._tool, module, NO_VALUE)
        check.has_value = finding.value is not None
        # If no message has explained the first answer, one was missed, even if the value has since gone back.
        messages = self._translator.expected_values.message_counts.get(finding.variable, 0)
        is_same_entity = bool(finding.found[0]) and finding.has_fixed_module
        if may_correct and check.suspected_at == messages and (is_same_entity or not agrees):
            return True
        check.note(agrees, messages, present)
        return False

    def _wrong_holds(self, alarms: list[Alarm] | None, may_correct: bool, present: int) -> set[Hold]:
        holds, check, messages = self._translator.holds, self._checks[_ALARMS], self._translator.alarm_changes
        wrong: set[Hold] = set()
        if self._hides_alarms:
            holds.doubted |= holds.open
        elif alarms is not None and (alarms or holds.open):
            wrong = holds.cleared(alarms) | (holds.due(alarms).keys() - holds.open)
        was_suspected = check.suspected_at == messages
        check.note(not wrong, messages, present)
        if not (wrong and was_suspected and may_correct):
            return set()
        if self.alarm_list.shows_set_alarms:
            return wrong
        self._has_omitted_alarm, check.suspected_at = True, None
        holds.doubted |= wrong
        self._notices.unverified(
            "the tool reported an alarm, but its answers do not show it; set `alarms_set`"
        )
        return set()

    def _correct(
        self, answer: Answer, wrong: list[Finding], holds: set[Hold], alarms: list[Alarm] | None
    ) -> None:
        missed = [finding for finding in wrong if finding.expected]
        # If only an entity's alarms were wrong, the state under them still holds.
        restored = {hold.module for hold in holds} - {finding.module for finding in wrong}
        if missed or holds:
            self.has_corrected = True
            uncovered = set(self._memory.modules) - self.answered_for
            unknown = self.verifier.note_missed(missed, uncovered, answer.seen, holds)
            self._memory.outdated |= unknown - restored
            for module in sorted(unknown):
                self._contact.lose(self._tool, module, MISSED, since=self._agreed(module, missed, holds))
        self._submit(self._translator.snapshot([finding.reading for finding in wrong], alarms, answer)[0])
        for module in restored:
            self._contact.regain(self._tool, module, MISSED)

    def _agreed(self, module: str, missed: list[Finding], holds: set[Hold]) -> int:
        """Return the last agreement of the module's own failed checks, or else of those that lost events."""
        keys = [finding.variable for finding in missed if finding.module == module]
        keys += [_ALARMS for hold in holds if hold.module == module]
        keys = keys or [finding.variable for finding in missed if finding.found != UNMAPPED][:1]
        return min(self._checks[key].agreed for key in keys)

    def _modules_in(self, answer: Answer) -> set[str]:
        readings = (*self._readings, *self._translator.vocabulary.polls)
        records = (reading.record(answer.values) for reading in readings)
        return {module_of(record) for record in records if "state" in record or "signals" in record}
