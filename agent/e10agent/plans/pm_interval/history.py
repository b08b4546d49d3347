"""The inputs of `plan pm-interval`, from the timelines of one or more like tools."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from e10agent.e10.ledger import Period
from e10agent.plans.observed import Observed, observed_mean
from e10agent.plans.pm_types import UNNAMED_PM, PmReasons, pm_types
from e10agent.plans.stops import Stop, Timelines, read_records

# PMs with no name are two types if the lengths of two groups of them are this many times apart.
_DISTINCT_LENGTHS = 3
# A repair may be interrupted for this many windows, if the tool produced nothing in between.
_IDLE_WINDOWS = 4


class Service(NamedTuple):
    """A repair or a PM."""

    is_failure: bool
    downtime: int
    # None where no PM was done. One may have been done during a repair.
    pm_type: str | None
    is_whole: bool


class Leg(NamedTuple):
    """From one service to the next, which is None where track of the tool was lost."""

    length: int
    was_productive: bool
    ended_by: Service | None
    # Its first part, in which a failure would have been taken as part of the last repair.
    unwatched: float = 0


class IntervalHistory(NamedTuple):
    # One tool's after another's.
    legs: list[Leg]
    # Of the known time: the part that was not non-scheduled.
    operations_share: float
    pms_are_marked: bool

    @property
    def services(self) -> list[Service]:
        return [leg.ended_by for leg in self.legs if leg.ended_by]

    @property
    def failures(self) -> int:
        return sum(service.is_failure for service in self.services)

    @property
    def running_time(self) -> int:
        return sum(leg.length for leg in self.legs)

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
        """A failure within `window` of a repair's end belongs to that repair. Likewise for one type of PM."""
        legs: list[Leg] = []
        carried = 0
        for leg in self.legs:
            last, this = legs[-1].ended_by if legs else None, leg.ended_by
            is_soon = leg.length <= window * (1 if leg.was_productive else _IDLE_WINDOWS)
            if last and this and is_soon and _is_same_work(last, this):
                whole = last.is_whole and this.is_whole
                both = Service(
                    last.is_failure, last.downtime + this.downtime, last.pm_type or this.pm_type, whole
                )
                legs[-1] = legs[-1]._replace(ended_by=both)
                carried += leg.length
            else:
                unwatched = carried + (window if last and last.is_failure else 0)
                legs.append(leg._replace(length=leg.length + carried, unwatched=unwatched))
                carried = 0
        return self._replace(legs=legs)

    def schedule(self, types: frozenset[str], *, repairs_renew: bool) -> tuple[Observed | None, bool]:
        """Today's interval, and whether PMs keep to their dates instead of being put off by a repair."""
        gaps = list(self._times_to_pm(types, from_repairs=False))
        ages = list(self._times_to_pm(types, from_repairs=True)) if repairs_renew else []
        # Whichever of the two the site holds steady is its schedule.
        by_calendar = bool(gaps) and (not ages or _scatter(gaps) < _scatter(ages) * 0.9)
        intervals = gaps if by_calendar else ages
        return Observed(median(intervals), len(intervals)) if intervals else None, by_calendar

    def _times_to_pm(self, types: frozenset[str], *, from_repairs: bool) -> Iterator[int]:
        """From the end of the last PM, or else of the last PM or repair, in running time alone."""
        elapsed = None
        for length, _, service, _ in self.legs:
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

    runs = (run for record in records.values() for run in record.runs)
    legs = [Leg(length, was_productive, service(stop)) for length, was_productive, stop in runs]
    operations = sum(record.operations_time for record in records.values())
    known = operations + sum(record.non_scheduled_time for record in records.values())
    return IntervalHistory(legs, operations / max(known, 1), marked)


def _by_length(unnamed: list[Stop]) -> dict[str, list[Stop]]:
    stops = sorted(unnamed, key=lambda stop: stop.pm_work)
    steps = [(b.pm_work / a.pm_work, place) for place, (a, b) in enumerate(pairwise(stops), 1)]
    # Each type needs two.
    step, place = max(steps[1:-1], default=(1, 0))
    if step < _DISTINCT_LENGTHS:
        return {UNNAMED_PM: stops}
    return {f"short {UNNAMED_PM}": stops[:place], f"long {UNNAMED_PM}": stops[place:]}
