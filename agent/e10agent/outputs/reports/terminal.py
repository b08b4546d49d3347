"""A report as a document for the terminal."""

from collections.abc import Iterator

from e10agent.outputs.document import terminal
from e10agent.outputs.document.formats import confidence_level, local_time, rough_duration
from e10agent.outputs.document.model import Block, Document, Paragraphs
from e10agent.outputs.reports.content import Report
from e10agent.outputs.reports.findings import findings_list, notes_list
from e10agent.outputs.reports.tables import terminal_tables


def as_text(report: Report) -> str:
    start, end, _ = report.period
    period = " to ".join(local_time(time, report.zone) for time in (start, end))
    title = f"SEMI E10 report, {period} {report.zone} ({rough_duration(end - start)})"
    return terminal.as_text(Document(title, list(_blocks(report)))) + "\n"


def _blocks(report: Report) -> Iterator[Block]:
    level = confidence_level(report.confidence)
    yield Paragraphs([f"Lower and Upper are one-sided confidence bounds, each at {level}."])
    yield from terminal_tables(report)
    # The findings come last, so that they are still on the screen when the command ends.
    yield findings_list(report)
    yield notes_list(report)
    if report.entities[0]["tool"] != report.entities[-1]["tool"]:
        yield Paragraphs(["For every figure of one tool, add --tool NAME. For charts, add --format html."])
