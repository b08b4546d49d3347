"""The part of a profile that says how a file is laid out."""

import codecs
from datetime import UTC
from typing import Annotated, Literal

from pydantic import AfterValidator, PlainValidator

from e10agent.config.base import OneOrMore, Section, Shorthand, written_like
from e10agent.config.hints import nearest
from e10agent.e10.states import State, parse_state
from e10agent.times import parse_duration, parse_time

# The names that `fields` accepts for a file, in addition to the fields of an event.
FILE_FIELDS = (
    *("date", "end_date", "duration", "duration_minutes", "year", "month", "day", "site"),
    *("ticket_status", "failure_mark"),
)
# In `fields`, these values mean that no column is read, unless a column has exactly that name.
OFF = ("off", "false", "none", "no", "")

DateOrder = Literal["dmy", "mdy", "ymd"]


def known_state(text: str) -> str:
    if parse_state(text) is None:
        raise ValueError(f"{text!r} is not a state; {nearest(text, map(str, State))}")
    return text


def known_moment(text: str) -> str:
    """Check a time, and return it as text. It can't be converted yet, because each tool has its own zone."""
    parse_time(text, UTC)
    return text


def _unit(value: object) -> int:
    try:
        return parse_duration(f"1{value}" if str(value).strip().isalpha() else "")
    except ValueError:
        raise ValueError(f"{value!r} is not a unit; write ms, s, min, h or d") from None


def known_encoding(name: str) -> str:
    try:
        b"    ".decode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name!r}; write one such as cp1252, big5, gbk or cp932") from None
    return codecs.lookup(name).name


StateName = Annotated[str, AfterValidator(known_state)]
Moment = Annotated[str, AfterValidator(known_moment)]
# Converted to microseconds.
Unit = Annotated[int, PlainValidator(_unit), written_like("ms", "s", "min", "h", "d")]
Names = Annotated[tuple[str, ...], OneOrMore]
AnyCase = Shorthand(
    lambda value: value.lower() if isinstance(value, str) else value, types=("string", "number")
)


class Pairs(Section):
    """For a file in which each row is the start or the end of an interval."""

    field: str
    """The column that says whether the row is a start or an end."""
    start: Names
    """The values of that column that mean a start."""
    end: Names
    """The values of that column that mean an end."""
    key: Names = ()
    """The columns that a start and its end share, in addition to the tool and the module."""


class FileProfile(Section):
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    sheet: str | None = None
    columns: Names = ()
    """The names of the columns, for a file that has no header."""
    decimal_mark: Literal[".", ","] | None = None
    tool_name: str | None = None
    """The tool's name, for a file that has no column for it."""
    fill_down: Names = ()
    """The columns in which an empty cell has the same value as the cell above."""
    skip_bad_rows: bool = False
    unchecked: Names = ()
    """The guesses of a drafted profile. Every report repeats them until you check and delete them."""
    row_order: Annotated[Literal["oldest_first", "newest_first"], AnyCase] | None = None

    date_order: Annotated[DateOrder, AnyCase] | None = None
    swapped_date_cells: bool = False
    """A spreadsheet swapped day and month in the dates up to the 12th, and left the others as text."""
    repeated_hour: Annotated[Literal["earlier", "later"], AnyCase] | None = None
    time_unit: Unit | None = None
    """Times are numbers of this unit, counted from `time_origin`."""
    time_origin: Moment | None = None
    duration_unit: Unit | None = None

    row_state: StateName | None = None
    """The state of a row that names no state."""
    between_rows: StateName = "unknown"
    observed_from: Moment | None = None
    """The start of the period that the file covers. By default it is the first row of any tool."""
    observed_to: Moment | None = None
    """The end of the period that the file covers. By default it is the last row of any tool."""
    missing_end: Annotated[Literal["refuse", "count", "no_stop"], AnyCase] | None = None
    """What to do with a row that has no end and is not the last row of its tool."""
    zero_length: Annotated[Literal["stop", "no_stop"], AnyCase] | None = None
    """Whether a row with a duration of zero counts as a stop."""
    pairs: Pairs | None = None
    fault_items: Names = ()
    """The MTConnect conditions whose faults are unscheduled downtime. These may be patterns."""
