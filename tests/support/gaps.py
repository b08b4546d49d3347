"""Seeded gaps between failures, and the alarms that they raise."""

import numpy as np

from e10agent.e10.states import PRD, UDT
from e10agent.outputs.metrics import entity_metrics
from e10agent.stats.alarm import Detector
from e10agent.stats.growth import fit_from_sum
from e10agent.times import HOUR
from support.histories import at, hour
from support.servers import Scrape

MTBF = 100 * HOUR


def draw_gaps(random, *periods, shape=1.0, step=1):
    """Weibull gaps in microseconds, whole multiples of `step`. A period is (failures, rate factor)."""
    scales = np.concatenate([np.full(count, MTBF / factor) for count, factor in periods])
    return (np.round(random.weibull(shape, len(scales)) * scales / step).astype(int) * step).tolist()


def failing(gaps, *, start=0, tool="T", then=0, reasons=None, **fields):
    """A tool that is productive for each of `gaps`, in hours, with a repair of one hour after each.

    It is productive for `then` hours more at the end. `reasons` gives a failure's reason by its number.
    """
    events, hours = [at(start, PRD, tool=tool, **fields)], start
    for number, gap in enumerate(gaps):
        events.append(at(hours + gap, UDT, tool=tool, reason=reasons(number) if reasons else "", **fields))
        hours += gap + 1
        events.append(at(hours, PRD, tool=tool, **fields))
    return [*events, at(hours + then, PRD, tool=tool, **fields)] if then else events


def scrape(history, hours):
    return Scrape(b"".join(entity_metrics(history, hour(hours))).decode())


def episodes(gaps, false_alarm_every=1000):
    """[raised, cleared] for each alarm, as the numbers of the gaps, from 1, in which that happened."""
    detector, found = Detector(false_alarm_every), []
    for number, gap in enumerate(gaps, 1):
        if detector.add(gap):
            found.append([number, None])
        elif found and found[-1][1] is None and detector.clearing_gap is None:
            found[-1][1] = number
    return found


def amsaa(times, total):
    """Fit from the failures' times. The agent itself uses running sums, so this is independent."""
    ages = np.array([time for time in times if time > 0], dtype=float)
    return fit_from_sum(len(ages), total, float(np.log(total / ages).sum()) if total > 0 else 0)
