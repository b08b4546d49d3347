"""The part of a profile that says how a file is laid out."""

import codecs
from datetime import UTC
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from e10agent.config.base import OneOrMore, Section
from e10agent.config.hints import nearest
from e10agent.e10.states import State, parse_state
from e10agent.times import parse_duration, parse_time

# What `fields` may name in a file, beside the fields of an event.
FILE_FIELDS = (
    *("date", "end_date", "duration", "duration_minutes", "year", "month", "day", "site"),
    *("ticket_status", "failure_mark"),
)
# In `fields`: read no column for this field. A column that has this very name is still meant.
OFF = ("off", "false", "none", "no", "")

DateOrder = Literal["dmy", "mdy", "ymd"]


def known_state(text: str) -> str:
    if parse_state(text) is None:
        raise ValueError(f"{text!r} is not a state; {nearest(text, map(str, State))}")
    return text


def known_moment(text: str) -> str:
    """Stays text, because the zone depends on the tool."""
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
# Microseconds once read.
Unit = Annotated[int, PlainValidator(_unit)]
Names = Annotated[tuple[str, ...], OneOrMore]
AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class Pairs(Section):
    """Each row is the start or the end of an interval."""

    # The column that tells which, and its values for each.
    field: str
    start: Names
    end: Names
    # The columns that a start and its end share, beside the tool and the module.
    key: Names = ()


class FileProfile(Section):
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    sheet: str | None = None
    # Names for the columns of a file with no header.
    columns: Names = ()
    decimal_mark: Literal[".", ","] | None = None
    # The tool of a file that has no column for it.
    tool_name: str | None = None
    # The columns in which an empty cell is the same as the one above.
    fill_down: Names = ()
    skip_bad_rows: bool = False
    # What a draft guessed. Every report repeats it, until it has been checked and taken out.
    unchecked: Names = ()
    row_order: Annotated[Literal["oldest_first", "newest_first"], AnyCase] | None = None

    date_order: Annotated[DateOrder, AnyCase] | None = None
    # A spreadsheet has swapped day and month in the dates that it could, and left the rest as text.
    swapped_date_cells: bool = False
    repeated_hour: Annotated[Literal["earlier", "later"], AnyCase] | None = None
    # Times are numbers of `time_unit` since `time_origin`.
    time_unit: Unit | None = None
    time_origin: Moment | None = None
    duration_unit: Unit | None = None

    # The state of a row that names none.
    row_state: StateName | None = None
    between_rows: StateName = "unknown"
    # The period that a file covers. By default it runs from the first row to the last, of any tool.
    observed_from: Moment | None = None
    observed_to: Moment | None = None
    # Of a row that lacks its end, though it is not its tool's last.
    missing_end: Annotated[Literal["refuse", "count", "no_stop"], AnyCase] | None = None
    # Of a row whose duration is zero.
    zero_length: Annotated[Literal["stop", "no_stop"], AnyCase] | None = None
    pairs: Pairs | None = None
    # MTConnect conditions, as patterns, whose faults are unscheduled downtime.
    fault_items: Names = ()
