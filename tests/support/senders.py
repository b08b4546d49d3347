"""Many kinds of sender in front of the real links and the real core, on a clock that the test sets."""

from types import SimpleNamespace

from e10agent.config.model import Config
from e10agent.daemon.admission import Admission
from e10agent.daemon.link import SourceLink
from e10agent.daemon.reporters import Reporters
from e10agent.e10.events import Event
from e10agent.e10.ledger import Period
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from e10agent.history.history import History
from e10agent.journal.source_records import SourceRecord
from e10agent.sources.senders.link import SenderLink
from e10agent.times import SECOND
from support.histories import START


def writer_to(write):
    """Stands for the writer of a journal that retention has never summarised."""
    return SimpleNamespace(write=write, compactions=SimpleNamespace(latest=0, refuses=lambda event: False))


def moment(seconds):
    return START + round(seconds * SECOND)


class Intake:
    """Times are seconds since the start."""

    def __init__(self, monkeypatch, has_stale_after=False):
        self.seconds, self.journal, self._has_stale_after = 0, [], has_stale_after
        for module in ("daemon.link", "sources.senders.link"):
            monkeypatch.setattr(f"e10agent.{module}.now", lambda: moment(self.seconds))
        writer = writer_to(lambda events=(), source=None: self.journal.extend(events))
        self.inner = SourceLink(SourceRecord("broker"), Admission(Config(), writer, Reporters()))
        self.restart()
        self.link.up()

    def restart(self):
        """Only what the link has kept is left. The source is not up yet."""
        self.inner.connecting()
        self.link = SenderLink(self.inner, self.inner, 100, lambda tool: self._has_stale_after)
        self.link.load()

    def wait_until(self, seconds):
        self.seconds = seconds
        self.link.heard()
        self.link.tick(moment(seconds))

    def event(self, state, own=None, module="", **fields):
        """Return an event that is dated as the mapper would date it."""
        arrival, time = moment(self.seconds), moment(self.seconds if own is None else own)
        stamp = time if time > arrival else None
        return Event("T", module, min(time, arrival), state, source="broker", stamp=stamp, **fields)

    def send(self, seconds, state, own=None, **fields):
        self.wait_until(seconds)
        self.link.submit([self.event(state, own, **fields)])

    def timeline(self, module=""):
        return History(Config(), self.journal).timeline(("T", module))

    def state(self, module=""):
        return self.timeline(module).state_at(moment(self.seconds))

    def spans(self):
        """Each state with its start, up to the present."""
        spans = self.timeline().spans(Period(0, moment(self.seconds)))
        return [(round((span.start - START) / SECOND), span.state) for span in spans]

    def unknown_seconds(self):
        spans = self.timeline().spans(Period(START, moment(self.seconds)))
        return sum(span.end - span.start for span in spans if span.state is UNKNOWN) / SECOND


def beat(intake, state=PRD, every=10, times=20, **fields):
    for _ in range(times):
        intake.send(intake.seconds + every, state, **fields)


def periods(random, days):
    """A tool's states, each with its start and end. Their lengths have a long tail."""
    time, state = 0, PRD
    while time < days * 86400:
        end = time + random.lognormvariate(7.5 if state is PRD else 6.5, 1.2)
        yield time, end, state
        time, state = end, random.choice((SBY, SBY, UDT)) if state is PRD else PRD


def _within(start, end, gap):
    while (start := start + gap()) < end:
        yield start


def on_change(random, start, end, state):
    yield start, state, {}


def on_change_twice(random, start, end, state):
    yield from ((start + delay, state, {}) for delay in (0, min(2, (end - start) / 2)))


def on_any_change(random, start, end, state):
    """The state comes again whenever some other value changes."""
    yield start, state, {}
    yield from ((time, state, {}) for time in _within(start, end, lambda: random.lognormvariate(4, 1.5)))


def counts_while_producing(random, start, end, state):
    yield start, state, {}
    if state is PRD:
        yield from ((time, None, {"cycles": 1}) for time in _within(start, end, _lots(random)))


def state_with_each_count(random, start, end, state):
    yield start, state, {}
    if state is PRD:
        yield from ((time, PRD, {"cycles": 1}) for time in _within(start, end, lambda: random.gauss(60, 3)))


def state_with_each_count_in_lots(random, start, end, state):
    yield start, state, {}
    if state is PRD:
        yield from ((time, PRD, {"cycles": 1}) for time in _within(start, end, _lots(random)))


def _lots(random):
    return lambda: random.lognormvariate(6, 0.7) if random.random() < 1 / 25 else random.gauss(60, 3)


def heartbeat(random, start, end, state):
    """One beat in a hundred is lost."""
    yield start, state, {}
    beats = _within(start, end, lambda: random.gauss(60, 1))
    yield from ((time, state, {}) for time in beats if random.random() > 0.01)


def simulate(monkeypatch, pattern, random, days):
    """Return the intake after that many days, in which the sender never died."""
    intake = Intake(monkeypatch)
    for period in periods(random, days):
        for time, state, fields in pattern(random, *period):
            intake.send(time, state, **fields)
    return intake
