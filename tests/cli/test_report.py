import json

import pytest
from click.testing import CliRunner

from e10agent.cli.report import command
from e10agent.errors import UserError
from support.pages import failing, recorded

GROUPS = {"tools": {"A": {"group": "etch"}, "B": {"group": "etch"}, "C": {"group": "cvd"}}}
EVENTS = [*failing([9, 9, 9], tool="A"), *failing([30], tool="B"), *failing([40], tool="C")]


def run(*arguments, **runner):
    result = CliRunner(**runner).invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def data(*arguments):
    return json.loads(run(*arguments, "--format", "json"))


def test_an_unused_config_in_the_folder_is_mentioned(tmp_path, monkeypatch):
    path = recorded(tmp_path, EVENTS)
    monkeypatch.chdir(tmp_path)
    assert "e10.yaml is not used" in CliRunner().invoke(command, []).stderr
    assert CliRunner().invoke(command, ["--config", str(path)]).stderr == ""


def test_a_report_on_one_tool_of_several_says_that_it_has_no_peers(tmp_path):
    assert "no other tool to compare A with" in run("--config", recorded(tmp_path, EVENTS), "--tool", "A")


def test_the_default_is_a_table(tmp_path):
    assert run("--config", recorded(tmp_path, EVENTS)).startswith("SEMI E10 report, 2026-01-05 00:00 to")


def test_a_group_is_selected_and_a_misspelt_one_named(tmp_path):
    config = recorded(tmp_path, EVENTS, GROUPS)
    assert [one["tool"] for one in data("--config", config, "--group", "etch")["entities"]] == ["A", "B"]
    with pytest.raises(UserError, match="did you mean 'etch'"):
        run("--config", config, "--group", "ethc")


def test_a_period_is_split_at_the_configs_midnight(tmp_path):
    config = recorded(tmp_path, EVENTS, {"timezone": "Asia/Tokyo"})
    period = ("--from", "2026-01-05 12:00", "--to", "2026-01-07")
    parts = data("--config", config, "--tool", "A", *period, "--by", "day")["periods"]
    assert [(part["from"], part["entities"][0]["failures"]) for part in parts] == [
        ("2026-01-05T03:00:00Z", 1),
        ("2026-01-05T15:00:00Z", 2),
    ]


def test_selecting_a_tool_of_a_file_changes_none_of_its_figures(tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text("tool,time,state\n" + "".join(f"{e.tool},{e.time},{e.state}\n" for e in EVENTS))
    alone = data(path, "--tool", "A")["entities"]
    assert alone == data(path)["entities"][:1]
    assert alone[0]["frpn"] == 1000


def test_a_terminal_that_lacks_a_character_gets_an_escape(tmp_path):
    assert "\\u88c5" in run("--config", recorded(tmp_path, failing([1], tool="装置")), charset="ascii")


def test_a_flag_for_files_is_refused_without_one_but_a_time_zone_applies(tmp_path):
    config = recorded(tmp_path, EVENTS)
    refusal = CliRunner().invoke(command, ["--config", str(config), "--sheet", "2026"])
    assert (refusal.exit_code, "--sheet is for files" in refusal.stderr) == (2, True)
    assert run("--config", config, "--timezone", "Asia/Tokyo").startswith("SEMI E10 report, 2026-01-05 09:00")


@pytest.mark.parametrize("time", ["2026", "2026-01", "202601"])
def test_a_year_or_a_month_is_not_taken_for_an_epoch(tmp_path, time):
    with pytest.raises(UserError, match="has no day"):
        run("--config", recorded(tmp_path, EVENTS), "--from", time)


def test_a_period_that_reaches_into_the_future_is_pointed_out(tmp_path):
    result = CliRunner().invoke(command, ["--config", str(recorded(tmp_path, EVENTS)), "--to", "2099-01-01"])
    assert "is in the future, so the period stops at the present" in result.stderr


def test_a_name_with_a_combining_accent_is_the_same_name(tmp_path):
    whole, apart = "Ätzer", "A\u0308tzer"
    path = tmp_path / "fleet.csv"
    rows = f"{whole},{apart},2026-01-05,PRD\n{apart},{whole},2026-01-06,UDT\n"
    path.write_text("tool,module,time,state\n" + rows, "utf-8")
    config = recorded(tmp_path, [], {"tools": {apart: {"group": apart, "key_group": apart}}})
    tool, module = data(path, "--config", config, "--group", apart)["entities"]
    assert (tool["tool"], tool["group"], module["module"]) == (whole, whole, whole)
    assert (module["productive_failures"], tool["modules_never_reported"]) == (1, [])
