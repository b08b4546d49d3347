"""Mean cycle time of one tool with PMs, under the four queueing models of Lee, Morrison and Kalir."""

import math
from collections.abc import Callable, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from e10agent.errors import UserError

# A PM's duration is Erlang with two phases: its squared CV is 1/2.
PM_PHASES = 2
_PM_SECOND_MOMENT = 1 + 1 / PM_PHASES


class Model(StrEnum):
    TIME_PREEMPTIVE = "tb-p"
    RUN_PREEMPTIVE = "rb-p"
    TIME_NON_PREEMPTIVE = "tb-np"
    RUN_NON_PREEMPTIVE = "rb-np"


class PmType(NamedTuple):
    """`work` is the work at `cycle`, and is proportional to the cycle. `setup` is the same for every PM."""

    name: str
    cycle: float
    work: float
    setup: float
    min_cycle: float
    max_cycle: float

    def duration(self, cycle: float) -> float:
        return self.setup + self.work * cycle / self.cycle


# A cycle for each PM type.
Cycles = Sequence[float]


class Workstation(NamedTuple):
    """One tool with Poisson arrivals."""

    mean_interarrival: float
    mean_service: float
    service_cv: float
    pms: Sequence[PmType]

    @property
    def current_cycles(self) -> Cycles:
        return [pm.cycle for pm in self.pms]

    @property
    def busy_share(self) -> float:
        return self.mean_service / self.mean_interarrival

    def pm_share(self, cycles: Cycles) -> float:
        return sum(pm.duration(cycle) / cycle for pm, cycle in zip(self.pms, cycles, strict=True))

    def load(self, cycles: Cycles) -> float:
        """The share of time that jobs and PMs take together. The queue is stable below 1."""
        return self.busy_share + self.pm_share(cycles)


def cycle_time(station: Workstation, model: Model, cycles: Cycles) -> float:
    """A job's mean time in the queue and on the tool. Infinite if the queue grows without end."""
    idle = 1 - station.load(cycles)
    if idle <= 0:
        return math.inf
    service, busy, down = station.mean_service, station.busy_share, station.pm_share(cycles)
    available = 1 - down
    # These are the paper's equations 1 to 4, written with the mean remaining work of the current job and PM.
    job_left = busy * service * (1 + station.service_cv**2) / 2
    pm_left = sum(pm.duration(cycle) ** 2 / cycle for pm, cycle in zip(station.pms, cycles, strict=True))
    pm_left *= _PM_SECOND_MOMENT / 2
    match model:
        case Model.TIME_PREEMPTIVE:
            return service / available + (job_left / available + pm_left * available) / idle
        case Model.RUN_PREEMPTIVE:
            return service / available + (job_left / available + pm_left * busy) / idle
        case Model.TIME_NON_PREEMPTIVE:
            return service + (job_left + pm_left) / (idle * available)
        case Model.RUN_NON_PREEMPTIVE:
            return service * (1 + down / busy) + (job_left + pm_left + service * down) / idle


def best_cycles(station: Workstation, model: Model) -> Cycles:
    """Return the cycles, within their bounds, that give the shortest cycle time.

    Cycle time rises with two sums over the PM types: their share of the time, and their mean remaining work.
    A longer cycle lowers the first sum and raises the second. At the optimum, every type trades one for the
    other at the same rate, here called `price` (a Lagrange multiplier). So the search has one variable,
    however many PM types there are.
    """
    _require_stable_plan(station)

    def cycles_at(price: float) -> Cycles:
        free = (math.sqrt(pm.setup * (pm.setup + price**2)) * pm.cycle / pm.work for pm in station.pms)
        return [
            min(max(cycle, pm.min_cycle), pm.max_cycle) for pm, cycle in zip(station.pms, free, strict=True)
        ]

    def time_at(price: float) -> float:
        return cycle_time(station, model, cycles_at(price))

    # Cycle time has a corner at each price where a PM type reaches its `min_cycle` or `max_cycle`.
    corners = {
        math.sqrt(max((bound * pm.work / pm.cycle) ** 2 / pm.setup - pm.setup, 0))
        for pm in station.pms
        for bound in (pm.min_cycle, pm.max_cycle)
        if pm.setup
    }
    prices = sorted(corners | {0.0, 2 * max(corners, default=0) + 1})
    return cycles_at(min((_lowest(time_at, low, high) for low, high in pairwise(prices)), key=time_at))


def _lowest(function: Callable[[float], float], low: float, high: float) -> float:
    """Find the minimum with ever finer grids. Brent's method fails where the function is infinite."""
    for _ in range(20):
        grid = [high - (high - low) * n / 8 for n in range(9)]
        best = min(range(9), key=lambda n: function(grid[n]))
        high, low = grid[max(best - 1, 0)], grid[min(best + 1, 8)]
    return grid[best]


def _require_stable_plan(station: Workstation) -> None:
    if station.busy_share >= 1:
        raise UserError(
            f"the load is {station.busy_share:.3f} before any PM: the tool can't keep up with its jobs, "
            "so the queue grows without end; `mean_service` must be below `mean_interarrival`"
        )
    least = station.load([pm.max_cycle for pm in station.pms])
    if least >= 1:
        without_setups = station.busy_share + sum(pm.work / pm.cycle for pm in station.pms)
        remedy = "raise `max_cycle`, or cut `setup`"
        if without_setups >= 1:
            remedy = f"no cycle can help, as jobs and PM `work` alone give a load of {without_setups:.3f}"
        raise UserError(
            f"the bounds allow no stable plan: with every PM at its `max_cycle` the load is {least:.3f}, "
            f"and it must be below 1; {remedy}"
        )
