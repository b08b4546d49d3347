"""Works out the period that each file of one command covers (counting rule 21).

A file says what its tools did from its first row to its last row, of any tool. While a file is read, its
`FileRows` collects the times of its rows and the entities whose state it gives. `Periods.found` turns these
into `FilePeriod`s, and `e10.coverage` later joins the periods of several files.

These rules hold:

- A file that can only be about one tool, such as a host's log, gets a period for that tool alone. So does a
  file of which `--tool` selects one tool.
- In a report, a period grows to the edge of the period that the user asked for, if the gap is ordinary
  silence.
- `observed_from` and `observed_to` replace the file's own start and end. Rows outside them are left out, but
  the state that holds at `observed_from` is kept.

For example, a file has "A is PRD" at 06:00, "B is UDT" at 09:00 and "B is PRD" at 22:00. Its period is from
06:00 to 22:00, so A is productive until 22:00 and unknown after that. With `observed_from` at 08:00, A's row
moves to 08:00, and the period begins there.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo

from e10agent.config.profile import Profile
from e10agent.e10.coverage import FilePeriod, Lack, RowTimes, periods_of_rows
from e10agent.e10.entries import NEVER
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.errors import BadEvent, UserError
from e10agent.text import counted
from e10agent.times import parse_time

_RELEASE = Kind.RELEASE


@dataclass
class FileRows:
    """What has been seen of one file's rows."""

    times: RowTimes = field(default_factory=RowTimes)
    # The tool and module of each entity whose state the file gives, and whether that state is from the MES.
    entities: set[tuple[str, str, bool]] = field(default_factory=set)
    lacks: defaultdict[EntityKey, set[Lack]] = field(default_factory=lambda: defaultdict(set))
    # False for a file that can only be about one tool, such as a host's log.
    names_tools: bool = True

    def watch(self, events: Iterable[Event]) -> Iterator[Event]:
        add_time, add_entity = self.times.add, self.entities.add
        for event in events:
            add_time(event.time)
            if event.end:
                add_time(event.end)
            if event.state or event.kind is _RELEASE:
                add_entity((event.tool, event.module, event.mes))
            yield event

    def saw(self, tool: str, module: str, mes: bool, time: int) -> None:
        """Record a row whose event can only be made after all files have been read."""
        self.times.add(time)
        self.entities.add((tool, module, mes))


class Periods:
    def __init__(self, profile: Profile, zone_of: Callable[[str], tzinfo]) -> None:
        self._profile, self._zone_of = profile, zone_of
        self._observed: dict[str, tuple[int | None, int | None]] = {}
        self.files = [FileRows()]
        # The periods that were read from an export.
        self.from_exports: list[FilePeriod] = []
        # The start and end of the period that the user asked a report for.
        self.asked: tuple[int | None, int | None] = (None, None)
        # A file can't know what will happen after this time.
        self.present: int | None = None
        # Set if only this tool's rows are read.
        self.only_tool: str | None = None

    @property
    def file(self) -> FileRows:
        """The file that is being read."""
        return self.files[-1]

    def begin_file(self, *, names_tools: bool = True) -> FileRows:
        self.files.append(FileRows(names_tools=names_tools))
        return self.file

    def widen(self, files: list[FileRows], times: Iterable[int]) -> None:
        """Add each time to the last of `files` that begins at or before that time."""
        firsts = [(next(iter(one.times), NEVER), place) for place, one in enumerate(files)]
        firsts.sort()
        for time in times:
            files[firsts[max(bisect_right(firsts, (time, NEVER)) - 1, 0)][1]].times.add(time)

    def found(self) -> list[FilePeriod]:
        """Return the periods of the files that have been read so far."""
        return [*self.from_exports, *(period for file in self.files for period in self._periods_of(file))]

    def observed(self, tool: str) -> tuple[int | None, int | None]:
        """Return `observed_from` and `observed_to`. A time with no offset is in the tool's own zone."""
        if tool not in self._observed:
            start, end = (self._moment(key, tool) for key in ("observed_from", "observed_to"))
            if start is not None and end is not None and start >= end:
                raise UserError("`observed_to` must be later than `observed_from`")
            self._observed[tool] = start, end
        return self._observed[tool]

    def _moment(self, key: str, tool: str) -> int | None:
        try:
            text = getattr(self._profile, key)
            return parse_time(text, self._zone_of(tool)) if text else None
        except BadEvent as error:
            raise UserError(f"`{key}`: {error}") from None

    def _periods_of(self, file: FileRows) -> Iterator[FilePeriod]:
        groups: dict[tuple[bool, str, int | None, int | None], dict[EntityKey, tuple[Lack, ...]]] = {}
        for tool, module, mes in file.entities:
            only_tool = "" if file.names_tools and not self.only_tool else tool
            entities = groups.setdefault((mes, only_tool, *self.observed(tool)), {})
            entities[tool, module] = tuple(sorted(file.lacks.get((tool, module), ())))
        for (mes, only_tool, start, end), entities in groups.items():
            kind = mes, self._profile.name, only_tool
            (first, last, gap), *ahead = periods_of_rows(list(file.times), self.present)
            first, last = self._up_to_asked(first, last, gap)
            first, last = first if start is None else start, last if end is None else end
            if first <= last:
                yield FilePeriod(first, last, gap if end is None else 0, entities, *kind)
            if end is None:
                yield from (FilePeriod(*times, entities, *kind) for times in ahead)

    def _up_to_asked(self, first: int, last: int, gap: int) -> tuple[int, int]:
        start, end = self.asked
        return (
            start if start is not None and 0 < first - start <= gap else first,
            end if end is not None and 0 < end - last <= gap else last,
        )

    def clipped(self, events: Iterable[Event], note: Callable[[str], None]) -> Iterator[Event]:
        """Cut the events to the observed period. An earlier state or hold is moved to its start."""
        # Each entity's latest events before the start. The inner key is that of a hold, or "" for a state.
        earlier: dict[tuple[str, str, bool], dict[str, Event]] = defaultdict(dict)
        left_out = 0
        for event in events:
            start, end = self.observed(event.tool)
            if end is not None and event.time > end:
                left_out += 1
                continue
            if end is not None and event.end is not None and event.end > end:
                event = event._replace(end=end)
            if start is not None and event.time < start < (event.end or 0):
                event = event._replace(time=start)
            if start is not None and event.time <= start and event.end is None:
                own = earlier[event.tool, event.module, event.mes]
                if (event.state or event.key) and event.time >= own.get(event.key, event).time:
                    own[event.key] = event
            if start is not None and event.time < start:
                left_out += 1
            else:
                yield event
        for own in earlier.values():
            for event in own.values():
                start, _ = self.observed(event.tool)
                if start is not None and event.time < start and event.state:
                    yield event.without_counts()._replace(time=start, id="")
        if left_out:
            note(f"Left out {counted(left_out, 'event')} before `observed_from` or after `observed_to`.")
