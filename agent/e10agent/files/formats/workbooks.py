"""Reads the sheets of an xlsx, xlsb, xls or ods workbook as tables."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from fnmatch import fnmatchcase
from itertools import islice
from typing import NamedTuple
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from e10agent.config.hints import nearest
from e10agent.config.profile import Profile
from e10agent.errors import UserError
from e10agent.files.ambiguities import SEE_INSPECT, Doubt
from e10agent.files.archives import MAX_UNPACKED_BYTES
from e10agent.files.columns import hints
from e10agent.files.columns.headers import (
    SEARCHED_ROWS,
    find_header,
    lacks_header,
    match_columns,
    numbered,
)
from e10agent.files.columns.layout import Layout
from e10agent.files.columns.tables import Row, Table
from e10agent.files.context import ReadContext
from e10agent.files.formats.ods import CellRange, OdsOutline
from e10agent.files.input_file import Input

# A sheet is held in memory as a full rectangle, at 32 bytes a cell.
MAX_CELLS = 50_000_000

_MERGED = ("tool", "module", "date", "year", "month", "day", "state")
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ExpatError, ValueError)


class Outline(NamedTuple):
    """What calamine does not tell about a workbook."""

    counts_from_1904: bool = False
    ods: OdsOutline | None = None


class SheetTable(Table):
    def __init__(self, name: str, sheet: CalamineSheet, profile: Profile, outline: Outline) -> None:
        self.name = f"{name}[{sheet.name}]"
        self.title = sheet.name
        self.counts_from_1904 = outline.counts_from_1904
        self._sheet = sheet
        self._merged: list[CellRange] = (
            outline.ods.merged[sheet.name] if outline.ods else sheet.merged_cell_ranges
        )
        self._reached = 0
        head = list(islice(self._filled_rows(), SEARCHED_ROWS))
        if profile.columns:
            self._header_row, self.columns = 0, match_columns(profile.columns, profile)
        else:
            self._header_row, header = head[find_header([cells for _, cells in head], profile)[0]]
            if lacks_header(header, profile):
                self._header_row, header = 0, list(numbered(len(header)))
            self.columns = match_columns(header, profile)

    def rows(self) -> Iterator[Row]:
        """A name or date merged over several rows belongs to each of them."""
        left = (self._sheet.start or (0, 0))[1]
        named = {self.columns.fields.get(name) for name in _MERGED}
        if not self.columns.has("date"):
            named.add(self.columns.fields.get("time"))
        last_rows = {
            (top + 1, column - left): bottom + 1
            for (top, column), (bottom, _) in self._merged
            if column - left in named
        }
        merged: dict[int, tuple[int, object]] = {}
        for number, cells in self._filled_rows():
            for column in named if last_rows else ():
                if column is None or column >= len(cells):
                    continue
                if (number, column) in last_rows:
                    merged[column] = last_rows[number, column], cells[column]
                elif column in merged and number <= merged[column][0]:
                    cells[column] = merged[column][1]
            if number > self._header_row:
                self._reached = number
                yield number, cells

    def share_read(self) -> float:
        return self._reached / (self._sheet.total_height + 1)

    def _filled_rows(self) -> Iterator[tuple[int, list[object]]]:
        for number, cells in enumerate(self._sheet.iter_rows(), 1):
            if cells.count("") < len(cells):
                yield number, list(cells)


def workbook_tables(source: Input, context: ReadContext) -> list[SheetTable]:
    """Return the sheets that the user named, or else those with events if they are clearly one table."""
    wanted = context.profile.sheet
    try:
        outline = _outline(source)
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = [
                book.get_sheet_by_name(title, load_merged_cells=not outline.ods)
                for title in _titles(book, wanted, source.name)
            ]
    except _DAMAGE as error:
        raise UserError(f"{source.name}: not a workbook that can be read ({error}); save it again") from None
    filled = [
        sheet
        for sheet in sheets
        if sheet.height and any(cell != "" for cells in sheet.iter_rows() for cell in cells)
    ]
    if not filled:
        raise UserError(f"{source.name} is empty")

    def table_of(sheet: CalamineSheet) -> SheetTable:
        return SheetTable(source.name, sheet, context.profile, outline)

    if wanted or len(filled) == 1:
        return list(map(table_of, filled))
    layouts = [Layout(table_of(sheet), context) for sheet in filled]
    ranks = [_rank(sheet.name, layout) for sheet, layout in zip(filled, layouts, strict=True)]
    best = ranks.index(max(ranks))
    header = layouts[best].table.columns.header
    chosen = [
        index
        for index, rank in enumerate(ranks)
        if index == best
        or (rank[0] and (rank == ranks[best] or layouts[index].table.columns.header == header))
    ]
    one_table = all(layouts[index].table.columns.header == header for index in chosen)
    titles = ", ".join(repr(filled[index].name) for index in chosen)
    if len(chosen) > 1 and not (one_table and layouts[best].table.columns.has("tool")):
        remedy = "choose with --sheet" + ", and name its tool with --tool" * (one_table and not context.tool)
        longest = max((filled[index] for index in chosen), key=lambda sheet: sheet.height).name
        raise Doubt(
            f"{source.name}: the sheets {titles} all hold events; {remedy}. {SEE_INSPECT}",
            {"sheet": longest},
            f"the sheets {titles} all hold events, but only the longest sheet is read",
        )
    context.note(f"{source.name}: of {len(filled)} sheets, took {titles}; --sheet changes that")
    return [table_of(filled[index]) for index in chosen]


def _rank(title: str, layout: Layout) -> tuple[int, ...]:
    """Rank how much a sheet's rows look like events. The first number is 0 if they are not events."""
    columns = layout.table.columns
    of_stops = any(map(hints.speaks_of_stops, (title, *columns.header)))
    says_something = columns.has("state") or layout.has_lengths or layout.profile.row_state or of_stops
    if not (layout.has_time and says_something) or columns.missing:
        return 0, layout.has_time, len(columns.taken)
    if layout.is_log and not layout.has_only_dates:
        return (3,)
    names_stops = of_stops or columns.has("reason") or columns.has("state")
    return 1 + names_stops, layout.has_lengths, not layout.has_only_dates, hints.speaks_of_stops(title)


def _titles(book: CalamineWorkbook, wanted: str | None, name: str) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    titles = [sheet.name for sheet in sheets]
    exact = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
    if found := exact or [title for title in titles if fnmatchcase(title.casefold(), wanted.casefold())]:
        return found
    raise UserError(f"{name}: there is no sheet {wanted!r}; {nearest(wanted, titles)}")


def _outline(source: Input) -> Outline:
    """Read the outline, and refuse a workbook that would not fit in memory."""
    if not zipfile.is_zipfile(source.path):
        return Outline()
    with zipfile.ZipFile(source.path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise UserError(f"{source.name}: unpacks to more than 2 GiB; save it as CSV")
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as part:
                ods = OdsOutline(part)
            for rows, columns in ods.sizes.values():
                _check_size(source, rows * columns, f"row {rows:,} and column {columns:,}")
            return Outline(ods=ods)
        from_1904 = False
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") or member == "xl/workbook.xml":
                with archive.open(member) as part:
                    start = part.read(8192)
                from_1904 |= bool(re.search(rb'date1904="(1|true)"', start))
                if corner := _DIMENSION.search(start):
                    cell = (corner[1] + corner[2]).decode()
                    _check_size(source, _column_number(corner[1]) * int(corner[2]), f"cell {cell}")
        return Outline(from_1904)


def _check_size(source: Input, cells: int, corner: str) -> None:
    if cells > MAX_CELLS:
        raise UserError(
            f"{source.name}: a sheet reaches to {corner}, which makes more than {MAX_CELLS:,} cells; "
            "delete the unused rows and columns"
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
