"""Makes random steps. They are chosen by looking at the model, so that most have something to act on."""

from itertools import count

from stateful.counting import DAY, NST, PRD, SBY, SDT, UDT, Amendment, Row
from stateful.effects import CORRECTIONS, IMPORTS, UNDOS, Step

STATE_OF_WORD = {"run": PRD, "idle": SBY, "pm": SDT, "down": UDT, "odd": UDT}
# A file can't be imported over live events, so most tools get mainly one of the two.
LIVE, FILED = (("A", ""), ("A", ""), ("A", "M")), (("B", ""), ("B", "M"), ("C", ""), ("C", ""))
CAUSES = ("equipment", "facilities", "other", "out_of_spec_input")
WEIGHTS = {
    "live": 10,
    "import": 7,
    "replace": 4,
    "fill": 3,
    "post": 5,
    "amend": 4,
    "amend-state": 2,
    "void": 3,
    "void-range": 2,
    "reset-alarm": 1,
    "remap": 2,
    "rename": 3,
    "undo": 6,
    "undo-import": 3,
    "retention": 4,
    "stop": 2,
    "backup": 1,
    "restore": 1,
    "export": 2,
}
_WRITES = ("live", *IMPORTS, *CORRECTIONS, *UNDOS)


class Steps:
    def __init__(self, random, without=()):
        self.random, self._ids, self._used, self._present = random, count(1), set(), 2 * DAY
        self.without = without
        self._weights = {kind: weight for kind, weight in WEIGHTS.items() if kind not in without}

    def next(self, model):
        random, self.model = self.random, model
        self._present = min(self._present + random.randrange(400), 24 * DAY)
        step = self._step(self._weights)
        chance = {"retention": 0.7, "live": 0}.get(step.kind, 0.2 if step.kind in _WRITES else 0)
        if random.random() < chance and "at-once" not in self.without:
            other = self._step(kind for kind in self._weights if kind in (*_WRITES, "backup"))
            other = (
                other._replace(end=step.end) if (step.kind, other.kind) == ("retention", "live") else other
            )
            step = step._replace(over_http=False, meanwhile=(random.choice((0, 0, 0, 1, 2)), other))
        return step

    def _step(self, kinds):
        random, kinds = self.random, list(kinds)
        (kind,) = random.choices(kinds, [self._weights[kind] for kind in kinds])
        known = self.model.history.entities()
        if kind == "restore" and not self.model.backup:
            kind = "backup"
        if not known:
            kind = random.choice(("live", "import"))
        usual = {"live": LIVE, "import": FILED, "replace": FILED}.get(kind, known)
        keys = random.choices((usual, known or usual, LIVE + FILED), (16, 3, 1))[0]
        step = Step(next(self._ids), kind, (random.choice(keys),))
        make = getattr(self, "_" + kind.replace("-", "_"), None)
        step = make(step) if make else step._replace(keys=())
        has_route = kind in (*CORRECTIONS, *UNDOS) and len(step.keys) < 2
        return step._replace(over_http=has_route and random.random() < 0.3)

    def _free(self, time):
        """Return the first unused time from `time` on. Only a repeat shares the time of another event."""
        time = next(time for time in count(max(time, 1)) if time not in self._used)
        self._used.add(time)
        return time

    def _time(self):
        """Return an unused time, usually within the last days and sometimes long ago."""
        back = self.random.choice((DAY, 3 * DAY, self._present))
        return self._free(self._present - self.random.randrange(min(back, self._present)))

    def _rows(self, number, origin, time):
        rows = []
        for _ in range(number):
            word = self.random.choice(
                ["run", "run", "run", "down", "down", "idle", "pm"] + ["odd"] * 2 * (origin == "file")
            )
            cause = self.random.choice(CAUSES) if word == "down" and self.random.random() < 0.3 else ""
            rows.append(Row((origin, time), time, STATE_OF_WORD[word], word, cause, origin))
            time = self._free(time + self.random.randrange(30, 400))
        return tuple(rows)

    def _earlier(self, kinds):
        """Return an earlier step of one of these kinds, usually a recent one. It may have been undone."""
        steps = [effect.step for effect in self.model.effects if effect.step.kind in kinds]
        return self.random.choice(steps[-self.random.choice((1, 3, 100)) :]) if steps else None

    def _amended_failures(self, key):
        return [one.onset for one in self.model.history.of(key, Amendment)]

    def _live(self, step):
        luck = self.random.random()
        if luck < 0.12 and (earlier := self._earlier(["live"])):
            return step._replace(keys=earlier.keys, rows=earlier.rows)
        if luck < 0.3 and (earlier := self._earlier(["amend", "amend-state"])):
            # A late event, which moves the onset of a failure that was amended.
            onset = self.random.choice(self._amended_failures(earlier.keys[0]) or [earlier.start])
            time = self._free(onset - self.random.randrange(5, 25))
            return step._replace(
                keys=earlier.keys, rows=(Row(("live", time), time, UDT, "down", "", "live"),)
            )
        return step._replace(rows=self._rows(self.random.randint(1, 5), "live", self._time()))

    def _import(self, step):
        if self.random.random() < 0.35 and (earlier := self._earlier(IMPORTS)):
            # The same sheet, which may have grown.
            more = self._rows(self.random.choice((0, 2, 3)), "file", self._free(earlier.rows[-1].time + 60))
            return step._replace(keys=earlier.keys, rows=earlier.rows + more)
        return self._fill(step)

    def _fill(self, step):
        return step._replace(rows=self._rows(self.random.randint(4, 8), "file", self._time()))

    def _replace(self, step):
        """An earlier sheet, with some rows between its first and its last shifted, changed or left out."""
        if not (earlier := self._earlier(["import", "replace"])):
            return self._fill(step)
        rows = []
        for row in earlier.rows[1:-1]:
            luck, time = self.random.random(), self._free(row.time + self.random.randint(-5, 3))
            if luck < 0.4:
                rows.append(row._replace(id=("file", time), time=time))
            elif luck < 0.5:
                rows += self._rows(1, "file", time)
            elif luck < 0.9:
                rows.append(row)
        rows = sorted((earlier.rows[0], *rows, earlier.rows[-1]), key=lambda row: row.time)
        return step._replace(keys=earlier.keys, rows=tuple(rows))

    def _several(self, step):
        tools = sorted({key[0] for key in self.model.history.entities()})
        if len(tools) < 2 or "several" in self.without or self.random.random() < 0.7:
            return step
        return step._replace(keys=tuple((tool, None) for tool in self.random.sample(tools, 2)))

    def _post(self, step):
        step = self._several(step)._replace(start=self._time())
        end = self._free(step.start + self.random.randrange(10, 600)) if self.random.random() < 0.6 else None
        state = self.random.choice((PRD, UDT, UDT, SDT, NST))
        cause = self.random.choice(("", *CAUSES)) if state == UDT else ""
        return step._replace(end=end, state=state, cause=cause)

    def _amend(self, step):
        failures = self.model.history.counted(step.keys[0])[1]
        time = self._time()
        if failures and self.random.random() < 0.9:
            failure = self.random.choice(failures[-self.random.choice((2, 100)) :])
            time = self.random.choice(
                (failure.onset, self.random.randint(failure.onset, failure.spans[0].end))
            )
        return step._replace(start=time, cause=self.random.choice(CAUSES))

    def _amend_state(self, step):
        return self._amend(step)._replace(cause="", state=SDT)

    def _an_event_time(self, key):
        times = sorted(row.time for row in self.model.history.events(key))
        if not times or self.random.random() < 0.1:
            return self._time()
        return self.random.choice(times[-self.random.choice((6, 100)) :])

    def _void(self, step):
        return step._replace(start=self._an_event_time(step.keys[0]))

    def _reset_alarm(self, step):
        return step._replace(start=self._time())

    def _whole_tool_or_not(self, step):
        return step._replace(keys=((step.keys[0][0], None),)) if self.random.random() < 0.6 else step

    def _void_range(self, step):
        start = self._free(self._an_event_time(step.keys[0]) - self.random.randrange(20, 300))
        end = self._free(start + self.random.randrange(300, DAY))
        start, end = self.random.choice([(start, end)] * 6 + [(None, end), (start, None)])
        return self._several(self._whole_tool_or_not(step))._replace(start=start, end=end)

    def _remap(self, step):
        start = self.random.choice((None, self._time()))
        return self._whole_tool_or_not(step)._replace(start=start, state=self.random.choice((SDT, SBY, UDT)))

    def _rename(self, step):
        tool, module = step.keys[0]
        if module and self.random.random() < 0.5:
            return step._replace(new_key=(tool, "N" if module == "M" else "M"))
        new = self.random.choice([name for name in "ABCDEF" if name != tool])
        return step._replace(keys=((tool, None),), new_key=(new, None))

    def _undo(self, step):
        earlier = self._earlier(CORRECTIONS if step.kind == "undo" else IMPORTS)
        return step._replace(keys=(), target=earlier.id if earlier else 0)

    _undo_import = _undo

    def _retention(self, step):
        return step._replace(keys=(), end=max(self._present // DAY - self.random.randrange(1, 5), 1) * DAY)
