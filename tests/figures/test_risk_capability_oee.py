import pytest

from e10agent.config.model import Config
from e10agent.e10.events import Event, Kind
from e10agent.e10.ledger import Period
from e10agent.e10.states import NST, PRD, SBY, UDT, UNKNOWN
from e10agent.figures import capability
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import entities_of
from e10agent.history.edits.retention import fold
from e10agent.history.history import History
from e10agent.history.samples import MOST_WITHOUT_LIMITS, Samples
from e10agent.times import HOUR

START = 480_000 * HOUR
PERIOD = Period(START, START + 100 * HOUR)
SCORES = ("frpn_severity", "frpn_occurrence", "frpn_detection", "frpn", "frpn_high_risk")


def at(hour, name, state=None, **fields):
    tool, _, module = name.partition("/")
    return Event(tool, module, START + int(hour * HOUR), state, **fields)


def failing(name, *failures):
    """Productive, but for a failure of the given hours and reason every ten hours."""
    events = [at(0, name, PRD)]
    for index, (hours, reason) in enumerate(failures):
        events += [at(10 * index + 1, name, UDT, reason=reason), at(10 * index + 1 + hours, name, PRD)]
    return events


def history(events, **config):
    return History(Config.model_validate(config), events)


def report(past, period=PERIOD, tool=None):
    entities = entities_of(Rows.of_period(past, past.select(tool), period))
    return {"/".join(filter(None, (entity["tool"], entity["module"]))): entity for entity in entities}


def scores(entity):
    return tuple(entity[name] for name in SCORES)


THREE = [*failing("A", *[(2, "leak")] * 10), *failing("B", *[(3, "arc")] * 4), *failing("C")]


def test_tools_are_scored_against_the_worst_of_their_group():
    tools = {name: {"group": "etch"} for name in "ABC"}
    found = report(history([*THREE, *failing("OTHER", *[(9, "")] * 10)], tools=tools))
    assert [scores(found[name]) for name in "ABC"] == [
        (10, 10, 10, 1000, 1),
        (6, 4, 4, 96, 0),
        (1, 1, 1, 1, 0),
    ]
    assert scores(found["OTHER"]) == (None,) * 5


def test_one_tools_report_keeps_its_place_in_the_group():
    assert scores(report(history(THREE), tool="B")["B"]) == (6, 4, 4, 96, 0)


def test_a_tool_that_was_not_seen_has_no_score_and_does_not_fill_a_group():
    found = report(history([*THREE[:-1], at(0, "C", UNKNOWN), at(200, "C", PRD)]))
    assert [entity["frpn"] for entity in found.values()] == [None] * 3


def test_bands_can_start_at_the_minimum():
    events = [*THREE[:-1], *failing("C", *[(4, "")] * 4)]
    assert scores(report(history(events, risk={"bands_from": "minimum"}))["B"])[:3] == (1, 1, 1)


def test_every_live_window_has_scores_and_a_retired_tool_sets_no_edge():
    events = [*THREE, at(-50, "C", PRD), *failing("OLD", *[(9, "")] * 10)]
    past = history(events, windows=["50h"], tools={"OLD": {"retired": "true"}})
    found = entities_of(Rows.of_windows(past, [("B", "")], PERIOD.end))
    assert [entity["frpn"] for entity in found] == [1, 96]


def test_a_cluster_tool_answers_for_its_modules():
    events = [*THREE[21:], *failing("X/PM1", *[(2, "leak")] * 5), *failing("X/PM2", *[(2, "leak")] * 5)]
    found = report(history(events, tools={"X": {"flows": {"main": [["PM1", "PM2"]]}}}))
    assert scores(found["X"])[:3] == (10, 10, 10) and scores(found["B"])[:3] == (6, 4, 9)
    assert found["X"]["reason_risks"][0]["failures"] == 10 and found["X/PM1"]["frpn"] is None


def test_reasons_are_ranked_within_a_tool():
    events = failing("A", (8, "pump"), *[(1, "leak")] * 5, (0.5, ""))
    ranked = report(history(events))["A"]["reason_risks"]
    assert [(r["reason"], r["failures"], r["downtime_seconds"] / 3600, r["frpn"]) for r in ranked] == [
        ("leak", 5, 5, 700),
        ("pump", 1, 8, 40),
        (None, 1, 0.5, 4),
    ]


def test_too_few_reasons_are_listed_without_scores_and_an_earlier_failure_adds_only_its_time():
    past = history(failing("A", (8, "pump"), (1, "leak")))
    ranked = report(past, PERIOD._replace(start=START + 5 * HOUR))["A"]["reason_risks"]
    assert [(r["reason"], r["failures"], r["downtime_seconds"], r["frpn"]) for r in ranked] == [
        ("pump", 0, 4 * 3600, None),
        ("leak", 1, 3600, None),
    ]


def test_oee_counts_non_scheduled_time_and_not_unknown_time():
    states = [(0, PRD), (40, SBY), (50, UDT), (60, NST), (80, UNKNOWN)]
    events = [at(hour, name, state) for name in "ABC" for hour, state in states]
    events += [at(40, name, cycles=60, rejects=6) for name in "AB"]
    found = report(history(events, tools={name: {"ideal_cycle_time": "30m"} for name in "AC"}))
    names = [f"oee{part}_ratio" for part in ("", "_availability", "_operational", "_rate", "_quality")]
    assert [found["A"][name] for name in names] == pytest.approx([27 / 80, 50 / 80, 0.8, 0.75, 0.9])
    assert [found["B"][name] for name in names] == [None] * 5
    assert [found["C"][name] for name in names] == [None, 50 / 80, 0.8, None, None]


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


def test_ever_new_names_cannot_fill_memory_or_crowd_out_one_with_limits():
    samples = Samples(lambda tool, name: name == "cd")
    for name in [*map(str, range(500)), "cd"]:
        samples.add(at(0, "A", measurements={name: 1.0}))
    kept = samples.summary(("A", ""), PERIOD.end)
    assert len(kept) == MOST_WITHOUT_LIMITS + 1 and "cd" in kept


def test_a_voided_measurement_is_taken_out():
    wrong = at(3, "A", measurements={"cd": 9.9e37})
    past = history([*MEASURED, wrong, wrong._replace(kind=Kind.VOID)], spec_limits=LIMITS)
    assert report(past)["A"]["capability"]["cd"]["cp"] == 1.5


def test_a_summary_carries_old_samples_into_the_windows_that_take_it_in():
    compacted_before = MEASURED[2].time
    ((summaries, _),) = fold(Config(), compacted_before, memoryview, lambda: enumerate(MEASURED))
    past = history([*summaries, MEASURED[2]], spec_limits=LIMITS, windows=["24h", "1y"])
    day, year, whole = (
        found["capability"]["cd"] for found in entities_of(Rows.of_windows(past, [("A", "")], PERIOD.end))
    )
    assert (day["samples"], year["samples"], whole["samples"], whole["cp"]) == (1, 3, 3, 1.5)
