"""Problems 2 and 3 of Leachman's IEOR 130 midterm, spring 2010."""

import pytest

from e10agent.plans.yields.model import Step, best_sources, count_chart, line_yield, split_yield
from e10agent.stats.capability import implied_yield

FABS = {
    fab: {step: Step(cpk, implied_yield(cpk)) for step, cpk in zip("123", cpks, strict=True)}
    for fab, cpks in {"A": (0.75, 0.75, 0.65), "B": (0.70, 0.65, 0.80)}.items()
}


def near(*values):
    return pytest.approx(values, abs=1e-4)


def test_line_yields():
    assert (line_yield(FABS["A"]), line_yield(FABS["B"])) == near(0.9507, 0.9491)


def test_each_step_is_taken_from_the_fab_that_does_it_best():
    sources = best_sources(FABS)
    assert sources == {"1": "A", "2": "A", "3": "B"}
    assert (line_yield({step: FABS[fab][step] for step, fab in sources.items()}),) == near(0.9677)


def test_the_count_chart():
    assert count_chart(0.75, 100) == pytest.approx((79.89, 53.08, 106.70), abs=0.01)


def test_a_count_chart_has_no_negative_limit_and_follows_a_negative_cpk():
    assert count_chart(2, 10).lower_control_limit == 0
    assert count_chart(-1, 70).mean == pytest.approx(100)


def test_the_split_and_both_what_ifs():
    today = split_yield(0.65, 450, 0.35)
    assert today == near(0.5802, 0.6032)
    assert today.defect_density(0.5) == pytest.approx(1.089, abs=5e-4)
    cleaner, steadier = today.with_fewer_defects(0.2), today.with_less_systematic_loss(0.2)
    # The text misprints 0.6469 once as 0.6649.
    assert (cleaner.baseline, cleaner.overall) == near(0.6469, 0.3903)
    assert (steadier.systematic, steadier.overall) == near(0.6826, 0.3960)


def test_systematic_yield_is_never_above_1():
    assert split_yield(0.65, 450, 0.62) == (0.62, 1)
