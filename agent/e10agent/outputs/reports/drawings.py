"""The geometry of a report's charts. Templates turn it into markup."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from e10agent.e10.ledger import Period
from e10agent.e10.shifts import Calendar
from e10agent.e10.states import SDT, UDT, UNKNOWN, State
from e10agent.figures.breakdown import ReasonTotal
from e10agent.history.periods import split
from e10agent.outputs.document.charts import Axis, Chart, Mark, Series
from e10agent.outputs.document.formats import hours, in_hours, local_time, number, share
from e10agent.outputs.document.model import Strip
from e10agent.outputs.reports.alarms import Alarm
from e10agent.outputs.reports.content import NO_REASON, Detail, Entity
from e10agent.outputs.slices import Slice
from e10agent.times import DAY, HOUR, MINUTE, SECOND, from_datetime, to_datetime

# A lane is one row of the timeline. These are its SVG coordinates, which the page scales to any size.
LANE_WIDTH, LANE_HEIGHT = 1000, 100
_LEAST_WIDTH, _LEAST_HEIGHT = 1.2, 7
_MOST_TICKS = 8
_MOST_BARS = 8
_CLOCK_STEPS = (*(n * MINUTE for n in (1, 5, 15, 30)), *(n * HOUR for n in (1, 2, 3, 6, 12)))


class Bar(NamedTuple):
    label: str
    value: str
    # In per cent of the longest bar.
    length: float
    cumulative: str
    is_rest: bool = False


def place(time: int, period: Period) -> float:
    """Return the x coordinate of the time in a lane."""
    across = LANE_WIDTH * (time - period.start) / max(period.end - period.start, 1)
    return min(max(across, 0), LANE_WIDTH)


def lane(slices: Sequence[Slice], state: State, period: Period, *, magnified: bool = False) -> str:
    """Return an SVG path with a bar for the state's share of each slice. Even a tiny share is visible."""
    bars = []
    for start, end, shares in slices:
        if part := shares.get(state):
            height = max(LANE_HEIGHT * (math.sqrt(part) if magnified else part), _LEAST_HEIGHT)
            bars.append(_bar(start, end, height, period))
    return "".join(bars)


def strip(slices: Sequence[Slice], period: Period) -> Strip:
    scheduled, unscheduled = (lane(slices, state, period, magnified=True) for state in (SDT, UDT))
    return Strip(_known_lane(slices, period), scheduled, unscheduled)


def _known_lane(slices: Sequence[Slice], period: Period) -> str:
    """Return a line with gaps where the state is mostly unknown."""
    runs: list[list[int]] = []
    for start, end, shares in slices:
        if shares.get(UNKNOWN, 0) < 0.5:
            if runs and runs[-1][1] == start:
                runs[-1][1] = end
            else:
                runs.append([start, end])
    return "".join(f"M{place(start, period):.0f} 0H{place(end, period):.0f}" for start, end in runs)


def alarm_lane(alarms: list[Alarm], period: Period, zone: tzinfo) -> str:
    """Return a path that is low from the start of the change, and of full height while an alarm is active."""
    bars = []
    for alarm in alarms:
        since, raised, cleared = (
            from_datetime(datetime.fromisoformat(alarm[name]), zone) if alarm[name] else period.end
            for name in ("since", "raised", "cleared")
        )
        if raised > period.start:
            bars.append(_bar(since, raised, LANE_HEIGHT / 4, period))
        bars.append(_bar(raised, cleared, LANE_HEIGHT, period))
    return "".join(bars)


def _bar(start: int, end: int, height: float, period: Period) -> str:
    left = min(round(place(start, period), 1), LANE_WIDTH - _LEAST_WIDTH)
    right = max(round(place(end, period), 1), left + _LEAST_WIDTH)
    return f"M{left:g} {LANE_HEIGHT}v-{height:.0f}H{right:g}V{LANE_HEIGHT}z"


def time_ticks(period: Period, zone: tzinfo) -> list[tuple[float, str]]:
    """Return the x coordinate and the label of each tick on the time axis."""
    start, end, _ = period
    if step := next((step for step in _CLOCK_STEPS if end - start <= _MOST_TICKS * step), None):
        offset = (to_datetime(start, zone).utcoffset() or timedelta()) // timedelta(microseconds=1)
        times = list(range(start + -(start + offset) % step, end, step))
        labels = [
            local_time(t, zone, "%b %d" if local_time(t, zone, "%H%M") == "0000" else "%H:%M") for t in times
        ]
    else:
        unit = "day" if end - start <= 16 * DAY else "week" if end - start <= 120 * DAY else "month"
        times = [part.start for part in split(period, unit, Calendar(zone))[1:]]
        times = times[:: math.ceil(len(times) / _MOST_TICKS)]
        labels = [local_time(time, zone, "%b %Y" if unit == "month" else "%b %d") for time in times]
    return [(place(time, period), label) for time, label in zip(times, labels, strict=True)]


def pareto(reasons: Sequence[ReasonTotal], *, by_count: bool) -> Iterator[Bar]:
    sizes = [(one.failures if by_count else one.downtime, one.reason or NO_REASON) for one in reasons]
    sizes = sorted((pair for pair in sizes if pair[0]), key=lambda pair: -pair[0])
    total, so_far = sum(size for size, _ in sizes), 0
    has_rest = len(sizes) > _MOST_BARS + 1
    if has_rest:
        rest = sizes[_MOST_BARS:]
        sizes[_MOST_BARS:] = [(sum(size for size, _ in rest), f"{len(rest):,} other reasons")]
    longest = max((size for size, _ in sizes), default=1)
    for index, (size, label) in enumerate(sizes):
        so_far += size
        value = number(size) if by_count else in_hours(size)
        yield Bar(label, value, 100 * size / longest, share(so_far, total), has_rest and index == _MOST_BARS)


def duane(entity: Entity, detail: Detail) -> Chart | None:
    """Return the Duane plot, or None if the AMSAA model could not be fitted."""
    if entity["growth_slope"] is None or not detail.cumulative_mtbf:
        return None
    points = [(age / HOUR, mean / HOUR) for age, mean in detail.cumulative_mtbf]
    slope, reached = entity["growth_slope"], entity["mtbf_instantaneous_seconds"]
    total, last = entity["state_seconds"]["productive"] * SECOND / HOUR, reached * SECOND / HOUR
    # Failures bunched at the very end give a slope that would run off any scale.
    first = max(points[0][0], total * 1000 ** (-1 / max(abs(slope), 0.01)))
    instantaneous = [(age, last * (age / total) ** slope) for age in (first, total)]
    return Chart(
        f"Duane plot, with the AMSAA fit (slope {number(slope)})",
        Axis("Productive time (h)", log=True),
        Axis("MTBF (h)", log=True),
        [
            Series("Cumulative, fitted", [(age, mean * (1 - slope)) for age, mean in instantaneous]),
            Series("Instantaneous, fitted", instantaneous),
            Series("Cumulative, at each failure", points, "points"),
        ],
        [Mark(total, last, hours(reached))],
    )
