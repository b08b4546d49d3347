"""Intervals from start and end rows, and what is said of the time around intervals."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from e10agent.clock import now
from e10agent.config.profile import Profile
from e10agent.e10.entries import NEVER
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.states import SDT, UDT, UNKNOWN, State, parse_state
from e10agent.errors import BadEvent, UserError
from e10agent.sources.files.columns.tables import Table
from e10agent.sources.files.context import ReadContext
from e10agent.sources.files.events.dated_stops import GAP, DatedStops
from e10agent.text import counted
from e10agent.times import DAY, parse_time

_END, _BETWEEN = map(Event._fields.index, ("end", "between"))


def between_of(profile: Profile) -> State | None:
    state, _ = parse_state(profile.between_rows) or (UNKNOWN, "")
    return None if state is UNKNOWN else state


def unfinished(event: Event) -> Event:
    """The finished row, from a later file, must neither look like a repeat nor count its cycles twice."""
    return event._replace(id="", cycles=None, cycle_count=None, rejects=0, measurements=None)


@dataclass(slots=True)
class Mark:
    """A row that starts or ends an interval."""

    time: int
    # None for an end.
    start: Event | None
    table: Table
    number: int


class Intervals:
    """Spans all the files of one command, since a start and its end may be in two of them."""

    def __init__(self, context: ReadContext) -> None:
        self._context = context
        self.between = between_of(context.profile)
        self._edges: defaultdict[tuple[str, str, str], list[Mark]] = defaultdict(list)
        # When each entity's latest interval began.
        self.latest_start: dict[EntityKey, int] = {}
        self._dated = DatedStops()
        # When each entity's first row is, and its state until then.
        self._firsts: dict[EntityKey, tuple[int, State | None]] = {}
        self._period_start = context.period_start or NEVER
        # The end of the last day that has a row with no time of day.
        self._last_day: Event | None = None
        self._only_downtime = True
        self._count = 0

    def saw(self, entity: EntityKey, time: int, between: State | None) -> None:
        if entity not in self._firsts or time < self._firsts[entity][0]:
            self._firsts[entity] = time, between
            self.begins_by(time)

    def begins_by(self, time: int) -> None:
        self._period_start = min(self._period_start, time)

    def closed(self, event: Event, end: int, between: State | None) -> Event:
        entity, time = event[:2], event.time
        if time >= self.latest_start.get(entity, NEVER):
            self.latest_start[entity] = time
        else:
            self.latest_start.setdefault(entity, time)
            self.saw(entity, time, between)
        if between is None:
            self._count += 1
            self._only_downtime &= event.state is UDT or event.state is SDT
        # As `_replace`, which takes four times as long.
        fields = list(event)
        fields[_END], fields[_BETWEEN] = end, between
        return tuple.__new__(Event, fields)

    def add_dated(self, event: Event, length: int | None, between: State | None, day_end: int) -> None:
        """A row with no time of day. With no length it is no stop, and only shows that its tool was there."""
        self.begins_by(event.time)
        if length is None or event.state in (UDT, SDT):
            self.saw(event[:2], event.time + GAP, between)
        if length is not None:
            self._dated.add(event._replace(end=event.time + length, between=between))
        if between and (self._last_day is None or day_end > self._last_day.time):
            self._last_day = Event(event.tool, event.module, day_end, between, mes=event.mes)

    def end_table(self) -> None:
        self._dated.end_table()

    def add_edge(self, key: tuple[str, str, str], edge: Mark) -> None:
        """`key` is the tool, the module, and what a start shares with its end."""
        self._edges[key].append(edge)

    def finish(self) -> Iterator[Event]:
        yield from self._paired()
        context, profile = self._context, self._context.profile
        if crowded := self._dated.crowded():
            context.caveats.without_clocks |= crowded
            context.note(
                f"{counted(len(crowded), 'tool')} failed more than once on some day, and the time between "
                "such failures is not known: a report on the file withholds their trends and alarms."
            )
        for stop in self._dated.placed():
            yield self.closed(stop, stop.end or stop.time, stop.between)
        if self._last_day and self._last_day.time <= now():
            yield self._last_day
        yield from self._beginnings()
        if self._count > 1 and self._only_downtime and "between_rows" not in profile.model_fields_set:
            context.note(
                "Every interval is downtime, and the time between them is unknown: there is no MTBF, and "
                "failures with only unknown time between them count as one. If the tools were running, "
                "add --between-rows PRD, or set `between_rows: productive` in a profile."
            )

    def _beginnings(self) -> Iterator[Event]:
        """A tool that fails late in the period was not unknown until then."""
        context, profile = self._context, self._context.profile
        earliest = min((first for first, between in self._firsts.values() if between), default=0)
        if earliest - self._period_start >= DAY and not profile.observed_from:
            context.note(
                f"The period begins {counted((earliest - self._period_start) // DAY, 'day')} before the "
                "first row, and that time counts as the time between rows does."
            )
        for (tool, module), (first, between) in self._firsts.items():
            time = self._period_start
            if profile.observed_from:
                try:
                    time = parse_time(profile.observed_from, context.config.zone_of(tool, profile))
                except BadEvent as error:
                    raise UserError(f"the profile's `observed_from`: {error}") from None
            if between and (time < first or profile.observed_from):
                yield Event(tool, module, time, between, mes=profile.role == "mes")

    def _paired(self) -> Iterator[Event]:
        """A start with no end yet is a hold. Every end is also a release, for an earlier import's hold."""
        mes = self._context.profile.role == "mes"
        still_open: list[Mark] = []
        only_ended: list[Mark] = []
        while self._edges:
            (tool, module, name), edges = self._edges.popitem()
            key = f"file:{name}"
            released = Event(tool, module, 0, kind=Kind.RELEASE, key=key, mes=mes)[3:]
            edges.sort(key=lambda edge: (edge.time, edge.start is None))
            waiting: list[Mark] = []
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
                        "this start has no end, though a later one has; if they are different faults, "
                        "tell them apart with `key` under `pairs`",
                    )
                    continue
                still_open.append(edge)
                self.saw((tool, module), edge.time, self.between)
                self.latest_start.setdefault((tool, module), edge.time)
                yield unfinished(edge.start)._replace(kind=Kind.HOLD, key=key)
        self._mention(still_open, "start", "no end yet, so the state holds until an end is imported")
        self._mention(
            only_ended, "end", "no start here, so no downtime unless an earlier import has the start"
        )

    def _mention(self, edges: list[Mark], noun: str, consequence: str) -> None:
        if edges:
            first = min(edges, key=lambda edge: edge.time)
            place = first.table.place(first.number)
            self._context.note(f"{counted(len(edges), noun)}, first at {place}: {consequence}")
