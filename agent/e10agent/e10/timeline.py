"""One entity's history, and the questions that it answers.

A `Timeline` connects the parts of this package:

    event -> arrivals.py -> entries.py -> machine.py -> ledger.py, failures.py, counts.py -> answers

`add` takes events in any order, and `settle` runs the machine over what has changed. A question then reads
the machine's output. Whatever is derived from a timeline, such as an alarm, holds a `Watch`. The watch says
from which time the derived result is out of date.

A long history has up to three parts, which answer in different ways:

- Before `compacted_before`, retention has replaced the events by a summary. The failures are known. The
  totals are known only at a few instants, called landmarks. A new event from that time is ignored.
- Before `evicted_before`, the steps were dropped from memory, but the events are still in the journal. A
  question about that time reloads them. The failures always stay in memory.
- The rest is in memory. Only its most recent part also keeps the entries that the machine needs to go back.

For example, the daemon keeps the entries of 8 days. An event that arrives one day late is sorted in, and the
machine goes back one day. An event that arrives 20 days late finds its neighbours evicted, and sets
`is_stale`. A stale timeline gives wrong answers, so its owner must replace it with one that is read from the
journal.

Eviction never changes an answer.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from e10agent.e10.amendments import Amendments
from e10agent.e10.arrivals import Arrivals
from e10agent.e10.coverage import Coverage
from e10agent.e10.endings import Endings
from e10agent.e10.entries import NEVER, Entries
from e10agent.e10.events import Event, Kind
from e10agent.e10.failures import ONGOING, Failure, Failures
from e10agent.e10.instant_index import Offload
from e10agent.e10.ledger import Ledger, Period
from e10agent.e10.machine import Machine
from e10agent.e10.reported_state import ReportedState
from e10agent.e10.sampling import SampleCount, Sampling, has_more_than_measurements
from e10agent.e10.states import UNKNOWN, State
from e10agent.e10.summary import Summary, brought_up_to_date, restore, summary_of
from e10agent.e10.timetable import Timetable
from e10agent.e10.tool_rules import DEFAULT_RULES, ToolRules
from e10agent.e10.totals import UNSCHEDULED, WIDTH

_FEWEST_ENTRIES = 32
_LOST = Kind.LOST


class Span(NamedTuple):
    start: int
    end: int
    state: State
    substate: str


class Status(NamedTuple):
    state: State
    substate: str
    # When the entity entered the state. A change of substate does not count. It is None before the first
    # state.
    since: int | None


class Watch:
    """Tells its holder from which time the timeline has changed."""

    __slots__ = ("changed_from",)

    def __init__(self) -> None:
        self.changed_from: int | None = 0

    def note(self, changed: int) -> None:
        if self.changed_from is None or changed < self.changed_from:
            self.changed_from = changed

    def take(self) -> int | None:
        """Return the earliest time that may have changed since the last call, or None if nothing has."""
        changed, self.changed_from = self.changed_from, None
        return changed


class Timeline:
    """Events may be added in any order. They take effect at the next `settle`."""

    def __init__(self, compaction_cutoff: int = NEVER, rules: ToolRules = DEFAULT_RULES) -> None:
        """`compaction_cutoff` is for retention: `summary` covers the events before that time."""
        self._entries = Entries()
        self.rules = rules
        self.coverage = Coverage()
        self._machine = Machine(compaction_cutoff, rules)
        self._endings = Endings(self._entries, rules.retired)
        self._watches: list[Watch] = []
        self._arrivals = Arrivals(self._entries, self._machine.amendments)
        self._sampling: Sampling | None = None
        self._samples = self._samples_to_cutoff = SampleCount()
        self._voided_samples = 0
        self._reload: Callable[[], Timeline] | None = None
        # The totals are in memory from this time on. `_opening` keeps the totals at the entity's first event,
        # so that the window `all` needs no reload.
        self.evicted_before = 0
        self._opening: tuple[int, int, list[float] | None] = (0, 0, None)
        # The live source of the last event from the tool, and that of the last event from the MES.
        self.sources = ["", ""]
        # The time of the latest event from a live source, even if that event is void.
        self.last_live_time = 0
        self.summarised: Summary = {}

    @property
    def add(self) -> Callable[[Event], int]:
        """The function that adds an event. It returns the event's time, or for a repeat its original's."""
        return self._arrivals.add

    def add_measured(self, event: Event) -> tuple[int, bool]:
        """Add an event that has measurements. Return its time as `add` does, and whether they are new."""
        self._sampling = self._sampling or Sampling()
        instant, is_repeat = self._sampling.place(event)
        is_new = not is_repeat and event.time >= self._entries.compacted_before
        if has_more_than_measurements(event):
            self._voided_samples += is_new and event.kind is Kind.VOID and not event.state
            return self.add(event), is_new
        if is_new:
            self._entries.is_stale |= bool(self.evicted_before) and event.time < self._opening[1]
            self._samples = self._samples.plus(1, (event.time,))
            if event.time < self._machine.compaction_cutoff < NEVER:
                self._samples_to_cutoff = self._samples_to_cutoff.plus(1, (event.time,))
        return instant, is_new

    def cover(self, coverage: Coverage) -> None:
        """Replace what is known of the time that the entity's files cover."""
        if coverage.lacking != self.coverage.lacking:
            self._notify_watches(0)
        self._endings.follow(coverage)
        self.coverage = coverage

    @property
    def is_stale(self) -> bool:
        return self._entries.is_stale or bool(self._sampling and self._sampling.is_stale)

    @property
    def has_reported(self) -> bool:
        """False if the entity has only contact events and void events."""
        return self._machine.position.first_event is not None or self._samples.events > self._voided_samples

    @property
    def entries_held(self) -> int:
        return len(self._entries.times)

    def evict_entries(self, time: int, most: int, latest: int, offload: Offload | None) -> None:
        """Drop the entries before `time`, but keep all those from `latest` on.

        If more than `most` entries changed nothing, as heartbeats do, the oldest entries are dropped too.
        """
        times, machine = self._entries.times, self._machine
        if len(times) > _FEWEST_ENTRIES:
            limit = min(most + len(machine.ledger.times) + len(self.cycle_times), len(times))
            machine.evict_before(
                self._entries, min(max(time, times[-limit]), times[-_FEWEST_ENTRIES], latest)
            )
        if offload:
            self._arrivals.repeats.instants.offload(offload)
        if self._sampling:
            self._sampling.evict_before(time, most, latest, offload)

    def evict_totals(self, time: int, reload: Callable[[], "Timeline"]) -> None:
        """Drop the totals before `time`. `reload` must return this timeline again, with all of its totals."""
        machine, first = self._machine, self.first_time or 0
        if not self.evicted_before:
            at_first = self.totals(first)
            origin = min((first, *machine.ledger.times[:1]))
            self._opening = origin, first, at_first if any(at_first) else None
        for kept in machine.totals:
            kept.evict_before(min(time, machine.revisable_from))
            self.evicted_before = max(self.evicted_before, kept.evicted_before)
        self._reload = reload

    def reach(self, time: int) -> None:
        """Make sure that the totals from `time` on are in memory, and reload them if they are not."""
        if time < self.evicted_before and self._reload:
            ours, whole = self._machine, self._reload()._machine
            whole.run_on(ours.position.time)
            ours.ledger.take_over(whole.ledger)
            for own, other in zip(ours.counts.tallies, whole.counts.tallies, strict=True):
                own.take_over(other)
            self.evicted_before = 0

    def reaches(self, totals_from: int, entries_from: int) -> bool:
        return self.evicted_before <= max(totals_from, 0) and self._entries.evicted_before <= entries_from

    def settle(self) -> None:
        entries, machine = self._entries, self._machine
        if entries.changed_from != NEVER:
            changed = machine.catch_up(entries)
            machine.amendments.follow(entries, changed)
            if entries.changed_from != NEVER and not entries.is_stale:
                changed = min(changed, machine.catch_up(entries))
            self._notify_watches(changed)

    def run_on(self, time: int) -> None:
        """Extend the ledger up to `time`. This is needed because shifts begin and end without an event."""
        if self._machine.timetable and (changed := self._machine.run_on(time)) != NEVER:
            self._notify_watches(changed)

    def _notify_watches(self, changed: int) -> None:
        for watch in self._watches:
            watch.note(changed)

    def summary(self, landmarks: Iterable[int]) -> Summary:
        """Summarise the events before the compaction cut-off. The totals at `landmarks` are kept too."""
        compacted_before = self._machine.compaction_cutoff
        passed = sorted({time for time in landmarks if time < compacted_before})
        totals = [
            *((time, self.totals(time, closed=True)) for time in passed),
            (compacted_before, self.totals(compacted_before)),
        ]
        samples, sampled = self._samples_to_cutoff
        own: Summary = {"sources": self.sources, "samples": samples, "sampled": sampled}
        own["last_state"] = min(self._arrivals.regained.latest_state, compacted_before - 1)
        return summary_of(self._machine, totals) | own

    def start_from(self, compacted_before: int, summary: Summary) -> bool:
        """Replace everything before `compacted_before` by a summary, unless there is a later summary already.

        Return whether the summary's measurements are new.
        """
        if self._entries.evicted_before:
            self._entries.is_stale = True
            return False
        self.settle()
        if self._entries.compacted_before >= compacted_before:
            return False
        summary = brought_up_to_date(summary)
        self._entries.start_at(compacted_before)
        self._endings.follow_summary()
        self._arrivals.regained.latest_state = max(
            self._arrivals.regained.latest_state, summary["last_state"]
        )
        self._machine.empty()
        restore(self._machine, summary)
        # Measurements are not kept one by one. If the timeline has the summarised ones already, they can't be
        # taken out, so the summary's must not be added.
        has_earlier = min(self._samples.extent, default=NEVER) < compacted_before
        if is_new := not has_earlier or self._samples.events < summary["samples"]:
            sampled = summary["samples"], summary["sampled"]
            self._samples = self._samples.plus(*sampled)
            self._samples_to_cutoff = self._samples_to_cutoff.plus(*sampled)
        self.sources = [now or then for now, then in zip(self.sources, summary["sources"], strict=True)]
        self.summarised = {name: summary.get(name) for name in ("landmarks", "cluster")}
        self._notify_watches(0)
        return is_new

    def watch(self) -> Watch:
        self._watches.append(Watch())
        return self._watches[-1]

    def forget_watches(self) -> None:
        self._watches.clear()

    @property
    def timetable(self) -> Timetable | None:
        return self._machine.timetable

    @property
    def ledger(self) -> Ledger:
        """The ledger as it is in memory. Call `reach` and `run_on` first, to extend it at either end."""
        return self._machine.ledger

    @property
    def failures(self) -> Failures:
        return self._machine.failures

    @property
    def amendments(self) -> Amendments:
        return self._machine.amendments

    @property
    def baselines(self) -> "array[int]":
        """The times at which the alarms' baselines were reset."""
        return self._machine.baselines

    @property
    def cycle_times(self) -> "array[int]":
        """The instants at which cycles were counted."""
        return self._machine.counts.cycles.times

    @property
    def counts_cycles(self) -> bool:
        return self._machine.counts.cycles.total > 0

    def reported_at(self, time: int) -> tuple[tuple[ReportedState, ReportedState], int]:
        """Return what the tool and the MES had reported by `time`, and the time of the last event by then."""
        reported, last_event = self._machine.reported_at(self._entries, time)
        return reported, max((last_event, *(sampled for sampled in self._samples.extent if sampled <= time)))

    def losses(self, mes: bool) -> list[tuple[str, int]]:
        """Return the cause and the time of each loss of contact among the entries in memory."""
        entries = zip(self._entries.contents, self._entries.times, strict=True)
        return [(one.key, time) for one, time in entries if one.kind is _LOST and one.mes == mes]

    @property
    def event_count(self) -> int:
        return self._machine.position.events + self._samples.events

    @property
    def first_time(self) -> int | None:
        time, sampled = self._machine.position.first_event, self._samples.extent
        return min(sampled, default=None) if time is None else min((time, *sampled))

    @property
    def last_time(self) -> int | None:
        time, sampled = self._machine.position.last_event, self._samples.extent
        return max(sampled, default=None) if time is None else max((time, *sampled))

    @property
    def last_state_time(self) -> int:
        """The time of the latest event that gave a state, or 0 if there is none."""
        return max(self._arrivals.regained.latest_state, 0)

    @property
    def compacted_before(self) -> int | None:
        """Retention has summarised the time before this. That time has totals and failures, but no spans."""
        return self._entries.compacted_before or None

    def totals(self, time: int, closed: bool = False) -> list[float]:
        """Return the totals of everything before `time`, by the indexes in `totals.py`.

        Within summarised time, these are the totals at the last landmark before `time`.
        """
        if time < self._entries.compacted_before:
            landmarks = self.summarised["landmarks"]
            passed = bisect_right(landmarks, time - (not closed), key=itemgetter(0))
            return list(landmarks[passed - 1][1]) if passed else [0] * WIDTH
        if time < self.evicted_before:
            origin, first, at_first = self._opening
            if time + closed <= origin and not self.compacted_before:
                return [0] * WIDTH
            if time == first and not closed:
                return list(at_first or [0] * WIDTH)
            self.reach(time)
        self.run_on(time)
        machine = self._machine
        totals: list[float] = machine.ledger.totals(time, closed)  # type: ignore[assignment]
        for tally in machine.counts.tallies:
            totals.append(tally.before(time, closed) if tally.times else tally.total)
        return totals

    def state_at(self, time: int) -> State:
        return self.status(time).state

    def status(self, time: int) -> Status:
        self.reach(time)
        self.run_on(time)
        ledger = self.ledger
        if (index := ledger.index_at(time)) < 0:
            return Status(UNKNOWN, "", None)
        return Status(State(ledger.steps[index].state), ledger.steps[index].substate, ledger.entered(index))

    def spans(self, period: Period) -> Iterator[Span]:
        """Yield the states within a period, from the entity's first state on. Equal neighbours are merged."""
        self.reach(period.start)
        self.run_on(period.end)
        last: Span | None = None
        for start, end, step in self.ledger.spans(period):
            if last and (last.state, last.substate) == step[:2]:
                last = last._replace(end=end)
                continue
            if last:
                yield last
            last = Span(start, end, State(step.state), step.substate)
        if last:
            yield last

    def failures_in(self, period: Period) -> list[Failure]:
        """Return the failures that began in the period, after any earlier failure that lasted into it."""
        within = period.span_of(self.failures.times)
        found = self.failures.listed(slice(within.start, within.stop))
        # Failures do not overlap, so only the last can reach out of the period.
        found[-1:] = [self._clipped(last, period) for last in found[-1:]]
        return [earlier, *found] if (earlier := self.failure_lasting_into(period)) else found

    def failure_lasting_into(self, period: Period) -> Failure | None:
        """Return the failure that began before the period and has known downtime within it, if any."""
        before = bisect_left(self.failures.times, period.start) - 1
        if before < 0 or self.failures.ends[before] <= period.start:
            return None
        failure = self._clipped(self.failures.listed(slice(before, before + 1))[0], period)
        return failure if failure.downtime else None

    def _clipped(self, failure: Failure, period: Period) -> Failure:
        start, end = failure.start, ONGOING if failure.end is None else failure.end
        if start >= period.start and end <= period.end:
            return failure
        edges = (max(start, period.start), min(end, period.end))
        self.reach(edges[0])
        first, last = (sum(self.ledger.totals(edge)[UNSCHEDULED]) for edge in edges)
        return failure._replace(downtime=last - first)
