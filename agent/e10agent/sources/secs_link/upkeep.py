"""Checks at each linktest that no other host has undone the agent's set-up.

A tool whose events are disabled is silent, and so is a tool that has nothing to report. So there are checks
for the events, the alarms, the reports and their links. Each check has a list of methods, with the best
first. The best is to ask the tool. The other is to repeat the set-up message, which changes nothing if the
set-up is still in place.

A method is dropped for the rest of the connection if the tool does not answer it, or if it still shows a
fault right after a repair. For example, a tool that answers every S5F7 with an empty list causes one needless
repair. From then on, its alarms are enabled again with S5F3.
"""

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.protocols.secs.errors import TimedOut
from e10agent.sources.secs_link.codes import TAKEN
from e10agent.sources.secs_link.setup import Setup

# A profile may cover thousands of alarms, so each round enables only some of them again.
_ALARMS_PER_ROUND = 50
_NAMED = 5


class Damage(NamedTuple):
    description: str
    # Whether a change of state may have gone unreported.
    hides_state: bool


@dataclass(slots=True)
class _Check:
    fault: str
    # Each method returns the events or alarms that have the fault, or None if it can't tell.
    methods: list[Callable[[], Awaitable[list[str] | None]]]
    has_just_passed: bool = False


class Upkeep:
    def __init__(
        self, setup: Setup, vocabulary: Vocabulary, memory: Memory, repair: Callable[[], Awaitable[None]]
    ) -> None:
        self._setup, self._vocabulary, self._memory, self._repair = setup, vocabulary, memory, repair
        self._events = _Check("disabled event", [self._ask_for_events, self._enable_events])
        self._alarms = _Check("disabled alarm", [self._ask_for_alarms, self._enable_alarms])
        self._reports = _Check("deleted the agent's report of event", [self._ask_for_links, self._define])
        self._links = _Check("unlinked the agent's report from event", [self._link])
        self._next_alarm = 0

    @property
    def confirmed_events(self) -> set[str]:
        """The events that the tool will send. This is valid after a check that found no damage."""
        return self._setup.events if self._events.methods else set()

    async def find_damage(self) -> Damage | None:
        """After any damage, the caller must run the set-up again."""
        damage, events = None, self._vocabulary.events
        for check in self._checks():
            if ids := await self._faults(check):
                hides_state = check is self._alarms or any(events[ceid].tells_state for ceid in ids)
                damage = Damage(f"{check.fault} {', '.join(sorted(ids)[:_NAMED])}", hides_state)
                # A report that is gone must not be linked, and its ID may be another host's by now.
                if hides_state or check is self._reports:
                    break
        return damage

    def _checks(self) -> Iterator[_Check]:
        if self._setup.events:
            yield self._events
        if self._setup.alarms:
            yield self._alarms
        if self._setup.links:
            yield self._reports
            if self._ask_for_links not in self._reports.methods:
                yield self._links

    async def _faults(self, check: _Check) -> list[str]:
        while check.methods:
            faults = await check.methods[0]()
            if faults is None and check.has_just_passed:
                check.has_just_passed = False
                raise TimedOut("the tool no longer answers a question about its set-up")
            if faults and not check.has_just_passed:
                await self._repair()
                faults = faults if await check.methods[0]() == [] else None
            if faults is not None:
                check.has_just_passed = not faults
                return faults
            del check.methods[0]
        return []

    async def _ask_for_events(self) -> list[str] | None:
        enabled = await self._setup.lookups.enabled_events()
        return None if enabled is None else list(self._setup.events - enabled)

    async def _enable_events(self) -> list[str]:
        return [ceid for ceid in sorted(self._setup.events) if await self._setup.enable_event(ceid)]

    async def _ask_for_alarms(self) -> list[str] | None:
        enabled = await self._setup.lookups.enabled_alarms()
        return None if enabled is None else [alid for alid in self._setup.alarms if alid not in enabled]

    async def _enable_alarms(self) -> list[str]:
        start = self._next_alarm if self._next_alarm < len(self._setup.alarms) else 0
        self._next_alarm = start + _ALARMS_PER_ROUND
        due = self._setup.alarms[start : self._next_alarm]
        return [alid for alid in due if await self._setup.enable_alarm(alid)]

    async def _ask_for_links(self) -> list[str] | None:
        faults = []
        for ceid, rptid in self._setup.links.items():
            linked = await self._setup.lookups.linked_reports(self._vocabulary.spelling(ceid))
            if linked is None:
                return None
            faults += [ceid] * (rptid not in linked)
        return faults

    async def _link(self) -> list[str] | None:
        """Link each report again, which a tool refuses if the link exists. Return None if it never does."""
        setup, faults = self._setup, []
        for ceid, rptid in setup.links.items():
            if (code := await setup.link(ceid, rptid)) == 0:
                accepts_any = await setup.link(ceid, rptid) == 0
                await setup.enable_event(ceid)
                if accepts_any:
                    return None
            faults += [ceid] * (code != TAKEN)
        return faults

    async def _define(self) -> list[str] | None:
        """Define each report again, which a tool refuses if it exists. Return None if it never refuses."""
        setup, faults = self._setup, []
        for rptid, vids in list(self._memory.reports.items()):
            code = await setup.reports.define(rptid, vids)
            if code == 0 and await setup.reports.define(rptid, vids) == 0:
                # The new definition may have deleted the report's links.
                await self._repair()
                return None
            faults += [ceid for ceid, linked in setup.links.items() if linked == rptid and code != TAKEN]
        return faults
