"""Lists of stops whose rows or columns look like something that they are not."""

import json
import zipfile
from datetime import date, time

import openpyxl
import pytest

from e10agent.errors import UserError
from support.files import drafted, read

# Each has two failures of L7, of 90 minutes in all.
SHEETS = {
    "other quantities": "Date,Machine,Reason,Minutes\n2026-03-14,L7,Run time error,30\n"
    "2026-03-14,L7,Total power loss,60\n2026-03-14,L7,Total downtime,90\n"
    "2026-03-14,L7,Planned operating time (min),480\n2026-03-14,L7,Shredded (tons),212",
    "time between failures": "Equipamento,Data,Tempo entre falhas (h),Tempo de reparo (h)\n"
    "L7,2026-03-14,41,0.5\nL7,2026-04-25,25,1",
    "a stop time and a date": "Machine,Date,Stop Time,Duration (min)\nL7,2026-03-14,08:00,30\n"
    "L7,2026-03-14,13:00,60",
    "a stop time alone": "Machine,Stop Time,Duration (min)\nL7,2026-03-14 08:00,30\nL7,2026-03-14 13:00,60",
    "an end and no start": "Machine,Date,Restored at,Downtime (min)\nL7,2026-03-14,2026-03-14 08:00,30\n"
    "L7,2026-03-14,2026-03-14 13:00,60",
    "ends counted from midnight": "Machine,Date,Restored at,Downtime (min)\n"
    "L7,2026-03-14,2026-03-14 00:30,30\nL7,2026-03-14,2026-03-14 01:00,60",
    "ticks": "Machine,Date,Minutes,Planned,Unplanned\nL7,2026-03-14,30,,X\nL7,2026-03-15,60,,X\n"
    "L7,2026-03-16,120,X,",
    "initials": "Machine,Date,Minutes,P/U\nL7,2026-03-14,30,U\nL7,2026-03-15,60,U\nL7,2026-03-16,120,P",
    "ranges": "Machine,Date,Time,Problem\nL7,2026-03-14,08:00-08:30,Belt\nL7,2026-03-15,23:30 ~ 00:30,Fan",
    "ranges under any header": "Machine,Date,Window,Fault\nL7,2026-03-14,08:00-08:30,Belt\n"
    "L7,2026-03-15,13:10-14:10,Fan",
    "hourly slots": "Machine,Date,Time,Downtime (min)\nL7,2026-03-14,08:00-09:00,30\n"
    "L7,2026-03-14,13:00-14:00,60",
    "past midnight": "設備,日付,開始時刻,終了時刻\nL7,2026/3/14(土),8:00,8:30\nL7,2026/3/15(日),23:30,24:30",
    "hours and minutes": "Machine,Date,Hours,Minutes\nL7,2026-03-14,1,10\nL7,2026-03-15,,20",
    "hours and minutes of downtime": "Machine,Date,Downtime (h),Downtime (min)\nL7,2026-03-14,1,\n"
    "L7,2026-03-15,0,30",
    "hours and minutes beside an end": "Machine,Start,End,Downtime hours,Minutes\n"
    "L7,2026-03-14 08:00,2026-03-14 09:10,1,10\nL7,2026-03-15 08:00,2026-03-15 08:20,0,20",
    "minutes, hours and a total": "Machine,Minutes,Date,Hours\nL7,１０,2026-03-14,1\nL7,20,2026-03-15,0\n"
    "Total,90,,",
    "one length in two units": "Machine,Date,Hours,Minutes\nL7,2026-03-14,0.75,45\nL7,2026-03-15,0.75,45",
    "era dates": "設備,日付,停止時間(分)\nL7,R8.3.14,30\nL7,令和8年3月15日,60",
    "dates in words": "Máquina;Fecha;Minutos de paro\nL7;sábado, 14 de marzo de 2026;30\n"
    "L7;domingo, 15 de marzo de 2026;60",
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_misleading_sheet_is_read_right_with_no_flags_and_through_its_draft(folder, name):
    path = folder.write(SHEETS[name] + "\n")
    assert read(path)[0] == drafted(folder, path)[0] == {"L7": (2, 90)}


def test_other_quantities_are_named_and_found_far_down(folder):
    rows = "".join(f"2026-03-14,L{number},Belt,{1 + number % 9}\n" for number in range(1000))
    figures, notes = read(folder.write(f"Date,Machine,Reason,Minutes\n{rows}2026-03-14,L0,Run time,400\n"))
    assert figures["L0"] == (1, 1)
    assert "'Run time' are not downtime, and are left out" in notes


@pytest.mark.parametrize(
    ("header", "rows", "note"),
    [
        ("Reason,Minutes", ["Belt,30", "Total,30"], "'Total' count as failures, though they seem to hold"),
        (
            "Reason,Minutes,Type",
            ["Oil,30,Planned", "Run time,400,"],
            "'Run time' count as failures, though they seem to hold",
        ),
        (
            "Reason,Minutes",
            ["Hihna,7", *["Lounas,30"] * 20],
            "'Lounas' count as failures, though they nearly",
        ),
        ("Reason,Minutes", ["Belt,7", "Lunch,30"], "'Lunch' count as failures, though they may be"),
        ("Reason,Hours", ["Belt,200", "Fan,240"], "according to 'Hours', a typical stop lasts 9 days"),
        ("Minutes,Alarm,Fault", ["20,Belt,X", "30,Fan,"], "no mark under 'Fault' count as failures too"),
        ("Hours,Minutes", ["1,40", "0,20"], "'Hours' may be only a rounded form of 'Minutes'"),
        ("Start,End,Minutes", ["08:00,08:20,20", "08:00,16:00,0"], "the duration is not the time from"),
    ],
)
def test_rows_that_may_not_be_downtime_are_pointed_out(folder, header, rows, note):
    lines = "".join(f"2026-03-{day:02},L{day},{row}\n" for day, row in enumerate(rows, 1))
    path = folder.write(f"Date,Machine,{header}\n{lines}")
    assert note in read(path)[1]
    assert note in drafted(folder, path)[1]


@pytest.mark.parametrize("title", ["Heures_Fonctionnement_Avant_Panne", "Time to failure (h)"])
def test_hours_run_are_no_downtime(folder, title):
    figures, notes = read(folder.write(f"Machine,Date,{title}\nL7,2026-03-14,22\nL7,2026-03-24,31\n"))
    assert figures == {"L7": (2, 0)}
    assert "withholds MTTR" in notes


def test_a_utc_offset_is_not_read_as_a_range_of_times(folder):
    rows = "L7,2026-03-14,08:00-05:00,30\nL7,2026-03-14,13:00-05:00,60\n"
    figures, notes = read(folder.write(f"Machine,Date,Time,Downtime (min)\n{rows}"))
    assert figures == {"L7": (2, 90)}
    assert "'Time' as time" in notes


def test_the_owner_of_a_list_of_stops_is_their_tool(folder):
    stops = [{"from": "2026-03-14 08:00", "to": "2026-03-14 08:30", "reason": "Belt"}]
    machines = [{"name": name, "stops": stops} for name in ("Oven", "Press")]
    path = folder.write(json.dumps({"machines": machines}, indent=1), "stops.json")
    assert read(path)[0] == {"Oven": (1, 30), "Press": (1, 30)}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("outer", [lambda lists: lists, lambda lists: {"machines": lists, "count": 3}])
def test_the_key_of_a_list_of_stops_is_their_tool(folder, indent, outer):
    stop = {"from": "2026-03-14 08:00", "to": "2026-03-14 08:30", "reason": "Belt"}
    later = {"from": "2026-12-14 08:00", "to": "2026-12-14 08:30", "reason": "Fan"}
    lists = {
        "M0": [],
        "M1": [stop, later, later] * 1500,
        "site": {"ids": [1]},
        "staff": [{"name": "A"}],
        "M2": [stop],
    }
    path = folder.write(json.dumps(outer(lists), indent=indent), "stops.json")
    assert read(path)[0] == drafted(folder, path)[0] == {"M1": (2, 60), "M2": (1, 30)}


def test_json_keys_are_not_tools_if_records_name_the_tool_or_keys_name_kinds_of_record(folder):
    stop = {"from": "2026-03-14 08:00", "to": "2026-03-14 08:30"}
    lists = {"North": [stop | {"machine": "M1"}], "South": [stop | {"machine": "M2"}]}
    assert read(folder.write(json.dumps(lists), "a.json"))[0] == {"M1": (1, 30), "M2": (1, 30)}
    figures, notes = read(folder.write(json.dumps({"stops": [stop], "shifts": [stop]}), "b.json"))
    assert figures == {"b": (1, 30)}
    assert "nothing outside it" in notes


def test_an_era_counts_from_its_first_year(folder):
    eras = folder.times("R8.3.14 8:30", "令和元年5月1日", "H31/4/30", "平成10年1月2日 13:00")
    assert eras == folder.times("2026-03-14 08:30", "2019-05-01", "2019-04-30", "1998-01-02 13:00")


def test_midnight_in_a_workbook_may_be_a_date_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Machine", "Date", "Start", "End"])
    for day, start, end in ((14, time(8), time(8, 20)), (15, time(9), time(9, 10)), (16, time(23), None)):
        book.active.append(["L7", date(2026, 3, day), start, end or date(1900, 1, 1)])
    book.save(tmp_path / "stops.xlsx")
    assert read(str(tmp_path / "stops.xlsx"))[0] == {"L7": (3, 90)}


def test_a_zip_may_hold_a_list_of_machines_but_no_unreadable_stops(folder, tmp_path):
    path = str(tmp_path / "export.zip")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("machines.csv", "Machine,Maker\nL7,Acme\n")
        archive.writestr("stops.csv", SHEETS["initials"])
    figures, notes = read(path)
    assert figures == drafted(folder, path)[0] == {"L7": (2, 90)}
    assert "machines.csv: left out" in notes
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("more.csv", "Machine,Date,Minutes\nL7,last week,20\n")
    with pytest.raises(UserError, match="last week"):
        read(path)
