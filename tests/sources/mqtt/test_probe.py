"""`probe mqtt://`: each shape's unedited draft must read the messages that it was made from."""

import json
import subprocess
import time

import pytest
import yaml
from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.config.model import Config
from e10agent.config.mqtt import Broker
from e10agent.errors import UserError
from e10agent.mapping.drafts.printer import draft_yaml
from e10agent.sources.mqtt.draft import draft_broker
from e10agent.sources.mqtt.survey import BrokerSurvey
from support.mqtt import Feed, metric, sparkplug
from support.processes import free_port, program
from support.servers import Agent, Mosquitto

NOW = int(time.time()) - 60
STORY = [("SAW1", "Running"), ("SAW2", "Idle"), ("SAW1", "Fault")]
MEANT = [("SAW1", "productive"), ("SAW2", "standby"), ("SAW1", "unscheduled_downtime")]
NATIVE = {"Running": "PRD", "Idle": "SBY", "Fault": "UDT"}
NOISE = [("plant/SAW1/link/status", "online"), ("plant/SAW1/temperature", "21.5"), ("camera", b"\xff\xd8\1")]


def tags(tool, state):
    values = {"State": state, "Speed": 3.5, "Fault": "Jam"}
    return [{"id": f"Ch1.{tool}.{name}", "v": v, "q": True, "t": NOW * 1000} for name, v in values.items()]


SHAPES = {
    "native": lambda tool, state: (
        f"e10/{tool}",
        {"state": NATIVE[state]},
    ),
    "bare": lambda tool, state: (f"plant/{tool}/state", state),
    "bare, by its words": lambda tool, state: (f"lines/{tool}", state),
    "a value a topic": lambda tool, state: (f"plant/{tool}/Status", {"value": state, "ts": NOW}),
    "nested": lambda tool, state: (f"a/{tool}/data", {"tool": 7, "m": {"doorState": "Idle", "mode": state}}),
    "the tool inside": lambda tool, state: ("events", {"machineId": tool, "status": state, "ts": NOW}),
    "a list inside": lambda tool, state: (f"a/{tool}", {"log": [{"state": state}]}),
    "tags": lambda tool, state: ("iotgateway", {"timestamp": NOW, "values": tags(tool, state)}),
    "tags of one tool": lambda tool, state: (f"gw/{tool}", [{"Name": "State", "Value": state}]),
    "Sparkplug": lambda tool, state: (
        f"spBv1.0/Fab/DDATA/edge/{tool}",
        sparkplug(None, metric("M/State", state)),
    ),
}


def drafted(messages):
    survey = BrokerSurvey(2**20)
    for topic, payload in messages:
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        survey.take(topic, text if isinstance(text, bytes) else text.encode(), is_retained=False)
    text = draft_yaml(draft_broker(survey, Broker()))
    Config.model_validate(config := yaml.safe_load(text))
    return text, config


def read_through(config, messages):
    feed = Feed(config["profiles"]["draft"], topics=config["mqtt"][0]["topics"])
    for message in messages:
        feed.send(*message)
    return feed.link


@pytest.mark.parametrize("shape", SHAPES)
def test_the_draft_reads_what_was_heard(shape):
    messages = [SHAPES[shape](*step) for step in STORY]
    link = read_through(drafted(NOISE + messages)[1], NOISE + messages)
    assert (link.states, link.rejected) == (MEANT, [])


def test_values_are_listed_and_numbers_left_to_choose():
    text, config = drafted(
        NOISE + [("a/SAW1", {"state": value, "note": "x\n\x1by: z"}) for value in (1, 7, 1)]
    )
    assert config["profiles"]["draft"]["states"] == {"1": "unknown", "7": "unknown"}
    assert ("1 x2 and 7 x1" in text, "unreadable" in text, "\x1b" in text) == (True, True, False)


def test_sparkplug_aliases_take_their_names_from_the_birth():
    birth = ("spBv1.0/Fab/DBIRTH/edge/SAW1", sparkplug(1, metric("State", "Running", alias=4)))
    data = ("spBv1.0/Fab/DDATA/edge/SAW1", sparkplug(2, metric(None, "Fault", alias=4)))
    assert read_through(drafted([birth, data])[1], [birth, data]).states == [MEANT[0], MEANT[2]]
    assert "Only a birth message has the names" in drafted([data])[0]


def test_a_time_in_an_unknown_zone_is_not_mapped():
    local = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(NOW - 5 * 3600))
    text, config = drafted([("a/SAW1", {"status": "Running", "timestamp": local})])
    assert (config["profiles"]["draft"]["fields"], "has no offset" in text) == ({"state": "status"}, True)


def test_a_will_is_pointed_out():
    assert "These topics look like MQTT last wills: plant/SAW1/link/status. " in drafted(NOISE)[0]


@pytest.mark.parametrize(("added", "rejections"), [({}, 1), ({"*": "unknown"}, 0)])
def test_an_unlisted_value_makes_the_tool_unknown_as_the_draft_says(added, rejections):
    text, config = drafted([("a/SAW1/state", "Running")])
    config["profiles"]["draft"]["states"] |= added
    link = read_through(config, [("a/SAW1/state", "Running"), ("a/SAW1/state", "ESTOP")])
    assert (link.states, len(link.rejected)) == ([("SAW1", "productive"), ("SAW1", "unknown")], rejections)
    assert "is rejected, and the tool becomes unknown" in " ".join(text.replace("#", "").split())


def test_the_draft_leaves_each_agent_its_generated_client_id():
    config = drafted([("a/SAW1/state", "Running")])[1]
    assert Config.model_validate(config).mqtt[0].client_id is None


def test_silence_still_gives_a_valid_config():
    assert "Nothing looks like a state" in drafted([])[0]


def probe(*arguments):
    return (
        CliRunner()
        .invoke(command, ["probe", "--duration", "0.5s", *arguments], catch_exceptions=False)
        .stdout
    )


def test_a_probe_keeps_the_agents_queued_messages_and_its_draft_runs(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        agent = Agent(tmp_path / "agent", {"mqtt": [broker.address]})
        with agent:
            agent.wait_for_sources()
        broker.publish("e10/ETCH01", "UDT")
        broker.publish("plant/SAW1/state", "Running", retain=True)
        draft = probe(f"mqtt://127.0.0.1:{broker.port}", "--config", str(agent.config_path))
        with agent:
            agent.wait_until(lambda scrape: scrape.value("e10_failures", tool="ETCH01", window="all") == 1)
        with Agent(tmp_path / "drafted", yaml.safe_load(draft)) as drafted_agent:
            drafted_agent.wait_for_state("productive", "SAW1")


def test_a_password_comes_from_the_config_and_is_not_printed(tmp_path):
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "e10", "hunter2"], check=True
    )
    with Mosquitto(tmp_path / "broker", f"password_file {tmp_path / 'users'}") as broker:
        entry = broker.address | {"name": "bay3", "username": "e10", "password": "hunter2"}
        (tmp_path / "e10.yaml").write_text(json.dumps({"mqtt": [entry]}))
        text = probe("mqtt://bay3", "--config", str(tmp_path / "e10.yaml"))
        assert (yaml.safe_load(text)["mqtt"][0]["username"], "hunter2" in text) == ("e10", False)
        with pytest.raises(UserError, match="Not authorized"):
            probe(f"mqtt://127.0.0.1:{broker.port}")


@pytest.mark.parametrize(
    ("address", "reason"),
    [
        ("mqtt://127.0.0.1:{}", "refused"),
        ("mqtt://a:b@127.0.0.1:{}", "--config"),
        ("ftp://127.0.0.1:{}", "mqtt://"),
    ],
)
def test_a_bad_address_is_explained(address, reason):
    with pytest.raises(UserError, match=reason):
        probe(address.format(free_port()))
