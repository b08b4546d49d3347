"""Imports that overlap what is stored, and undoing an import."""

from random import Random

import pytest

from e10agent.e10.events import Kind
from e10agent.e10.states import ENG, PRD, SBY, SDT, UDT, UNKNOWN
from e10agent.errors import UserError
from e10agent.journal import temporary_events
from e10agent.journal.importing import import_events
from e10agent.journal.reading import read_events
from e10agent.times import HOUR, MINUTE
from support.correcting import Site, sheet
from support.files import report
from support.histories import START, at, figures, hours_in

ROWS = ["T,@00:00,PRD,100", "T,@08:00,UDT,500", "T,@10:00,PRD,0", "T,@15:00,SBY,70", "T,@20:00,PRD,5"]
STOPS = ["T,@01:00,@02:00,UDT", "T,@05:00,@06:00,UDT", "T,@09:00,@09:30,SDT"]
INTERVALS = "tool,time,end,state"
SEEDS = 35


def edited(rows, index, *new):
    return [*rows[:index], *new, *rows[index + 1 :]]


def alone(text, *flags):
    return report("-", *flags, stdin=text)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *(
            (sheet(*ROWS), sheet(*rows))
            for rows in (
                edited(ROWS, 1, "T,@08:00,SDT,500"),
                edited(ROWS, 1, "T,@08:00,UDT,50"),
                edited(ROWS, 1, "T,@07:00,UDT,500"),
                edited(ROWS, 0, "T,@00:30,PRD,100"),
                edited(ROWS, 4, "T,@19:00,PRD,5"),
                edited(ROWS, 4, "T,@21:00,PRD,5"),
                [*edited(ROWS, 1), "T,@22:00,UDT,0"],
            )
        ),
        *(
            (sheet(*STOPS, head=INTERVALS), sheet(*edited(STOPS, 1, row), head=INTERVALS))
            for row in ("T,@05:00,@05:30,UDT", "T,@05:00,@06:00,SDT", "T,@07:00,@08:00,UDT")
        ),
        (
            sheet("T,@00:00,PRD,a", "T,@08:00,UDT,b", head="tool,time,state,id"),
            sheet("T,@00:00,PRD,a", "T,@07:00,SDT,b", head="tool,time,state,id"),
        ),
    ],
)
def test_an_edited_sheet_is_refused_then_replaces_and_can_be_undone(tmp_path, first, second):
    site = Site(tmp_path)
    site.load(first)
    with pytest.raises(UserError, match=r"(?s)Nothing was imported.*import 1:  2026.*--replace.*--fill"):
        site.load(second)
    assert site.report == alone(first)
    assert "Removed" in site.load(second, "--replace")
    assert site.report == alone(second)
    assert "Added 0 events" in site.load(second)
    site.undo(2, "imports")
    assert site.report == alone(first)


def test_a_deleted_row_is_only_mentioned_until_it_is_replaced(tmp_path):
    site, shorter = Site(tmp_path), sheet(*edited(ROWS, 1))
    site.load(sheet(*ROWS))
    assert "The input lacks 1 row that" in site.load(shorter)
    assert site.report["T"]["failures"] == 1
    site.load(shorter, "--replace")
    assert site.report == alone(shorter)


@pytest.mark.parametrize(
    "parts",
    [
        [ROWS[:3], ROWS],
        [ROWS[:3], ROWS[1:]],
        [ROWS[3:], ROWS[:3]],
        [ROWS[:2], ROWS[3:], ROWS[2:3]],
        [edited(ROWS, 1), ROWS],
    ],
)
def test_sheets_that_grow_or_adjoin_in_any_order_are_no_overlap(tmp_path, parts):
    site = Site(tmp_path)
    for rows in parts:
        site.load(sheet(*rows))
    assert site.report == alone(sheet(*ROWS))


def test_a_second_list_of_stops_and_a_finished_row_are_no_overlap(tmp_path):
    site, flags = Site(tmp_path), ("--between-rows", "PRD")
    site.load(sheet(*STOPS[:2], "T,@09:00,,SDT", head=INTERVALS), *flags)
    site.load(sheet(*STOPS, head=INTERVALS), *flags)
    site.load(sheet(*STOPS, "T,@11:00,@12:00,UDT", head=INTERVALS), *flags)
    site.load(sheet("T,@03:00,@04:00,SDT", head=INTERVALS), *flags)
    assert hours_in(site.report["T"]) == {PRD: 6.5, UDT: 3, "scheduled_downtime": 1.5}


def test_replacing_leaves_other_imports_and_never_takes_live_events(tmp_path):
    site = Site(tmp_path, [at(30, PRD, source="s"), at(40, UDT, source="s")])
    site.load(sheet(*STOPS, head=INTERVALS))
    site.load(sheet("T,@03:00,@04:00,SDT", head=INTERVALS))
    site.load(sheet(*edited(STOPS, 1), head=INTERVALS), "--replace")
    assert hours_in(site.report["T"])["scheduled_downtime"] == 1.5
    with pytest.raises(UserError, match=r"(?s)live: .*never removes live events"):
        site.load("tool,time,state\nT,2026-01-06T08:00,SBY\n", "--replace")


def test_imports_are_listed_and_an_undone_one_can_be_made_again(tmp_path, monkeypatch):
    monkeypatch.setattr(temporary_events, "_IN_MEMORY", 2)
    site = Site(tmp_path)
    site.load(sheet("U,@00:00,PRD,1"))
    site.load(sheet(*ROWS))
    assert "(gone)" in site.run("imports", "undo", 2, "--dry-run").stdout
    site.undo(2, "imports")
    assert site.report.keys() == {"U"}
    with pytest.raises(UserError, match="undone already"):
        site.undo(2, "imports")
    site.load(sheet(*ROWS))
    assert [
        (one["number"], one["events"], one["tools"], one["undone"]) for one in site.listed("imports")
    ] == [
        (1, 1, ["U"], None),
        (2, 5, ["T"], "a mistake"),
        (3, 5, ["T"], None),
    ]
    assert site.report["T"] == alone(sheet(*ROWS))["T"]


def crowded_sheet(random):
    """Few instants and few kinds of row, so that rows share instants and repeat each other."""
    return [crowded_row(random, hour) for hour in sorted(random.choices(range(1, 6), k=9))]


def crowded_row(random, hour):
    return at(hour, random.choice((PRD, UDT, SBY)), cycles=random.choice((None, None, 3)))


@pytest.mark.parametrize("edit", ["insert", "swap", "delete", "change"])
def test_an_edit_within_an_instant_is_either_applied_or_reported(tmp_path, edit):
    for seed in range(SEEDS):
        random, path = Random(seed), tmp_path / f"{seed}.db"
        first = [at(0, SBY), *crowded_sheet(random), at(9, PRD)]
        second, index = list(first), random.randrange(1, 9)
        new = crowded_row(random, 0)._replace(time=first[index].time)
        second[index : index + 2] = {
            "insert": [new, *first[index : index + 2]],
            "swap": [first[index + 1], first[index]],
            "delete": [first[index + 1]],
            "change": [new, first[index + 1]],
        }[edit]
        import_events(path, first)
        try:
            is_reported = bool(import_events(path, second).lacking)
        except UserError:
            assert edit != "insert"
            is_reported = True
        if is_reported:
            assert figures(read_events(path)) == figures(first)
            import_events(path, second, replace=True)
        assert figures(read_events(path)) == figures(second), seed
        assert import_events(path, second).number is None


def test_a_row_put_among_live_ones_is_refused_and_one_among_imported_ones_can_be_undone(tmp_path):
    rows = ["T,@00:00,SBY,", "T,@01:00,PRD,", "T,@01:00,UDT,", "T,@02:00,SBY,"]
    with pytest.raises(UserError, match="live: "):
        Site(tmp_path / "live", [at(0, SBY), at(1, UDT), at(2, SBY)]).load(sheet(*rows))
    site = Site(tmp_path)
    site.load(sheet(*edited(rows, 1)))
    assert "Added 1 event" in site.load(sheet(*rows))
    assert site.report["T"]["productive_failures"] == 1
    site.undo(2, "imports")
    assert site.report == alone(sheet(*edited(rows, 1)))


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("as_intervals", [False, True])
def test_replacing_a_part_keeps_every_row_outside_it(tmp_path, as_intervals, fill):
    def rows(random, hours, states):
        events = [at(n, random.choice(states), cycles=random.choice((None, 2))) for n in sorted(hours)]
        return [e._replace(end=e.time + MINUTE, between=PRD) if as_intervals else e for e in events]

    for seed in range(15):
        random, path = Random(seed), tmp_path / f"{seed}.db"
        first = rows(random, random.sample(range(30), 10), (SBY, UDT))
        start = round((random.choice(first[1:]).time - START) / HOUR)
        part = rows(random, {start - random.randint(0, 1), start, start + 2, start + 5}, (ENG, SDT))
        import_events(path, first)
        import_events(path, part, replace=True, fill=fill)
        kept = [event for event in first if not part[0].time <= event.time <= part[-1].time]
        assert list(read_events(path)) == kept + part, seed


def test_replace_with_fill_replaces_an_outage_that_was_filled_before(tmp_path):
    live = [at(0, PRD, source="s"), at(2, kind=Kind.LOST, key="link"), at(12, PRD, source="s")]
    site, rows = Site(tmp_path, live), ["T,@00:00,PRD,", "T,@04:00,UDT,", "T,@06:00,SBY,", "T,@12:00,PRD,"]
    site.load(sheet(*rows), "--fill")
    for _ in range(2):
        site.load(sheet(*edited(rows, 2, "T,@07:00,ENG,")), "--replace", "--fill")
        assert hours_in(site.report["T"]) == pytest.approx({PRD: 4, UDT: 3, ENG: 5, UNKNOWN: 0}, abs=1e-6)
    site.load(sheet("T,@08:00,SBY,", "T,@09:00,PRD,"), "--replace")
    assert hours_in(site.report["T"]) == pytest.approx({PRD: 7, UDT: 3, ENG: 1, SBY: 1, UNKNOWN: 0}, abs=1e-6)


GROWING = (
    "T,@08:00,PRD,",
    "T,@09:00,UDT,",
    "T,@10:00,PRD,",
    "T,@12:00,UDT,",
    "T,@13:00,PRD,",
    "T,@15:00,SBY,",
)


@pytest.mark.parametrize(
    ("order", "rows_left"),
    [((1, 2, 3), [6, 6, 0]), ((3, 1, 2), [5, 5, 0]), ((2, 3, 1), [6, 3, 0]), ((1, 3, 2), [6, 5, 0])],
)
def test_a_row_stays_for_as_long_as_any_import_that_had_it(tmp_path, order, rows_left):
    site = Site(tmp_path)
    for length in (3, 5, 6):
        site.load(sheet(*GROWING[:length]))
    for number, count in zip(order, rows_left, strict=True):
        site.undo(number, "imports")
        assert len(site.events) == count


def test_a_second_replace_takes_back_what_the_first_put_between_repeated_rows(tmp_path):
    site = Site(tmp_path)
    site.load(sheet("T,@01:00,PRD,", "T,@05:00,UDT,", "T,@09:00,SBY,"))
    site.load(sheet("T,@01:00,PRD,", "T,@05:03,UDT,", "T,@09:00,SBY,"), "--replace")
    site.load(sheet("T,@01:00,PRD,", "T,@09:00,SBY,"), "--replace")
    assert site.report["T"]["failures"] == 0


def test_a_grown_sheet_confirms_the_time_before_its_new_rows(tmp_path):
    site = Site(tmp_path)
    site.load(sheet(*GROWING[:2]))
    site.load(sheet(*GROWING[:4]))
    assert "Added 0 events" in site.load(sheet("T,@09:30,PRD,"), "--fill")


def test_an_import_obeys_the_limit_on_entities_and_its_undo_frees_the_room(tmp_path):
    site = Site(tmp_path, limits={"discovered_entities": 2}, tools={"LISTED": {}})
    site.load(sheet("A,@01:00,PRD,", "B,@01:00,PRD,", "LISTED,@01:00,PRD,"))
    with pytest.raises(UserError, match=r"'C' would exceed `limits\.discovered_entities`, which is 2"):
        site.load(sheet("A,@02:00,SBY,", "C,@01:00,PRD,"))
    assert len(site.events) == 3
    site.undo(1, "imports")
    site.load(sheet("C,@01:00,PRD,", "D,@01:00,PRD,"))
    assert list(site.report) == ["C", "D"]
