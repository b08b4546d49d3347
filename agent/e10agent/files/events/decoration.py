"""Recognises rows that are not data: titles, units, totals and footers."""

import re
from collections.abc import Callable

from e10agent.files.cells import is_blank, text_cell
from e10agent.files.columns.headers import header_key
from e10agent.files.columns.hints import is_total
from e10agent.files.columns.sample import Sample
from e10agent.files.events.records import Cells

_FOOTER = re.compile(
    r"(?i)\(?\d+ (rows?|records?)\b|(report )?(generated|exported|printed|created)[ :]|page \d|end of "
)


def is_decoration(sample: Sample, number: int, cells: Cells, note: Callable[[str], None]) -> bool:
    """Whether an unreadable row is only empty, a comment, a repeated header, units, a total or a footer."""
    texts = [text for cell in cells if (text := str(text_cell(cell)))]
    keys = [key for text in texts if (key := header_key(text))]
    if not keys or texts[0].startswith(("# ", "```")):
        return True
    if keys == [key for name in sample.roles.header if (key := header_key(name))]:
        return True
    if _is_row_of_units(sample, cells):
        return True
    if len(texts) == 1 and _FOOTER.match(texts[0]):
        note(f"{sample.table.place(number)}: left out {texts[0][:60]!r}")
        return True
    at = sample.roles.when
    if any(map(is_total, texts)) and (
        at >= len(cells) or not header_key(str(cells[at])) or is_total(cells[at])
    ):
        note(f"{sample.table.place(number)}: left out a row of totals")
        return True
    return False


def _is_row_of_units(sample: Sample, cells: Cells) -> bool:
    """A row of units is directly below the header, and has no tool and no digit."""
    at = sample.roles.fields.get("tool", len(cells))
    has_tool = at < len(cells) and not is_blank(cells[at])
    has_digit = any(character.isdecimal() for cell in cells for character in str(cell))
    return cells == sample.rows[0] and at < len(cells) and not has_tool and not has_digit
