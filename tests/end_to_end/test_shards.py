"""Several agents under one Prometheus."""

import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from support.deployment import ShippedPrometheus
from support.mqtt import aged
from support.processes import cli, wait_for
from support.servers import Agent

GROUPS = {"E1": "etch", "E2": "etch", "E3": "etch", "C1": "cvd", "C2": "cvd", "M1": ""}
SHARDS = [("E1", "C1"), ("E2", "C2"), ("E3", "M1")]
ENTITIES = [*GROUPS, "E1/PM1", "E2/PM1"]
EVENTS_EACH = 61
# Every history ends in non-scheduled time, so these metrics do not change between scrapes.
STILL = (
    '{__name__=~"(fleet|group|group_module):.*", __name__!~".*coverage.*",'
    ' state!~"non_scheduled|unknown", window!~"24h|7d"}'
)


def history(entity):
    chance, events = random.Random(entity), []
    at = round(time.time()) - 30 * 86400
    for _ in range(EVENTS_EACH - 1):
        events.append({"time": at, "state": chance.choice(["PRD", "PRD", "PRD", "SBY", "ENG", "SDT", "UDT"])})
        at += chance.randrange(600, 36000)
    return [*events, {"time": at, "state": "NST"}]


def config_of(tools, client, broker):
    return {
        "only_listed_tools": True,
        "mqtt": [broker.address | {"client_id": client}],
        "tools": {tool: {"group": GROUPS[tool]} for tool in tools},
    }


def figures(prometheus):
    return {frozenset(labels.items()): value for labels, value in prometheus.query(STILL)}


def claimed_twice(prometheus):
    return [labels["tool"] for labels, _ in prometheus.query('ALERTS{alertname="E10ToolClaimedTwice"}')]


def test_three_agents_give_the_figures_of_one_also_after_a_tool_has_moved(tmp_path, mosquitto):
    aged(mosquitto)
    whole, *shards = agents = [
        Agent(tmp_path / f"agent{n}", config_of(tools, f"agent{n}", mosquitto))
        for n, tools in enumerate([GROUPS, *SHARDS])
    ]
    with ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            list(pool.map(stack.enter_context, agents))
        for agent in agents:
            agent.wait_for_sources()
        for entity in ENTITIES:
            mosquitto.publish(f"e10/{entity}", *history(entity))
        for agent, entities in zip(agents, (8, 3, 3, 2), strict=True):
            agent.wait_for_events(entities * EVENTS_EACH)
        one = stack.enter_context(ShippedPrometheus(tmp_path / "one", [whole.port]))
        three = stack.enter_context(ShippedPrometheus(tmp_path / "three", [shard.port for shard in shards]))

        # By the third value of this rule, one round of them all has passed with all of the data.
        wait_for(lambda: one.query("count_over_time(fleet:e10_tools:count[5m]) > 2"), "the rules")
        expected = pytest.approx(figures(one), rel=1e-12)
        wait_for(lambda: figures(three) == expected, "the same figures")
        assert claimed_twice(three) == []

        scrape = whole.scrape()
        own = {"module": "", "window": "all"}
        mtbf = scrape.total("e10_state_seconds", state="productive", **own) / scrape.total(
            "e10_productive_failures", **own
        )
        assert three.query('fleet:e10_mtbf_productive_seconds:ratio{window="all"}')[0][1] == pytest.approx(
            mtbf
        )
        pooled = three.query('group:e10_mtbf_productive_seconds:ratio{window="all", group="etch"}')[0][1]
        assert pooled == pytest.approx(scrape.value("e10_group_mtbf_productive_seconds", group="etch", **own))

        old, new, _ = shards
        new.configure(config_of(["E1", *SHARDS[1]], "agent2", mosquitto))
        new.process.send_signal(signal.SIGHUP)
        wait_for(lambda: claimed_twice(three) == ["E1"], "the alert on a tool with two agents")
        retiring = config_of(SHARDS[0], "agent1", mosquitto)
        retiring["tools"]["E1"]["retired"] = True
        old.configure(retiring)
        old.process.send_signal(signal.SIGHUP)
        (tmp_path / "E1.jsonl").write_text(cli("export", "--tool", "E1", "--config", old.config_path).stdout)
        cli("import", tmp_path / "E1.jsonl", "--config", new.config_path)
        new.wait_for_events(5 * EVENTS_EACH)
        wait_for(lambda: not claimed_twice(three) and figures(three) == expected, "the same figures again")
        assert three.rule_errors() == []
