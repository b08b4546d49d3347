"""Derives one entity's states from its samples, which must come in order of time.

The track keeps each signal's value. Whenever a value changes something that the rules look at, the track adds
a *step*. A step is *decided* once its rule is known, and it is known whether that rule's state lasts its
`min_duration`. A decided step that changes the state gives a `Change`.

Invariants:

- A change is final, and is dated from the step at which its state began.
- Steps are decided in order, and no new step is added at or before `Memory.decided`.
- All that the track knows is in its `Memory`, so it can be stored and copied.

For example, the rule is "down if the red lamp is on", with a `min_duration` of 5 s. The tool is productive.

    08:00:00  red on     This step waits.
    08:00:02  red off    The step is decided: it was too short, and gives no change.
    08:01:00  red on     This step waits.
    08:01:05  `settle`   The step is decided, and gives the change "down from 08:01:00".
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from e10agent.config.conditions import Value, value_of
from e10agent.e10.events import Event
from e10agent.e10.states import SDT, UDT, UNKNOWN, State
from e10agent.mapping.signals.rules import NO_RULE, UNDECIDED, Past, Rules, Step, Verdict
from e10agent.mapping.signals.samples import POLLED, UNDATED, Details, Readings, Sample
from e10agent.times import SECOND

# How many steps can be undecided. With more, the time that they cover is unknown.
MAX_STEPS = 2000
# A shorter doubt gives no warning, because the other signals were probably on their way.
BRIEF_DOUBT = 2 * SECOND
_FOREVER = 2**62
# A gateway may send the reason a moment before the lamp.
_REASON_LASTS = SECOND
# A state goes on through others that are too short to count, but only for this many minimum durations.
_MOST_MINIMUMS = 3


class Change(NamedTuple):
    time: int
    state: State = UNKNOWN
    reason: str = ""
    details: Details = Details()
    # Why the state is unknown, if the user can do something about it.
    doubt: str = ""

    def event(self, blank: Event) -> Event:
        return blank._replace(time=self.time, state=self.state, reason=self.reason, **self.details._asdict())

    def is_like(self, other: "Change") -> bool:
        """Whether both give the same event."""
        return self[:-1] == other[:-1]


@dataclass(slots=True)
class Memory:
    """The field names are stored as JSON keys."""

    values: dict[str, Value] = field(default_factory=dict)
    # For each signal: the time of its last change.
    changed: dict[str, int] = field(default_factory=dict)
    # For each signal that expires: the time of its last sample.
    heard: dict[str, int] = field(default_factory=dict)
    details: Details = field(default_factory=Details)
    # The last reason that came, and when.
    reason: tuple[str, int] = ("", 0)
    # The steps that a verdict may still depend on, and each rule's past before the first.
    steps: list[Step] = field(default_factory=list)
    pasts: list[Past] = field(default_factory=list)
    # The time of the last sample, and of the last decided step.
    latest: int = 0
    decided: int = 0
    # The last change that was returned.
    told: Change | None = None
    # The rule that gave the last known state.
    rule: int = NO_RULE
    # Since when no state has lasted long enough.
    restless: int | None = None


class Track:
    """The public methods return the changes of state that have become certain."""

    def __init__(self, memory: Memory, rules: Rules, stale_after: int | None) -> None:
        self.memory, self.rules, self.stale_after = memory, rules, stale_after

    def copy(self) -> "Track":
        old = self.memory
        new = replace(old, values=dict(old.values), changed=dict(old.changed), steps=list(old.steps))
        new.heard = dict(old.heard)
        return Track(new, self.rules, self.stale_after)

    @property
    def is_waiting(self) -> bool:
        steps = self.memory.steps
        return bool(steps) and steps[-1].time > self.memory.decided

    @property
    def may_fall_silent(self) -> bool:
        may_expire = not self.memory.values.keys().isdisjoint(self.rules.expiries)
        return bool(self.memory.steps and (self.stale_after or may_expire))

    def is_stale(self, now: int) -> bool:
        memory = self.memory
        return bool(self.stale_after and memory.steps and now - memory.latest > self.stale_after)

    def add(self, sample: Sample) -> list[Change]:
        """Add a sample. Most of the changes that follow from it come from the next `settle`."""
        memory, readings = self.memory, sample.readings
        if readings is None:
            return self.interrupt(sample.time)
        changes = self.interrupt(memory.latest) if self.is_stale(sample.time) else []
        time = sample.time
        if sample.note in (POLLED, UNDATED) and memory.steps:
            since = min(sample.since, time)
            if self._is_changed_by(readings, with_counters=sample.note == UNDATED):
                changes += self.interrupt(since, forget=False)
            elif sample.note == UNDATED:
                # It may be from the very start of the outage.
                time = since
        if len(memory.steps) >= MAX_STEPS:
            changes += self.settle(memory.latest)
            changes += self.interrupt(memory.latest, forget=False) if len(memory.steps) >= MAX_STEPS else []
        time = max(time, memory.latest, memory.decided + 1)
        self._expire(time)
        if readings and self.rules.takes_details:
            memory.details = sample.details
        memory.latest = self._take(time, readings, sample.reason)
        memory.heard |= {name: memory.latest for name in self.rules.expiries if name in readings}
        return changes

    def settle(self, now: int) -> list[Change]:
        """Decide what can be decided, given that no sample is missing before `now`."""
        if self.is_stale(now):
            return self.interrupt(self.memory.latest)
        self._expire(now)
        return self._decide(now, now)

    def interrupt(self, time: int, *, forget: bool = True) -> list[Change]:
        """Make the state unknown from `time`, or from the first step that is still undecided then."""
        latest = self.memory.latest
        time = latest if self.is_stale(time) else max(time, latest)
        self._expire(time)
        return self._decide(time + 1, time) + self.break_off(time, forget=forget)

    def finish(self, end: int) -> list[Change]:
        """Decide the rest, at the `end` of a file.

        The last values still hold. But a counter that was no longer read does not count as stopped.
        """
        latest = self.memory.latest
        if self.is_stale(end):
            return self.interrupt(latest)
        self._expire(end)
        changes = self._decide(_FOREVER, latest)
        return changes + self.break_off(latest) if self.is_waiting else changes

    def break_off(self, time: int, *, forget: bool = True) -> list[Change]:
        """Do the same as `interrupt`, but decide no more steps first."""
        memory, changes = self.memory, []
        if memory.steps:
            start = next((step.time for step in memory.steps if step.time > memory.decided), time)
            changes = self._emit(Change(start))
        memory.decided = max(memory.decided, time)
        memory.steps, memory.pasts, memory.restless = [], [], None
        if forget:
            memory.values, memory.reason = {}, ("", 0)
        return changes

    def reached(self) -> Change | None:
        """Return the present state, dated at the latest time for which samples show it."""
        memory, told = self.memory, self.memory.told
        time = memory.decided if self.is_waiting else memory.latest
        return told and told._replace(time=max(time, told.time), doubt="")

    def _expire(self, now: int) -> None:
        """Forget the values that expired before `now`."""
        memory, expiries = self.memory, self.rules.expiries
        if expiries and memory.steps:
            held = (name for name in expiries if name in memory.values)
            ends = [(memory.heard.setdefault(name, memory.latest) + expiries[name], name) for name in held]
            for end, name in sorted(ends):
                if end < now:
                    self._take(max(end, memory.steps[-1].time, memory.decided + 1), {name: None}, "")

    def _take(self, time: int, readings: Readings, reason: str) -> int:
        """Apply the readings, and return the time at which they were applied."""
        memory = self.memory
        values = ((name, None if text is None else value_of(text)) for name, text in readings.items())
        moved = {name: value for name, value in values if value != memory.values.get(name)}
        if not memory.steps:
            # A lamp that is dark at first sight may be between two blinks.
            count, memory.changed = len(self.rules.rules), dict.fromkeys(memory.values, time)
            memory.pasts = [Past(ended=time if index == memory.rule else None) for index in range(count)]
        elif any(memory.changed.get(name) == time for name in moved):
            # Two values of one signal at one instant are two steps. Values of different signals are one step.
            time += 1
        for name, value in moved.items():
            if value is None:
                del memory.values[name], memory.changed[name]
            else:
                memory.values[name], memory.changed[name] = value, time
        before = memory.reason[0]
        if reason or time - memory.reason[1] > _REASON_LASTS:
            memory.reason = (reason, time)
        if (
            moved
            or memory.reason[0] != before
            or not memory.steps
            or memory.details != memory.steps[-1].details
        ):
            step = self.rules.step(time, memory.values, memory.changed, memory.reason[0], memory.details)
            if memory.steps and memory.steps[-1].time == time:
                memory.steps.pop()
            if not memory.steps or memory.steps[-1][1:-1] != step[1:-1]:
                memory.steps.append(step)
        return time

    def _is_changed_by(self, readings: Readings, *, with_counters: bool) -> bool:
        memory, rules = self.memory, self.rules
        values = memory.values | {name: value_of(text) for name, text in readings.items() if text is not None}
        step = rules.step(0, {n: v for n, v in values.items() if readings.get(n, "") is not None}, {}, "")
        if with_counters and any(values.get(name) != memory.values.get(name) for name in rules.counters):
            return True
        before = rules.candidates(memory.steps, memory.pasts)
        return before != rules.candidates([*memory.steps, step], memory.pasts)

    def _decide(self, now: int, watched: int) -> list[Change]:
        memory, steps = self.memory, self.memory.steps
        if not self.is_waiting:
            return []
        # With `stale_after`, silence means lost contact. Then only a sample shows that a counter stands
        # still.
        verdicts = self.rules.judge(steps, memory.pasts, now, memory.latest if self.stale_after else watched)
        changes = []
        for at, (step, (rule, _)) in enumerate(zip(steps, verdicts, strict=True)):
            if step.time <= memory.decided:
                continue
            if rule == UNDECIDED or (lasts := self._lasts_long_enough(verdicts, at, now)) is None:
                break
            memory.decided = step.time
            if lasts:
                changes += self._emit(self._change(step, rule))
                memory.rule, memory.restless = memory.rule if rule == NO_RULE else rule, None
            else:
                changes += self._skip_short_state(step)
        done = 0
        while done + 1 < len(steps) and steps[done].time <= memory.decided and (past := verdicts[done].pasts):
            memory.pasts, done = past, done + 1
        del steps[:done]
        return changes

    def _lasts_long_enough(self, verdicts: list[Verdict], at: int, now: int) -> bool | None:
        """Whether the state that begins at this step lasts long enough. None if that is still open."""
        memory, states, rule = self.memory, self.rules.states, verdicts[at].rule
        if memory.told and memory.told.state is states[rule][0]:
            return True
        enough = memory.steps[at].time + self.rules.min_durations[rule]
        for later in range(at + 1, len(verdicts)):
            if memory.steps[later].time >= enough:
                return True
            if verdicts[later].rule == UNDECIDED:
                return None
            if states[verdicts[later].rule][0] is not states[rule][0]:
                return False
        return True if now >= enough else None

    def _skip_short_state(self, step: Step) -> list[Change]:
        memory = self.memory
        memory.restless = memory.restless or step.time
        if step.time - memory.restless >= _MOST_MINIMUMS * max(self.rules.min_durations.values()):
            return self._emit(Change(step.time, doubt="no state lasts its `min_duration`"))
        return [] if memory.told else self._emit(Change(step.time))

    def _change(self, step: Step, index: int) -> Change:
        if index == NO_RULE:
            return Change(step.time, doubt=step.doubt)
        rule, state, told = self.rules.rules[index], self.rules.states[index][0], self.memory.told
        reason = step.reason if state in (SDT, UDT) else ""
        if not reason and told and told.state is state and index == self.memory.rule:
            reason = told.reason
        details = self.rules.details_of(index, step) or (told.details if told else Details())
        return Change(step.time, state, reason or rule.reason, details)

    def _emit(self, change: Change) -> list[Change]:
        told = self.memory.told
        if told and told[1:-1] == change[1:-1] and change.doubt in ("", told.doubt):
            return []
        self.memory.told = change = change._replace(time=max(change.time, told.time if told else 0))
        return [change]
