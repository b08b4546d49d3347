import subprocess

import pytest

from e10agent.e10.states import PRD, SBY, UDT
from e10agent.figures.catalogue import FIGURES
from e10agent.outputs.metrics import entity_metrics
from support.histories import at, between, history_of, hour, random_events, report
from support.processes import program
from support.servers import Scrape


def scrape(history, hours):
    return Scrape(b"".join(entity_metrics(history, hour(hours))).decode())


def test_each_window_has_what_a_report_of_the_same_period_has():
    history = history_of(random_events(1, 400), {"windows": ["24h", "7d"]})
    metrics, first = scrape(history, 380), (history.extent().start - hour(0)) / 3.6e9
    for window, start in (("24h", 356), ("7d", 212), ("all", first)):
        (entity,) = report(history, between(start, 380, closed=True))
        for figure in (figure for figure in FIGURES if figure.scope == "period"):
            found = metrics.select(f"e10_{figure.name}", tool="T", module="", window=window)
            value = (
                {s.labels["state"]: s.value for s in found}
                if figure.by
                else found[0].value
                if found
                else None
            )
            assert value == pytest.approx(entity[figure.name]), figure.name


def test_figures_move_with_the_clock_and_undefined_ones_are_absent():
    history = history_of([at(0, PRD), at(5, UDT), at(6, PRD)])
    early, late = scrape(history, 10), scrape(history, 40)
    name = "e10_mtbf_productive_seconds"
    assert [early.value(name, window="24h"), late.value(name, window="24h")] == [9 * 3600, None]
    assert late.value(name, window="all") == 39 * 3600
    assert early.value("e10_coverage_ratio", window="24h") == 10 / 24
    assert (late.state("T"), late.value("e10_events_total")) == ("productive", 3)


def test_users_text_stays_text_and_promtool_finds_nothing():
    name = 'a"b\\c\n} 1\n{é} %s'
    config = {"tools": {name: {"group": name, "flows": {name: [name]}}}}
    events = [event._replace(tool=name) for event in random_events(2, 200, modules=("", name))]
    metrics = scrape(history_of(events, config), 300)
    assert metrics.value("e10_entity_info", tool=name, module=name, group=name) == 1
    lint = subprocess.run(
        [program("promtool"), "check", "metrics"], input=metrics.text, text=True, capture_output=True
    )
    assert (lint.returncode, lint.stdout + lint.stderr) == (0, "")


def test_groups_and_retired_tools_are_left_out_and_silent_ones_show_as_unknown():
    config = {"metrics": {"exclude": ["sums"]}, "tools": {"OLD": {"retired": True}, "NEW": {}}}
    history = history_of([at(0, SBY), at(0, SBY, tool="OLD")], config)
    metrics = scrape(history, 1)
    assert (metrics.select("e10_failures"), metrics.state("OLD"), metrics.state("NEW")) == (
        [],
        None,
        "unknown",
    )
    assert metrics.value("e10_operational_uptime_ratio", tool="T", window="all") == 1
    assert [entity["tool"] for entity in report(history)] == ["OLD", "T"]


def test_an_empty_history_has_no_series():
    assert scrape(history_of([]), 0).text == ""
