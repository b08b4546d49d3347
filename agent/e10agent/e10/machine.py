"""The E10 state machine. It applies the counting rules to one entity's entries, in order.

Its input is the sorted `Entries`. Its output is a `Ledger` of states, the `Failures` and the `Counts`.
Between two entries it remembers a `Position`. For each entry it does this:

- It updates what the tool or the MES has reported, and takes the state in force from `reported_state.py`.
- An amendment, or a shift that the tool does not work, may replace that state.
- If the state or the substate has changed, it appends a step to the ledger. Entering unscheduled downtime
  from another known state begins a failure.

For example:

    08:00  productive            a step
    10:00  unscheduled downtime  a step, and a productive failure begins
    10:10  contact lost          a step of unknown time, which does not end the failure
    10:20  unscheduled downtime  a step, and still the same failure
    11:00  standby               a step, and the failure ends with 50 minutes of downtime

The machine only moves forward. About every 64 entries it saves a *checkpoint*, which is its position and the
lengths of its outputs. If "09:00 standby" now arrives late, the machine returns to the last checkpoint before
09:00, cuts its outputs back to those lengths, and applies the later entries again. The failure is then no
longer a productive one.

These invariants hold:

- The output depends only on the sorted entries, and not on how often the machine had to go back.
- A checkpoint is always between two instants, so all the entries of one instant are applied together.
- A repeated entry sets the state again, but adds no count and begins no failure that its original began.
- A late event changes nothing before its own time, with two exceptions. It can change the cause or the reason
  of the failure that was under way, and it can show that a counter's drop was only a dip.
"""

from array import array
from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import NamedTuple

from e10agent.e10.amendments import Amendments
from e10agent.e10.counts import Counters, Counts
from e10agent.e10.diagnosis import Diagnosis
from e10agent.e10.entries import ABSENT, NEVER, Entries
from e10agent.e10.event_content import CLOSES, LIVE_SOURCE, RETIRES, Content
from e10agent.e10.events import Kind
from e10agent.e10.failures import ONGOING, Failures
from e10agent.e10.ledger import Ledger, Tally
from e10agent.e10.position import Position
from e10agent.e10.reported_state import ReportedState, in_force
from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, UDT, UNKNOWN, Cause
from e10agent.e10.timetable import UNWORKED_SHIFT
from e10agent.e10.tool_rules import ToolRules
from e10agent.e10.totals import (
    DOWNTIME_EVENTS,
    FAILURES,
    LEDGER_TOTALS,
    PRODUCTIVE_FAILURES,
    step_of,
)

# A late event is replayed from the last checkpoint before it.
_CHECKPOINT_EVERY = 64
_STATE = Kind.STATE
_DOWN = frozenset((SDT, UDT))
# These kinds apply both to what the tool has reported and to what the MES has reported.
_OF_TOOL_AND_MES = (Kind.VOIDED, RETIRES)
_UNWORKED = Content(_STATE, NST, UNWORKED_SHIFT)


class _Checkpoint(NamedTuple):
    position: Position
    # The lengths of the ledger, each tally, the failures and the baselines.
    lengths: tuple[int, ...]
    # For a failure that was under way: its diagnosis, its reason and its downtime so far.
    under_way: tuple[Diagnosis, str, int] | None
    # How many failures were recast, and whether the last of them was under way.
    recasts: tuple[int, bool]


class Machine:
    def __init__(self, compaction_cutoff: int, rules: ToolRules) -> None:
        self.timetable = rules.timetable
        self.position = Position()
        self.ledger = Ledger(len(LEDGER_TOTALS))
        self.counts = Counts(rules.counter_max)
        self.failures = Failures()
        self.amendments = Amendments(self.failures)
        self.baselines = array("q")
        self._checkpoints: list[_Checkpoint] = []
        self._this_instant: dict[int, Content] = {}
        self._diagnosis = Diagnosis(0)
        self._revised_from = NEVER
        # For retention, the machine keeps a copy of its position just before this time.
        self.compaction_cutoff = compaction_cutoff
        self._at_cutoff: Position | None = None

    @property
    def totals(self) -> tuple[Ledger | Tally, ...]:
        return self.ledger, *self.counts.tallies

    @property
    def at_cutoff(self) -> Position:
        return (
            self._at_cutoff
            if self._at_cutoff and self.position.time >= self.compaction_cutoff
            else self.position
        )

    @property
    def revisable_from(self) -> int:
        """The earliest time at which a late event can still change a step or a count."""
        position, lengths, under_way = (
            self._checkpoints[0][:3] if self._checkpoints else (self.position, (), None)
        )
        return self.failures.times[lengths[-2] - 1] if under_way else position.time

    def evict_before(self, entries: Entries, time: int) -> None:
        """Drop the entries before the last checkpoint that precedes `time`."""
        first = bisect_left(self._checkpoints, time, key=lambda checkpoint: checkpoint.position.time) - 1
        if first > 0:
            del self._checkpoints[:first]
            count = self._checkpoints[0].position.applied
            entries.evict_before(count, self._checkpoints[0].position.time + 1)
            for position in (self.position, *(checkpoint.position for checkpoint in self._checkpoints)):
                position.applied -= count

    def catch_up(self, entries: Entries) -> int:
        """Apply the new and changed entries. Return the earliest time at which the output may
        have changed."""
        entries.sort()
        changed, entries.changed_from = entries.changed_from, NEVER
        if not self._checkpoints:
            self._checkpoint()
        changed = min(changed, self._misjudged_drop(entries, changed))
        if changed >= self.position.time:
            self._revised_from = changed
            self._advance(entries)
            return self._revised_from
        # A late event can change the failure that was under way at its time, back to that failure's start.
        earlier = bisect_left(self.failures.times, changed) - 1
        under_way = earlier >= 0 and self.failures.ends[earlier] >= changed
        revised_from = self.failures.times[earlier] if under_way else changed
        has_counters = self.position.counters != Counters()
        self._rewind(changed)
        # A late reading of a counter can change what the previous reading gained.
        revised_from = min(revised_from, max(self.position.time, 0)) if has_counters else revised_from
        self._advance(entries)
        return revised_from

    def _misjudged_drop(self, entries: Entries, changed: int) -> int:
        """If new readings show that a counter's drop was miscounted, return a time just before the drop.

        Otherwise return NEVER.
        """
        at = self.position if changed >= self.position.time else self._checkpoint_before(changed).position
        time = at.counters.misjudged_drop(entries, at.applied)
        entries.is_stale |= time < entries.evicted_before
        return time if time == NEVER else time - 1

    def run_on(self, time: int) -> int:
        """Apply the changes of shift between the last entry and `time`. Return the first of them,
        or NEVER."""
        first = self.position.next_shift
        if first > time or not self._is_idle(self._ruling):
            return NEVER
        if not self._checkpoints:
            self._checkpoint()
        self._change_shifts(time)
        return first

    def reported_at(self, entries: Entries, time: int) -> tuple[tuple[ReportedState, ReportedState], int]:
        """Return what the tool and the MES had reported by `time`, and the time of the last event by then."""
        earlier = (self.position, *(checkpoint.position for checkpoint in reversed(self._checkpoints)))
        at = next((position for position in earlier if position.time <= time), earlier[-1])
        reported, last_event = (at.tool.copy(), at.mes.copy()), at.last_event or 0
        for index in range(at.applied, bisect_right(entries.times, time)):
            if not (content := entries.contents[index]).void:
                reported[content.mes].apply(entries.times[index], content, entries.identities[index])
                last_event = entries.times[index] if content.is_data else last_event
        return reported, last_event

    def empty(self) -> None:
        """Forget everything, in order to start from a summary. The next `catch_up` applies every entry."""
        self.failures.truncate(0)
        self.amendments.truncate(0, False)
        del self.baselines[:]
        self._checkpoints.clear()

    def _advance(self, entries: Entries) -> None:
        at = self.position
        next_checkpoint = self._checkpoints[-1].position.applied + _CHECKPOINT_EVERY
        compaction_cutoff = self.compaction_cutoff
        this_instant, new = self._this_instant, (column[at.applied :] for column in entries.columns)
        for index, (time, content, identity, cycles, counter) in enumerate(
            zip(*new, strict=True), at.applied
        ):
            if time != at.time:
                if index >= next_checkpoint:
                    at.applied, next_checkpoint = index, index + _CHECKPOINT_EVERY
                    self._checkpoint()
                if time >= at.next_shift:
                    self._change_shifts(time)
                if time >= compaction_cutoff > at.time:
                    self._at_cutoff = at.copy()
                at.time = time
                this_instant.clear()
            elif original := this_instant.get(identity):
                if not original.void:
                    self._apply(time, original, identity, repeat=True)
                continue
            this_instant[identity] = content
            at.events += content.is_data
            if content.void:
                continue
            if content.is_data or content.kind == CLOSES:
                at.last_event = time
                if at.first_event is None:
                    at.first_event = time
                if counter != ABSENT or content.rejects or content.reject_count is not None:
                    at.counters = self.counts.add(entries, index, at.counters, at.clocks(time))
                elif cycles > 0:
                    self.counts.cycles.add(time, cycles)
            self._apply(time, content, identity, repeat=False)
        at.applied = len(entries.times)

    def _change_shifts(self, until: int) -> None:
        at, timetable = self.position, self.timetable
        ruling = self._ruling
        # The state differs from the reported one if a summary was made under another timetable.
        matters = at.state is not ruling.state or self._is_idle(ruling)
        while at.next_shift <= until:
            time = at.next_shift if matters else until
            at.is_off_shift, at.next_shift = timetable.at(time) if timetable else (False, NEVER)
            if matters:
                if time >= self.compaction_cutoff > at.time:
                    self._at_cutoff = at.copy()
                at.time = time
                self._this_instant.clear()
                self._enter_by_shift(time, ruling, repeat=False)

    @property
    def _ruling(self) -> Content:
        return self.amendments.in_place_of(in_force(self.position.tool, self.position.mes))

    def _is_idle(self, ruling: Content) -> bool:
        """Whether this state counts as non-scheduled outside the worked shifts.

        Unknown time after downtime does not, because the tool may still be down.
        """
        last_known = self.position.last_known
        if ruling.state is UNKNOWN and (last_known is None or last_known in _DOWN):
            return False
        return self.timetable is not None and ruling.state in self.timetable.idle

    def _enter_by_shift(self, time: int, ruling: Content, repeat: bool) -> None:
        """Enter the reported state, or non-scheduled time if the tool is idle outside its worked shifts.

        `last_known` follows the reported state, so a timetable moves time between states and changes no
        count.
        """
        at = self.position
        last_known = at.last_known if ruling.state is UNKNOWN else ruling.state
        counted = _UNWORKED if at.is_off_shift and self._is_idle(ruling) else ruling
        if counted is _UNWORKED and last_known is not at.last_known and at.last_known in (None, NST):
            # This step has zero length. It shows a cluster that the module is installed.
            self._enter(time, ruling, repeat)
        if counted.state is not at.state or counted.substate != at.substate:
            self._enter(time, counted, repeat)
        at.last_known = last_known

    def _checkpoint(self) -> None:
        failures, under_way = self.failures, None
        lengths = [kept.dropped + len(kept.times) for kept in self.totals]
        if self.position.last_known is UDT:
            under_way = replace(self._diagnosis), failures.reasons[-1], failures.downtimes[-1]
        lengths += len(failures), len(self.baselines)
        recasts = len(self.amendments.recasts), self.amendments.is_recasting
        self._checkpoints.append(_Checkpoint(self.position.copy(), tuple(lengths), under_way, recasts))

    def _checkpoint_before(self, time: int) -> _Checkpoint:
        """Return the last checkpoint before `time`, and drop the later ones, which will be made again."""
        while len(self._checkpoints) > 1 and self._checkpoints[-1].position.time >= time:
            self._checkpoints.pop()
        return self._checkpoints[-1]

    def _rewind(self, time: int) -> None:
        position, (*lengths, failures, baselines), under_way, recasts = self._checkpoint_before(time)
        self.position = position.copy()
        for kept, length in zip(self.totals, lengths, strict=True):
            kept.truncate(length - kept.dropped)
        self.failures.truncate(failures)
        self.amendments.truncate(*recasts)
        del self.baselines[baselines:]
        if under_way:
            diagnosis, self.failures.reasons[-1], self.failures.downtimes[-1] = under_way
            self._diagnosis, self.failures.ends[-1] = replace(diagnosis), ONGOING
            if self._diagnosis.apply_cause(self.failures, self.ledger):
                self._revised_from = min(self._revised_from, self.failures.times[-1])

    def _apply(self, time: int, content: Content, identity: int, *, repeat: bool) -> None:
        at, kind = self.position, content.kind
        tool, mes = at.tool, at.mes
        if (
            kind is _STATE
            and content.state
            and not (
                content.mes or tool.holds or tool.posted or tool.contact.is_lost or mes.plain or mes.holds
            )
        ):
            ruling = tool.plain = content
            if content.said_by == LIVE_SOURCE:
                tool.is_live = True
        elif kind == Kind.BASELINE:
            if not repeat:
                self.baselines.append(time)
            return
        else:
            for reported in (tool, mes) if kind in _OF_TOOL_AND_MES else (mes if content.mes else tool,):
                reported.apply(time, content, identity)
            ruling = in_force(tool, mes)
        if self.amendments.placed:
            ruling = self.amendments.counted_as(time, ruling, at.last_known is UDT, repeat)
        if at.is_off_shift:
            self._enter_by_shift(time, ruling, repeat)
        elif ruling.state is not at.state or ruling.substate != at.substate:
            self._enter(time, ruling, repeat)
        if at.last_known is UDT and self._diagnosis.update(ruling, content, self.failures, self.ledger):
            self._revised_from = min(self._revised_from, self.failures.times[-1])

    def _enter(self, time: int, content: Content, repeat: bool) -> None:
        at, state = self.position, content.state or UNKNOWN
        left, length = at.state, time - at.since
        if left is PRD:
            at.productive_clock += length
            at.uptime_clock += length
        elif left is SBY or left is ENG:
            at.uptime_clock += length
        elif left is UDT:
            self.failures.downtimes[-1] += length
        elif left is UNKNOWN:
            at.unknown_clock += length
        at.state, at.substate, at.since = state, content.substate, time
        counts: tuple[int, ...] = ()
        if state is not UNKNOWN and state is not at.last_known:
            if state in _DOWN or at.last_known in _DOWN:
                counts = self._counts_of_entering(time, content, repeat)
            at.last_known = state
        if state is UDT:
            self.ledger.append(time, step_of(state, content.substate, counts, self.failures.cause(-1)))
        else:
            self.ledger.append(time, step_of(state, content.substate, counts))

    def _counts_of_entering(self, time: int, content: Content, repeat: bool) -> tuple[int, ...]:
        """Begin or end a failure, and return the counts that entering this state adds to.

        If a repeated event returns to downtime that ended in the same instant, that downtime continues and
        nothing is counted.
        """
        at, failures = self.position, self.failures
        counts: tuple[int, ...] = ()
        was_down, is_down = at.last_known in _DOWN, content.state in _DOWN
        if was_down and not is_down:
            at.left_downtime = time
        elif is_down and not was_down and not (repeat and at.left_downtime == time):
            counts = (DOWNTIME_EVENTS,)
        if at.last_known is UDT:
            failures.ends[-1] = time
        elif content.state is UDT and repeat and failures.ends and failures.ends[-1] == time:
            failures.ends[-1] = ONGOING
        elif content.state is UDT:
            productive = at.last_known is PRD or content.starting_production
            amendment = self.amendments.of_new_failure(time) if self.amendments.placed else None
            failures.begin(
                time, at.productive_clock if productive else None, at.uptime_clock, self.counts.cycles.total
            )
            self._diagnosis = Diagnosis(self.ledger.dropped + len(self.ledger.times))
            if amendment:
                failures.reasons[-1], self._diagnosis.amended = amendment.reason, amendment.cause
                failures.set_last_cause(amendment.cause or Cause.EQUIPMENT)
            counts += (FAILURES, PRODUCTIVE_FAILURES) if productive else (FAILURES,)
        return counts
