"""Signals through the daemon's real link and the real core, on a clock that the test moves."""

from e10agent.daemon.admission import Admission
from e10agent.daemon.link import SourceLink
from e10agent.daemon.reporters import Reporters
from e10agent.e10.fleet import Fleet
from e10agent.e10.totals import FAILURES
from e10agent.journal.source_records import SourceRecord
from e10agent.sources.signal_link import SignalLink
from e10agent.times import SECOND
from support.files import at
from support.mqtt import Feed, config_with
from support.senders import writer_to

START = at("2026-01-05T08:00:00Z")
_SHORT = {
    "productive": "PRD",
    "standby": "SBY",
    "unscheduled_downtime": "UDT",
    "scheduled_downtime": "SDT",
    "non_scheduled": "NST",
    "unknown": "?",
}
_CLOCKS = (
    "daemon.link",
    "sources.signal_link",
    "sources.mqtt.dispatcher",
    "sources.mqtt.reading.events",
    "sources.mqtt.sparkplug.nodes",
)


def moment(seconds):
    return START + round(seconds * SECOND)


def outcome(events, tool="M1", start=START):
    """Return the tool's changes of state as (seconds, state), and its number of failures."""
    fleet = Fleet()
    fleet.extend(events)
    if (timeline := fleet.timelines.get((tool, ""))) is None:
        return [], 0
    states, last = [], "?"
    times = sorted({event.time for event in events})
    for time in times:
        # Within a millisecond, only the last counts.
        if (state := _SHORT[timeline.state_at(time + 500)]) != last:
            states.append((round((time - start) / SECOND, 2), last := state))
    return states, timeline.totals(times[-1] + 1)[FAILURES]


class Live(Feed):
    """An MQTT dispatcher. After `restart` it has only what the link has written."""

    def __init__(self, monkeypatch, profile, settings=None, **broker):
        self.now, self.events, self.rejected = START, [], []
        for module in _CLOCKS:
            monkeypatch.setattr(f"e10agent.{module}.now", lambda: self.now)
        self.configure(profile, settings, **broker)
        admission = Admission(self.config, writer_to(self._write), Reporters())
        self.inner = SourceLink(SourceRecord("broker"), admission)
        self._packet_ids = iter(range(1, 10**6))
        self.restart(session_kept=False)

    def configure(self, profile, settings=None, **broker):
        broker = {"topics": ["m/{tool}", "m/{tool}/{tag}"], "status_topics": "status/{tool}"} | broker
        self.config = config_with(broker, profile, **settings or {})

    def _write(self, events=(), source=None, rejected=None):
        self.events += events
        self.rejected += [rejected.reason] if rejected else []

    def reconnect(self, *, session_kept=True):
        self.inner.connecting()
        self.link = SignalLink(self.inner, self.config, ["site"])
        self.link.load()
        super().reconnect(session_kept=session_kept)

    def judge(self):
        self.end_backlog()
        self.dispatcher.judge()

    def wait_until(self, seconds, *, is_running=True):
        while is_running and self.now < moment(seconds):
            self.now = min(self.now + SECOND // 2, moment(seconds))
            self.inner.heard()
            self.link.tick(self.now)
        self.now = moment(seconds)

    def send(self, topic, payload, **flags):
        self.link.events = []
        super().send(topic, payload, **flags)

    @property
    def outcome(self):
        return outcome(self.events)

    @property
    def remarks(self):
        return [one.name for one in self.inner.status.unmatched]
