"""The periods of imported rows that were stored or exported before files had periods."""

from collections import defaultdict
from collections.abc import Iterator

from e10agent.e10.coverage import FilePeriod, Lack, RowTimes, ordinary_gap
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.states import UDT
from e10agent.times import SECOND

_ROWS = (Kind.STATE, Kind.HOLD, Kind.RELEASE, Kind.IGNORED)


class RowPeriods:
    """It takes the rows as one file of the tools and one of the MES."""

    def __init__(self) -> None:
        self._times = {False: RowTimes(), True: RowTimes()}
        self._entities: dict[bool, set[EntityKey]] = {False: set(), True: set()}
        self._signs: dict[EntityKey, set[Lack]] = defaultdict(set)
        self._with_lengths: set[EntityKey] = set()

    def add(self, event: Event) -> None:
        if event.source or event.note or event.kind not in _ROWS:
            return
        key = event[:2]
        self._times[event.mes].add(event.time)
        self._times[event.mes].add(event.end or event.time)
        if event.state:
            self._entities[event.mes].add(key)
        if event.state is UDT and event.end == event.time:
            self._signs[key].add(Lack.LENGTHS)
        elif event.state is UDT:
            self._with_lengths.add(key)
        # The first stop of a day with no times was put 1 µs after midnight, and each further stop 1 µs later.
        if event.state is UDT and event.end is not None and 0 < (place := event.time % SECOND) < 1000:
            self._signs[key].add(Lack.TIMES_OF_DAY if place == 1 else Lack.GAPS)

    def periods(self, profile: str = "") -> Iterator[FilePeriod]:
        for mes, keys in self._entities.items():
            if keys:
                times, entities = list(self._times[mes]), {key: self._lacks(key) for key in keys}
                yield FilePeriod(times[0], times[-1], ordinary_gap(times), entities, mes, profile)

    def _lacks(self, key: EntityKey) -> tuple[Lack, ...]:
        lacks = set(self._signs[key])
        if key in self._with_lengths:
            lacks.discard(Lack.LENGTHS)
        if Lack.TIMES_OF_DAY not in lacks:
            lacks.discard(Lack.GAPS)
        return tuple(sorted(lacks))
