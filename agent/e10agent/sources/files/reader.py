"""Events from files, whatever their form. The content tells the form; the name does not."""

from collections.abc import Iterable, Iterator, Sequence

from e10agent.clock import now
from e10agent.config.hints import nearest
from e10agent.e10.events import Event
from e10agent.errors import UserError
from e10agent.sources.files.context import ReadContext
from e10agent.sources.files.documents import JsonTable, looks_like_json
from e10agent.sources.files.exported import looks_like_export, read_export
from e10agent.sources.files.input_file import Input, opened
from e10agent.sources.files.intervals import Intervals
from e10agent.sources.files.mtconnect import AdapterReader, looks_like_adapter_lines
from e10agent.sources.files.table_events import RowReader
from e10agent.sources.files.tables import DelimitedTable, Table
from e10agent.sources.files.workbooks import workbook_tables
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.logs.sml_files import looks_like_sml, read_sml
from e10agent.text import counted
from e10agent.times import DAY, format_time


def read_files(
    files: Sequence[str],
    context: ReadContext,
    *,
    skip_bad_rows: bool = False,
    profile_name: str | None = None,
) -> Iterator[Event]:
    """Streams the events. Bad rows raise only at the end, so that one message can count them all."""
    problems = context.problems
    latest = -1
    for event in _events(files, context):
        if event.time > latest:
            latest = event.time
        if skip_bad_rows or not problems.count:
            yield event
    if problems.count:
        details, rows = "\n".join(problems.describe(profile_name)), counted(problems.count, "bad row")
        if not skip_bad_rows:
            raise UserError(f"{rows}; mend them, or leave them out with --skip-bad-rows.\n{details}")
        context.note(f"Skipped {rows}.\n{details}")
    if latest < 0 and context.tool and context.other_tools:
        hint = nearest(context.tool, sorted(context.other_tools))
        raise UserError(f"the input has no event of the tool {context.tool!r}; {hint}")
    if latest < 0:
        raise UserError(f"{', '.join(files)}: no events")
    if latest > now() + DAY:
        context.note(f"The last event is in the future, at {format_time(latest)}; is a date mistyped?")


def _events(files: Iterable[str], context: ReadContext) -> Iterator[Event]:
    intervals, clocks = Intervals(context), dict[str, Memory]()
    for argument in files:
        with opened(argument) as source:
            yield from _events_of(source, context, intervals, clocks)
    yield from intervals.finish()


def _events_of(
    source: Input, context: ReadContext, intervals: Intervals, clocks: dict[str, Memory]
) -> Iterator[Event]:
    tables: Iterable[Table] = ()
    if source.is_workbook:
        tables = workbook_tables(source, context)
    else:
        source.settle_encoding(context.profile.encoding, context.note)
        head = source.head()
        if not head.strip("[] \t\n"):
            raise UserError(f"{source.name} is empty")
        if looks_like_export(head):
            yield from read_export(source, context)
        elif looks_like_json(head):
            tables = [JsonTable(source, head, context)]
        elif not context.profile.columns and looks_like_adapter_lines(head):
            yield from AdapterReader(source, context).events()
        elif head.lstrip().lower().startswith(("<html", "<!doctype", "<?xml", "<table")):
            raise UserError(
                f"{source.name} is HTML or XML; open it in a spreadsheet, and save it as xlsx or CSV"
            )
        else:
            tables = [table := DelimitedTable(source, head, context.profile)]
            if not table.columns.has("time") and looks_like_sml(head):
                yield from _sml_events(source, context, clocks)
                return
    for each in tables:
        yield from RowReader(each, context, intervals).events()


def _sml_events(source: Input, context: ReadContext, clocks: dict[str, Memory]) -> Iterator[Event]:
    on_bad = context.problems.by_line(source.name)
    with source.text() as lines:
        config, profile = context.config, context.profile
        for event in read_sml(
            lines, source.name, config, profile, context.tool, on_bad, context.note, clocks
        ):
            context.progress(source.name, source.share_read())
            yield event
