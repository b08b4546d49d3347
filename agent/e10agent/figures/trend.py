"""Trend and growth over each period, and which MTBF to use (E10 8 and Appendix 2)."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from e10agent.e10.coverage import Lack
from e10agent.e10.states import Cause
from e10agent.e10.sums import Column, ratio
from e10agent.e10.totals import CYCLES, PRODUCTIVE
from e10agent.figures.declarations import Family, Figure
from e10agent.figures.entity_periods import Row, Rows
from e10agent.figures.withheld import lacks
from e10agent.history.history import History
from e10agent.history.incidents import incidents_of
from e10agent.history.trend_sums import TrendSums
from e10agent.stats import growth, trend
from e10agent.stats.trend_verdict import Trend
from e10agent.times import SECOND

_NO_PAIRS = Trend(0, 0, None, list, 0.95)


def productive_trends(rows: Rows) -> list[Trend]:
    """Return the trend of MTBFp for each row. Every scrape calls this, so it uses running sums."""
    trends, confidence = [], rows.config.trend_confidence
    lengths = np.rint(rows.productive * SECOND).astype(np.int64).tolist()
    last_asked = None
    for row, failures, total in zip(rows.rows, rows.productive_failures.tolist(), lengths, strict=True):
        if failures < 2 or lacks(row, Lack.GAPS):
            trends.append(_NO_PAIRS)
            continue
        timeline, period = row.timeline, row.period
        # An entity's windows all end together.
        if last_asked != (timeline, period.end):
            last_asked = (timeline, period.end)
            clock_at_end = int(timeline.totals(period.end)[PRODUCTIVE])
            sums = rows.history.derived(("trend", row.key), partial(TrendSums, timeline))
            sums.catch_up()
        stop = period.span_of(timeline.failures.productive_times).stop
        span, origin = range(stop - int(failures), stop), clock_at_end - total
        reversals = sums.reversals(row.window, span, origin)
        count, log_sum = sums.log_sum(span, origin, total)
        fit = growth.fit_from_sum(count, total, log_sum)
        are_firsts = partial(_are_firsts, rows.history, row, "productive", span)
        trends.append(
            Trend(len(span), reversals, fit, partial(sums.ages, span, origin), confidence, are_firsts)
        )
    return trends


def _are_firsts(history: History, row: Row, clock: str, numbers: Sequence[int]) -> NDArray[np.bool_]:
    """Mark each of these failures that belongs to another incident than the failure before it in the list."""
    incidents = np.searchsorted(
        np.array(incidents_of(history, row.key, clock).current().firsts), numbers, "right"
    )
    return np.diff(incidents, prepend=-1) > 0


def _other_trends(rows: Rows, *, on_cycles: bool, equipment_only: bool) -> list[Trend]:
    def of_row(row: Row) -> Trend:
        failures, (start, end, closed) = row.timeline.failures, row.period
        span = row.period.span_of(failures.times if on_cycles else failures.productive_times)
        if len(span) < 2 or lacks(row, Lack.GAPS):
            return _NO_PAIRS
        column = CYCLES if on_cycles else PRODUCTIVE
        origin, last = row.timeline.totals(start)[column], row.timeline.totals(end, closed)[column]
        if on_cycles and last == origin:
            return _NO_PAIRS
        clock = failures.cycle_clock if on_cycles else failures.productive_clock
        ages = np.array(clock[span.start : span.stop]) - origin
        numbers: Sequence[int] = span
        if equipment_only:
            indexes = span if on_cycles else failures.productive_indexes[span.start : span.stop]
            kept = [failures.cause(index) == Cause.EQUIPMENT for index in indexes]
            ages, numbers = ages[kept], list(compress(span, kept))
        are_firsts = partial(_are_firsts, rows.history, row, "uptime" if on_cycles else "productive", numbers)
        return Trend.of(ages.tolist(), last - origin, rows.config.trend_confidence, are_firsts)

    return list(map(of_row, rows.rows))


class Mean(NamedTuple):
    """A mean between failures, such as MTBFp or MCBF, whose trend is tested."""

    label: str
    # The figures are named `{prefix}trend_…`, `{prefix}growth_…` and `{stem}_instantaneous_{unit}`.
    prefix: str
    stem: str
    unit: str
    trends: Callable[[Rows], list[Trend]]

    def column(self, value_of: Callable[[Trend], float | None]) -> Callable[[Rows], Column]:
        return lambda rows: np.array(list(map(value_of, rows.shared(self.trends))), dtype=np.float64)

    def instantaneous(self, rows: Rows) -> Column:
        return self.column(lambda t: t.fit and t.fit.instantaneous_mtbf / self._per_unit)(rows)

    def limit(self, side: int, rows: Rows) -> Column:
        confidence = rows.config.confidence
        return self.column(lambda t: t.fit and t.fit.limits(confidence)[side] / self._per_unit)(rows)

    @property
    def _per_unit(self) -> int:
        return SECOND if self.unit == "seconds" else 1


# fmt: off
_MTBF = Mean("MTBFp", "", "mtbf", "seconds", productive_trends)
OTHER_MEANS = (
    Mean("E-MTBFp", "equipment_", "equipment_mtbf", "seconds",
         partial(_other_trends, on_cycles=False, equipment_only=True)),
    Mean("MCBF", "mcbf_", "mcbf", "cycles", partial(_other_trends, on_cycles=True, equipment_only=False)),
    Mean("E-MCBF", "equipment_mcbf_", "equipment_mcbf", "cycles",
         partial(_other_trends, on_cycles=True, equipment_only=True)),
)
# fmt: on


def _mtbf_to_use(rows: Rows) -> Column:
    trends = rows.shared(productive_trends)
    return np.select(
        [
            np.array([bool(t.doubt) for t in trends], bool),
            np.array([bool(t.direction) for t in trends], bool),
        ],
        [np.nan, _MTBF.instantaneous(rows)],
        ratio(rows.productive, rows.productive_failures),
    )


def _verdicts(rows: Rows, index: int) -> dict[str, Any]:
    own = rows.shared(productive_trends)[index]
    which = "instantaneous" if own.direction else "constant_rate"
    return {
        **{f"{m.prefix}trend_verdict": rows.shared(m.trends)[index].verdict for m in (_MTBF, *OTHER_MEANS)},
        "trend_doubt": own.doubt,
        "mtbf_to_believe": None if np.isnan(rows.shared(_mtbf_to_use)[index]) else which,
    } | ({"trend_withheld": True} if lacks(rows.rows[index], Lack.GAPS) else {})


def _p_value(one: Trend) -> float | None:
    return trend.p_value(one.reversals, one.failures)


# fmt: off
def _instantaneous_limits(mean: Mean) -> Iterator[Figure[Rows]]:
    for side, name in enumerate(("lower", "upper")):
        yield Figure(f"{mean.stem}_instantaneous_{name}_{mean.unit}", "trend", "A2-2.10",
                     f"Crow's one-sided {name} limit on the instantaneous {mean.label}.",
                     partial(mean.limit, side), "report")


def _figures_of(mean: Mean) -> Iterator[Figure[Rows]]:
    label, prefix = mean.label, mean.prefix
    yield Figure(f"{prefix}trend_direction", "trend", "A2-2.3",
                 f"The reverse arrangement test for {label}: 1 improving, 0 no trend, -1 degrading.",
                 mean.column(lambda t: t.tested), "report", whole=True)
    yield Figure(f"{prefix}trend_p_value", "trend", "", f"The p-value of the trend test for {label}.",
                 mean.column(_p_value), "report")
    yield Figure(f"{prefix}growth_slope", "trend", "A2-2.10", f"The AMSAA growth slope of {label}.",
                 mean.column(lambda t: t.fit and t.fit.slope), "report")
    yield Figure(f"{mean.stem}_instantaneous_{mean.unit}", "trend", "A2-2.9",
                 f"The {label} reached at the end of the period, by the AMSAA model.",
                 mean.instantaneous, "report")
    yield from _instantaneous_limits(mean)


FAMILY = Family(
    figures=(
        Figure("trend_reversals", "trend", "A2-2.1",
               "Of all pairs of times between productive failures, the number in which the later time is "
               "longer. A tie counts as half.",
               _MTBF.column(lambda t: t.reversals)),
        Figure("trend_direction", "trend", "A2-2.3",
               "The reverse arrangement test: 1 improving, 0 no trend, -1 degrading. Do not alert on it.",
               _MTBF.column(lambda t: t.tested), whole=True),
        Figure("trend_p_value", "trend", "",
               "The one-sided p-value of the trend test: the chance of such a result if there is no trend.",
               _MTBF.column(_p_value), "report"),
        Figure("growth_slope", "trend", "A2-2.10", "The AMSAA growth slope. Above 0 is improving.",
               _MTBF.column(lambda t: t.fit and t.fit.slope)),
        Figure("growth_slope_lower", "trend", "", "The lower end of the growth slope's confidence interval.",
               _MTBF.column(lambda t: t.slope_limits and t.slope_limits[0]), "report"),
        Figure("growth_slope_upper", "trend", "", "The upper end of the growth slope's confidence interval.",
               _MTBF.column(lambda t: t.slope_limits and t.slope_limits[1]), "report"),
        Figure("mtbf_instantaneous_seconds", "trend", "A2-2.9",
               "The MTBFp reached at the end of the period, by the AMSAA model.", _MTBF.instantaneous),
        *_instantaneous_limits(_MTBF),
        Figure("growth_cramer_von_mises", "trend", "8.3",
               "The Cramér-von Mises statistic: how far the failures deviate from the AMSAA model.",
               _MTBF.column(lambda t: t.misfit), "report"),
        Figure("growth_fit_accepted", "trend", "8.3",
               "0 if the Cramér-von Mises test rejects the AMSAA model, otherwise 1.",
               _MTBF.column(lambda t: t.fit_accepted), "report", whole=True),
        Figure("mtbf_to_believe_seconds", "trend", "A2-2.13",
               "The MTBF to use: the instantaneous MTBF if there is a trend, otherwise MTBFp. "
               "It is undefined if neither is reliable.",
               lambda rows: rows.shared(_mtbf_to_use), "report"),
        *(figure for mean in OTHER_MEANS for figure in _figures_of(mean)),
    ),
    entity_fields=_verdicts,
)
# fmt: on
