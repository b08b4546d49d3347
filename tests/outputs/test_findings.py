"""The findings of a report."""

import re

import pytest

from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN, Cause
from e10agent.outputs.reports.findings import findings
from support.histories import at
from support.pages import degrading, failing, rendered, report_from


def findings_text(events, config=None):
    return "\n".join(findings(report_from(events, config)))


def test_an_alarm_is_explained_first():
    first = findings(report_from(degrading()))[0]
    assert re.search(r"T is in degradation alarm.* MTBFp went from \d\d\.\d h to [12]\.\d\d h", first)
    assert "What grew: arcing (20, against 0.0 expected)" in first


def test_an_alarm_that_was_reset_is_shown_as_over():
    events = [*degrading(), at(3000, kind=Kind.BASELINE), at(3001, PRD)]
    assert "T had a degradation alarm that has cleared." in findings_text(events)
    assert "cleared 2026-05-10 00:00 by a reset" in rendered(events, "html")


@pytest.mark.parametrize(
    ("events", "finding"),
    [
        (failing(range(2, 30, 2)), r"T is improving \(p-value <0.001\). Use the instantaneous MTBF"),
        (
            [*failing([9, 8, 9]), *failing([5], repair=7, reason="pump", start=40)],
            "most downtime is “pump”: 7.00 h, or 70% .* 1 of 4 .* The most frequent reason is “leak”",
        ),
        ([*failing([9] * 5), *failing([5], repair=15, start=60)], "One failure caused 75%"),
        ([*failing([9, 8, 7, 6, 5, 4, 3]), at(900, SBY)], "The trend of T is unclear.* then stopped"),
        (failing([200, 0.1, 0.2] * 4), "bursts: 8 of 11"),
        (
            [at(0, UDT, "supplier_delay"), at(3, UDT, "repair"), at(4, PRD)],
            "75% .* waiting: 3.00 h for the supplier",
        ),
        ([at(0, UDT, cause=Cause.FACILITIES), at(4, PRD)], "100% .* facilities"),
        ([at(0, SBY), at(7, PRD), at(10, SBY)], r"standby \(7.00 h\)"),
        ([at(0, PRD), at(1, UNKNOWN), at(4, PRD)], "known for only 25.0%"),
        (
            [one for n in range(6) for one in failing([9], repair=n**3, tool=str(n))],
            "1 of the 6 entities had 56%",
        ),
    ],
)
def test_each_kind_of_finding_is_reported(events, finding):
    assert re.search(finding, findings_text(events))


def test_a_steady_tool_has_no_findings():
    assert findings_text(failing([20, 35, 10, 25, 30, 15, 22])) == ""


def test_a_tool_with_no_group_is_said_to_have_no_peers():
    events = [event for tool in "ABC" for event in failing([20, 35], tool=tool)]
    assert "The peer alarm has no other tool to compare A, B and C with" in findings_text(events)
    assert "no other tool to compare C with" in findings_text(
        events, {"tools": {tool: {"group": "g"} for tool in "AB"}}
    )
    assert "peer alarm" not in findings_text(events, {"tools": {tool: {"group": "g"} for tool in "ABC"}})


def test_a_capable_tool_can_still_fail_more_than_its_peers():
    events = [*failing([5] * 12, tool="A"), *failing([60], tool="B"), *failing([50], tool="C")]
    events += [at(n, tool="A", measurements={"depth": value}) for n, value in enumerate((9.0, 10.0, 11.0))]
    config = {"spec_limits": {"depth": {"lower": 4, "upper": 16}}}
    assert (
        "than its peers, though its process is capable (Cpk 2.00). By F-RPN it ranks 1 of 3."
        in findings_text(events, config)
    )
