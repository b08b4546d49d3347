"""One entity's history, and the questions that it answers."""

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
from e10agent.e10.sampling import Sampling, says_more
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
    # When it entered the state, whatever its substates since; None before its first.
    since: int | None


class _Tallied(NamedTuple):
    """Events with measurements alone: how many, and the first and the last time if there are any."""

    events: int = 0
    extent: tuple[int, ...] = ()

    def plus(self, events: int, extent: Iterable[int]) -> "_Tallied":
        times = (*self.extent, *extent)
        return _Tallied(self.events + events, times and (min(times), max(times)))


class Watch:
    """Tells whoever derives something from a timeline how much of that is out of date."""

    __slots__ = ("changed_from",)

    def __init__(self) -> None:
        self.changed_from: int | None = 0

    def take(self) -> int | None:
        """The earliest time that may have changed since the last call; None when nothing has."""
        changed, self.changed_from = self.changed_from, None
        return changed


class Timeline:
    """Events may be added in any order. They take effect at the next `settle`.

    It may let go of old detail. A question about that time then recalls it, and an event of that time leaves
    it overtaken: fit only to be replaced.
    """

    def __init__(self, compaction_cutoff: int = NEVER, rules: ToolRules = DEFAULT_RULES) -> None:
        """`summary` reaches up to `compaction_cutoff`."""
        self._entries = Entries()
        self.rules = rules
        self.coverage = Coverage()
        self._machine = Machine(compaction_cutoff, rules)
        self._endings = Endings(self._entries, rules.retired)
        self._watches: list[Watch] = []
        self._arrivals = Arrivals(self._entries, self._machine.amendments)
        self._sampling: Sampling | None = None
        self._samples = self._samples_to_cutoff = _Tallied()
        self._voided_samples = 0
        self._reload: Callable[[], Timeline] | None = None
        # Its totals are in memory from this time on. Before it, those at the start of `all` still are.
        self.evicted_before = 0
        self._opening: tuple[int, int, list[float] | None] = (0, 0, None)
        # The live source that last spoke for the tool, and for the MES.
        self.sources = ["", ""]
        # Of the latest event from such a source, void or not.
        self.last_live_time = 0
        self.summarised: Summary = {}

    @property
    def add(self) -> Callable[[Event], int]:
        """Gives the event's instant, which for a repeat is that of its original."""
        return self._arrivals.add

    def add_measured(self, event: Event) -> tuple[int, bool]:
        """`add` for an event with measurements. Also gives whether those are news."""
        self._sampling = self._sampling or Sampling()
        instant, is_repeat = self._sampling.place(event)
        is_news = not is_repeat and event.time >= self._entries.compacted_before
        if says_more(event):
            self._voided_samples += is_news and event.kind is Kind.VOID and not event.state
            return self.add(event), is_news
        if is_news:
            self._entries.is_stale |= bool(self.evicted_before) and event.time < self._opening[1]
            self._samples = self._samples.plus(1, (event.time,))
            if event.time < self._machine.compaction_cutoff < NEVER:
                self._samples_to_cutoff = self._samples_to_cutoff.plus(1, (event.time,))
        return instant, is_news

    def cover(self, coverage: Coverage) -> None:
        """Replace what is known of the time that the entity's files cover."""
        if coverage.lacking != self.coverage.lacking:
            self._tell(0)
        self._endings.follow(coverage)
        self.coverage = coverage

    @property
    def is_stale(self) -> bool:
        return self._entries.is_stale or bool(self._sampling and self._sampling.is_stale)

    @property
    def has_reported(self) -> bool:
        """False with nothing but marks and void events."""
        return self._machine.position.first_event is not None or self._samples.events > self._voided_samples

    @property
    def entries_held(self) -> int:
        return len(self._entries.times)

    def evict_entries(self, time: int, most: int, latest: int, offload: Offload | None) -> None:
        """Of those before `time`, and of the oldest if more than `most` have led to no step or count.

        Those from `latest` on stay in any case.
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
        """Of those before `time`. `reload` gives this timeline again, with all of them."""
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
        """Have the ledger and the cycles in memory from `time` on."""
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
            self._tell(changed)

    def run_on(self, time: int) -> None:
        """Have the ledger's steps up to `time`: shifts begin and end with no event."""
        if self._machine.timetable and (changed := self._machine.run_on(time)) != NEVER:
            self._tell(changed)

    def _tell(self, changed: int) -> None:
        for watch in self._watches:
            if watch.changed_from is None or changed < watch.changed_from:
                watch.changed_from = changed

    def summary(self, landmarks: Iterable[int]) -> Summary:
        """Of its events before the watershed. The totals at `landmarks` are kept too."""
        compacted_before = self._machine.compaction_cutoff
        passed = sorted({time for time in landmarks if time < compacted_before})
        totals = [
            *((time, self.totals(time, closed=True)) for time in passed),
            (compacted_before, self.totals(compacted_before)),
        ]
        samples, sampled = self._samples_to_cutoff
        own: Summary = {"sources": self.sources, "samples": samples, "sampled": sampled}
        own["last_state"] = min(self._arrivals.returns.latest_state, compacted_before - 1)
        return summary_of(self._machine, totals) | own

    def start_from(self, compacted_before: int, summary: Summary) -> bool:
        """Replace everything before `compacted_before` by a summary, unless there is a later summary.

        Gives whether the summary's measurements are news.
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
        self._arrivals.returns.latest_state = max(self._arrivals.returns.latest_state, summary["last_state"])
        self._machine.empty()
        restore(self._machine, summary)
        # Measurements are not kept one by one, so those that it has can't be taken out again.
        has_earlier = min(self._samples.extent, default=NEVER) < compacted_before
        if is_news := not has_earlier or self._samples.events < summary["samples"]:
            sampled = summary["samples"], summary["sampled"]
            self._samples = self._samples.plus(*sampled)
            self._samples_to_cutoff = self._samples_to_cutoff.plus(*sampled)
        self.sources = [now or then for now, then in zip(self.sources, summary["sources"], strict=True)]
        self.summarised = {name: summary.get(name) for name in ("landmarks", "cluster")}
        self._tell(0)
        return is_news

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
        """From `evicted_before` on, and perhaps only up to the last event: see `reach` and `run_on`."""
        return self._machine.ledger

    @property
    def failures(self) -> Failures:
        return self._machine.failures

    @property
    def amendments(self) -> Amendments:
        return self._machine.amendments

    @property
    def baselines(self) -> "array[int]":
        """When a user reset the alarm's baseline."""
        return self._machine.baselines

    @property
    def cycle_times(self) -> "array[int]":
        """The instants at which cycles were counted."""
        return self._machine.counts.cycles.times

    @property
    def counts_cycles(self) -> bool:
        return self._machine.counts.cycles.total > 0

    def reported_at(self, time: int) -> tuple[tuple[ReportedState, ReportedState], int]:
        """The tool's and the MES's as of `time`, and the time of the last event by then."""
        reported, last_event = self._machine.reported_at(self._entries, time)
        return reported, max((last_event, *(sampled for sampled in self._samples.extent if sampled <= time)))

    def losses(self, mes: bool) -> list[tuple[str, int]]:
        """The cause and the time of each loss of contact among the entries in memory."""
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
        """Of the latest event that gave a state; 0 without one."""
        return max(self._arrivals.returns.latest_state, 0)

    @property
    def compacted_before(self) -> int | None:
        """With retention: what lies before this is summarised, and has totals and failures but no spans."""
        return self._entries.compacted_before or None

    def totals(self, time: int, closed: bool = False) -> list[float]:
        """Everything before `time`, by the indexes in `totals.py`. Before the horizon, as of a landmark."""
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
        """The states within a period, from the entity's first. Neighbours differ in state or substate."""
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
        """Those that began in the period, after the one that lasted into it, if any."""
        within = period.span_of(self.failures.times)
        found = self.failures.listed(slice(within.start, within.stop))
        # Failures do not overlap, so only the last can reach out of the period.
        found[-1:] = [self._clipped(last, period) for last in found[-1:]]
        return [earlier, *found] if (earlier := self.failure_lasting_into(period)) else found

    def failure_lasting_into(self, period: Period) -> Failure | None:
        """One that began before the period, and has known downtime within it."""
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
