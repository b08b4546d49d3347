"""A random history with every kind of event, and a journal with a follower, as the daemon has them."""

from contextlib import closing
from functools import partial
from random import Random

from e10agent.config.model import Config
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY, SDT, UDT, Cause, State
from e10agent.history.edits.retention import fold
from e10agent.history.follower import Follower
from e10agent.history.id_index import IdIndex
from e10agent.history.snapshots.file import restore, save
from e10agent.journal.pruning import prune
from e10agent.journal.schema import connect
from e10agent.outputs.metrics import entity_metrics
from e10agent.times import HOUR
from support.histories import START, at, hour, random_events
from support.journal import append_events

SETTINGS = {
    "windows": ["24h", "10d"],
    "spec_limits": {"depth": {"lower": 0, "upper": 10}},
    "ideal_cycle_time": "60s",
    "alarm": {"false_alarm_every": 50},
    "shifts": {"a": "06:00", "b": "14:00", "c": {"start": "22:00", "days": "mon-fri"}},
    "unworked_states": ["standby", "productive", "unknown"],
    "tools": {
        "T": {"flows": {"f": [["A", "B"]], "g": ["A"]}},
        "C": {"flows": {"f": ["A", "B"]}, "worked_shifts": ["a", "c"]},
        "U": {"group": "etch", "worked_shifts": ["b", "c"]},
        **{name: {"group": "etch"} for name in ("V", "W")},
    },
}
CONFIG = Config.model_validate(SETTINGS)
HOURS = 900


def eventful(seed):
    """Return pairs of the hour of arrival and an event, in order of arrival.

    T and C are cluster tools, V raises alarms, and W repeats its state.
    """
    random = Random(seed)
    events = random_events(seed, HOURS, ties=True, modules=("", "A", "A", "B"))
    events += [e._replace(tool="C") for e in random_events(seed + 50, HOURS, ties=True, modules=("A", "B"))]
    events += [e._replace(tool="U") for e in random_events(seed + 99, HOURS, ties=True)]
    events += [other for event in events if random.random() < 0.12 for other in _beside(event, random)]
    time = 0
    while time < HOURS:
        mean = 0.7 if 300 < time < 380 or time > 820 else 9
        events += [at(time, PRD, tool="V", cycles=int(time < 200) or None)]
        events += [at(time := time + random.expovariate(1 / mean), UDT, tool="V", reason=random.choice("ab"))]
        time += random.random() * (8 if 450 < time < 700 else 1)
    events += [at(n, UDT if 200 < n < 500 else PRD, tool="W", id=f"beat {n}") for n in range(HOURS)]
    # A loss of contact that spans the last cut-off of retention.
    events += [at(n, (PRD, SBY)[n % 2], tool="L") for n in (*range(0, 560, 3), *range(650, HOURS, 3))]
    events += [at(n, kind=kind, key="link", tool="L") for n, kind in ((560, Kind.LOST), (610, Kind.REGAINED))]
    arrivals = [(_hours(event), event._replace(source="broker")) for event in events]
    for number in random.sample(range(len(arrivals)), 60):
        time, event = arrivals[number]
        later = time + random.choice((1, 30, 300)) * random.random()
        if random.random() < 0.5:
            arrivals[number] = later, event
        else:
            arrivals.append((later, event._replace(time=hour(later)) if event.id else event))
    # This event makes an export cover all the time up to and including the last hour.
    arrivals.append((HOURS - 1, at(HOURS + 1, PRD, tool="W", source="broker")))
    return sorted((arrival for arrival in arrivals if arrival[0] < HOURS), key=lambda arrival: arrival[0])


def _hours(event):
    return (event.time - START) / HOUR


def _beside(event, random):
    time, own = _hours(event), {"tool": event.tool, "module": event.module}
    depth, state = {"depth": random.gauss(5, 1)}, random.choice(list(State))
    return random.choice(
        [
            [at(time, state, end=hour(time + random.randint(0, 9)), between=PRD, **own)],
            [at(time, measurements=depth, **own)] * 2,
            [at(time, SBY, measurements=depth, rejects=1, **own)],
            [at(time, UDT, kind=Kind.HOLD, key="a", **own), at(time + 2, kind=Kind.RELEASE, key="a", **own)],
            [at(time, kind=Kind.LOST, key="link", **own), at(time, kind=Kind.REGAINED, key="link", **own)],
            [
                at(time, kind=Kind.LOST, key="link", **own),
                at(time + 3, state, kind=Kind.REGAINED, key="link", **own),
            ],
            [at(time, SDT, mes=True, **own), at(time + 2, PRD, mes=True, **own)],
            [at(time, kind=Kind.AMEND, cause=Cause.OTHER, reason="found", **own)],
            [at(time, event.state, kind=Kind.VOID, **own)],
            [at(time, kind=Kind.BASELINE, **own)],
        ]
    )


def metrics(history, hours):
    lines = b"".join(entity_metrics(history, hour(hours))).decode().splitlines()
    return {
        series: float(value) for series, value in (line.rsplit(" ", 1) for line in lines if line[0] != "#")
    }


def retain(path, hours, config=CONFIG):
    """Run retention up to this hour, and return the number of rows that it deleted."""
    with closing(IdIndex(path.parent)) as id_index:
        return sum(
            rows for _, rows in prune(path, hour(hours), partial(fold, config, hour(hours), id_index.put))
        )


class Site:
    def __init__(self, path, config=CONFIG):
        self.path, self.hours = path, 0
        self._connection, self._id_index = connect(path, create=True), IdIndex(path.parent)
        self.follower = Follower(config, self._connection, self._id_index)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._connection.close()
        self._id_index.close()

    @property
    def history(self):
        return self.follower.history

    def receive(self, events, hours):
        self.hours = hours
        append_events(self.path, list(events))
        self.follower.catch_up(hour(hours))
        self.follower.tidy(hour(hours))

    def save(self):
        save(self.follower, self.path)

    def restart(self, config=None):
        self.follower = Follower(config or self.history.config, self._connection, self._id_index)
        restore(self.follower, self.path)
        self.follower.check_reach(hour(self.hours))
        self.follower.catch_up(hour(self.hours))

    def rebuild(self):
        self.follower = Follower(self.history.config, self._connection, self._id_index)
        list(self.follower.rebuild(hour(self.hours)))
