"""Keeps the agent's clock in step with the system's clock, and stops the sources while that one is wrong."""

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
        # Why the agent accepts no events, or None.
        self.problem: str | None = None
        self._view = view
        self._supervisor = supervisor

    async def set_clock(self) -> str | None:
        """Set the agent's clock. Call it only while no source runs. Return why none may start, or None."""
        latest, system = await self._view.read(_latest_live_event), system_time()
        problem = _problem(system, latest)
        if problem:
            log.error("no events are accepted", why=problem)
        elif self.problem:
            log.info("the system's clock is plausible again")
        # While the clock is wrong, the figures are shown as of the last reliable time.
        clock.reset(max(latest, self._supervisor.last_contact if problem else system))
        return problem

    async def run(self, restart_sources: Callable[[], Awaitable[None]]) -> None:
        """`restart_sources` must stop the sources, call `set_clock`, start them, and then set `problem`."""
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
        """The machine slept, or its clock was corrected. In both cases the skipped time is unknown."""
        log.warning("the system's clock jumped forward", seconds=round((system - since) / SECOND))
        links = self._supervisor.links.values()
        for link in links:
            link.lose(None, None, _JUMP, since=since)
        clock.steer(system)
        for link in links:
            link.regain(None, None, _JUMP)


def _latest_live_event(history: History, _now: int) -> int:
    """Return the time of the latest event from a live source. The clock must have reached that time.

    Imported rows say nothing about the clock, so they don't count. Voided events don't count either, so a
    user can void the events that were stored while the clock ran ahead.
    """
    timelines = () if history.config.trust_clock else history.fleet.timelines.values()
    return max((min(one.last_live_time, one.last_time or 0) for one in timelines), default=0)


def _problem(system: int, latest: int) -> str | None:
    """Return what is wrong with the clock. The text is the same at each tick, so it is logged only once."""
    if system not in _PLAUSIBLE:
        return f"the system's clock says {format_time(system)[:10]}, which can't be right; set it"
    if system < latest - LARGEST_STEP:
        return (
            f"the system's clock is behind the journal's latest event, at {format_time(latest)}; "
            "set the clock, or if it is right, set `trust_clock`"
        )
    return None
