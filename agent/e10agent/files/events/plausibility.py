"""Warnings about tables that can be read without an error, but would probably give wrong figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import UDT, State
from e10agent.files.columns.headers import header_key
from e10agent.files.columns.layout import Layout
from e10agent.times import MINUTE

_ROWS_OF_AN_INSTANT = 100
_LAST_ROW_COUNTS = (
    "Only the last row sets the state. If the rows are of different tools or days, add a column that says so"
)


class Sampled(NamedTuple):
    """One of a table's first rows."""

    event: Event
    # Its time as it was written.
    start: datetime
    duration: int | None


class RepeatedTimes:
    """Notices a file that goes through the same times in several passes, however long a pass is."""

    def __init__(self) -> None:
        # The time of each tool's first row. The reader calls `saw` for the rows that have it.
        self.firsts: dict[str, int] = {}
        self._passes: dict[EntityKey, tuple[int, int]] = {}

    def saw(self, event: Event, number: int) -> None:
        passes, last = self._passes.get(event[:2], (1, number))
        self._passes[event[:2]] = passes + (abs(number - last) > _ROWS_OF_AN_INSTANT), number

    def doubts(self) -> Iterator[str]:
        """Two passes get no warning, because they may be two exports that overlap."""
        for (tool, _), (passes, _) in self._passes.items():
            if passes > 2:
                yield f"the same times come again in {passes} passes for {tool!r}. {_LAST_ROW_COUNTS}"
                return


def implausibilities(sample: Sequence[Sampled], layout: Layout, *, has_ends: bool) -> Iterator[str]:
    steps = list(_steps(sample))
    tied = sum(a.start == b.start for a, b in steps)
    if has_ends and layout.has_only_dates and layout.table.columns.has("end"):
        yield (
            "the starts and ends have no time of day, so each row lasts whole days, and a row that starts "
            "and ends on the same day has no length"
        )
    if tied and not any(_has_clock(row.start) for row in sample):
        if not has_ends or layout.table.columns.has("end"):
            yield (
                "the rows have dates but no time of day, so a tool's rows of one day all start at midnight "
                "and hide each other. Some failures and hours are missing from the figures"
            )
    elif not has_ends and (row := _contradicted(sample, crowded=2 * tied > len(steps) > 5)):
        yield (
            f"the same times come again with other states, for example {row.start} for {row.event.tool!r}. "
            f"{_LAST_ROW_COUNTS}"
        )
    if steps and not has_ends and all(row.event[3:5] == (UDT, "") for row in sample):
        yield (
            "the rows are all unscheduled downtime with no end, so they make one failure for each tool. "
            "If a column has the end, name it in a profile with `fields: {end: NAME}`"
        )
    times: dict[tuple[str, str, str], int] = {}
    for event, _, _ in sample:
        if event.id and times.setdefault((event.tool, event.module, event.id), event.time) != event.time:
            yield (
                f"rows of different times share the id {event.id!r}, and only the first of them counts. "
                "If this column does not identify single events, rename it"
            )
            return


def _contradicted(sample: Sequence[Sampled], *, crowded: bool) -> Sampled | None:
    """Return a row that gives another state for a time that was already seen.

    A few changes in a row with the same time are normal. They count only if most rows share a time
    (`crowded`).
    """
    states: dict[tuple[str, str, int], State | None] = {}
    latest: dict[tuple[str, str], int] = {}
    for row in (row for row in sample if row.event.state):
        event = row.event
        differs = states.get(event[:3], event.state) is not event.state
        if differs and (crowded or latest[event[:2]] != event.time):
            return row
        states[event[:3]], latest[event[:2]] = event.state, event.time
    return None


def durations_look_back(sample: Sequence[Sampled]) -> bool:
    """Whether durations are the time since the row before, and not until the next."""
    back = forward = steps = 0
    for before, after in _steps(sample):
        if gap := after.event.time - before.event.time:
            steps += 1
            back += _is_about(after.duration, gap)
            forward += _is_about(before.duration, gap)
    return back > steps / 2 and back > forward + 2


def similar_names(tools: Iterable[str]) -> list[str]:
    """Return the tools whose names differ only in case, spaces or punctuation."""
    spellings: defaultdict[str, list[str]] = defaultdict(list)
    for tool in tools:
        spellings[header_key(tool)].append(tool)
    return [" and ".join(map(repr, names[:5])) for names in spellings.values() if len(names) > 1]


def _steps(sample: Sequence[Sampled]) -> Iterator[tuple[Sampled, Sampled]]:
    """Yield each row that has a state, together with the next such row of its entity."""
    ordered = sorted((row for row in sample if row.event.state), key=lambda row: row.event[:3])
    return ((a, b) for a, b in pairwise(ordered) if a.event[:2] == b.event[:2])


def _has_clock(start: datetime) -> bool:
    return bool(start.hour or start.minute or start.second or start.microsecond)


def _is_about(duration: int | None, gap: int) -> bool:
    """Durations are often rounded."""
    return duration is not None and abs(duration - gap) <= max(gap / 20, min(gap / 2, MINUTE))
