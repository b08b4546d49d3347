"""A discrete-event simulation of a PM plan. In every model, each PM comes once per cycle on average."""

import math
import random
import statistics
from collections.abc import Generator
from itertools import accumulate
from typing import Any, NamedTuple

import simpy
from scipy.special import stdtrit

from e10agent.errors import UserError
from e10agent.plans.pm_cycles.model import PM_PHASES, Cycles, Model, Workstation

CONFIDENCE = 0.95
BATCHES = 10
MOST_PMS_PER_JOB = 10
_PM_FIRST, _JOB_SECOND = 0, 1

_Process = Generator[simpy.Event, Any, None]


class Estimate(NamedTuple):
    mean: float
    lower: float
    upper: float
    # How many PMs of the rarest type were simulated.
    fewest_pms: int


def simulate(station: Workstation, model: Model, cycles: Cycles, *, jobs: int, seed: int) -> Estimate:
    """Estimate the mean cycle time of a stable plan by batch means. An extra first batch is the warm-up."""
    if sum(station.mean_interarrival / cycle for cycle in cycles) > MOST_PMS_PER_JOB:
        raise UserError(f"a plan with more than {MOST_PMS_PER_JOB} PMs for each job can't be simulated")
    run = _Run(station, model, cycles, seed)
    means = run.batch_means(jobs // BATCHES)[1:]
    mean = statistics.fmean(means)
    margin = float(stdtrit(BATCHES - 1, (1 + CONFIDENCE) / 2)) * statistics.stdev(means) / math.sqrt(BATCHES)
    return Estimate(mean, max(mean - margin, 0), mean + margin, min(run.pms_done))


class _Run:
    def __init__(self, station: Workstation, model: Model, cycles: Cycles, seed: int) -> None:
        self._station, self._model = station, model
        # Separate streams give every plan the same jobs.
        self._job_random, self._pm_random = random.Random(f"jobs {seed}"), random.Random(f"pms {seed}")
        self._durations = [pm.duration(cycle) for pm, cycle in zip(station.pms, cycles, strict=True)]
        self._summed_rates = list(accumulate(1 / cycle for cycle in cycles))
        self._pm_rate = self._summed_rates[-1]
        self._available = 1 - station.pm_share(cycles)
        self._clock = simpy.Environment()
        self._tool = simpy.PreemptiveResource(self._clock)
        self.pms_done = [0] * len(cycles)

    def batch_means(self, batch_size: int) -> list[float]:
        means: list[float] = []
        if self._model is Model.TIME_PREEMPTIVE:
            self._clock.process(self._pms_after_uptime())
        elif self._model is Model.TIME_NON_PREEMPTIVE:
            self._clock.process(self._pms_by_calendar())
        self._clock.run(self._clock.process(self._jobs(batch_size, means)))
        return means

    def _jobs(self, batch_size: int, means: list[float]) -> _Process:
        """Jobs go in order of arrival, so only the head of the queue needs to exist."""
        serve = {
            Model.RUN_PREEMPTIVE: self._serve_with_pms_inside,
            Model.RUN_NON_PREEMPTIVE: self._serve_after_due_pms,
        }.get(self._model, self._serve_between_pms)
        arrival = 0.0
        for _ in range(BATCHES + 1):
            total = 0.0
            for _ in range(batch_size):
                arrival += self._job_random.expovariate(1 / self._station.mean_interarrival)
                if arrival > self._clock.now:
                    yield self._clock.timeout(arrival - self._clock.now)
                yield from serve(self._service_time())
                total += self._clock.now - arrival
            means.append(total / batch_size)

    def _service_time(self) -> float:
        mean, variation = self._station.mean_service, self._station.service_cv**2
        return self._job_random.gammavariate(1 / variation, mean * variation) if variation > 1e-12 else mean

    def _serve_between_pms(self, work: float) -> _Process:
        while True:
            with self._tool.request(_JOB_SECOND, preempt=False) as turn:
                started = None
                try:
                    yield turn
                    started = self._clock.now
                    yield self._clock.timeout(work)
                    return
                except simpy.Interrupt:
                    work = work if started is None else max(work - (self._clock.now - started), 0)

    def _serve_with_pms_inside(self, work: float) -> _Process:
        rate = self._pm_rate / self._station.busy_share
        while (until_pm := self._pm_random.expovariate(rate)) < work:
            yield self._clock.timeout(until_pm)
            yield self._pm()
            work -= until_pm
        yield self._clock.timeout(work)

    def _serve_after_due_pms(self, work: float) -> _Process:
        pms_per_job = self._pm_rate * self._station.mean_interarrival
        for _ in range(int(pms_per_job + self._pm_random.random())):
            yield self._pm()
        yield self._clock.timeout(work)

    def _pms_after_uptime(self) -> _Process:
        while True:
            yield self._clock.timeout(self._pm_random.expovariate(self._pm_rate / self._available))
            yield from self._take_tool(preempt=True)

    def _pms_by_calendar(self) -> _Process:
        while True:
            yield self._clock.timeout(self._pm_random.expovariate(self._pm_rate))
            self._clock.process(self._take_tool(preempt=False))

    def _take_tool(self, *, preempt: bool) -> _Process:
        with self._tool.request(_PM_FIRST, preempt=preempt) as turn:
            yield turn
            yield self._pm()

    def _pm(self) -> simpy.Timeout:
        [kind] = self._pm_random.choices(range(len(self._durations)), cum_weights=self._summed_rates)
        self.pms_done[kind] += 1
        return self._clock.timeout(self._pm_random.gammavariate(PM_PHASES, self._durations[kind] / PM_PHASES))
