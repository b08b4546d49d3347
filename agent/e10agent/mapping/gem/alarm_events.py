"""The events that open and release the holds of a tool's alarms. The translator dates them."""

from collections.abc import Collection

from e10agent.config.profile import Profile
from e10agent.config.secs import AlarmRule
from e10agent.e10.events import ALARM_RULE, Event, Kind, Origin
from e10agent.e10.states import PRD
from e10agent.mapping.gem.alarms import MAX_ALARMS_SET, Alarm, Hold, Holds
from e10agent.mapping.mapper import Mapper
from e10agent.mapping.signals.rules import Rules
from e10agent.mapping.signals.samples import content_of, is_sample


class AlarmEvents:
    def __init__(self, blank: Event, profile: Profile, mapper: Mapper, holds: Holds) -> None:
        """`blank` has the fields that all the tool's events share. `mapper` reads E10's own state names."""
        self._blank, self._profile_name, self._mapper, self._holds = blank, profile.name, mapper, holds
        self._rules = Rules(profile)

    def of_message(self, alarm: Alarm) -> list[Event]:
        alarm = self._holds.describe(alarm)
        rule, holds = self._holds.rule(alarm), self._holds.from_before(alarm)
        if alarm.is_set:
            return [self._hold(alarm, rule)] if rule else []
        # Some tools clear an alarm with an ALCD of 0, so the category may not find the same rule.
        holds |= {hold for hold in self._holds.open if hold.alid == alarm.alid}
        holds |= {Hold(rule.module, alarm.alid)} if rule else set()
        return [self._release(hold, 0) for hold in sorted(holds)]

    def of_answer(self, alarms: Collection[Alarm]) -> tuple[list[Event], list[Event]]:
        """Return the holds and the releases, given all the alarms that are set."""
        releases = [self._release(hold, 0) for hold in sorted(self._holds.cleared(alarms))]
        self._holds.doubted.clear()
        due = self._holds.due(alarms).values()
        return [self._hold(*cause) for cause in due if len(self._holds.open) < MAX_ALARMS_SET], releases

    def release_doubted(self, event: Event) -> list[Event]:
        """If the event makes its module productive, release the holds that the tool could not confirm."""
        if not self._holds.doubted:
            return []
        if (self._rules.state_of(content_of(event.key)[1]) if is_sample(event) else event.state) is not PRD:
            return []
        return [self._release(h, event.time) for h in sorted(self._holds.doubted) if h.module == event.module]

    def _hold(self, alarm: Alarm, rule: AlarmRule) -> Event:
        self._holds.add(hold := Hold(rule.module, alarm.alid))
        record = rule.model_dump() | {"reason": rule.reason or alarm.text or hold.key}
        event = self._mapper.event(record, self._blank.tool, 0, self._blank.source)
        assert event, "an alarm rule that is not ignored has a state"
        value = f"{'' if alarm.category is None else alarm.category}:{alarm.alid}"
        origin = Origin(value, self._profile_name, rule=ALARM_RULE)
        return event._replace(kind=Kind.HOLD, key=hold.key, origin=origin.text)

    def _release(self, hold: Hold, time: int) -> Event:
        self._holds.remove(hold)
        return self._blank._replace(module=hold.module, time=time, kind=Kind.RELEASE, key=hold.key)
