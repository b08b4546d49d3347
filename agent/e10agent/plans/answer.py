"""The answer of a `plan` command, as text, JSON or a page."""

import json
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

from e10agent.outputs.document.charts import Chart, svg
from e10agent.outputs.templating import new_environment
from e10agent.text import UNDEFINED, printable
from e10agent.times import DAY, HOUR, MINUTE, SECOND

FORMATS = ("table", "json", "html")
_LINE_LENGTH = 100


class Table(NamedTuple):
    """The first `labels` columns are words and align left; the rest are numbers and align right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


class Answer(NamedTuple):
    title: str
    # What to do, in plain words: a paragraph each.
    recommendation: Sequence[str]
    # The JSON object. It gains the keys `recommendation` and `notes`, and what is not finite becomes null.
    data: Mapping[str, Any]
    tables: Sequence[Table] = ()
    # Drawn on the page only.
    charts: Sequence[Chart] = ()
    # Assumptions and cautions.
    notes: Sequence[str] = ()


def render(answer: Answer, output_format: str) -> str:
    """`output_format` is one of `FORMATS`. All of the answer's text is taken as plain text."""
    return {"table": _as_text, "json": _as_json, "html": _as_page}[output_format](answer)


def seconds(duration: float | None) -> float | None:
    return None if duration is None else duration / SECOND


def duration_text(duration: float | None) -> str:
    """Microseconds in a unit that suits them: `45 min`, `7.5 h`, `10 d`."""
    if duration is None or not math.isfinite(duration):
        return UNDEFINED
    for least, unit, name in ((3 * DAY, DAY, "d"), (HOUR, HOUR, "h"), (MINUTE, MINUTE, "min")):
        if duration >= least:
            return f"{number_text(duration / unit)} {name}"
    return f"{number_text(duration / SECOND)} s"


def hours_text(duration: float | None) -> str:
    """Microseconds as hours, for a column in one unit."""
    if duration is None or not math.isfinite(duration):
        return UNDEFINED
    return f"{duration / HOUR:,.2f} h" if duration >= HOUR / 10 else f"{number_text(duration / HOUR)} h"


def number_text(value: float | None) -> str:
    """Four significant digits, or the whole number if it has more."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def percent_text(ratio: float | None, decimals: int = 2) -> str:
    return UNDEFINED if ratio is None or not math.isfinite(ratio) else f"{ratio:,.{decimals}%}"


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")


def _as_json(answer: Answer) -> str:
    words = {"recommendation": " ".join(answer.recommendation), "notes": list(answer.notes)}
    return json.dumps(_finite({**answer.data, **words}), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_text(answer: Answer) -> str:
    blocks = [printable(answer.title), *map(_paragraph, answer.recommendation)]
    blocks += ["\n".join(_table_lines(table)) for table in answer.tables]
    if answer.notes:
        blocks.append("\n".join(_paragraph(note, bullet="- ") for note in answer.notes))
    return "\n\n".join(blocks)


def _paragraph(text: str, bullet: str = "") -> str:
    indent = " " * len(bullet)
    return textwrap.fill(
        bullet + printable(text), _LINE_LENGTH, subsequent_indent=indent, break_on_hyphens=False
    )


def _table_lines(table: Table) -> Iterator[str]:
    header, *rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    if table.title:
        yield printable(table.title)
    for row in (header, ["-" * width for width in widths], *rows):
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (cell + padding[i] if i < table.labels else padding[i] + cell for i, cell in enumerate(row))
        yield "  ".join(("", *cells)).rstrip()


def _as_page(answer: Answer) -> str:
    templates = new_environment("e10agent.plans")
    templates.filters["svg"] = svg
    page = templates.get_template("plan.html").render(answer=answer)
    # A shell redirection may write any encoding; character references survive them all.
    return page.encode("ascii", "xmlcharrefreplace").decode()
