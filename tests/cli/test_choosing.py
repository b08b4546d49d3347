"""`--tool`, `--group` and `--label`, and the labels that the last one chooses by."""

import json
import subprocess

import pytest
from click.testing import CliRunner

from e10agent.cli.report import command
from e10agent.config.choice import Choice
from e10agent.config.model import load_config
from e10agent.e10.events import entity_name
from e10agent.errors import UserError
from support.gaps import scrape
from support.histories import history_of
from support.pages import failing, recorded
from support.processes import program

TOOLS = {
    "ETCH01": {"group": "etch", "labels": {"supplier": "Acme", "bay": "3"}},
    "ETCH02": {"group": "etch", "labels": {"supplier": 'The "Other" \\ Co=Ltd'}},
    "CVD1": {"group": "cvd", "labels": {"supplier": "Acme"}},
}
ENTITIES = [
    *((tool, "") for tool in (*TOOLS, "CVD[1]", "WET*", "WET2", "BAY/7")),
    *(("ETCH01", "PM1"), ("ETCH01", "PM2"), ("ETCH02", "PM1")),
]
EVENTS = [
    event._replace(module=module)
    for number, (tool, module) in enumerate(ENTITIES)
    for event in failing([9 + number, 20], tool=tool)
]
ETCH01, ETCH02 = "ETCH01 ETCH01/PM1 ETCH01/PM2", "ETCH02 ETCH02/PM1"


@pytest.fixture(params=["database", "file"])
def report(request, tmp_path):
    arguments = ["--config", str(recorded(tmp_path, EVENTS, {"tools": TOOLS})), "--format", "json"]
    if request.param == "file":
        rows = "".join(f"{one.tool},{one.module},{one.time},{one.state}\n" for one in EVENTS)
        (tmp_path / "fleet.csv").write_text("tool,module,time,state\n" + rows)
        arguments.append(str(tmp_path / "fleet.csv"))

    def entities(flags):
        result = CliRunner().invoke(command, [*arguments, *flags], catch_exceptions=False)
        return {entity_name(one["tool"], one["module"]): one for one in json.loads(result.stdout)["entities"]}

    return entities


def test_the_flags_choose_entities_and_change_none_of_their_figures(report):
    everything = report([])
    for flags, names in {
        "--tool ETCH02 --tool CVD1": f"CVD1 {ETCH02}",
        "--tool ETCH*": f"{ETCH01} {ETCH02}",
        "--tool ETCH0[23] --tool ETCH02": ETCH02,
        "--tool ETCH0[23]": ETCH02,
        "--tool CVD[1]": "CVD[1]",
        "--tool WET*": "WET*",
        "--tool WET?": "WET* WET2",
        "--tool BAY/7": "BAY/7",
        "--tool ETCH01/PM2": "ETCH01/PM2",
        "--tool ETCH*/PM1": "ETCH01/PM1 ETCH02/PM1",
        "--tool ETCH0[12]/PM1": "ETCH01/PM1 ETCH02/PM1",
        "--tool ETCH01/PM? --tool CVD1": "CVD1 ETCH01/PM1 ETCH01/PM2",
        "--group etch --group cvd": f"CVD1 {ETCH01} {ETCH02}",
        "--label supplier=Acme": f"CVD1 {ETCH01}",
        "--label bay=3": ETCH01,
        "--group etch --label supplier=Acme": ETCH01,
        "--tool CVD1 --tool ETCH02 --group etch": ETCH02,
    }.items():
        assert report(flags.split()) == {name: everything[name] for name in names.split()}, flags
    assert list(report(["--label", 'supplier=The "Other" \\ Co=Ltd'])) == ETCH02.split()


def test_a_name_that_matches_nothing_is_an_error_even_if_another_matches(report):
    for flags, message in {
        "--tool CVD1 --tool ETHC01": "no events of the tool 'ETHC01'; did you mean 'ETCH01'",
        "--tool CVD1 --tool PVD*": r"no tool with events fits the pattern 'PVD\*'",
        "--tool ETCH*/PM3": r"ETCH\* has no module 'PM3'",
        "--group etch --group cdv": "no events of the group 'cdv'",
        "--label supplier=acme": "did you mean 'supplier=Acme'",
        "--label Acme": "write a label as KEY=VALUE",
        "--tool CVD1 --group etch": "no tool fits all of --tool 'CVD1' --group 'etch'",
    }.items():
        with pytest.raises(UserError, match=message):
            report(flags.split())


def test_only_one_plain_tool_is_one_name():
    assert Choice(("A",)).is_one_name
    others = [Choice(), Choice(("A", "B")), Choice(("A*",)), Choice(("A",), ("g",)), Choice(labels=("a=b",))]
    assert not any(choice.is_one_name for choice in others)


def test_labels_are_on_the_info_of_a_tool_and_of_its_modules():
    metrics = scrape(history_of(EVENTS, {"tools": TOOLS}), 100)
    found = {
        (one.labels["tool"], one.labels["module"]): one.labels for one in metrics.select("e10_entity_info")
    }
    assert [found["ETCH01", module]["bay"] for module in ("", "PM1")] == ["3", "3"]
    assert found["ETCH02", ""]["supplier"] == TOOLS["ETCH02"]["labels"]["supplier"]
    assert set(found["WET2", ""]) == {"tool", "module", "group", "source"}
    subprocess.run([program("promtool"), "check", "metrics"], input=metrics.text.encode(), check=True)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *((name, "Prometheus does not take this") for name in ("cost-centre", "2nd", "__name__", "größe")),
        *((name, f"write one such as my_{name}") for name in ("group", "module", "instance")),
    ],
)
def test_a_label_that_cannot_be_on_the_metric_is_refused_with_its_place(tmp_path, name, message):
    (tmp_path / "e10.yaml").write_text(f"tools:\n  A:\n    labels:\n      {name}: x\n", "utf-8")
    with pytest.raises(UserError, match=f"(?s)4.*tools.A.labels.{name}.*{message}"):
        load_config(tmp_path / "e10.yaml")


def test_a_label_that_looks_like_a_number_stays_as_it_was_typed(tmp_path):
    (tmp_path / "e10.yaml").write_text("tools: {A: {labels: {bay: 03, leased: no}}}")
    assert load_config(tmp_path / "e10.yaml").tools["A"].labels == {"bay": "03", "leased": "no"}
