"""Runs a SECS source in-process, with a journal in memory, and shows what the core makes of its events."""

import asyncio
import contextlib

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.e10.events import Event, Kind
from e10agent.e10.fleet import Fleet
from e10agent.e10.totals import CYCLES, FAILURES, PRODUCTIVE_FAILURES
from e10agent.journal.writer import Commit
from e10agent.sources.secs_link.source import SecsSource
from support.secs import PROFILE, until

FAST = {"t5": "10ms", "event_delay": "50ms"}


class Journal:
    """A `Link` in memory. While `is_stalled`, no receipt settles."""

    name = "T1"

    def __init__(self):
        self.cursor = None
        self.events, self.rejected, self.downs, self.ups = [], [], [], []
        self.is_up = self.is_stalled = False
        self.losses, self.unmatched_names, self.offsets = [], [], []
        self.last_contact, self.submissions = None, 0
        self._waiting, self._lost = [], {}

    def submit(self, events, cursor=None):
        self.events += events
        # As in the daemon, a state ends a loss even if it is dated no later.
        for event in (event for event in events if event.state):
            for why in self._lost.pop(event.module, ()):
                self.events.append(Event(event.tool, event.module, now(), kind=Kind.REGAINED, key=why))
        self.submissions += 1
        self.cursor = cursor or self.cursor
        self._waiting.append(receipt := Commit())
        if not self.is_stalled:
            asyncio.get_running_loop().call_soon(self._settle)
        return receipt

    def recover(self):
        self.is_stalled = False
        self._settle()

    def _settle(self):
        while self._waiting and not self.is_stalled:
            self._waiting.pop(0).settle()

    def reject(self, payload, reason, place):
        self.rejected.append(f"{place}: {reason}")
        return self.submit([])

    async def room(self):
        pass

    def up(self, *, nothing_missed=False):
        self.is_up = True
        self.ups.append(nothing_missed)

    def down(self, reason):
        self.is_up = False
        if reason != "connecting":
            self.downs.append(reason)

    def heard(self):
        self.last_contact = now()

    def lose(self, tool, module, why, *, since=None):
        self.losses.append((module, since))
        contact_events = []
        for one in {event.module for event in self.events} if module is None else [module]:
            times = [event.time for event in self.told if event.module == one]
            time = max([now() if since is None else since, *times])
            self._lost.setdefault(one, set()).add(why)
            contact_events.append(Event(tool, one, time, kind=Kind.LOST, key=why))
        return self.submit(contact_events)

    def regain(self, tool, module, why):
        return self.submit([Event(tool, module or "", now(), kind=Kind.REGAINED, key=why)])

    def unmatched(self, kind, name):
        self.unmatched_names.append((kind, name))

    def clock_offset(self, tool, ahead):
        self.offsets.append(ahead)

    def last_state(self, tool, module):
        states = [e for e in self.events if e.kind is Kind.STATE and e.state and e.module == module]
        return max(reversed(states), key=lambda event: event.time, default=None)

    def holds(self, tool):
        holds = {}
        for event in self.events:
            keys = holds.setdefault((event.tool, event.module), set())
            if event.kind in (Kind.HOLD, Kind.RELEASE):
                (keys.add if event.kind is Kind.HOLD else keys.discard)(event.key)
        return {entity: keys for entity, keys in holds.items() if keys}

    @property
    def states(self):
        return [event.state for event in self.events if event.kind is Kind.STATE]

    @property
    def told(self):
        """The events, without the contact events."""
        return [event for event in self.events if event.kind not in (Kind.LOST, Kind.REGAINED)]

    async def saw_down(self, words):
        await until(lambda: any(words in reason for reason in self.downs))


def config_of(profile, **tool):
    return Config.model_validate({"tools": {"T1": tool}, "profiles": {"p": profile}})


@contextlib.asynccontextmanager
async def running(source):
    task = asyncio.create_task(source.run())
    try:
        yield task
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


@contextlib.asynccontextmanager
async def following(port, profile=PROFILE, journal=None, wait=True, **settings):
    """Runs a `SecsSource`, and gives its journal."""
    journal = journal or Journal()
    journal.is_up = False
    config = config_of(profile, secs={"port": port, "profile": "p"} | FAST | settings)
    async with running(SecsSource("T1", config, journal)) as task:
        if wait:
            await until(lambda: journal.is_up or task.done())
        journal.task = task
        yield journal


async def reconnect(tool, journal):
    ups = len(journal.ups)
    tool.cut()
    await until(lambda: len(journal.ups) > ups)


class Outcome:
    """What the core makes of an entity's events."""

    def __init__(self, events, module=""):
        fleet = Fleet()
        fleet.extend(events)
        timeline = fleet.timelines["T1", module]
        end = max(event.time for event in events) + 1
        self.state_at = timeline.state_at
        self.state = timeline.state_at(end)
        self.failures, self.productive_failures, self.cycles = (
            timeline.totals(end)[index] for index in (FAILURES, PRODUCTIVE_FAILURES, CYCLES)
        )
