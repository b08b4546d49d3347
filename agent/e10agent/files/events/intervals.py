"""Completes the intervals of all the files that one command reads.

An interval is an event with an `end`, and with the state `between` that follows it. Three things can be
decided only after the last file, so `Intervals` collects rows for them and yields their events in `finish`:

- With `pairs` in the profile, a start and its end are separate rows, perhaps in different files. An end
closes   the latest open start with the same tool, module and key.
- Rows with only a date are placed within their day (see `dated_stops`).
- From the start of the period to its first row, an entity is in the state between rows.

For example, alarm X is set at 01:00, cleared at 03:00 and set again at 05:00. That gives an interval from
01:00 to 03:00, and a hold from 05:00. Every end also gives a release, so a later import of the last end
closes the hold. The result is the same in whichever order the files are imported.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from e10agent.clock import now
from e10agent.config.profile import Profile
from e10agent.e10.coverage import Lack, RowTimes, joined
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.states import SDT, UDT, UNKNOWN, State, parse_state
from e10agent.files.columns.tables import Table
from e10agent.files.context import ReadContext
from e10agent.files.events.dated_stops import GAP, DatedStops
from e10agent.text import counted
from e10agent.times import DAY

_END, _BETWEEN = map(Event._fields.index, ("end", "between"))


def between_of(profile: Profile) -> State | None:
    state, _ = parse_state(profile.between_rows) or (UNKNOWN, "")
    return None if state is UNKNOWN else state


def unfinished(event: Event) -> Event:
    """Return the event of a row that has no end yet, without its ID and counts.

    A later file will have the finished row. That row must not look like a duplicate, or count cycles twice.
    """
    return event.without_counts()._replace(id="")


@dataclass(slots=True)
class EdgeRow:
    """A row that starts or ends an interval."""

    time: int
    # The event that starts the interval, or None if this row ends one.
    start: Event | None
    table: Table
    number: int


class Intervals:
    def __init__(self, context: ReadContext) -> None:
        self._context = context
        self.between = between_of(context.profile)
        self._edges: defaultdict[tuple[str, str, str], list[EdgeRow]] = defaultdict(list)
        # When each entity's latest interval began.
        self.latest_start: dict[EntityKey, int] = {}
        self._dated = DatedStops()
        # By entity and by file: the time of the first row, and the entity's state before that row.
        self._firsts: defaultdict[EntityKey, dict[int, tuple[int, State | None]]] = defaultdict(dict)
        # The end of the last day that has a row with no time of day.
        self._last_day: Event | None = None
        self._only_downtime = True
        self._count = 0

    def saw(self, entity: EntityKey, time: int, between: State | None) -> None:
        firsts, file = self._firsts[entity], len(self._context.periods.files)
        if file not in firsts or time < firsts[file][0]:
            firsts[file] = time, between

    def closed(self, event: Event, end: int, between: State | None) -> Event:
        entity, time = event[:2], event.time
        self.latest_start[entity] = max(time, self.latest_start.get(entity, time))
        self.saw(entity, time, between)
        if between is None:
            self._count += 1
            self._only_downtime &= event.state is UDT or event.state is SDT
        # This does the same as `_replace`, four times as fast.
        fields = list(event)
        fields[_END], fields[_BETWEEN] = end, between
        return tuple.__new__(Event, fields)

    def add_dated(self, event: Event, length: int | None, between: State | None, day_end: int) -> None:
        """Add a row with only a date. If `length` is None, it only shows that the tool existed."""
        file = self._context.periods.file
        file.saw(event.tool, event.module, event.mes, event.time)
        if between and day_end <= now():
            file.times.add(day_end)
        if length is None or event.state in (UDT, SDT):
            self.saw(event[:2], event.time + GAP, between)
        if length is not None:
            self._dated.add(event._replace(end=event.time + length, between=between))
        if between and (self._last_day is None or day_end > self._last_day.time):
            self._last_day = Event(event.tool, event.module, day_end, between, mes=event.mes)

    def end_table(self) -> None:
        self._dated.end_table()

    def add_edge(self, key: tuple[str, str, str], edge: EdgeRow) -> None:
        """`key` is the tool, the module, and what a start shares with its end."""
        self._edges[key].append(edge)
        self._context.periods.file.saw(*key[:2], self._context.profile.role == "mes", edge.time)
        if edge.start:
            self.saw(key[:2], edge.time, self.between)

    def finish(self) -> Iterator[Event]:
        yield from self._paired()
        context, profile = self._context, self._context.profile
        files, crowded, ends = context.periods.files, self._dated.with_several_failures_a_day(), RowTimes()
        for file in files:
            for entity in crowded & file.lacks.keys():
                file.lacks[entity].add(Lack.GAPS)
        for stop in self._dated.placed():
            # A day's stops may add up to more than the day.
            ends.add(stop.end or stop.time)
            yield self.closed(stop, stop.end or stop.time, stop.between)
        context.periods.widen(files, ends)
        if self._last_day and self._last_day.time <= now():
            yield self._last_day
        yield from self._states_before_first_rows()
        if self._count > 1 and self._only_downtime and "between_rows" not in profile.model_fields_set:
            context.note(
                "Every interval is downtime, and the time between the intervals is unknown. So there is no "
                "MTBF, and failures with only unknown time between them count as one. If the tools were "
                "running, add --between-rows PRD, or set `between_rows: productive` in a profile."
            )

    def _states_before_first_rows(self) -> Iterator[Event]:
        """Start each entity in the state between rows, so that the time before its first stop is known."""
        context, lead = self._context, 0
        for files in joined(context.periods.found()):
            firsts = {}
            for entity in sorted(files.entities):
                within = [one for one in self._firsts[entity].values() if one[0] <= files.last.end]
                # A row from before `observed_from` is left out, so it is not the first.
                if not context.profile.observed_from:
                    within = [one for one in within if one[0] >= files.start]
                first, between = min(within, key=lambda one: one[0], default=(0, None))
                if between:
                    firsts[entity] = first
                    if first > files.start or context.profile.observed_from:
                        yield Event(*entity, files.start, between, mes=files.last.mes)
            lead = max(lead, min(firsts.values(), default=0) - files.start)
        if lead >= DAY and not context.profile.observed_from:
            context.note(
                f"The period begins {counted(lead // DAY, 'day')} before the first row, and that time is "
                "counted in the same state as the time between rows."
            )

    def _paired(self) -> Iterator[Event]:
        """Yield an interval for each pair, a hold for each open start, and a release for each end."""
        mes = self._context.profile.role == "mes"
        still_open: list[EdgeRow] = []
        only_ended: list[EdgeRow] = []
        while self._edges:
            (tool, module, name), edges = self._edges.popitem()
            key = f"file:{name}"
            released = Event(tool, module, 0, kind=Kind.RELEASE, key=key, mes=mes)[3:]
            edges.sort(key=lambda edge: (edge.time, edge.start is None))
            waiting: list[EdgeRow] = []
            paired_starts, last_end = set(), -1
            for edge in edges:
                if edge.start:
                    waiting.append(edge)
                    continue
                release = tuple.__new__(Event, (tool, module, edge.time, *released))
                if waiting and (start := waiting.pop().start):
                    paired_starts.add(start.time)
                    yield self.closed(start, edge.time, self.between)
                    yield release
                elif edge.time != last_end:
                    only_ended.append(edge)
                    self.saw((tool, module), edge.time, None)
                    yield release._replace(state=self.between or UNKNOWN)
                last_end = edge.time
            for edge in waiting:
                if edge.start is None or edge.time in paired_starts:
                    continue
                if edge.time < last_end:
                    self._context.problems.add(
                        edge.table.place(edge.number),
                        "this start has no end, but a later start has one. If they are different faults, "
                        "list the column that identifies the fault as `key` under `pairs`",
                    )
                    continue
                still_open.append(edge)
                self.saw((tool, module), edge.time, self.between)
                self.latest_start.setdefault((tool, module), edge.time)
                yield unfinished(edge.start)._replace(kind=Kind.HOLD, key=key)
        self._mention(still_open, "start", "there is no end yet, so the state lasts until an end is imported")
        self._mention(
            only_ended,
            "end",
            "there is no start here, so downtime is counted only if an earlier import has the start",
        )

    def _mention(self, edges: list[EdgeRow], noun: str, consequence: str) -> None:
        if edges:
            first = min(edges, key=lambda edge: edge.time)
            place = first.table.place(first.number)
            self._context.note(f"{counted(len(edges), noun)}, first at {place}: {consequence}")
