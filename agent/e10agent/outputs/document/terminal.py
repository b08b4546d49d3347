"""Print a document as plain text, at most 100 columns wide, with rich."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence

import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.rule import Rule
from rich.text import Text

from e10agent.outputs.document.model import Block, Bullets, Document, Paragraphs, Table
from e10agent.text import printable

WIDTH = 100
_GAP = 2
# Takes the place of a space where a line must not break. `printable` removes it from users' text.
_NO_BREAK = "\ue000"


def as_text(document: Document) -> str:
    return blocks_as_text([Paragraphs([document.title]), *document.blocks])


def blocks_as_text(blocks: Iterable[Block]) -> str:
    """Return the blocks with an empty line between them, and no newline at the end."""
    # The text is the same in every terminal and in a file, so rich is told to detect nothing.
    console = Console(
        file=io.StringIO(), width=WIDTH, force_terminal=False, force_jupyter=False, legacy_windows=False
    )
    parts = (part for block in blocks for part in _parts(console, block))
    return "\n\n".join("\n".join(line.rstrip() for line in part) for part in parts)


def _parts(console: Console, block: Block) -> Iterator[list[str]]:
    """Yield the lines of each paragraph, list or table of the block."""
    match block:
        case Paragraphs():
            yield from (_wrapped(console, text) for text in block.texts)
        case Bullets() if block.items:
            lines = _wrapped(console, block.title)
            for item in block.items:
                for index, line in enumerate(block.lines_of(item)):
                    lines += _wrapped(console, line, "    " if index else "  - ")
            yield lines
        case Table() if block.rows:
            rows = _table_lines(console, block)
            yield [*_wrapped(console, block.title), *rows, *_wrapped(console, block.note, " " * _GAP)]


def _wrapped(console: Console, text: str, prefix: str = "") -> list[str]:
    """Wrap the text after `prefix`. A number stays on the same line as its unit."""
    joined = re.sub(r"(?<=\d) (?=(h|d|min|s)\b)", _NO_BREAK, printable(text))
    lines = list(Text(joined).wrap(console, WIDTH - len(prefix))) if text else []
    return [
        (" " * len(prefix) if index else prefix) + line.plain.replace(_NO_BREAK, " ")
        for index, line in enumerate(lines)
    ]


def _table_lines(console: Console, table: Table) -> list[str]:
    header, *rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    heads = [header]
    if not _fits(_widths([header, *rows])):
        # Put the units on a second line, so that names need to be wrapped less often.
        header = ["\n".join(name.rsplit(" ", 1)) for name in header]
        first, _, second = zip(*(name.rpartition("\n") for name in header), strict=True)
        heads = [list(line) for line in (first, second) if any(line)]
    if not _fits(widths := _widths([*heads, *rows])):
        return _wrapped_table(console, table, header, rows)
    # `rich.table` gives the same lines, but it takes 0.8 ms a row, and a report can have 100,000 rows.
    underline = ["-" * width for width in widths]
    return [_padded(table, row, widths) for row in (*heads, underline, *rows)]


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(1, *map(cell_len, column)) for column in zip(*rows, strict=True)]


def _fits(widths: Sequence[int]) -> bool:
    return sum(widths) + _GAP * len(widths) <= WIDTH


def _padded(table: Table, row: Sequence[str], widths: Sequence[int]) -> str:
    line = ""
    for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
        padding = " " * (width - cell_len(cell))
        line += " " * _GAP + (cell + padding if table.is_text(index) else padding + cell)
    return line


def _wrapped_table(console: Console, table: Table, header: list[str], rows: list[list[str]]) -> list[str]:
    grid = rich.table.Table(box=None, padding=(0, 0, 0, _GAP))
    for index, name in enumerate(header):
        # A long name is wrapped and never cut, because two names may differ only at their ends.
        grid.add_column(Text(name), justify="left" if table.is_text(index) else "right", overflow="fold")
    grid.add_row(*(Rule(characters="-") for _ in header))
    for row in rows:
        grid.add_row(*map(Text, row))
    return ["".join(segment.text for segment in line) for line in console.render_lines(grid)]
