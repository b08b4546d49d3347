"""The time that files cover (counting rule 21).

A file says what its tools did from its first row to its last, and nothing about the time after that. Each
file therefore has a `FilePeriod`. From all the periods, `coverage_of` works out where each entity's files
end. The entity is unknown from each such end until its next state.

Nightly files are one history. Suppose that Monday's file has the tools A and B and ends at 22:00, and that
Tuesday's has only A and runs from 03:00 to 21:00. The gap of five hours is ordinary silence, so the two files
are *joined*. Both tools are then known until Tuesday 21:00, and B keeps its state from Monday.

These rules hold:

- A gap is ordinary silence if it is at most a day, or no longer than the longest gap between the earlier
  file's own rows. If a user has stated the file's end, no gap after it is ordinary.
- Only files of one kind are joined: they have the same profile, and all come from the tools or all from the
  MES.
- The result does not depend on the order in which the files were imported.
- The ends are never stored. They are derived again from the periods, so the next import or an undo can move
  them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from typing import Any, NamedTuple

import orjson

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.times import DAY

# A gap of up to this length is ordinary silence after any file.
ORDINARY_GAP = DAY
# This value of `gap` marks a period that holds only a row dated in the future. No later file joins it.
_GAP_AHEAD = 1


class Lack(StrEnum):
    """Something that a file's rows do not say. The figures that need it are not shown."""

    # How long each failure lasted.
    LENGTHS = "lengths"
    # The time of day of each row. The rows were put one after another from midnight.
    TIMES_OF_DAY = "times_of_day"
    # The time between failures that happened on the same day.
    GAPS = "gaps"


class FilePeriod(NamedTuple):
    start: int
    end: int
    # The longest gap after `end` that is ordinary silence. It is 0 if a user has stated the end.
    gap: int
    entities: dict[EntityKey, tuple[Lack, ...]]
    # The remaining fields make up the file's kind. `tool` is set if the file can only be about that one tool.
    mes: bool = False
    profile: str = ""
    tool: str = ""
    # The file is an export of events from live sources. Those sources are out of contact after its end.
    of_live: bool = False

    @property
    def kind(self) -> tuple[bool, str, str, bool]:
        return self.mes, self.profile, self.tool, self.of_live

    @property
    def is_ahead(self) -> bool:
        return self.gap == _GAP_AHEAD

    def only(self, is_wanted: Callable[[EntityKey], bool]) -> "FilePeriod":
        return self._replace(entities={key: lacks for key, lacks in self.entities.items() if is_wanted(key)})

    def as_json(self) -> dict[str, Any]:
        entities = [[*key, *lacks] for key, lacks in sorted(self.entities.items())]
        return self._asdict() | {"entities": entities}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "FilePeriod":
        entities = {(tool, module): tuple(map(Lack, lacks)) for tool, module, *lacks in data["entities"]}
        fields: dict[str, Any] = data | {"entities": entities}
        return cls(**fields)


class FileEnd(NamedTuple):
    time: int
    mes: bool
    # A user has stated this end, so a report runs up to it.
    is_stated: bool
    of_live: bool


class Lacking(NamedTuple):
    start: int
    end: int
    lack: Lack


class Coverage(NamedTuple):
    """What all files together say about one entity. A timeline gets it as an event, which is never stored."""

    ends: tuple[FileEnd, ...] = ()
    lacking: tuple[Lacking, ...] = ()

    def as_event(self, key: EntityKey) -> Event:
        return Event(*key, 0, kind=Kind.COVERAGE, key=orjson.dumps(self, default=list).decode())

    @classmethod
    def from_event(cls, event: Event) -> "Coverage":
        ends, lacking = orjson.loads(event.key)
        return cls(
            tuple(FileEnd(*end) for end in ends),
            tuple(Lacking(start, end, Lack(lack)) for start, end, lack in lacking),
        )

    def lacks(self, lack: Lack, start: int, end: int) -> bool:
        """Whether some time from `start` to `end` comes from a file with this lack."""
        return any(one.lack is lack and one.start <= end and start <= one.end for one in self.lacking)

    def ends_from(self, time: int, mes: bool) -> list[FileEnd]:
        return [end for end in self.ends if end.time >= time and end.mes == mes]

    def last_lacking(self, lack: Lack) -> int:
        """Return the end of the last file with this lack, or -1."""
        return max((one.end for one in self.lacking if one.lack is lack), default=-1)


class RowTimes:
    """Collects the times of a file's rows, in any order. A period needs only each day's first and last."""

    def __init__(self) -> None:
        self._days: dict[int, list[int]] = {}

    def add(self, time: int) -> None:
        day = self._days.get(time // DAY)
        if day is None:
            self._days[time // DAY] = [time, time]
        elif time > day[1]:
            day[1] = time
        elif time < day[0]:
            day[0] = time

    def __iter__(self) -> Iterator[int]:
        return (time for day in sorted(self._days.values()) for time in day)


def ordinary_gap(times: Iterable[int]) -> int:
    """Return the longest gap that is ordinary silence after a file with these sorted row times."""
    return max((ORDINARY_GAP, *(later - earlier for earlier, later in pairwise(times))))


def periods_of_rows(times: list[int], present: int | None) -> list[tuple[int, int, int]]:
    """Return the start, end and gap of each period that a file covers, from the sorted times of its rows.

    If the rows run on past `present` without a break, as in a simulation, they all count. A row far in the
    future probably has a mistyped date, so it does not make the time until then known. The last such row gets
    a period of its own, so that its state does not last for ever.
    """
    past = [time for time in times if present is None or time <= present] or times
    if past != times and times[len(past)] - past[-1] <= 2 * ordinary_gap(past):
        past = times
    ahead = [(times[-1], times[-1], _GAP_AHEAD)] if times[-1] > past[-1] else []
    return [(past[0], past[-1], ordinary_gap(past)), *ahead]


@dataclass(slots=True, eq=False)
class Joined:
    """Files of one kind that follow each other with only ordinary gaps between them."""

    start: int
    # The file that ends last.
    last: FilePeriod
    # A further file joins these if it starts no later than this.
    reach: int
    entities: set[EntityKey]

    def absorb(self, other: "Joined") -> None:
        self.start, self.reach = min(self.start, other.start), max(self.reach, other.reach)
        self.last = max(self.last, other.last, key=lambda period: (period.end, period.gap))
        self.entities |= other.entities


def joined(periods: Iterable[FilePeriod]) -> list[Joined]:
    """Group the files into joined histories.

    A file joins the earlier files of its kind that share a tool with it. So two areas of a fab that each send
    their own files stay apart. If no earlier file shares a tool, and there is only one history to follow, the
    file joins that history. This covers a night in which only a new tool has rows.
    """
    done: list[Joined] = []
    still_open: dict[object, list[Joined]] = defaultdict(list)
    for period in sorted(periods, key=lambda period: (*period[:3], sorted(period.entities))):
        of_kind = still_open[period.kind]
        done += (one for one in of_kind if one.reach < period.start)
        of_kind[:] = (one for one in of_kind if one.reach >= period.start)
        tools = {tool for tool, _ in period.entities}
        earlier = [one for one in of_kind if any(tool in tools for tool, _ in one.entities)]
        if not earlier and len(of_kind) == 1 and _follows(period, of_kind[0].last):
            earlier = of_kind[:]
        new = Joined(period.start, period, period.end + period.gap, set(period.entities))
        for one in earlier:
            new.absorb(one)
            of_kind.remove(one)
        of_kind.append(new)
    return done + [one for of_kind in still_open.values() for one in of_kind]


def _follows(later: FilePeriod, earlier: FilePeriod) -> bool:
    """Whether `later` comes after `earlier`.

    They may overlap a little, because one night's last stop can end after the next night's first stop begins.
    """
    shorter = min(later.end - later.start, earlier.end - earlier.start)
    return earlier.end - later.start <= min(shorter // 2, ORDINARY_GAP)


def narrowed(periods: list[FilePeriod], is_wanted: Callable[[EntityKey], bool]) -> list[FilePeriod]:
    """Return periods that name only the wanted entities, and give those the same coverage as before."""
    if all(is_wanted(key) for period in periods for key in period.entities):
        return periods
    return [period for one in merged(periods) if (period := one.only(is_wanted)).entities]


def merged(periods: list[FilePeriod]) -> Iterator[FilePeriod]:
    """Yield each group of joined files as one period, which covers all the entities of those files."""
    for files in joined(periods):
        yield files.last._replace(start=files.start, entities=dict.fromkeys(sorted(files.entities), ()))
    for period in periods:
        if lacking := {key: lacks for key, lacks in period.entities.items() if lacks}:
            yield period._replace(entities=lacking)


def coverage_of(periods: list[FilePeriod]) -> dict[EntityKey, Coverage]:
    covering: dict[EntityKey, list[Joined]] = defaultdict(list)
    for one in sorted(joined(periods), key=lambda one: one.start):
        for key in one.entities:
            covering[key].append(one)
    lacking: dict[EntityKey, list[Lacking]] = defaultdict(list)
    for period in sorted(periods, key=lambda period: period[:2]):
        for key, lacks in period.entities.items():
            for lack in lacks:
                _add_lacking(lacking[key], period, lack)
    return {key: Coverage(tuple(_ends(own)), tuple(lacking.get(key, ()))) for key, own in covering.items()}


def coverage_events(periods: list[FilePeriod]) -> dict[EntityKey, Event]:
    return {key: coverage.as_event(key) for key, coverage in sorted(coverage_of(periods).items())}


def _ends(covering: list[Joined]) -> Iterator[FileEnd]:
    """Yield where an entity's files end. `covering` is in order of start.

    The end of one group of files is left out if other files of the entity continue from there.
    """
    latest: dict[tuple[bool, bool], FilePeriod] = {}
    ended = []
    for one in covering:
        last = latest.setdefault(side := (one.last.mes, one.last.of_live), one.last)
        if one.start > last.end + last.gap * (one.last.profile == last.profile):
            ended.append(last)
        if one.last.end > last.end:
            latest[side] = one.last
    return (FileEnd(last.end, last.mes, not last.gap, last.of_live) for last in (*ended, *latest.values()))


def _add_lacking(found: list[Lacking], period: FilePeriod, lack: Lack) -> None:
    for index, earlier in enumerate(found):
        if earlier.lack is lack and period.start <= earlier.end + period.gap:
            found[index] = earlier._replace(end=max(earlier.end, period.end))
            return
    found.append(Lacking(period.start, period.end, lack))
