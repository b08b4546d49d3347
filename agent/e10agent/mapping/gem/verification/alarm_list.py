"""Which alarms are set, according to the tool's list (S5F6) or its `alarms_set` variable.

Some tools never show an alarm as set in either. So an empty answer clears no alarm until the tool has shown
at least one.
"""

import contextlib

from e10agent.errors import BadEvent
from e10agent.mapping.gem.alarms import Alarm, read_alarm
from e10agent.mapping.gem.answers import Answer
from e10agent.mapping.gem.translator import Translator
from e10agent.protocols.secs.items import Item, as_list


class AlarmList:
    def __init__(self, translator: Translator) -> None:
        self._vocabulary, self._holds = translator.vocabulary, translator.holds
        # The variable that lists the alarms that are set, and whether it has ever listed one.
        self.variable = self._vocabulary.alarms_set
        self.variable_works = False
        # Whether the list or the variable has ever shown an alarm as set.
        self.shows_set_alarms = False
        # The alarms that are set in the last list.
        self._listed: dict[str, Alarm] = {}
        # The same with the later alarm messages, from the list's arrival to the end of that round.
        self._current: dict[str, Alarm] | None = None
        # The alarms that were set at the time of the last S1F4. It is None if the tool did not tell.
        self.set_alarms: list[Alarm] | None = None

    def describe(self, alarms: list[Alarm]) -> str | None:
        """Learn categories and texts from the full list. Return a problem with the profile, if any."""
        rules = ((alarm, self._vocabulary.alarm_rule(alarm.alid, alarm.category)) for alarm in alarms)
        self._holds.described = {alarm.alid: alarm for alarm, rule in rules if rule and not rule.is_ignored}
        if not alarms or self._holds.described or not self._vocabulary.has_unnamed_alarms:
            return None
        categories = ", ".join(map(str, sorted({alarm.category or 0 for alarm in alarms})))
        return (
            f"no rule covers any of the tool's {len(alarms):,} alarms, of category {categories}; "
            "under `alarms`, name those that stop the tool"
        )

    def begin_round(self, alarms: list[Alarm] | None) -> None:
        """Take the tool's list. None stands for a list that equals the last one."""
        if alarms is not None:
            self._listed = {alarm.alid: alarm for alarm in alarms if alarm.is_set}
            self.shows_set_alarms |= bool(self._listed)
        self._current = dict(self._listed)

    def note(self, alarm: Alarm) -> None:
        """Take an alarm message. If it comes between the list and S1F4, it is newer than the list."""
        if self._current is not None:
            self._current[alarm.alid] = alarm

    def end_round(self) -> None:
        self._current = None

    def take_answer(self, answer: Answer) -> None:
        """Take an S1F4, and update `set_alarms`."""
        current, named = self._current, answer.alarms_in(self.variable)
        self.variable_works |= bool(named)
        self.shows_set_alarms |= bool(named)
        # A variable that the tool lacks is an empty list too.
        if named is not None and (self.variable_works or current is None):
            self.set_alarms = [(current or {}).get(one.alid, one)._replace(is_set=True) for one in named]
        else:
            self.set_alarms = None if current is None else [one for one in current.values() if one.is_set]


def alarms_in_list(item: Item) -> list[Alarm]:
    """Read the body of S5F6, leaving out the rows that can't be read."""
    alarms = []
    for row in as_list(item):
        with contextlib.suppress(BadEvent):
            alarms.append(read_alarm(row))
    return alarms
