"""The geometry of a report's charts."""

from datetime import UTC

import pytest

from e10agent.outputs.reports import drawings
from e10agent.times import DAY, MINUTE
from support.histories import between, hour
from support.pages import failing, report_from


def test_the_fitted_lines_end_at_the_instantaneous_and_the_plain_mtbf():
    report = report_from(failing(range(2, 30, 2)))
    entity = report.entities[0]
    cumulative, instantaneous, observed = drawings.duane(entity, report.details["T", ""]).series
    assert cumulative.points[-1] == pytest.approx((210, 15))
    assert instantaneous.points[-1][1] == pytest.approx(entity["mtbf_instantaneous_seconds"] / 3600)
    assert observed.points[:2] == [(2, 2), (6, 3)]


def test_a_pareto_combines_the_smallest_reasons_and_ends_at_100_per_cent():
    events = [one for n in range(12) for one in failing([1], repair=n + 1, reason=f"r{n}", start=20 * n)]
    bars = list(drawings.pareto(report_from(events).breakdown.reasons, by_count=False))
    assert bars[0] == ("r11", "12.0 h", 100, "15%", False)
    assert (bars[-1].label, bars[-1].value, bars[-1].cumulative) == ("4 other reasons", "10.0 h", "100%")


@pytest.mark.parametrize(
    "length", [3 * MINUTE, 600 * MINUTE, DAY, 4.5 * DAY, 17 * DAY, 121 * DAY, 9000 * DAY]
)
def test_a_time_axis_has_a_few_distinct_labels(length):
    ticks = drawings.time_ticks(between(7, 7)._replace(end=hour(7) + int(length)), UTC)
    assert 2 <= len({label for _, label in ticks}) == len(ticks) <= 8
