"""Each entity's incidents, derived from its failures and the resets of its baseline."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from e10agent.e10 import totals
from e10agent.e10.events import EntityKey
from e10agent.e10.timeline import Timeline, Watch
from e10agent.history.history import History
from e10agent.stats.incidents import Incidents
from e10agent.times import DAY

_CLOCK_TOTALS = {
    "productive": (totals.PRODUCTIVE,),
    "uptime": (totals.PRODUCTIVE, totals.STANDBY, totals.ENGINEERING),
    "cycles": (totals.CYCLES,),
}


class EntityIncidents:
    """One entity's incidents on one clock.

    The productive clock has only the productive failures, as MTBFp does. The other clocks have all failures.
    """

    def __init__(self, timeline: Timeline, clock: str, merge_within: int | None) -> None:
        self.timeline = timeline
        self.clock = clock
        failures = timeline.failures
        # The time of each failure. `readings` has the clock at each failure.
        self.times = failures.productive_times if clock == "productive" else failures.times
        readings: dict[str, Sequence[float]] = {
            "productive": failures.productive_clock,
            "uptime": failures.uptime_clock,
            "cycles": failures.cycle_clock,
        }
        self.readings = readings[clock]
        self._incidents = Incidents(merge_within)
        self._watch = timeline.watch()
        self._watches: list[Watch] = []

    def current(self) -> Incidents:
        if (since := self._watch.take()) is not None:
            uptimes = self.timeline.failures.uptime_clock if self.clock == "cycles" else None
            changed = self._incidents.revise(
                since, self.times, self.readings, self.timeline.baselines, uptimes
            )
            if changed is not None:
                for watch in self._watches:
                    watch.note(changed)
        return self._incidents

    def drop_caches(self) -> None:
        self._incidents.drop_caches()

    def watch(self) -> Watch:
        """Return a watch on the incidents' starts and gaps. It is updated whenever `current` is called."""
        self._watches.append(Watch())
        return self._watches[-1]

    def reading(self, time: int) -> float:
        at_time = self.timeline.totals(time, closed=True)
        return sum(at_time[total] for total in _CLOCK_TOTALS[self.clock])

    def reaches(self, reading: float, instants: range) -> int:
        """Return the first of `instants` at which the clock has reached `reading`, or else their stop."""
        return instants.start + bisect_left(instants, reading, key=self.reading)

    def reason(self, number: int) -> str:
        failures = self.timeline.failures
        return failures.reasons[failures.productive_indexes[number] if self.clock == "productive" else number]

    def reset_after(self, time: int) -> int | None:
        resets = self.timeline.baselines
        passed = bisect_right(resets, time)
        return resets[passed] if passed < len(resets) else None

    def trips(self, time: int) -> int:
        """Return the number of failures in the incident that is open at `time`, or 0.

        The clock of an idle tool stands still, so a day with no failure also gives 0.
        """
        failures = bisect_right(self.times, time)
        if not failures or time - self.times[failures - 1] > DAY:
            return 0
        incidents, reset = self.current(), self.reset_after(self.times[failures - 1])
        number = bisect_right(incidents.times, time) - 1
        if (reset is not None and reset <= time) or self.reading(time) >= incidents.close(number):
            return 0
        return failures - incidents.runs[number]


def incidents_of(history: History, key: EntityKey, clock: str) -> EntityIncidents:
    def make() -> EntityIncidents:
        return EntityIncidents(history.timeline(key), clock, history.settings(key[0]).alarm.merge_within)

    return history.derived(("incidents", key, clock), make)


def open_trips(history: History, key: EntityKey, time: int) -> int:
    """Return the number of failures in the open incident, on the uptime clock, which has every failure."""
    return incidents_of(history, key, "uptime").trips(time)
