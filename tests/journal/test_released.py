"""What the old releases stored still gives the same results. `support.released` says how it was recorded."""

from copy import deepcopy
from itertools import product

import pytest

from e10agent.config.model import load_config
from e10agent.e10.states import PRD
from e10agent.errors import UserError
from e10agent.journal.correction import Action, Correction
from e10agent.journal.gate import open_gate
from e10agent.journal.schema import VERSION, connect, format_of
from support import following
from support.released import FOLDER, RELEASES, OldSite, reported, said

# The hours that the old release counted as productive, and that are unknown now. The changelog says why.
NOW_UNKNOWN = {
    "0.1.0": {},
    "0.2.0": {
        # Its file ends 20 days before the report does.
        "EARLY": 480,
        # The file that filled its outage ends on 5 February at 15:00. Its next event is on the 10th at 10:00.
        "LIVE": 115,
        # A voided range, from 08:00 to 15:00.
        "MAP": 7,
    },
    "0.1.0-then-0.2.0": {"MAP": 7},
}
# In these releases, a post during retention hid the summary of RACE. In the third database, a later run of
# retention deleted that summary.
RECOVERED = ("0.1.0", "0.2.0")
MAIN = ("failures", "equipment_failures", "cycles", "state_seconds")
each_release = pytest.mark.parametrize("release", RELEASES)


def like(expected):
    """Return data that compares equal despite rounding, and despite further figures in the present report."""
    if isinstance(expected, list):
        return list(map(like, expected))
    if isinstance(expected, dict) and expected:
        return Including({key: like(value) for key, value in expected.items()})
    return pytest.approx(expected) if isinstance(expected, float) else expected


class Including(dict):
    def __eq__(self, other):
        return isinstance(other, dict) and all(key in other and other[key] == self[key] for key in self)


def main_figures(entity, now_unknown=0):
    figures = deepcopy({name: entity[name] for name in MAIN})
    figures["state_seconds"][PRD] -= now_unknown * 3600
    figures["state_seconds"]["unknown"] += now_unknown * 3600
    return figures


def check_figures(report, release, now_unknown):
    expected = reported(release)
    if release in RECOVERED:
        # TWIN/PM2 is a copy of a history that was the same, apart from an alarm's reset.
        expected["RACE"] = main_figures(expected["TWIN/PM2"])
        assert (reported(release)["RACE"]["failures"], report["RACE"]["failures"]) == (3, 5)
    for name, hours in now_unknown.items():
        expected[name] = main_figures(expected[name], hours)
    assert report.keys() == expected.keys()
    for name in expected:
        assert {key: report[name][key] for key in expected[name]} == dict(like(expected[name])), name


def all_outputs(site):
    return site.report, site.listed(), site.listed("imports"), site.run("export").stdout


@each_release
def test_the_figures_and_lists_are_the_same_before_and_after_the_upgrade(tmp_path, release):
    site = OldSite(tmp_path, release)
    stored = site.database.read_bytes()
    report, corrections, imports, _ = before = all_outputs(site)
    site.run("correct", "reset-alarm", "--tool", "LIVE", "--dry-run")
    assert site.database.read_bytes() == stored
    connect(site.database).close()
    assert (format_of(site.database), all_outputs(site)) == (VERSION, before)

    check_figures(report, release, NOW_UNKNOWN[release])
    assert imports == like(list(said(release)["imports list"].values()))
    by_number = {one["number"]: one for one in corrections}
    for old in said(release)["correct list"].values():
        new = by_number[old["number"]]
        assert old["tool"] in new["tools"]
        for field in ("action", "module", "time", "end", "note", "made", "undone_by"):
            assert new[field] == old[field], (field, old)
        # The time in this text may now be in UTC.
        assert new["effect"].split(" at 2026")[0] == old["effect"].split(" at 2026")[0]
    # The old releases did not list some of the corrections that were undone.
    old_numbers = {one["number"] for one in said(release)["correct list"].values()}
    assert all(by_number[number]["undone_by"] for number in by_number.keys() - old_numbers)


def reworded(refusal):
    """Return the present wording of an old release's refusal."""
    ending = "it can't be undone" if "all of import" in refusal else "that time can't be changed"
    return refusal.replace("; that is final", f", so {ending}")


def without_ends_of_files(entity):
    """An undo moves the ends of files. The old releases counted the time after an end as productive."""
    figures = main_figures(entity)
    figures["state_seconds"][PRD] += figures["state_seconds"].pop("unknown")
    return figures


@pytest.mark.parametrize(
    ("release", "command"),
    [*product(["0.1.0", "0.2.0"], ["correct", "imports"]), ("0.1.0-then-0.2.0", "imports")],
)
def test_each_undo_gives_what_it_gave_in_the_release(tmp_path, release, command):
    """0.1.0 had no undo, so the answers for its database come from 0.2.0."""
    site = OldSite(tmp_path, release)
    connect(site.database).close()
    before, stored = site.report, site.database.read_bytes()
    for number, outcome in said(release)[f"{command} undo"].items():
        if isinstance(outcome, str):
            with pytest.raises(UserError) as refusal:
                site.undo(number, command)
            assert str(refusal.value) == reworded(outcome)
        else:
            site.undo(number, command)
            after, expected = site.report, {name: one for name, one in (before | outcome).items() if one}
            assert after.keys() == expected.keys(), number
            for name, one in expected.items():
                has_files = name in {"SHEET", "TWICE", "typo", "typo2", *NOW_UNKNOWN[release]}
                figures = without_ends_of_files if has_files else main_figures
                assert figures(after[name]) == like(figures(one)), (number, name)
        site.database.write_bytes(stored)


def test_new_corrections_start_at_1_and_take_no_number_that_the_list_has(tmp_path):
    """Correction 89 undid 87, and then retention deleted the rows of 87."""
    site = OldSite(tmp_path, "0.2.0")
    assert site.correct("reset-alarm", tool="LIVE") == 1
    with open_gate(site.database) as gate, gate.transaction():
        for _ in range(81):
            gate.add_correction(Correction(Action.EXPORTED, (), ""), (), 2**40)
    assert [site.correct("reset-alarm", tool="LIVE") for _ in range(3)] == [83, 88, 90]
    listed = {one["number"]: (one["action"], one["undone_by"]) for one in site.listed()}
    assert (listed[87], listed[88]) == (("post", 89), ("reset-alarm", None))


@each_release
def test_retention_goes_on_from_the_old_summaries(tmp_path, release):
    site = OldSite(tmp_path, release)
    before, corrections = site.report, site.listed()
    # Up to 25 February.
    assert following.retain(site.database, 51 * 24, load_config(site.config)) > 50
    assert {name: main_figures(one) for name, one in site.report.items()} == {
        name: main_figures(one) for name, one in before.items()
    }
    assert site.listed() == corrections


@each_release
def test_an_old_export_imports_once(tmp_path, release):
    site, export = OldSite(tmp_path), FOLDER / f"{release}.export.jsonl"
    assert "; 0 already there" in site.run("import", export).stdout
    report, corrections, *_ = first = all_outputs(site)
    # An export is one file, so all of its tools are known until its end.
    check_figures(report, release, {})
    assert {one["note"] for one in corrections} == {
        one["note"] for one in said(release)["correct list"].values() if one["made"] or not one["undone_by"]
    }
    assert site.run("import", export).stdout.startswith("Added 0 events")
    assert all_outputs(site) == first


@each_release
def test_an_old_export_adds_nothing_to_the_database_that_it_came_from(tmp_path, release):
    site = OldSite(tmp_path, release)
    before = all_outputs(site)
    assert site.run("import", FOLDER / f"{release}.export.jsonl").stdout.startswith("Added 0 events")
    assert (format_of(site.database), all_outputs(site)) == (VERSION, before)


@each_release
def test_an_old_database_moves_whole_through_an_export(tmp_path, release):
    old, second, third = OldSite(tmp_path / "1", release), OldSite(tmp_path / "2"), OldSite(tmp_path / "3")
    second.load(first := old.run("export").stdout)
    third.load(again := second.run("export").stdout)
    assert second.report == old.report
    assert third.run("export").stdout == again
    # The first import adds a period, which says that the live source is out of contact after the export.
    lines = (line for line in again.splitlines() if '"of_live":true' not in line)
    assert sorted(lines) == sorted(first.splitlines())
