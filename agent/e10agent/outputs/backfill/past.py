"""One entity's figures at many times, by the formulas that reports and scrapes use."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.e10.states import State
from e10agent.e10.sums import Column
from e10agent.figures.catalogue import FIGURES, SERIES
from e10agent.figures.declarations import Figure, Series
from e10agent.figures.entity_periods import Row, Rows, cuts
from e10agent.figures.status import tool_state
from e10agent.history.history import History
from e10agent.outputs.metrics import PREFIX

_TIMES_AT_ONCE = 2048
# F-RPN needs all entities of a group at once. Capability is exact only for periods known before the replay.
_GROUPS_LEFT_OUT = ("risk", "capability")
# The history has only the present value of these figures.
_FIGURES_LEFT_OUT = ("events_total", "last_event_timestamp_seconds")
_SERIES = ("entity_info", "cluster_state", "flow_state", "flow_uptime_ratio")
# The roll-ups are computed from these groups of figures.
_SUMS = ("sums", "cluster")

Labels = tuple[tuple[str, str], ...]


class Past(NamedTuple):
    """A series, with a value for each time. NaN means that there is no sample."""

    name: str
    labels: Mapping[str, str]
    values: Column


class Wanted(NamedTuple):
    figures: list[Figure[Rows]]
    series: list[Series]


def wanted_of(config: Config, is_asked_for: Callable[[str], bool]) -> Wanted:
    left_out = (*_GROUPS_LEFT_OUT, *config.metrics.exclude)
    figures = [
        figure
        for figure in FIGURES
        if figure.scope != "report" and figure.group not in left_out and figure.name not in _FIGURES_LEFT_OUT
        if figure.group in _SUMS or is_asked_for(PREFIX + figure.name)
    ]
    series = [one for one in SERIES if one.name in _SERIES and one.group not in left_out]
    return Wanted(figures, series)


class EntityPast:
    def __init__(self, history: History, key: EntityKey, times: range, wanted: Wanted) -> None:
        self.history, self.key, self.times = history, key, times
        self._found: defaultdict[tuple[str, Labels], Column] = defaultdict(self.nothing)
        # The series of the tool itself start with the first event of any of its modules.
        indexes = self.tool_indexes() if not key[1] else self._indexes([key[1]])
        for start in range(0, len(indexes), _TIMES_AT_ONCE):
            self._compute(indexes[start : start + _TIMES_AT_ONCE], wanted)

    def nothing(self) -> Column:
        return np.full(len(self.times), np.nan)

    def figure(self, name: str, **labels: str) -> Column:
        found = self._found.get((name, tuple(labels.items())))
        return self.nothing() if found is None else found

    def series(self) -> Iterator[Past]:
        entity = {"tool": self.key[0], "module": self.key[1]}
        for (name, labels), values in self._found.items():
            yield Past(PREFIX + name, entity | dict(labels), values)

    def tool_series(self) -> Iterator[Past]:
        """Yield the state series of the whole tool, also if this entity is one of its modules."""
        for state, values in self.tool_states.items():
            yield Past(f"{PREFIX}tool_state", {"tool": self.key[0], "state": state}, values)

    @cached_property
    def tool_states(self) -> dict[State, Column]:
        indexes, columns = self.tool_indexes(), {state: self.nothing() for state in State}
        states = [tool_state(self.history, self.key[0], self.times[index]) for index in indexes]
        for state, column in columns.items():
            column[indexes.start : indexes.stop] = [state is current for current in states]
        return columns

    def tool_indexes(self) -> range:
        return self._indexes(self.history.modules(self.key[0]))

    def _indexes(self, modules: Iterable[str]) -> range:
        """Return the indexes in `times` from the first stored event on. They end when a tool is retired."""
        timelines = [self.history.timeline((self.key[0], module)) for module in modules]
        events = [time for one in timelines for time in (one.first_time, one.last_time) if time is not None]
        if not events:
            return range(0)
        first = max(min(events), *(one.compacted_before or 0 for one in timelines))
        listed = self.history.config.tools.get(self.key[0])
        last = (
            max(events) if listed and listed.retired is True else self.history.rules_of(self.key[0]).retired
        )
        stop = bisect_right(self.times, last)
        return range(bisect_left(self.times, first), stop)

    def _compute(self, indexes: range, wanted: Wanted) -> None:
        timeline, lengths = self.history.timeline(self.key), self.history.config.window_lengths
        first, summarised = timeline.first_time, self.history.summarised(self.key)
        rows, row_indexes = [], []
        for index in indexes:
            time = self.times[index]
            for window, length in lengths.items():
                start = time - length if length else min(time if first is None else first, time)
                # A window cannot start or end inside the time that retention has summarised.
                if not (length and cuts(Period(start, time), summarised)):
                    rows.append(Row(*self.key, timeline, Period(start, time), window))
                    row_indexes.append(index)
        windows = Rows(self.history, rows)
        by_window, by_time = (windows, np.array(row_indexes)), (windows.present, np.array(indexes))
        masks = {window: np.array([row.window == window for row in rows]) for window in lengths}
        for figure in wanted.figures:
            if figure.scope == "now":
                self._put(figure, (), by_time[1], figure.formula(windows.present))
                continue
            values = figure.formula(windows)
            for window, mask in masks.items():
                self._put(figure, (("window", window),), by_window[1][mask], values[mask])
        for series in wanted.series:
            of, where = by_window if series.windowed else by_time
            for row, labels, value in series.samples(of):
                assert row is not None
                window_label = (("window", of.rows[row].window),) if series.windowed else ()
                self._found[series.name, (*window_label, *labels.items())][where[row]] = value

    def _put(self, figure: Figure[Rows], labels: Labels, indexes: NDArray[np.int64], values: Column) -> None:
        if not np.isfinite(values).any():
            return
        if figure.by is None:
            self._found[figure.name, labels][indexes] = values
            return
        label, choices = figure.by
        for column, choice in enumerate(choices):
            self._found[figure.name, (*labels, (label, choice))][indexes] = values[:, column]
