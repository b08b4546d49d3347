"""Seeded tools whose faults trip again, as real ones do, and what the alarms make of them."""

import numpy as np

from e10agent.stats.episodes import Degradations
from e10agent.stats.incidents import Incidents
from e10agent.stats.peers import Comparison, Member
from e10agent.stats.repairs import SlowRepairs
from e10agent.times import HOUR

# The recipes count in productive hours.


def _roots(random, stretches, mtbf, shape):
    scales = np.concatenate([np.full(count, mtbf / factor) for count, factor in stretches])
    return np.cumsum(random.weibull(shape, len(scales)) * scales)


def renewal(shape=1.0, mtbf=100):
    def draw(random, stretches):
        roots = _roots(random, stretches, mtbf, shape)
        return roots, roots

    return draw


def retripping(share, mean_trips, delay, mtbf=100):
    """A `share` of the roots trip again, a geometric number of times, at exponential delays."""

    def draw(random, stretches):
        roots = _roots(random, stretches, mtbf, 1)
        counts = (random.geometric(1 / (mean_trips + 1), len(roots)) - 1) * (
            random.random(len(roots)) < share
        )
        trips = [
            root + random.exponential(delay, n).cumsum() for root, n in zip(roots, counts, strict=True) if n
        ]
        return roots, np.sort(np.concatenate([roots, *trips]))

    return draw


def hawkes(children=0.6, delay=1, mtbf=100):
    def draw(random, stretches):
        generations = [_roots(random, stretches, mtbf, 1)]
        while len(parents := generations[-1]):
            born = np.repeat(parents, random.poisson(children, len(parents)))
            generations.append(born + random.exponential(delay, len(born)))
        return generations[0], np.sort(np.concatenate(generations))

    return draw


def day_and_night(mtbf):
    """Faults are three times as likely in the twelve hours of the day as in those of the night."""

    def draw(random, stretches):
        days, load = np.divmod(_roots(random, stretches, mtbf, 1), 24)
        roots = 24 * days + np.interp(load, [0, 18, 24], [0, 12, 24])
        return roots, roots

    return draw


RECIPES = {
    "plain": renewal(),
    "Weibull 0.6": renewal(0.6),
    "Weibull 1.5": renewal(1.5),
    "geometric": retripping(1, 3, 1 / 6),
    "storms": retripping(0.2, 10, 1 / 6),
    "storms, 4 h roots": retripping(0.2, 10, 1 / 30, mtbf=4),
    "Hawkes": hawkes(),
    "day and night": day_and_night(100),
    "day and night, 4 h roots": day_and_night(4),
    "slow storms": retripping(0.2, 10, 3),
}


def draw(recipe, random, *stretches):
    """The times of the roots and of all failures, in microseconds. A stretch is (roots, rate factor)."""
    return tuple((times * HOUR).astype(np.int64) for times in RECIPES[recipe](random, stretches))


def incidents_at(times, start=0, merge_within=None):
    """Of a tool that is productive from `start`, and fails at these times after it."""
    incidents = Incidents(merge_within)
    incidents.revise(0, (times + start).tolist(), times.tolist())
    return incidents


def degradations(times, merge_within=None, false_alarm_every=1000):
    found = Degradations(false_alarm_every)
    found.revise(0, incidents_at(times, 0, merge_within))
    return found.episodes


def slow_repairs(times, downtimes, false_alarm_every=1000):
    """Each is raised at the time of its failure."""
    found, downtimes = SlowRepairs(false_alarm_every), downtimes.astype(np.int64).tolist()
    found.revise(0, incidents_at(times), downtimes, times.tolist(), len(times))
    return found.episodes


def worse_than_peers(group, false_alarm_every=1000):
    """The episodes of each of a group's `Incidents`."""
    members = {(str(n), ""): Member(incidents, false_alarm_every) for n, incidents in enumerate(group)}
    comparison = Comparison()
    comparison.revise(0, members)
    return [comparison.episodes(name) for name in members]


def roots_until(episodes, roots):
    """How many roots there had been when the first was raised."""
    return int(np.searchsorted(roots, episodes[0].raised, "right")) if episodes else np.inf


def delays_after(healthy, counts):
    """Tools that alarmed before the change are left out."""
    return np.array([count - healthy for count in counts if count > healthy])
