"""Writes and reads an export: JSON Lines with each event's fields that are not at their default."""

import re
import zlib
from collections.abc import Iterator
from datetime import UTC

import orjson
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from e10agent.e10.coverage import FilePeriod, Lack, narrowed
from e10agent.e10.entries import NEVER
from e10agent.e10.events import Event, Kind, Origin
from e10agent.e10.row_periods import RowPeriods
from e10agent.errors import BadEvent, UserError
from e10agent.files.context import PROGRESS_EVERY, ReadContext
from e10agent.files.formats.json_values import json_lines
from e10agent.files.input_file import Input
from e10agent.mapping.mapper import MAX_COUNT
from e10agent.times import format_time, parse_time

# Every line has this key, so that a file that was filtered, split or joined is still an export.
MARK, VERSION = "e10_export", 1

_MARKED = re.compile(rf'\s*\{{[^\n]*"{MARK}"\s*:')
# A line of this kind is not an event. It gives a period that imported files cover.
_PERIOD = "file_period"
_TIMES = ("time", "end", "stamp")
_ORIGIN = TypeAdapter(Origin)
_NO_DEFAULT = object()
_DEFAULTS = [(Event._field_defaults | {"module": ""}).get(name, _NO_DEFAULT) for name in Event._fields]


def looks_like_export(head: str) -> bool:
    return bool(_MARKED.match(head))


def export_line(event: Event) -> bytes:
    document: dict[str, object] = {MARK: VERSION}
    for name, value, default in zip(Event._fields, event, _DEFAULTS, strict=True):
        if value != default:
            document[name] = format_time(value) if name in _TIMES and isinstance(value, int) else value
    if event.origin:
        document["origin"] = Origin.parse(event.origin).as_json()
    if event.kind is Kind.SUMMARY:
        document["checksum"] = _checksum(event)
    return orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE)


def period_lines(period: FilePeriod) -> Iterator[bytes]:
    """Yield a line for each entity. It has an event's keys, so a filter by tool keeps the right lines."""
    for (tool, module), lacks in period.entities.items():
        document = {MARK: VERSION, "tool": tool, "module": module, "time": format_time(period.start)}
        document |= {"kind": _PERIOD, "mes": period.mes, "end": format_time(period.end)}
        document |= {"gap": period.gap, "profile": period.profile, "only_tool": period.tool, "lacks": lacks}
        document["of_live"] = period.of_live
        given = {name: value for name, value in document.items() if value or name == "gap"}
        yield orjson.dumps(given, option=orjson.OPT_APPEND_NEWLINE)


class _PeriodLine(BaseModel):
    tool: str
    module: str
    time: int
    end: int
    gap: int = Field(ge=0, le=NEVER)
    mes: bool = False
    profile: str = ""
    only_tool: str = ""
    of_live: bool = False
    lacks: tuple[Lack, ...] = ()


def _checksum(summary: Event) -> int:
    """The core trusts a summary's figures, so one that was edited must never reach a journal."""
    return zlib.crc32(f"{summary.time} {summary.note}".encode())


def read_export(source: Input, context: ReadContext) -> Iterator[Event]:
    """Yield the events of an export. No profile is applied, because they were mapped before they were stored.

    An export that has no periods, such as one of release 0.2.0, gets its period from its imported rows.
    The time that live sources covered is known up to the last of their rows.
    """
    lines: list[_PeriodLine] = []
    rows = RowPeriods()
    for event in _lines(source, context, lines):
        rows.add(event)
        if context.selects(event.tool):
            yield event
    periods: dict[object, FilePeriod] = {}
    for line in lines:
        kind = line.mes, line.profile, line.only_tool, line.of_live
        period = FilePeriod(line.time, line.end, line.gap, {}, *kind)
        entities = periods.setdefault((period[:3], kind), period).entities
        entities[line.tool, line.module] = line.lacks or entities.get((line.tool, line.module), ())
    present, carried = context.periods.present, list(periods.values())
    of_rows = rows.live_periods(present, carried) if carried else rows.periods(present)
    found = [*carried, *(period for period in of_rows if period.entities)]
    context.periods.from_exports += narrowed(found, lambda key: context.selects(key[0]))


def _lines(source: Input, context: ReadContext, lines: list[_PeriodLine]) -> Iterator[Event]:
    validate = TypeAdapter(Event).validate_python
    for number, document in json_lines(source):
        if not number % PROGRESS_EVERY:
            context.progress(source.name, source.share_read())
        try:
            fields = _fields_of(document, f"{source.name}:{number}")
            if fields.get("kind") == _PERIOD:
                lines.append(_PeriodLine.model_validate(fields))
                continue
            checksum = fields.pop("checksum", None)
            event = validate(fields)
            if event.kind is Kind.SUMMARY and checksum != _checksum(event):
                raise BadEvent("this summary was changed after it was exported")
            if event.kind is Kind.COVERAGE:
                raise BadEvent("an event of the kind 'coverage' is not allowed in an export")
            counts = (event.cycles or 0, event.cycle_count or 0, event.rejects, event.reject_count or 0)
            if not event.tool or not 0 <= min(counts) <= max(counts) <= MAX_COUNT:
                raise BadEvent("the tool is empty, or a count is not from 0 to 10^15")
        except ValidationError as error:
            detail = error.errors()[0]
            context.problems.add(
                f"{source.name}:{number}", f"{'.'.join(map(str, detail['loc']))}: {detail['msg']}"
            )
        except BadEvent as error:
            context.problems.add(f"{source.name}:{number}", error)
        else:
            yield event


def _fields_of(document: object, place: str) -> dict[str, object]:
    if isinstance(document, BadEvent):
        raise document
    if not isinstance(document, dict) or MARK not in document:
        raise BadEvent(f"the first line is from an export, but this one has no {MARK!r}")
    if document.pop(MARK) != VERSION:
        raise UserError(f"{place}: this export is from a newer e10-agent; upgrade to read it")
    for name in _TIMES:
        if document.get(name) is not None:
            document[name] = parse_time(document[name], UTC)
    document.setdefault("module", "")
    if isinstance(origin := document.get("origin"), dict):
        # A row whose state came from `row_state` has no value of its own.
        document["origin"] = _ORIGIN.validate_python({"value": ""} | origin).text
    return document
