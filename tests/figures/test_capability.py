"""Cp and Cpk of the measurements in a history."""

import pytest

from e10agent.config.model import Config
from e10agent.e10.events import Kind
from e10agent.figures import capability
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import entities_of
from e10agent.history.edits.retention import fold
from e10agent.history.samples import MOST_WITHOUT_LIMITS, Samples
from support.named_entities import PERIOD, at, history, report

MEASURED = [
    at(hour, "A", measurements={"cd": cd, "free": 1.0}) for hour, cd in ((1, 9.0), (2, 10.0), (90, 11.0))
]
LIMITS = {"cd": {"lower": 7, "upper": 16}, "absent": {"upper": 1}}


def test_capability_of_each_measurement_with_limits_counts_a_repeat_once():
    assert report(history(MEASURED * 2, spec_limits=LIMITS))["A"]["capability"] == {
        "cd": {
            "cp": 1.5,
            "cpk": 1,
            "grade": 1,
            "grade_name": "sufficient",
            "capable": False,
            "off_centre": True,
            "yield_ratio": pytest.approx(0.99865, abs=1e-6),
            "samples": 3,
        }
    }


def test_a_window_with_one_sample_exports_its_count_and_no_cp():
    rows = Rows.of_windows(history(MEASURED, spec_limits=LIMITS, windows=["24h"]), [("A", "")], PERIOD.end)
    series = {one.name: list(one.samples(rows)) for one in capability.FAMILY.series}
    assert series["capability_cp"] == [(1, {"measurement": "cd"}, 1.5)]
    assert [sample.value for sample in series["capability_samples"]] == [1, 3]


def test_many_measurement_names_neither_fill_memory_nor_displace_one_with_limits():
    samples = Samples(lambda tool, name: name == "cd")
    for name in [*map(str, range(500)), "cd"]:
        samples.add(at(0, "A", measurements={name: 1.0}))
    kept = samples.summary(("A", ""), PERIOD.end)
    assert len(kept) == MOST_WITHOUT_LIMITS + 1 and "cd" in kept


def test_a_voided_measurement_is_taken_out():
    wrong = at(3, "A", measurements={"cd": 9.9e37})
    past = history([*MEASURED, wrong, wrong._replace(kind=Kind.VOID)], spec_limits=LIMITS)
    assert report(past)["A"]["capability"]["cd"]["cp"] == 1.5


def test_summarised_samples_count_in_the_windows_that_include_them():
    compacted_before = MEASURED[2].time
    ((summaries, _),) = fold(Config(), compacted_before, memoryview, lambda: enumerate(MEASURED))
    past = history([*summaries, MEASURED[2]], spec_limits=LIMITS, windows=["24h", "1y"])
    day, year, whole = (
        found["capability"]["cd"] for found in entities_of(Rows.of_windows(past, [("A", "")], PERIOD.end))
    )
    assert (day["samples"], year["samples"], whole["samples"], whole["cp"]) == (1, 3, 3, 1.5)
