"""The input of every figure: a row for each entity and period, with that period's sums as numpy columns."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from e10agent.e10.events import EntityKey, entity_name
from e10agent.e10.ledger import Period
from e10agent.e10.sums import Column, Sums
from e10agent.e10.timeline import Timeline
from e10agent.e10.totals import WIDTH
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.times import format_time

Shared = TypeVar("Shared")


class Row(NamedTuple):
    tool: str
    module: str
    timeline: Timeline
    period: Period
    # The window's name, such as `24h`. It is empty in a report.
    window: str = ""

    @property
    def key(self) -> EntityKey:
        return self.tool, self.module


class Rows(Sums):
    def __init__(self, history: History, rows: Sequence[Row]) -> None:
        self.history = history
        self.config = history.config
        self.rows = rows
        self._shared: dict[object, Any] = {}
        # Arrays, since a fleet's totals as objects would take five times the memory.
        before, after = array("d"), array("d")
        last_asked, at_end = None, before
        for _, _, timeline, (start, end, closed), _ in rows:
            # An entity's windows all end together.
            if last_asked != (timeline, end, closed):
                last_asked, at_end = (timeline, end, closed), array("d", timeline.totals(end, closed))
            before.fromlist(timeline.totals(start))
            after += at_end
        totals = np.asarray(after) - np.asarray(before)
        lengths = np.array([row.period.end - row.period.start for row in rows], dtype=np.float64)
        super().__init__(totals.reshape(-1, WIDTH), lengths)

    @classmethod
    def of_period(cls, history: History, keys: Iterable[EntityKey], period: Period) -> "Rows":
        rows = [Row(*key, history.timeline(key), period) for key in keys]
        for row in rows:
            if cuts(period, summarised := history.summarised(row.key)):
                raise UserError(
                    f"`retention` has summarised {entity_name(*row.key)} before "
                    f"{format_time(summarised.stop)}: "
                    "a period must include all of that time, or none of it"
                )
        return cls(history, rows)

    @classmethod
    def of_windows(cls, history: History, keys: Iterable[EntityKey], now: int) -> "Rows":
        """Make rows for each entity's rolling windows, followed by its window `all`."""
        lengths = history.config.window_lengths
        rolling = [(name, Period(now - length, now, True)) for name, length in lengths.items() if length]
        rows = []
        for key in keys:
            timeline = history.timeline(key)
            first, summarised = timeline.first_time, history.summarised(key)
            whole = Period(now if first is None else min(first, now), now, True)
            for name, period in (*rolling, ("all", whole)):
                if summarised and name != "all":
                    period = _after_summary(period, summarised)
                rows.append(Row(*key, timeline, period, name))
        return cls(history, rows)

    @cached_property
    def present(self) -> "Rows":
        """One row for each entity, for the metrics that have no window. It is the entity's window `all`."""
        return Rows(self.history, [row for row in self.rows if row.window == "all"])

    def shared(self, compute: Callable[["Rows"], Shared]) -> Shared:
        """Return `compute(self)` and cache it, because several figures need the same result."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        found: Shared = self._shared[compute]
        return found

    def column(self, value_of: Callable[[Row], float | None]) -> Column:
        """Return a column with a value for each row. None becomes NaN."""
        return np.array([value_of(row) for row in self.rows], dtype=np.float64)


def window_rows(history: History, keys: Iterable[EntityKey], window: str, now: int) -> Rows:
    """Return a row for each entity, with the same period as the metrics of this window."""
    lengths, rows = history.config.window_lengths, []
    if window not in lengths:
        raise UserError(f"there is no window {window[:60]!r}; the config has {', '.join(lengths)}")
    length = lengths[window]
    for key in keys:
        timeline = history.timeline(key)
        # If a cluster tool's platform never reports, the tool starts with its modules' first event.
        parts = history.modules(key[0]).values() if timeline.first_time is None else (timeline,)
        first = min([now, *(part.first_time for part in parts if part.first_time is not None)])
        period = Period(now - length if length else first, now, True)
        rows.append(
            Row(*key, timeline, _after_summary(period, history.summarised(key)) if length else period, window)
        )
    return Rows(history, rows)


def cuts(period: Period, summarised: range) -> bool:
    """Tell whether the period starts or ends inside the summarised time, which cannot be divided."""
    return period.start in summarised[1:] or period.end in summarised


def _after_summary(window: Period, summarised: range) -> Period:
    """If the window starts inside the summarised time, move its start to the end of that time."""
    return (
        window._replace(start=min(summarised.stop, window.end)) if window.start in summarised[1:] else window
    )
