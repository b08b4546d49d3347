import pytest
from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.config.model import Config, load_config
from e10agent.config.reader import Document
from e10agent.config.ready import ready_files
from e10agent.errors import UserError
from e10agent.shipped import shipped


def config_of(folder, text):
    (folder / "e10.yaml").write_text(text)
    return load_config(folder / "e10.yaml")


def test_every_ready_profile_loads_by_its_name_alone():
    defined = [
        name for path in shipped("config/profiles").iterdir() for name in Document(path).data["profiles"]
    ]
    assert sorted(defined) == sorted(ready_files())
    assert [Config().profile(name).name for name in defined] == defined


def test_a_source_can_use_a_ready_profile_with_or_without_including_its_file(tmp_path):
    source = "mqtt: {profile: on-off}\n"
    included = config_of(tmp_path, f"{source}include: {shipped('config/profiles/on-off.yaml')}")
    assert config_of(tmp_path, source).profile("on-off") == included.profile("on-off")
    assert included.profile("on-off").states["off"] == "standby"


@pytest.mark.parametrize("text", ["profiles: {on-off: {states: {x: UDT}}}", "include: own.yaml"])
def test_a_profile_of_the_same_name_replaces_the_whole_ready_profile(tmp_path, text):
    (tmp_path / "own.yaml").write_text("profiles: {on-off: {states: {x: UDT}}}")
    assert config_of(tmp_path, text).profile("on-off").states == {"x": "UDT"}


def test_a_misspelt_name_gets_the_ready_one_as_a_hint(tmp_path):
    with pytest.raises(UserError, match=r"e10.yaml:1: mqtt\[0\].profile: .*did you mean 'sparkplug'"):
        config_of(tmp_path, "mqtt: [{profile: sparkplg}]")


def test_ready_profiles_are_listed_and_a_printed_one_can_be_included(tmp_path):
    listed = CliRunner().invoke(command, ["profiles"]).stdout.splitlines()
    assert [line.split(maxsplit=1)[0] for line in listed] == list(ready_files())
    (tmp_path / "own.yaml").write_text(CliRunner().invoke(command, ["profiles", "e58"]).stdout)
    assert config_of(tmp_path, "include: own.yaml").profile("e58") == Config().profile("e58")


@pytest.mark.parametrize(("own", "is_warned"), [("", True), ("profiles: {e58: {events: {7: {}}}}", False)])
def test_check_says_that_a_ready_profiles_ids_are_examples(tmp_path, own, is_warned):
    config_of(tmp_path, f"tools: {{A: {{secs: {{profile: e58}}}}}}\nmqtt: {{profile: on-off}}\n{own}")
    result = CliRunner().invoke(command, ["check", "--config", str(tmp_path / "e10.yaml")])
    assert (result.exit_code, result.output.count("are examples")) == (0, is_warned)
