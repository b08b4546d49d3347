"""`e10-agent backfill`, through real promtool and Prometheus, against `report` and the recording rules."""

import json
import re
import subprocess
import time
from contextlib import contextmanager

import pytest
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from e10agent.e10.states import PRD, UDT
from e10agent.figures.catalogue import FIGURES
from e10agent.outputs.backfill import DRAWN, STEP
from support.dashboards import DASHBOARDS, panels_of, reply, variables
from support.deployment import ShippedPrometheus, shipped
from support.histories import at, hour, random_events
from support.pages import recorded
from support.processes import cli, program

NAME = 'a"b\\c {é}'
HOUR = 3600
START = (int(time.time()) // HOUR - 500) * HOUR
CONFIG = {
    "windows": ["24h", "90d"],
    "targets": {"mtbf": "5h", "uptime": 0.5},
    "ideal_cycle_time": "60s",
    "tools": {
        "T": {"group": "etch"},
        NAME: {"group": "etch"},
        "CT": {"group": "etch", "key_group": ["TM"], "flows": {"a": ["PM1"], "b": [["PM1", "PM2"]]}},
        "SILENT": {"group": "cvd", "key_group": ["TM"]},
        "OLD": {"retired": True},
    },
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    parts = {
        "T": [""],
        NAME: ["", "PM1"],
        "CT": ["", "TM", "PM1", "PM2"],
        "SILENT": ["TM"],
        "BARE": ["A", "B"],
    }
    events = [at(0, PRD, tool="OLD"), at(30, UDT, tool="OLD")]
    for seed, (tool, modules) in enumerate(parts.items()):
        events += [event._replace(tool=tool) for event in random_events(seed, 150, modules=modules)]
    events = [event._replace(time=event.time - hour(0) + START * 10**6) for event in events]
    return recorded(tmp_path_factory.mktemp("backfill"), events, CONFIG)


def backfill(config, *flags, **options):
    return cli("backfill", "--config", config, "--from", START, "--to", START + 200 * HOUR, *flags, **options)


@contextmanager
def serving(folder, text):
    (folder / "past.om").write_text(text)
    promtool = [program("promtool"), "tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=486h"]
    subprocess.run([*promtool, folder / "past.om", folder / "data"], check=True, capture_output=True)
    with ShippedPrometheus(folder, [], quick=False) as prometheus:
        yield prometheus


@pytest.fixture(scope="module")
def prometheus(config):
    text = backfill(
        config, "--step", "4h", "--all", "--label", "job=e10-agent", "--label", "instance=a"
    ).stdout
    with serving(config.parent, text) as server:
        yield server


def found(prometheus, query, hours):
    rows = prometheus.api("query", query=query, time=START + hours * HOUR)["result"]
    return {frozenset(row["metric"].items()): float(row["value"][1]) for row in rows}


@pytest.mark.parametrize(("window", "length", "hours"), [("24h", 24, 100), ("90d", 2160, 160)])
def test_each_sample_equals_the_report_on_its_window(config, prometheus, window, length, hours):
    period = ("--from", START + (hours - length) * HOUR, "--to", START + hours * HOUR)
    expected = {}
    for entity in json.loads(cli("report", "--config", config, *period, "--format", "json").stdout)[
        "entities"
    ]:
        own = {"tool": entity["tool"], "module": entity["module"], "window": window}
        own |= {"job": "e10-agent", "instance": "a"}
        values = [
            ("flow_uptime_ratio", {"flow": k}, v["uptime_ratio"]) for k, v in entity.get("flows", {}).items()
        ]
        for figure in (one for one in FIGURES if one.scope == "period" and one.group != "risk"):
            value = entity[figure.name]
            values += (
                [(figure.name, {"state": k}, v) for k, v in value.items()]
                if figure.by
                else [(figure.name, {}, value)]
            )
        for name, more, value in values:
            labels = own | more | {"__name__": f"e10_{name}"}
            if value is not None and entity["tool"] != "OLD":
                expected[frozenset(pair for pair in labels.items() if pair[1])] = value
    assert len(expected) > 300
    assert found(prometheus, f'{{__name__=~"e10_.+", window="{window}"}}', hours) == pytest.approx(expected)


def test_the_roll_ups_are_what_the_rules_would_have_recorded(prometheus):
    (group,) = shipped("prometheus/rules/recording.yml")["groups"]
    rules = {rule["record"]: rule["expr"] for rule in group["rules"]}
    clusters = f"({rules['cluster:e10_state_seconds:max']})"
    for name in (name for name in rules if name.split(":")[0] in ("tool", "group", "fleet")):
        for hours in (4, 28, 100, 200):
            expected = found(
                prometheus, rules[name].replace("cluster:e10_state_seconds:max", clusters), hours
            )
            assert expected or hours == 4, name
            assert found(prometheus, f"{name} + 0", hours) == pytest.approx(expected), (name, hours)


def test_a_retired_tool_has_no_samples_after_its_end(prometheus):
    states = [found(prometheus, 'e10_tool_state{tool="OLD"} == 1', hours) for hours in (28, 32)]
    assert [[dict(labels)["state"] for labels in one] for one in states] == [["productive"], []]


@pytest.mark.parametrize("step", ["1h", "1d"])
def test_the_default_is_strict_openmetrics_that_fills_every_graph_between_samples(tmp_path, config, step):
    result = backfill(config, "--step", step)
    assert "Computing: 50%" in result.stderr
    if step == "1d":
        assert {family.name for family in text_string_to_metric_families(result.stdout)} == {*DRAWN, STEP}
    with serving(tmp_path, result.stdout) as prometheus:
        for name, chosen in (("fleet", [{}]), ("tool", [{"tool": "T"}, {"tool": "CT"}])):
            views = [variables(prometheus, DASHBOARDS[name], one)[0] for one in chosen]
            targets = [
                one for panel in panels_of(DASHBOARDS[name]) for one in panel["targets"] if one["range"]
            ]
            for target in targets:
                period = (START + 150 * HOUR, START + 180 * HOUR, 1000)
                rows = [row for values in views for row in reply(prometheus, target, values, *period)]
                assert len({time for row in rows for time, _ in row["values"]}) == 109, target["expr"]


def test_a_named_period_stops_at_the_present(config):
    result = cli("backfill", "--config", config, "--period", "today", "--step", "1h")
    times = {int(line.split()[-1]) for line in result.stdout.splitlines() if line[0] != "#"}
    assert min(times) % (24 * HOUR) == 0 and time.time() - 2 * HOUR < max(times) <= time.time()


def test_by_default_only_the_series_that_the_dashboards_use_are_written():
    asked = [
        [target["expr"] for panel in panels_of(one) for target in panel["targets"] if target["range"]]
        + [variable["query"] for variable in one["templating"]["list"]]
        for one in (DASHBOARDS["fleet"], DASHBOARDS["tool"])
    ]
    assert set(re.findall(r"[\w:]*e10_[\w:]+", str(asked))) == {*DRAWN, STEP}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--label", "job"), "NAME=VALUE"),
        (("--label", "tool=x"), "already have a label `tool`"),
        (("--step", "2d"), "at most 1d"),
        (("--step", "1s"), "use a longer --step"),
        (("--to", START - 1), "after --to"),
        (("--from", "2001-01-01", "--to", "2001-02-01"), "no events up to"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(config, flags, message):
    result = backfill(config, *flags, ok=False)
    assert (message in result.stderr, result.stdout) == (True, "")
