"""Finds out the form of a file from its content. The file's name is not used."""

from collections.abc import Sequence
from enum import Enum

from e10agent.errors import UserError
from e10agent.files.captures.packet_files import is_capture_file
from e10agent.files.columns import hints
from e10agent.files.columns.sample import Holds, Sample
from e10agent.files.columns.tables import Table
from e10agent.files.context import ReadContext
from e10agent.files.formats.delimited import DelimitedTable
from e10agent.files.formats.documents import JsonTable, looks_like_json
from e10agent.files.formats.exported import looks_like_export
from e10agent.files.formats.mtconnect import looks_like_adapter_lines
from e10agent.files.formats.workbooks import workbook_tables
from e10agent.files.host_logs.reader import is_host_log
from e10agent.files.input_file import Input


class Form(Enum):
    TABLE = "a table"
    EXPORT = "an export of a journal"
    ADAPTER_LINES = "MTConnect adapter lines"
    HOST_LOG = "a host's SECS log"
    CAPTURE = "a packet capture"


def form_of(source: Input, context: ReadContext) -> Form:
    """Return the file's form. For a text file, this also chooses its encoding."""
    if source.is_workbook:
        return Form.TABLE
    if is_capture_file(source):
        return Form.CAPTURE
    source.choose_encoding(context.profile.encoding, context.note)
    head = source.head()
    if not head.strip("[] \t\n"):
        raise UserError(f"{source.name} is empty")
    if looks_like_export(head):
        return Form.EXPORT
    if looks_like_json(head):
        return Form.TABLE
    if not context.profile.columns and looks_like_adapter_lines(head):
        return Form.ADAPTER_LINES
    if is_host_log(source, lambda: DelimitedTable(source, head, context.profile).columns.has("time")):
        return Form.HOST_LOG
    if head.lstrip().lower().startswith(("<html", "<!doctype", "<?xml", "<table")):
        raise UserError(f"{source.name} is HTML or XML; open it in a spreadsheet, and save it as xlsx or CSV")
    return Form.TABLE


def tables_of(source: Input, context: ReadContext) -> Sequence[Table]:
    """Return the tables in a file whose form is `TABLE`."""
    if source.is_workbook:
        return workbook_tables(source, context)
    head = source.head()
    if looks_like_json(head):
        return [JsonTable(source, head, context)]
    table = DelimitedTable(source, head, context.profile)
    if source.has_siblings and _is_a_lookup(table, context):
        context.note(f"{source.name}: left out, as no column holds times or lengths")
        return []
    return [table]


def _is_a_lookup(table: Table, context: ReadContext) -> bool:
    """Whether the table has no times at all, like a list of machines. Badly written times count as times."""
    return not any(
        column.holds not in (Holds.TEXT, Holds.NUMBERS, Holds.NOTHING)
        or hints.TIME.occur_in(column.title)
        or hints.START.occur_in(column.title)
        or hints.length_likeness(column.title)
        or column.index in map(table.columns.fields.get, ("time", "date", "day", "end", "duration"))
        for column in Sample(table, context.profile).columns
    )
