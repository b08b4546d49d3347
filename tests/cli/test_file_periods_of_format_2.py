"""Format 2 stored no file periods, so they are worked out from the imported rows."""

import pytest

from e10agent.config.model import load_config
from e10agent.e10.states import PRD, SBY
from e10agent.journal.schema import VERSION, connect, format_of
from support import following
from support.correcting import Site
from support.file_periods import as_format_2, known_hours, states
from support.histories import at, hour
from support.journal import append_events


def test_imports_of_an_older_format_get_their_periods_from_their_rows(tmp_path):
    """The second sheet repeats the first, so only its last two rows were stored."""
    site, first = Site(tmp_path), ("A 05T00 PRD", "B 05T00 SBY", "A 05T10 SBY")
    site.load(states(*first))
    site.load(states(*first, "A 10T00 PRD", "A 10T05 SBY"))
    expected = {"A": {PRD: 15, SBY: 110}, "B": {SBY: 125}}
    assert known_hours(site) == expected
    as_format_2(site.database)
    assert (known_hours(site), format_of(site.database)) == (expected, 2)
    connect(site.database).close()
    assert (known_hours(site), format_of(site.database)) == (expected, VERSION)


def test_a_future_row_of_an_older_import_or_export_makes_nothing_known(tmp_path, monkeypatch):
    for module in ("cli.file_input", "journal.importing"):
        monkeypatch.setattr(f"e10agent.{module}.now", lambda: hour(48))
    site, other = Site(tmp_path / "a"), Site(tmp_path / "b")
    site.load(states("A 05T00 PRD", "B 05T10 PRD", "B 25T10 SBY"))
    other.load(
        "\n".join(line for line in site.run("export").stdout.splitlines() if "file_period" not in line)
    )
    as_format_2(site.database)
    assert known_hours(site) == known_hours(other) == {"A": {PRD: 10}, "B": {}}


EARLY, LATE = ("A 01T00 PRD", "A 01T10 PRD"), ("A 20T00 PRD", "A 20T10 SBY")
LATE_LIVE = [
    event._replace(tool="A", source="mqtt") for event in (at(360, PRD), at(370, SBY), at(372, cycles=1))
]


@pytest.mark.parametrize(
    "sheets",
    [
        (EARLY, LATE, (*LATE, "B 20T05 SBY", "A 20T12 PRD")),
        (EARLY, (*LATE, *LATE, "A 20T12 PRD")),
        (LATE, EARLY, (*LATE, "A 20T12 PRD")),
        (EARLY, LATE_LIVE, (*LATE, "A 20T12 PRD")),
    ],
    ids=["a row was inserted", "it repeats itself", "out of order", "it repeats a live event"],
)
def test_an_older_import_with_repeats_does_not_reach_back_to_another_sheet(tmp_path, sheets):
    site = Site(tmp_path)
    for rows in sheets:
        if isinstance(rows, list):
            append_events(site.database, rows)
        else:
            site.load(states(*rows))
    as_format_2(site.database)
    assert known_hours(site, "--tool", "A") == {"A": {PRD: 20, SBY: 2}}


def test_an_older_sheet_that_grew_by_a_new_tool_covers_its_other_tools(tmp_path):
    site = Site(tmp_path)
    site.load(states(*EARLY))
    site.load(states(*EARLY, "C 04T00 PRD", "C 04T10 SBY"))
    as_format_2(site.database)
    assert known_hours(site) == {"A": {PRD: 82}, "C": {PRD: 10}}


def test_an_older_import_that_retention_has_summarised_ends_at_the_summary(tmp_path):
    site = Site(tmp_path)
    site.load(states("A 05T00 SBY", "A 05T10 PRD"), "--observed-to", "2026-01-20")
    site.load(states("A 20T00 SBY", "A 20T01 PRD"))
    assert following.retain(site.database, 48, load_config(site.config)) == 2
    as_format_2(site.database)
    assert known_hours(site) == {"A": {SBY: 11, PRD: 38}}
