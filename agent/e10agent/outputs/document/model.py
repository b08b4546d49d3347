"""The blocks of a document. All text in them is plain text: the printers escape it."""

from collections.abc import Sequence
from typing import NamedTuple

from e10agent.e10.events import EntityKey
from e10agent.outputs.document.charts import Chart


class Flag(str):
    """A table cell that needs attention, such as MISSED. A page shows it as a red label."""


class Strip(NamedTuple):
    """A small chart of one entity's downtime over a period, as three SVG paths."""

    known: str
    scheduled: str
    unscheduled: str


class Table(NamedTuple):
    """A table whose cells are already formatted. A table with no rows is not printed."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    # The indexes of the columns that hold words and align left; -1 is the last. The others align right.
    text_columns: Sequence[int] = (0,)
    note: str = ""
    # For each row, the entity that its first cell links to on a page.
    keys: Sequence[EntityKey] = ()
    # For each row, the strip that a page draws after its last cell.
    strips: Sequence[Strip | None] = ()

    def is_text(self, column: int) -> bool:
        return column in self.text_columns or column - len(self.header) in self.text_columns


class Paragraphs(NamedTuple):
    texts: Sequence[str]


class Bullets(NamedTuple):
    """A list under a title. A list with no items is not printed."""

    title: str
    items: Sequence[str]
    # If true, a newline in an item starts a new line. Otherwise it is shown as `\n`, like any user's text.
    multiline: bool = False

    def lines_of(self, item: str) -> list[str]:
        return item.split("\n") if self.multiline else [item]


# Only a page draws a chart.
Block = Table | Chart | Paragraphs | Bullets


class Document(NamedTuple):
    title: str
    blocks: Sequence[Block]
