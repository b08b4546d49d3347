"""The inputs of `plan pm-interval`, from the timelines of one tool or several similar tools."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from e10agent.e10.ledger import Period
from e10agent.plans.estimates import Observed, observed_mean
from e10agent.plans.pm_types import UNNAMED_PM, PmReasons, pm_types
from e10agent.plans.stops import Stop, Timelines, read_records

# PMs with no reason are split into a short and a long type if their lengths differ by this factor.
_DISTINCT_LENGTHS = 3
# If the tool produced nothing between two stops, the window for merging them is this many times as long.
_IDLE_WINDOWS = 4


class Service(NamedTuple):
    """A repair or a PM."""

    is_failure: bool
    downtime: int
    # None if no PM was done. A repair has a type too, if a PM was done during it.
    pm_type: str | None
    is_whole: bool


class Run(NamedTuple):
    """The time from one service to the next. `ended_by` is None if the period ended or contact was lost."""

    length: int
    was_productive: bool
    ended_by: Service | None
    # The first part of the run. A failure in it would have been merged into the last repair, and not counted.
    unwatched: float = 0


class IntervalHistory(NamedTuple):
    # All runs of the first tool, then all runs of the next, and so on.
    runs: list[Run]
    # Operations time as a share of all known time.
    operations_share: float
    pms_are_marked: bool

    @property
    def services(self) -> list[Service]:
        return [run.ended_by for run in self.runs if run.ended_by]

    @property
    def failures(self) -> int:
        return sum(service.is_failure for service in self.services)

    @property
    def running_time(self) -> int:
        return sum(run.length for run in self.runs)

    @property
    def pm_lengths(self) -> dict[str, float]:
        """The mean downtime of each type, the longest first."""
        lengths: dict[str, list[int]] = {}
        for service in self.services:
            if service.pm_type and not service.is_failure:
                lengths.setdefault(service.pm_type, []).append(service.downtime)
        return dict(sorted(((name, fmean(own)) for name, own in lengths.items()), key=lambda pair: -pair[1]))

    @property
    def repair_duration(self) -> Observed | None:
        return observed_mean([one.downtime for one in self.services if one.is_whole and one.is_failure])

    def pm_duration(self, types: frozenset[str]) -> Observed | None:
        pms = (one for one in self.services if not one.is_failure and one.pm_type in types)
        return observed_mean([one.downtime for one in pms if one.is_whole])

    def merged(self, window: float) -> "IntervalHistory":
        """Merge two repairs, or two PMs of one type, if the second starts within `window` of the first."""
        runs: list[Run] = []
        carried = 0
        for run in self.runs:
            last, this = runs[-1].ended_by if runs else None, run.ended_by
            is_soon = run.length <= window * (1 if run.was_productive else _IDLE_WINDOWS)
            if last and this and is_soon and _is_same_work(last, this):
                whole = last.is_whole and this.is_whole
                both = Service(
                    last.is_failure, last.downtime + this.downtime, last.pm_type or this.pm_type, whole
                )
                runs[-1] = runs[-1]._replace(ended_by=both)
                carried += run.length
            else:
                unwatched = carried + (window if last and last.is_failure else 0)
                runs.append(run._replace(length=run.length + carried, unwatched=unwatched))
                carried = 0
        return self._replace(runs=runs)

    def schedule(self, types: frozenset[str], *, repairs_renew: bool) -> tuple[Observed | None, bool]:
        """Return today's interval, and True if PMs follow the calendar so that a repair delays none."""
        gaps = list(self._times_to_pm(types, from_repairs=False))
        ages = list(self._times_to_pm(types, from_repairs=True)) if repairs_renew else []
        # The site's schedule is whichever of these two varies less.
        by_calendar = bool(gaps) and (not ages or _scatter(gaps) < _scatter(ages) * 0.9)
        intervals = gaps if by_calendar else ages
        return Observed(median(intervals), len(intervals)) if intervals else None, by_calendar

    def _times_to_pm(self, types: frozenset[str], *, from_repairs: bool) -> Iterator[int]:
        """Yield the time from the last PM to each PM.

        With `from_repairs`, yield the time from the last PM or repair instead, and leave out downtime.
        """
        elapsed = None
        for length, _, service, _ in self.runs:
            if service is None:
                elapsed = None
            elif service.pm_type in types or (service.is_failure and from_repairs):
                if elapsed is not None and not service.is_failure and elapsed + length:
                    yield elapsed + length
                elapsed = 0
            elif elapsed is not None:
                elapsed += length + (0 if from_repairs else service.downtime)


def _is_same_work(first: Service, second: Service) -> bool:
    return first.is_failure == second.is_failure and (first.is_failure or first.pm_type == second.pm_type)


def _scatter(values: Sequence[int]) -> float:
    middle = median(values)
    return fmean(abs(value - middle) for value in values) / max(fmean(values), 1)


def interval_history(timelines: Timelines, period: Period, reasons: PmReasons) -> IntervalHistory:
    records, marked = read_records(timelines, period)
    types = pm_types({key: [s for s in one.stops if s.pm_spans] for key, one in records.items()}, reasons)
    types |= _by_length(types.pop(UNNAMED_PM, []))
    names = {stop: name for name, stops in types.items() for stop in stops}

    def service(stop: Stop | None) -> Service | None:
        return Service(stop.is_failure, stop.downtime, names.get(stop), stop.is_whole) if stop else None

    recorded = (run for record in records.values() for run in record.runs)
    runs = [Run(length, was_productive, service(stop)) for length, was_productive, stop in recorded]
    operations = sum(record.operations_time for record in records.values())
    known = operations + sum(record.non_scheduled_time for record in records.values())
    return IntervalHistory(runs, operations / max(known, 1), marked)


def _by_length(unnamed: list[Stop]) -> dict[str, list[Stop]]:
    stops = sorted(unnamed, key=lambda stop: stop.pm_work)
    steps = [(b.pm_work / a.pm_work, place) for place, (a, b) in enumerate(pairwise(stops), 1)]
    # Each type needs at least two PMs.
    step, place = max(steps[1:-1], default=(1, 0))
    if step < _DISTINCT_LENGTHS:
        return {UNNAMED_PM: stops}
    return {f"short {UNNAMED_PM}": stops[:place], f"long {UNNAMED_PM}": stops[place:]}
