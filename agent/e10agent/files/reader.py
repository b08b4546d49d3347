"""Reads events from files of any form: tables, exports, MTConnect lines, host logs and captures."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack

from e10agent.clock import now
from e10agent.config.hints import nearest
from e10agent.e10.events import Event, Kind
from e10agent.errors import BadEvent, UserError
from e10agent.files.ambiguities import SEE_INSPECT
from e10agent.files.captures.reader import read_captures
from e10agent.files.columns.layout import Layout
from e10agent.files.context import ReadContext
from e10agent.files.events.intervals import Intervals
from e10agent.files.events.table_events import RowReader
from e10agent.files.formats.exported import read_export
from e10agent.files.formats.forms import Form, form_of, tables_of
from e10agent.files.formats.mtconnect import AdapterReader
from e10agent.files.host_logs.reader import read_logs
from e10agent.files.input_file import Input, opened
from e10agent.mapping.signals.batch import with_states
from e10agent.text import counted
from e10agent.times import DAY, format_time

_SERIES_READERS = {Form.HOST_LOG: read_logs, Form.CAPTURE: read_captures}


def read_files(
    files: Sequence[str],
    context: ReadContext,
    *,
    skip_bad_rows: bool = False,
    profile_name: str | None = None,
) -> Iterator[Event]:
    """Yield the events. The error for bad rows comes at the end, so that one message can count them all."""
    problems = context.problems
    context.skips_bad_rows = skip_bad_rows
    context.use_profile(context.profile)
    context.periods.only_tool = None if context.keep_others else context.tool
    latest = -1
    events = with_states(_events(files, context), context.config, context.note)
    if context.profile.observed_from or context.profile.observed_to:
        events = context.periods.clipped(events, context.note)
    for event in events:
        if event.time > latest:
            latest = event.time
        if context.skips_bad_rows or not problems.count:
            yield event
    if problems.count:
        details, rows = "\n".join(problems.describe(profile_name)), counted(problems.count, "bad row")
        if not context.skips_bad_rows:
            raise UserError(
                f"{rows}; correct them, or leave them out with --skip-bad-rows. {SEE_INSPECT}\n{details}"
            )
        context.note(f"Skipped {rows}.\n{details}")
    if latest < 0 and context.tool and context.other_tools:
        hint = nearest(context.tool, sorted(context.other_tools))
        raise UserError(f"the input has no event of the tool {context.tool!r}; {hint}")
    if latest < 0 and (signals := context.profile.signals):
        raise UserError(f"{', '.join(files)}: no row has a value of {', '.join(map(repr, signals.values()))}")
    if latest < 0:
        raise UserError(f"{', '.join(files)}: no events")
    if latest > now() + DAY:
        context.note(f"The last event is in the future, at {format_time(latest)}; is a date mistyped?")


def _events(files: Iterable[str], context: ReadContext) -> Iterator[Event]:
    intervals = Intervals(context)
    series: dict[Form, list[Input]] = {form: [] for form in _SERIES_READERS}
    # All host logs are read as one series, and so are all captures. They stay unpacked until then.
    with ExitStack() as kept:
        for argument in files:
            with ExitStack() as stack:
                for source in stack.enter_context(opened(argument, context.note)):
                    if (form := form_of(source, context)) in series:
                        series[form].append(source)
                        kept.push(stack.pop_all())
                    else:
                        yield from _events_of(source, form, context, intervals)
        for form, sources in series.items():
            yield from _of_series(form, sources, context)
    yield from intervals.finish()


def _of_series(form: Form, logs: Sequence[Input], context: ReadContext) -> Iterator[Event]:
    for event in context.periods.begin_file(names_tools=False).watch(_SERIES_READERS[form](logs, context)):
        if event.kind is not Kind.IGNORED or context.keep_ignored:
            try:
                context.dates.checked(event.time)
            except BadEvent as error:
                context.problems.add(", ".join(log.name for log in logs[:3]), error)
            else:
                yield event


def _events_of(source: Input, form: Form, context: ReadContext, intervals: Intervals) -> Iterator[Event]:
    if form is Form.EXPORT:
        yield from read_export(source, context)
        return
    file = context.periods.begin_file()
    if form is Form.ADAPTER_LINES:
        yield from file.watch(AdapterReader(source, context).events())
    else:
        for table in tables_of(source, context):
            yield from file.watch(RowReader(Layout(table, context), context, intervals).events())
