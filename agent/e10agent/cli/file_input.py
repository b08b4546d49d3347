"""The options for input files, and the reading of those files, which `report` and `import` share."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from e10agent.caveats import Caveats
from e10agent.clock import now
from e10agent.config.base import parse_zone
from e10agent.config.files import known_encoding, known_moment, known_state
from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.coverage import FilePeriod, narrowed
from e10agent.e10.events import UNCOUNTED, EntityKey, Event, entity_name, tool_and_module
from e10agent.errors import UserError
from e10agent.options import Function
from e10agent.system.files import as_expanded
from e10agent.text import printable, text_of

# Each of these flags overrides the profile key of its name.
_PROFILE_FLAGS = (
    *("timezone", "date_order", "repeated_hour", "encoding", "sheet"),
    *("row_state", "between_rows", "observed_from", "observed_to"),
)

_OPTIONS = (
    click.argument("files", nargs=-1, metavar="[FILE]...", callback=lambda _, __, given: as_expanded(given)),
    click.option(
        "--profile", metavar="NAME", help="How to read the files: a ready profile, or one from the config."
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Leave out rows that can't be read, and count them."),
    click.option(
        "--timezone", type=parse_zone, metavar="ZONE", help="The time zone of times that have no UTC offset."
    ),
    click.option(
        "--date-order",
        type=click.Choice(("dmy", "mdy", "ymd"), case_sensitive=False),
        help="The order of day, month and year in dates such as 01/02/26, if the file does not show it.",
    ),
    click.option(
        "--repeated-hour",
        type=click.Choice(("earlier", "later"), case_sensitive=False),
        help="Which time is meant in the hour that repeats when the clocks go back, "
        "if the file does not show it.",
    ),
    click.option(
        "--encoding",
        type=known_encoding,
        metavar="NAME",
        help="The files' text encoding, such as cp1251 or big5. [default: detected]",
    ),
    click.option(
        "--sheet", metavar="NAME", help="The sheet to read from a workbook, or a pattern such as '2026-*'."
    ),
    click.option(
        "--row-state",
        type=known_state,
        metavar="STATE",
        help="The state of rows that have no state, such as UDT for a list of failures.",
    ),
    click.option(
        "--between-rows",
        type=known_state,
        metavar="STATE",
        help="The state during the time that no row covers, such as PRD.",
    ),
    click.option(
        "--observed-from",
        type=known_moment,
        metavar="TIME",
        help="The start of the period that the files cover. [default: their first row]",
    ),
    click.option(
        "--observed-to",
        type=known_moment,
        metavar="TIME",
        help="The end of that period. After it, the tools' states are unknown. [default: their last row]",
    ),
)


def file_options(function: Function) -> Function:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


@contextmanager
def few_collections() -> Iterator[None]:
    """Run the garbage collector less often. Reading rows makes millions of objects, but no cycles."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def profile_from(config: Config, options: dict[str, Any]) -> Profile:
    """Return the named profile, with the values that the flags override."""
    flags = {key: options[key] for key in _PROFILE_FLAGS if options.get(key) is not None}
    return config.profile(options.get("profile")).model_copy(update=flags)


def read_input(
    config: Config,
    tool: str | None,
    periods: list[FilePeriod],
    *,
    caveats: Caveats | None = None,
    asked: tuple[int | None, int | None] = (None, None),
    keep_others: bool = False,
    keep_uncounted: bool = False,
    **options: Any,
) -> Iterator[Event]:
    """Yield the events in `options["files"]`. Notes and progress go to standard error.

    After the last event, the periods that the files cover are added to `periods`. If `caveats` is given, the
    events are for a report on the period `asked`. A report stores nothing, so the readers may make more
    assumptions, and each is added to `caveats`.
    """
    # Imported here, so that `--help` and reports from the database do without the readers.
    from e10agent.files.context import ReadContext
    from e10agent.files.reader import read_files

    def note(text: str) -> None:
        _note(text)
        if caveats:
            caveats.add(text)

    profile, files = profile_from(config, options), [str(file) for file in options["files"]]
    wanted = text_of(tool, "--tool")
    listed, module = tool_and_module(wanted, config.tools)
    if module:
        # A file with no tool column is read under the name `tool/module`, in the tool's time zone.
        config = config.model_copy(update={"tools": config.tools | {wanted: config.tools[listed]}})
    with progress_bar() as progress:
        context = ReadContext(config, profile, wanted or None, note, progress, keep_others or "/" in wanted)
        context.keep_ignored = keep_uncounted
        context.periods.asked, context.periods.present = asked, now()
        if caveats:
            # If the profile sets any states, no other states are assumed.
            own = config.profile(options.get("profile"))
            context.assumes_stops = not (own.row_state or own.states)
        events = read_files(
            files,
            context,
            skip_bad_rows=bool(options.get("skip_bad_rows")),
            profile_name=options.get("profile"),
        )

        def named(key: EntityKey) -> EntityKey:
            return (listed, key[1] or module) if module and key[0] == wanted else key

        if module:
            events = (Event._make((*named(event[:2]), *event[2:])) for event in events)
        if is_narrowed := "/" in wanted and not keep_others:
            events = _only(wanted, events)
        yield from events if keep_uncounted else (event for event in events if event.kind not in UNCOUNTED)
        found = [
            period._replace(entities={named(key): lacks for key, lacks in period.entities.items()})
            for period in context.periods.found()
        ]
        periods += narrowed(found, lambda key: not is_narrowed or wanted in (key[0], entity_name(*key)))


def _only(name: str, events: Iterator[Event]) -> Iterator[Event]:
    """Keep only the events of the module `name`, or of a tool that has a slash in its name."""
    seen: set[str] = set()
    for event in events:
        seen.update(names := (event.tool, entity_name(*event[:2])))
        if name in names:
            yield event
    if name not in seen:
        raise UserError(f"the input has no event of {name!r}; {nearest(name, sorted(seen))}")


def _note(text: str) -> None:
    for line in text.split("\n"):
        print(printable(line), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Give a function that takes a task's name and its finished share. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda name, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    parts = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*parts, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda name, share: bar.update(task, description=printable(name[-40:]), completed=share)
