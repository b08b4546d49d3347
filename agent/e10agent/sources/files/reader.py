"""Events from files, whatever their form. The content tells the form; the name does not."""

from collections.abc import Iterable, Iterator, Sequence

from e10agent.clock import now
from e10agent.config.hints import nearest
from e10agent.e10.events import Event
from e10agent.errors import BadEvent, UserError
from e10agent.sources.files.context import ReadContext
from e10agent.sources.files.exported import read_export
from e10agent.sources.files.forms import Form, form_of, tables_of
from e10agent.sources.files.input_file import Input, opened
from e10agent.sources.files.intervals import Intervals
from e10agent.sources.files.mtconnect import AdapterReader
from e10agent.sources.files.table_events import RowReader
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.logs.sml_files import read_sml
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
        with opened(argument, context.note) as sources:
            for source in sources:
                yield from _events_of(source, context, intervals, clocks)
    yield from intervals.finish()


def _events_of(
    source: Input, context: ReadContext, intervals: Intervals, clocks: dict[str, Memory]
) -> Iterator[Event]:
    form = form_of(source, context)
    if form is Form.EXPORT:
        yield from read_export(source, context)
    elif form is Form.ADAPTER_LINES:
        yield from AdapterReader(source, context).events()
    elif form is Form.HOST_LOG:
        yield from _sml_events(source, context, clocks)
    else:
        for table in tables_of(source, context):
            yield from RowReader(table, context, intervals).events()


def _sml_events(source: Input, context: ReadContext, clocks: dict[str, Memory]) -> Iterator[Event]:
    on_bad = context.problems.by_line(source.name)
    with source.text() as lines:
        config, profile = context.config, context.profile
        for event in read_sml(
            lines, source.name, config, profile, context.tool, on_bad, context.note, clocks
        ):
            context.progress(source.name, source.share_read())
            try:
                context.dates.checked(event.time)
            except BadEvent as error:
                context.problems.add(source.name, error)
            else:
                yield event
