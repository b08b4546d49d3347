"""F-RPN of the tools, modules and reasons in a history."""

from e10agent.e10.states import PRD, UDT, UNKNOWN
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import entities_of
from e10agent.times import HOUR
from support.named_entities import PERIOD, START, at, history, report

SCORES = ("frpn_severity", "frpn_occurrence", "frpn_detection", "frpn", "frpn_high_risk")


def failing(name, *failures):
    """Productive, but for a failure of the given hours and reason every ten hours."""
    events = [at(0, name, PRD)]
    for index, (hours, reason) in enumerate(failures):
        events += [at(10 * index + 1, name, UDT, reason=reason), at(10 * index + 1 + hours, name, PRD)]
    return events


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


def test_a_tool_with_only_unknown_time_has_no_score_and_is_not_a_peer():
    found = report(history([*THREE[:-1], at(0, "C", UNKNOWN), at(200, "C", PRD)]))
    assert [entity["frpn"] for entity in found.values()] == [None] * 3


def test_bands_can_start_at_the_minimum():
    events = [*THREE[:-1], *failing("C", *[(4, "")] * 4)]
    assert scores(report(history(events, risk={"bands_from": "minimum"}))["B"])[:3] == (1, 1, 1)


def test_every_window_has_scores_and_a_retired_tool_does_not_set_the_scale():
    events = [*THREE, at(-50, "C", PRD), *failing("OLD", *[(9, "")] * 10)]
    past = history(events, windows=["50h"], tools={"OLD": {"retired": "true"}})
    found = entities_of(Rows.of_windows(past, [("B", "")], PERIOD.end))
    assert [entity["frpn"] for entity in found] == [1, 96]


def test_a_cluster_tools_score_includes_its_modules_failures():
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
