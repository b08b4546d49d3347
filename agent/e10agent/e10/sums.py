"""The sums that E10's figures are made of, for many periods at once."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from e10agent.e10 import totals as t
from e10agent.times import SECOND

Column = NDArray[np.float64]


def ratio(numerator: Column, denominator: Column) -> Column:
    """Divide two columns. Where the denominator is zero the result is NaN, which the outputs leave out."""
    result: Column = np.divide(
        numerator, denominator, out=np.full(len(numerator), np.nan), where=denominator > 0
    )
    return result


class Sums:
    """Columns with a row for each period. Times are in seconds."""

    def __init__(self, totals: Column, length: Column) -> None:
        """`totals` has a column for each index in `totals.py`. Its times and `length` are in microseconds."""
        self._totals = totals
        self._length = length
        self.failures = totals[:, t.FAILURES]
        self.productive_failures = totals[:, t.PRODUCTIVE_FAILURES]
        self.equipment_failures = totals[:, t.EQUIPMENT_FAILURES]
        self.equipment_productive_failures = totals[:, t.EQUIPMENT_PRODUCTIVE_FAILURES]
        self.downtime_events = totals[:, t.DOWNTIME_EVENTS]
        self.cycles = totals[:, t.CYCLES]
        # These leave out what was counted in unknown time, so that they can be compared with the known time.
        self.seen_cycles = self.cycles - totals[:, t.UNSEEN_CYCLES]
        self.seen_rejects = totals[:, t.REJECTS] - totals[:, t.UNSEEN_REJECTS]
        self.period = length / SECOND
        self.productive = self._seconds(t.PRODUCTIVE)
        self.uptime = self._seconds(t.PRODUCTIVE, t.STANDBY, t.ENGINEERING)
        self.unscheduled = self._seconds(*t.LEDGER_TOTALS[t.UNSCHEDULED])
        self.downtime = self._seconds(*t.LEDGER_TOTALS[t.SCHEDULED], *t.LEDGER_TOTALS[t.UNSCHEDULED])
        self.operations = self.uptime + self.downtime
        # E10's total time: every state but unknown.
        self.known = self.operations + self._seconds(t.NON_SCHEDULED)
        self.repair = self._seconds(t.EQUIPMENT_REPAIR, t.OTHER_REPAIR)
        self.equipment_repair = self._seconds(t.EQUIPMENT_REPAIR)
        # The time for which the equipment is responsible, and the time for which its supplier is.
        self.equipment_scheduled = self._seconds(t.SCHEDULED_WORK)
        self.supplier_scheduled = self._seconds(t.SCHEDULED_WORK, t.SCHEDULED_SUPPLIER_DELAY)
        self.equipment_operations = (
            self.uptime + self.repair + self._seconds(t.SCHEDULED_WORK, t.UNSCHEDULED_WORK)
        )
        self.supplier_operations = self.equipment_operations + self._seconds(
            t.SCHEDULED_SUPPLIER_DELAY, t.UNSCHEDULED_SUPPLIER_DELAY
        )

    @cached_property
    def state_seconds(self) -> Column:
        """A column for each state, in the order of `State`."""
        totals = self._totals
        known = [
            totals[:, t.PRODUCTIVE],
            totals[:, t.STANDBY],
            totals[:, t.ENGINEERING],
            totals[:, t.SCHEDULED].sum(axis=1),
            totals[:, t.UNSCHEDULED].sum(axis=1),
            totals[:, t.NON_SCHEDULED],
        ]
        seconds: Column = np.column_stack([*known, self._length - sum(known)]) / SECOND
        return seconds

    def pooled(self, pools: list[list[int]]) -> "Sums":
        """Return sums with one row for each pool. A pool lists the rows to add together."""
        totals = np.array([self._totals[pool].sum(axis=0) for pool in pools]).reshape(-1, t.WIDTH)
        return Sums(totals, np.array([self._length[pool].sum() for pool in pools], dtype=np.float64))

    def _seconds(self, *indexes: int) -> Column:
        seconds: Column = self._totals[:, indexes].sum(axis=1) / SECOND
        return seconds
