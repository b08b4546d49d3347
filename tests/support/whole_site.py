"""A running site with data for every API field: alarms, a cluster, targets, PMs and a rejected message."""

import json
import random
import time
from contextlib import contextmanager

from support.processes import cli
from support.servers import Agent, Mosquitto

HOUR = 3600
TOKEN = {"Authorization": "Bearer sesame"}
CONFIG = {
    "web": {"write_token": "sesame"},
    "targets": {"mtbf": "30h", "mttr": "2h", "uptime": "90%"},
    "ideal_cycle_time": "5m",
    "spec_limits": {"depth": {"lower": 90, "upper": 110}},
    "tools": {
        **{tool: {"group": "etch"} for tool in ("WEARS", "STEADY", "WORSE")},
        "COUNTED": {"alarm": {"clock": "cycles"}},
        "CLUSTER": {"key_group": ["TM"], "flows": {"oxide": [["PM1", "PM2"]]}},
    },
}


def _life(chance, stops, end, **entity):
    """`stops` has, for each stop, the productive hours before it and its reason, or None for a PM."""
    events, now = [], 0
    for hours, reason in stops:
        events += [{"time": now, "state": "SBY"}, {"time": (now := now + 9 * HOUR), "state": "PRD"}]
        now += round(hours * HOUR)
        done = {"cycles": round(hours * 10), "rejects": 1, "measurements": {"depth": chance.gauss(100, 2)}}
        events.append({"time": now - 1, **done})
        stop = {"state": "UDT", "reason": reason} if reason else {"state": "4300"}
        events.append({"time": now, **stop})
        now += round(chance.uniform(2, 4) * HOUR * (8 if reason == "no parts" else 1) if reason else HOUR)
    events.append({"time": now, "state": "PRD"})
    return [entity | event | {"time": event["time"] + end - now} for event in events]


def history(end):
    chance = random.Random(1)

    def failing(count, hours, reason="leak"):
        return [(chance.uniform(0.5, 1.5) * hours, reason) for _ in range(count)]

    worn = [(age, "wear") if (age := chance.weibullvariate(60, 4)) < 55 else (55, None) for _ in range(70)]
    lives = {
        ("WEARS", ""): worn,
        ("STEADY", ""): failing(60, 40),
        ("SLOW", ""): failing(40, 40) + failing(15, 40, "no parts"),
        **{(tool, ""): failing(60, 40) + failing(25, 4, "arcing") for tool in ("WORSE", "COUNTED")},
        **{("CLUSTER", module): failing(40, 30) for module in ("TM", "PM1", "PM2")},
    }
    return [
        event
        for (tool, module), stops in lives.items()
        for event in _life(chance, stops, end, tool=tool, module=module)
    ]


@contextmanager
def whole_site(folder):
    """Gives the agent. The history that it has imported is in history.jsonl."""
    now = round(time.time())
    with Mosquitto(folder / "mosquitto") as broker:
        agent = Agent(folder, CONFIG | {"mqtt": [broker.address]})
        (folder / "history.jsonl").write_text("".join(json.dumps(e) + "\n" for e in history(now - HOUR)))
        cli("import", folder / "history.jsonl", "--config", agent.config_path)
        with agent:
            agent.wait_for_sources()
            broker.publish("e10/STEADY", "not JSON")
            down = {"state": "UDT", "substate": "repair", "reason": "leak", "cause": "equipment", "id": "1"}
            broker.publish("e10/STEADY", down | {"time": now + HOUR})
            agent.wait_for_state("unscheduled_downtime", "STEADY")
            yield agent
