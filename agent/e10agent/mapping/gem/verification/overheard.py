"""What the tool answers its host (S1F3 and S1F4), held against what its events have said."""

from dataclasses import dataclass, field

from e10agent.e10.events import Event, Kind, entity_name
from e10agent.e10.states import State
from e10agent.mapping.gem.alarms import Alarm
from e10agent.mapping.gem.clock.tool_clock import TOLERANCE
from e10agent.mapping.gem.expected_values import UNMAPPED
from e10agent.mapping.gem.known_time import Knowledge, KnownTime
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.vocabulary import Reading, Values, module_of
from e10agent.mapping.notices import Notices
from e10agent.protocols.secs.items import Item, as_list, id_key
from e10agent.times import SECOND, format_time

# How far apart an event and the change of its variable may be, in either order.
EVENT_DELAY = 3 * SECOND
_MOST_QUESTIONS = 32
_MISSED = "missed message"


@dataclass(slots=True)
class Questions:
    # By system bytes: when it was asked, how many variables, and the places of those that the profile uses.
    open: dict[int, tuple[int, int, dict[str, int]]] = field(default_factory=dict)
    # By module: when its last event came.
    last_event: dict[str, int] = field(default_factory=dict)
    # By module: states that an answer gave first. If their events come by `awaited_until`, none was missed.
    awaited: dict[str, State | None] = field(default_factory=dict)
    awaited_until: int = 0
    # The entities whose state an answer has given. A data variable never has a value there.
    answered: set[str] = field(default_factory=set)


class Answers:
    def __init__(
        self,
        tool: str,
        questions: Questions,
        translator: Translator,
        knowledge: Knowledge,
        known: KnownTime,
        notices: Notices,
    ) -> None:
        self._tool, self._questions, self._translator = tool, questions, translator
        self._knowledge, self._known, self._notices = knowledge, known, notices
        self._vocabulary = translator.vocabulary

    def ask(self, system: int, item: Item, seen: int) -> None:
        vocabulary, questions = self._vocabulary, self._questions.open
        vids = [id_key(vid) for vid in as_list(item)]
        used = {
            vid: at
            for at, vid in enumerate(vids)
            if vid in vocabulary.variables or vid == vocabulary.alarms_set
        }
        questions.pop(system, None)
        if used:
            questions[system] = (seen, len(vids), used)
        if len(questions) > _MOST_QUESTIONS:
            del questions[next(iter(questions))]

    def note(self, events: list[Event], seen: int) -> list[Event]:
        """Takes the tool's own events. Gives marks, if they show that an answer had only overtaken them."""
        questions, was_awaiting = self._questions, bool(self._questions.awaited)
        for event in events:
            if event.state and event.kind is Kind.STATE:
                questions.last_event[event.module] = seen
                if questions.awaited.get(event.module) is event.state and seen <= questions.awaited_until:
                    del questions.awaited[event.module]
        return self._known.revoke(_MISSED) if was_awaiting and not questions.awaited else []

    def answer(self, system: int, item: Item, seen: int, ceiling: int) -> list[Event]:
        translator = self._translator
        asked, count, used = self._questions.open.pop(system, (0, 0, {}))
        found = [item] if count == 1 and not isinstance(item, list) else as_list(item)
        if not used or len(found) != count:
            return []
        values, own = {vid: found[at] for vid, at in used.items()}, None
        clock = self._vocabulary.clock_variable
        # A slow answer does not show when the clock was read.
        if (
            clock
            and seen - asked < TOLERANCE // 2
            and (time := Reading({}, {"time": clock}, {}).record(values))
        ):
            own = translator.read_clock(time["time"], seen, ceiling)
        events = translator.after_corrections([])
        news, contact_events = self._judge(values, asked, seen, translator.clock.present(seen, ceiling))
        events += contact_events
        alarms = self._alarms(values)
        if news or alarms is not None:
            told, problems = translator.snapshot(news, values, alarms, own, seen, ceiling=ceiling)
            events += told
            for problem in problems:
                self._notices.warn(f"S1F4 does not tell the state: {problem}")
        return events + translator.polled(values, own, seen, ceiling)

    def _judge(
        self, values: Values, asked: int, seen: int, present: int
    ) -> tuple[list[Reading], list[Event]]:
        """The readings that tell something new, and the marks for the time in which that was missed."""
        expected_values, confirmed = self._translator.expected_values, self._knowledge.confirmed
        news, agreed, missed, contact_events = [], set(), {}, []
        for reading in self._vocabulary.snapshots:
            variable, record = reading.fields["state"], reading.record(values)
            if any(vid not in values for vid in variable + reading.fields.get("module", ())):
                continue
            module = module_of(record)
            if "state" not in record:
                if module in self._questions.answered and module in confirmed:
                    contact_events += self._known.suspect("variable with no value", 0, [module])
                continue
            if module in confirmed or "module" not in reading.fields:
                self._questions.answered.add(module)
            value = self._translator.state_in(record)
            if module not in confirmed or expected_values.expected(variable, module) is None:
                news.append(reading)
            elif expected_values.agrees(variable, module, value):
                confirmed[module] = max(present, confirmed[module])
                agreed.add(module)
            elif self._questions.last_event.get(module, 0) < asked - EVENT_DELAY:
                news.append(reading)
                missed[module] = value
        if not missed:
            return news, contact_events
        self._questions.awaited = {module: value[0] for module, value in missed.items()}
        self._questions.awaited_until = seen + EVENT_DELAY
        self._notices.warn(
            f"S1F4 gave a state that no event had, for {entity_name(self._tool, min(missed))} at "
            f"{format_time(seen)}. Unless one follows at once, the time since the last agreement is unknown. "
            "Has the host enabled the event, and does the profile list it?"
        )
        # Events are being missed, so entities that the answer does not cover have nothing to vouch for them.
        doubted = missed.keys() if set(missed.values()) == {UNMAPPED} else confirmed.keys() - agreed
        return news, contact_events + self._known.suspect(_MISSED, 0, doubted)

    def _alarms(self, values: Values) -> list[Alarm] | None:
        """Those that are set, if the answer tells, and differs from what is known."""
        holds, vid = self._translator.holds, self._vocabulary.alarms_set
        if not vid or vid not in values or (self._knowledge.plain and not holds.doubted):
            return None
        return [Alarm(alid, True) for alid in map(id_key, as_list(values[vid])) if alid]
