"""Uses the order of a table's rows.

The order matters in two cases. If rows have the same time, the last one sets the state, so a table that is
newest first must be read from the bottom. And when clocks go back, a local time occurs twice, and only the
order shows which of the two a row means.
"""

import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Generic, TypeVar

from e10agent.system.chunks import ChunkFile
from e10agent.times import RepeatedHour

Item = TypeVar("Item")

_CHUNK = 10_000


def is_newest_first(sample: Sequence[tuple[Hashable, int]]) -> bool:
    """`sample` has the entity and the time of the first rows. A few rows may be out of order."""
    by_entity: defaultdict[Hashable, list[int]] = defaultdict(list)
    for entity, time in sample:
        by_entity[entity].append(time)
    steps = [after - before for times in by_entity.values() for before, after in pairwise(times)]
    if not any(steps):
        steps = [after - before for (_, before), (_, after) in pairwise(sample)]
    return sum(step < 0 for step in steps) > 4 * sum(step > 0 for step in steps)


def backwards(items: Iterable[Item]) -> Iterator[Item]:
    """Like `reversed`, but keeps the items in a temporary file instead of memory."""
    remaining = iter(items)
    with tempfile.TemporaryFile() as file:
        chunks, offsets = ChunkFile(file), []
        while chunk := list(islice(remaining, _CHUNK)):
            offsets.append(chunks.put(chunk))
        for offset in reversed(offsets):
            yield from reversed(chunks.get(offset))


class RepeatedHours(Generic[Item]):
    """Holds the rows whose local time happened twice, until the rest of the file has been seen.

    Suppose that the rows read 02:20, 02:50, 02:10, 02:30. The step back shows where the clocks were changed:
    the first two get the earlier time, and the last two the later time. This works only if there is exactly
    one step back in that night, and all other rows are in order. It is tried for each entity and for the
    whole file.
    """

    # The key for the whole file, which is used like one more entity.
    _ALL = object()

    def __init__(self) -> None:
        self._held: list[tuple[Hashable, RepeatedHour, Item]] = []
        self._latest: dict[Hashable, int] = {}
        self._latest_of_all = 0
        self._disordered: set[Hashable] = set()

    def saw(self, entity: Hashable, time: int, latest: int | None = None) -> None:
        """Record a row at `time`. If its local time occurred twice, `latest` is the later of the two."""
        latest = latest or time
        if latest < self._latest.get(entity, 0):
            self._disordered.add(entity)
        if latest < self._latest_of_all:
            self._disordered.add(self._ALL)
        self._latest[entity] = self._latest_of_all = time

    def hold(self, entity: Hashable, both: RepeatedHour, item: Item) -> None:
        self._held.append((entity, both, item))
        self.saw(entity, both.earlier, both.later)

    def placed(self) -> Iterator[tuple[Item, int | RepeatedHour]]:
        """Yield each held row with its time, or with the error if the order does not decide it."""
        times: dict[int, int] = {}
        for key, run in self._runs():
            readings = [self._held[index][1] for index in run]
            back = [at for at in range(1, len(run)) if readings[at].earlier < readings[at - 1].earlier]
            if len(back) == 1 and key not in self._disordered:
                for at, index in enumerate(run):
                    times[index] = readings[at].earlier if at < back[0] else readings[at].later
        for index, (_, both, item) in enumerate(self._held):
            yield item, times.get(index, both)

    def _runs(self) -> list[tuple[Hashable, list[int]]]:
        """Group the held rows by night, once for each entity and once for the whole file."""
        runs: defaultdict[Hashable, list[list[int]]] = defaultdict(list)
        for index, (entity, both, _) in enumerate(self._held):
            for key in (entity, self._ALL):
                nights = runs[key]
                if (
                    not nights
                    or abs(self._held[nights[-1][0]][1].earlier - both.earlier) > both.later - both.earlier
                ):
                    nights.append([])
                nights[-1].append(index)
        return [(key, night) for key, nights in runs.items() for night in nights]
