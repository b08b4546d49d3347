"""Downtime sheets as people keep them, read by `report` with no flags."""

import gzip
import io
import json
import zipfile
from datetime import date, time

import pytest

from e10agent.errors import UserError
from support.files import report, run

# Each has two failures of one tool, of 30 and 60 minutes.
SHEETS = {
    "english": "Failed Unit,Outage Began,Outage Ended\nL7,2026-03-16 08:00,2026-03-16 08:30\n"
    "L7,2026-03-18 10:00,2026-03-18 11:00\n",
    "german, under a title": "Störungen Werk 2;;;;\nDatum;Arbeitsplatz;Störbeginn;Störende;Ursache\n"
    "16.03.2026;L7;08:00;08:30;Riemen\n18.03.2026;L7;10:00;11:00;Lager\n",
    "french": "Jour;Engin;Heure de début;Heure de fin\n16 mars 2026;L7;8h00;8h30\n18 mars "
    "2026;L7;10h00;11h00\n",
    "italian, in hours": "Data;Macchina;Costo fermo;Ore di fermo\n"
    "16/03/2026;L7;900;0,5\n18/03/2026;L7;80;1\n",
    "polish": "Data,Maszyna,Czas trwania [min]\n2026-03-16,L7,30\n2026-03-18,L7,60\n",
    "russian": "Дата;Оборудование;Начало простоя;Окончание "
    "простоя\n16.03.2026;L7;8:00;8:30\n18.03.2026;L7;10:00;11:00\n",
    "chinese": "日期,设备编号,停机时长(分钟),维修人\n2026年3月16日,L7,30,王\n2026年3月16日,L7,60,李\n",
    "japanese": "発生日,発生時刻,号機,停止時間\n2026/3/16,8時00分,L7,30分\n2026/3/18,10時00分,L7,1時間\n",
    "korean, in three columns": "년,월,일,설비명,시간(분)\n2026,3,16,L7,30\n2026,3,18,L7,60\n",
    "three columns and clocks": "Year,Month,Day,Line,From,To\n"
    "2026,Mar,16,L7,8:00,8:30\n2026,Mar,18,L7,10:00,11:00\n",
    "no known word, the end first": "Qq,Zz,Yy\n"
    "L7,2026-03-16 08:30,2026-03-16 08:00\nL7,2026-03-18 11:00,2026-03-18 10:00\n",
    "no header": "L7,2026-03-16 08:00,2026-03-16 08:30\nL7,2026-03-18 10:00,2026-03-18 11:00\n",
    "row numbers with no title": ",Zz,Yy,Qq\n"
    "0,2026-03-16 08:00,2026-03-16 08:30,L7\n1,2026-03-18 10:00,2026-03-18 11:00,L7\n",
    "stop, then start": "Date,Machine,Stop,Start\n2026-03-16,L7,08:00,08:30\n2026-03-18,L7,10:00,11:00\n",
    "stopped and restarted": "Machine,Stopped,Restarted\nL7,2026-03-16 08:00,2026-03-16 08:30\n"
    "L7,2026-03-18 10:00,2026-03-18 11:00\n",
    "down and up, with dates": "Machine,Down Time,Up Time\nL7,2026-03-16 08:00,2026-03-16 08:30\n"
    "L7,2026-03-18 10:00,2026-03-18 11:00\n",
    "dates apart from clocks": "Equipo,Fecha inicio,Hora inicio,Fecha fin,Hora fin\n"
    "L7,16/03/2026,23:45,17/03/2026,00:15\nL7,18/03/2026,10:00,18/03/2026,11:00\n",
    "a form's stamp": "Timestamp,Equipo,Inicio,Fin\n2026-03-19 09:00,L7,2026-03-16 08:00,2026-03-16 08:30\n"
    "2026-03-19 09:01,L7,2026-03-18 10:00,2026-03-18 11:00\n",
    "a weekday": "Day,Failure Date,Asset Tag,Mins Lost\nMon,2026-03-16,L7,30\nWed,2026-03-18,L7,60\n",
    "a length like a clock": "Date,Machine,Lost Time\n2026-03-16,L7,0:30:00\n2026-03-16,L7,1:00:00\n",
    "shifts without a stop": "Date,Line,Downtime (min)\n"
    "2026-03-16,L7,30\n2026-03-17,L7,0\n2026-03-18,L7,60\n",
    "hours without a stop": "Time,Line,Downtime (min)\n2026-03-16 08:00,L7,30\n2026-03-16 09:00,L7,\n"
    "2026-03-16 10:00,L7,60\n2026-03-16 12:00,L7,0\n",
    "tickets": "Asset,Start,Duration (h),Status\nL7,2026-03-16 08:00,0.5,Closed\nL7,2026-03-18 "
    "10:00,1,Open\n",
    "a status that says down": "Asset,Timestamp,Minutes,Status\n"
    "L7,2026-03-16 08:00,30,Down\nL7,2026-03-18 10:00,60,Fault\n",
    "dutch, with points in its clocks": "Datum;Installatie;Van;Tot\n16-03-2026;L7;8.00;8.30\n"
    "18-03-2026;L7;10.00;11.00\n",
    "german, with Uhr": "Maschine;Ausfall von;Ausfall bis\nL7;16.03.2026 08:00 Uhr;16.03.2026 08:30 Uhr\n"
    "L7;18.03.2026 10:00 Uhr;18.03.2026 11:00 Uhr\n",
    "lengths in words": 'Asset,Start,Duration\nL7,2026-03-16 08:00,"0 hrs, 30 mins"\n'
    "L7,2026-03-18 10:00,1 hour and 0 minutes\n",
    "a unit beside the length": "Asset,Start,Duration,UOM\nL7,2026-03-16 08:00,30,minutes\n"
    "L7,2026-03-18 10:00,60,min\n",
    "a wait for the repair": "Asset,Repair start,Failure time,Repair end\n"
    "L7,2026-03-16 08:20,2026-03-16 08:00,2026-03-16 08:30\n"
    "L7,2026-03-18 10:20,2026-03-18 10:00,2026-03-18 11:00\n",
    "a record made later": "Asset,Start,created_at,Minutes\nL7,2026-03-16 08:00,2026-04-01 09:00,30\n"
    "L7,2026-03-18 10:00,2026-04-01 09:05,60\n",
    "an end with no time of day": "Asset,Start,End date,Minutes\nL7,2026-03-16 08:00,2026-03-16,30\n"
    "L7,2026-03-18 10:00,2026-03-18,60\n",
    "an id that repeats": "id,start,end\nL7,2026-03-16 08:00,2026-03-16 08:30\n"
    "L7,2026-03-18 10:00,2026-03-18 11:00\n",
    "nested json": json.dumps(
        [
            {"asset": {"id": "L7"}, "stop": {"from": f"2026-03-{day} 08:00", "minutes": minutes}}
            for day, minutes in ((16, 30), (18, 60))
        ]
    ),
    "a list for each machine": json.dumps(
        {
            "machines": [
                {"machine": "L7", "stops": [{"at": f"2026-03-{day} 08:00", "minutes": minutes}]}
                for day, minutes in ((16, 30), (18, 60))
            ]
        }
    ),
}
STOPS = SHEETS["english"]


def counts(entity):
    return entity["failures"], entity["state_seconds"]["unscheduled_downtime"] / 60


def document(*arguments):
    return json.loads(run("report", *arguments, "--format", "json").stdout)


def refusal(*arguments):
    with pytest.raises(UserError) as caught:
        run(*arguments)
    return str(caught.value)


def through_draft(folder, path):
    draft = folder.write(run("inspect", path).stdout, "draft.yaml")
    return document(path, "--config", draft, "--profile", "draft")


@pytest.mark.parametrize("content", SHEETS.values(), ids=SHEETS)
def test_a_list_of_stops_reads_with_no_flags_and_through_its_draft(folder, content):
    path = folder.write(content)
    (entity,) = document(path)["entities"]
    assert (entity["tool"], *counts(entity), entity["coverage_ratio"]) == ("L7", 2, 90, 1)
    assert through_draft(folder, path)["entities"] == [entity]


def test_an_import_assumes_nothing(folder):
    arguments = ("import", folder.write(STOPS), "--config", folder.config())
    assert "--row-state UDT --between-rows PRD" in refusal(*arguments)
    run(*arguments, "--row-state", "UDT", "--between-rows", "PRD")
    assert counts(report("--config", folder.config())["L7"]) == (2, 90)


@pytest.mark.parametrize("output_format", ["table", "html", "json"])
def test_assumptions_are_in_the_report_itself_as_text(folder, output_format):
    path = folder.write(STOPS.replace("Failed Unit", "<b>Unit"))
    text = " ".join(run("report", path, "--format", output_format).stdout.split())
    assert "read as a list of stops" in text
    assert ("&lt;b&gt;Unit" if output_format == "html" else "<b>Unit") in text


@pytest.mark.parametrize(
    ("header", "planned", "unplanned"),
    [
        ("Type", "Planned", "Unplanned"),
        ("Status", "Scheduled", "Unscheduled"),
        ("Categoria", "Planejada", "Não planejada"),
        ("区分", "計画停止", "突発"),
        ("is_planned", "True", "False"),
        ("Unplanned?", "0", "1"),
        ("Reason", "Preventive maintenance", "PM2 leak"),
    ],
)
def test_planned_stops_are_no_failures(folder, header, planned, unplanned):
    rows = f"A,2026-03-16 08:00,30,{unplanned}\nA,2026-03-17 08:00,240,{planned}\n"
    entity = report(folder.write(f"Machine,Start,Minutes,{header}\n{rows}"))["A"]
    assert (*counts(entity), entity["state_seconds"]["scheduled_downtime"]) == (1, 30, 4 * 3600)


def test_a_planned_stop_is_found_after_the_first_thousand_rows(folder):
    rows = "".join(
        f"A,{1_767_225_600 + 4000 * row},1,{'Jam' if row < 1100 else 'Planned'}\n" for row in range(1101)
    )
    assert counts(report(folder.write(f"Machine,Start,Minutes,Type\n{rows}"))["A"]) == (1100, 1100)


@pytest.mark.parametrize(("since", "hours"), [((), 720), (("--from", "2026-02-28"), 744)])
def test_every_tool_is_productive_from_the_start_of_the_period(folder, since, hours):
    path = folder.write("Machine,Start,Hours\nA,2026-03-01 00:00,2\nB,2026-03-30 23:00,1\n")
    late = report(path, *since)["B"]
    assert (late["state_seconds"]["productive"], late["productive_failures"]) == ((hours - 1) * 3600, 1)


def test_importing_one_tool_keeps_the_files_period(folder):
    path = folder.write("Machine,Start,Hours\nA,2026-03-01 00:00,2\nB,2026-03-02 00:00,1\n")
    config = ("--config", folder.config("row_state: UDT, between_rows: PRD"))
    run("import", path, *config, "--profile", "p", "--tool", "B")
    assert report(*config)["B"]["state_seconds"]["productive"] == 86_400


DATED = "Date,Machine,Minutes\n" + "2026-03-16,A,900\n" * 3 + "2026-03-17,A,10\n2026-03-19,A,20\n"


def test_dated_stops_add_up_past_their_day_and_have_no_trend(folder):
    whole = document(folder.write(DATED))
    (entity,) = whole["entities"]
    assert (*counts(entity), entity["productive_failures"]) == (5, 2730, 5)
    assert (whole["from"], whole["to"]) == ("2026-03-16T00:00:00Z", "2026-03-20T00:00:00Z")
    assert (entity["trend_direction"], entity["growth_slope"]) == (None, None)
    assert "times of day are invented" in " ".join(whole["notes"])
    assert "no test for a trend" in " ".join(run("report", folder.write(DATED)).stdout.split())
    assert "<svg" in run("report", folder.write(DATED), "--format", "html", "--by", "day").stdout


@pytest.mark.parametrize("clock", ["", " 08:00"], ids=["dates", "times"])
@pytest.mark.parametrize(
    "windows",
    [(slice(5), slice(12)), (slice(6), slice(6, 12)), (slice(8), slice(3, 12)), (slice(3, 12), slice(8))],
    ids=["growing", "adjoining", "overlapping", "the later first"],
)
def test_exports_of_a_list_add_up_to_the_whole(folder, clock, windows):
    rows = [f"2026-03-{day + 1:02}{clock},{'AAB'[day % 3]},10\n" for day in range(12)]
    files = [folder.write("Date,Machine,Minutes\n" + "".join(rows[one]), f"{one}.csv") for one in windows]
    config = ("--config", folder.config("row_state: UDT, between_rows: PRD"))
    for path in files:
        run("import", path, *config, "--profile", "p")
    for entities in (report(*config), report(*files)):
        assert [(*counts(one), one["coverage_ratio"]) for one in entities.values()] == [
            (8, 80, 1),
            (4, 40, 1),
        ]


def test_failures_with_no_end_are_one_each_and_have_no_mttr(folder):
    path = folder.write(
        "Timestamp,Machine,Fault\n" + "".join(f"2026-03-{d}1 06:00,A,Belt\n" for d in range(4))
    )
    entity = report(path)["A"]
    assert (*counts(entity), entity["mtbf_productive_seconds"]) == (4, 0, 240 * 3600)
    assert (entity["mttr_seconds"], entity["operational_uptime_ratio"]) == (None, None)
    for output_format in ("table", "html"):
        assert "withholds MTTR" in " ".join(run("report", path, "--format", output_format).stdout.split())


@pytest.mark.parametrize(
    ("cells", "minutes", "note"),
    [
        ("23:50,00:20,30", 30, None),
        ("23:50,00:20,", 30, "on the next day"),
        ("08:40,08:10,", 1410, "over 12 h"),
        ("08:40,08:10,30", 30, "swapped"),
        ("12:50,01:20,30", 30, "12 h out"),
        ("08:10,08:40,75", 30, "the duration is not"),
        ("08:10,,75", 75, None),
    ],
)
def test_a_row_whose_times_disagree_is_corrected_or_pointed_out(folder, cells, minutes, note):
    sound = "".join(f"2026-03-1{day},A,08:00,08:10,10\n" for day in (3, 4, 5))
    whole = document(folder.write(f"Date,Machine,Start,End,Minutes\n{sound}2026-03-16,A,{cells}\n"))
    assert counts(whole["entities"][0]) == (4, 30 + minutes)
    assert [note in one for one in whole["notes"] if "log.csv:5" in one] == [True] * bool(note)


def test_a_duration_that_rules_out_the_next_day_makes_a_bad_row(folder):
    content = "Date,Machine,Start,End,Minutes\n2026-03-16,A,08:40,08:10,75\n"
    assert "log.csv:2: the row ends (08:10:00) before it starts" in folder.refusal(content, "row_state: UDT")


def test_naming_a_field_leaves_the_others_and_one_can_be_turned_off(folder):
    content = "Zone,Start Time,End Time,State,Reason\nA,2026-03-16 08:00,2026-03-16 08:30,UDT,Jam\n"
    (event,) = folder.events(content, "fields: {tool: Zone}")
    assert (event.end - event.time, event.reason) == (1_800_000_000, "Jam")
    (event,) = folder.events(content, "fields: {tool: Zone, end: off, reason: null}")
    assert (event.end, event.reason) == (None, "")


def hourly(header, cells):
    return header + "\n" + "".join(f"A,2026-03-16 {hour:02}:00,{cells(hour)}\n" for hour in range(24))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hourly("Machine,Timestamp,Temperature", lambda hour: 20 + hour), "nothing shows that the rows are"),
        (hourly("Machine,Timestamp,Fault code", lambda hour: hour % 3), "nothing shows that the rows are"),
        (hourly("Machine,Start,Minutes,Kind", lambda hour: f"60,{hour % 3}"), "not all may be stops"),
        (hourly("Machine,Start,Minutes,Batch", lambda hour: f"5,{hour}"), "runs of production"),
        (hourly("Machine,Start,Minutes,Activity", lambda hour: f"5,{('Run', 'Jam')[hour % 2]}"), "'Run'"),
    ],
    ids=lambda value: value[:34],
)
def test_other_tables_are_not_read_as_lists_of_stops(folder, content, message):
    said = refusal("report", folder.write(content))
    assert message in said
    assert "e10-agent inspect" in said


def test_a_refusal_lists_every_doubt_and_the_draft_lists_every_guess(folder):
    path = folder.write("Start,Duration,Mode\n01/02/2026 08:00,30,Running\n02/02/2026 08:00,60,Fault\n")
    said = refusal("report", path)
    assert all(doubt in said for doubt in ("--date-order", "has no unit", "--tool", "'Running' and 'Fault'"))
    whole = through_draft(folder, path)
    assert (whole["from"], counts(whole["entities"][0])) == ("2026-02-01T08:00:00Z", (1, 60))
    assert sum(note.startswith("Not yet checked") for note in whole["notes"]) == 4


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            hourly("Machine,Timestamp,Status", lambda h: ("No Fault", "Fault", "Fault Cleared")[h % 3]),
            (8, 480),
        ),
        (
            hourly("Machine,Timestamp,Alarm,Edge", lambda hour: f"Hot,{('Set', 'Cleared')[hour % 2]}"),
            (12, 720),
        ),
        (hourly("Machine,Timestamp,Failure", lambda hour: int(hour == 5)), (1, 60)),
        (hourly("Machine,Start,Minutes", lambda hour: "soon" if hour == 5 else 10), (23, 230)),
        ("Line,Batch,Start,End,Downtime (min)\nA,1,2026-03-16 08:00,2026-03-16 16:00,25\n", (1, 25)),
    ],
    ids=["own states", "starts and ends", "a flag", "a bad row", "runs with their downtime"],
)
def test_what_is_refused_reads_through_the_unedited_draft(folder, content, expected):
    assert "e10-agent inspect" in refusal("report", folder.write(content))
    assert counts(through_draft(folder, folder.write(content))["entities"][0]) == expected


def test_the_sheet_with_the_stops_is_picked(folder):
    day = date(2026, 3, 16)
    sheets = {
        "Machines": [["Machine", "Installed"], ["L7", day]],
        "Per day": [["Date", "Machine", "Downtime (h)"], [day, "L7", 9]],
        "Log": [["Fecha", "Equipo", "Inicio", "Fin", "Causa"], [day, "L7", time(8), time(8, 30), "Atasco"]],
    }
    assert counts(report(folder.workbook(sheets))["L7"]) == (1, 30)


def test_the_same_name_in_two_plants_is_two_tools(folder):
    rows = "".join(f"2026-03-16 08:00,{plant},{name},30\n" for plant in "AB" for name in ("M1", "M2"))
    entities = report(folder.write(f"Start,Plant,Machine,Minutes\n{rows}"))
    assert {name: counts(one) for name, one in entities.items()} == dict.fromkeys(
        ("A M1", "A M2", "B M1", "B M2"), (1, 30)
    )
    assert "more than one 'Line'" in " ".join(
        document(folder.write(f"Start,Line,Machine,Minutes\n{rows}"))["notes"]
    )


def test_the_draft_corrects_dates_that_a_spreadsheet_swapped(folder):
    rows = [["Date", "Problem", "Downtime Minutes"], [date(2026, 1, 4), "Jam", 5], ["04/20/26", "Jam", 5]]
    whole = through_draft(folder, folder.workbook({"Log": rows}))
    assert (whole["from"], whole["to"]) == ("2026-04-01T00:00:00Z", "2026-04-21T00:00:00Z")


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_compressed_files_are_read_within_limits(folder):
    members = {"../a.csv": STOPS, "b/b.csv": STOPS.replace("L7", "L8"), "README.md": "Stops"}
    assert list(report(folder.write(zipped(members)))) == ["L7", "L8"]
    assert counts(report("-", stdin=gzip.compress(STOPS.encode()))["L7"]) == (2, 90)
    for bomb in (gzip.compress(bytes(2**25 + 1)), zipped({"a.csv": bytes(2**25 + 1)})):
        assert "500 times its size" in folder.refusal(bomb)
    assert "compressed twice" in folder.refusal(gzip.compress(gzip.compress(b"a")))
