"""Reads the merged cells and the size of each sheet of an ods workbook, which calamine does not give."""

from collections import defaultdict
from typing import IO
from xml.parsers import expat

# The top left and bottom right cells, each as a row and a column counted from 0.
CellRange = tuple[tuple[int, int], tuple[int, int]]

_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
_VALUE_TYPE = "urn:oasis:names:tc:opendocument:xmlns:office:1.0 value-type"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")


class OdsOutline:
    """Parses the workbook's content.xml. In it, one element can stand for many equal rows or cells."""

    def __init__(self, content: IO[bytes]) -> None:
        # The key of both dicts is the sheet's title.
        self.merged: dict[str, list[CellRange]] = defaultdict(list)
        # The number of rows and of columns, up to the sheet's last value.
        self.sizes: dict[str, tuple[int, int]] = {}
        self._title = ""
        self._row = self._next_row = self._column = 0
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.ParseFile(content)

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        def number(name: str) -> int:
            return int(attributes.get(f"{_TABLE}number-{name}", 1))

        if element in _CELLS:
            left, self._column = self._column, self._column + number("columns-repeated")
            if _VALUE_TYPE in attributes:
                _, width = self.sizes.get(self._title, (0, 0))
                self.sizes[self._title] = self._next_row, max(width, self._column)
                if (height := number("rows-spanned")) > 1:
                    corner = self._row + height - 1, left + number("columns-spanned") - 1
                    self.merged[self._title].append(((self._row, left), corner))
        elif element == f"{_TABLE}table-row":
            self._row, self._column = self._next_row, 0
            self._next_row += number("rows-repeated")
        elif element == f"{_TABLE}table":
            self._title, self._next_row = attributes.get(f"{_TABLE}name", ""), 0
