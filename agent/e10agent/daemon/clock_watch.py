"""Keeps the agent's clock level with the system's, for as long as that can be believed."""

import asyncio
from collections.abc import Awaitable, Callable

import structlog

from e10agent import clock
from e10agent.clock import LARGEST_STEP, now, system_time
from e10agent.daemon.supervisor import Supervisor
from e10agent.daemon.view import View
from e10agent.history.history import History
from e10agent.times import SECOND, format_time

log = structlog.get_logger()

_PLAUSIBLE = range(1_577_836_800 * SECOND, 4_102_444_800 * SECOND)  # 2020 to 2099
_TICK_SECONDS = 0.5
_JUMP = "the agent's clock jumped"


class ClockWatch:
    def __init__(self, view: View, supervisor: Supervisor) -> None:
        # Why nothing is taken in, while that is so.
        self.problem: str | None = None
        self._view = view
        self._supervisor = supervisor

    async def set_clock(self) -> str | None:
        """While no source runs. Gives why none may."""
        reach, system = await self._view.read(_latest_live_event), system_time()
        problem = _problem(system, reach)
        if problem:
            log.error("taking nothing in", why=problem)
        elif self.problem:
            log.info("the clock can be believed again")
        # Meanwhile the figures are shown as of the last time that can be believed.
        clock.reset(max(reach, self._supervisor.last_contact if problem else system))
        return problem

    async def run(self, restart_sources: Callable[[], Awaitable[None]]) -> None:
        """`restart_sources` calls `set_clock` between their stop and their start, and then sets `problem`."""
        while True:
            awake = now()
            await asyncio.sleep(_TICK_SECONDS)
            system = system_time()
            if self.problem:
                if _problem(system, await self._view.read(_latest_live_event)) != self.problem:
                    await restart_sources()
            elif system not in _PLAUSIBLE or system < now() - LARGEST_STEP:
                self.problem = f"the system's clock has jumped to {format_time(system)}"
                await restart_sources()
            elif system > now() + LARGEST_STEP:
                self._jump_to(system, since=now())
            elif now() > awake + LARGEST_STEP:
                # On Windows the timer runs on while the machine sleeps.
                self._jump_to(system, since=awake)
            else:
                clock.steer(system)

    def _jump_to(self, system: int, since: int) -> None:
        """The machine slept, or its clock was put right. Either way nobody watched the time in between."""
        log.warning("the system's clock jumped forward", seconds=round((system - since) / SECOND))
        links = self._supervisor.links.values()
        for link in links:
            link.lose(None, None, _JUMP, since=since)
        clock.steer(system)
        for link in links:
            link.regain(None, None, _JUMP)


def _latest_live_event(history: History, _now: int) -> int:
    """The time of the latest event from a live source, which was no later than the clock was then.

    Imported rows prove nothing about the clock, and a void takes back the event of a clock that ran ahead.
    """
    timelines = () if history.config.trust_clock else history.fleet.timelines.values()
    return max((min(one.last_live_time, one.last_time or 0) for one in timelines), default=0)


def _problem(system: int, reach: int) -> str | None:
    """Its words do not change from tick to tick, so that it is logged once."""
    if system not in _PLAUSIBLE:
        return f"the system's clock says {format_time(system)[:10]}, which can't be right; set it"
    if system < reach - LARGEST_STEP:
        return (
            f"the system's clock is behind the journal's latest event, at {format_time(reach)}; "
            "set the clock, or if it is right, set `trust_clock`"
        )
    return None
