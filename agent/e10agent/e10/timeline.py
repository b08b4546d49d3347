"""One entity's history, and the questions that it answers."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from e10agent.e10.arrivals import Arrivals
from e10agent.e10.entries import NEVER, Entries
from e10agent.e10.events import Event
from e10agent.e10.failures import ONGOING, Failure, Failures
from e10agent.e10.ledger import Ledger, Period
from e10agent.e10.machine import Machine
from e10agent.e10.reported_state import ReportedState
from e10agent.e10.states import UNKNOWN, State
from e10agent.e10.summary import Summary, restore, summary_of
from e10agent.e10.totals import UNSCHEDULED, WIDTH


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


class Watch:
    """Tells whoever derives something from a timeline how much of that is out of date."""

    def __init__(self) -> None:
        self.changed_from: int | None = 0

    def take(self) -> int | None:
        """The earliest time that may have changed since the last call; None when nothing has."""
        changed, self.changed_from = self.changed_from, None
        return changed


class Timeline:
    """Events may be added in any order. They take effect at the next `settle`."""

    def __init__(self) -> None:
        self._entries = Entries()
        self._machine = Machine()
        self._watches: list[Watch] = []
        self._samples = 0
        self._sampled: tuple[int, ...] = ()
        self._arrivals = Arrivals(self._entries)
        self.add = self._arrivals.add
        # The live source that last spoke for the tool, and for the MES.
        self.sources = ["", ""]
        # Of the latest event from such a source, void or not.
        self.last_live_time = 0
        self.summarised: Summary = {}

    def note_sample(self, event: Event) -> None:
        """An event with measurements alone is not kept, so that memory does not grow with their rate."""
        self._samples += 1
        self._sampled = (min((event.time, *self._sampled)), max((event.time, *self._sampled)))

    def settle(self) -> None:
        if self._entries.changed_from != NEVER:
            changed = self._machine.catch_up(self._entries)
            for watch in self._watches:
                if watch.changed_from is None or changed < watch.changed_from:
                    watch.changed_from = changed

    def summary(self, horizon: int, landmarks: Iterable[int]) -> Summary:
        """Of all its events, which lie before `horizon`. The totals at `landmarks` are kept too."""
        totals = [(time, self.totals(time, closed=True)) for time in sorted({*landmarks, horizon})]
        own = {"sources": self.sources, "samples": self._samples, "sampled": self._sampled}
        return summary_of(self._machine, totals) | own | {"last_state": self._arrivals.returns.latest_state}

    def start_from(self, horizon: int, summary: Summary) -> bool:
        """Take a summary as its past. Refused if it has a past already: that is the same, in more detail."""
        self.settle()
        if self.horizon or (self.first_time is not None and self.first_time < horizon):
            return False
        self._entries.start_at(horizon)
        self._arrivals.returns.latest_state = max(self._arrivals.returns.latest_state, summary["last_state"])
        self._machine.empty()
        restore(self._machine, summary)
        self._samples += summary["samples"]
        self._sampled = (*summary["sampled"], *self._sampled)
        self.sources = [now or then for now, then in zip(self.sources, summary["sources"], strict=True)]
        self.summarised = {name: summary.get(name) for name in ("landmarks", "cluster")}
        for watch in self._watches:
            watch.changed_from = 0
        return True

    def watch(self) -> Watch:
        self._watches.append(Watch())
        return self._watches[-1]

    def forget_watches(self) -> None:
        self._watches.clear()

    @property
    def ledger(self) -> Ledger:
        return self._machine.ledger

    @property
    def failures(self) -> Failures:
        return self._machine.failures

    @property
    def baselines(self) -> "array[int]":
        """When a user reset the alarm's baseline."""
        return self._machine.baselines

    @property
    def cycle_times(self) -> "array[int]":
        """The instants at which cycles were counted."""
        return self._machine.cycles.times

    def reported_at(self, time: int) -> tuple[tuple[ReportedState, ReportedState], int]:
        """The tool's and the MES's as of `time`, and the time of the last event by then."""
        reported, last_event = self._machine.reported_at(self._entries, time)
        return reported, max((last_event, *(sampled for sampled in self._sampled if sampled <= time)))

    @property
    def event_count(self) -> int:
        return self._machine.position.events + self._samples

    @property
    def first_time(self) -> int | None:
        time = self._machine.position.first_event
        return min(self._sampled, default=None) if time is None else min((time, *self._sampled))

    @property
    def last_time(self) -> int | None:
        time = self._machine.position.last_event
        return max(self._sampled, default=None) if time is None else max((time, *self._sampled))

    @property
    def last_state_time(self) -> int:
        """Of the latest event that gave a state; 0 without one."""
        return max(self._arrivals.returns.latest_state, 0)

    @property
    def horizon(self) -> int | None:
        """With retention: what lies before this is summarised, and has totals and failures but no spans."""
        return self._entries.horizon or None

    def totals(self, time: int, closed: bool = False) -> list[float]:
        """Everything before `time`, by the indexes in `totals.py`. Before the horizon, as of a landmark."""
        if time < self._entries.horizon:
            landmarks = self.summarised["landmarks"]
            passed = bisect_right(landmarks, time - (not closed), key=itemgetter(0))
            return list(landmarks[passed - 1][1]) if passed else [0] * WIDTH
        machine = self._machine
        totals: list[float] = machine.ledger.totals(time, closed)  # type: ignore[assignment]
        totals.append(machine.cycles.before(time, closed))
        totals.append(machine.rejects.before(time, closed))
        return totals

    def state_at(self, time: int) -> State:
        index = self.ledger.index_at(time)
        return UNKNOWN if index < 0 else State(self.ledger.steps[index].state)

    def status(self, time: int) -> Status:
        steps, index = self.ledger.steps, self.ledger.index_at(time)
        if index < 0:
            return Status(UNKNOWN, "", None)
        times, step, entered = self.ledger.times, steps[index], index
        # A loss of contact that was cancelled leaves a step of no length, which is no change of state.
        for earlier in range(index - 1, -1, -1):
            if steps[earlier].state == step.state:
                entered = earlier
            elif steps[earlier].state != UNKNOWN or times[earlier] < times[earlier + 1]:
                break
        return Status(State(step.state), step.substate, times[entered])

    def spans(self, period: Period) -> Iterator[Span]:
        """The states within a period, from the entity's first. Neighbours differ in state or substate."""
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
        """Those that began in the period, after one that began earlier and lasted into it, if any."""
        failures, found = self.failures, []
        within = period.span_of(failures.times)
        before = bisect_left(failures.times, period.start) - 1
        reaches_in = before >= 0 and failures.ends[before] > period.start
        for index in range(before if reaches_in else within.start, within.stop):
            start, end, downtime = failures.times[index], failures.ends[index], failures.downtimes[index]
            if start < period.start or end > period.end:
                edges = (max(start, period.start), min(end, period.end))
                first, last = (sum(self.ledger.totals(edge)[UNSCHEDULED]) for edge in edges)
                downtime = last - first
            said = (failures.reasons[index], failures.causes[index], bool(failures.is_productive[index]))
            found.append(Failure(start, None if end == ONGOING else end, downtime, *said))
        return found
