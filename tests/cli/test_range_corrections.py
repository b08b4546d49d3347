"""Remaps, voided ranges and renames, with their dry runs and their undos."""

from functools import partial

import pytest

from e10agent.config.model import Config
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.errors import UserError
from e10agent.history.edits.retention import fold
from e10agent.journal.importing import import_events
from e10agent.journal.lookup import RecentEvents
from e10agent.journal.pruning import prune
from support.correcting import Site, sheet
from support.files import report
from support.histories import at, hour, hours_in
from support.journal import append_events
from support.pages import degrading, failing

# Down from 10:00 to 12:00 and from 17:00 to 19:00.
TWO_FAILURES = failing([10, 5], repair=2)


@pytest.mark.parametrize(
    ("flags", "failures"),
    [
        (("void", "--from", "@09:00", "--to", "@17:00"), {"T": 1, "U": 2}),
        (("void", "--time", "@10:00"), {"T": 1, "U": 2}),
        (("post", "--time", "@02:00", "--end", "@03:00", "--state", "UDT"), {"T": 3, "U": 2}),
        (("rename", "--to-tool", "V"), {"V": 2, "U": 2}),
        (("rename", "--to-module", "PM1"), {"T/PM1": 2, "U": 2}),
        (("rename", "--to-tool", "U"), {"U": 2}),
    ],
)
def test_a_correction_is_tried_made_exported_and_undone(tmp_path, flags, failures):
    site = Site(tmp_path, [*TWO_FAILURES, *(event._replace(tool="U") for event in TWO_FAILURES)])
    before = site.report
    tried = site.run("correct", *flags, "--tool", "T", "--dry-run").stdout
    assert "before" in tried
    assert (site.report, site.listed()) == (before, [])
    number = site.correct(*flags)
    assert {name: entity["failures"] for name, entity in site.report.items()} == failures

    exported, other = site.run("export").stdout, Site(tmp_path / "other")
    other.load(exported)
    assert other.report == site.report == report("-", stdin=exported)
    assert {one["note"] for one in other.listed()} == {f"why {flags[0]}"}
    assert "Added 0 events" in site.load(exported)

    site.undo(number)
    assert site.report == before
    assert [bool(one["undone_by"]) for one in site.listed() if one["tool"] == "T"] == [True, False]
    with pytest.raises(UserError, match="undone already"):
        site.undo(number)


def test_a_dry_run_shows_the_figures_before_and_after(tmp_path):
    tried = Site(tmp_path, TWO_FAILURES).run(
        "correct", "void", "--tool", "T", "--from", "@09:00", "--to", "@13:00", "--dry-run"
    )
    lines = [" ".join(line.split()) for line in tried.stdout.splitlines()]
    assert {"failures 2 1", "MTBFp 7.50 h 9.00 h", "unscheduled downtime 4.00 h 2.00 h"} <= set(lines)


def test_an_alarms_reset_can_be_undone(tmp_path):
    site = Site(tmp_path, [*degrading(), at(3000, PRD)])
    before = site.report
    number = site.correct("reset-alarm", "--time", "2026-05-01")
    assert site.report["T"]["degradation_alarms"][0]["cleared_by"] == "reset"
    site.undo(number)
    assert site.report == before


def test_a_voided_range_keeps_the_end_of_an_earlier_alarm_and_later_arrivals(tmp_path):
    alarm = [at(1, UDT, kind=Kind.HOLD, key="7"), at(3, kind=Kind.RELEASE, key="7")]
    site = Site(tmp_path, [at(0, PRD), *alarm, at(4, SBY), at(10, PRD), at(11, PRD)])
    site.correct("void", "--from", "@02:00", "--to", "@09:00")
    assert hours_in(site.report["T"]) == {PRD: 2, UDT: 1, "unknown": 8}
    site.load(sheet("T,@05:00,SBY,", "T,@08:00,SBY,"))
    assert hours_in(site.report["T"]) == {PRD: 2, UDT: 1, SBY: 3, "unknown": 5}


def test_voided_rows_stay_void_unless_the_file_has_new_rows_in_their_range(tmp_path):
    site, rows = Site(tmp_path), ["T,@00:00,PRD,", "T,@02:00,UDT,", "T,@03:00,SBY,", "T,@08:00,PRD,"]
    site.load(sheet(*rows))
    number = site.correct("void", "--from", "@01:00", "--to", "@05:00")
    assert "Left out 2 rows that a correction has voided" in site.load(sheet(*rows))
    site.load(sheet(*rows).replace("UDT", "SDT"))
    assert hours_in(site.report["T"]) == {PRD: 2, "scheduled_downtime": 1, SBY: 5}
    with pytest.raises(UserError, match="import 2 came after correction 1 and covers the same time"):
        site.undo(number)


@pytest.mark.parametrize("flags", [("--time", "2099-01-05"), ("--from", "2030-01-01")])
def test_a_stored_event_with_a_date_far_in_the_future_can_be_voided(tmp_path, flags):
    site = Site(tmp_path, [*TWO_FAILURES, at(0, PRD)._replace(time=4_071_254_400 * 10**6)])
    site.correct("void", *flags)
    assert hours_in(site.report["T"]) == {PRD: 15, UDT: 4}


def test_a_merge_keeps_the_order_separates_ids_and_drops_the_old_names_lost_contact(tmp_path):
    old = [at(0, PRD, tool="old", source="s", id="1"), at(2, UDT, tool="old", source="s", id="2")]
    new = [at(2, PRD, source="s", id="1"), at(9, SBY, source="s", id="2")]
    site = Site(tmp_path, [*old, new[0], at(5, tool="old", kind=Kind.LOST, key="stale"), new[1]])
    recent = RecentEvents()
    assert len(recent.of(site.database, "T", None)) == 2
    site.correct("rename", "--to-tool", "T", tool="old")
    assert (hours_in(site.report["T"]), site.report["T"]["failures"]) == ({PRD: 9}, 1)
    assert [event.time for event in recent.of(site.database, "T", None)] == list(map(hour, (9, 2, 2, 0)))


def test_renames_chain_repeat_harmlessly_and_are_undone_last_first(tmp_path):
    site, rows = Site(tmp_path), sheet("A,@00:00,PRD,5", "A,@04:00,UDT,5")
    site.load(rows)
    numbers = [site.correct("rename", "--to-tool", new, tool=old) for old, new in ("AB", "BC")]
    numbers.append(site.correct("amend", "--time", "@04:00", "--cause", "other", tool="C"))
    assert "Added 0 events" in site.load(rows)
    assert [one["number"] for one in site.listed("correct", "--tool", "C")] == numbers
    assert [one["action"] for one in site.listed("correct", "--from", "@05:00")] == ["rename", "rename"]
    for number in numbers[:2]:
        with pytest.raises(UserError, match=f"correction {numbers[2]} of C was made after this rename"):
            site.undo(number)
    for number in reversed(numbers):
        site.undo(number)
    assert site.report == report("-", stdin=rows)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("void", "--from", "@20:00"), "T has no event from 2026-01-05T20"),
        (("void", "--from", "@02:00", "--to", "@01:00"), "must be before"),
        (("void", "--from", "@02:00", "--state", "UDT"), "removes every event"),
        (("void", "--from", "@02:00", "--module", "PM1"), "no module 'PM1'"),
        (("void",), "give the time"),
        (("rename",), "give the new name"),
        (("remap",), "the source's own value was not stored"),
        (("remap", "--profile", "p"), "no profile 'p'"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, flags, message):
    site = Site(tmp_path, TWO_FAILURES)
    with pytest.raises(UserError, match=message):
        site.correct(*flags)
    assert site.listed() == []


def test_what_retention_has_summarised_is_final(tmp_path):
    site = Site(tmp_path, [at(0, PRD, tool="U")])
    import_events(site.database, failing([10, 5, 20, 20], repair=2))
    early = site.correct("void", "--from", "@09:00", "--to", "@13:00")
    late = site.correct("void", "--from", "2026-01-07T00:00")
    before = site.report["T"]
    assert list(prune(site.database, hour(24), partial(fold, Config(), hour(24), memoryview)))
    for refused in (
        lambda: site.undo(early),
        lambda: site.undo(1, "imports"),
        lambda: site.correct("void", "--from", "@16:00"),
        lambda: site.correct("rename", "--to-tool", "U"),
    ):
        with pytest.raises(UserError, match="`retention` has summarised"):
            refused()
    renamed = site.correct("rename", "--to-tool", "V")
    assert site.report["V"]["failures"] == site.report["V"]["productive_failures"] == before["failures"] == 2
    site.undo(renamed)
    site.undo(late)
    assert site.report["T"]["failures"] == 3


def test_an_entity_with_only_void_events_and_contact_events_is_gone(tmp_path):
    """The void of module b is stored as release 0.1.0 stored it."""
    contact_events = [at(2, module=module, kind=Kind.LOST, key="link") for module in ("a", "b")]
    typos = [at(1, UDT, module=module, source="s") for module in ("a", "b")]
    site = Site(
        tmp_path,
        [*TWO_FAILURES, *typos, *contact_events, at(1, UDT, module="b", kind=Kind.VOID, note="typo")],
    )
    site.correct("void", "--module", "a", "--from", "@00:00")
    assert site.report.keys() == {"T"}


def test_a_voided_range_is_unknown_under_a_name_that_was_used_again(tmp_path):
    site = Site(tmp_path, [at(0, PRD, module="M")])
    site.correct("rename", "--module", "M", "--to-module", "N")
    append_events(
        site.database, [at(time, state, module="M") for time, state in ((2, PRD), (4, UDT), (8, PRD))]
    )
    site.correct("void", "--module", "M", "--from", "@04:00", "--to", "@05:00")
    assert hours_in(site.report["T/M"])[PRD] == 2
