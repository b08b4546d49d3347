import json
import re
import typing

import pytest
import yaml
from click.testing import CliRunner
from jsonschema import Draft202012Validator

from e10agent.cli.main import command
from e10agent.config.base import Section
from e10agent.config.model import Config
from e10agent.config.reader import read_yaml
from e10agent.config.schema import config_schema
from e10agent.errors import UserError
from support.deployment import ROOT

SCHEMA = config_schema()
FILES = ("config/e10.yaml", "config/profiles/*", "deploy/docker/config/*", "deploy/kubernetes/shards/*")


class AsEditors(yaml.SafeLoader):
    """YAML 1.2, in which dates and 6:30 are text."""

    def construct_yaml_int(self, node):
        return node.value if ":" in node.value else super().construct_yaml_int(node)


AsEditors.add_constructor("tag:yaml.org,2002:timestamp", AsEditors.construct_yaml_str)
AsEditors.add_constructor("tag:yaml.org,2002:int", AsEditors.construct_yaml_int)


def complaints(text):
    data = json.loads(json.dumps(yaml.load(text, AsEditors)))
    return [f"{error.json_path}: {error.message}" for error in Draft202012Validator(SCHEMA).iter_errors(data)]


def is_read(folder, text):
    (folder / "e10.yaml").write_text(text)
    try:
        return bool(read_yaml(folder / "e10.yaml", Config))
    except UserError:
        return False


def test_the_schema_is_valid_and_the_command_prints_it():
    Draft202012Validator.check_schema(SCHEMA)
    assert json.loads(CliRunner().invoke(command, ["schema", "config"]).stdout) == SCHEMA
    assert SCHEMA["properties"]["timezone"]["description"] == "The time zone of times that have no offset."
    assert "default" not in SCHEMA["properties"]["down_too_long"]


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in typing.get_args(annotation):
        yield from keys_of(inner)


def test_the_schema_has_every_key():
    declared = set(keys_of(Config))
    assert {key for part in (SCHEMA, *SCHEMA["$defs"].values()) for key in part["properties"]} == declared


@pytest.mark.parametrize("pattern", FILES)
def test_the_shipped_configs_and_profiles_pass(pattern):
    found = {path.name: complaints(path.read_text()) for path in ROOT.glob(pattern)}
    assert found
    assert found == {name: [] for name in found}


def test_each_config_in_the_manual_passes(tmp_path):
    manual = "".join(path.read_text() for path in ROOT.glob("docs/**/*.md"))
    configs = [text for text in re.findall(r"```yaml\n(.*?)```", manual, re.S) if is_read(tmp_path, text)]
    assert len(configs) >= 10
    assert [complaint for text in configs for complaint in complaints(text)] == []


@pytest.mark.parametrize(
    "text",
    [
        "",
        "{tools: , mqtt: , alarm: , windows: 7d, confidence: 90%, trust_clock: 'Yes', retention: 1y 2w}",
        "mqtt: {host: a, port: '1883', tls: true, protocol: 5, topics: e10/#, username: 7, password: 1234}",
        "mqtt: [{tls: {ca: a, alpn: mqtt}, username: a, password: {env: P}, topics: {topic: a, tool: 7}}]",
        "tools: {7: , A: {key_group: TM, flows: {f: [[1, 2], 3]}, secs: {device_id: '0x7F', t3: 1.5s}}}",
        "shifts: {day: 06:00, night: {start: '18:00', days: [mon-fri]}}",
        "profiles: {p: {id_type: u2, alarms: {9: ignore, 1: }, alarm_categories: {2: UDT}, reports: {1: 2}}}",
        "profiles: {p: {fields: {state: 2, id: , end: false}, date_order: DMY, observed_from: 2026-01-01}}",
    ],
)
def test_the_schema_passes_the_other_spellings_that_the_reader_takes(tmp_path, text):
    assert is_read(tmp_path, text)
    assert complaints(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "timzone: UTC",
        "listen: 19010",
        "stale_after: 30",
        "trust_clock: maybe",
        "log: {level: loud}",
        "metrics: {exclude: [trends]}",
        "mqtt: [{clientid: a}]",
        "mqtt: [{port: 70000}]",
        "mqtt: [{topics: [{tool: A}]}]",
        "web: {write_token: {path: a}}",
        "tools: [A, B]",
        "tools: {A: {secs: {mode: client}}}",
        "profiles: {p: {events: {100: {modul: PM1}}}}",
    ],
)
def test_the_schema_finds_mistakes_that_the_reader_finds(tmp_path, text):
    assert not is_read(tmp_path, text)
    assert complaints(text)
