"""Events from files, whatever their form. The content tells the form; the name does not."""

from collections.abc import Iterable, Iterator, Sequence

from e10agent.clock import now
from e10agent.config.hints import nearest
from e10agent.e10.events import Event
from e10agent.errors import UserError
from e10agent.sources.files.documents import JsonTable, looks_like_json
from e10agent.sources.files.exported import looks_like_export, read_export
from e10agent.sources.files.intervals import Intervals
from e10agent.sources.files.mtconnect import AdapterReader, looks_like_adapter_lines
from e10agent.sources.files.opening import Input, opened
from e10agent.sources.files.reading import Reading
from e10agent.sources.files.rows import RowReader
from e10agent.sources.files.tables import DelimitedTable, Table
from e10agent.sources.files.workbooks import workbook_tables
from e10agent.sources.secs.logs.sml_files import looks_like_sml, read_sml
from e10agent.text import counted
from e10agent.times import DAY, format_time


def read_files(
    files: Sequence[str], reading: Reading, *, skip_bad_rows: bool = False, profile_name: str | None = None
) -> Iterator[Event]:
    """Streams the events. Bad rows raise only at the end, so that one message can count them all."""
    problems = reading.problems
    latest = -1
    for event in _events(files, reading):
        if event.time > latest:
            latest = event.time
        if skip_bad_rows or not problems.count:
            yield event
    if problems.count:
        details, rows = "\n".join(problems.describe(profile_name)), counted(problems.count, "bad row")
        if not skip_bad_rows:
            raise UserError(f"{rows}; mend them, or leave them out with --skip-bad-rows.\n{details}")
        reading.note(f"Skipped {rows}.\n{details}")
    if latest < 0 and reading.tool and reading.other_tools:
        hint = nearest(reading.tool, sorted(reading.other_tools))
        raise UserError(f"the input has no event of the tool {reading.tool!r}; {hint}")
    if latest < 0:
        raise UserError(f"{', '.join(files)}: no events")
    if latest > now() + DAY:
        reading.note(f"The last event is in the future, at {format_time(latest)}; is a date mistyped?")


def _events(files: Iterable[str], reading: Reading) -> Iterator[Event]:
    intervals = Intervals(reading)
    for argument in files:
        with opened(argument) as source:
            yield from _events_of(source, reading, intervals)
    yield from intervals.finish()


def _events_of(source: Input, reading: Reading, intervals: Intervals) -> Iterator[Event]:
    tables: Iterable[Table] = ()
    if source.is_workbook:
        tables = workbook_tables(source, reading)
    else:
        source.settle_encoding(reading.profile.encoding, reading.note)
        head = source.head()
        if not head.strip("[] \t\n"):
            raise UserError(f"{source.name} is empty")
        if looks_like_export(head):
            yield from read_export(source, reading)
        elif looks_like_json(head):
            tables = [JsonTable(source, head, reading)]
        elif not reading.profile.columns and looks_like_adapter_lines(head):
            yield from AdapterReader(source, reading).events()
        elif head.lstrip().lower().startswith(("<html", "<!doctype", "<?xml", "<table")):
            raise UserError(
                f"{source.name} is HTML or XML; open it in a spreadsheet, and save it as xlsx or CSV"
            )
        else:
            tables = [table := DelimitedTable(source, head, reading.profile)]
            if not table.columns.has("time") and looks_like_sml(head):
                yield from _sml_events(source, reading)
                return
    for each in tables:
        yield from RowReader(each, reading, intervals).events()


def _sml_events(source: Input, reading: Reading) -> Iterator[Event]:
    on_bad = reading.problems.by_line(source.name)
    with source.text() as lines:
        for event in read_sml(lines, source.name, reading.config, reading.profile, reading.tool, on_bad):
            reading.progress(source.name, source.share_read())
            yield event
