"""A report as a table, as CSV and as a page."""

import csv
import html
import io
import json
import re

import pytest
from rich.cells import cell_len

from e10agent.e10.states import NST, PRD, SBY, UDT, UNKNOWN
from e10agent.figures.report import REPORT_FIGURES
from e10agent.outputs.document.model import Table
from e10agent.outputs.reports import tables
from e10agent.outputs.reports.figures import LABELS
from support.histories import at, random_events
from support.pages import MARKUP, degrading, failing, rendered

CLUSTER = {"tools": {"T": {"flows": {"oxide": [["A", "B"], "C"], "nitride": ["A", "GHOST"]}}}}


def cells(text, first):
    """Of the first line that starts so."""
    return next(row for line in text.split("\n") if (row := re.split(r"\s{2,}", line.strip()))[0] == first)


def test_one_tool_gets_each_figure_in_hours_and_per_cent_with_bounds_and_clause():
    text = rendered(failing([10, 20, 30], repair=5), "table")
    assert cells(text, "MTBFp") == ["MTBFp", "20.0 h", "8.98 h", "54.4 h", "6.2.1"]
    assert cells(text, "Operational uptime") == ["Operational uptime", "80.00%", "6.3.3"]
    assert cells(text, "Unscheduled downtime") == ["Unscheduled downtime", "15.0", "20.0"]
    assert cells(text, "leak") == ["leak", "3", "100%", "15.0", "100%"]


def test_a_fleet_gets_a_line_for_each_entity_and_each_group():
    events = [*failing([9, 9], tool="A"), *failing([16], repair=4, tool="B")]
    text = rendered(events, "table", {"tools": {"A": {"group": "etch"}, "B": {"group": "etch"}}})
    assert cells(text, "A")[:4] == ["A", "90.0", "2", "9.00"]
    assert cells(text, "B")[:4] == ["B", "80.0", "1", "16.0"]
    assert cells(text, "etch")[:4] == ["etch", "2", "3", "11.3"]


def test_each_day_gets_a_line():
    text = rendered([*failing([20, 6]), at(48, SBY)], "table", by="day")
    assert cells(text, "2026-01-05")[:4] == ["2026-01-05", "95.8", "1", "23.0"]
    assert cells(text, "2026-01-06")[:3] == ["2026-01-06", "95.8", "1"]


def test_each_of_e10s_figures_has_a_line():
    labelled = {name for labels in LABELS.values() for name in labels}
    groups = ("reliability", "availability", "maintainability", "utilization", "oee")
    assert {figure.name for figure in REPORT_FIGURES if figure.group in groups} <= labelled


@pytest.mark.parametrize("stem", ["E", "x" * 60, "y" * 199, "蝕刻機台" * 20])
def test_the_table_fits_100_columns_and_cuts_no_name(stem):
    names = [f"{stem}{number}" for number in range(3)]
    events = [one for name in names for one in degrading(tool=name, measurements={stem: 1.0 + len(name)})]
    config = {"targets": {"mtbf": "900h"}, "spec_limits": {stem: {"upper": 9}}}
    text = rendered([*events, at(5000, UDT, tool=names[0], reason=stem * 9)], "table", config, "month")
    assert max(map(cell_len, text.split("\n"))) <= 100
    first_column = "".join(line.split()[0] for line in text.split("\n") if line.strip())
    assert all(name in first_column for name in names)


def test_users_text_cannot_drive_a_terminal():
    text = rendered(failing([1, 2], tool="A\x1b[2J\nB", reason="[bold]\x9b31m\u202e"), "table")
    assert text.replace("\n", "").isprintable()
    assert "A\\x1b[2J\\nB" in text
    assert "[bold]\\x9b31m\\u202e" in text


def test_csv_has_the_figures_of_the_json_for_each_period():
    events = random_events(4, 60, modules=("", "PM1"))
    parts = json.loads(rendered(events, "json", by="day"))["periods"]
    expected = [(part, entity) for part in parts for entity in part["entities"]]
    rows = csv.DictReader(io.StringIO(rendered(events, "csv", by="day")))
    for row, (part, entity) in zip(rows, expected, strict=True):
        assert (row["from"], row["module"]) == (part["from"], entity["module"] or "")
        assert float(row["state_seconds.standby"]) == entity["state_seconds"]["standby"]
        for name in (figure.name for figure in REPORT_FIGURES if not figure.by):
            assert (float(row[name]) if row[name] else None) == entity[name]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("-2", "'-2"),
        ("a;+1", "a;'+1"),
        ("a\r=1", "a\\r=1"),
        ('a,"b"-1', 'a,"b"-1'),
    ],
)
def test_no_name_becomes_a_formula(name, cell):
    text = rendered(failing([1], tool=name, module=name), "csv", {"tools": {name: {"group": name}}})
    assert list(csv.reader(io.StringIO(text)))[1][:3] == [cell] * 3


def test_csv_has_a_byte_order_mark_only_where_excel_needs_one():
    assert rendered(failing([1]), "csv").startswith("tool,")
    assert rendered(failing([1], tool="Ätzer"), "csv").startswith("\ufefftool,")


def test_the_page_has_every_section_and_needs_nothing_else():
    page = rendered(degrading(), "html", {"targets": {"mtbf": "100h"}}, "month")
    for section in (
        *(
            "Degradation alarm, raised",
            "Timeline and time by state",
            "Reasons by count",
            "Reasons by downtime",
        ),
        *(
            "Duane plot, with the AMSAA fit",
            "Which MTBF to use",
            "6.2.1",
            "Coverage",
            "Missed",
            "T by month",
        ),
    ):
        assert section in page
    assert page.isascii()
    assert not re.search(r"<script|src=|url\(|@import|href=\"(?!#|data:)", page)


def test_users_text_stays_text_in_the_page():
    events = [*degrading(tool=MARKUP), *failing([1, 2], tool=MARKUP, module=MARKUP, reason=MARKUP)]
    page = rendered(events, "html", {"tools": {MARKUP: {"group": MARKUP, "flows": {MARKUP: [MARKUP]}}}})
    assert "<img" not in page
    assert MARKUP in html.unescape(page)


def test_a_page_stays_small_however_long_the_history():
    page = rendered(failing([0.3, 0.5, 0.1, 2] * 2500, repair=0.1), "html")
    figures, _, log = page.partition("Failure log")
    assert len(figures) < 80_000
    assert (log.count('class="time"'), "8,000 earlier failures not shown" in log) == (2000, True)


def test_a_large_fleets_page_charts_the_worst_and_says_so():
    events = [one for number in range(70) for one in failing([5], repair=number / 10, tool=f"T{number:02}")]
    page = rendered(events, "html")
    assert re.findall(r"<summary>T(\d+)", page) == ["00", *map(str, range(11, 70))]
    assert "the 60 entities with alarms or the most unscheduled downtime" in page


@pytest.mark.parametrize(
    "events",
    [
        [at(0, UDT)],
        [at(0, UNKNOWN), at(0.0001, NST)],
        [at(0, measurements={"depth": 1.0})],
        [at(0, PRD), at(200_000, SBY)],
        failing([0] * 6, repair=0),
        failing([100, *[0] * 6], repair=0),
        failing([100, *[1e-9] * 30], repair=0),
        failing([3] * 9),
        [at(0, PRD, module="A"), at(0, PRD, tool="U", module="A")],
        random_events(7, 300, ties=True, modules=("", "A", "B", "C")),
    ],
)
@pytest.mark.parametrize("config", [None, CLUSTER | {"targets": {"mtbf": "1h", "mttr": "1h", "uptime": 0.9}}])
def test_odd_histories_give_a_report_with_no_nonsense(events, config):
    for output_format in ("table", "json", "csv", "html", "failures-csv"):
        assert not re.search(r"\b(nan|inf|None|NaN)\b", rendered(events, output_format, config))


def test_a_cluster_shows_its_flows_and_the_modules_that_never_reported():
    events = [at(0, PRD, module="A"), at(0, PRD, module="B"), *failing([6], repair=4, module="C")]
    text = rendered(events, "table", CLUSTER)
    assert re.search(r"T +oxide +up +60.0\n +T +nitride +not installed", text)
    assert "never reported: GHOST." in text


def test_a_new_table_takes_one_function(monkeypatch):
    for name in ("_in_terminal", "_on_page"):
        monkeypatch.setattr(tables, name, list(getattr(tables, name)))

    @tables.report_table()
    def doubled(report):
        yield Table(
            "Doubled", ("Tool", "Twice"), [[e["tool"], str(2 * e["failures"])] for e in report.entities]
        )

    assert cells(rendered(failing([1, 2], tool="A"), "table").partition("Doubled")[2], "A") == ["A", "4"]
    assert '<td class="name">A</td><td class="n">4</td>' in rendered(failing([1, 2], tool="A"), "html")


def test_a_yield_is_never_shown_as_100_per_cent():
    events = [at(n, PRD, measurements={"depth": value}) for n, value in enumerate((9.0, 10.0, 11.0))]
    text = rendered(events, "table", {"spec_limits": {"depth": {"lower": -20, "upper": 40}}})
    assert cells(text.partition("Process capability")[2], "T")[4:6] == ["10.0", ">99.999"]
