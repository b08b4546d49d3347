"""The options and the reading that `report` and `import` share."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from e10agent.caveats import Caveats
from e10agent.config.base import parse_zone
from e10agent.config.files import known_encoding, known_state
from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import UNCOUNTED, Event, entity_name, tool_and_module
from e10agent.errors import UserError
from e10agent.options import Function
from e10agent.system.files import as_expanded
from e10agent.text import printable

# Each of these flags overrides the profile key of its name.
_PROFILE_FLAGS = ("timezone", "date_order", "repeated_hour", "encoding", "sheet", "row_state", "between_rows")

_OPTIONS = (
    click.argument("files", nargs=-1, metavar="[FILE]...", callback=lambda _, __, given: as_expanded(given)),
    click.option(
        "--profile", metavar="NAME", help="How to read the files: a ready profile, or the config's."
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Leave out rows that can't be read, and count them."),
    click.option(
        "--timezone", type=parse_zone, metavar="ZONE", help="Of the files' times that have no offset."
    ),
    click.option(
        "--date-order",
        type=click.Choice(("dmy", "mdy", "ymd"), case_sensitive=False),
        help="For dates such as 01/02/26, where the file does not tell.",
    ),
    click.option(
        "--repeated-hour",
        type=click.Choice(("earlier", "later"), case_sensitive=False),
        help="For local times that happened twice, where the file does not tell.",
    ),
    click.option(
        "--encoding", type=known_encoding, metavar="NAME", help="The code page, such as cp1252 or big5."
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or a pattern such as '2026-*'."),
    click.option(
        "--row-state",
        type=known_state,
        metavar="STATE",
        help="Of rows that name none: UDT for a list of failures.",
    ),
    click.option(
        "--between-rows",
        type=known_state,
        metavar="STATE",
        help="Of the time that no row covers, such as PRD.",
    ),
)


def file_options(function: Function) -> Function:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


@contextmanager
def few_collections() -> Iterator[None]:
    """Rows make millions of objects and no cycles, so the collector's usual pace only costs time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def profile_from(config: Config, options: dict[str, Any]) -> Profile:
    """The named profile, with what the flags override."""
    flags = {key: options[key] for key in _PROFILE_FLAGS if options.get(key) is not None}
    return config.profile(options.get("profile")).model_copy(update=flags)


def read_input(
    config: Config,
    tool: str | None,
    *,
    caveats: Caveats | None = None,
    since: int | None = None,
    keep_others: bool = False,
    keep_uncounted: bool = False,
    **options: Any,
) -> Iterator[Event]:
    """The events in `options["files"]`. Notes and progress go to standard error.

    With `caveats` the reading is for a report, which stores nothing and prints its assumptions.
    """
    # Imported here, so that `--help` and reports from the database do without the readers.
    from e10agent.sources.files.context import ReadContext
    from e10agent.sources.files.reader import read_files
    from e10agent.text import text_of

    def note(text: str) -> None:
        _note(text)
        if caveats:
            caveats.add(text)

    profile, files = profile_from(config, options), [str(file) for file in options["files"]]
    wanted = text_of(tool, "--tool")
    listed, module = tool_and_module(wanted, config.tools)
    if module:
        # A file with no tool column is read under the whole name, on its tool's clock.
        config = config.model_copy(update={"tools": config.tools | {wanted: config.tools[listed]}})
    with progress_bar() as progress:
        context = ReadContext(config, profile, wanted or None, note, progress, keep_others or "/" in wanted)
        context.keep_ignored = keep_uncounted
        if caveats:
            context.caveats, context.period_start = caveats, since
            # A profile that speaks of states has said all that there is to say of them.
            named = config.profile(options.get("profile"))
            context.assumes_stops = not (named.row_state or named.states)
        events = read_files(
            files,
            context,
            skip_bad_rows=bool(options.get("skip_bad_rows")),
            profile_name=options.get("profile"),
        )
        if module:
            events = (
                e._replace(tool=listed, module=e.module or module) if e.tool == wanted else e for e in events
            )
        if "/" in wanted and not keep_others:
            events = _only(wanted, events)
        yield from events if keep_uncounted else (event for event in events if event.kind not in UNCOUNTED)


def _only(name: str, events: Iterator[Event]) -> Iterator[Event]:
    """Those of a module, or of a tool with a slash in its name."""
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
    """Gives a function of what is being done and the share that is done. Only a terminal shows the bar."""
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
