"""A followed log confirms a state only while it grows, and while what it says can be read."""

import contextlib
from datetime import UTC, datetime

import pytest

from e10agent.clock import now
from e10agent.sources.secs_log import source as log_source
from e10agent.times import DAY, HOUR, MINUTE, SECOND
from support.secs import until
from support.secs_logs import read
from support.secs_sources import Journal, Outcome, config_of, running

PROFILE = {
    "events": {
        "1": {"state": "PRD"},
        "2": {"state": "UDT"},
        "3": {"cycles": 1},
        "4": {"fields": {"state": "2"}},
    },
    "alarms": {"9": {}},
}


class Host:
    """Writes a log. Its times are counted from ten days ago, and the agent's clock is set by the test."""

    def __init__(self, path):
        self.path, self.journal = path, Journal()
        self.start = (now() - 10 * DAY) // SECOND * SECOND
        self.present, self.polls = 0, 0
        path.touch()

    def line(self, at, text):
        return f"{datetime.fromtimestamp((self.start + at) / SECOND, UTC):%Y-%m-%d %H:%M:%S} {text}\n"

    def write(self, at, text):
        self.present = max(self.present, at)
        with self.path.open("a") as file:
            file.write(self.line(at, text))

    def event(self, at, ceid):
        self.write(at, f"S6F11 W\n<L <U4 {at // SECOND}> <U4 {ceid}> <L>>\n.")

    def linktests(self, start, end):
        for at in range(start, end + 1, 30 * SECOND):
            self.write(at, "Linktest.req")

    def now(self):
        self.polls += 1
        return self.start + self.present

    @contextlib.asynccontextmanager
    async def followed(self, **settings):
        self.journal.is_up = False
        config = config_of(PROFILE, sml_log={"path": self.path, "profile": "p"}, **settings)
        async with running(log_source.SmlLogSource("T1", config, self.journal)):
            await until(lambda: self.journal.is_up)
            yield

    async def state_at(self, at):
        """Once the agent has read all, with its clock at that time or later."""
        self.present, polls = max(self.present, at), self.polls
        await until(lambda: self.polls > polls + 12)
        return Outcome(self.journal.events).state_at(self.start + at)


@pytest.fixture
def host(tmp_path, monkeypatch):
    host = Host(tmp_path / "host.log")
    monkeypatch.setattr(log_source, "_POLL_SECONDS", 0.002)
    monkeypatch.setattr(log_source, "now", host.now)
    return host


@pytest.mark.parametrize("restarts", [False, True])
async def test_a_log_with_a_pace_is_unknown_from_its_last_line(host, restarts):
    host.linktests(0, 10 * MINUTE)
    host.event(10 * MINUTE, 1)
    host.linktests(10 * MINUTE, 11 * MINUTE)
    if restarts:
        async with host.followed():
            pass
    async with host.followed():
        assert await host.state_at(13 * MINUTE) == "productive"
        assert await host.state_at(14 * MINUTE) == "unknown"
        assert await host.state_at(11 * MINUTE + SECOND) == "unknown"
        assert await host.state_at(11 * MINUTE - SECOND) == "productive"
        host.linktests(HOUR, 2 * HOUR)
        assert await host.state_at(2 * HOUR) == "unknown"


async def test_a_stop_of_the_host_is_unknown_in_a_backlog_too(host):
    host.event(0, 1)
    host.linktests(0, HOUR)
    host.event(2 * HOUR, 2)
    async with host.followed():
        states = [await host.state_at(at) for at in (HOUR - 1, HOUR + 1, 2 * HOUR)]
    assert states == ["productive", "unknown", "unscheduled_downtime"]


async def test_lines_that_were_only_held_up_make_the_time_known_again(host):
    host.event(0, 1)
    host.linktests(0, 10 * MINUTE)
    async with host.followed():
        assert await host.state_at(20 * MINUTE) == "unknown"
        host.linktests(10 * MINUTE, 20 * MINUTE)
        assert [await host.state_at(at * MINUTE) for at in (15, 20)] == ["productive"] * 2


@pytest.mark.parametrize(("settings", "limit"), [({}, DAY), ({"stale_after": "3d"}, 3 * DAY)])
async def test_a_log_with_no_pace_may_be_quiet_for_a_day(host, settings, limit):
    host.event(0, 1)
    async with host.followed(**settings):
        assert await host.state_at(limit) == "productive"
        assert await host.state_at(limit + MINUTE) == await host.state_at(SECOND) == "unknown"


async def test_the_pace_of_wafers_is_not_expected_of_a_tool_that_is_down(host):
    host.event(0, 1)
    for minute in range(1, 30):
        host.event(minute * MINUTE, 3)
    host.event(30 * MINUTE, 2)
    async with host.followed():
        assert await host.state_at(5 * HOUR) == "unscheduled_downtime"
        host.event(5 * HOUR, 1)
        assert await host.state_at(5 * HOUR) == "productive"
        assert await host.state_at(5 * HOUR + 6 * MINUTE) == "unknown"


async def test_a_log_whose_clock_is_hours_slow_is_known_while_it_grows(host):
    host.event(0, 1)
    host.linktests(0, 10 * MINUTE)
    host.present = 8 * HOUR
    async with host.followed():
        host.linktests(10 * MINUTE, 11 * MINUTE)
        assert await host.state_at(8 * HOUR) == "productive"


@pytest.mark.parametrize(
    "message",
    [
        "S6F11 W\n<L <U4 7> <U4 4> <L <L <U4 99> <L <U4 3>>>>>\n.",
        "S6F11 W\n<L <U4 7> <U4 2\n.\n",
        "S5F1 W\n<L <B 0x82>>\n.",
        "S2F37 W\n<L <BOOLEAN F> <L>>\n.",
    ],
    ids=["unknown report", "cut short", "bad alarm", "events disabled"],
)
async def test_after_a_message_that_may_hide_a_stop_not_even_an_alarm_brings_the_state_back(host, message):
    host.event(0, 1)
    host.write(MINUTE, message)
    host.write(2 * MINUTE, "S1F1 W\n.")
    async with host.followed():
        assert [await host.state_at(at) for at in (MINUTE - 1, MINUTE + 1)] == ["productive", "unknown"]
    for at, code in ((3, "0x82"), (4, "0x02")):
        host.write(at * MINUTE, f'S5F1 W\n<L <B {code}> <U4 9> <A "Leak">>\n.')
    async with host.followed():
        assert [await host.state_at(at * MINUTE) for at in (3, 4)] == ["unscheduled_downtime", "unknown"]


async def test_a_state_is_unknown_while_the_event_that_would_end_it_is_disabled(host):
    host.write(0, "S2F37 W\n<L <BOOLEAN F> <L <U4 2>>>\n.")
    host.event(MINUTE, 1)
    host.write(2 * MINUTE, "S2F37 W\n<L <BOOLEAN T> <L <U4 2>>>\n.")
    host.event(3 * MINUTE, 1)
    async with host.followed():
        assert [await host.state_at(at * MINUTE) for at in (2, 4)] == ["unknown", "productive"]


def test_the_time_that_no_file_of_a_finished_log_covers_is_unknown(host):
    body = "S6F11 W\n<L <U4 1> <U4 1> <L>>\n."
    events, _ = read({"a.log": host.line(0, body), "b.log": host.line(3 * DAY, body)}, PROFILE)
    assert [Outcome(events).state_at(host.start + at) for at in (DAY, 3 * DAY)] == ["unknown", "productive"]
