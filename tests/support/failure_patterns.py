"""Simulated failure times in several patterns, and the alarms that they raise.

A *fault* is one fault cause. As on real tools, a fault may cause several failures in quick succession.
A *phase* is a number of faults and a factor on their rate: (50, 3) is 50 faults at three times the rate.
"""

import numpy as np

from e10agent.stats.episodes import Degradations
from e10agent.stats.incidents import Incidents
from e10agent.stats.peers import Comparison, Member
from e10agent.stats.repairs import SlowRepairs
from e10agent.times import HOUR

# The patterns give times in productive hours.


def _faults(random, phases, mtbf, shape):
    scales = np.concatenate([np.full(count, mtbf / factor) for count, factor in phases])
    return np.cumsum(random.weibull(shape, len(scales)) * scales)


def renewal(shape=1.0, mtbf=100):
    def draw(random, phases):
        faults = _faults(random, phases, mtbf, shape)
        return faults, faults

    return draw


def with_repeats(share, mean_trips, delay, mtbf=100):
    """A `share` of the faults cause more failures. Their number is geometric, and the delays exponential."""

    def draw(random, phases):
        faults = _faults(random, phases, mtbf, 1)
        counts = (random.geometric(1 / (mean_trips + 1), len(faults)) - 1) * (
            random.random(len(faults)) < share
        )
        trips = [
            fault + random.exponential(delay, n).cumsum()
            for fault, n in zip(faults, counts, strict=True)
            if n
        ]
        return faults, np.sort(np.concatenate([faults, *trips]))

    return draw


def hawkes(children=0.6, delay=1, mtbf=100):
    def draw(random, phases):
        generations = [_faults(random, phases, mtbf, 1)]
        while len(parents := generations[-1]):
            born = np.repeat(parents, random.poisson(children, len(parents)))
            generations.append(born + random.exponential(delay, len(born)))
        return generations[0], np.sort(np.concatenate(generations))

    return draw


def day_and_night(mtbf):
    """Faults are three times as likely in the twelve hours of the day as in those of the night."""

    def draw(random, phases):
        days, load = np.divmod(_faults(random, phases, mtbf, 1), 24)
        faults = 24 * days + np.interp(load, [0, 18, 24], [0, 12, 24])
        return faults, faults

    return draw


PATTERNS = {
    "plain": renewal(),
    "Weibull 0.6": renewal(0.6),
    "Weibull 1.5": renewal(1.5),
    "geometric": with_repeats(1, 3, 1 / 6),
    "storms": with_repeats(0.2, 10, 1 / 6),
    "storms, a fault every 4 h": with_repeats(0.2, 10, 1 / 30, mtbf=4),
    "Hawkes": hawkes(),
    "day and night": day_and_night(100),
    "day and night, a fault every 4 h": day_and_night(4),
    "slow storms": with_repeats(0.2, 10, 3),
}


def draw(pattern, random, *phases):
    """Return the times of the faults and of all failures, in microseconds."""
    return tuple((times * HOUR).astype(np.int64) for times in PATTERNS[pattern](random, phases))


def incidents_at(times, start=0, merge_within=None):
    """Return the incidents of a tool that is productive from `start`, and fails at these times after it."""
    incidents = Incidents(merge_within)
    incidents.revise(0, (times + start).tolist(), times.tolist())
    return incidents


def degradations(times, merge_within=None, false_alarm_every=1000):
    found = Degradations(false_alarm_every)
    found.revise(0, incidents_at(times, 0, merge_within))
    return found.episodes


def slow_repairs(times, downtimes, false_alarm_every=1000):
    """Return the repair alarms. Each is raised at the time of its failure."""
    found, downtimes = SlowRepairs(false_alarm_every), downtimes.astype(np.int64).tolist()
    found.revise(0, incidents_at(times), downtimes, times.tolist(), len(times))
    return found.episodes


def worse_than_peers(group, false_alarm_every=1000):
    """The episodes of each of a group's `Incidents`."""
    members = {(str(n), ""): Member(incidents, false_alarm_every) for n, incidents in enumerate(group)}
    comparison = Comparison()
    comparison.revise(0, members)
    return [comparison.episodes(name) for name in members]


def faults_until(episodes, faults):
    """Return the number of faults up to the first alarm."""
    return int(np.searchsorted(faults, episodes[0].raised, "right")) if episodes else np.inf


def delays_after(healthy, counts):
    """Tools that alarmed before the change are left out."""
    return np.array([count - healthy for count in counts if count > healthy])
