"""Works out file periods for rows that have none: the rows of old imports, and the live rows of an export."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from e10agent.e10.coverage import FilePeriod, Lack, RowTimes, periods_of_rows
from e10agent.e10.events import DATA_KINDS, EntityKey, Event, Kind
from e10agent.e10.states import UDT
from e10agent.times import SECOND

_ROWS = (*DATA_KINDS, Kind.IGNORED)


class RowPeriods:
    """Treats the rows as one file from the tools and one from the MES. Live rows get separate periods."""

    def __init__(self) -> None:
        self._times: dict[tuple[bool, bool], RowTimes] = defaultdict(RowTimes)
        self._entities: dict[tuple[bool, bool], set[EntityKey]] = defaultdict(set)
        self._live_states: dict[tuple[bool, EntityKey], RowTimes] = defaultdict(RowTimes)
        self._signs: dict[EntityKey, set[Lack]] = defaultdict(set)
        self._with_lengths: set[EntityKey] = set()

    def add(self, event: Event) -> None:
        if (event.note and not event.source) or event.kind not in _ROWS:
            return
        key, side = event[:2], (event.mes, bool(event.source))
        self._times[side].add(event.time)
        self._times[side].add(event.end or event.time)
        if event.state:
            self._entities[side].add(key)
        if event.source:
            if event.state:
                self._live_states[event.mes, key].add(event.time)
            return
        if event.state is UDT and event.end == event.time:
            self._signs[key].add(Lack.LENGTHS)
        elif event.state is UDT:
            self._with_lengths.add(key)
        # In a file with no times of day, each day's stops were put 1 µs, 2 µs and so on after midnight.
        if event.state is UDT and event.end is not None and 0 < (place := event.time % SECOND) < 1000:
            self._signs[key].add(Lack.TIMES_OF_DAY if place == 1 else Lack.GAPS)

    def periods(self, present: int | None, profile: str = "") -> Iterator[FilePeriod]:
        """Yield the periods of all rows. `present` is the time of the import."""
        found = {side: periods_of_rows(list(times), present) for side, times in self._times.items()}
        live_end = max((own[0][1] for side, own in found.items() if side[1]), default=0)
        for (mes, of_live), keys in self._entities.items():
            entities = {key: () if of_live else self._lacks(key) for key in keys}
            for start, last, gap in found[mes, of_live]:
                end = max(last, live_end) if of_live else last
                yield FilePeriod(start, end, gap, entities, mes, profile, of_live=of_live)

    def live_periods(self, present: int | None, exported: Sequence[FilePeriod]) -> Iterator[FilePeriod]:
        """Yield the periods of the live rows that are not in the `exported` periods of an earlier export.

        The earlier export must still end where it did. So the later rows get a profile name of their own,
        which keeps the two from being joined.
        """
        in_order = sorted((one for one in exported if one.of_live), key=lambda one: one.end)
        ends = {(one.mes, key): one.end for one in in_order for key in one.entities}
        for period in (one for one in self.periods(present) if one.of_live):
            yield period._replace(
                entities={key: () for key in period.entities if (period.mes, key) not in ends}
            )
            for key in period.entities:
                if (end := ends.get((period.mes, key))) is not None:
                    later = (time for time in self._live_states[period.mes, key] if end < time <= period.end)
                    if start := next(later, None):
                        start = max(start, period.start)
                        yield period._replace(start=start, entities={key: ()}, profile=f"after {end}")

    def _lacks(self, key: EntityKey) -> tuple[Lack, ...]:
        lacks = set(self._signs[key])
        if key in self._with_lengths:
            lacks.discard(Lack.LENGTHS)
        if Lack.TIMES_OF_DAY not in lacks:
            lacks.discard(Lack.GAPS)
        return tuple(sorted(lacks))
