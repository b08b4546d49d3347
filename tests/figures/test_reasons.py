"""The metrics that say what a tool as a whole is doing, and why it is down."""

import pytest

from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, UDT, UNKNOWN
from e10agent.figures.breakdown import breakdown
from e10agent.figures.entity_periods import window_rows
from e10agent.outputs.metrics import entity_metrics
from support.histories import at, history_of, hour, random_events
from support.servers import Scrape

CLUSTER = {"tools": {"T": {"key_group": ["TM"], "flows": {"oxide": [["PM1", "PM2"]]}}}}


def scrape(history, hours):
    return Scrape(b"".join(entity_metrics(history, hour(hours))).decode())


@pytest.mark.parametrize(
    ("config", "states", "expected"),
    [
        (CLUSTER, {"": SBY, "TM": UDT, "PM1": SBY, "PM2": SBY}, UDT),
        (CLUSTER, {"": SBY, "TM": SBY, "PM1": UDT, "PM2": PRD}, PRD),
        (CLUSTER, {"TM": SBY, "PM1": UDT, "PM2": SBY}, SBY),
        (CLUSTER, {"TM": SBY, "PM1": UDT, "PM2": SDT}, SDT),
        (CLUSTER, {"TM": SBY, "PM1": ENG, "PM2": SBY}, ENG),
        (CLUSTER, {"": NST, "TM": SBY, "PM1": SBY}, NST),
        (CLUSTER, {}, UNKNOWN),
        ({}, {"": SBY, "PM1": UDT}, SBY),
        ({}, {"PM1": UDT, "PM2": PRD}, PRD),
        ({}, {"PM1": UDT, "PM2": UDT}, UDT),
        ({}, {"PM1": UDT, "PM2": UNKNOWN}, UNKNOWN),
    ],
)
def test_a_tool_has_the_state_that_a_person_would_give_it(config, states, expected):
    events = [at(0, PRD, module=module) for module in states]
    events += [at(1, state, module=module) for module, state in states.items()]
    found = scrape(history_of(events, config), 2).select("e10_tool_state")
    assert [sample.labels for sample in found if sample.value] == [{"tool": "T", "state": expected}]
    assert len(found) == 7


def test_a_failures_start_and_reason_are_exported_until_it_ends_even_without_contact():
    events = [at(0, PRD), at(1, UDT, "user_delay", reason="leak"), at(2, UNKNOWN), at(3, UDT, "repair")]
    history = history_of([*events, at(4, PRD)])
    for hours, substate in ((1.5, "user_delay"), (2.5, ""), (3.5, "repair")):
        metrics = scrape(history, hours)
        assert metrics.value("e10_failure_onset_timestamp_seconds") == hour(1) / 1e6
        assert metrics.value("e10_state_info", reason="leak", substate=substate) == 1
    for metrics in (scrape(history, 0.5), scrape(history, 4)):
        assert metrics.select("e10_failure_onset_timestamp_seconds") == metrics.select("e10_state_info") == []


def test_only_downtime_has_a_series_for_its_substate():
    history = history_of([at(0, PRD, "regular"), at(1, SBY, "no_product"), at(2, SDT, "setup")])
    found = [scrape(history, hours).select("e10_state_info") for hours in (0.5, 1.5, 2.5)]
    assert [[one.labels["substate"] for one in some] for some in found] == [[], [], ["setup"]]


def test_the_most_specific_down_too_long_setting_applies():
    tools = {"A": {"group": "g", "down_too_long": "4h"}, "B": {"group": "g"}, "C": {"group": "other"}}
    config = {"down_too_long": "6h", "groups": {"g": {"down_too_long": "12h"}}, "tools": tools}
    metrics = scrape(history_of([at(0, UDT, tool=tool) for tool in "ABCD"], config), 1)
    assert [sample.value / 3600 for sample in metrics.select("e10_down_too_long_seconds")] == [4, 12, 6, 6]
    assert scrape(history_of([at(0, UDT)]), 1).value("e10_down_too_long_seconds") == 4 * 3600


@pytest.mark.parametrize("seed", range(4))
def test_the_top_reasons_are_those_of_a_report(seed):
    history = history_of(random_events(seed, 120, ties=True), {"windows": ["2h", "9h"], "top_reasons": 2})
    for hours in range(0, 120, 3):
        metrics = scrape(history, hours)
        expected = breakdown(window_rows(history, history.entities(), "9h", hour(hours)).rows).reasons[:2]
        found = zip(*map(metrics.select, ("e10_reason_failures", "e10_reason_downtime_seconds")), strict=True)
        assert [(n.labels["reason"], n.value, round(time.value * 1e6)) for n, time in found] == expected


def test_a_thousand_reasons_make_six_series():
    events = [at(n / 2, PRD if n % 2 else UDT, reason=f"fault {n}") for n in range(2000)]
    samples = scrape(history_of(events), 1000).samples
    assert [sample.labels["window"] for sample in samples if "reason" in sample.labels] == ["90d"] * 6
