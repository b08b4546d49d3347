"""What the order of rows decides: events of one instant, and times in the hour that clocks repeat."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Generic, TypeVar

from e10agent.times import RepeatedHour

Item = TypeVar("Item")

_CHUNK = 10_000


def is_newest_first(sample: Sequence[tuple[Hashable, int]]) -> bool:
    """From the entity and the time of the first rows. A few late rows don't turn a file round."""
    by_entity: defaultdict[Hashable, list[int]] = defaultdict(list)
    for entity, time in sample:
        by_entity[entity].append(time)
    steps = [after - before for times in by_entity.values() for before, after in pairwise(times)]
    if not any(steps):
        steps = [after - before for (_, before), (_, after) in pairwise(sample)]
    return sum(step < 0 for step in steps) > 4 * sum(step > 0 for step in steps)


def backwards(items: Iterable[Item]) -> Iterator[Item]:
    """`reversed`, by way of a temporary file and not of memory."""
    remaining = iter(items)
    with tempfile.TemporaryFile() as file:
        offsets = []
        while chunk := list(islice(remaining, _CHUNK)):
            offsets.append(file.tell())
            pickle.dump(chunk, file)
        for offset in reversed(offsets):
            file.seek(offset)
            yield from reversed(pickle.load(file))


class RepeatedHours(Generic[Item]):
    """Holds the rows whose local time happened twice, until the rest of the file has been seen.

    In rows that are otherwise in order, the one step back in time is where the clocks were is_reversed back.
    """

    # Stands for the file as a whole among the entities.
    _ALL = object()

    def __init__(self) -> None:
        self._held: list[tuple[Hashable, RepeatedHour, Item]] = []
        self._latest: dict[Hashable, int] = {}
        self._latest_of_all = 0
        self._disordered: set[Hashable] = set()

    def saw(self, entity: Hashable, time: int, latest: int | None = None) -> None:
        """A row at `time`, or for all that is known as late as `latest`."""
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
        """Each held row with its time, or with the error if the file does not tell."""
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
        """The held rows of one night, for each entity and for the whole file."""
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
