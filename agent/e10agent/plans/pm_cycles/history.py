"""The inputs of `plan pm-cycles`, estimated from the timelines of one tool or several similar tools."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.e10.states import ENG, PRD, SBY, SDT, UDT, State
from e10agent.e10.timeline import Timeline
from e10agent.e10.totals import CYCLES
from e10agent.errors import UserError
from e10agent.plans.estimates import Observed, observed_mean
from e10agent.plans.pm_types import PmReasons, pm_types
from e10agent.plans.stops import Stop, Timelines, read_records, until_last_event

# More cycle reports than this are grouped in batches, which estimate the same variance.
_MOST_SAMPLES = 5000


class PmHistory(NamedTuple):
    cycle: Observed
    work: Observed
    setup: Observed


class CyclesHistory(NamedTuple):
    mean_interarrival: Observed
    mean_service: Observed
    service_cv: Observed
    pms: dict[str, PmHistory]
    jobs_are_cycles: bool
    has_standby: bool
    pms_are_marked: bool


def cycles_history(timelines: Timelines, period: Period, reasons: PmReasons) -> CyclesHistory:
    """Estimate the inputs. Service time is the effective process time: all time except standby and PMs."""
    records, marked = read_records(timelines, period)
    operations = sum(record.operations_time for record in records.values())
    pms = {key: [stop for stop in record.stops if not stop.is_failure] for key, record in records.items()}
    productive = [timeline for timeline in timelines.values() if _was_in(PRD, timeline, period)]
    if not productive:
        raise UserError("there is no productive time, so there are no jobs to plan for")
    by_cycles = all(period.span_of(timeline.cycle_times) for timeline in productive)
    work = [_work(timeline, period, pms[key], by_cycles) for key, timeline in timelines.items()]
    jobs = sum(part.jobs for part in work)
    service = sum(part.occupied for part in work) / jobs
    batches = [batch for part in work for batch in part.batches]
    variance = sum((time - size * service) ** 2 for size, time in batches) / max(
        sum(n for n, _ in batches), 1
    )
    return CyclesHistory(
        mean_interarrival=Observed(operations / jobs, jobs),
        mean_service=Observed(service, jobs),
        service_cv=Observed(math.sqrt(variance) / service, len(batches)),
        pms=_pm_types(pms, reasons, operations),
        jobs_are_cycles=by_cycles,
        has_standby=any(_was_in(SBY, timeline, period) for timeline in timelines.values()),
        pms_are_marked=marked,
    )


def _was_in(state: State, timeline: Timeline, period: Period) -> bool:
    return any(span.state is state for span in timeline.spans(until_last_event(timeline, period)))


class _Work(NamedTuple):
    jobs: int
    occupied: int
    # For each batch of consecutive jobs: how many there were, and how long they occupied the tool.
    batches: list[tuple[int, float]]


def _work(timeline: Timeline, period: Period, pms: list[Stop], by_cycles: bool) -> _Work:
    period = until_last_event(timeline, period)
    starts = [stop.start for stop in pms]
    times, occupied = [period.start], [0]
    run_ends: list[int] = []
    for start, end, state, _ in timeline.spans(period):
        pm = bisect_right(starts, start) - 1
        if state in (PRD, ENG, SDT, UDT) and not (pm >= 0 and start < pms[pm].end):
            times += [start, end]
            occupied += [occupied[-1], occupied[-1] + end - start]
        if state is PRD and run_ends and run_ends[-1] == start:
            run_ends[-1] = end
        elif state is PRD:
            run_ends.append(end)
    if by_cycles:
        reports = period.span_of(timeline.cycle_times)
        ends = [timeline.cycle_times[index] for index in reports[:: len(reports) // _MOST_SAMPLES + 1]]
        done = [timeline.totals(end, closed=True)[CYCLES] for end in ends]
        jobs = timeline.totals(period.end, period.closed)[CYCLES] - timeline.totals(period.start)[CYCLES]
    else:
        ends, done, jobs = run_ends, list(range(len(run_ends))), len(run_ends)
    lengths = np.diff(np.interp(ends, times, occupied))
    batches = [(int(size), float(time)) for size, time in zip(np.diff(done), lengths, strict=True) if size]
    return _Work(int(jobs), occupied[-1], batches)


def _pm_types(
    pms: Mapping[EntityKey, list[Stop]], reasons: PmReasons, operations: int
) -> dict[str, PmHistory]:
    types = {}
    for name, stops in pm_types(pms, reasons).items():
        work = observed_mean([stop.pm_work for stop in stops if stop.is_whole])
        setup = observed_mean([stop.downtime - stop.pm_work for stop in stops if stop.is_whole])
        if work and setup:
            types[name] = PmHistory(Observed(operations / len(stops), len(stops)), work, setup)
    return types
