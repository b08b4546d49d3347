"""Holds what the tool answers against what its messages have said, and believes the answer."""

from collections.abc import Collection
from dataclasses import dataclass

from e10agent.e10.events import Event, Kind, entity_name
from e10agent.mapping.gem.alarms import Hold
from e10agent.mapping.gem.expected_values import UNMAPPED, Variable
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.vocabulary import Reading, module_of
from e10agent.mapping.mapper import MappedState
from e10agent.sources.contract import Link
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_link.inbox import Inbox
from e10agent.sources.secs_link.status import Status

_MISSED, _NO_VALUE = "missed message", "variable with no value"
_ALARMS: Variable = ()


@dataclass(slots=True)
class _Check:
    """Of one state variable, or of all alarms."""

    # When it last agreed, on the tool's timeline.
    agreed: int = 0
    # While it disagrees: the count of the messages about it, which any race would move.
    suspected_at: int | None = None
    # Whether the last answer had a value for it.
    has_value: bool = True

    def note(self, agrees: bool, news: int, present: int) -> None:
        self.suspected_at = None if agrees else news
        if agrees:
            self.agreed = present


class Verifier:
    def __init__(
        self,
        tool: str,
        link: Link,
        memory: Memory,
        translator: Translator,
        inbox: Inbox,
        notices: LiveNotices,
    ) -> None:
        self._tool, self._link, self._memory = tool, link, memory
        self._translator, self._inbox, self._notices = translator, inbox, notices
        self._readings: list[Reading] = []
        self._checks: dict[Variable, _Check] = {}
        self._is_list_mute = False
        last = link.last_contact or 0
        self._outage_start = last and translator.clock.present(last, last)
        # The entities whose state the last answer gave.
        self.answered_for: set[str] = set()
        # For the caller to act on, and reset.
        self.has_corrected = False

    @property
    def is_suspicious(self) -> bool:
        """An answer disagreed. The next shows whether an event was only on its way."""
        return any(check.suspected_at is not None for check in self._checks.values())

    def start(self, working: Collection[str], with_baseline: bool, status: Status) -> None:
        """Take the current state. `working` are the events that were set up."""
        translator, vocabulary = self._translator, self._translator.vocabulary
        self._inbox.flush()
        reported = {vocabulary.events[ceid].essential_variable for ceid in working}
        self._readings = [r for r in vocabulary.snapshots if r.essential_variable in reported]
        alarms = None if self._is_list_mute and not self._inbox.status.shows_set_alarms else status.alarms
        holds = set(translator.holds.open)
        events, problems = translator.snapshot(
            self._readings, status.values, alarms, status.own, status.seen, with_baseline=with_baseline
        )
        # A spool, or the time before a new set-up, counts as known unless it is seen to lack a message.
        has_known_time = self._inbox.messages or self._checks
        if has_known_time and (holds != translator.holds.open or any(map(self._is_a_change, events))):
            since = min((check.agreed for check in self._checks.values()), default=self._outage_start)
            self._link.lose(self._tool, None, _MISSED, since=since)
            self._memory.outdated |= set(self._memory.modules) - self._modules_asked(status)
        self._inbox.submit(events + translator.polled(status.values, status.own, status.seen, status.seen))
        for reading in vocabulary.snapshots:
            if reading not in self._readings:
                problems.append(f"no event that reports variable {reading.essential_variable} works")
        for problem in problems:
            self._notices.incomplete(f"the current state is not known: {problem}")
        present = translator.clock.present(status.seen, status.seen)
        self._checks = {_ALARMS: _Check(present)} | {
            r.fields["state"]: _Check(present, has_value="state" in r.record(status.values))
            for r in self._readings
        }
        self.answered_for = self._modules_asked(status)

    def _is_a_change(self, event: Event) -> bool:
        last = self._link.last_state(self._tool, event.module)
        return bool(last and event.kind is Kind.STATE and event.state not in (None, last.state))

    def judge(self, may_correct: bool, status: Status) -> None:
        """With `may_correct`, an answer that still disagrees is believed."""
        translator = self._translator
        is_busy = self._inbox.is_busy
        self._inbox.flush()
        if corrections := translator.after_corrections([]):
            self._inbox.submit(corrections)
        present = translator.clock.present(status.seen, status.seen)
        may_correct &= not is_busy
        if not is_busy and (
            samples := translator.polled(status.values, status.own, status.seen, status.seen)
        ):
            self._inbox.submit(samples)
        self.answered_for = self._modules_asked(status)
        wrong: list[Reading] = []
        for reading in self._readings:
            variable, record = reading.fields["state"], reading.record(status.values)
            value = translator.state_in(record) if "state" in record else (None, "")
            agrees = translator.expected_values.agrees(variable, module_of(record), value)
            news = translator.expected_values.news.get(variable, 0)
            check = self._checks[variable]
            if check.has_value != ("state" in record):
                self._note_value(check, None if "module" in reading.fields else module_of(record), agrees)
            # It has disagreed, and no message has explained that, even if it has since gone back.
            is_same_entity = bool(value[0]) and "module" not in reading.fields
            if may_correct and check.suspected_at == news and (is_same_entity or not agrees):
                wrong.append(reading)
            else:
                check.note(agrees, news, present)
        holds = self._wrong_holds(status)
        is_refuted = holds and self._checks[_ALARMS].suspected_at == translator.alarm_changes
        self._checks[_ALARMS].note(not holds, translator.alarm_changes, present)
        holds = self._unless_list_is_mute(holds) if is_refuted and may_correct else set()
        if wrong or holds:
            self._correct(wrong, holds, status, present)

    def _note_value(self, check: _Check, module: str | None, agrees: bool) -> None:
        """A variable that had a value and now has none, as while a tool restarts, vouches for nothing."""
        if check.has_value:
            self._link.lose(self._tool, module, _NO_VALUE, since=check.agreed)
            self.has_corrected = True
        elif agrees:
            self._link.regain(self._tool, module, _NO_VALUE)
        check.has_value = not check.has_value

    def _wrong_holds(self, status: Status) -> set[Hold]:
        holds = self._translator.holds
        self._is_list_mute &= not self._inbox.status.shows_set_alarms
        if self._is_list_mute:
            holds.doubted |= holds.open
        if status.alarms is None or self._is_list_mute or not (status.alarms or holds.open):
            return set()
        return holds.cleared(status.alarms) | (holds.due(status.alarms).keys() - holds.open)

    def _unless_list_is_mute(self, holds: set[Hold]) -> set[Hold]:
        if self._inbox.status.shows_set_alarms:
            return holds
        self._is_list_mute, self._checks[_ALARMS].suspected_at = True, None
        self._translator.holds.doubted |= holds
        self._notices.unverified(
            "the tool does not show an alarm as set that it has reported; set `alarms_set`"
        )
        return set()

    def _correct(self, wrong: list[Reading], holds: set[Hold], status: Status, present: int) -> None:
        translator, findings = self._translator, []
        lost = {hold.module: self._checks[_ALARMS].agreed for hold in holds}
        # Where the alarms alone were wrong, the state under them stands.
        restored = set(lost)
        for hold in sorted(holds)[:3]:
            findings.append(f"{hold.key} is {'clear' if hold in translator.holds.open else 'set'}")
        for reading in wrong:
            variable, record = reading.fields["state"], reading.record(status.values)
            module, since = module_of(record), self._checks[variable].agreed
            expected, found = (
                translator.expected_values.expected(variable, module),
                translator.state_in(record),
            )
            lost[module] = min(since, lost.get(module, since))
            restored.discard(module)
            if expected is None:
                del lost[module]
                continue
            told = f"{record['state']!r}, which `states` does not map" if found == UNMAPPED else _named(found)
            contrast = " again" if found == expected else f", not {_named(expected)}"
            findings.append(f"{entity_name(self._tool, module)} is {told}{contrast}")
            if found != UNMAPPED:
                # Events are being lost, and these entities have nothing else to vouch for them.
                lost = dict.fromkeys(set(self._memory.modules) - self.answered_for, since) | lost
        self._memory.outdated |= lost.keys() - restored
        for module, since in lost.items():
            self._link.lose(self._tool, module, _MISSED, since=since)
        alarms = status.alarms if holds else None
        self._inbox.submit(translator.snapshot(wrong, status.values, alarms, status.own, status.seen)[0])
        for module in restored:
            self._link.regain(self._tool, module, _MISSED)
        for key in [r.fields["state"] for r in wrong] + [_ALARMS] * bool(holds):
            self._checks[key] = _Check(present)
        if findings:
            self.has_corrected = True
            self._notices.warn(
                f"the tool changed without a message: {'; '.join(findings)}. The time since the last "
                "agreement is unknown. Another host may have disabled an event, the tool "
                "may be spooling (see `drain_spool`), or the profile may lack an event"
            )

    def _modules_asked(self, status: Status) -> set[str]:
        readings = (*self._readings, *self._translator.vocabulary.polls)
        records = (reading.record(status.values) for reading in readings)
        return {module_of(record) for record in records if "state" in record or "signals" in record}


def _named(value: MappedState) -> str:
    return f"{value[0]}/{value[1]}".rstrip("/")
