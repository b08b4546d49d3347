"""Parses a message's bytes as JSON or a bare value, within limits."""

import json
import re

import orjson

from e10agent.errors import BadEvent

MAX_NESTING = 64
MAX_ITEMS = 10_000

# This finds a number that may have more digits than a float keeps.
_LONG_NUMBER = re.compile(rb"\.(?:\d{7}|(?<=\d{13}\.))")
_EPOCH_WITH_FRACTION = re.compile(r"\d{10,19}\.\d{1,30}")


def parse_document(payload: bytes, encoding: str | None = None) -> object:
    """Return a JSON object or list, or else the payload as text. `ON`, `3` and `22E0` stay as they are."""
    document: object = None
    if not encoding and not _LONG_NUMBER.search(payload):
        try:
            document = orjson.loads(payload)
        except orjson.JSONDecodeError:
            document = None
    if type(document) is not dict and type(document) is not list:
        document = _parse_leniently(payload, encoding or json.detect_encoding(payload))
    if len(payload) > 2 * MAX_NESTING and payload.count(b"{") + payload.count(b"[") > MAX_NESTING:
        _check_nesting(document)
    return document


def _parse_leniently(payload: bytes, encoding: str) -> object:
    """This also accepts a byte-order mark, UTF-16, a C string's closing NUL, and NaN."""
    try:
        text = payload.decode(encoding).strip("\ufeff\0 \t\r\n")
    except UnicodeError:
        raise BadEvent(
            f"the payload is not {encoding} text; for other text, set `encoding` in the profile"
        ) from None
    if not text.startswith(("{", "[", '"')):
        if not text.isprintable():
            raise BadEvent("the payload is neither JSON nor a plain value")
        return text
    try:
        return json.loads(text, parse_float=_exact_number, strict=False)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise BadEvent(f"the payload is not valid JSON: {str(error)[:100]}") from None


def _exact_number(text: str) -> str | float:
    return text if len(text) > 15 and _EPOCH_WITH_FRACTION.fullmatch(text) else float(text)


def _check_nesting(document: object) -> None:
    level = [document]
    for _ in range(MAX_NESTING):
        values = (
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, dict | list)
        )
        level = [value for some in values for value in some if isinstance(value, dict | list)]
        if not level:
            return
    raise _too_deep()


def _too_deep() -> BadEvent:
    return BadEvent(f"the payload is nested deeper than {MAX_NESTING}")
