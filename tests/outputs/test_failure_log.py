"""A report's failure log and its corrections."""

import csv
import io
import json

import pytest

from support.correcting import Site, sheet
from support.pages import MARKUP, failing, recorded, rendered
from support.processes import cli

NOTE = f"=chiller, {MARKUP}"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Failures begin at 10:00, 17:00 and 04:00. The first is amended, and the second voided."""
    events = [*failing([10, 5, 9], repair=2, module="PM1"), *failing([3], tool="U")]
    flags = ("--config", recorded(tmp_path_factory.mktemp("site"), events))
    amended = ("--time", "2026-01-05 11:00", "--cause", "facilities", "--note", NOTE)
    cli("correct", "amend", *flags, "--tool", "T/PM1", *amended)
    cli("correct", "void", *flags, "--tool", "T/PM1", "--time", "2026-01-05 17:00", "--note", "a bad sensor")
    return flags


def test_the_json_has_each_failure_with_its_corrections(config):
    data = json.loads(
        cli("report", *config, "--tool", "T/PM1", "--from", "2026-01-05 11:00", "--format", "json").stdout
    )
    last, first = data["failure_log"]
    assert (last["time"], last["downtime_seconds"], last["corrections"]) == ("2026-01-06T04:00:00Z", 7200, [])
    assert (first["cause"], first["began_earlier"], first["downtime_seconds"]) == ("facilities", True, 3600)
    assert [one["note"] for one in first["corrections"]] == [NOTE]
    assert [one["action"] for one in data["corrections"]] == ["amend", "void"]
    assert json.loads(cli("report", *config, "--tool", "U", "--format", "json").stdout)["corrections"] == []


@pytest.mark.parametrize("output_format", ["table", "csv", "html"])
def test_no_format_hides_a_correction(config, output_format):
    text = cli("report", *config, "--format", output_format).stdout
    assert "cause facilities (was equipment)" in " ".join(text.split())
    assert ("chiller" in text, "a bad sensor" in text) == (True, True)
    assert output_format != "html" or "<img" not in text


def test_the_logs_csv_is_the_same_from_an_export(config, tmp_path):
    (tmp_path / "T.jsonl").write_text(cli("export", *config, "--tool", "T/PM1").stdout)
    for source in ((*config, "--tool", "T"), (tmp_path / "T.jsonl",)):
        rows = list(csv.DictReader(io.StringIO(cli("report", *source, "--format", "failures-csv").stdout)))
        assert [(row["record"], row["time"][11:16], row["cause"], row["corrections"]) for row in rows] == [
            ("failure", "10:00", "facilities", "1"),
            ("failure", "04:00", "equipment", "0"),
            ("correction", "17:00", "", "1"),
        ]
        assert rows[0]["correction_notes"].endswith(f"facilities (was equipment). Note: {NOTE}")


def test_corrections_take_a_period_and_a_module(config):
    listed = cli("correct", "list", *config, "--tool", "T/PM1", "--period", "2026-01-05").stdout
    assert listed.count("Note:") == 2
    assert not cli("correct", "list", *config, "--period", "2026-01-06").stdout
    tried = cli("correct", "void", *config, "--tool", "T/PM1", "--period", "2026-01-06", "--dry-run").stdout
    assert "Voided 2 events of T/PM1, from 2026-01-06T04:00:00Z" in tried


def test_a_file_with_no_tool_column_can_be_imported_for_a_module(tmp_path):
    flags = ("--config", recorded(tmp_path, [], {"tools": {"CT1": {"timezone": "Asia/Tokyo"}}}))
    (tmp_path / "pm1.csv").write_text("time,state\n2026-01-05 09:00,PRD\n2026-01-05 10:00,UDT\n")
    (tmp_path / "all.csv").write_text("tool,module,time,state\nX,A,2026-01-05,UDT\nX,B,2026-01-06,UDT\n")
    cli("import", tmp_path / "pm1.csv", *flags, "--tool", "CT1/PM1")
    cli("import", tmp_path / "all.csv", *flags, "--tool", "X/B")
    log = json.loads(cli("report", *flags, "--format", "json").stdout)["failure_log"]
    assert [(one["tool"], one["module"], one["time"][8:13]) for one in log] == [
        *(("X", "B", "06T00"), ("CT1", "PM1", "05T01"))
    ]


def test_the_log_tells_apart_the_two_hours_that_the_clocks_repeat():
    # From 02:30 on 25 October, in summer time.
    events = failing([0.5, 0.75, 0.75], repair=0.25, start=293 * 24)
    page = rendered(events, "html", {"timezone": "Europe/Berlin"})
    assert all(f"2026-10-25 {time}<" in page for time in ("02:30:00 CEST", "02:30:00 CET", "03:30:00"))


def test_a_correction_shows_in_every_period_that_it_changes(tmp_path):
    site, states = Site(tmp_path), {"run": "PRD", "down": "UDT"}
    site.configure(profiles={"p": {"states": states | {"pm": "UDT"}}})
    rows = [f"T,A,@0{n}:00,{state}" for n, state in enumerate(("run", "pm", "run", "down", "run", "down"))]
    site.load(sheet(*rows, "T,GONE,@04:00,down", head="tool,module,time,state"), "--profile", "p")
    site.configure(profiles={"p": {"states": states | {"pm": "SDT"}}})
    site.correct("remap", "--module", "A")
    site.correct("void", "--module", "A", "--from", "@03:00", "--to", "@03:01")
    site.correct("void", "--module", "GONE", "--time", "@04:00")
    site.correct("rename", "--module", "A", "--to-module", "B")
    (tmp_path / "T.jsonl").write_text(site.run("export").stdout)
    expected = {
        ("@00:10", "@00:20"): ["why rename"],
        ("@01:10", "@01:20"): ["why remap", "why rename"],
        ("@03:10", "@04:20"): ["why rename", "why void", "why void"],
        ("@05:10", "@05:20"): ["why rename"],
    }
    for source in ((), (tmp_path / "T.jsonl",)):
        for (start, end), notes in expected.items():
            text = site.run("report", *source, "--from", start, "--to", end, "--format", "json").stdout
            assert sorted(one["note"] for one in json.loads(text)["corrections"]) == notes
