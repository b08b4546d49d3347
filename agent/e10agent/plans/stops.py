"""Read an entity's timeline as stops (PMs and repairs) and the runs between them.

For example: 100 h productive, 1 h of setup, 4 h of PM, 50 h productive, 3 h of repair. That gives a run of
100 h, a PM stop of 5 h, a run of 50 h and a failure stop of 3 h.

Only a PM or a failure that the equipment caused begins a stop. The stop lasts until the tool is up again.
Non-scheduled time and short losses of contact belong to neither a run nor a stop. After a longer loss of
contact, the run ends without a stop, and the tool's age is unknown.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period, Step
from e10agent.e10.states import NST, PRD, SDT, UDT, UNKNOWN
from e10agent.e10.timeline import Timeline
from e10agent.e10.totals import EQUIPMENT_FAILURES
from e10agent.times import HOUR

PREVENTIVE = "preventive_maintenance"
# A longer loss of contact could hide a PM or a repair.
LONGEST_GAP = HOUR


@dataclass(eq=False)
class Stop:
    """An equipment failure or a PM, with the downtime that directly follows it: delays, setup and tests."""

    is_failure: bool
    # Scheduled downtime that leads into a PM is part of its stop.
    start: int
    end: int = 0
    downtime: int = 0
    pm_spans: list[tuple[int, int]] = field(default_factory=list)
    # True if both the start and the end of the stop were observed.
    is_whole: bool = True

    @property
    def pm_work(self) -> int:
        return sum(end - start for start, end in self.pm_spans)


class Run(NamedTuple):
    """The operations time from one stop to the next."""

    length: int
    was_productive: bool
    # None if the period ended or contact was lost. The next run then starts at an unknown age.
    ended_by: Stop | None


@dataclass
class Record:
    stops: list[Stop] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    operations_time: int = 0
    non_scheduled_time: int = 0


def until_last_event(timeline: Timeline, period: Period) -> Period:
    """Cut the period at the entity's last event, so that a retired tool does not count as running."""
    last = timeline.last_time
    return (
        period if last is None or last >= period.end else Period(period.start, max(last, period.start), True)
    )


def read_record(timeline: Timeline, period: Period, pm_substate: str = PREVENTIVE) -> Record:
    reader = _Reader(pm_substate)
    for start, end, step, failed in _steps(timeline, until_last_event(timeline, period)):
        reader.take(start, end, step, failed)
    reader.lose_track()
    return reader.record


def _steps(timeline: Timeline, period: Period) -> Iterator[tuple[int, int, Step, bool]]:
    """Yield each step in the period, and whether a failure begins with it. A failure may have no length."""
    times, steps = timeline.ledger.times, timeline.ledger.steps
    within = period.span_of(times)
    for index in range(max(bisect_left(times, period.start) - 1, 0), within.stop):
        start = max(times[index], period.start)
        end = min(times[index + 1], period.end) if index + 1 < len(times) else period.end
        failed = index in within and EQUIPMENT_FAILURES in steps[index].counts
        if start < end or failed:
            yield start, end, steps[index], failed


class _Reader:
    def __init__(self, pm_substate: str) -> None:
        self.record = Record()
        self._pm_substate = pm_substate
        self._stop: Stop | None = None
        self._run = 0
        self._produced = False
        self._saw_uptime = False
        # The length of the ongoing scheduled downtime. If a PM follows, this time belongs to its stop.
        self._lead = 0

    def take(self, start: int, end: int, step: Step, failed: bool) -> None:
        length = end - start
        if step.state == UNKNOWN:
            if length > LONGEST_GAP:
                self.lose_track()
            return
        if step.state == NST:
            self.record.non_scheduled_time += length
            return
        self.record.operations_time += length
        is_pm = step.state == SDT and step.substate == self._pm_substate
        is_down = step.state in (SDT, UDT)
        if not self._stop and (failed or is_pm):
            self._begin_stop(start, failed)
        if self._stop and is_down:
            self._stop.end = end
            self._stop.downtime += length
            self._stop.pm_spans += [(start, end)] * is_pm
            return
        self._stop = None
        self._run += length
        self._produced |= step.state == PRD
        self._saw_uptime |= not is_down
        self._lead = self._lead + length if step.state == SDT else 0

    def lose_track(self) -> None:
        if self._stop:
            self._stop.is_whole = False
        self._end_run(None)
        self._stop, self._saw_uptime = None, False

    def _begin_stop(self, start: int, failed: bool) -> None:
        lead = 0 if failed else self._lead
        self._stop = Stop(failed, start - lead, downtime=lead, is_whole=self._saw_uptime)
        self.record.stops.append(self._stop)
        self._run -= lead
        self._end_run(self._stop)

    def _end_run(self, stop: Stop | None) -> None:
        self.record.runs.append(Run(self._run, self._produced, stop))
        self._run, self._produced, self._lead = 0, False, 0


Timelines = Mapping[EntityKey, Timeline]


def read_records(timelines: Timelines, period: Period) -> tuple[dict[EntityKey, Record], bool]:
    """Return each entity's record, and False if scheduled downtime with no substate had to count as PM."""
    records = {key: read_record(timeline, period) for key, timeline in timelines.items()}
    if not _has_pm(records):
        unmarked = {key: read_record(timeline, period, "") for key, timeline in timelines.items()}
        if _has_pm(unmarked):
            return unmarked, False
    return records, True


def _has_pm(records: Mapping[EntityKey, Record]) -> bool:
    return any(not stop.is_failure for record in records.values() for stop in record.stops)
