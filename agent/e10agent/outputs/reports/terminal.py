"""A report as plain text, within 100 columns."""

import re
import textwrap
from collections.abc import Iterator
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from e10agent.outputs.document.formats import confidence_level, local_time, rough_duration
from e10agent.outputs.reports import tables
from e10agent.outputs.reports.content import Entity, Report, name_of
from e10agent.outputs.reports.figures import figure_lines, has_own_states
from e10agent.outputs.reports.findings import findings
from e10agent.outputs.reports.tables import Table
from e10agent.outputs.reports.trends import mtbf_to_believe
from e10agent.text import printable

WIDTH = 100
_GAP = "  "
_MOST_RISKS = 5
_NARROWEST = 8


def as_text(report: Report) -> str:
    """A tool gets every figure; a fleet gets a line for each entity. What stands out comes last, in view."""
    entities, (start, end, _) = report.entities, report.period
    subject = report.subject
    shown = list(_in_full(subject)) if subject else [tables.clusters(report)]
    if len(entities) > 1:
        shown += [tables.overview(report), tables.hours_by_state(report), tables.spells(report)]
        shown.append(tables.efficiencies(entities))
    shown += [
        *(tables.flows(report), tables.pools(report.data["groups"]), tables.targets(entities)),
        *(tables.risks(entities, _MOST_RISKS), tables.capabilities(entities), tables.reasons(report)),
        *tables.by_period(report),
        tables.corrections(report),
    ]
    heading = (
        f"SEMI E10 report, {local_time(start, report.zone)} to {local_time(end, report.zone)} {report.zone} "
        f"({rough_duration(end - start)})\nLower and upper bounds are each one-sided at {confidence_level(report.confidence)}."
    )
    blocks = [heading, *("\n".join(_lines(table)) for table in shown if table.rows)]
    if found := findings(report):
        blocks.append("\n".join(["What stands out", *(_paragraph(one, "  - ") for one in found)]))
    if notes := report.data["notes"]:
        lines = (
            _paragraph(line, "    " if at else "  - ")
            for one in notes
            for at, line in enumerate(one.split("\n"))
        )
        blocks.append("\n".join(["Assumptions and doubts", *lines]))
    if entities[0]["tool"] != entities[-1]["tool"]:
        blocks.append("For every figure of one tool, add --tool NAME. For charts, add --format html.")
    return "\n\n".join(blocks) + "\n"


def _in_full(entity: Entity) -> Iterator[Table]:
    rows = []
    for heading, lines in figure_lines(entity):
        rows.append([heading, "", "", "", ""])
        rows += [[f"  {line.label}", line.value, line.lower, line.upper, line.clause] for line in lines]
    is_a_finding = tables.has_trend(entity) or entity["trend_doubt"]
    note = mtbf_to_believe(entity) if has_own_states(entity) and not is_a_finding else ""
    title = tables.own_name(entity) if has_own_states(entity) else name_of(entity)
    yield Table(title, ("Figure", "Value", "Lower", "Upper", "E10 clause"), "<>>><", rows, note=note)
    if has_own_states(entity):
        yield tables.states(entity)


def _lines(table: Table) -> Iterator[str]:
    """A long name takes further lines and is never cut: two may differ only at their ends."""
    header, *rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    header, widths = _fitted(header, rows, table.align)
    yield _paragraph(table.title, "")
    for row in (header, ["-" * width for width in widths], *rows):
        if row is not header and widths[0] < cell_len(row[0]) <= WIDTH - len(_GAP):
            yield _GAP + row[0]
            row[0] = ""
        pieces = [_pieces(cell, width) for cell, width in zip(row, widths, strict=True)]
        for line in zip_longest(*pieces, fillvalue=""):
            cells = map(_padded, line, widths, table.align)
            yield (_GAP + _GAP.join(cells)).rstrip()
    if table.note:
        yield _paragraph(table.note, _GAP)


def _fitted(header: list[str], rows: list[list[str]], align: str) -> tuple[list[str], list[int]]:
    """First the header's units drop to a second line, then the widest column gives way."""
    needs = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    room = WIDTH - len(_GAP) * len(header)
    if sum(map(max, needs, map(len, header))) > room:
        header = ["\n".join(name.rsplit(" ", 1)) for name in header]
    widths = [max(need, *map(len, name.split("\n"))) for need, name in zip(needs, header, strict=True)]
    while sum(widths) > room:
        widest = max(
            range(len(widths)), key=lambda i: (align[i] == "<" and widths[i] > _NARROWEST + 1, widths[i])
        )
        widths[widest] -= 1
    return header, widths


def _pieces(cell: str, width: int) -> list[str]:
    return cell.split("\n") if "\n" in cell or cell_len(cell) <= width else chop_cells(cell, width)


def _padded(cell: str, width: int, side: str) -> str:
    padding = " " * (width - cell_len(cell))
    return cell + padding if side == "<" else padding + cell


def _paragraph(text: str, lead: str) -> str:
    # A figure stays on the line of its unit.
    glued, room = re.sub(r"(?<=\d) (?=h\b)", "\0", printable(text)), WIDTH - len(lead)
    lines = textwrap.wrap(glued, room, break_on_hyphens=False)
    pieces = [piece for line in lines for piece in _pieces(line.replace("\0", " "), room)]
    return lead + f"\n{' ' * len(lead)}".join(pieces)
