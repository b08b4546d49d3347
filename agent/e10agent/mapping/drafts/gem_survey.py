"""Counts the events, reports, variables and alarms in the GEM messages of a host's log or of a capture."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.mapping.drafts.gem_lists import EVENTS, NAME_LISTS, GemLists, item_text
from e10agent.mapping.drafts.variables import Variable
from e10agent.mapping.gem.alarms import ALARM_MESSAGES, read_alarms
from e10agent.mapping.gem.copies import Copies
from e10agent.mapping.gem.host_traffic import DEFINE, DEFINE_REPLY, definitions
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.reports import annotated, event_parts, report_rows
from e10agent.mapping.gem.translator import EVENT_MESSAGES
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.protocols.secs.items import as_list, code_of, id_key
from e10agent.protocols.secs.message import Message
from e10agent.protocols.sml.labels import labels_of
from e10agent.text import counted

KINDS_SURVEYED = EVENT_MESSAGES | {DEFINE, DEFINE_REPLY, *NAME_LISTS}

_MAX_KEPT = 20_000
_MAX_TIMES = 5000


class ReportLayout(NamedTuple):
    rptid: str
    size: int
    # Empty if the report's definition is not known.
    vids: tuple[str, ...]


@dataclass
class SeenAlarm:
    text: str = ""
    category: int | None = None
    sets: int = 0
    # A clear counts only if the alarm was set before it.
    clears: int = 0
    is_set: bool = False


class GemSurvey:
    """The messages of one tool. Of the profile, only the report definitions are used."""

    def __init__(self, profile: Profile) -> None:
        self.lists = GemLists()
        # How often each CEID was reported.
        self.events: Counter[str] = Counter()
        # For each CEID and report layout, the values at each position in the report.
        self.values: dict[tuple[str, ReportLayout], list[Variable]] = {}
        self.alarms: defaultdict[str, SeenAlarm] = defaultdict(SeenAlarm)
        # The first definition of each report.
        self.first_defined: dict[str, tuple[str, ...]] = {}
        # When the first event reports were logged or captured, by the number of the report.
        self.times: dict[int, int] = {}
        self.unreadable = 0
        self._first_unreadable = ""
        self._event_labels: dict[str, str] = {}
        self._copies = Copies(Memory(), has_own_times=False)
        self._reports_in_profile = Vocabulary(profile).host_reports
        self._reports: dict[str, tuple[str, ...]] = {}
        # If the tool refuses a definition, these apply again.
        self._previous_reports = self._reports
        self._number = self._positions = 0
        self._is_truncated = False

    def take(self, message: Message, time: int | None) -> None:
        """Count one message, or raise `BadEvent`."""
        kind = message.kind
        if message.problem or (message.item is None and kind in EVENT_MESSAGES):
            raise BadEvent(message.problem or "the message has no body in SML, XML or hexadecimal")
        if kind == DEFINE:
            rows = {rptid: tuple(vids) for rptid, vids in definitions(message.item)}
            self._previous_reports, self._reports = self._reports, self._reports | rows if rows else {}
        elif kind == DEFINE_REPLY:
            self._reports = self._previous_reports if code_of(message.item) else self._reports
        elif kind in NAME_LISTS:
            if self._has_room(len(self.lists.rows[kind])):
                self.lists.take_names(kind, message.item)
        elif kind not in EVENT_MESSAGES or self._copies.is_copy(message, time):
            return
        elif kind in ALARM_MESSAGES:
            self._take_alarms(message)
        else:
            self._take_event(message, time)

    def count_unreadable(self, place: str, error: BadEvent) -> None:
        self.unreadable += 1
        self._first_unreadable = self._first_unreadable or f"{place}: {error}"

    def event_name(self, ceid: str) -> str:
        return self.lists.name_of(ceid, EVENTS) or self._event_labels.get(ceid, "")

    def summary(self) -> str:
        sets = sum(alarm.sets for alarm in self.alarms.values())
        return f"{counted(self.events.total(), 'event report')} and {counted(sets, 'alarm')}"

    def notes(self) -> Iterator[str]:
        """Say which messages were not counted."""
        if self.unreadable:
            count = counted(self.unreadable, "message")
            yield f"{count} could not be read. The first is at {self._first_unreadable}"
        if self._copies.count:
            count = counted(self._copies.count, "message")
            yield f"{count} repeated an earlier message, and did not count again."
        if self._is_truncated:
            yield f"Only the first {_MAX_KEPT:,} events, variables and alarms were examined."

    def _has_room(self, size: int) -> bool:
        self._is_truncated |= size >= _MAX_KEPT
        return size < _MAX_KEPT

    def _take_alarms(self, message: Message) -> None:
        for alarm in read_alarms(message.kind, message.item):
            if alarm.alid in self.alarms or self._has_room(len(self.alarms)):
                seen = self.alarms[alarm.alid]
                if alarm.is_set or not seen.text:
                    seen.text, seen.category = alarm.text[:200], alarm.category
                seen.sets += alarm.is_set and not seen.is_set
                seen.clears += seen.is_set and not alarm.is_set
                seen.is_set = alarm.is_set

    def _take_event(self, message: Message, time: int | None) -> None:
        _, identifier, reports = event_parts(message.kind, message.item)
        ceid = id_key(identifier)
        if ceid not in self.events:
            if not self._has_room(len(self.events)):
                return
            self._event_labels[ceid] = item_text(event_parts(message.kind, labels_of(message))[1])
        self.events[ceid] += 1
        self._number += 1
        if time and len(self.times) < _MAX_TIMES:
            self.times[self._number] = time
        for index, (rptid, content) in enumerate(report_rows(reports)):
            if pairs := annotated(message.kind, content):
                vids, items = tuple(pairs), list(pairs.values())
            else:
                items = content if isinstance(content, list) else [content]
                vids = self._reports.get(rptid) or tuple(self._reports_in_profile.get(rptid, ()))
                if vids:
                    self.first_defined.setdefault(rptid, vids)
            key = (ceid, ReportLayout(rptid, len(items), vids))
            if key not in self.values and self._has_room(self._positions + len(items)):
                self._positions += len(items) + 1
                self.values[key] = [Variable(name) for name in _labels(message, index, len(items))]
            for variable, item in zip(self.values.get(key, ()), items, strict=False):
                variable.add(self._number, item_text(item))


def _labels(message: Message, report: int, size: int) -> list[str]:
    """Return the names that a log's comments give to the values of one report."""
    _, content = list(report_rows(event_parts(message.kind, labels_of(message))[2]))[report]
    names = [name if isinstance(name, str) else "" for name in as_list(content)]
    return names if len(names) == size else [""] * size
