"""Reads delimited text, such as CSV, as a table. The delimiter is the one that gives the best header."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from e10agent.config.profile import Profile
from e10agent.errors import UserError
from e10agent.files.columns.headers import (
    SEARCHED_ROWS,
    TIME_LIKE,
    find_header,
    lacks_header,
    match_columns,
    numbered,
)
from e10agent.files.columns.tables import Row, Table
from e10agent.files.input_file import Input

_DELIMITERS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)


class DelimitedTable(Table):
    def __init__(self, source: Input, head: str, profile: Profile) -> None:
        self.name = source.name
        self._source = source
        declared = _SEPARATOR_LINE.match(head)
        tried = {mark: _first_rows(head, mark) for mark in (declared[1] if declared else _DELIMITERS)}
        if profile.columns:
            width = len(profile.columns)
            self._delimiter = max(tried, key=lambda mark: sum(len(cells) >= width for cells in tried[mark]))
            self._skipped = 1 if declared else 0
            self.columns = match_columns(profile.columns, profile)
        else:
            found = {mark: find_header(rows, profile) for mark, rows in tried.items()}
            self._delimiter = max(found, key=lambda mark: found[mark][1])
            index = found[self._delimiter][0]
            header = (tried[self._delimiter] or [[]])[index]
            is_data = lacks_header(header, profile)
            self._skipped = int(bool(declared)) if is_data else index + 1
            self.columns = match_columns(numbered(len(header)) if is_data else header, profile)
        if self._delimiter == ";":
            self.usual_mark = None

    def rows(self) -> Iterator[Row]:
        with self._source.text() as text:
            reader = csv.reader(text, delimiter=self._delimiter, skipinitialspace=True)
            line = 1
            try:
                for _ in islice(reader, self._skipped):
                    line = reader.line_num + 1
                for cells in reader:
                    if reader.line_num != line:
                        self._refuse_rows_inside_cells(line, cells)
                    yield line, cells
                    line = reader.line_num + 1
            except csv.Error:
                raise UserError(
                    f"{self.place(line)}: a cell is longer than {csv.field_size_limit():,} characters; "
                    "is a quotation mark left open?"
                ) from None

    def share_read(self) -> float:
        return self._source.share_read()

    def _refuse_rows_inside_cells(self, line: int, cells: list[str]) -> None:
        """A cell may have several lines. If one of them looks like a row, a quotation mark was left open."""
        needed = max(self.columns.fields.get(name, 0) for name in ("tool", "time", "state"))
        time = self.columns.fields.get("time", 0)
        for inner in (text for cell in cells for text in cell.split("\n")[1:]):
            parts = inner.split(self._delimiter)
            if len(parts) > needed and TIME_LIKE.match(parts[time]):
                raise UserError(
                    f"{self.place(line)}: a quotation mark is left open, and hides the rows below it"
                )


def _first_rows(head: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(reader, SEARCHED_ROWS))
    return rows
