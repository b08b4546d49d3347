"""Reads alarm messages, and keeps a hold open for each alarm that stops the tool."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from e10agent.config.secs import AlarmRule
from e10agent.e10.events import EntityKey
from e10agent.errors import BadEvent
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.mapping.notices import Notices
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, parts, single

ALARM, ALARM_BLOCK, ALARM_NOTICE = (5, 1), (5, 71), (5, 73)
ALARM_MESSAGES = frozenset((ALARM, ALARM_BLOCK, ALARM_NOTICE))
MAX_ALARMS_SET = 10_000

_IS_SET = 0x80
_KEY_PREFIX = "alarm "


class Alarm(NamedTuple):
    alid: str
    is_set: bool
    category: int | None = None
    text: str = ""


class Hold(NamedTuple):
    module: str
    alid: str

    @property
    def key(self) -> str:
        return _KEY_PREFIX + self.alid


def read_alarm(item: Item) -> Alarm:
    """Read the body of S5F1, or one row of S5F6."""
    alcd, alid, text = parts(item, 3, "the alarm")
    code = code_of(alcd)
    if code is None or not id_key(alid):
        raise BadEvent("the alarm has no ALCD or no ALID")
    return Alarm(id_key(alid), bool(code & _IS_SET), code & 0x7F, str(single(text) or ""))


def read_alarms(kind: tuple[int, int], item: Item) -> list[Alarm]:
    """Read the body of one of `ALARM_MESSAGES`. S5F71 and S5F73 have no category and no text."""
    if kind == ALARM:
        return [read_alarm(item)]
    if kind == ALARM_NOTICE:
        rows = [parts(item, 3, "the alarm")]
    else:
        rows = [parts(row, 4, "an alarm") for row in as_list(parts(item, 2, "the alarm block")[1])]
    if any(not id_key(row[0]) or code_of(row[1]) is None for row in rows):
        raise BadEvent("the alarm has no ALID or no ASTAT")
    return [Alarm(id_key(row[0]), bool(code_of(row[1]))) for row in rows]


class Holds:
    def __init__(self, vocabulary: Vocabulary, notices: Notices) -> None:
        self._vocabulary, self._notices = vocabulary, notices
        self.open: set[Hold] = set()
        # The open holds whose alarms may have been cleared during a gap.
        self.doubted: set[Hold] = set()
        # The alarms in the tool's list that a rule covers. They complete messages that have no category.
        self.described: dict[str, Alarm] = {}
        self._unmatched: set[str] = set()
        # The alarms seen so far. It is None once the journal's holds are known, which for a file is never.
        self._seen: set[str] | None = set()

    def adopt(self, holds: Mapping[EntityKey, Iterable[str]]) -> None:
        """Take over the journal's open holds after a gap, in which their alarms may have cleared."""
        self.open = {
            Hold(module, key.removeprefix(_KEY_PREFIX))
            for (_, module), keys in holds.items()
            for key in keys
            if key.startswith(_KEY_PREFIX)
        }
        self.doubted, self._seen = set(self.open), None

    def from_before(self, alarm: Alarm) -> set[Hold]:
        """Return the holds that an earlier import may have opened for this alarm.

        That matters only if the alarm's first message clears it, and has no category to find a rule by.
        """
        if self._seen is None or alarm.alid in self._seen or len(self._seen) >= MAX_ALARMS_SET:
            return set()
        self._seen.add(alarm.alid)
        if alarm.is_set or alarm.category or self._vocabulary.alarm_rule(alarm.alid, None):
            return set()
        return {Hold(module, alarm.alid) for module in self._vocabulary.modules_of_categories}

    def describe(self, alarm: Alarm) -> Alarm:
        """Add the category and the text from the tool's list, if the message has none."""
        known = self.described.get(alarm.alid) if alarm.category is None else None
        return known._replace(is_set=alarm.is_set) if known else alarm

    def rule(self, alarm: Alarm) -> AlarmRule | None:
        """Return the alarm's rule, or None if it stops nothing. Count an alarm that no rule covers."""
        rule = self._vocabulary.alarm_rule(alarm.alid, alarm.category)
        if not alarm.is_set:
            self._unmatched.discard(alarm.alid)
        elif rule is None and alarm.alid not in self._unmatched:
            if len(self._unmatched) < MAX_ALARMS_SET:
                self._unmatched.add(alarm.alid)
            category = "no category" if alarm.category is None else f"category {alarm.category}"
            self._notices.unmatched("alarm", f"{alarm.alid} ({category}) {alarm.text}".rstrip())
        return None if rule is None or rule.is_ignored else rule

    def due(self, alarms: Collection[Alarm]) -> dict[Hold, tuple[Alarm, AlarmRule]]:
        """Return the holds that should be open, given all the alarms that are set."""
        self._unmatched.intersection_update(alarm.alid for alarm in alarms)
        ruled = ((alarm, self.rule(alarm)) for alarm in map(self.describe, alarms))
        return {Hold(rule.module, alarm.alid): (alarm, rule) for alarm, rule in ruled if rule}

    def cleared(self, alarms: Collection[Alarm]) -> set[Hold]:
        """Return the open holds that should be released, given all the alarms that are set."""
        rules = {alarm.alid: self._vocabulary.alarm_rule(alarm.alid, alarm.category) for alarm in alarms}

        def stands(hold: Hold) -> bool:
            # A list may lack the category by which the alarm's own message found its rule.
            rule = rules.get(hold.alid)
            if rule is None:
                return hold.alid in rules and self._vocabulary.has_categories
            return not rule.is_ignored and rule.module == hold.module

        return {hold for hold in self.open if not stands(hold)}

    def add(self, hold: Hold) -> None:
        if len(self.open) >= MAX_ALARMS_SET and hold not in self.open:
            raise BadEvent(f"more than {MAX_ALARMS_SET:,} alarms are set at once")
        self.open.add(hold)
        self.doubted.discard(hold)

    def remove(self, hold: Hold) -> None:
        self.open.discard(hold)
        self.doubted.discard(hold)
