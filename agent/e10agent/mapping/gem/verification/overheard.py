"""Checks the answers that a tool gives to another host, as a capture shows them."""

from dataclasses import dataclass, field

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import State
from e10agent.mapping.gem.answers import Answer, Question
from e10agent.mapping.gem.known_time import KnownTime
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.verification.verifier import MISSED, NO_VALUE, Finding, Verifier
from e10agent.mapping.gem.vocabulary import Reading
from e10agent.mapping.notices import Notices
from e10agent.protocols.secs.items import Item, as_list, id_key
from e10agent.times import SECOND

# How far apart an event and the change of its variable may be, in either order.
_EVENT_DELAY = 3 * SECOND
_MAX_QUESTIONS = 32
_ADVICE = (
    "That is taken back if the event follows within 3 s. "
    "Check that the host has enabled the event, and that the profile lists it"
)


@dataclass(slots=True)
class Questions:
    """This is stored in the capture's cursor."""

    # The requests that have no answer yet, by their system bytes.
    open: dict[int, Question] = field(default_factory=dict)
    # When the last event of each module came.
    last_event: dict[str, int] = field(default_factory=dict)
    # The states that an answer gave before any event did. If their events come in time, nothing was missed.
    awaited: dict[str, State | None] = field(default_factory=dict)
    awaited_until: int = 0
    # The entities whose state an answer has given. A data variable never has a value in an answer.
    answered: set[str] = field(default_factory=set)


class OverheardAnswers:
    def __init__(
        self, questions: Questions, translator: Translator, known: KnownTime, notices: Notices
    ) -> None:
        self._questions, self._translator, self._known, self._notices = questions, translator, known, notices
        self._vocabulary = translator.vocabulary
        self._verifier = Verifier(translator, notices, _ADVICE)

    def take_question(self, system: int, item: Item, seen: int) -> None:
        vocabulary, questions = self._vocabulary, self._questions.open
        vids = [id_key(vid) for vid in as_list(item)]
        indexes = {
            vid: index
            for index, vid in enumerate(vids)
            if vid in vocabulary.variables or vid == vocabulary.alarms_set
        }
        questions.pop(system, None)
        if indexes:
            questions[system] = Question(seen, len(vids), indexes)
        if len(questions) > _MAX_QUESTIONS:
            del questions[next(iter(questions))]

    def take_events(self, events: list[Event], seen: int) -> list[Event]:
        """If these are the events that an answer was ahead of, return contact events that undo the loss."""
        questions, was_awaiting = self._questions, bool(self._questions.awaited)
        for event in events:
            if event.state and event.kind is Kind.STATE:
                questions.last_event[event.module] = seen
                if questions.awaited.get(event.module) is event.state and seen <= questions.awaited_until:
                    del questions.awaited[event.module]
        return self._known.revoke(MISSED) if was_awaiting and not questions.awaited else []

    def take_answer(self, system: int, item: Item, seen: int, ceiling: int) -> list[Event]:
        question = self._questions.open.pop(system, None)
        if not question or not (answer := self._verifier.read(question, item, seen, ceiling)).values:
            return []
        events = self._translator.after_corrections([])
        readings, contact_events = self._check_states(answer, question.asked)
        events += contact_events
        # The list of alarms is needed only at the start and after a gap.
        needs_alarms = self._translator.holds.doubted or not self._known.knowledge.plain
        alarms = answer.alarms_in(self._vocabulary.alarms_set) if needs_alarms else None
        if readings or alarms is not None:
            states, problems = self._translator.snapshot(readings, alarms, answer)
            events += states
            for problem in problems:
                self._notices.warn(f"S1F4 does not tell the state: {problem}")
        return events + self._translator.samples(answer)

    def _check_states(self, answer: Answer, asked: int) -> tuple[list[Reading], list[Event]]:
        """Return the readings to take as the current state, and the contact events for unknown time."""
        questions, confirmed = self._questions, self._known.knowledge.confirmed
        present = self._translator.present(answer.seen, answer.ceiling)
        readings, agreed, missed, contact_events = [], set(), list[Finding](), []
        for reading in self._vocabulary.snapshots:
            if not answer.values.keys() >= {*reading.fields["state"], *reading.fields.get("module", ())}:
                continue
            finding = self._verifier.examine(reading, answer)
            module = finding.module
            if finding.value is None:
                if module in questions.answered and module in confirmed:
                    contact_events += self._known.suspect(NO_VALUE, 0, [module])
                continue
            if module in confirmed or finding.has_fixed_module:
                questions.answered.add(module)
            if module not in confirmed or finding.expected is None:
                readings.append(reading)
            elif self._verifier.agrees(finding):
                confirmed[module] = max(present, confirmed[module])
                agreed.add(module)
            elif questions.last_event.get(module, 0) < asked - _EVENT_DELAY:
                readings.append(reading)
                missed.append(finding)
        if missed:
            questions.awaited = {finding.module: finding.found[0] for finding in missed}
            questions.awaited_until = answer.seen + _EVENT_DELAY
            unknown = self._verifier.note_missed(missed, confirmed.keys() - agreed, answer.seen)
            contact_events += self._known.suspect(MISSED, 0, unknown)
        return readings, contact_events
