"""One entity's signals, from samples in order of time to states. All that it knows is in its `Memory`."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from e10agent.config.conditions import Value, value_of
from e10agent.e10.events import Event
from e10agent.e10.states import SDT, UDT, UNKNOWN, Cause, State, parse_cause
from e10agent.sources.signals.rules import NO_RULE, UNDECIDED, Past, Rules, Step, Verdict
from e10agent.sources.signals.samples import POLLED, UNDATED, Readings, Sample
from e10agent.times import SECOND

# Changes that wait for a verdict. Past this, their stretch is unknown.
MAX_STEPS = 2000
# A shorter doubt is not worth telling of: the other signals were on their way.
BRIEF_DOUBT = 2 * SECOND
_FOREVER = 2**62
# A gateway may send the reason a moment before the lamp.
_REASON_LASTS = SECOND


class Change(NamedTuple):
    time: int
    state: State = UNKNOWN
    substate: str = ""
    reason: str = ""
    cause: Cause | None = None
    # Why it is unknown, where the user can do something about that.
    doubt: str = ""

    def event(self, blank: Event) -> Event:
        time, state, substate, reason, cause, _ = self
        return blank._replace(time=time, state=state, substate=substate, reason=reason, cause=cause)


@dataclass(slots=True)
class Memory:
    values: dict[str, Value] = field(default_factory=dict)
    # By signal: the time of its last change.
    changed: dict[str, int] = field(default_factory=dict)
    # The last reason that came, and when.
    reason: tuple[str, int] = ("", 0)
    # The steps that a verdict may still depend on, and each rule's past before the first.
    steps: list[Step] = field(default_factory=list)
    pasts: list[Past] = field(default_factory=list)
    # The time of the last sample, and of the last step that has its verdict.
    latest: int = 0
    decided: int = 0
    told: Change | None = None
    # The rule that gave the last known state.
    rule: int = NO_RULE


class Track:
    """Its methods give the changes of state that have become certain, each dated from its beginning."""

    def __init__(self, memory: Memory, rules: Rules, stale_after: int | None) -> None:
        self.memory, self.rules, self.stale_after = memory, rules, stale_after

    def copy(self) -> "Track":
        old = self.memory
        new = replace(old, values=dict(old.values), changed=dict(old.changed), steps=list(old.steps))
        return Track(new, self.rules, self.stale_after)

    @property
    def is_waiting(self) -> bool:
        steps = self.memory.steps
        return bool(steps) and steps[-1].time > self.memory.decided

    def is_stale(self, now: int) -> bool:
        memory = self.memory
        return bool(self.stale_after and memory.steps and now - memory.latest > self.stale_after)

    def add(self, sample: Sample) -> list[Change]:
        """`settle` gives most of what follows from it."""
        memory, readings = self.memory, sample.readings
        if readings is None:
            return self.interrupt(sample.time)
        changes = self.interrupt(memory.latest) if self.is_stale(sample.time) else []
        time = sample.time
        if sample.note in (POLLED, UNDATED) and memory.steps:
            since = min(sample.since, time)
            if self._is_moved_by(readings, with_counters=sample.note == UNDATED):
                changes += self.interrupt(since, forget=False)
            elif sample.note == UNDATED:
                # It may be from the very start of the outage.
                time = since
        if len(memory.steps) >= MAX_STEPS:
            changes += self.settle(memory.latest)
            changes += self.interrupt(memory.latest, forget=False) if len(memory.steps) >= MAX_STEPS else []
        self._take(max(time, memory.latest, memory.decided + 1), readings, sample.reason)
        return changes

    def settle(self, now: int) -> list[Change]:
        """If nothing has changed before `now`."""
        if self.is_stale(now):
            return self.interrupt(self.memory.latest)
        return self._decide(now, now)

    def interrupt(self, time: int, *, forget: bool = True) -> list[Change]:
        """Nothing is known from `time`, nor of what was still undecided then."""
        latest = self.memory.latest
        time = latest if self.is_stale(time) else max(time, latest)
        return self._decide(time + 1, time) + self.break_off(time, forget=forget)

    def finish(self, end: int) -> list[Change]:
        """At the `end` of a file. The last values hold, but a counter that was not read has not stopped."""
        latest = self.memory.latest
        if self.is_stale(end):
            return self.interrupt(latest)
        changes = self._decide(_FOREVER, latest)
        return changes + self.break_off(latest) if self.is_waiting else changes

    def break_off(self, time: int, *, forget: bool = True) -> list[Change]:
        """As `interrupt`, with no further verdict."""
        memory, changes = self.memory, []
        if memory.steps:
            start = next((step.time for step in memory.steps if step.time > memory.decided), time)
            changes = self._tell(Change(start))
        memory.decided = max(memory.decided, time)
        memory.steps, memory.pasts = [], []
        if forget:
            memory.values, memory.reason = {}, ("", 0)
        return changes

    def reached(self) -> Change | None:
        """The state again, at the latest time that samples show it for."""
        memory, told = self.memory, self.memory.told
        time = memory.decided if self.is_waiting else memory.latest
        return told and told._replace(time=max(time, told.time), doubt="")

    def _take(self, time: int, readings: Readings, reason: str) -> None:
        memory = self.memory
        values = ((name, None if text is None else value_of(text)) for name, text in readings.items())
        moved = {name: value for name, value in values if value != memory.values.get(name)}
        if not memory.steps:
            # A lamp that is dark at first sight may be between two blinks.
            count, memory.changed = len(self.rules.rules), dict.fromkeys(memory.values, time)
            memory.pasts = [Past(ended=time if index == memory.rule else None) for index in range(count)]
        elif any(memory.changed.get(name) == time for name in moved):
            # Two values of one signal in an instant follow each other. Those of several are one step.
            time += 1
        for name, value in moved.items():
            if value is None:
                del memory.values[name], memory.changed[name]
            else:
                memory.values[name], memory.changed[name] = value, time
        before = memory.reason[0]
        if reason or time - memory.reason[1] > _REASON_LASTS:
            memory.reason = (reason, time)
        if moved or memory.reason[0] != before or not memory.steps:
            step = self.rules.step(time, memory.values, memory.changed, memory.reason[0])
            if memory.steps and memory.steps[-1].time == time:
                memory.steps.pop()
            if not memory.steps or memory.steps[-1][1:4] != step[1:4]:
                memory.steps.append(step)
        memory.latest = time

    def _is_moved_by(self, readings: Readings, *, with_counters: bool) -> bool:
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
        # Where silence is lost contact, only a sample shows that a counter stands still.
        verdicts = self.rules.judge(steps, memory.pasts, now, memory.latest if self.stale_after else watched)
        changes = []
        for at, (step, (rule, _)) in enumerate(zip(steps, verdicts, strict=True)):
            if step.time <= memory.decided:
                continue
            if rule == UNDECIDED or (counts := self._counts(verdicts, at, now)) is None:
                break
            memory.decided = step.time
            if counts:
                changes += self._tell(self._change(step, rule))
                memory.rule = memory.rule if rule == NO_RULE else rule
            elif not memory.told:
                changes += self._tell(Change(step.time))
        done = 0
        while done + 1 < len(steps) and steps[done].time <= memory.decided and (past := verdicts[done].pasts):
            memory.pasts, done = past, done + 1
        del steps[:done]
        return changes

    def _counts(self, verdicts: list[Verdict], at: int, now: int) -> bool | None:
        """Whether the state that begins at this step lasts long enough. None if that is still open."""
        memory, states, rule = self.memory, self.rules.states, verdicts[at].rule
        if memory.told and memory.told.state is states[rule][0]:
            return True
        enough = memory.steps[at].time + self.rules.least[rule]
        for later in range(at + 1, len(verdicts)):
            if memory.steps[later].time >= enough:
                return True
            if verdicts[later].rule == UNDECIDED:
                return None
            if states[verdicts[later].rule][0] is not states[rule][0]:
                return False
        return True if now >= enough else None

    def _change(self, step: Step, index: int) -> Change:
        if index == NO_RULE:
            return Change(step.time, doubt=step.doubt)
        rule, (state, substate), told = self.rules.rules[index], self.rules.states[index], self.memory.told
        reason = step.reason if state in (SDT, UDT) else ""
        if not reason and told and told.state is state and index == self.memory.rule:
            reason = told.reason
        cause = parse_cause(rule.cause) if rule.cause else None
        return Change(step.time, state, substate, reason or rule.reason, cause)

    def _tell(self, change: Change) -> list[Change]:
        told = self.memory.told
        if told and told[1:5] == change[1:5] and change.doubt in ("", told.doubt):
            return []
        self.memory.told = change = change._replace(time=max(change.time, told.time if told else 0))
        return [change]
