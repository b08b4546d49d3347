import configparser
import json
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from click.testing import CliRunner
from jsonschema import validate

from e10agent.cli.main import command
from e10agent.config.model import load_config
from e10agent.errors import UserError
from support.processes import program


def init(*arguments):
    return CliRunner().invoke(command, ["init", *map(str, arguments)], catch_exceptions=False).output


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_the_config_contacts_nothing_and_its_examples_are_valid(tmp_path):
    init(tmp_path)
    path = tmp_path / "e10.yaml"
    assert sorted(contents(tmp_path)) == ["e10.schema.json", "e10.yaml"]
    assert (load_config(path).mqtt, load_config(path).tools) == ((), {})
    path.write_text(re.sub(r"^#(?=\w|  )", "", path.read_text(), flags=re.MULTILINE))
    config = load_config(path)
    assert config.mqtt and config.web.tls and config.shifts and config.tools["CVD07"].secs
    schema = tmp_path / re.search(r"\$schema=(\S+)", path.read_text())[1]
    validate(json.loads(json.dumps(yaml.safe_load(path.read_text()))), json.loads(schema.read_text()))


def test_nothing_is_overwritten_unasked_and_what_is_replaced_is_kept(tmp_path):
    init(tmp_path, "--monitoring")
    fresh, rules = contents(tmp_path), "prometheus/rules/alerts.yml"
    edits = dict.fromkeys(("e10.yaml", "alertmanager/alertmanager.yml", rules), "# ours\n")
    for name, text in edits.items():
        (tmp_path / name).write_text(text)
    assert init(tmp_path, "--monitoring").count("kept ") == 3
    assert contents(tmp_path) == fresh | edits
    init(tmp_path, "--update")
    assert contents(tmp_path) == fresh | edits | {rules: fresh[rules], f"{rules}.old": "# ours\n"}
    (tmp_path / rules).write_text("# again\n")
    (tmp_path / "e10.yaml").chmod(0o600)
    init(tmp_path, "--monitoring", "--force")
    kept = {f"{name}.old": text for name, text in edits.items()} | {f"{rules}.old1": "# again\n"}
    assert contents(tmp_path) == fresh | kept
    assert {path.stat().st_mode & 0o777 for path in tmp_path.glob("e10.yaml*")} == {0o600}


def test_the_monitoring_files_find_each_other_and_the_agent(tmp_path):
    folder = tmp_path / "bay #3: 蝕刻"
    folder.mkdir()
    (folder / "e10.yaml").write_text("listen: '[::]:19100'\nweb: {tls: {certificate: a.pem}, read_token: t}")
    said = init(folder, "--monitoring")
    assert "`tls_config`" in said and "`authorization`" in said
    files = {name: yaml.safe_load(text) for name, text in contents(folder).items() if name.endswith(".yml")}
    prometheus = files["prometheus/prometheus.yml"]
    (job,) = prometheus["scrape_configs"]
    assert (job["scheme"], job["static_configs"][0]["targets"]) == ("https", ["[::1]:19100"])
    assert job["static_configs"][0]["labels"] == {"instance": "[::1]:19100"}
    assert prometheus["alerting"]["alertmanagers"][0]["static_configs"] == [{"targets": ["127.0.0.1:9093"]}]
    check = [program("promtool"), "check", "config", folder / "prometheus/prometheus.yml"]
    assert "2 rule files found" in subprocess.run(check, capture_output=True, text=True, check=True).stdout

    grafana = configparser.ConfigParser()
    grafana.read(folder / "grafana/grafana.ini")
    assert Path(grafana["paths"]["provisioning"].strip('"')) == folder / "grafana/provisioning"
    assert Path(grafana["dashboards"]["default_home_dashboard_path"].strip('"')).is_file()
    (provider,) = files["grafana/provisioning/dashboards/e10.yml"]["providers"]
    assert len(list(Path(provider["options"]["path"]).glob("*.json"))) == 3
    (source,) = files["grafana/provisioning/datasources/prometheus.yml"]["datasources"]
    assert source["url"] == "http://127.0.0.1:9090"


@pytest.mark.parametrize(
    ("text", "cause"), [("listen: a:0", "port 0"), ("lissen: a:1", "e10.yaml:1: lissen")]
)
def test_a_config_that_prometheus_cant_follow_is_refused_and_nothing_is_written(tmp_path, text, cause):
    (tmp_path / "e10.yaml").write_text(text)
    with pytest.raises(UserError, match=cause):
        init(tmp_path, "--monitoring")
    assert list(contents(tmp_path)) == ["e10.yaml"]


def test_a_file_where_a_folder_is_needed_is_named_in_the_error(tmp_path):
    (tmp_path / "plans").touch()
    with pytest.raises(UserError, match="plans: File exists"):
        init(tmp_path, "--plans")


def test_the_windows_service_needs_no_checkout(tmp_path):
    init(tmp_path, "--winsw")
    assert ElementTree.parse(tmp_path / "windows/e10-service.xml").findtext("id") == "e10-agent"
