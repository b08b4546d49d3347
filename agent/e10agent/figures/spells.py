"""Figures that fabs use besides E10's: green-to-green, the M-ratio, and the lengths of PMs and repairs.

A spell is one continuous period of downtime, scheduled or not. Its length is the green-to-green time. For
example, 3 h of waiting, 2 h of repair and 1 h of testing are one spell of 6 h, with a repair time of 2 h.

A spell, a PM or a repair counts with its whole length in the period in which it ends. So each is in exactly
one shift of a week. Unknown time does not end a spell, and is not part of its length.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from e10agent.e10 import totals as t
from e10agent.e10.ledger import Ledger
from e10agent.e10.states import SDT, UDT, UNKNOWN, State
from e10agent.e10.sums import Column, ratio
from e10agent.figures.declarations import Family, Figure
from e10agent.figures.entity_periods import Row, Rows
from e10agent.times import SECOND

_REPAIRING = ((t.EQUIPMENT_REPAIR,), (t.OTHER_REPAIR,))
_DOWN = (SDT, UDT)


class Lengths(NamedTuple):
    """In microseconds."""

    spells: list[int]
    pms: list[int]
    repairs: list[int]


def lengths_of(row: Row) -> Lengths | None:
    """Return the lengths that ended in the row's period, or None if retention has summarised some of them."""
    timeline, period = row.timeline, row.period
    if timeline.compacted_before and period.start < timeline.compacted_before:
        return None
    timeline.reach(period.start)
    if not _after_green(timeline.ledger, period.start):
        timeline.reach(0)
    ledger = timeline.ledger
    times, steps, within = ledger.times, ledger.steps, period.span_of(ledger.times)
    first = _after_green(ledger, period.start)
    if timeline.compacted_before and not first and steps and not _is_green(ledger, 0):
        return None
    found = Lengths([], [], [])
    # The lengths so far of the ongoing spell, PM and repair. None means that there is none.
    spell = pm = repair = None
    for index in range(first, within.stop):
        step = steps[index]
        if spell is None and repair is None and step.state not in _DOWN:
            continue
        if repair is not None and _ends(ledger, index, (UDT,), t.FAILURES):
            found.repairs.extend([repair] * (index in within))
            repair = None
        if step.state in _DOWN:
            length = times[index + 1] - times[index] if index + 1 < len(times) else 0
            spell = (spell or 0) + length
            if step.state == UDT:
                repair = (repair or 0) + length * (step.accrues in _REPAIRING)
            elif step.substate == "preventive_maintenance":
                pm = (pm or 0) + length
        elif spell is not None and _ends(ledger, index, _DOWN, t.DOWNTIME_EVENTS):
            if index in within:
                found.spells.append(spell)
                found.pms.extend(() if pm is None else (pm,))
            spell = pm = None
    return found


def _after_green(ledger: Ledger, time: int) -> int:
    """Find the last step before `time` in which the entity was not down. Return the next index, or 0."""
    index = bisect_left(ledger.times, time)
    while index and not _is_green(ledger, index - 1):
        index -= 1
    return index


def _is_green(ledger: Ledger, index: int) -> bool:
    return _ends(ledger, index, _DOWN, t.DOWNTIME_EVENTS) and _ends(ledger, index, (UDT,), t.FAILURES)


def _ends(ledger: Ledger, index: int, states: tuple[State, ...], count: int) -> bool:
    """Tell whether the step ends the time in `states`.

    It does not if a repeated event, which is not counted again, returns to `states` at the same timestamp.
    """
    times, steps = ledger.times, ledger.steps
    if steps[index].state == UNKNOWN or steps[index].state in states:
        return False
    later = index + 1
    while later < len(times) and times[later] == times[index]:
        if steps[later].state in states:
            return count in steps[later].counts
        later += 1
    return True


def _lengths(rows: Rows) -> list[Lengths | None]:
    return list(map(lengths_of, rows.rows))


def _of(kind: str, statistic: Callable[[list[int]], float], fewest: int = 1) -> Callable[[Rows], Column]:
    def formula(rows: Rows) -> Column:
        each = (found and getattr(found, kind) for found in rows.shared(_lengths))
        values = [statistic(one) if one is not None and len(one) >= fewest else None for one in each]
        return np.array(values, dtype=np.float64)

    return formula


def _percentile(percent: int) -> Callable[[list[int]], float]:
    def interpolated(lengths: list[int]) -> float:
        ordered, (rank, rest) = sorted(lengths), divmod(percent * (len(lengths) - 1), 100)
        return (ordered[rank] + (rest and (ordered[rank + 1] - ordered[rank]) * rest / 100)) / SECOND

    return interpolated


def _figure(name: str, text: str, formula: Callable[[Rows], Column], *, whole: bool = False) -> Figure[Rows]:
    return Figure(name, "maintainability", "", text, formula, "report", whole)


# fmt: off
FAMILY = Family((
    _figure("green_to_green_spells",
            "How many continuous periods of downtime, scheduled or not, ended in the period.",
            _of("spells", len, 0), whole=True),
    _figure("green_to_green_median_seconds", "The median length of a continuous period of downtime.",
            _of("spells", _percentile(50))),
    _figure("green_to_green_p90_seconds", "The 90th percentile of the lengths of continuous downtime.",
            _of("spells", _percentile(90))),
    _figure("green_to_green_longest_seconds", "The longest continuous period of downtime.",
            _of("spells", _percentile(100))),
    _figure("m_ratio", "Scheduled downtime divided by unscheduled downtime.",
            lambda rows: ratio(rows.downtime - rows.unscheduled, rows.unscheduled)),
    _figure("pms", "How many continuous periods of downtime included the substate `preventive_maintenance`.",
            _of("pms", len, 0), whole=True),
    _figure("pm_mean_seconds", "The mean time that a PM spent in the substate `preventive_maintenance`.",
            _of("pms", lambda lengths: sum(lengths) / len(lengths) / SECOND)),
    _figure("repair_median_seconds", "The median repair time of the failures that ended in the period.",
            _of("repairs", _percentile(50))),
    _figure("repair_p90_seconds", "The 90th percentile of repair times.", _of("repairs", _percentile(90))),
    _figure("repair_longest_seconds", "The longest repair time.", _of("repairs", _percentile(100))),
    _figure("repair_stdev_seconds", "The sample standard deviation of repair times. It needs two repairs.",
            _of("repairs", lambda lengths: float(np.std(lengths, ddof=1)) / SECOND, 2)),
))
# fmt: on
