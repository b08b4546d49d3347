import re
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from e10agent.e10.events import Event
from e10agent.e10.states import UDT
from support.files import at

HEADER = ["Equipment", "Timestamp", "Status"]
ROW = [7, datetime(2026, 1, 25, 20, 30), "UDT"]
EVENT = Event("7", "", at("2026-01-25T20:30"), UDT)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Log": [HEADER, ROW]},
        {"Empty": [], "Notes": [["Exported on Monday"]], "Log": [HEADER, ROW]},
        {"Log": [[], [None, "Downtime"], [], [None, *HEADER], [], [None, *ROW]]},
        {"Log": [HEADER, [7, 46047 + 20.5 / 24, 5000.0]]},
        {"Log": [HEADER, [" 7 ", "1/25/2026 8:30 PM", "udt"]]},
        {"Log": [["Machine", "Date", "Time", "State"], [7, date(2026, 1, 25), time(20, 30), "UDT"]]},
    ],
    ids=["date cells", "empty first sheet", "title and margins", "serial and code", "text", "two columns"],
)
def test_a_workbook_reads_the_same_however_it_was_made(folder, sheets):
    assert folder.events(folder.workbook(sheets)) == [EVENT]


def test_serials_follow_the_workbooks_date_system(folder):
    sheets = {"Log": [HEADER, [7, 46047 - 1462 + 20.5 / 24, "UDT"]]}
    assert folder.events(folder.workbook(sheets, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))) == [
        EVENT
    ]


def test_duration_cells_need_no_unit(folder):
    rows = [[*HEADER, "Duration"], [*ROW, time(1, 30)], [*ROW, timedelta(hours=30)]]
    ends = [event.end for event in folder.events(folder.workbook({"Log": rows}))]
    assert ends == [at("2026-01-25T22:00"), at("2026-01-27T02:30")]


def test_a_merged_name_belongs_to_each_of_its_rows_and_no_further(folder):
    rows = [[], [None, *HEADER], [None, *ROW], [None, None, *ROW[1:]], [None, None, *ROW[1:]]]
    path = folder.workbook({"Log": rows}, lambda book: book["Log"].merge_cells("B3:B4"))
    assert folder.events(path, skip=True) == [EVENT, EVENT]
    assert "log.xlsx[Log]:5: the row names no tool" in folder.notes


def test_sheets_with_one_header_are_read_together_unless_one_is_chosen(folder):
    path = folder.workbook({"Jan": [HEADER, ROW], "Feb": [HEADER, [8, *ROW[1:]]]})
    assert [event.tool for event in folder.events(path)] == ["7", "8"]
    assert "took 'Jan', 'Feb'" in folder.notes
    assert [event.tool for event in folder.events(path, "sheet: feb")] == ["8"]
    assert "did you mean 'Feb'" in folder.refusal(path, "sheet: Febr")


def test_sheets_that_may_be_different_tools_are_not_mixed(folder):
    path = folder.workbook({name: [HEADER[1:], ROW[1:]] for name in ("ETCH01", "CVD07")})
    assert "choose with --sheet" in folder.refusal(path, tool="ETCH01")


def test_dates_that_the_spreadsheet_half_converted_are_refused(folder):
    path = folder.workbook({"Log": [HEADER, [7, datetime(2026, 12, 1), "PRD"], [7, "13/01/2026", "UDT"]]})
    assert "swapped day and month" in folder.refusal(path)


def test_a_sheet_too_large_for_memory_is_refused_before_it_is_loaded(folder):
    path = folder.workbook({"Log": [HEADER, ROW]}, lambda book: book["Log"].cell(5000, 16_384, "x"))
    assert "reaches to cell XFD5000" in folder.refusal(path)


def test_a_cut_off_workbook_is_refused(folder):
    whole = folder.workbook({"Log": [HEADER, ROW]}).read_bytes()
    assert "not a workbook that can be read" in folder.refusal(whole[:1000])


def ods(folder, *rows):
    """Each row is XML. Its names are shortened here: `t:` for table, `o:` for office."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    table = f'<t:table t:name="Log">{"".join(rows)}</t:table>'
    body = re.sub(r"\bt:", "table:", re.sub(r"\bo:", "office:", table))
    with zipfile.ZipFile(path := folder.path / "log.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{body}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_row(*cells, times=1):
    return f'<t:table-row t:number-rows-repeated="{times}">{"".join(cells)}</t:table-row>'


def ods_text(text, more=""):
    return f'<t:table-cell o:value-type="string" {more}><text:p>{text}</text:p></t:table-cell>'


ODS_MARGIN = '<t:table-cell t:number-columns-repeated="2"/>'
ODS_TIME_AND_STATE = '<t:table-cell o:value-type="date" o:date-value="2026-01-25T20:30:00"/>' + ods_text(
    "UDT"
)


def test_an_ods_workbook_is_read_with_its_merged_cells(folder):
    path = ods(
        folder,
        ods_row(ODS_MARGIN, times=3),
        ods_row(ODS_MARGIN, *map(ods_text, HEADER)),
        ods_row(ODS_MARGIN, ods_text(7, 't:number-rows-spanned="2"'), ODS_TIME_AND_STATE),
        ods_row(ODS_MARGIN, "<t:covered-table-cell/>", ODS_TIME_AND_STATE),
        ods_row(ODS_MARGIN, "<t:table-cell/>", ODS_TIME_AND_STATE),
        # LibreOffice fills a formatted sheet to its end in this way.
        ods_row('<t:table-cell t:number-columns-repeated="16384"/>', times=1_048_000),
    )
    assert folder.events(path, skip=True) == [EVENT, EVENT]
    assert "log.ods[Log]:7: the row names no tool" in folder.notes


def test_an_ods_sheet_too_large_for_memory_is_refused_before_it_is_loaded(folder):
    path = ods(folder, ods_row(ods_text("x", 't:number-columns-repeated="16384"'), times=1_000_000))
    assert "reaches to row 1,000,000 and column 16,384" in folder.refusal(path)


@pytest.mark.parametrize("row", ["<t:table-row>", ods_row(times="many")])
def test_a_damaged_ods_workbook_is_refused(folder, row):
    assert "not a workbook that can be read" in folder.refusal(ods(folder, row))
