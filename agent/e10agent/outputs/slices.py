"""An entity's states over a period, in few enough slices to draw."""

from itertools import pairwise
from typing import NamedTuple

from e10agent.e10.ledger import Period
from e10agent.e10.states import UNKNOWN, State
from e10agent.figures.entity_periods import Row, Rows
from e10agent.history.history import History
from e10agent.times import SECOND

MOST_SLICES = 180


class Slice(NamedTuple):
    start: int
    end: int
    # Each state's share of the slice. States with no time are left out.
    shares: dict[State, float]


def slices(history: History, row: Row, most: int = MOST_SLICES) -> list[Slice]:
    """Return one slice for each change of state, or `most` equal slices if there are too many changes.

    Time that retention has compacted gets no slices.
    """
    timeline = row.timeline
    period = Period(max(row.period.start, timeline.compacted_before or 0), row.period.end)
    start, end, _ = period
    if start >= end:
        return []
    timeline.reach(start)
    if len(period.span_of(timeline.ledger.times)) < most - 1:
        found = [Slice(span.start, span.end, {span.state: 1}) for span in timeline.spans(period)]
        first = found[0].start if found else end
        return [Slice(start, first, {UNKNOWN: 1})] * (first > start) + found
    edges = sorted({start + (end - start) * index // most for index in range(most + 1)})
    parts = Rows(history, [row._replace(period=Period(*pair)) for pair in pairwise(edges)])
    return [
        Slice(first, last, {s: x * SECOND / (last - first) for s, x in zip(State, seconds, strict=True) if x})
        for (first, last), seconds in zip(pairwise(edges), parts.state_seconds.tolist(), strict=True)
    ]


def failure_marks(row: Row, most: int = 500) -> list[int]:
    """Return the failures' start times. Where several would be drawn on top of each other, keep one."""
    times, (start, end, _) = row.timeline.failures.times, row.period
    span, cell = row.period.span_of(times), (end - start) // most + 1
    return list({(time - start) // cell: time for time in times[span.start : span.stop]}.values())
