"""Trend and growth over each period, and which MTBF to believe (E10 8 and Appendix 2)."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from e10agent.e10.sums import Column, ratio
from e10agent.e10.totals import PRODUCTIVE
from e10agent.figures.declarations import Family, Figure
from e10agent.figures.entity_periods import Rows
from e10agent.history.trend_sums import TrendSums
from e10agent.stats import growth, trend
from e10agent.times import SECOND


class Trend(NamedTuple):
    failures: int = 0
    reversals: float = 0
    direction: int | None = None
    fit: growth.Fit | None = None
    # Gives the failures' times on the period's own clock.
    ages: Callable[[], Any] = list


_NO_PAIRS = Trend()


def _trends(rows: Rows) -> list[Trend]:
    trends, confidence = [], rows.config.trend_confidence
    lengths = np.rint(rows.productive * SECOND).astype(np.int64).tolist()
    last_asked = None
    for row, failures, total in zip(rows.rows, rows.productive_failures.tolist(), lengths, strict=True):
        if failures < 2:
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
        direction = trend.direction(reversals, len(span), confidence)
        fit = growth.fit_from_sum(count, total, log_sum)
        trends.append(Trend(len(span), reversals, direction, fit, partial(sums.ages, span, origin)))
    return trends


def _of_trend(value_of: Callable[[Trend], float | None]) -> Callable[[Rows], Column]:
    return lambda rows: np.array(list(map(value_of, rows.shared(_trends))), dtype=np.float64)


def _limit(side: int) -> Callable[[Rows], Column]:
    def formula(rows: Rows) -> Column:
        return _of_trend(lambda t: t.fit and t.fit.limits(rows.config.confidence)[side] / SECOND)(rows)

    return formula


_instantaneous = _of_trend(lambda t: t.fit and t.fit.instantaneous_mtbf / SECOND)
_misfit = _of_trend(lambda t: t.fit and growth.cramer_von_mises(t.ages(), t.fit))


def _fit_accepted(rows: Rows) -> Column:
    confidence = rows.config.trend_confidence
    critical = _of_trend(lambda t: t.fit and growth.critical_cramer_von_mises(t.fit.failures, confidence))
    return np.heaviside(critical(rows) - rows.shared(_misfit), 1)


def _believed(rows: Rows) -> Column:
    has_trend = [bool(one.direction) for one in rows.shared(_trends)]
    return np.where(has_trend, _instantaneous(rows), ratio(rows.productive, rows.productive_failures))


def _which_to_believe(rows: Rows, index: int) -> dict[str, str | None]:
    which = "instantaneous" if rows.shared(_trends)[index].direction else "constant_rate"
    return {"mtbf_to_believe": None if np.isnan(rows.shared(_believed)[index]) else which}


# fmt: off
FAMILY = Family(
    figures=(
        Figure("trend_reversals", "trend", "A2-2.1",
               "Pairs of gaps between productive failures in which the later is longer. A tie counts half.",
               _of_trend(lambda t: t.reversals)),
        Figure("trend_direction", "trend", "A2-2.3",
               "The reverse arrangement test: 1 improving, 0 no trend, -1 degrading.",
               _of_trend(lambda t: t.direction), whole=True),
        Figure("trend_p_value", "trend", "",
               "The chance, with no trend, of reversals as far out on the same side.",
               _of_trend(lambda t: trend.p_value(t.reversals, t.failures)), "report"),
        Figure("growth_slope", "trend", "A2-2.10", "The AMSAA growth slope. Above 0 is improving.",
               _of_trend(lambda t: t.fit and t.fit.slope)),
        Figure("mtbf_instantaneous_seconds", "trend", "A2-2.9",
               "The MTBFp reached at the end of the period, by the AMSAA model.", _instantaneous),
        Figure("mtbf_instantaneous_lower_seconds", "trend", "A2-2.10",
               "Crow's one-sided lower limit on the instantaneous MTBF.", _limit(0), "report"),
        Figure("mtbf_instantaneous_upper_seconds", "trend", "A2-2.10",
               "Crow's one-sided upper limit on the instantaneous MTBF.", _limit(1), "report"),
        Figure("growth_cramer_von_mises", "trend", "8.3", "How far the failures stray from the AMSAA model.",
               lambda rows: rows.shared(_misfit), "report"),
        Figure("growth_fit_accepted", "trend", "8.3",
               "1 unless the Cramér-von Mises test rejects the AMSAA model, then 0.",
               _fit_accepted, "report", whole=True),
        Figure("mtbf_to_believe_seconds", "trend", "A2-2.13",
               "The instantaneous MTBF when there is a trend, else MTBFp.",
               lambda rows: rows.shared(_believed), "report"),
    ),
    entity_fields=_which_to_believe,
)
# fmt: on
