"""What a host's log holds: its events, reports, variables and alarms, counted with no profile."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.mapping.drafts.variables import Variable
from e10agent.mapping.gem.alarms import ALARM_MESSAGES, read_alarms
from e10agent.mapping.gem.copies import Copies
from e10agent.mapping.gem.host_log import DEFINE, DEFINE_REPLY, definitions
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.reports import annotated, event_parts, report_rows
from e10agent.mapping.gem.translator import EVENT_MESSAGES
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, single
from e10agent.protocols.secs.message import Message
from e10agent.protocols.sml.labels import labels_of

# The tool's lists of status variables, data variables and events.
_VARIABLE_NAMES, _EVENT_NAMES = ((1, 12), (1, 22)), (1, 24)
KINDS_SURVEYED = EVENT_MESSAGES | {DEFINE, DEFINE_REPLY, _EVENT_NAMES, *_VARIABLE_NAMES}
MOST_KEPT = 20_000
_TIMES_KEPT = 5000


class Layout(NamedTuple):
    rptid: str
    size: int
    # Empty where no definition has been seen.
    vids: tuple[str, ...]


@dataclass
class SeenAlarm:
    text: str = ""
    category: int | None = None
    sets: int = 0
    # Those that ended a set.
    clears: int = 0
    is_set: bool = False


@dataclass
class LogSurvey:
    events: Counter[str] = field(default_factory=Counter)
    # By CEID and layout: the values at each place.
    values: dict[tuple[str, Layout], list[Variable]] = field(default_factory=dict)
    alarms: defaultdict[str, SeenAlarm] = field(default_factory=lambda: defaultdict(SeenAlarm))
    event_names: dict[str, str] = field(default_factory=dict)
    variable_names: dict[str, str] = field(default_factory=dict)
    # The first definition of each report.
    first_defined: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # When the first event reports were logged, by their numbers.
    logged: dict[int, int] = field(default_factory=dict)
    is_cut: bool = False


class Surveyor:
    def __init__(self, profile: Profile) -> None:
        self.survey = LogSurvey()
        self.copies = Copies(Memory(), has_own_times=False)
        self._given = Vocabulary(profile).host_reports
        self._reports: dict[str, tuple[str, ...]] = {}
        self._before_definition = self._reports
        self._number = self._places = 0

    def take(self, message: Message, seen: int | None) -> None:
        survey, kind = self.survey, message.kind
        if message.problem or (message.item is None and kind in EVENT_MESSAGES):
            raise BadEvent(message.problem or "the message has no body in SML, XML or hexadecimal")
        if kind == DEFINE:
            rows = {rptid: tuple(vids) for rptid, vids in definitions(message.item)}
            self._before_definition, self._reports = self._reports, self._reports | rows if rows else {}
        elif kind == DEFINE_REPLY:
            self._reports = self._before_definition if code_of(message.item) else self._reports
        elif kind == _EVENT_NAMES or kind in _VARIABLE_NAMES:
            names = survey.event_names if kind == _EVENT_NAMES else survey.variable_names
            named = (row for row in as_list(message.item) if isinstance(row, list) and len(row) > 1)
            names.update((id_key(row[0]), _text(row[1])) for row in named if self._has_room(len(names)))
        elif kind not in EVENT_MESSAGES or self.copies.is_copy(message, seen):
            return
        elif kind in ALARM_MESSAGES:
            self._take_alarms(message)
        else:
            self._take_event(message, seen)

    def _has_room(self, size: int) -> bool:
        self.survey.is_cut |= size >= MOST_KEPT
        return size < MOST_KEPT

    def _take_alarms(self, message: Message) -> None:
        alarms = self.survey.alarms
        for alarm in read_alarms(message.kind, message.item):
            if alarm.alid in alarms or self._has_room(len(alarms)):
                seen = alarms[alarm.alid]
                if alarm.is_set or not seen.text:
                    seen.text, seen.category = alarm.text[:200], alarm.category
                seen.sets += alarm.is_set and not seen.is_set
                seen.clears += seen.is_set and not alarm.is_set
                seen.is_set = alarm.is_set

    def _take_event(self, message: Message, seen: int | None) -> None:
        survey = self.survey
        _, identifier, reports = event_parts(message.kind, message.item)
        ceid = id_key(identifier)
        if ceid not in survey.events:
            if not self._has_room(len(survey.events)):
                return
            survey.event_names.setdefault(ceid, _text(event_parts(message.kind, labels_of(message))[1]))
        survey.events[ceid] += 1
        self._number += 1
        if seen and len(survey.logged) < _TIMES_KEPT:
            survey.logged[self._number] = seen
        for index, (rptid, content) in enumerate(report_rows(reports)):
            if pairs := annotated(message.kind, content):
                vids, items = tuple(pairs), list(pairs.values())
            else:
                items = content if isinstance(content, list) else [content]
                vids = self._reports.get(rptid) or tuple(self._given.get(rptid, ()))
                if vids:
                    survey.first_defined.setdefault(rptid, vids)
            key = (ceid, Layout(rptid, len(items), vids))
            if key not in survey.values and self._has_room(self._places + len(items)):
                self._places += len(items) + 1
                survey.values[key] = [Variable(name) for name in _names(message, index, len(items))]
            for variable, item in zip(survey.values.get(key, ()), items, strict=False):
                variable.add(self._number, _text(item))


def _names(message: Message, report: int, size: int) -> list[str]:
    _, content = list(report_rows(event_parts(message.kind, labels_of(message))[2]))[report]
    names = [name if isinstance(name, str) else "" for name in as_list(content)]
    return names if len(names) == size else [""] * size


def _text(item: Item) -> str:
    value = single(item)
    return "" if value is None else str(value)
