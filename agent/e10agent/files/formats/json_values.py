"""Reads the values in a JSON or JSON Lines file one at a time, each with its line number."""

import json
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

import orjson

from e10agent.errors import BadEvent, UserError
from e10agent.files.input_file import Input

MAX_RECORD_LENGTH = 2**22
BLOCK = 2**18

_BETWEEN = re.compile(r"[\s,]*")
_BETWEEN_MEMBERS = re.compile(r"[\s,:]*")


class NextList(NamedTuple):
    key: str


def json_lines(source: Input) -> Iterator[tuple[int, object]]:
    """Yield each line's number and value. For a line that is not JSON, the value is a `BadEvent`."""
    with source.text() as text:
        for number, line in enumerate(text, 1):
            try:
                yield number, orjson.loads(line)
            except orjson.JSONDecodeError:
                if (line := line.strip("\ufeff\0, \t\n")) and not line.startswith(("#", "//", "```")):
                    yield number, parse_line(line)


def parse_line(line: str) -> object:
    """Return the value or a `BadEvent`. This accepts NaN, which loggers write and strict JSON lacks."""
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        return BadEvent(f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}")
    except (RecursionError, ValueError):
        return BadEvent("not valid JSON: nested too deeply, or a number is too long")


def json_values(
    text: IO[str], name: str, list_start: int | None, *, all_lists: bool = False
) -> Iterator[tuple[int, object]]:
    """Yield each value with its line number, without holding the whole file in memory.

    `list_start` is the position behind the `[` of the list to read. If it is None, the values follow each
    other without a list. With `all_lists`, the later lists of the same object are read too, and a `NextList`
    with its key is yielded before each.
    """
    before = text.read(list_start or 0)
    line = 1 + before.count("\n")
    decode = json.JSONDecoder().raw_decode
    buffer, position, counted, ended = "", 0, 0, False
    between, key = _BETWEEN, None
    while True:
        gap = between.match(buffer, position)
        position = gap.end() if gap else position
        line += buffer.count("\n", counted, position)
        counted = position
        if between is _BETWEEN_MEMBERS:
            if buffer.startswith("}", position):
                return
            if buffer.startswith("[", position):
                between, position = _BETWEEN, position + 1
                yield line, NextList(str(key))
                continue
        elif list_start and buffer.startswith("]", position):
            if all_lists:
                between, position = _BETWEEN_MEMBERS, position + 1
                continue
            if "{" not in before and (buffer[position + 1 :] + text.read(BLOCK)).strip("` \t\n"):
                raise UserError(
                    f"{name}:{line}: not valid JSON: there is more text after the end of the list"
                )
            return
        if ended and position == len(buffer) and not list_start:
            return
        try:
            record, position = decode(buffer, position)
            if between is _BETWEEN:
                yield line, record
            else:
                key = record
        except json.JSONDecodeError as error:
            if ended or len(buffer) - position > MAX_RECORD_LENGTH:
                line += buffer.count("\n", position, error.pos)
                cut = "the file ends early" if ended and error.pos >= len(buffer.rstrip()) else error.msg
                raise UserError(f"{name}:{line}: not valid JSON: {cut.removesuffix(' at')}") from None
            more = text.read(BLOCK)
            buffer, position, counted, ended = buffer[position:] + more, 0, 0, not more
        except (RecursionError, ValueError):
            raise UserError(f"{name}:{line}: nested too deeply, or a number is too long") from None
